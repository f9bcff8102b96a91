"""Relay & I/O Boards: relay and input boards on RS-485 or Ethernet."""

from homeassistant.core import HomeAssistant
from homeassistant.exceptions import ConfigEntryNotReady
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.typing import ConfigType

from .const import DOMAIN, PLATFORMS
from .fieldbus import LinkError
from .panel import async_setup_panel
from .runtime.coordinator import RelayIoConfigEntry, RelayIoCoordinator
from .runtime.edit_lock import edit_lock
from .runtime.issues import Issues
from .runtime.port_watch import async_inspect_failed_setup, async_watch_port
from .runtime.removal import async_remove_bus
from .runtime.renaming import async_follow_renamings
from .runtime.storage import async_get_storage
from .services import async_setup_services
from .sharing.ports import async_setup_sharing
from .takeover.giving_back import async_give_back
from .takeover.handover import async_take_over

CONFIG_SCHEMA = cv.config_entry_only_config_schema(DOMAIN)


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    """Open the ports of the buses that are shared. Register actions and the panel."""
    await async_setup_sharing(hass, config)
    async_setup_services(hass)
    async_setup_panel(hass)
    async_follow_renamings(hass)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: RelayIoConfigEntry) -> bool:
    """Set up a bus and its boards."""
    async with edit_lock(hass, entry):
        async_inspect_failed_setup(entry)
        await async_take_over(hass, entry)
        storage = await async_get_storage(hass, entry.entry_id, entry.subentries)
        coordinator = entry.runtime_data = RelayIoCoordinator(hass, entry, storage)
        entry.async_on_unload(entry.add_update_listener(_async_entry_updated))
        try:
            await coordinator.async_start()
        except LinkError as error:
            # Home Assistant would do so too, but only once we have let go of the lock.
            await coordinator.async_shutdown()
            async_watch_port(hass, entry)
            raise ConfigEntryNotReady(
                translation_domain=DOMAIN,
                translation_key=error.key,
                translation_placeholders=error.placeholders,
            ) from error
        await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)
        coordinator.async_finish_setup()
    return True


async def async_unload_entry(hass: HomeAssistant, entry: RelayIoConfigEntry) -> bool:
    """Take a bus down, and free its port."""
    async with edit_lock(hass, entry):
        if not await hass.config_entries.async_unload_platforms(entry, PLATFORMS):
            return False
        await entry.runtime_data.async_shutdown()
        Issues(hass, entry).async_clear_all()
    return True


async def async_remove_entry(hass: HomeAssistant, entry: RelayIoConfigEntry) -> None:
    """Leave nothing of a bus that is deleted."""
    async with edit_lock(hass, entry):
        await async_remove_bus(hass, entry)
        await async_give_back(hass, entry)


async def _async_entry_updated(hass: HomeAssistant, entry: RelayIoConfigEntry) -> None:
    await entry.runtime_data.async_apply_edits()
