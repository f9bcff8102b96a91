"""Clears up after a bus that is deleted."""

from contextlib import suppress

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant

from ..fieldbus import Installation, LinkError
from .config import endpoint_of, options_of, read_boards
from .history import forget_history
from .issues import Issues
from .storage import async_get_storage

_FIRST_READS_TIMEOUT = 2.0


async def async_remove_bus(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """End what only we would have ended, and delete what the bus stored.

    The unload before this could not know that the bus would not come back.
    """
    issues = Issues(hass, entry)
    storage = await async_get_storage(hass, entry.entry_id, entry.subentries)
    installation = Installation(
        endpoint_of(entry.data), options_of(entry), storage.memory_of
    )
    installation.alerts.subscribe(issues.async_alert)
    installation.configure(read_boards(entry).configs)
    boards, bus = installation.boards.values(), installation.bus
    if any(b.bank.left_on() or b.bank.settings.watchdog.is_changed for b in boards):
        with suppress(LinkError):
            await bus.open()
            hass.async_create_background_task(bus.run(), f"bus {entry.entry_id}")
            await installation.wait_for_first_reads(_FIRST_READS_TIMEOUT)
    await installation.stop({})
    await storage.async_remove()
    forget_history(hass, entry)
    issues.async_clear_all(for_good=True)
