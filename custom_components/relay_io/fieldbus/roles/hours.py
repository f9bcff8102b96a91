"""A machine's hours and starts."""

import asyncio
from collections.abc import Callable
import math

from ..alarm import Alarm
from ..listeners import Listener, Listeners, Unsubscribe, together
from ..memory import Memory, is_number

HOURS = "hours"

# While it runs, the hours are stored and shown this often.
_INTERVAL = 300.0
# If it was on before and after a gap up to this long, it is taken to have run on.
_LONGEST_GAP = 1200.0


class HourMeter:
    """Counts while anybody listens. What it shows is stored, and so never falls."""

    def __init__(
        self,
        memory: Memory,
        memory_key: str,
        is_on: Callable[[], bool | None],
        watch: Callable[[Listener], Unsubscribe],
    ) -> None:
        self._memory, self._memory_key = memory, memory_key
        self._is_on, self._watch = is_on, watch
        stored = memory.get(memory_key)
        stored = stored if isinstance(stored, dict) else {}
        seconds, starts, on_at = map(stored.get, ("seconds", "starts", "on_at"))
        self.seconds = seconds if is_number(seconds) else 0.0
        self.starts = int(starts) if is_number(starts) else 0
        # Up to when it is counted, while it was last known to be on.
        self._on_at = on_at - memory.clock_offset if is_number(on_at) else None
        self._was_on: bool | None = None
        self._was_off = bool(stored) and self._on_at is None
        self._listeners = Listeners[()]()
        self._alarm = Alarm(self._count)
        self._stop: Unsubscribe | None = None

    def subscribe(self, listener: Listener) -> Unsubscribe:
        """Count, and call back with each new figure."""
        if self._stop is None:
            self._stop = together(self._watch(self._changed), self._alarm.cancel)
            self._count()
        return together(self._listeners.subscribe(listener), self._close_if_unheard)

    def close(self) -> None:
        """Store what has been counted, and stop."""
        if self._stop is not None:
            self._count()
            self._stop()
            self._stop = self._was_on = None

    def _close_if_unheard(self) -> None:
        if not self._listeners:
            self.close()

    def _changed(self) -> None:
        if self._is_on() is not self._was_on:
            self._count()

    def _count(self) -> None:
        is_on, now = self._is_on(), asyncio.get_running_loop().time()
        if self._on_at is not None and (self._was_on or is_on):
            gap = max(now - self._on_at, 0.0)
            self.seconds += gap if self._was_on or gap <= _LONGEST_GAP else 0.0
            self._on_at = now
        if is_on is not None:
            self.starts += is_on and self._was_off
            self._on_at, self._was_off = now if is_on else None, not is_on
        self._was_on = is_on
        self._alarm.set(now + _INTERVAL if is_on else math.inf)
        on_at = self._on_at and self._on_at + self._memory.clock_offset
        stored = {"seconds": self.seconds, "starts": self.starts, "on_at": on_at}
        self._memory.set(self._memory_key, stored)
        self._listeners.notify()
