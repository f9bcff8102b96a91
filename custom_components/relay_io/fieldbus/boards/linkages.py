"""What a board's inputs do to its relays by themselves. All of it speaks of coils."""

from enum import Enum, auto
from typing import NamedTuple


class Move(Enum):
    """What one edge of an input does to a relay."""

    NONE = auto()
    OFF = auto()
    ON = auto()
    TOGGLE = auto()

    def after(self, coil: bool | None) -> bool | None:
        """Return the state in which it leaves a coil, if that can be told."""
        if self is Move.TOGGLE:
            return None if coil is None else not coil
        return coil if self is Move.NONE else self is Move.ON


class Effect(NamedTuple):
    """What an input does to a relay as its contact closes, and as it opens."""

    closing: Move = Move.NONE
    opening: Move = Move.NONE


# By the name of the work mode. Any other mode has an effect that we cannot foretell.
MODE_EFFECTS = {
    "toggle": Effect(Move.TOGGLE),
    "toggle_on_edge": Effect(Move.TOGGLE, Move.TOGGLE),
    "follow": Effect(Move.ON, Move.OFF),
}


class Linkage(NamedTuple):
    """That an input works a relay on the board."""

    input: int
    relay: int
    effect: Effect | None
    # It does so only while we are silent.
    is_fallback: bool = False
    # The key of the setting that makes it, where it has been found on a board.
    setting: str = ""
    # The board ignores our writes, or may do anything.
    overrides: bool = False

    def may_start(self, *, inverted: bool) -> bool:
        """Whether it can put on a load that is wired like this."""
        starts = (Move.TOGGLE, Move.OFF if inverted else Move.ON)
        return self.effect is None or any(move in starts for move in self.effect)
