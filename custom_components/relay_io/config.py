"""Reads what an entry and its subentries store."""

from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.const import (
    CONF_DEVICE,
    CONF_HOST,
    CONF_MODEL,
    CONF_PORT,
    CONF_TIMEOUT,
    CONF_TYPE,
)

from .const import (
    CONF_BAUDRATE,
    CONF_CHANNELS,
    CONF_CLOSE_RELAY,
    CONF_FRAMING,
    CONF_INPUT_INTERVAL,
    CONF_PARITY,
    CONF_ROLE,
    CONF_STOPBITS,
    DEFAULT_INPUT_INTERVAL,
    SUBENTRY_BOARD,
    TYPE_SERIAL,
    Role,
)
from .fieldbus.boards.driver import Driver, Kind
from .fieldbus.boards.models import MODELS
from .fieldbus.bus import BusOptions
from .fieldbus.endpoint import Endpoint, NetworkEndpoint, SerialEndpoint
from .fieldbus.protocols import Framing

type RoleConfig = Mapping[str, Any]


def endpoint_of(data: Mapping[str, Any]) -> Endpoint:
    """Return the endpoint that an entry's data describes."""
    line: dict[str, Any] = {
        "framing": Framing(data[CONF_FRAMING]),
        "baudrate": data.get(CONF_BAUDRATE),
        "parity": data.get(CONF_PARITY, "N"),
        "stopbits": data.get(CONF_STOPBITS, 1),
    }
    if data[CONF_TYPE] == TYPE_SERIAL:
        return SerialEndpoint(device=data[CONF_DEVICE], **line)
    return NetworkEndpoint(host=data[CONF_HOST], port=data[CONF_PORT], **line)


def line_data(endpoint: Endpoint) -> dict[str, Any]:
    """Return an endpoint's line settings as an entry stores them."""
    return {
        CONF_BAUDRATE: endpoint.baudrate,
        CONF_PARITY: endpoint.parity,
        CONF_STOPBITS: endpoint.stopbits,
    }


def options_of(entry: ConfigEntry) -> BusOptions:
    """Return an entry's options."""
    return BusOptions(
        input_interval=entry.options.get(CONF_INPUT_INTERVAL, DEFAULT_INPUT_INTERVAL)
        / 1000,
        least_timeout=entry.options.get(CONF_TIMEOUT, 0) / 1000,
        polling=not entry.pref_disable_polling,
    )


def boards_of(entry: ConfigEntry) -> list[ConfigSubentry]:
    """Return an entry's boards."""
    return entry.get_subentries_of_type(SUBENTRY_BOARD)


def driver_of(entry: ConfigEntry, board: Mapping[str, Any]) -> Driver:
    """Return a new driver for a board's data."""
    return MODELS[board[CONF_MODEL]].build(Framing(entry.data[CONF_FRAMING]), board)


def roles_of(board: Mapping[str, Any]) -> Mapping[str, RoleConfig]:
    """Return a board's roles by channel key."""
    roles: Mapping[str, RoleConfig] = board.get(CONF_CHANNELS, {})
    return roles


def close_relays(roles: Mapping[str, RoleConfig]) -> dict[str, str]:
    """Return the key of each cover by the key of its second relay."""
    return {
        Kind.RELAY.key(role[CONF_CLOSE_RELAY]): key
        for key, role in roles.items()
        if role[CONF_ROLE] == Role.COVER
    }


def group_key(name: str) -> str:
    """Return what two spellings of one interlock group have in common."""
    return " ".join(name.split()).casefold()
