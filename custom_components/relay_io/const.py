"""Names that stored set-ups and people's automations depend on."""

from typing import Final

from homeassistant.const import Platform

DOMAIN: Final = "relay_io"
NAME: Final = "Relay & I/O Boards"
SUBENTRY_BOARD: Final = "board"
# Opens a board's dialog at one of its steps.
FIRST_STEP: Final = "step"
PANEL_PATH: Final = "relay-io"

PLATFORMS: Final = [
    Platform.BINARY_SENSOR,
    Platform.BUTTON,
    Platform.COVER,
    Platform.EVENT,
    Platform.FAN,
    Platform.LIGHT,
    Platform.NUMBER,
    Platform.SELECT,
    Platform.SENSOR,
    Platform.SWITCH,
    Platform.VALVE,
]

# The first stands for the cause of what has its context.
EVENT_CAUSE: Final = f"{DOMAIN}_cause"
EVENT_PULSE: Final = f"{DOMAIN}_pulse"

TYPE_SERIAL: Final = "serial"
TYPE_NETWORK: Final = "network"

CONF_BAUDRATE: Final = "baudrate"
CONF_PARITY: Final = "parity"
CONF_STOPBITS: Final = "stopbits"
CONF_BYTESIZE: Final = "bytesize"
CONF_FRAMING: Final = "framing"

CONF_INPUT_INTERVAL: Final = "input_interval"
DEFAULT_INPUT_INTERVAL: Final = 50
CONF_GAP: Final = "gap"
CONF_SHARE_PORT: Final = "share_port"
CONF_SHARE_WRITES: Final = "share_writes"


def unique_id(board_id: str, key: str) -> str:
    """Return what the registries know an entity or a device of a board by."""
    return f"{board_id}_{key}"


def rows_path(board_id: str) -> str:
    """Return where the panel shows a board's rows."""
    return f"/{PANEL_PATH}?board={board_id}"
