"""When a follower is to be on, from its leaders' states. Pure: the time is passed in.

A pump follows two zones, with a start delay of 2 s and a stop delay of 5 s. Zone 1
opens at 0 s, and the pump starts at 2 s. Zone 1 closes at 60 s and zone 2 opens at
63 s: the pump runs on. Zone 2 closes at 90 s, and the pump stops at 95 s.
"""

from collections.abc import Collection
import math

# Whatever the stop delay, an "on" that comes straight after an "off" is waited for.
SHORTEST_STOP_DELAY = 0.5
# A leader that cannot be read for this long counts as off.
LONGEST_UNKNOWN = 10.0
_RECHECK = 0.25


class StartStopDelays:
    """The decision, and the delays that lead to it."""

    def __init__(self, start_delay: float, stop_delay: float) -> None:
        self._delays = {True: start_delay, False: max(stop_delay, SHORTEST_STOP_DELAY)}
        # None until the leaders have first been known for long enough.
        self.decision: bool | None = None
        # When to call update() again, if nothing has changed by then.
        self.deadline = math.inf
        self._demand: bool | None = None
        self._since = 0.0
        self._unknown_since = math.inf

    def update(
        self, now: float, leaders: Collection[bool | None], *, is_starting: bool = False
    ) -> None:
        """Take in the leaders, and whether one of them is about to go on."""
        has_unknown = None in leaders
        self._unknown_since = min(self._unknown_since, now) if has_unknown else math.inf
        demand, known_at = any(leaders), self._unknown_since + LONGEST_UNKNOWN
        if not demand and has_unknown and now < known_at:
            self.deadline = known_at
            return
        if demand is not self._demand:
            self._demand, self._since = demand, now
        self.deadline = self._since + self._delays[demand]
        if demand is self.decision:
            self.deadline = math.inf
        elif not demand and is_starting:
            self.deadline = max(self.deadline, now + _RECHECK)
        elif now >= self.deadline:
            self.decision, self.deadline = demand, math.inf
