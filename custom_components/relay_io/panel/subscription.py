"""What the page's subscriptions share: they outlive edits and reloads of a bus."""

from abc import ABC, abstractmethod
import asyncio
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from homeassistant.config_entries import (
    SIGNAL_CONFIG_ENTRY_CHANGED,
    ConfigEntry,
    ConfigEntryChange,
    ConfigEntryState,
)
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect

from ..const import DOMAIN
from ..fieldbus import InstalledBoard
from ..runtime.coordinator import RelayIoConfigEntry
from ..runtime.edit_lock import async_wait_for_edits, is_changing

type Send = Callable[[dict[str, Any]], None]

# One edit brings many events.
_RENEWAL_DELAY = 0.1


def running_boards(entry: RelayIoConfigEntry) -> list[InstalledBoard]:
    """Return a bus's boards, or none while it is not loaded."""
    is_loaded = entry.state is ConfigEntryState.LOADED
    return list(entry.runtime_data.boards.values()) if is_loaded else []


class Subscription(ABC):
    """Subscribes anew whenever boards may have been replaced."""

    def __init__(self, hass: HomeAssistant, send: Send) -> None:
        self._hass = hass
        self._send = send
        self._lasting = ExitStack()
        self._renewed = ExitStack()
        self._renewal: asyncio.Task[None] | None = None

    @callback
    def async_start(self) -> None:
        """Begin."""
        self._lasting.callback(
            async_dispatcher_connect(
                self._hass, SIGNAL_CONFIG_ENTRY_CHANGED, self._async_entry_changed
            )
        )
        self._follow(self._renewed)

    @callback
    def async_close(self) -> None:
        """End it, and leave nothing behind."""
        if self._renewal is not None:
            self._renewal.cancel()
        self._lasting.close()
        self._renewed.close()

    @abstractmethod
    def _follow(self, subscriptions: ExitStack) -> None:
        """Subscribe to the boards as they are now."""

    @callback
    def _async_entry_changed(self, _: ConfigEntryChange, entry: ConfigEntry) -> None:
        if entry.domain == DOMAIN:
            self._async_renew_soon()

    @callback
    def _async_renew_soon(self, *_: object) -> None:
        if self._renewal is None:
            self._renewal = self._hass.async_create_background_task(
                self._async_renew(), f"{DOMAIN} panel"
            )

    async def _async_renew(self) -> None:
        await asyncio.sleep(_RENEWAL_DELAY)
        hass, entries = self._hass, self._hass.config_entries.async_loaded_entries
        while busy := [each for each in entries(DOMAIN) if is_changing(hass, each)]:
            await async_wait_for_edits(hass, busy[0])
            await asyncio.sleep(0)
        # The new ones come first, so that no read changes its pace in between.
        self._renewal, old, self._renewed = None, self._renewed, ExitStack()
        self._follow(self._renewed)
        old.close()
