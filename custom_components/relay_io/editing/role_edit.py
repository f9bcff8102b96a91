"""A change of roles: what it would lose, and how it is carried out."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN
from ..entities.base import entities_for
from ..entities.manager import is_of_channel
from ..fieldbus import (
    CHANNELS,
    FieldbusError,
    InvalidCommand,
    Kind,
    Place,
    RoleChanges,
    RoleTable,
    Stored,
    UnsafeSetting,
    UnusedConfig,
    references,
)
from ..runtime.config import read_all_boards
from ..runtime.coordinator import RelayIoConfigEntry
from .usage import Usage


class Losses(NamedTuple):
    """What an edit takes away."""

    # The roles that go, with their settings.
    roles: list[Place]
    # The entities that go, each with the names of what uses it.
    entities: dict[str, list[str]]
    relays_on: list[Place]
    # The inputs that get a use which is no button's, and switch their relay too.
    driving_inputs: list[Place]


def entities_of(
    hass: HomeAssistant, board_id: str, channels: Collection[str]
) -> Iterator[er.RegistryEntry]:
    """Yield the registry's entries for these channels of a board."""
    for entry in er.async_get(hass).entities.values():
        if entry.config_subentry_id == board_id and any(
            is_of_channel(entry, channel) for channel in channels
        ):
            yield entry


def lost_entities(
    hass: HomeAssistant,
    board_id: str,
    channels: Collection[str],
    after: RoleTable,
    usage: Usage,
) -> dict[str, list[str]]:
    """Return these channels' entities that new roles lack, each with what uses it."""
    entries = _lost_entries(hass, board_id, channels, after)
    return {entry.entity_id: usage.of_entity(entry) for entry in entries}


def _lost_entries(
    hass: HomeAssistant, board_id: str, channels: Collection[str], after: RoleTable
) -> list[er.RegistryEntry]:
    kept = {
        (platform.value, f"{board_id}_{entity.key_for(key)}")
        for key, config in after.with_plain_channels().items()
        for platform, entity in entities_for(config)
    }
    return [
        entry
        for entry in entities_of(hass, board_id, channels)
        if (entry.domain, entry.unique_id) not in kept
    ]


def _refusal_of(unsafe: UnsafeSetting) -> tuple[str, InvalidCommand]:
    """Return the channel whose new role a setting rules out, and why."""
    relay = unsafe.relay
    if unsafe.refusal == "mode_would_undo_control":
        return Kind.INPUT.key(relay), InvalidCommand("mode_undoes_control", relay=relay)
    error = InvalidCommand(
        "mode_drives_relay" if unsafe.is_mode else "board_switches_relay", relay=relay
    )
    return Kind.RELAY.key(relay), error


class RoleEdit:
    """New roles for some channels. It can be stored only if it has no faults."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry: RelayIoConfigEntry,
        changes: RoleChanges,
        moves: Mapping[Place, Place] | None = None,
    ) -> None:
        """Take the changes, and the new place of each role that they move."""
        self._hass = hass
        self._entry = entry
        self.running = entry.runtime_data.boards
        self._moves = moves or {}
        self._changes = defaultdict[str, dict[str, Stored | None]](dict)
        for (board_id, key), stored in changes.items():
            self._changes[board_id][key] = stored
        self.faults: dict[Place, FieldbusError] = {}
        # The settings with which the boards would get round the new roles.
        self.unsafe: dict[str, list[UnsafeSetting]] = {}
        self.before = read_all_boards(hass)
        edited = {}
        for board_id, each in self._changes.items():
            table, faults = self.before[board_id].roles.edited(each)
            edited[board_id] = replace(self.before[board_id], roles=table)
            self.faults |= {(board_id, key): fault for key, fault in faults.items()}
        self.after = references.with_lent_channels(self.before | edited)
        self.uses = references.Uses(self.before), references.Uses(self.after)
        if not self.faults:
            # A role that is unfit would make a fault of each reference to it.
            for place, fault in references.faults(*self.uses):
                self.faults.setdefault(place, fault)

    async def async_check_boards(self, *, may_reset: bool = False) -> None:
        """Find the unsafe settings. Each is a fault, unless it may be reset."""
        for board_id in self._changes.keys() & self.running.keys():
            table = self.after[board_id].roles
            with self._as_fault(board_id):
                found = await self.running[board_id].read_unsafe_settings(table)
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
            with self._as_fault(board_id):
                await board.bank.settings.reset(self.unsafe.get(board_id, ()))
                for key in filter(configs.__contains__, self._changes[board_id]):
                    await board.enable_counter(key, configs[key])

    def losses(self, usage: Usage) -> Losses:
        """Return what would be gone afterwards."""
        losses = Losses([], {}, [], [])
        moving = {board_id for move in self._moves.items() for board_id, _ in move}
        for board_id, config in self.after.items():
            is_lending = config.roles.lent != self.before[board_id].roles.lent
            if is_lending or board_id in self._changes or board_id in moving:
                self._add_losses(losses, board_id, usage)
        return losses

    def store(self) -> None:
        """Store the roles. For several boards, hold the entry's set-up lock."""
        entries = self._hass.config_entries
        self._entry.runtime_data.moved_roles.update(self._moves)
        for entry in entries.async_entries(DOMAIN):
            for board_id in self._changes.keys() & entry.subentries.keys():
                board, table = entry.subentries[board_id], self.after[board_id].roles
                data = {**board.data, CHANNELS: table.stored}
                entries.async_update_subentry(entry, board, data=data)

    @contextmanager
    def _as_fault(self, board_id: str) -> Iterator[None]:
        """Count a board's failure once, at the first of its channels that changes."""
        try:
            yield
        except FieldbusError as error:
            self.faults.setdefault(
                (board_id, next(iter(self._changes[board_id]))), error
            )

    def _add_losses(self, losses: Losses, board_id: str, usage: Usage) -> None:
        hass, board = self._hass, self.running.get(board_id)
        before, after = self.before[board_id].roles, self.after[board_id].roles
        swapped = after.moved_from(before)
        moved = {key for each, key in self._moves if each == board_id}
        staying = {*swapped, *swapped.values(), *after.damaged, *moved}
        roles = [
            key
            for key in before.stored
            if key not in staying
            and before.role_of(key) is not UnusedConfig
            and (key not in after.stored or before.role_of(key) != after.role_of(key))
        ]
        channels = [key for key in (*after.channels(), *roles) if key not in staying]
        arrivals = {key for each, key in self._moves.values() if each == board_id}
        entries = [
            *_lost_entries(hass, board_id, channels, after),
            *entities_of(hass, board_id, arrivals - moved),
        ]
        losses.roles.extend((board_id, key) for key in roles)
        losses.entities.update({e.entity_id: usage.of_entity(e) for e in entries})
        if board is not None:
            resets = self.unsafe.get(board_id, ())
            values = {**board.values, **{s.point.key: s.safe_value for s in resets}}
            losses.driving_inputs.extend(
                (board_id, Kind.INPUT.key(number))
                for number in sorted(after.sensor_inputs() - before.sensor_inputs())
                if Kind.RELAY.key(number) in after.channels()
                and board.driver.inputs_drive(number, values)
            )
        losses.relays_on.extend(
            (board_id, key)
            for key, point in before.channels().items()
            if point.kind is Kind.RELAY
            and board is not None
            and board.bank.is_on(point.channel)
            and (
                before.owners.get(key, key) in (*roles, *moved)
                or any(is_of_channel(entry, key) for entry in entries)
            )
        )
