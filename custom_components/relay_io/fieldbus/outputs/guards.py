"""The checks that refuse a command before anything is sent."""

from collections.abc import Collection, Mapping

from ..boards.driver import NORMAL_MODE, SELF_SWITCHING, Driver, Point
from ..errors import InvalidCommand
from .relay import Relay
from .runs import SHORTEST_RUN

# The range of the boards' own timers. It holds on every board, so that an
# automation means the same on all of them.
LONGEST_FLASH = 3276.7


class Guards:
    """Each method raises InvalidCommand, or does nothing."""

    def __init__(self, driver: Driver, relays: Mapping[int, Relay]) -> None:
        self.cover_relays: set[int] = set()
        self._driver = driver
        self._relays = relays

    def check_switch(self, states: Mapping[int, bool | None]) -> None:
        """Refuse relays that are not to be had, and two of one interlock group."""
        self._check_relays(states)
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
        if point.kind in SELF_SWITCHING and value and point.channel:
            self.check_unguarded(point.channel)
        for number, relay in self._relays.items():
            drives = self._driver.mode_point(number) is point and value != NORMAL_MODE
            if drives and relay.record.interlocked:
                raise InvalidCommand("mode_would_drive_relay", relay=number)

    def check_unguarded(self, number: int) -> None:
        """Refuse a guarded relay."""
        if self._relays[number].record.is_guarded:
            raise InvalidCommand("relay_guarded", relay=number)

    def _check_relays(self, numbers: Collection[int]) -> None:
        for number in numbers:
            if number not in self._relays:
                count = len(self._relays)
                raise InvalidCommand("no_such_relay", relay=number, count=count)
            if number in self.cover_relays:
                raise InvalidCommand("relay_of_cover", relay=number)
