"""What a board's relays need a person to know."""

from collections.abc import Callable, Collection
from enum import Enum, auto


class Alert(Enum):
    """A state of some relays that we cannot put right."""

    # We go on trying. It is raised anew as the relays change, and with none to end it.
    OFF_UNCONFIRMED = auto()
    # We can no longer reach the relays whose "off" was not confirmed.
    OFF_ABANDONED = auto()
    # The board lost the relays again each time that we restored them.
    RESTORE_FAILED = auto()


type OnAlert = Callable[[Alert, Collection[int]], None]
