"""One coordinator for each bus."""

import asyncio
import logging
from typing import Any, override

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.const import CONF_ADDRESS, EVENT_HOMEASSISTANT_STOP
from homeassistant.core import Event, HassJob, HomeAssistant, callback
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator

from .config import boards_of, driver_of, endpoint_of
from .const import CONF_PENDING_ADDRESSES
from .devices import async_register_devices
from .fieldbus import commissioning
from .fieldbus.boards.driver import Driver
from .fieldbus.health import Timing
from .fieldbus.outputs import Alert
from .issues import Issues
from .runtime import BusRuntime
from .storage import BusStorage

_LOGGER = logging.getLogger(__name__)

type RelayIoConfigEntry = ConfigEntry[RelayIoCoordinator]

_REVIEW_INTERVAL = 10.0
_FIRST_READS_PATIENCE = 1.0


class RelayIoCoordinator(DataUpdateCoordinator[Timing | None]):
    """Runs a bus for Home Assistant. Its data is the line's timing.

    It has no update interval, which cannot be shorter than a second. The bus keeps
    its own time, and each entity hears of its own channel alone.
    """

    config_entry: RelayIoConfigEntry

    def __init__(
        self, hass: HomeAssistant, entry: RelayIoConfigEntry, storage: BusStorage
    ) -> None:
        self._issues = Issues(hass, entry)
        self.runtime = BusRuntime(entry, storage, self._issues)
        super().__init__(hass, _LOGGER, config_entry=entry, name=entry.title)
        self.bus = self.runtime.bus
        self.boards = self.runtime.boards
        # The platform and unique id of every entity that the boards should have.
        self.entities: set[tuple[str, str]] = set()
        self.scanning: asyncio.Task[None] | None = None
        self._built_from = _settings(entry)
        self._link_label = self.bus.link.endpoint.label
        self._reload_planned = False
        # By board: the addresses that we have told it to take.
        self._moving_to: dict[str, set[int]] = {}
        self._note_pending_addresses()
        self._review = self.runtime.tasks.chore(self._async_review)

    async def async_start(self) -> None:
        """Open the link or raise a LinkError, and begin to read."""
        entry, hass = self.config_entry, self.hass
        await self.bus.open()
        self._issues.async_link_back()
        for board in self.boards.values():
            self._issues.async_alert(board, Alert.OFF_UNCONFIRMED, ())
        async_register_devices(hass, entry, self.runtime)
        entry.async_create_background_task(
            hass, self.bus.run(), f"bus {entry.entry_id}"
        )
        entry.async_on_unload(hass.async_add_shutdown_job(HassJob(self._async_leave)))
        entry.async_on_unload(
            hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, self._async_halt)
        )
        self._review.after(_REVIEW_INTERVAL)
        await self.runtime.async_wait_for_first_reads(_FIRST_READS_PATIENCE)

    @callback
    def async_review_without_link(self) -> None:
        """Report the "offs" that wait for a link which could not be opened."""
        entry = self.config_entry
        for board_id, board in tuple(self.boards.items()):
            if entry.disabled_by or board_id not in entry.subentries:
                self.runtime.report_abandoned([board_id])
                self._issues.async_alert(board, Alert.OFF_UNCONFIRMED, ())
                del self.boards[board_id]
            elif relays := board.bank.due_offs():
                self._issues.async_alert(board, Alert.OFF_UNCONFIRMED, relays)

    @callback
    def async_reload_if_changed(self) -> None:
        """Reload once, however many changes come together."""
        self._note_pending_addresses()
        if (
            not self._reload_planned
            and _settings(self.config_entry) != self._built_from
        ):
            self._reload_planned = True
            self.hass.config_entries.async_schedule_reload(self.config_entry.entry_id)

    @override
    async def async_shutdown(self) -> None:
        """Stop the bus. A timed run outlives a reload, but not its board."""
        await super().async_shutdown()
        entry = self.config_entry
        if self.runtime.tasks.closed:
            return
        removed = self.boards.keys() - entry.subentries.keys()
        leaving = set(self.boards) if entry.disabled_by else removed
        rewired = set()
        is_new_line = endpoint_of(entry.data).label != self._link_label
        for board_id in self.boards.keys() - removed:
            board = self.boards[board_id]
            driver = driver_of(entry, entry.subentries[board_id].data)
            if driver.spec.address in self._moving_to.get(board_id, ()):
                board.bank.follow_board(driver)
            elif is_new_line or _wiring(driver) != _wiring(board.driver):
                rewired.add(board_id)
        await self.runtime.async_make_safe(leaving=leaving, rewired=rewired)
        await self.runtime.async_stop()
        self.runtime.report_abandoned(leaving)

    @override
    async def _async_update_data(self) -> Timing | None:
        return self.bus.lap()

    def _note_pending_addresses(self) -> None:
        for subentry in boards_of(self.config_entry):
            self._moving_to.setdefault(subentry.subentry_id, set()).update(
                subentry.data.get(CONF_PENDING_ADDRESSES, ())
            )

    async def _async_leave(self) -> None:
        """Leave the link open, for the user's own automations at shutdown."""
        await self.runtime.async_make_safe(leaving=self.boards)

    async def _async_halt(self, event: Event) -> None:
        await self.runtime.async_stop()

    async def _async_review(self) -> None:
        self._review.after(_REVIEW_INTERVAL)
        # Not async_set_updated_data, which would log a line each time.
        self.data = await self._async_update_data()
        self.async_update_listeners()
        self._issues.async_review(self.runtime)
        self.runtime.storage.async_keep_recent()
        for subentry in boards_of(self.config_entry):
            if CONF_PENDING_ADDRESSES in subentry.data:
                await self._async_look_for_moved_board(subentry)

    async def _async_look_for_moved_board(self, subentry: ConfigSubentry) -> None:
        """Follow a board that took its new address only at a power cycle."""
        entry, board = self.config_entry, self.boards.get(subentry.subentry_id)
        if board is None or (
            board.board.health.online
            and board.driver.spec.address != board.model.universal_address
        ):
            return
        for address in subentry.data[CONF_PENDING_ADDRESSES]:
            driver = driver_of(entry, {**subentry.data, CONF_ADDRESS: address})
            if await commissioning.is_at(self.bus, driver, tries=1):
                if subentry.subentry_id in entry.subentries:
                    data = _without_pending(subentry) | {CONF_ADDRESS: address}
                    self.hass.config_entries.async_update_subentry(
                        entry, subentry, data=data
                    )
                return


def _wiring(driver: Driver) -> object:
    """Return all that decides which contacts a board's relays are."""
    return (type(driver), driver.relay_location, driver.spec.relays)


def _without_pending(subentry: ConfigSubentry) -> dict[str, Any]:
    return {
        key: value
        for key, value in subentry.data.items()
        if key != CONF_PENDING_ADDRESSES
    }


def _settings(entry: ConfigEntry) -> object:
    """Return all that a running bus was built from."""
    boards = {
        subentry.subentry_id: (subentry.title, _without_pending(subentry))
        for subentry in boards_of(entry)
    }
    return (entry.title, dict(entry.data), dict(entry.options), boards)
