"""Tells the loss of a board's input supply, and its return, from a person's doing.

Without their supply all inputs read off. So a normally closed button seems pressed, and
each rocker that was on seems flipped. No board reports this. The sign is that all which
had been on for a while go off together, and are more than one hand works at once.
"""

from collections.abc import Callable, Collection, Mapping, Set
import math

from ..boards.driver import Kind
from ..listeners import Listeners
from ..polling.board import Board

# An input that has been on for less may be a button that is being pressed.
_AT_REST = 2.0
# The inputs do not all follow their supply in the same instant.
_SPREAD = 0.3
_MOST_BY_HAND = 2


class InputSupply:
    """One board's."""

    def __init__(self, board: Board, role_of: Callable[[str], object]) -> None:
        """Take what gives the config of an input's role, if it has one."""
        self._board, self._role_of = board, role_of
        self._keys = [Kind.INPUT.key(n) for n in board.driver.channels(Kind.INPUT)]
        # Of the inputs that are on. None while they cannot be read.
        self._on_since: dict[str, float] | None = None
        # When each went off that had been on for a while.
        self._dropped_at: dict[str, float] = {}
        # Those that went with the supply. None if all were off at the first read.
        self._lost: Set[str] | None = frozenset()
        self._changed_at = -math.inf
        # Until when an edge may wait for the other reads of a board that has several.
        self._doubted_until = self._doubted_read_at = -math.inf
        # It is no longer lost, and all inputs show that from the time given.
        self.returns = Listeners[float]()
        for key in self._keys:
            board.observe(key, self._review)

    @property
    def is_lost(self) -> bool:
        """Whether it has gone, and has not come back."""
        self._review()
        return bool(self._lost)

    @property
    def has_just_changed(self) -> bool:
        """Whether an edge that shows now is the supply's."""
        self._review()
        return self._board.loop.time() < self._changed_at + _SPREAD

    @property
    def is_in_doubt(self) -> bool:
        """Whether a read that is on its way will tell whose an edge is."""
        self._review()
        return self._board.loop.time() < self._doubted_until and self._are_unread(
            self._on_since or (), self._doubted_read_at
        )

    def _review(self) -> None:
        values, before, was_lost = self._board.values, self._on_since, self._lost
        on = {key for key in self._keys if values.get(key)}
        if not all(key in values for key in self._keys):
            self._on_since = None
        elif before is None:
            self._on_since = dict.fromkeys(on, -math.inf)
            self._lost = frozenset() if on else self._lost or None
        elif on != before.keys():
            self._take_change(before, on, self._board.loop.time())
        if was_lost and not self._lost:
            self.returns.notify(self._board.loop.time() + _SPREAD)

    def _take_change(
        self, before: Mapping[str, float], on: Set[str], now: float
    ) -> None:
        self._on_since = {key: before.get(key, now) for key in on}
        for key in before.keys() - on:
            if now >= before[key] + _AT_REST:
                self._dropped_at[key] = now
        dropped = {key for key, at in self._dropped_at.items() if now < at + _SPREAD}
        if on:
            is_supply = not before and self._is_return(on)
            self._lost = frozenset()
            if dropped and self._is_beyond_a_hand(dropped | on):
                self._read_the_rest(on, max(map(self._read_at, dropped)), now)
        else:
            is_supply = self._is_beyond_a_hand(dropped)
            self._lost = dropped if is_supply else frozenset()
        self._changed_at = now if is_supply else self._changed_at

    def _read_the_rest(self, on: Set[str], read_at: float, now: float) -> None:
        """Find out whether those that still show on have gone off too."""
        if self._are_unread(on, read_at):
            self._doubted_until, self._doubted_read_at = now + _SPREAD, read_at
            for key in on:
                self._board.poll_soon(self._board.reading(key).poll)

    def _are_unread(self, keys: Collection[str], since: float) -> bool:
        return bool(keys) and all(self._read_at(key) < since for key in keys)

    def _read_at(self, key: str) -> float:
        return self._board.reading(key).read_at or -math.inf

    def _is_return(self, on: Set[str]) -> bool:
        if self._lost is not None:
            return not on.isdisjoint(self._lost)
        # Buttons that are normally open are off with or without it.
        return self._is_beyond_a_hand(
            {
                key
                for key in on
                if self._has(key, "invert") or self._has(key, "is_sensor")
            }
        )

    def _is_beyond_a_hand(self, keys: Set[str]) -> bool:
        has_closed_one = any(self._has(key, "invert") for key in keys)
        return len(keys) > (1 if has_closed_one else _MOST_BY_HAND)

    def _has(self, key: str, trait: str) -> bool:
        return getattr(self._role_of(key), trait, False)
