"""Feeds a board's watchdog, for as long as that is switched on."""

from collections.abc import Callable
import math

from ..line.bus import Bus
from ..line.jobs import Outcome, Slot
from ..protocols import Request

# A feed that fails is sent again at once, but not without end.
_PROMPT_RETRIES = 3


class Watchdog:
    """One write that recurs. It ranks with the urgent reads."""

    def __init__(
        self, bus: Bus, feed: Request, record: Callable[[Outcome, float], None]
    ) -> None:
        self._bus = bus
        self._record = record
        self._slot = Slot(feed, self._finish)
        self._failures = 0

    def set_interval(self, interval: float | None) -> None:
        """Feed it this often, or with None not at all."""
        before, self._slot.interval = self._slot.interval, interval or math.inf
        if interval is None:
            self._feed_at(math.inf)
        elif interval < before:
            self._feed_at(self._bus.loop.time())

    def _finish(self, outcome: Outcome, started: float) -> None:
        self._record(outcome, started)
        self._failures = 0 if isinstance(outcome, bytes) else self._failures + 1
        interval = self._slot.interval
        is_retry = 0 < self._failures <= _PROMPT_RETRIES and interval < math.inf
        self._feed_at(started if is_retry else started + interval)

    def _feed_at(self, when: float) -> None:
        self._bus.schedule.place(self._slot, when, urgent=True)
        self._bus.wake()
