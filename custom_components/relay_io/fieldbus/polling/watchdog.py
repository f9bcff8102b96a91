"""Feeds a board's watchdog, for as long as that is switched on."""

from collections.abc import Callable
from contextlib import suppress
import math

from ..errors import FieldbusError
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
        # When the last feed was sent that the board has answered.
        self.fed_at = -math.inf

    def set_interval(self, interval: float | None) -> None:
        """Feed it this often, or with None not at all."""
        before, self._slot.interval = self._slot.interval, interval or math.inf
        if interval is None:
            self._feed_at(math.inf)
        elif interval < before:
            self._feed_at(self._bus.loop.time())

    async def feed_now(self, deadline: float) -> None:
        """Feed it once more, ahead of its time, if it is being fed."""
        if self._slot.interval < math.inf:
            with suppress(FieldbusError):
                await self._bus.send(
                    self._slot.request, deadline, on_outcome=self._finish
                )

    def _finish(self, outcome: Outcome, started: float) -> None:
        self._record(outcome, started)
        self.fed_at = started if isinstance(outcome, bytes) else self.fed_at
        self._failures = 0 if isinstance(outcome, bytes) else self._failures + 1
        interval = self._slot.interval
        is_retry = 0 < self._failures <= _PROMPT_RETRIES and interval < math.inf
        self._feed_at(started if is_retry else started + interval)

    def _feed_at(self, when: float) -> None:
        self._bus.schedule.place(self._slot, when, urgent=True)
        self._bus.wake()
