"""Names that stored set-ups and people's automations depend on."""

from enum import StrEnum, auto
from typing import Final

DOMAIN: Final = "relay_io"
SUBENTRY_BOARD: Final = "board"

TYPE_SERIAL: Final = "serial"
TYPE_NETWORK: Final = "network"

CONF_BAUDRATE: Final = "baudrate"
CONF_PARITY: Final = "parity"
CONF_STOPBITS: Final = "stopbits"
CONF_FRAMING: Final = "framing"

CONF_INPUT_INTERVAL: Final = "input_interval"
DEFAULT_INPUT_INTERVAL: Final = 50

CONF_CHANNELS: Final = "channels"
CONF_RESTORE_OUTPUTS: Final = "restore_outputs"
# Where a board may turn up after a change of its address.
CONF_PENDING_ADDRESSES: Final = "pending_addresses"

CONF_ROLE: Final = "role"
CONF_INVERT: Final = "invert"
CONF_MULTI_PRESS: Final = "multi_press"
CONF_LONG_PRESS: Final = "long_press"
CONF_DEBOUNCE: Final = "debounce"
CONF_PULSES_PER_UNIT: Final = "pulses_per_unit"
CONF_UNIT: Final = "unit"
CONF_CLOSE_RELAY: Final = "close_relay"
CONF_OPEN_TIME: Final = "open_time"
CONF_CLOSE_TIME: Final = "close_time"
CONF_DURATION: Final = "duration"
CONF_MAX_ON_TIME: Final = "max_on_time"
CONF_INTERLOCK: Final = "interlock"
CONF_SIGNAL: Final = "signal"
CONF_LOW: Final = "low"
CONF_HIGH: Final = "high"
CONF_PRECISION: Final = "precision"
CONF_DEADBAND: Final = "deadband"


class Role(StrEnum):
    """What a channel is for."""

    BUTTON = auto()
    CONTACT = auto()
    METER = auto()
    COVER = auto()
    PULSE = auto()
    SWITCH = auto()
    SCALED = auto()
    RANGE = auto()
    UNUSED = auto()
