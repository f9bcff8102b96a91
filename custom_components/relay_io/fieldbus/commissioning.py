"""Changes a board's own address and line settings."""

import asyncio
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass

from . import survey
from .board import COMMAND_LIFE
from .boards.driver import AddressSetup, Driver
from .bus import Bus
from .errors import FieldbusError, InvalidCommand, NoReply
from .protocols import modbus
from .scan_plan import QUESTIONS
from .switching import SETTLE_TIME

type DriverAt = Callable[[int], Driver]


@dataclass(frozen=True)
class AddressChange:
    """Where a board is after a change of its address."""

    # Where it answers now, if anywhere.
    address: int | None
    # Where it may turn up after a power cycle.
    pending: list[int]


async def real_address(bus: Bus, driver: Driver) -> int:
    """Ask a board for its own address, which a universal one hides."""
    return modbus.registers(await survey.ask(bus, _setup(driver).read_real))[0]


async def is_at(bus: Bus, driver: Driver, tries: int = 2) -> bool:
    """Whether a board of this driver's family has this driver's address."""
    try:
        payload = await survey.ask(bus, _setup(driver).read_real, tries)
    except FieldbusError:
        return False
    return modbus.registers(payload)[0] == driver.spec.address


class Readdressing:
    """One change of address: check() reads, and apply() writes."""

    def __init__(self, driver_at: DriverAt, old: int, new: int) -> None:
        self._driver_at = driver_at
        self._old, self._new = old, new
        self._setup = _setup(driver_at(old))
        self._value = new
        # Every address at which the board may be afterwards.
        self.candidates = [new]

    async def check(
        self, bus: Bus, taken: Collection[int], pending: Collection[int]
    ) -> None:
        """Work out the write, and refuse it if the board could not be told apart."""
        real = await real_address(bus, self._driver_at(self._old))
        if self._new != real and await _anyone_at(bus, self._new):
            raise InvalidCommand("address_answers", address=self._new)
        if not self._setup.is_offset:
            return
        offset = await self._read_register(bus)
        # Until a power cycle, the real address does not show an earlier change.
        switches = max(pending, default=real) - offset
        self._value = self._new - switches
        if self._value < 0:
            raise InvalidCommand("address_below_switches", lowest=switches)
        # Unconfirmed: whether switches that are all off count as 1 beside an offset.
        below = self._new - 1
        if (offset, switches) == (0, 1) and below > real:
            if below in taken or await _anyone_at(bus, below):
                raise InvalidCommand("address_neighbour", address=below)
            self.candidates.append(below)

    async def apply(self, bus: Bus) -> AddressChange:
        """Write once, then find the board."""
        await write_register(
            bus, self._driver_at(self._old), self._setup.register, self._value
        )
        if (found := await self._find(bus)) is not None:
            if found != self._new:
                driver = self._driver_at(found)
                await write_register(bus, driver, self._setup.register, self._value + 1)
                found = await self._find(bus) or found
            return AddressChange(found, [])
        try:
            stored = await self._read_register(bus)
        except FieldbusError:
            return AddressChange(None, self.candidates)
        return AddressChange(
            self._old, self.candidates if stored == self._value else []
        )

    async def _find(self, bus: Bus) -> int | None:
        for address in self.candidates:
            if await is_at(bus, self._driver_at(address)):
                return address
        return None

    async def _read_register(self, bus: Bus) -> int:
        return await read_register(
            bus, self._driver_at(self._old), self._setup.register
        )


async def change_line_settings(
    bus: Bus, driver: Driver, register: int, value: int
) -> None:
    """Write a board's line settings, and read them back where it still listens."""
    setup = driver.line_setup
    assert setup is not None
    await read_register(bus, driver, register)
    await write_register(bus, driver, register, value)
    if setup.needs_power_cycle and await read_register(bus, driver, register) != value:
        raise FieldbusError("setting_ignored")


async def read_register(bus: Bus, driver: Driver, register: int) -> int:
    """Read one holding register."""
    request = _modbus(driver).read_holding(register, 1)
    return modbus.registers(await survey.ask(bus, request))[0]


async def write_register(bus: Bus, driver: Driver, register: int, value: int) -> None:
    """Write one holding register, once. A board that has moved may not reply."""
    request = _modbus(driver).write_register(register, value)
    with suppress(NoReply):
        await bus.send(request, bus.loop.time() + COMMAND_LIFE)
    await asyncio.sleep(SETTLE_TIME)


def _modbus(driver: Driver) -> modbus.Modbus:
    return modbus.Modbus(driver.spec.framing, driver.spec.address)


def _setup(driver: Driver) -> AddressSetup:
    assert driver.address_setup is not None
    return driver.address_setup


async def _anyone_at(bus: Bus, address: int) -> bool:
    for question in QUESTIONS["modbus"]:
        if await survey.answers(bus, question(bus.link.endpoint.framing, address), 1):
            return True
    return False
