"""Tells the loss of a board's input supply, and its return, from a person's doing.

Without their supply all inputs read off. So a normally closed button seems pressed, and
each rocker that was on seems flipped. No board reports this. The sign is that all which
had been on for a while go off in one read, and are more than one hand works at once.
"""

from collections.abc import Callable, Set
import math

from ..boards.driver import Kind
from ..polling.board import Board

# An input that has been on for less may be a button that is being pressed.
_AT_REST = 2.0
# The inputs do not all follow their supply in the same instant.
_SPREAD = 0.3
_MOST_BY_HAND = 2


class InputSupply:
    """One board's."""

    def __init__(self, board: Board, is_inverted: Callable[[str], bool]) -> None:
        self._board, self._is_inverted = board, is_inverted
        self._keys = [Kind.INPUT.key(n) for n in board.driver.channels(Kind.INPUT)]
        # Of the inputs that are on. None while they cannot be read.
        self._on_since: dict[str, float] | None = None
        self._lost: Set[str] = frozenset()
        self._changed_at = -math.inf
        for key in self._keys:
            board.observe(key, self._review)

    @property
    def has_just_changed(self) -> bool:
        """Whether an edge that shows now is the supply's."""
        self._review()
        return self._board.loop.time() < self._changed_at + _SPREAD

    def _review(self) -> None:
        values, now, before = (
            self._board.values,
            self._board.loop.time(),
            self._on_since,
        )
        on = {key for key in self._keys if values.get(key)}
        if not all(key in values for key in self._keys):
            self._on_since = None
        elif before is None:
            self._on_since = dict.fromkeys(on, -math.inf)
        elif on != before.keys():
            self._on_since = {key: before.get(key, now) for key in on}
            if not on:
                rested = {
                    key for key, since in before.items() if now >= since + _AT_REST
                }
                self._lost = rested if self._is_beyond_a_hand(rested) else frozenset()
                self._changed_at = now if self._lost else self._changed_at
            elif not before and self._is_return(on):
                self._changed_at = now

    def _is_beyond_a_hand(self, keys: Set[str]) -> bool:
        return len(keys) > _MOST_BY_HAND or self._has_closed_one_and_more(keys)

    def _has_closed_one_and_more(self, keys: Set[str]) -> bool:
        return len(keys) > 1 and any(map(self._is_inverted, keys))

    def _is_return(self, on: Set[str]) -> bool:
        back = on & self._lost
        is_back = len(back) > 1 or any(map(self._is_inverted, back))
        return is_back or self._has_closed_one_and_more(on)
