"""Has the edits of a bus, its set-up and its unload take turns.

Each of them holds the bus's lock. A reload lets go of it between its unload and its
set-up, so whoever needs the bus as it will stay also waits for the entry's state.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from weakref import WeakValueDictionary

from homeassistant.config_entries import (
    SIGNAL_CONFIG_ENTRY_CHANGED,
    ConfigEntry,
    ConfigEntryState,
)
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN

# A lock lasts for as long as anybody holds it or waits for it.
_LOCKS: HassKey[WeakValueDictionary[str, asyncio.Lock]] = HassKey(f"{DOMAIN}_locks")
_RELOADING = (ConfigEntryState.UNLOAD_IN_PROGRESS, ConfigEntryState.SETUP_IN_PROGRESS)


def edit_lock(hass: HomeAssistant, entry: ConfigEntry) -> asyncio.Lock:
    """Return a bus's lock, which is the same through a reload."""
    locks = hass.data.setdefault(_LOCKS, WeakValueDictionary())
    return locks.setdefault(entry.entry_id, asyncio.Lock())


def is_changing(hass: HomeAssistant, entry: ConfigEntry) -> bool:
    """Whether an edit or a reload of a bus is under way."""
    return entry.state in _RELOADING or edit_lock(hass, entry).locked()


@asynccontextmanager
async def async_between_edits(
    hass: HomeAssistant, entry: ConfigEntry
) -> AsyncIterator[None]:
    """Wait for the edits that are stored so far and any reload, and hold off others."""
    while True:
        await _async_wait_for_reload(hass, entry)
        async with edit_lock(hass, entry):
            # One of the edits that we have waited for may have begun a reload.
            if entry.state not in _RELOADING:
                yield
                return


async def async_wait_for_edits(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Return once the edits that are stored so far, and any reload, are through."""
    async with async_between_edits(hass, entry):
        pass


async def _async_wait_for_reload(hass: HomeAssistant, entry: ConfigEntry) -> None:
    changed = asyncio.Event()
    # The entry's own listeners are not promised to hear the end of an unload.
    disconnect = async_dispatcher_connect(
        hass, SIGNAL_CONFIG_ENTRY_CHANGED, callback(lambda *_: changed.set())
    )
    try:
        while entry.state in _RELOADING:
            changed.clear()
            await changed.wait()
            # Let a second reload begin, if one has waited for this one.
            await asyncio.sleep(0)
    finally:
        disconnect()
