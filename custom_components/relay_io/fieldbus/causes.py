"""Why a load has moved.

Whoever asks for a move names the cause with caused_by(). It then reaches the relay bank
through any role, and any task that the role starts on the way.
"""

from contextvars import ContextVar, Token
from enum import StrEnum, auto
from typing import NamedTuple


class Why(StrEnum):
    """A kind of cause."""

    # A user or an automation.
    ACTION = auto()
    CONTROL = auto()
    LEADER = auto()
    LOCK = auto()
    INTERLOCK = auto()
    MAX_ON_TIME = auto()
    FAIL_SAFE = auto()
    TIMER = auto()
    RESTORE = auto()
    # A key, a work mode, a power cut or another master.
    BOARD = auto()
    # A gate's own remote, or a button that is wired to an impulse relay.
    OUTSIDE = auto()
    # We had to switch it off: for an edit, a shutdown, or a command that failed.
    PRECAUTION = auto()


class Cause(NamedTuple):
    """The cause of one move."""

    why: Why
    # The input, the leader or the lock's cause: a channel's id, or an entity's.
    by: str | None = None
    # What the caller of an action knows it by.
    context: object = None


AT_THE_BOARD = Cause(Why.BOARD)
OUTSIDE = Cause(Why.OUTSIDE)
PRECAUTION = Cause(Why.PRECAUTION)
RESTORE = Cause(Why.RESTORE)
TIMER = Cause(Why.TIMER)

_CURRENT = ContextVar("cause", default=PRECAUTION)


def caused_by(cause: Cause) -> Token[Cause]:
    """Give a cause to all that is asked for within a `with` block."""
    return _CURRENT.set(cause)


def current_cause() -> Cause:
    """Return the cause of what is being asked for."""
    return _CURRENT.get()
