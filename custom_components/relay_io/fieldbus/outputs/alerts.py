"""What a board's relays need a person to know."""

from collections.abc import Callable, Collection
from enum import Enum, auto


class Alert(Enum):
    """A state of some relays that we cannot put right."""

    # We go on trying. It is raised anew as the relays change, and with none to end it.
    OFF_UNCONFIRMED = auto()
    # We can no longer reach the relays whose "off" was not confirmed.
    OFF_ABANDONED = auto()
    # Each time that we switched them on again, they did not stay on.
    RESTORE_FAILED = auto()
    # A setting of the board gets round their policies. With no relays, that is over.
    UNSAFE_SETTING = auto()
    # The board is to work them from its inputs, and does not. The same holds.
    NOT_LINKED = auto()


type OnAlert = Callable[[Alert, Collection[int]], None]
