"""Puts back the outputs of a board that forgot them in a power cut.

No board says that it has lost its power. The sign is that every relay which was on is
off, unasked. That is enough on a board that only we can switch. On any other it could
be a person's doing, so it takes more: that the board was silent just before. If it
missed only one request, or we were away ourselves, a relay must have dropped that
nobody can switch at the board. After a reboot of the host, all are taken to have.

A power cut drops coils, so here alone "on" means the coil, also on an inverted relay.
"""

from collections.abc import Callable, Collection, Mapping
from functools import partial

from ..boards.driver import Kind
from ..memory import Memory, Origin
from ..polling.board import Board
from .attempts import Attempts
from .commands import Command
from .policy import Duty, Way
from .relay import Relay

_KEY = "restore"
# A role stores its state under this while its output is to be restored to that.
LIT = "lit"
_TRIES_AT_THE_MODE = 3


def forget_outputs(memory: Memory) -> None:
    """Restore nothing of what was on, since it may not be these outputs'."""
    memory.set(_KEY, None)
    for key in memory.keys():  # noqa: SIM118
        if isinstance(stored := memory.get(key), dict) and LIT in stored:
            memory.set(key, stored[LIT])


class Restorer:
    """Knows which relays are meant to be on, and switches them on again."""

    def __init__(
        self,
        board: Board,
        relays: Mapping[int, Relay],
        memory: Memory,
        switch_on: Callable[[Collection[int]], list[Command]],
        on_failure: Callable[[Collection[int]], None],
    ) -> None:
        self._board = board
        self._relays = relays
        self._memory = memory
        self._switch_on = switch_on
        self._on_failure = on_failure
        stored = None if memory.outdated else memory.get(_KEY)
        self._kept = {n for n in relays if isinstance(stored, list) and n in stored}
        self._store()
        self._on_before = set(relays)
        # The board's record of trouble at the last read, unless there was none yet.
        self._trouble: tuple[int, int] | None = None
        self._is_restoring = False
        self._attempts = Attempts()
        self._is_after_reboot = memory.origin is Origin.REBOOT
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
        is_whole = all(self._board.is_settled(Kind.RELAY.key(n)) for n in self._relays)
        holds = {n: relay.policy.hold for n, relay in self._relays.items()}
        is_unread = any((hold := holds[n]) and not hold.is_active for n in self._kept)
        if is_unread or not (is_whole and self._knows_modes()):
            return
        driver, values = self._board.driver, self._board.values
        followers = {n for n in self._relays if driver.follows_input(n, values)}
        on = {n for n, relay in self._relays.items() if relay.is_energised}
        on -= followers
        settled = {n for n, relay in self._relays.items() if relay.is_steady}
        refused = {
            r.number
            for r in self._relays.values()
            # To restore an inverted relay is to switch its load off.
            if (r.is_on_trial or r.policy.refusal(Way.RESTORE))
            and not (r.inverted and r.policy.duty is Duty.FREE)
        }
        refused |= {
            n
            for n, hold in holds.items()
            if hold and not hold.allows(self._relays[n].coil(True))
        }
        # A key may have come between our "off" and its acting.
        held = {n for n in on & settled if not self._relays[n].may_yet_drop}
        self._kept = (self._kept | held) - refused - followers
        dropped = (self._kept - on) & settled
        if dropped and on.isdisjoint(self._on_before) and self._was_power_cut(dropped):
            self._is_restoring = True
        self._on_before, self._trouble = on, self._count_trouble()
        if not dropped:
            self._attempts.note_holding(now)
        if self._is_restoring and not self._attempts.is_under_way:
            self._is_restoring = bool(dropped) and self._try(dropped, now)
        if not self._is_restoring:
            self._kept -= dropped
        self._store()

    def _knows_modes(self) -> bool:
        """Whether we know what the inputs do to the relays, or cannot find out."""
        board = self._board
        return all(
            point.key in board.values
            or board.reading(point.key).streak.failures >= _TRIES_AT_THE_MODE
            for point in board.driver.mode_points(1)
        )

    def _count_trouble(self) -> tuple[int, int]:
        health = self._board.health
        return health.silences, health.absences + health.counts.timeouts

    def _was_power_cut(self, dropped: set[int]) -> bool:
        driver = self._board.driver
        silences, gaps = self._count_trouble()
        if self._trouble is None:
            is_sure, was_unwatched = self._is_after_reboot, True
        else:
            is_sure, was_unwatched = (
                silences > self._trouble[0],
                gaps > self._trouble[1],
            )
        is_beyond_people = not driver.has_keys and not all(
            map(self._board.inputs_drive, dropped)
        )
        return driver.forgets_relays or is_sure or (was_unwatched and is_beyond_people)

    def _try(self, dropped: set[int], now: float) -> bool:
        if not (goes_on := self._attempts.make(partial(self._switch_on, dropped), now)):
            self._on_failure(dropped)
        return goes_on

    def _store(self) -> None:
        self._memory.set(_KEY, sorted(self._kept) or None)
