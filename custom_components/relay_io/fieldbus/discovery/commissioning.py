"""Changes a board's own address and line settings."""

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from ..boards.driver import AddressSetup, Driver
from ..errors import FieldbusError, InvalidCommand, NoReply, NotDelivered, Refused
from ..line.bus import Bus
from ..protocols import modbus
from . import survey
from .scan_plan import PINGS

type DriverAt = Callable[[int], Driver]

# What is learned of a board that is used at a universal address, to know it by.
OWN_ADDRESS = "own_address"


@dataclass(frozen=True)
class AddressChange:
    """Where a board is after a change of its address."""

    # Where it answers now, if anywhere.
    address: int | None
    # Where it may turn up after a power cycle.
    pending: list[int]
    # What its register holds until then, if that has been read.
    value: int | None = None


async def real_address(line: survey.Line, driver: Driver) -> int:
    """Ask a board for its own address, which a universal one hides."""
    return modbus.registers(await survey.read(line, _setup(driver).read_real))[0]


async def is_at(bus: Bus, driver: Driver) -> bool:
    """Whether a board of this driver's family has this driver's address."""
    request = _setup(driver).read_real
    for _ in range(2):
        # The reply names the address, so a late one cannot mislead.
        with suppress(FieldbusError):
            timeout = bus.timeouts.for_unknown(request)
            payload = await survey.read_in_background(bus, request, timeout)
            return modbus.registers(payload)[0] == driver.spec.address
    return False


async def is_alone_at(bus: Bus, driver: Driver) -> bool:
    """Whether a board has this driver's address, and no other device talks over it."""
    if not await is_at(bus, driver):
        return False
    # A device may keep silent at every read but those of its own kind.
    for ping in PINGS["modbus"]:
        try:
            with suppress(Refused):
                await survey.read(bus, ping(driver.spec.framing, driver.spec.address))
        except NoReply as error:
            if error.garbled:
                return False
    return True


class Readdressing:
    """One change of address: check() reads, and apply() writes."""

    def __init__(
        self, driver_at: DriverAt, old: int, new: int, pending: Sequence[int]
    ) -> None:
        """Take `pending` from an earlier change that has not shown yet, if any."""
        self._driver_at = driver_at
        self._old, self._new, self._earlier = old, new, list(pending)
        self._setup = _setup(driver_at(old))
        self._real, self._value = old, new
        # Where the write may take the board, the intended address first.
        self._targets = [new]

    @property
    def candidates(self) -> list[int]:
        """Every other address at which the board may be after the write."""
        return self._elsewhere([*self._targets, *self._earlier])

    async def check(self, bus: Bus, taken: Collection[int]) -> None:
        """Work out the write, and refuse it if the board could not be told apart."""
        real = self._real = await real_address(bus, self._driver_at(self._old))
        if self._new != real and await _anyone_at(bus, self._new):
            raise InvalidCommand("address_answers", address=self._new)
        if not self._setup.is_offset:
            return
        switches = self._possible_switches(await self._read_register(bus))
        self._value = self._new - switches[0]
        if self._value < 0:
            raise InvalidCommand("address_below_switches", lowest=switches[0])
        for other in self._elsewhere([self._value + one for one in switches[1:]]):
            if other in taken or await _anyone_at(bus, other):
                raise InvalidCommand("address_neighbour", address=other)
            self._targets.append(other)

    async def apply(self, bus: Bus) -> AddressChange:
        """Write once, then find the board. An error means that nothing has changed."""
        await self._write(bus, self._old, self._value)
        for is_final in (False, True):
            found = await self._find(bus, self._elsewhere(self._targets))
            if found is not None:
                return await self._correct(bus, found)
            if not is_final:
                await survey.wait_until_reads_follow(bus)
        try:
            stored = await self._read_register(bus)
        except FieldbusError:
            return AddressChange(None, self.candidates)
        pending = self._targets if stored == self._value else self._earlier
        here = self._new if self._new == self._real else self._old
        return AddressChange(here, self._elsewhere(pending), stored)

    def _possible_switches(self, offset: int) -> list[int]:
        """Return what the DIP switches may add to the offset, the likeliest first."""
        # Until a power cycle, the real address does not show an earlier change.
        sums = (*self._earlier, self._real)
        switches = [one - offset for one in sums if 0 <= one - offset <= self._real]
        if (offset, switches) == (0, [1]):
            # Unconfirmed: whether switches all off count as 1 beside an offset.
            switches.append(0)
        if not switches:
            # Another program has written an offset that still waits.
            raise InvalidCommand("address_waiting")
        # Most boards have them as they came, which counts as 1.
        return sorted(dict.fromkeys(switches), key=lambda one: one != 1)

    async def _correct(self, bus: Bus, found: int) -> AddressChange:
        """Move a board on, whose switches were not what we took them for."""
        value = self._value + self._new - found
        if found == self._new or value < 0:
            return AddressChange(found, [])
        with suppress(NotDelivered):
            await self._write(bus, found, value)
        if (now := await self._find(bus, [self._new, found])) is None:
            return AddressChange(found, [self._new])
        return AddressChange(now, [])

    def _elsewhere(self, addresses: Iterable[int]) -> list[int]:
        return [one for one in dict.fromkeys(addresses) if 0 < one != self._real]

    async def _find(self, bus: Bus, addresses: Iterable[int]) -> int | None:
        for address in addresses:
            if await is_at(bus, self._driver_at(address)):
                return address
        return None

    async def _write(self, bus: Bus, address: int, value: int) -> None:
        await write_register(bus, self._driver_at(address), self._setup.register, value)

    async def _read_register(self, bus: Bus) -> int:
        return await read_register(
            bus, self._driver_at(self._old), self._setup.register
        )


async def change_line_settings(
    line: survey.Line, driver: Driver, register: int, value: int
) -> int:
    """Write a board's line settings, and read them back. Return the earlier ones."""
    if (before := await read_register(line, driver, register)) == value:
        return before
    await write_register(line, driver, register, value)
    # Silence is what a board sounds like that has already moved.
    with suppress(NoReply):
        if await read_register(line, driver, register) != value:
            await survey.wait_until_reads_follow(line)
            if await read_register(line, driver, register) != value:
                raise FieldbusError("setting_ignored")
    return before


async def read_register(line: survey.Line, driver: Driver, register: int) -> int:
    """Read one holding register."""
    request = _modbus(driver).read_holding(register, 1)
    return modbus.registers(await survey.read(line, request))[0]


async def write_register(
    line: survey.Line, driver: Driver, register: int, value: int
) -> None:
    """Write one holding register, once. A board that has moved may not reply."""
    await survey.write(line, _modbus(driver).write_register(register, value))


def _modbus(driver: Driver) -> modbus.Modbus:
    return modbus.Modbus(driver.spec.framing, driver.spec.address)


def _setup(driver: Driver) -> AddressSetup:
    assert driver.address_setup is not None
    return driver.address_setup


async def _anyone_at(bus: Bus, address: int) -> bool:
    for question in PINGS["modbus"]:
        if await survey.answers(bus, question(bus.endpoint.framing, address), 1):
            return True
    return False
