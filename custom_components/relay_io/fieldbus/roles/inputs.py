"""What the roles of inputs share: the filter between the reads and the level.

A wait ends with the first read after it, not with the clock, so that a slow or
stalled line never turns a short press into a long one.
"""

import math
from typing import override

from ..boards.driver import Kind, Point
from ..listeners import Listener, Unsubscribe, together
from ..polling.board import Board
from ..polling.demand import Need
from .base import Host, Role, RoleConfig
from .input_filter import InputFilter

# An input that nobody followed may have been read long before its role began.
_RECENT = 0.5


class ReadWait:
    """Calls back after the first read of an input from a time on."""

    def __init__(self, board: Board, key: str) -> None:
        self._board, self._key = board, key
        self._cancel: Unsubscribe = together()

    def set(self, until: float | None, listener: Listener) -> None:
        """Wait for this in place of anything else, or with None for nothing."""

        def read() -> None:
            if self._board.is_settled(self._key):
                listener()
            else:
                # That read showed an edge, which the next one has yet to confirm.
                self.set(until, listener)

        self.cancel()
        if until is not None:
            self._cancel = self._board.after_read(self._key, until, read)

    def cancel(self) -> None:
        """Wait no more."""
        self._cancel()


class InputRole[C: RoleConfig](Role[C]):
    """A role on an input, and on the counter behind it where the board has one."""

    def __init__(
        self, config: C, point: Point, host: Host, *, invert: bool, level: InputFilter
    ) -> None:
        super().__init__(config, point, host)
        self._counter_key = Kind.COUNTER.key(self.channel)
        # No board's counter can tell a bounce from a pulse.
        self._has_counter = self._counter_key in host.board.driver.points
        self._has_counter &= not level.delay
        self._invert = invert
        self._filter = level
        self._filter_wait = ReadWait(host.board, self.key)
        self._has_baseline = False
        self._last_read: bool | None = None
        # Nothing tells when its last change came, or that anybody meant it.
        self.is_late = True
        # It came with the loss or the return of the inputs' supply.
        self._is_of_supply = False
        # On AC, an "on" until then may have been there at the baseline.
        self._baseline_until = -math.inf

    @property
    def delay(self) -> float:
        """For how long `is_active` may lag behind the input."""
        return 0.0

    @property
    def is_active(self) -> bool | None:
        """The level that counts."""
        return self._active

    @override
    def _follow(self) -> None:
        self._subscriptions.callback(self._filter_wait.cancel)
        now, read_at = self._loop.time(), self._board.reading(self.key).read_at
        self._has_baseline = read_at is not None and now - read_at <= _RECENT
        if not self._has_baseline:
            self._wait_for_baseline(now)

    def _watch_level(self, need: Need | None) -> Unsubscribe:
        """Have each change of the input go through the filter."""
        self._last_read = self._active
        self._filter.reset(self._active)
        self._baseline_until = self._loop.time() + self._filter.flicker
        if need and self._filter.release_delay and not self.config.counts_pulses:
            need = need.bridging(self._filter.release_delay)
        return self._board.subscribe(self.key, self._await_supply, need)

    def _await_supply(self) -> None:
        if self._host.supply.is_in_doubt:
            self._board.poll_soon(self._board.reading(self.key).poll)
            self._filter_wait.set(self._loop.time(), self._await_supply)
        else:
            self._input_changed()

    def _input_changed(self) -> None:
        before, self._last_read = self._last_read, self._active
        now, is_under_way = self._loop.time(), self._filter.deadline is not None
        if is_baseline := None in (before, self._active):
            self._baseline_until = now + self._filter.flicker
        is_watched = self._has_baseline and self._board.bus.options.polling
        self._is_of_supply &= is_under_way
        self._is_of_supply |= self._host.supply.has_just_changed
        self.is_late &= is_under_way
        self.is_late |= is_baseline or now < self._baseline_until
        self.is_late |= self._is_of_supply or not is_watched
        if is_baseline:
            self._filter.reset(self._filter.level)
            self._take_baseline()
        self._apply_filter()

    def _apply_filter(self) -> None:
        is_on, now = self._active, self._read_at(self.key)
        has_changed = is_on is not None and self._filter.update(now, is_on)
        self._filter_wait.set(self._filter.deadline, self._apply_filter)
        self._take_level(has_changed=has_changed)

    def _take_baseline(self) -> None:
        """Take in that the input can be read again, or no longer."""
        self._filter.reset(self._active)

    def _take_level(self, *, has_changed: bool) -> None:
        """Take in a read that has gone through the filter."""

    def _wait_for_baseline(self, since: float) -> None:
        def read() -> None:
            self._has_baseline = self._board.is_settled(self.key)
            if not self._has_baseline:
                self._wait_for_baseline(since)

        self._subscriptions.callback(self._board.after_read(self.key, since, read))

    @property
    def _active(self) -> bool | None:
        level = self._board.values.get(self.key)
        return None if level is None else level != self._invert

    @property
    def _count(self) -> int | None:
        return self._board.counts(self._counter_key) if self._has_counter else None

    def _read_at(self, key: str) -> float:
        return self._board.reading(key).read_at or self._loop.time()
