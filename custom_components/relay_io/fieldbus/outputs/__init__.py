"""A board's relays: their commands, guards, timed runs, writes and read-backs."""

from .alerts import Alert, OnAlert
from .bank import RelayBank
from .guards import LONGEST_FLASH, OWN_BOARD, Guard
from .interlock import Conflict, Interlock
from .lag import settle_time
from .record import PAUSE
from .restore import KEY as RESTORED_RELAYS
from .runs import SHORTEST_RUN
from .tasks import Tasks
from .tracker import Cause, RelayChange

__all__ = [
    "LONGEST_FLASH",
    "OWN_BOARD",
    "PAUSE",
    "RESTORED_RELAYS",
    "SHORTEST_RUN",
    "Alert",
    "Cause",
    "Conflict",
    "Guard",
    "Interlock",
    "OnAlert",
    "RelayBank",
    "RelayChange",
    "Tasks",
    "settle_time",
]
