"""What the roles of inputs share.

A wait ends with the first read after it, not with the clock, so that a slow or
stalled line never turns a short press into a long one.
"""

from typing import override

from ..boards.driver import Kind, Point
from ..listeners import Listener, Unsubscribe
from .base import Host, Role, RoleConfig

# An input that nobody followed may have been read long before its role began.
_RECENT = 0.5


class InputRole[C: RoleConfig](Role[C]):
    """A role on an input, and on the counter behind it where the board has one."""

    def __init__(self, config: C, point: Point, host: Host, *, invert: bool) -> None:
        super().__init__(config, point, host)
        self._counter_key = Kind.COUNTER.key(self.channel)
        self._has_counter = self._counter_key in host.board.driver.points
        self._invert = invert
        self._has_baseline = False
        self._cancel_wait: Unsubscribe = lambda: None

    @property
    def is_filtered(self) -> bool:
        """Whether `is_active` is anything but the input's level."""
        return False

    @property
    def is_active(self) -> bool | None:
        """The level that counts."""
        return self._active

    @override
    def _follow(self) -> None:
        self._subscriptions.callback(self._wait, None, self._listeners.notify)
        now, read_at = self._loop.time(), self._board.reading(self.key).read_at
        self._has_baseline = read_at is not None and now - read_at <= _RECENT
        if not self._has_baseline:
            self._wait_for_baseline(now)

    @property
    def _is_live(self) -> bool:
        """Whether an edge that shows now has just happened."""
        return self._has_baseline and self._board.bus.options.polling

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

    def _wait(self, until: float | None, listener: Listener) -> None:
        def read() -> None:
            if self._board.is_settled(self.key):
                listener()
            else:
                # That read showed an edge, which the next one has yet to confirm.
                self._wait(until, listener)

        self._cancel_wait()
        if until is not None:
            self._cancel_wait = self._board.after_read(self.key, until, read)
