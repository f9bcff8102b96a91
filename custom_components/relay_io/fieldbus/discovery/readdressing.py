"""Changes a board's own address."""

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from ..boards.driver import Driver
from ..errors import FieldbusError, InvalidCommand, NoReply, NotDelivered, Refused
from ..line.bus import Bus
from ..line.endpoint import Endpoint
from . import asking
from .access import DirectAccess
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


class Readdressing:
    """One change of address: check() reads, and apply() writes."""

    def __init__(
        self, driver_at: DriverAt, old: int, new: int, pending: Sequence[int]
    ) -> None:
        """Take `pending` from an earlier change that has not shown yet, if any."""
        self._driver_at = driver_at
        self._old, self._new, self._earlier = old, new, list(pending)
        self._real, self._value = old, new
        # Where the write may take the board, the intended address first.
        self._targets = [new]
        self._endpoint: Endpoint | None = None

    @property
    def candidates(self) -> list[int]:
        """Every other address at which the board may be after the write."""
        return self._elsewhere([*self._targets, *self._earlier])

    async def check(
        self, bus: Bus, taken: Collection[int], endpoint: Endpoint | None = None
    ) -> None:
        """Work out the write, and refuse it if the board could not be told apart.

        The board may be at other line settings than the bus.
        """
        self._endpoint = endpoint
        board = self._board_at(bus, self._old)
        setup, self._real = board.address_setup, await board.real_address()
        if self._new != self._real and await anyone_at(bus, self._new, endpoint):
            raise InvalidCommand("address_answers", address=self._new)
        if not setup.is_offset:
            return
        switches = self._possible_switches(await board.read_register(setup.register))
        self._value = self._new - switches[0]
        if self._value < 0:
            raise InvalidCommand("address_below_switches", lowest=switches[0])
        for other in self._elsewhere([self._value + one for one in switches[1:]]):
            if other in taken or await anyone_at(bus, other, endpoint):
                raise InvalidCommand("address_neighbour", address=other)
            self._targets.append(other)

    async def apply(self, bus: Bus) -> AddressChange:
        """Write once, then find the board. An error means that nothing has changed."""
        board = self._board_at(bus, self._old)
        register = board.address_setup.register
        await board.write_register(register, self._value)
        look = partial(self._find, bus, self._elsewhere(self._targets))
        if found := await board.confirm(look):
            return await self._correct(bus, found)
        try:
            stored = await board.read_register(register)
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
        board = self._board_at(bus, found)
        with suppress(NotDelivered):
            await board.write_register(board.address_setup.register, value)
        if await board.confirm(self._board_at(bus, self._new).is_there):
            return AddressChange(self._new, [])
        return AddressChange(found, [] if await board.is_there() else [self._new])

    def _elsewhere(self, addresses: Iterable[int]) -> list[int]:
        return [one for one in dict.fromkeys(addresses) if 0 < one != self._real]

    async def _find(self, bus: Bus, addresses: Iterable[int]) -> int | None:
        for address in addresses:
            if await self._board_at(bus, address).is_there():
                return address
        return None

    def _board_at(self, bus: Bus, address: int) -> DirectAccess:
        return DirectAccess(bus, self._driver_at(address), self._endpoint)


async def anyone_at(bus: Bus, address: int, endpoint: Endpoint | None = None) -> bool:
    """Whether any Modbus device answers at an address, if only with garbage."""
    for ping in PINGS["modbus"]:
        request = ping(bus.endpoint.framing, address)
        try:
            with suppress(Refused):
                await asking.read(bus, request, 1, endpoint)
        except NoReply as error:
            if not error.garbled:
                continue
        return True
    return False
