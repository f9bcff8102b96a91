"""Puts back the outputs of a board that forgot them in a power cut."""

from collections.abc import Callable, Collection, Mapping
import math

from ..memory import Memory, Origin
from .commands import Command
from .relay import Relay

KEY = "restore"
# Closing a relay can be what restarts a board with a weak supply.
_MOST_TRIES = 3
# Outputs that have held for this long were restored for good.
_HOLD_TIME = 30.0
_RETRY_DELAY = 1.0


class Restorer:
    """These boards have no keys, so all relays off, unasked, means a power cut."""

    def __init__(
        self,
        relays: Mapping[int, Relay],
        memory: Memory,
        switch_on: Callable[[Collection[int]], list[Command]],
        on_failure: Callable[[Collection[int]], None],
    ) -> None:
        self._relays = relays
        self._memory = memory
        self._switch_on = switch_on
        self._on_failure = on_failure
        stored = None if memory.outdated else memory.get(KEY)
        self._kept = {n for n in relays if isinstance(stored, list) and n in stored}
        self._store()
        self._on_before = set(relays)
        self._is_restoring = False
        self._commands: list[Command] = []
        self._tries = 0
        self._tried_at = -math.inf
        # A disk that is full may lack a later "off", so the file must prove writable.
        is_from_disk = bool(self._kept) and memory.origin is not Origin.RELOAD
        self._proof = memory.commit() if is_from_disk else None

    def forget(self, relay: int) -> None:
        """Learn that a relay is no longer meant to stay on."""
        self._kept.discard(relay)
        self._store()

    def review(self, now: float) -> None:
        """Take in a read of all the relays."""
        if self._proof is not None:
            if not self._proof.done():
                return
            if not self._proof.result():
                self._kept.clear()
            self._proof = None
        on = {n for n, relay in self._relays.items() if relay.record.tracker.reads_on}
        settled = {n for n, relay in self._relays.items() if relay.is_steady}
        guarded = {n for n, relay in self._relays.items() if relay.record.is_guarded}
        self._kept = (self._kept | on & settled) - guarded
        dropped = (self._kept - on) & settled
        if dropped and on.isdisjoint(self._on_before):
            self._is_restoring = True
        self._on_before = on
        if not dropped and now >= self._tried_at + _HOLD_TIME:
            self._tries = 0
        if not self._is_restoring:
            self._kept -= dropped
        elif all(command.done.is_set() for command in self._commands):
            self._try(dropped, now)
        self._store()

    def _try(self, dropped: set[int], now: float) -> None:
        self._tries += any(c.sent_at is not None for c in self._commands)
        self._commands = []
        if not dropped:
            self._is_restoring = False
            return
        if self._tries >= _MOST_TRIES:
            self._kept -= dropped
            self._is_restoring, self._tries = False, 0
            self._on_failure(dropped)
        elif now >= self._tried_at + _RETRY_DELAY:
            self._tried_at = now
            self._commands = self._switch_on(dropped)

    def _store(self) -> None:
        self._memory.set(KEY, sorted(self._kept) or None)
