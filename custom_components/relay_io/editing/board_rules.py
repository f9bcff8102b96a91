"""What holds for every board that is added, by a dialog or by a wiring list."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from homeassistant.const import CONF_ADDRESS, CONF_MODEL

from ..fieldbus import (
    MODELS,
    PENDING_ADDRESSES,
    PRIORITY,
    RESTORE_OUTPUTS,
    BoardPriority,
    FieldbusError,
    InvalidCommand,
    InvalidSetting,
    Model,
    settings,
)

# What any board can have, beside the parameters of its model.
COMMON = {
    RESTORE_OUTPUTS: settings.Setting(settings.Flag(), False, sparse=True),
    PRIORITY: settings.Setting(
        settings.Choice(tuple(map(str, BoardPriority)), PRIORITY),
        BoardPriority.NORMAL.value,
        sparse=True,
    ),
}

# The title and the data of a board.
type Described = tuple[str, Mapping[str, Any]]


def default_title(data: Mapping[str, Any], others: Iterable[Described]) -> str:
    """Return the model's name, with the address if that name is taken."""
    label = MODELS[data[CONF_MODEL]].label
    taken = any(title == label for title, _ in others)
    return f"{label} {data[CONF_ADDRESS]}" if taken else label


def addresses_of(data: Mapping[str, Any]) -> list[int]:
    """Return where a board is, and where it may be after a power cycle."""
    return [data[CONF_ADDRESS], *data.get(PENDING_ADDRESSES, ())]


def address_conflict(
    model: Model, address: int, others: Sequence[Described]
) -> FieldbusError | None:
    """Return why a board cannot have this address beside the others, if so."""
    for title, data in others:
        other = MODELS[data[CONF_MODEL]]
        if other.protocol != model.protocol:
            continue
        if address == other.universal_address:
            return InvalidSetting(
                CONF_ADDRESS, "address_universal", board=title, address=address
            )
        if address == data[CONF_ADDRESS] and data.get(PENDING_ADDRESSES):
            return InvalidCommand("line_address_pending", board=title)
        if address in addresses_of(data):
            return InvalidSetting(
                CONF_ADDRESS, "address_used", board=title, address=address
            )
        if data[CONF_ADDRESS] == model.universal_address:
            return InvalidCommand(
                "address_universal_used", board=title, address=data[CONF_ADDRESS]
            )
    return None
