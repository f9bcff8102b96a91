"""Sets a bus up as soon as its port is there. Core's own retries take minutes."""

import asyncio

from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import HomeAssistant, callback
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..fieldbus import PLANNED, ErrorTrap, LinkError, try_link
from .config import boards_of, endpoint_of
from .coordinator import RelayIoConfigEntry
from .edit_lock import async_between_edits
from .issues import LINK_GONE_AFTER, Issues
from .waiting import HUB_IN_THE_WAY

_WATCHED: HassKey[set[str]] = HassKey(f"{DOMAIN}_watched_ports")
_INTERVAL = 3.0


@callback
def async_watch_port(hass: HomeAssistant, entry: RelayIoConfigEntry) -> None:
    """Try the port of an entry that could not be set up, for as long as it waits."""
    watched = hass.data.setdefault(_WATCHED, set())
    if entry.entry_id not in watched:
        watched.add(entry.entry_id)
        task = hass.async_create_background_task(
            _watch(hass, entry), f"port {entry.entry_id}"
        )
        task.add_done_callback(lambda _: watched.discard(entry.entry_id))


@callback
def async_inspect_failed_setup(entry: RelayIoConfigEntry) -> None:
    """Report the relays that wait, if the entry's last set-up found no link."""
    if entry.state is not ConfigEntryState.LOADED and hasattr(entry, "runtime_data"):
        entry.runtime_data.async_inspect_without_link()


async def _watch(hass: HomeAssistant, entry: RelayIoConfigEntry) -> None:
    issues, began = Issues(hass, entry), hass.loop.time()
    trap = ErrorTrap(f"the watch for the port of {entry.title}")
    while True:
        await asyncio.sleep(_INTERVAL)
        # The lock keeps us from taking the port from under a retry.
        async with async_between_edits(hass, entry):
            with trap:
                async_inspect_failed_setup(entry)
            is_taken = entry.error_reason_translation_key == HUB_IN_THE_WAY
            if is_taken or entry.state is not ConfigEntryState.SETUP_RETRY:
                issues.async_link_back()
                return
            with trap:
                endpoint = endpoint_of(entry.data)
                try:
                    await try_link(endpoint)
                except LinkError as error:
                    if _is_only_planned(entry):
                        issues.async_link_back()
                    elif hass.loop.time() - began >= LINK_GONE_AFTER:
                        issues.async_link_gone(error, remote=endpoint.remote)
                else:
                    _async_retry_now(hass, entry)


def _is_only_planned(entry: RelayIoConfigEntry) -> bool:
    """Whether none of its boards has been there yet, so that its port need not be."""
    return {bool(board.data.get(PLANNED)) for board in boards_of(entry)} == {True}


@callback
def _async_retry_now(hass: HomeAssistant, entry: RelayIoConfigEntry) -> None:
    # While we tried the port, it may have been unloaded, or have begun its own retry.
    if entry.state is ConfigEntryState.SETUP_RETRY:
        hass.config_entries.async_schedule_reload(entry.entry_id)
