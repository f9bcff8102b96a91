"""Relay & I/O Boards: relay and input boards on RS-485 or Ethernet."""

from contextlib import suppress

from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import ConfigEntryNotReady
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.typing import ConfigType

from .const import DOMAIN
from .coordinator import RelayIoConfigEntry, RelayIoCoordinator
from .devices import async_remove_leftovers
from .fieldbus.errors import LinkError
from .issues import Issues
from .port_watch import async_review_failed_setup, async_watch_port
from .runtime import BusRuntime
from .services import async_setup_services
from .storage import async_get_storage

CONFIG_SCHEMA = cv.config_entry_only_config_schema(DOMAIN)

PLATFORMS = [
    Platform.BINARY_SENSOR,
    Platform.BUTTON,
    Platform.COVER,
    Platform.EVENT,
    Platform.NUMBER,
    Platform.SELECT,
    Platform.SENSOR,
    Platform.SWITCH,
]


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    """Register the actions."""
    async_setup_services(hass)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: RelayIoConfigEntry) -> bool:
    """Set up a bus and its boards."""
    async_review_failed_setup(entry)
    storage = await async_get_storage(hass, entry.entry_id, entry.subentries)
    coordinator = entry.runtime_data = RelayIoCoordinator(hass, entry, storage)
    entry.async_on_unload(entry.add_update_listener(_async_entry_updated))
    try:
        await coordinator.async_start()
    except LinkError as error:
        async_watch_port(hass, entry)
        raise ConfigEntryNotReady(
            translation_domain=DOMAIN,
            translation_key=error.key,
            translation_placeholders=error.placeholders,
        ) from error
    await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)
    async_remove_leftovers(hass, entry, coordinator.runtime, coordinator.entities)
    storage.async_mark_in_use()
    return True


async def async_unload_entry(hass: HomeAssistant, entry: RelayIoConfigEntry) -> bool:
    """Take a bus down, and free its port."""
    if not await hass.config_entries.async_unload_platforms(entry, PLATFORMS):
        return False
    await entry.runtime_data.async_shutdown()
    Issues(hass, entry).async_clear_all()
    return True


async def async_remove_entry(hass: HomeAssistant, entry: RelayIoConfigEntry) -> None:
    """End the runs that only we would have ended, and delete what the bus stored."""
    issues = Issues(hass, entry)
    storage = await async_get_storage(hass, entry.entry_id, entry.subentries)
    runtime = BusRuntime(entry, storage, issues)
    banks = [board.bank for board in runtime.boards.values()]
    if any(bank.pending_offs(on_board_too=False) for bank in banks):
        with suppress(LinkError):
            await runtime.bus.open()
            hass.async_create_background_task(
                runtime.bus.run(), f"bus {entry.entry_id}"
            )
            await runtime.async_make_safe(leaving=runtime.boards)
    await runtime.async_stop()
    runtime.report_abandoned(runtime.boards)
    await storage.async_remove()
    issues.async_clear_all(for_good=True)


async def _async_entry_updated(hass: HomeAssistant, entry: RelayIoConfigEntry) -> None:
    entry.runtime_data.async_reload_if_changed()
