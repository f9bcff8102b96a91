"""When a load last went off, for its minimum off-time."""

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .relay import Relay


class Rest:
    """One load's, which for a fan takes in all its relays.

    It begins when a read shows the load off, and so it does not matter who did that.
    """

    def __init__(self, relays: list[Relay], since: float = -math.inf) -> None:
        self.relays = relays
        # Infinity from when it may be on, until it is seen to be off.
        self.since = since

    def is_running(self, *, beside: Relay | None = None) -> bool:
        """Whether the load is on, perhaps on another relay, and is not going off."""
        return any(
            (relay.on and not relay.is_going_off) or relay.queue.takes_over
            for relay in self.relays
            if relay is not beside
        )

    def review(self, now: float) -> None:
        """Take in how its relays are."""
        if any(relay.on or relay.reads_on for relay in self.relays):
            self.since = math.inf
        elif self.since == math.inf and all(
            relay.surely_reads(False) and not relay.queue.takes_over
            for relay in self.relays
        ):
            self.since = now

    def left(self, seconds: float, now: float) -> float:
        """Return for how much of a rest this long it may not start."""
        return (
            0.0 if self.is_running() else max(min(self.since - now, 0) + seconds, 0.0)
        )
