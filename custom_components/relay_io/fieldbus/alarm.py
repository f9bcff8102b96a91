"""A timer that can be moved."""

import asyncio
from collections.abc import Callable
import math


class Alarm:
    """Calls back once, at the time that it was last set to."""

    def __init__(self, ring: Callable[[], object]) -> None:
        # A time of the event loop, or infinity while it is not set.
        self.at = math.inf
        self._ring = ring
        self._loop = asyncio.get_running_loop()
        self._handle: asyncio.TimerHandle | None = None

    def set(self, at: float) -> None:
        """Ring at this time and no other. Infinity means never."""
        if self._handle is not None:
            self._handle.cancel()
        self.at = at
        self._handle = self._loop.call_at(at, self._go_off) if at < math.inf else None

    def ring_within(self, seconds: float) -> None:
        """Ring after this long, unless it is set to ring sooner."""
        if (at := self._loop.time() + seconds) < self.at:
            self.set(at)

    def cancel(self) -> None:
        """Do not ring."""
        self.set(math.inf)

    def _go_off(self) -> None:
        self.cancel()
        self._ring()
