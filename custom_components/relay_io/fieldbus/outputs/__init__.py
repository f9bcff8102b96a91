"""A board's relays: their commands, guards, timed runs, writes and read-backs."""

from .alerts import Alert, OnAlert
from .bank import RelayBank
from .guards import LONGEST_FLASH
from .interlock import Interlock, Member
from .runs import SHORTEST_RUN
from .tracker import Cause, RelayChange

__all__ = [
    "LONGEST_FLASH",
    "SHORTEST_RUN",
    "Alert",
    "Cause",
    "Interlock",
    "Member",
    "OnAlert",
    "RelayBank",
    "RelayChange",
]
