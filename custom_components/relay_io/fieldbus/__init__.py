"""Relay and I/O boards on one line, with no knowledge of Home Assistant.

The integration imports from here alone. Importing a role is also what declares it.
"""

from .alarm import Alarm
from .boards.driver import (
    FIRMWARE,
    MODE_NUMBERS,
    SERIAL_NUMBER,
    Channel,
    Driver,
    Kind,
    Point,
    Spec,
    Value,
)
from .boards.linkages import Linkage
from .boards.model import Model
from .boards.models import MODELS
from .boards.probing import Guess
from .causes import Cause, Why, caused_by, current_cause
from .discovery.access import DirectAccess
from .discovery.arrival import Arrival
from .discovery.line_move import LineMove, shared_settings
from .discovery.readdressing import OWN_ADDRESS, Readdressing
from .discovery.scan import Scan
from .discovery.scan_plan import BAUDRATES
from .discovery.search import Neighbour, Search, Sighting, Spot
from .errors import (
    FieldbusError,
    InvalidCommand,
    InvalidSetting,
    LinkError,
    NoReply,
    Refused,
)
from .guests.ports import LOOPBACK, GuestPorts, ports_from, try_port
from .guests.queue import GuestQueue
from .installation import references
from .installation.board import InstalledBoard
from .installation.check import Check
from .installation.check.modes import has_unknown_modes
from .installation.config import (
    PENDING_ADDRESSES,
    PENDING_VALUE,
    PLANNED,
    PRIORITY,
    RESTORE_OUTPUTS,
    SET_ASIDE,
    BoardConfig,
    stations_of,
)
from .installation.installation import Installation
from .installation.moving import RoleChanges, changes_for_move
from .installation.replacement import Replacement
from .line.bus import Bus, BusOptions
from .line.endpoint import Endpoint, NetworkEndpoint, SerialEndpoint
from .line.health import Timing
from .line.history import History, error_name
from .line.jobs import Exchange
from .line.link import try_link
from .line.schedule import SHORTEST_PRESS
from .listeners import ErrorTrap, Listener, Unsubscribe
from .memory import Origin, is_number
from .outputs import Alert, Conflict, UnsafeSetting
from .polling.board import ONLINE
from .polling.demand import BoardPriority
from .polling.requests import require_identity
from .protocols import Framing, Request
from .protocols.wiren_board import AskForEvents
from .roles import settings
from .roles.actions import Action, When
from .roles.actuator import Actuator
from .roles.analog_input import AnalogInput
from .roles.analog_output import AnalogOutput
from .roles.base import (
    PLAIN_CONFIGS,
    ROLE,
    ROLE_CONFIGS,
    Host,
    Role,
    RoleConfig,
    Stored,
    logic_for,
    roles_for,
)
from .roles.button import Button
from .roles.contact import Contact
from .roles.cover import Cover
from .roles.dimmer import Dimmer
from .roles.directory import (
    Directory,
    Home,
    Place,
    id_of,
    is_entity_id,
    is_outside,
    is_reference,
    place_of,
)
from .roles.fan import Fan
from .roles.gate import Gate
from .roles.gate_travel import GateFault
from .roles.gestures import MULTI_PRESS, Gesture
from .roles.light import Light
from .roles.lock_setting import LOCKS
from .roles.meter import Meter
from .roles.motor import CLOSED, OPEN, Direction
from .roles.on_board import FALLBACK, ON_BOARD, choices_on
from .roles.output import Output
from .roles.pulse import Pulse
from .roles.scaled import Scaled, ScaledConfig
from .roles.switch import Load, Switch
from .roles.table import CHANNELS, INTERLOCK, RoleTable, group_key
from .roles.things import Switchable
from .roles.unused import UnusedConfig
from .roles.valve import MotorValve, Valve
from .roles.windings import TRAVEL_TIME
from .values import text
from .values.text import fold, one_line, plain, shown
