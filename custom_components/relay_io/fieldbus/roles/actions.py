"""What an input can do to other things, and when. Pure."""

from enum import StrEnum, auto
from typing import NamedTuple


class When(StrEnum):
    """What has happened at a button or a contact."""

    PRESS = auto()
    DOUBLE_PRESS = auto()
    LONG_PRESS = auto()
    CHANGE = auto()
    ACTIVE = auto()
    INACTIVE = auto()


class Action(StrEnum):
    """What is done to the targets."""

    TOGGLE = auto()
    TURN_ON = auto()
    TURN_OFF = auto()
    OPEN = auto()
    CLOSE = auto()
    STOP = auto()
    # Open, stop, close, stop.
    STEP = auto()
    DIM = auto()
    # To the control's position.
    MOVE = auto()


class Control(NamedTuple):
    """One thing that an input does."""

    when: When
    do: Action
    # Channels, entities, areas and labels.
    targets: tuple[str, ...]
    position: int | None = None


# What these make of a thing that is on or off.
STATES = {
    Action.TURN_ON: True,
    Action.OPEN: True,
    Action.TURN_OFF: False,
    Action.CLOSE: False,
}
# These can end something. "Close" does so for a valve, but starts a cover.
STOPPING = (Action.TURN_OFF, Action.CLOSE, Action.STOP)
# These move a thing again and again, if its own contact sets them off.
ALTERNATING = (Action.TOGGLE, Action.STEP, Action.OPEN, Action.CLOSE, Action.MOVE)
# Dimming lasts for as long as a button is held.
CAN_DIM = (When.PRESS, When.LONG_PRESS)
