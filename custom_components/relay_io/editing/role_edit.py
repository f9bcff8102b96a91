"""A change of roles: how it is checked, and how it is carried out."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from types import MappingProxyType

from homeassistant.config_entries import ConfigSubentry
from homeassistant.core import HomeAssistant

from ..const import DOMAIN
from ..fieldbus import (
    CHANNELS,
    FieldbusError,
    InstalledBoard,
    InvalidCommand,
    Kind,
    Place,
    RoleChanges,
    Stored,
    UnsafeSetting,
    references,
)
from ..runtime.coordinator import RelayIoConfigEntry
from .rows import House


def _refusal_of(unsafe: UnsafeSetting) -> tuple[str, InvalidCommand]:
    """Return the channel whose new role a setting rules out, and why."""
    number, relay = unsafe.input, unsafe.relay
    if unsafe.refusal == "mode_would_undo_control":
        return Kind.INPUT.key(number), InvalidCommand(
            "mode_undoes_control", relay=relay
        )
    error = InvalidCommand(
        "mode_drives_relay" if number else "board_switches_relay", relay=relay
    )
    return Kind.RELAY.key(relay), error


class RoleEdit:
    """New roles for some channels. It can be stored only if it has no faults."""

    def __init__(
        self,
        house: House,
        running: Mapping[str, InstalledBoard],
        changes: RoleChanges,
        moves: Mapping[Place, Place],
    ) -> None:
        """Take the changes, and the new place of each role that they move."""
        self._new_boards = [house.stored[each] for each in house.new_boards]
        self.before = house.configs
        self.running = running
        self.moves = moves
        self._changes = defaultdict[str, dict[str, Stored | None]](dict)
        for (board_id, key), stored in changes.items():
            self._changes[board_id][key] = stored
        self.faults: dict[Place, FieldbusError] = {}
        # The settings with which the boards would get round the new roles.
        self.unsafe: dict[str, list[UnsafeSetting]] = {}
        # The boards whose watchdog is going to be set for a fail-safe.
        self.watchdogs: set[str] = set()
        tables = {}
        for board_id, each in self._changes.items():
            tables[board_id], faults = self.before[board_id].roles.edited(each)
            self.faults |= {(board_id, key): fault for key, fault in faults.items()}
        self.after = house.configs_with(tables)
        self.uses = (
            references.Uses(self.before),
            references.Uses(self.after, house.name_at),
        )
        if not self.faults:
            # A role that is unfit would make a fault of each reference to it.
            for place, fault in references.faults(*self.uses):
                self.faults.setdefault(place, fault)

    @property
    def new_boards(self) -> list[ConfigSubentry]:
        """The boards that are added, with their roles."""
        return [
            replace(board, data=MappingProxyType({**board.data, CHANNELS: roles}))
            if (roles := self.after[board.subentry_id].roles.stored)
            else board
            for board in self._new_boards
        ]

    def touches(self, board_id: str) -> bool:
        """Whether anything changes on a board."""
        return (
            board_id in self._changes
            or any(board_id in (old[0], new[0]) for old, new in self.moves.items())
            or self.after[board_id].roles.lent != self.before[board_id].roles.lent
        )

    async def async_check_boards(self, *, may_reset: bool = False) -> None:
        """Find the unsafe settings. Each is a fault, unless it may be reset."""
        for board_id in self._changes.keys() & self.running.keys():
            table = self.after[board_id].roles
            with self._as_fault(board_id):
                found = await self.running[board_id].read_unsafe_settings(table)
                if any(each.is_watchdog for each in found):
                    self.watchdogs.add(board_id)
                found = [each for each in found if not each.is_watchdog]
                self.unsafe |= {board_id: found} if found else {}
                for unsafe in () if may_reset else found:
                    key, error = _refusal_of(unsafe)
                    self.faults.setdefault(
                        (board_id, table.owners.get(key, key)), error
                    )

    async def async_prepare_boards(self) -> None:
        """Reset those settings, and switch counters on. A failure is a fault."""
        for board_id in self._changes.keys() & self.running.keys():
            board, configs = self.running[board_id], self.after[board_id].roles.configs
            # A check would afterwards put its own changes back, over ours.
            await board.bank.trial.end()
            with self._as_fault(board_id):
                await board.bank.settings.reset(self.unsafe.get(board_id, ()))
                for key in filter(configs.__contains__, self._changes[board_id]):
                    await board.enable_counter(key, configs[key])

    def store(self, hass: HomeAssistant, bus: RelayIoConfigEntry) -> None:
        """Store the roles. For several boards, do so between the bus's edits."""
        entries = hass.config_entries
        if self.moves:
            bus.runtime_data.moved_roles.update(self.moves)
        for entry in entries.async_entries(DOMAIN):
            for board_id in self._changes.keys() & entry.subentries.keys():
                board, table = entry.subentries[board_id], self.after[board_id].roles
                data = {**board.data, CHANNELS: table.stored}
                entries.async_update_subentry(entry, board, data=data)
        for board in self.new_boards:
            entries.async_add_subentry(bus, board)

    @contextmanager
    def _as_fault(self, board_id: str) -> Iterator[None]:
        """Count a board's failure once, at the first of its channels that changes."""
        try:
            yield
        except FieldbusError as error:
            self.faults.setdefault(
                (board_id, next(iter(self._changes[board_id]))), error
            )
