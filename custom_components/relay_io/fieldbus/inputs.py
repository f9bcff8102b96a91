"""Ties buttons and contacts to a board's inputs.

A wait ends with the first read after it, not with the clock, so that a slow or
stalled line never turns a short press into a long one.
"""

from collections.abc import Callable
from contextlib import ExitStack
import math

from .board import Board
from .boards.driver import Kind
from .gestures import Gesture, Gestures
from .state import Listener, Unsubscribe

# Counts closer together than this are one press that bounced.
_SHORTEST_PRESS_PERIOD = 0.15
# A contact may still bounce, and be counted, this long after a read saw its edge.
_BOUNCE_TIME = 0.03


class FollowedInput:
    """One input, followed from start() to stop()."""

    def __init__(self, board: Board, channel: int, invert: bool) -> None:
        self._board = board
        self._key = Kind.INPUT.key(channel)
        self._counter_key = Kind.COUNTER.key(channel)
        self._has_counter = self._counter_key in board.driver.points
        self._invert = invert
        self._subscriptions = ExitStack()
        self._cancel_wait: Unsubscribe = lambda: None

    def stop(self) -> None:
        """Stop following."""
        self._cancel_wait()
        self._subscriptions.close()

    @property
    def _active(self) -> bool | None:
        level = self._board.values.get(self._key)
        return None if level is None else level != self._invert

    @property
    def _count(self) -> int | None:
        count = self._board.values.get(self._counter_key)
        return count if isinstance(count, int) else None

    def _read_at(self, key: str) -> float:
        return self._board.reading(key).read_at or self._board.bus.loop.time()

    def _follow(self, key: str, listener: Listener, *, fast: bool = True) -> None:
        self._subscriptions.callback(self._board.subscribe(key, listener, fast=fast))

    def _wait(self, until: float | None, listener: Listener) -> None:
        def read() -> None:
            if self._board.is_settled(self._key):
                listener()
            else:
                # That read showed an edge, which the next one has yet to confirm.
                self._wait(until, listener)

        self._cancel_wait()
        if until is not None:
            self._cancel_wait = self._board.after_read(self._key, until, read)


class Contact(FollowedInput):
    """A level that must hold for the debounce time before it counts."""

    def __init__(
        self, board: Board, channel: int, *, invert: bool, debounce: float
    ) -> None:
        super().__init__(board, channel, invert)
        self._debounce = debounce
        self.state = self._active

    def start(self, listener: Listener) -> None:
        """Call back when the state changes."""

        def accept() -> None:
            self.state = self._active
            listener()

        def changed() -> None:
            active = self._active
            if active is None or self.state is None or not self._debounce:
                self._wait(None, accept)
                accept()
            else:
                holds_until = self._read_at(self._key) + self._debounce
                self._wait(None if active is self.state else holds_until, accept)

        self.state = self._active
        self._follow(self._key, changed)


class Button(FollowedInput):
    """Gestures, with presses that fell between two reads taken from a counter."""

    def __init__(
        self, board: Board, channel: int, gestures: Gestures, *, invert: bool
    ) -> None:
        super().__init__(board, channel, invert)
        self._gestures = gestures
        self._listener: Callable[[Gesture], None] = lambda gesture: None
        self._was_active: bool | None = None
        self._last_count: int | None = None
        self._last_edge = self._recovered_at = -math.inf
        self._cancel_recovery: Unsubscribe = lambda: None

    def start(self, listener: Callable[[Gesture], None]) -> None:
        """Call back with each gesture."""
        self._listener = listener
        self._gestures.reset()
        self._was_active, self._last_count = self._active, self._count
        # What was counted before now is no news.
        self._last_edge = self._board.bus.loop.time()
        self._follow(self._key, self._changed)
        if self._has_counter:
            self._follow(self._counter_key, self._counted)

    def stop(self) -> None:
        """Stop following."""
        self._cancel_recovery()
        super().stop()

    def _changed(self) -> None:
        before, self._was_active = self._was_active, self._active
        now = self._last_edge = self._read_at(self._key)
        if before is None or self._active is None:
            self._gestures.reset()
            self._send([])
        else:
            self._send(
                self._gestures.press(now)
                if self._active
                else self._gestures.release(now)
            )

    def _counted(self) -> None:
        before, self._last_count = self._last_count, self._count
        reading = self._board.reading(self._counter_key)
        since, now = reading.read_before, self._read_at(self._counter_key)
        if (
            before is None
            or self._count is None
            or self._count < before
            or since is None
            or now - self._recovered_at < _SHORTEST_PRESS_PERIOD
        ):
            return
        fit = max(1, int((now - since) / _SHORTEST_PRESS_PERIOD))
        presses = min(self._count - before, fit)

        def recover() -> None:
            # Had any read seen the press, an edge would have shown by now.
            if self._last_edge + _BOUNCE_TIME < since and self._active is False:
                self._recovered_at = now
                for _ in range(presses):
                    self._send(self._gestures.press(now) + self._gestures.release(now))

        self._cancel_recovery()
        self._cancel_recovery = self._board.after_read(self._key, now, recover)

    def _send(self, gestures: list[Gesture]) -> None:
        self._wait(self._gestures.deadline, lambda: self._send(self._gestures.expire()))
        for gesture in gestures:
            self._listener(gesture)
