"""The diagnostics download: settings, each board's health, and what went wrong."""

from typing import Any

from homeassistant.components.diagnostics import REDACTED, async_redact_data
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import CONF_DEVICE, CONF_HOST
from homeassistant.core import HomeAssistant

from .fieldbus import SERIAL_NUMBER
from .runtime.config import boards_of
from .runtime.coordinator import RelayIoConfigEntry
from .runtime.history import clock_offset, history_of
from .sharing.ports import describe_ports


async def async_get_config_entry_diagnostics(
    hass: HomeAssistant, entry: RelayIoConfigEntry
) -> dict[str, Any]:
    """Return what is needed to find a fault, without hosts or keys."""
    data = async_redact_data(dict(entry.data), {CONF_HOST})
    scheme, is_url, _ = data.get(CONF_DEVICE, "").partition("://")
    if is_url:
        data[CONF_DEVICE] = f"{scheme}://{REDACTED}"
    report: dict[str, Any] = {
        "data": data,
        "options": dict(entry.options),
        "sharing": describe_ports(hass, entry),
        "boards": [{"data": dict(subentry.data)} for subentry in boards_of(entry)],
    }
    if entry.state is ConfigEntryState.LOADED:
        coordinator = entry.runtime_data
        timing = coordinator.data and coordinator.data._asdict()
        report["link"] = coordinator.bus.describe() | {"timing": timing}
        report["guests"] = coordinator.guests.describe()
        for subentry, stored in zip(boards_of(entry), report["boards"], strict=True):
            if board := coordinator.boards.get(subentry.subentry_id):
                stored.update(async_redact_data(board.describe(), {SERIAL_NUMBER}))
    history, offset = history_of(hass, entry), clock_offset(hass)
    report["history"] = history.describe(offset)
    report["frames"] = [frame.describe(offset) for frame in history.frames.latest]
    return report
