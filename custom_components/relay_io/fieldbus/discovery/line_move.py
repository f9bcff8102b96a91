"""Moves all the boards of a line to other line settings, or back.

Nothing is taken on trust: before and after each step, every board is looked for at both
settings. So a move that was left half done is taken up again by starting it anew.
Boards that change at once go last, so that they work until the others have moved.
"""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product

from ..boards.driver import Driver, LineSetup
from ..errors import FieldbusError, InvalidCommand, NoReply
from ..line.bus import Bus
from ..line.endpoint import Endpoint
from .access import DirectAccess
from .scan_plan import BAUDRATES, PROTOCOL_BAUDRATES


class LineMove:
    """The boards by any key, and where each was last heard."""

    def __init__(
        self,
        drivers: Mapping[str, Driver],
        home: Endpoint,
        way: tuple[Endpoint, Endpoint],
        port: str | None,
        own_addresses: Mapping[str, int | None],
    ) -> None:
        """Take the bus's own settings, the way from and to, and the boards' port.

        A board that is used at a universal address is known by its own.
        """
        self._own_addresses = own_addresses
        self._drivers = drivers
        self._home = home
        self._port = port
        self.source, self.target = way
        # Behind a gateway, any board that answers counts as at the bus's own settings.
        self.places: dict[str, Endpoint | None] = dict.fromkeys(drivers)
        # The boards whose register holds the target, and those that did not take it.
        self.written: set[str] = set()
        self.failed: set[str] = set()
        # Behind a gateway, only the boards' registers tell where they came from.
        self._knows_source = home.tunable

    @property
    def is_done(self) -> bool:
        """Whether every board has been heard at the target."""
        return self._home.tunable and not self._away()

    def turn_back(self) -> None:
        """Go the other way from now on."""
        self.source, self.target = self.target, self.source
        self._knows_source = True
        self.written.clear()
        self.failed.clear()

    async def locate(self, bus: Bus) -> None:
        """Look for every board. Only reads."""
        self.places = dict.fromkeys(self._drivers)
        for endpoint in self._settings():
            for key, driver in self._drivers.items():
                board = DirectAccess(bus, driver, endpoint)
                if self.places[key] is None and await board.answers():
                    self.places[key] = endpoint

    async def advance(self, bus: Bus, *, waits: bool = True) -> None:
        """Write to each board whose turn it is. Without `waits`, it is every one's."""
        await self.locate(bus)
        at_once = {
            key
            for key, driver in self._drivers.items()
            if driver.line_setup and not driver.line_setup.needs_power_cycle
        }
        is_waiting = waits and self._home.tunable and self._away() - at_once
        turn = [key for key in self._drivers if key not in at_once]
        turn += [] if is_waiting else sorted(at_once)
        for key in turn:
            if (place := self.places[key]) is not None:
                await self._move(DirectAccess(bus, self._drivers[key], place), key)
        await self.locate(bus)

    def _away(self) -> set[str]:
        return {key for key, place in self.places.items() if place != self.target}

    def _settings(self) -> list[Endpoint]:
        both = dict.fromkeys([self._home, self.source, self.target])
        return list(both) if self._home.tunable else [self._home]

    async def _move(self, board: DirectAccess, key: str) -> None:
        if (setup := board.driver.line_setup) is None:
            return
        own = self._own_addresses.get(key)
        self.failed.add(key)
        with suppress(FieldbusError):
            if own is None or own == await board.real_address():
                before = await set_line(board, self.target, self._port)
                self.failed.remove(key)
                self.written.add(key)
                if not self._knows_source and before is not None:
                    self._take_source(setup, before)

    def _take_source(self, setup: LineSetup, value: int) -> None:
        for rate, parity, stops in product(
            setup.baudrates, setup.parities, setup.stopbits
        ):
            if setup.encode(rate, parity, stops) == value:
                self.source = replace(
                    self.source, baudrate=rate, parity=parity, stopbits=stops
                )
                self._knows_source = True
                return


def can_work_at(driver: Driver, line: Endpoint) -> bool:
    """Whether a board can have these line settings, for all that we know."""
    if setup := driver.line_setup:
        return setup.encode(line.baudrate, line.parity, line.stopbits) is not None
    baudrates = PROTOCOL_BAUDRATES.get(driver.station[0])
    is_8n1 = (line.parity, line.stopbits) == ("N", 1)
    return baudrates is None or (line.baudrate in baudrates and is_8n1)


def shared_settings(drivers: Collection[Driver], now: Endpoint) -> list[Endpoint]:
    """Return the line settings that all these boards can have."""
    settings = (
        replace(now, baudrate=baudrate, parity=parity, stopbits=stopbits, bytesize=8)
        for baudrate, parity, stopbits in product(sorted(BAUDRATES), "NEO", (1, 2))
    )
    return [one for one in settings if all(can_work_at(d, one) for d in drivers)]


async def set_line(
    board: DirectAccess, line: Endpoint, port: str | None = None
) -> int | None:
    """Give a board line settings, or raise. Return its old value, if that differed."""
    setup = board.driver.line_setup
    assert setup is not None
    if (value := setup.encode(line.baudrate, line.parity, line.stopbits)) is None:
        raise InvalidCommand("line_unfit", line=line.settings)
    register = setup.registers.get(port or "", next(iter(setup.registers.values())))
    read = partial(board.read_register, register, setup.width)

    async def holds_them() -> bool:
        try:
            return await read() == value
        except NoReply:
            # Silence is what a board sounds like that has already moved.
            return True

    if (before := await read()) == value:
        return None
    await board.write_register(register, value, setup.width)
    if not await board.confirm(holds_them):
        raise FieldbusError("setting_ignored")
    return before
