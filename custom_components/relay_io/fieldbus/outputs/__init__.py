"""A board's relays: their policies, commands, timed runs, writes and read-backs."""

from .alerts import Alert, OnAlert
from .attempts import HOLD_TIME, MOST_TRIES, RETRY_DELAY
from .bank import LONGEST_FLASH, RelayBank
from .findings import FINDINGS, heed_findings
from .interlock import Conflict, Interlock
from .kept_settings import SETTINGS_BEFORE_TRIAL
from .policy import OWN_BOARD, PAUSE, Duty, Hold, Policy, Way
from .restore import LIT, forget_outputs
from .runs import SHORTEST_RUN
from .tasks import Tasks
from .tracker import Basis, RelayChange
from .unsafe_settings import UnsafeSetting, settings_to_read, unsafe_settings
