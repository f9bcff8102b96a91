"""Callbacks in order of time, on one timer of the running loop."""

import asyncio
from collections.abc import Callable
import heapq
import itertools


def now() -> float:
    """Return the loop's time, or 0 while a board is set up outside a loop."""
    try:
        return asyncio.get_running_loop().time()
    except RuntimeError:
        return 0.0


def has_loop() -> bool:
    """Tell whether a timer can be started."""
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True


class Agenda:
    """Unlike asyncio's own timers, keeps callbacks of one instant in their order."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Callable[..., object], tuple[object, ...]]]
        self._heap = []
        self._order = itertools.count()
        self._timer: asyncio.TimerHandle | None = None

    def at[*Ts](self, when: float, call: Callable[[*Ts], object], *args: *Ts) -> None:
        """Call at a time of the loop's clock."""
        heapq.heappush(self._heap, (when, next(self._order), call, args))
        self._arm()

    def clear(self) -> None:
        """Forget all that is pending."""
        self._heap.clear()
        if self._timer:
            self._timer.cancel()
            self._timer = None

    def _arm(self) -> None:
        when = self._heap[0][0]
        if self._timer:
            if self._timer.when() <= when:
                return
            self._timer.cancel()
        self._timer = asyncio.get_running_loop().call_at(when, self._fire)

    def _fire(self) -> None:
        self._timer = None
        _, _, call, args = heapq.heappop(self._heap)
        try:
            call(*args)
        finally:
            if self._heap:
                self._arm()
