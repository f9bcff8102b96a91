"""Presses from a board's counter of an input's closings."""

import math
from typing import Protocol

from ..listeners import Unsubscribe, together
from ..polling.board import COMMAND_LIFE, Board
from ..polling.demand import BUTTON

# Counts closer together than this are one press that bounced.
_SHORTEST_PRESS_PERIOD = 0.15
# A contact may still bounce, and be counted, this long after a read saw its edge.
_BOUNCE_TIME = 0.03
# No person presses more often between two reads.
_MOST_PRESSES = 30


class Pressed(Protocol):
    """The button whose presses they are."""

    key: str
    # When a read last showed an edge, or became the baseline.
    last_edge: float

    @property
    def is_active(self) -> bool | None:
        """Whether it was down at the last read."""

    def press(self, now: float) -> None:
        """Take in that it has gone down."""

    def release(self, now: float) -> None:
        """Take in that it has come up."""


class _Counts:
    def __init__(self, board: Board, key: str, button: Pressed) -> None:
        self._board, self._key, self._button = board, key, button
        self._reading = board.reading(key)
        # What was counted before now is no news, though no read may have shown it.
        self._last_count = (
            board.counts(key) if self._reading.demand.is_reported else None
        )
        # When the last read was sent that showed that count.
        self._read_at = self._reading.read_at
        self._cancel_wait: Unsubscribe = together()
        self._unsubscribe = together(
            board.subscribe(key, self._changed, BUTTON),
            self._reading.reads.subscribe(self._note_read),
        )

    def close(self) -> None:
        """Stop following the counter."""
        self._cancel_wait()
        self._unsubscribe()

    def _note_read(self, read_at: float) -> None:
        if self._board.is_settled(self._key):
            self._last_count, self._read_at = self._board.counts(self._key), read_at

    def _changed(self) -> None:
        before, self._last_count = self._last_count, self._board.counts(self._key)
        since, now = self._read_at, self._reading.read_at
        if before is not None and self._last_count is not None and since and now:
            self._take(before, self._last_count, since, now)

    def _take(self, before: int, count: int, since: float, now: float) -> None:
        raise NotImplementedError


class MissedPresses(_Counts):
    """Recovers those between two reads, from a counter that counts bounces too."""

    _recovered_at = -math.inf

    def _take(self, before: int, count: int, since: float, now: float) -> None:
        if count < before or now - self._recovered_at < _SHORTEST_PRESS_PERIOD:
            return
        button, fit = self._button, max(1, int((now - since) / _SHORTEST_PRESS_PERIOD))

        def recover() -> None:
            # Had any read seen the press, an edge would have shown by now.
            if button.last_edge + _BOUNCE_TIME < since and button.is_active is False:
                self._recovered_at = now
                for _ in range(min(count - before, fit)):
                    button.press(now)
                    button.release(now)

        self._cancel_wait()
        self._cancel_wait = self._board.after_read(button.key, now, recover)


class CountedPresses(_Counts):
    """Takes every press from a debounced counter, and only its end from the level."""

    def __init__(self, board: Board, key: str, button: Pressed) -> None:
        super().__init__(board, key, button)
        self._levels = board.reading(button.key)
        self._is_down, self._pressed_at = False, -math.inf
        # How often it had rebooted at the last read of the counter.
        self._reboots = board.health.reboots
        self._unsubscribe = together(
            self._unsubscribe, self._levels.reads.subscribe(self._note_level)
        )

    def _note_read(self, read_at: float) -> None:
        super()._note_read(read_at)
        if self._board.is_settled(self._key):
            self._reboots = self._board.health.reboots

    def _take(self, before: int, count: int, since: float, now: float) -> None:
        _, highest = self._board.driver.points[self._key].limits
        presses = (count - before) % (highest + 1)
        if count < before and (self._may_have_rebooted() or presses > _MOST_PRESSES):
            # It began at 0, and may have counted a contact that was closed already.
            presses = count - bool(self._button.is_active and self._is_down)
        is_watched = self._reading.demand.is_reported or now - since <= COMMAND_LIFE
        if not (is_watched and self._board.bus.options.polling):
            return
        for _ in range(presses if presses <= _MOST_PRESSES else 0):
            self._release(now)
            self._is_down, self._pressed_at = True, now
            self._button.press(now)
        if self._is_down and (self._levels.read_at or 0) < now:
            self._board.poll_soon(self._levels.poll)

    def _may_have_rebooted(self) -> bool:
        if self._reading.demand.is_reported:
            # It would have told.
            return self._board.health.reboots != self._reboots
        # It would have begun all its counters anew.
        counts = map(self._board.counts, self._reading.keys)
        return all((count or 0) <= _MOST_PRESSES for count in counts)

    def _note_level(self, read_at: float) -> None:
        if not self._is_down or read_at < self._pressed_at:
            return
        if self._button.is_active is False and self._board.is_settled(self._button.key):
            self._release(read_at)
        elif not self._levels.demand.is_reported:
            self._board.poll_soon(
                self._levels.poll, self._board.bus.options.input_interval
            )

    def _release(self, now: float) -> None:
        if self._is_down:
            self._is_down = False
            self._button.release(now)
