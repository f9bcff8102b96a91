"""The guards on a board's relays, and the checks that refuse a command for them."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from ..boards.driver import NORMAL_MODE, SELF_SWITCHING, Driver, Kind, Point
from ..errors import InvalidCommand, Refused
from ..listeners import Unsubscribe
from ..polling.board import Board
from ..polling.requests import refresh
from .interlock import Interlock
from .record import PAUSE
from .relay import Relay
from .runs import SHORTEST_RUN

# The range of the boards' own timers. It holds on every board, so that an
# automation means the same on all of them.
LONGEST_FLASH = 3276.7
# An interlock's key that starts with this holds for one board. No group's name can.
OWN_BOARD = " "
# Modbus for "no such function" and "no such register".
_UNKNOWN_TO_THE_BOARD = (0x01, 0x02)


@dataclass(frozen=True, kw_only=True)
class Guard:
    """What a role demands of one relay."""

    max_on_time: float | None = None
    # Of the relays on a bus that share this key, at most one is on.
    interlock: str | None = None
    # It is only ever on for a timed run.
    timed_only: bool = False
    # Nothing but its cover switches it.
    in_cover: bool = False
    # Nothing but its role's pulses closes it.
    pulses_only: bool = False
    # Other relays decide its state, so it is never restored.
    is_follower: bool = False
    # Its role cannot be read, so nothing switches it on.
    out_of_order: bool = False
    # Its load is on while its coil is off.
    inverted: bool = False
    # Each "on" ends by itself after this long.
    auto_off: float | None = None
    # The time between its "off" and the "on" of another relay of its interlock.
    pause: float = PAUSE

    @property
    def is_watched(self) -> bool:
        """Whether it must not be left on unchecked."""
        return self.max_on_time is not None or self.interlock is not None

    def settings_at_odds(self, driver: Driver, relay: int) -> list[Point]:
        """Return the settings of a board with which it could get round this guard."""
        mode = driver.mode_point(relay) if self.interlock is not None else None
        # No setting keeps an inverted load off while the board has no power.
        kinds = (Kind.PULSE_OUTPUT,) if self.inverted else SELF_SWITCHING
        switching = [driver.points.get(kind.key(relay)) for kind in kinds]
        return list(filter(None, [mode, *switching])) if self.is_watched else []


class Guards:
    """Puts guards in place. Each check raises InvalidCommand, or does nothing."""

    def __init__(self, board: Board, relays: Mapping[int, Relay]) -> None:
        self._board = board
        self._driver = board.driver
        self._relays = relays
        self._guards = dict.fromkeys(relays, Guard())
        self._interlocks: dict[int, Interlock] = {}
        self._stop_watching: Unsubscribe | None = None

    @property
    def timed_only(self) -> set[int]:
        """The relays that are only ever on for a timed run."""
        return {number for number, guard in self._guards.items() if guard.timed_only}

    def replace(
        self, guards: Mapping[int, Guard], interlock_of: Callable[[str], Interlock]
    ) -> None:
        """Have just these guards. A relay whose guard is the same notices nothing."""
        for number in self._relays:
            if (guard := guards.get(number, Guard())) != self._guards[number]:
                self._apply(number, guard, interlock_of)
        self._driver.has_interlocks = bool(self._interlocks)
        is_watched = any(guard.is_watched for guard in self._guards.values())
        if is_watched and self._stop_watching is None:
            self._stop_watching = self._board.require(Kind.RELAY.key(1))
        elif not is_watched and self._stop_watching is not None:
            self._stop_watching()
            self._stop_watching = None

    def leave_interlocks(self) -> None:
        """Take every relay out of its interlock, since the board is going."""
        while self._interlocks:
            number, interlock = self._interlocks.popitem()
            interlock.remove(self._relays[number])

    def review_interlocks(self) -> None:
        """Tell the interlocks that the board has news."""
        for interlock in dict.fromkeys(self._interlocks.values()):
            interlock.review()

    def check_switch(self, states: Mapping[int, bool | None]) -> None:
        """Refuse relays that are not to be had, and two of one interlock group."""
        self._check_relays(states)
        for number, on in states.items():
            if on is not False:
                self._check_in_order(number)
                if self._guards[number].pulses_only:
                    raise InvalidCommand("relay_only_pulses", relay=number)
        closing: dict[object, int] = {}
        for number, on in sorted(states.items()):
            relay = self._relays[number]
            closes = not relay.record.tracker.on if on is None else on
            if not closes or relay.group is None:
                continue
            if (other := closing.setdefault(relay.group, number)) != number:
                both = f"{other}, {number}"
                raise InvalidCommand("interlocked_together", relays=both)

    def check_flash(self, number: int, on: bool, seconds: float) -> None:
        """Refuse a time out of range, and a flash that would leave a guard behind."""
        self._check_relays([number])
        self._check_in_order(number)
        if not SHORTEST_RUN <= seconds <= LONGEST_FLASH:
            raise InvalidCommand("duration_range", low=SHORTEST_RUN, high=LONGEST_FLASH)
        if not on:
            self.check_unguarded(number)
        longest = self._relays[number].record.max_on_time
        if longest is not None and seconds > longest:
            raise InvalidCommand(
                "beyond_max_on_time", relay=number, seconds=f"{longest:g}"
            )

    def check_value(self, point: Point, value: int) -> None:
        """Refuse a value out of range, and one that lets the board pass a guard."""
        low, high = point.limits
        if not low <= value <= high:
            raise InvalidCommand(
                "value_range",
                low=f"{low * point.scale:g}",
                high=f"{high * point.scale:g}",
            )
        if point.kind in SELF_SWITCHING and point.channel:
            record = self._relays[point.channel].record
            if value if point.kind is Kind.PULSE_OUTPUT else record.coil(bool(value)):
                self.check_unguarded(point.channel)
        for number, relay in self._relays.items():
            drives = self._driver.mode_point(number) is point and value != NORMAL_MODE
            if drives and relay.record.interlocked:
                raise InvalidCommand("mode_would_drive_relay", relay=number)

    async def check_guard(self, number: int, guard: Guard) -> None:
        """Refuse a guard that the board's own settings would get round."""
        board, driver = self._board, self._driver
        for point in guard.settings_at_odds(driver, number):
            try:
                await refresh(board, point.poll, board.deadline(), [point.key])
            except Refused as refusal:
                # A board that lacks a setting cannot act on it.
                if refusal.code not in _UNKNOWN_TO_THE_BOARD:
                    raise
            if driver.switches_by_itself(point, number, board.values):
                is_mode = point.kind not in SELF_SWITCHING
                raise InvalidCommand(
                    "mode_drives_relay" if is_mode else "board_switches_relay",
                    relay=number,
                )

    def check_unguarded(self, number: int) -> None:
        """Refuse a guarded relay."""
        self._check_in_order(number)
        if self._relays[number].record.is_guarded:
            raise InvalidCommand("relay_guarded", relay=number)

    def _apply(
        self, number: int, guard: Guard, interlock_of: Callable[[str], Interlock]
    ) -> None:
        relay, before = self._relays[number], self._guards[number]
        record, runs = relay.record, relay.record.runs
        self._guards[number] = guard
        if record.set_inverted(guard.inverted) and runs.needs_off:
            # Its run was the wrong way round, so it ends as it should have.
            relay.stop()
        record.is_follower = guard.is_follower
        record.max_on_time = guard.max_on_time
        record.auto_off, record.pause = guard.auto_off, guard.pause
        record.interlocked = guard.interlock is not None
        if guard.is_watched and not before.is_watched:
            # Nothing from before its guard may switch it on.
            runs.withdraw_on()
        if guard.max_on_time is not None and runs.needs_off:
            runs.limit_to(guard.max_on_time, self._board.loop.time())
        if guard.interlock != before.interlock:
            if (left := self._interlocks.pop(number, None)) is not None:
                left.remove(relay)
            relay.group = None
            if guard.interlock is not None:
                relay.group = self._interlocks[number] = interlock_of(guard.interlock)
                self._interlocks[number].add(relay)

    def _check_in_order(self, number: int) -> None:
        if self._guards[number].out_of_order:
            raise InvalidCommand("role_damaged", relay=number)

    def _check_relays(self, numbers: Collection[int]) -> None:
        for number in numbers:
            if number not in self._relays:
                count = len(self._relays)
                raise InvalidCommand("no_such_relay", relay=number, count=count)
            if self._guards[number].in_cover:
                raise InvalidCommand("relay_of_cover", relay=number)
