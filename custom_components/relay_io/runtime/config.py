"""Reads what an entry and its subentries store."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.const import (
    CONF_ADDRESS,
    CONF_DEVICE,
    CONF_HOST,
    CONF_PORT,
    CONF_TIMEOUT,
    CONF_TYPE,
)
from homeassistant.core import HomeAssistant, callback

from ..const import (
    CONF_BAUDRATE,
    CONF_BYTESIZE,
    CONF_FRAMING,
    CONF_GAP,
    CONF_INPUT_INTERVAL,
    CONF_PARITY,
    CONF_SHARE_PORT,
    CONF_SHARE_WRITES,
    CONF_STOPBITS,
    DEFAULT_INPUT_INTERVAL,
    DOMAIN,
    SUBENTRY_BOARD,
    TYPE_SERIAL,
)
from ..fieldbus import (
    PENDING_ADDRESSES,
    PENDING_VALUE,
    BoardConfig,
    BusOptions,
    Endpoint,
    Framing,
    InvalidSetting,
    NetworkEndpoint,
    SerialEndpoint,
    is_number,
    one_line,
    references,
)

HIGHEST_SHARE_PORT = 0xFFFE


class StoredBoards(NamedTuple):
    """An entry's boards by subentry id: those that can be read, and the others."""

    configs: dict[str, BoardConfig]
    damaged: dict[str, InvalidSetting]


def endpoint_of(data: Mapping[str, Any]) -> Endpoint:
    """Return the endpoint that an entry's data describes."""
    line: dict[str, Any] = {
        "framing": Framing(data[CONF_FRAMING]),
        "baudrate": data.get(CONF_BAUDRATE),
        "parity": data.get(CONF_PARITY, "N"),
        "stopbits": data.get(CONF_STOPBITS, 1),
        "bytesize": data.get(CONF_BYTESIZE, 8),
    }
    if data[CONF_TYPE] == TYPE_SERIAL:
        return SerialEndpoint(device=data[CONF_DEVICE], **line)
    return NetworkEndpoint(host=data[CONF_HOST], port=data[CONF_PORT], **line)


def with_line_settings(data: Mapping[str, Any], endpoint: Endpoint) -> dict[str, Any]:
    """Return an entry's data with an endpoint's framing and line settings."""
    settings = {
        CONF_FRAMING: endpoint.framing.value,
        CONF_BAUDRATE: endpoint.baudrate,
        CONF_PARITY: endpoint.parity,
        CONF_STOPBITS: endpoint.stopbits,
        CONF_BYTESIZE: endpoint.bytesize,
    }
    before = endpoint_of(data)
    return dict(data) | {
        key: value for key, value in settings.items() if getattr(before, key) != value
    }


def options_of(entry: ConfigEntry) -> BusOptions:
    """Return an entry's options."""
    return BusOptions(
        input_interval=entry.options.get(CONF_INPUT_INTERVAL, DEFAULT_INPUT_INTERVAL)
        / 1000,
        least_timeout=entry.options.get(CONF_TIMEOUT, 0) / 1000,
        gap=entry.options.get(CONF_GAP, 0) / 1000,
        polling=not entry.pref_disable_polling,
        guest_writes=entry.options.get(CONF_SHARE_WRITES) is True,
    )


def share_port_of(entry: ConfigEntry) -> int:
    """Return the first of the two ports on which a bus is shared, or 0."""
    port = entry.options.get(CONF_SHARE_PORT)
    return int(port) if is_number(port) and 0 < port <= HIGHEST_SHARE_PORT else 0


def boards_of(entry: ConfigEntry) -> list[ConfigSubentry]:
    """Return an entry's boards."""
    return entry.get_subentries_of_type(SUBENTRY_BOARD)


@callback
def async_store_flag(
    hass: HomeAssistant, entry: ConfigEntry, board_id: str, key: str, is_set: bool
) -> None:
    """Set or drop a board's key that is stored only while it holds."""
    if board := entry.subentries.get(board_id):
        data = {k: v for k, v in board.data.items() if k != key}
        data |= {key: True} if is_set else {}
        hass.config_entries.async_update_subentry(entry, board, data=data)


def with_address(
    data: Mapping[str, Any],
    address: int,
    pending: Sequence[int] = (),
    value: int | None = None,
) -> dict[str, Any]:
    """Return a board's data with this address, and any change of it that waits."""
    new = {k: v for k, v in data.items() if k not in (PENDING_ADDRESSES, PENDING_VALUE)}
    if pending:
        new[PENDING_ADDRESSES] = pending
    if pending and value is not None:
        new[PENDING_VALUE] = value
    return new | {CONF_ADDRESS: address}


def read_board(entry: ConfigEntry, board: ConfigSubentry) -> BoardConfig:
    """Return a stored board, or raise InvalidSetting."""
    framing = Framing(entry.data[CONF_FRAMING])
    return BoardConfig.read(one_line(board.title), board.data, framing)


def read_boards(entry: ConfigEntry) -> StoredBoards:
    """Return all of an entry's boards. One that is damaged spoils no other."""
    stored = StoredBoards({}, {})
    for board in boards_of(entry):
        try:
            stored.configs[board.subentry_id] = read_board(entry, board)
        except InvalidSetting as error:
            stored.damaged[board.subentry_id] = error
    return stored._replace(configs=references.with_lent_channels(stored.configs))


def read_all_boards(hass: HomeAssistant) -> dict[str, BoardConfig]:
    """Return the sound boards of every bus."""
    return {
        board_id: config
        for entry in hass.config_entries.async_entries(DOMAIN)
        for board_id, config in read_boards(entry).configs.items()
    }


def sound_boards(entry: ConfigEntry) -> list[ConfigSubentry]:
    """Return an entry's boards, but for those that cannot be read."""
    return [entry.subentries[board_id] for board_id in read_boards(entry).configs]
