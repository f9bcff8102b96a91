"""A thing's locks: watches their causes, and works out what they demand together."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
import math

from ..alarm import Alarm
from ..causes import Cause, Why
from ..memory import Origin, is_number
from ..outputs import Hold
from .base import Host
from .conditions import condition_of
from .lock_setting import LockConfig
from .lock_timing import LockTiming


class Lock:
    """One of them."""

    def __init__(self, config: LockConfig, host: Host, stored: object) -> None:
        """Take what dump() gave, when we last ran."""
        self.config = config
        self.condition = condition_of(host, config.by)
        self._home = host.directory.home
        self._offset = host.memory.clock_offset
        ends_at = math.inf if stored == "on" else -math.inf
        if is_number(stored):
            longest = host.board.loop.time() + config.release_delay
            ends_at = min(stored - self._offset, longest)
        self.timing = LockTiming(config.release_delay, ends_at)
        self.is_gone = False

    def name(self) -> str:
        """Return what its cause is called."""
        return self._home.name_of(self.condition.id)

    def review(self, now: float) -> None:
        """Take in its cause."""
        is_on = self.condition.is_on
        is_gone = is_on is None and self._home.is_gone(self.condition.id)
        if_unknown = is_gone or self.config.if_unknown == "lock"
        self.timing.update(now, is_on, if_unknown=if_unknown)
        self.is_gone = is_gone and self.timing.has_given_up

    def dump(self, now: float) -> str | float | None:
        """Return until when it is active, as plain data."""
        if not self.timing.is_active(now):
            return None
        ends_at = self.timing.ends_at
        return "on" if ends_at == math.inf else ends_at + self._offset

    def hold(self, *, is_active: bool) -> Hold:
        """Return what it demands, or would if it were active."""
        state = self.config.state
        return Hold(
            may_go_on=state is True,
            may_go_off=state is False,
            state=state if is_active else None,
            is_active=is_active,
            cause=Cause(Why.LOCK, self.condition.id),
            since=self.timing.since,
            name=self.name,
        )


class LockSet:
    """The locks of one thing, the most important first."""

    def __init__(
        self,
        configs: Sequence[LockConfig],
        host: Host,
        memory_key: str,
        *,
        travels: bool,
        is_load: bool,
        on_change: Callable[[], None],
    ) -> None:
        """With `travels`, going off is a start too. No guess puts a load on."""
        self._memory, self._memory_key = host.memory, memory_key
        self._loop = host.board.loop
        self._travels, self._is_load = travels, is_load
        self._on_change = on_change
        stored = self._memory.get(memory_key)
        if not isinstance(stored, dict) or self._memory.origin is Origin.BACKUP:
            stored = {}
        causes = [condition_of(host, config.by).id for config in configs]
        # One that has a new id, or has been moved, is known by its place in the list.
        new = (cause for cause in causes if cause not in stored)
        gone = (state for cause, state in stored.items() if cause not in causes)
        stored = stored | dict(zip(new, gone, strict=False))
        self.locks = [
            Lock(config, host, stored.get(cause))
            for config, cause in zip(configs, causes, strict=True)
        ]
        self.hold: Hold | None = None
        self._alarm = Alarm(self._review)
        self._subscriptions = ExitStack()

    def start(self) -> None:
        """Watch the causes, until close()."""
        self._subscriptions.callback(self._alarm.cancel)
        for lock in self.locks:
            self._subscriptions.callback(lock.condition.watch(self._review))
        self._review()

    def close(self) -> None:
        """Stop watching. What they demand stays as it is."""
        self._subscriptions.close()

    def _review(self) -> None:
        # The loop may call a timer up to its clock's resolution early.
        now = self._loop.time() + 1e-6
        for lock in self.locks:
            lock.review(now)
        states: dict[str, object] = {}
        for lock in self.locks:
            states[lock.condition.id] = lock.dump(now) or states.get(lock.condition.id)
        self._memory.set(self._memory_key, states if any(states.values()) else None)
        deadlines = (lock.timing.deadline(now) for lock in self.locks)
        self._alarm.set(min(deadlines, default=math.inf))
        if (hold := self._decide(now)) != self.hold:
            self.hold = hold
            self._on_change()

    def _decide(self, now: float) -> Hold | None:
        """Return the first active lock's hold, less what unread ones up to it bar."""
        active = [lock for lock in self.locks if lock.timing.is_active(now)]
        # A guess must neither start a load, nor outrank a lock that is known.
        guesses = [lock for lock in active if self._is_guessed_on(lock)]
        first = next((lock for lock in active if lock not in guesses), None)
        first = first or next(iter(guesses), None)
        hold = first.hold(is_active=True) if first else None
        if hold and first in guesses:
            hold = replace(hold, state=None, may_go_off=True)
        elif hold and first and first.timing.is_unread and self._travels:
            # Only our store says that it is active.
            hold = replace(hold, state=None)
        for lock in self.locks[: self.locks.index(first) + 1 if first else None]:
            if lock.timing.is_unread:
                hold = self._wait_for(lock.hold(is_active=False), hold)
        return hold

    def _is_guessed_on(self, lock: Lock) -> bool:
        is_on = lock.config.state is True and self._is_load
        return is_on and not lock.timing.is_proven

    def _wait_for(self, unread: Hold, hold: Hold | None) -> Hold:
        """Return a hold that also starts nothing which an unread lock would forbid."""
        if not self._travels:
            unread = replace(unread, may_go_off=True)
        if hold is None:
            return unread
        return replace(
            hold,
            may_go_on=hold.may_go_on and unread.may_go_on,
            may_go_off=hold.may_go_off and unread.may_go_off,
            state=hold.state if unread.allows(bool(hold.state)) else None,
        )
