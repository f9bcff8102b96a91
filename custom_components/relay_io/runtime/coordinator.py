"""Runs one bus for Home Assistant, and keeps it in step with its entry."""

import asyncio
from collections.abc import Mapping
import logging
from typing import override

from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import Event, HassJob, HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN, unique_id
from ..entities.devices import disabled_devices
from ..entities.home import HassHome
from ..entities.manager import EntityManager
from ..fieldbus import (
    PLANNED,
    Alert,
    Directory,
    ErrorTrap,
    Host,
    Installation,
    InstalledBoard,
    Place,
    Timing,
    stations_of,
)
from .config import (
    async_store_flag,
    boards_of,
    endpoint_of,
    options_of,
    read_boards,
    with_address,
)
from .edit_lock import edit_lock
from .history import history_of
from .inspection import Inspection
from .issues import Issues
from .storage import BusStorage

_LOGGER = logging.getLogger(__name__)

type RelayIoConfigEntry = ConfigEntry[RelayIoCoordinator]

_DIRECTORY: HassKey[Directory[Host]] = HassKey(f"{DOMAIN}_directory")
_INSPECTION_INTERVAL = 10.0
_FIRST_READS_TIMEOUT = 1.0


@callback
def _disables_or_enables(data: dr.EventDeviceRegistryUpdatedData) -> bool:
    return data["action"] == "update" and "disabled_by" in data["changes"]


