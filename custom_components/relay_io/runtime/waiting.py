"""Tells a bus that is still to take over from core's `modbus`."""

from homeassistant.config_entries import SOURCE_IMPORT, ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

# Why such a bus is not set up, also if a hub comes back to its port later.
HUB_IN_THE_WAY = "hub_in_the_way"


def awaits_takeover(hass: HomeAssistant, entry: ConfigEntry) -> bool:
    """Whether a bus was made from a hub, and has not yet got that hub's entities.

    The registry itself is asked, so that a crash before it is saved loses nothing.
    """
    return (
        entry.source == SOURCE_IMPORT
        and bool(entry.subentries)
        and not er.async_entries_for_config_entry(er.async_get(hass), entry.entry_id)
    )
