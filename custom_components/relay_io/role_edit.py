"""A change of one board's roles: what it would lose, and how it is carried out."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from homeassistant.config_entries import ConfigSubentry
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

from .config import read_all_boards
from .coordinator import RelayIoConfigEntry, async_wait_for_edits
from .entity import entities_for
from .entity_manager import is_of_channel
from .fieldbus import (
    CHANNELS,
    InstalledBoard,
    Kind,
    RoleTable,
    Stored,
    UnusedConfig,
    references,
)
from .usage import users_of


class Losses(NamedTuple):
    """What an edit takes away."""

    # The keys of the roles that go, with their settings.
    roles: list[str]
    # The entities that go, each with the names of what uses it.
    entities: dict[str, list[str]]
    relays_on: list[int]

    def is_within(self, other: Losses | None) -> bool:
        """Whether the other has all of these."""
        return (
            other is not None
            and {*self.roles} <= {*other.roles}
            and self.entities.keys() <= other.entities.keys()
            and {*self.relays_on} <= {*other.relays_on}
        )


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
    hass: HomeAssistant, board_id: str, channels: Collection[str], after: RoleTable
) -> dict[str, list[str]]:
    """Return these channels' entities that new roles lack, each with what uses it."""
    entries = _lost_entries(hass, board_id, channels, after)
    return {entry.entity_id: users_of(hass, entry) for entry in entries}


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


class RoleEdit:
    """New roles for some channels. Unfit ones raise InvalidSetting at once."""

    def __init__(
        self,
        hass: HomeAssistant,
        board: InstalledBoard,
        changes: Mapping[str, Stored | None],
    ) -> None:
        """Take what is to be stored under each channel. None removes its role."""
        self._hass = hass
        self._board = board
        self._keys = list(changes)
        self._before = board.config.roles
        self._all_before = read_all_boards(hass) | {board.id: board.config}
        edited = replace(board.config, roles=self._before.edited(changes))
        self._all_after = references.with_lent_channels(
            self._all_before | {board.id: edited}
        )
        references.check_edit(self._all_before, self._all_after)
        self._after = self._all_after[board.id].roles

    async def async_check(self) -> None:
        """Refuse a guard that the board itself would get round."""
        await self._board.check_guards(self._after)

    def losses(self) -> Losses:
        """Return what would be gone afterwards."""
        before, after = self._before, self._after
        moved = after.moved_from(before)
        staying = {*moved, *moved.values(), *after.damaged}
        roles = [
            key
            for key in before.stored
            if key not in staying
            and before.role_of(key) is not UnusedConfig
            and (key not in after.stored or before.role_of(key) != after.role_of(key))
        ]
        channels = [key for key in (*after.channels(), *roles) if key not in staying]
        entries = _lost_entries(self._hass, self._board.id, channels, after)
        relays_on = [
            point.channel or 0
            for key, point in before.channels().items()
            if point.kind is Kind.RELAY
            and self._board.bank.is_on(point.channel or 0)
            and (
                before.owners.get(key) in roles
                or any(is_of_channel(entry, key) for entry in entries)
            )
        ]
        entities = lost_entities(self._hass, self._board.id, channels, after)
        for board_id, config in self._all_after.items():
            if lent := config.roles.lent - self._all_before[board_id].roles.lent:
                entities |= lost_entities(self._hass, board_id, lent, config.roles)
        return Losses(roles, entities, relays_on)

    async def async_prepare_board(self) -> None:
        """Switch on the counters that the new roles count on."""
        await self._board.enable_counters(self._after, self._keys)

    async def async_store(
        self, entry: RelayIoConfigEntry, subentry: ConfigSubentry
    ) -> None:
        """Store the roles, and return once they are in place."""
        self._hass.config_entries.async_update_subentry(
            entry, subentry, data={**subentry.data, CHANNELS: self._after.stored}
        )
        await async_wait_for_edits(entry)