class RelayIoCoordinator(DataUpdateCoordinator[Timing | None]):
    """One for each bus. Its data is the line's timing.

    It has no update interval, which cannot be shorter than a second. The bus keeps
    its own time, and each entity hears of its own channel alone.
    """

    config_entry: RelayIoConfigEntry

    def __init__(
        self, hass: HomeAssistant, entry: RelayIoConfigEntry, storage: BusStorage
    ) -> None:
        super().__init__(hass, _LOGGER, config_entry=entry, name=entry.title)
        self._storage = storage
        self._endpoint = endpoint_of(entry.data)
        self._installation = Installation(
            self._endpoint,
            options_of(entry),
            storage.memory_of,
            storage.link,
            hass.data.setdefault(_DIRECTORY, Directory(HassHome(hass))),
            stored_stations=lambda: (
                station for b in boards_of(entry) for station in stations_of(b.data)
            ),
            history=history_of(hass, entry),
        )
        self.bus = self._installation.bus
        self.boards = self._installation.boards
        self.guests = self._installation.guests
        self.entities = EntityManager(hass, entry, self.boards)
        # The roles that have moved in the edit that is stored, and not yet applied.
        self.moved_roles: dict[Place, Place] = {}
        self.scanning: asyncio.Task[None] | None = None
        self._issues = Issues(hass, entry)
        self._inspection = Inspection(hass, entry, self._installation)
        self._installation.alerts.subscribe(self._issues.async_alert)
        self._installation.conflicts.subscribe(self._issues.async_conflict)
        self._installation.moves.subscribe(self._async_follow_move)
        self._installation.fits.subscribe(self._async_drop_plans)
        self._stored = read_boards(entry)
        self._installation.configure(self._stored.configs)
        self._async_follow_disabling()
        self._applied: object = None

    async def async_start(self) -> None:
        """Open the link or raise a LinkError, and begin to read."""
        entry, hass = self.config_entry, self.hass
        await self.bus.open()
        self._issues.async_link_back()
        for board in self.boards.values():
            self._issues.async_alert(board, Alert.OFF_UNCONFIRMED, ())
        entry.async_create_background_task(
            hass, self.bus.run(), f"bus {entry.entry_id}"
        )
        entry.async_on_unload(hass.async_add_shutdown_job(HassJob(self._async_leave)))
        entry.async_on_unload(
            hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, self._async_halt)
        )
        entry.async_on_unload(
            hass.bus.async_listen(
                dr.EVENT_DEVICE_REGISTRY_UPDATED,
                self._async_follow_disabling,
                _disables_or_enables,
            )
        )
        entry.async_create_background_task(
            hass, self._async_inspect_for_ever(), f"inspection {entry.entry_id}"
        )
        await self._installation.wait_for_first_reads(_FIRST_READS_TIMEOUT)
        self.entities.async_register_devices()

    @callback
    def async_finish_setup(self) -> None:
        """Clear away what earlier set-ups left, now that every platform is there."""
        self.entities.async_remove_leftovers()
        self._storage.async_mark_in_use(self.boards)
        self._inspection.async_inspect_edit(self._stored.damaged)

    @callback
    def async_inspect_without_link(self) -> None:
        """Report the "offs" that wait for a link which could not be opened."""
        entry = self.config_entry
        for board in tuple(self.boards.values()):
            if entry.disabled_by or board.id not in entry.subentries:
                self.boards.pop(board.id).report_abandoned()
                self._issues.async_alert(board, Alert.OFF_UNCONFIRMED, ())
            elif not board.identity.is_planned and (relays := board.bank.due_offs()):
                self._issues.async_alert(board, Alert.OFF_UNCONFIRMED, relays)

    async def async_apply_edits(self) -> None:
        """Replace what has changed in the entry. Only another link takes a reload."""
        entry = self.config_entry
        async with edit_lock(self.hass, entry):
            if self._installation.is_stopped:
                return
            if endpoint_of(entry.data) != self._endpoint:
                if entry.state is ConfigEntryState.LOADED:
                    self.hass.config_entries.async_schedule_reload(entry.entry_id)
                return
            boards = [(s.subentry_id, s.title, s.data) for s in boards_of(entry)]
            edit = (entry.title, entry.options, entry.pref_disable_polling, boards)
            if edit == self._applied and not self.moved_roles:
                # An edit of several boards is announced once for each.
                return
            self._applied, moved_roles, self.moved_roles = edit, self.moved_roles, {}
            before, self._stored = dict(self.boards), read_boards(entry)
            self.bus.set_options(options_of(entry))
            began = self.hass.loop.time()
            await self._installation.apply(self._stored.configs, moved_roles)
            self._storage.async_keep_only(entry.subentries)
            self._storage.async_mark_in_use(self.boards)
            self._async_follow_disabling(moved_roles=moved_roles)
            for board in before.values():
                if self.boards.get(board.id) is not board:
                    self._issues.async_alert(board, Alert.OFF_UNCONFIRMED, ())
            # The entities of a board that was replaced keep their states meanwhile.
            await self._installation.wait_for_first_reads(_FIRST_READS_TIMEOUT)
            await self.entities.async_follow_edit(moved_roles)
            self._async_follow_disabling()
            self._inspection.async_inspect_edit(self._stored.damaged)
            await self._installation.wait_for_stops(began)
            # A dialog may have stored the key again, from an older copy.
            self._async_drop_plans()

    @override
    async def async_shutdown(self) -> None:
        """Stop the bus. A timed run outlives a reload, but not its board."""
        await super().async_shutdown()
        await self._async_stop()

    @override
    async def _async_update_data(self) -> Timing | None:
        for board in self.boards.values():
            board.longest_cycle = board.lap()
        return self.bus.lap()

    async def _async_leave(self) -> None:
        """Leave the link open, for the user's own automations at shutdown."""
        await self._installation.make_safe()

    async def _async_halt(self, event: Event) -> None:
        await self._async_stop()
        await self._storage.async_wait_for_writes()

    async def _async_stop(self) -> None:
        entry = self.config_entry
        if self._installation.is_stopped:
            return
        await self._installation.stop(
            {} if entry.disabled_by else read_boards(entry).configs,
            moves=endpoint_of(entry.data).identity != self._endpoint.identity,
        )
        self._async_keep_quirks()
        self._storage.async_close()

    @callback
    def _async_keep_quirks(self) -> None:
        self._installation.note_quirks()
        self._storage.async_set_link(self._installation.learned_of_link)

    async def _async_inspect_for_ever(self) -> None:
        trap = ErrorTrap(f"the inspection of {self.name}")
        while True:
            await asyncio.sleep(_INSPECTION_INTERVAL)
            if self._installation.is_stopped:
                return
            with trap:
                # Not async_set_updated_data, which would log a line each time.
                self.data = await self._async_update_data()
                self.async_update_listeners()
                self._inspection.async_inspect_line()
                self._async_keep_quirks()
                self._storage.async_keep_recent()
                self._inspection.async_inspect_references()
                self._inspection.async_inspect_locks()

    @callback
    def _async_follow_disabling(
        self, _: object = None, moved_roles: Mapping[Place, Place] | None = None
    ) -> None:
        """Tell the boards. A role that has just moved still has its old device."""
        disabled = disabled_devices(self.hass, self.config_entry)
        for old, new in (moved_roles or {}).items():
            if unique_id(*old) in disabled:
                disabled.add(unique_id(*new))
        for board in self.boards.values():
            is_whole = bool(disabled & {self.config_entry.entry_id, board.id})
            board.disable(
                key
                for key in board.config.roles.channels()
                if is_whole or unique_id(board.id, key) in disabled
            )

    @callback
    def _async_drop_plans(self) -> None:
        """Store that the planned boards which fit are planned no more."""
        entry = self.config_entry
        for subentry in boards_of(entry):
            if subentry.data.get(PLANNED) and self._has_fitted(subentry.subentry_id):
                async_store_flag(self.hass, entry, subentry.subentry_id, PLANNED, False)

    def _has_fitted(self, board_id: str) -> bool:
        entry, board = self.config_entry, self.boards.get(board_id)
        if board is None or board.identity.is_planned:
            return False
        # An edit that is yet to be applied may have made it another board.
        stored = read_boards(entry).configs.get(board_id)
        is_same_line = endpoint_of(entry.data) == self._endpoint
        return (
            is_same_line and stored is not None and stored.is_same_board(board.config)
        )

    @callback
    def _async_follow_move(self, board: InstalledBoard, address: int) -> None:
        """Follow a board to its own address, unless another one is stored there."""
        entry = self.config_entry
        is_taken = any(
            (board.config.model.protocol, address) in stations_of(other.data)
            for other in boards_of(entry)
            if other.subentry_id != board.id
        )
        if not is_taken and (subentry := entry.subentries.get(board.id)):
            data = with_address(subentry.data, address)
            self.hass.config_entries.async_update_subentry(entry, subentry, data=data)
