"""Keeps a bus's entities, and their places in the registry, in step with its boards.

After an edit, each board says which entities it should have. One that is there already
is bound anew in place, so that its state has no gap for an automation to take for a
change. Only the others are added or removed.
"""

from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

import attr
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr, entity_registry as er
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from ..const import DOMAIN
from ..fieldbus import InstalledBoard, Place, RoleTable
from .base import BoardEntity, entities_for
from .devices import Devices

_BY_DEVICE = er.RegistryEntryDisabler.DEVICE

type BuildEntities = Callable[[InstalledBoard], Iterable[BoardEntity]]


class _Platform(NamedTuple):
    add: AddConfigEntryEntitiesCallback
    # Those that show no role.
    build_others: BuildEntities


def platform_setup(
    platform: Platform, build_others: BuildEntities = lambda board: ()
) -> Callable[..., Awaitable[None]]:
    """Return the async_setup_entry of a platform that has only boards' entities."""

    async def async_setup_entry(
        hass: HomeAssistant, entry: ConfigEntry, add: AddConfigEntryEntitiesCallback
    ) -> None:
        manager: EntityManager = entry.runtime_data.entities
        manager.async_add_platform(platform, add, build_others)

    return async_setup_entry


def is_of_channel(entry: er.RegistryEntry, channel: str) -> bool:
    """Whether an entity shows this channel of its board, or an aspect of it."""
    return f"{entry.unique_id}_".startswith(f"{entry.config_subentry_id}_{channel}_")


class EntityManager:
    """The entities of one bus's boards, by platform and unique id."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        boards: Mapping[str, InstalledBoard],
    ) -> None:
        self._entry = entry
        self._all_boards = boards
        self._registry = er.async_get(hass)
        self._devices = Devices(hass, entry)
        self._platforms: dict[Platform, _Platform] = {}
        self._entities: dict[tuple[str, str | None], BoardEntity] = {}
        self._tables: dict[str, RoleTable] = {}

    @callback
    def async_register_devices(self) -> None:
        """Register the bus and its boards."""
        self._devices.async_register(self._boards)
        self._tables = {board.id: board.config.roles for board in self._boards.values()}

    @callback
    def async_add_platform(
        self,
        platform: Platform,
        add: AddConfigEntryEntitiesCallback,
        build_others: BuildEntities,
    ) -> None:
        """Give a platform its entities, now and after each edit."""
        self._platforms[platform] = _Platform(add, build_others)
        for board in self._boards.values():
            self._add(platform, board, list(self._build(platform, board)))

    async def async_follow_edit(self, moved_roles: Mapping[Place, Place]) -> None:
        """Add, bind anew and remove entities, as the boards now call for."""
        # A role whose channels have only changed places has moved too.
        swapped = {
            (board.id, old): (board.id, new)
            for board in self._boards.values()
            if board.id in self._tables
            for old, new in board.config.roles.moved_from(
                self._tables[board.id]
            ).items()
        }
        for origin, place in {**swapped, **moved_roles}.items():
            if origin != place and {origin[0], place[0]} <= self._boards.keys():
                await self._async_follow_move(origin, place)
        wanted: dict[tuple[str, str | None], BoardEntity] = {
            (platform, entity.unique_id): entity
            for platform in self._platforms
            for board in self._boards.values()
            for entity in self._build(platform, board)
        }
        for key, old in tuple(self._entities.items()):
            if not (old.is_added and key in wanted and old.can_become(wanted[key])):
                await self._async_drop(key)
        self.async_register_devices()
        new: dict[tuple[Platform, InstalledBoard], list[BoardEntity]] = {}
        for key, entity in wanted.items():
            if entity.board.id not in self._entry.subentries:
                continue
            if (kept := self._entities.get(key)) is None:
                new.setdefault((Platform(key[0]), entity.board), []).append(entity)
            elif kept.binding != entity.binding:
                self._rebind(kept, entity.board)
        for (platform, board), entities in new.items():
            self._add(platform, board, entities)
        self.async_remove_leftovers()

    @callback
    def async_remove_leftovers(self) -> None:
        """Remove from the registries what is gone. What is only damaged stays."""
        boards = self._boards
        for entry in er.async_entries_for_config_entry(
            self._registry, self._entry.entry_id
        ):
            board = boards.get(entry.config_subentry_id or "")
            if board is None or (entry.domain, entry.unique_id) in self._entities:
                continue
            if not any(is_of_channel(entry, key) for key in board.config.roles.damaged):
                self._registry.async_remove(entry.entity_id)
        self._devices.async_remove_leftovers({k: b.config for k, b in boards.items()})

    @property
    def _boards(self) -> dict[str, InstalledBoard]:
        """The boards, but for one that was deleted a moment ago."""
        subentries = self._entry.subentries
        return {
            key: each for key, each in self._all_boards.items() if key in subentries
        }

    def _build(
        self, platform: Platform, board: InstalledBoard
    ) -> Iterator[BoardEntity]:
        for role in board.roles.values():
            for its_platform, entity in entities_for(role.config):
                if its_platform is platform:
                    yield entity(board, role.point)
        yield from self._platforms[platform].build_others(board)

    def _add(
        self, platform: Platform, board: InstalledBoard, entities: list[BoardEntity]
    ) -> None:
        for entity in entities:
            self._entities[platform, entity.unique_id] = entity
            device = self._devices.async_device_for(
                board.id, board.config, entity.channel_key
            )
            entity.device_entry = device
            if device is not None:
                self._put_on(device, (platform, DOMAIN, str(entity.unique_id)))
        if entities:
            self._platforms[platform].add(entities, config_subentry_id=board.id)

    def _put_on(self, device: dr.AnyDeviceEntry, key: tuple[str, str, str]) -> None:
        """Free a known entity of its old device, which may go or have disabled it."""
        registry, disabler = self._registry, _BY_DEVICE if device.disabled else None
        if entity_id := registry.async_get_entity_id(*key):
            before = registry.entities[entity_id].disabled_by
            registry.async_update_entity(
                entity_id,
                device_id=device.id,
                disabled_by=disabler if before in (None, _BY_DEVICE) else before,
            )
        gone = registry.deleted_entities.get(key)
        if gone and gone.disabled_by is _BY_DEVICE:
            # The registry would bring it back as it was.
            registry.deleted_entities[key] = attr.evolve(gone, disabled_by=disabler)

    def _rebind(self, entity: BoardEntity, board: InstalledBoard) -> None:
        entity.async_rebind(board)
        device = self._devices.async_device_for(
            board.id, board.config, entity.channel_key
        )
        name = entity.name if isinstance(entity.name, str) else None
        # Unlike an update, this also sets what the entity's id is generated from.
        self._registry.async_get_or_create(
            entity.platform_data.domain,
            DOMAIN,
            str(entity.unique_id),
            device_id=device.id if device else None,
            object_id_base=entity.suggested_object_id,
            original_name=name,
            original_device_class=entity.device_class,
            unit_of_measurement=entity.unit_of_measurement,
        )
        entity.async_write_ha_state()

    async def _async_drop(self, key: tuple[str, str | None]) -> None:
        if (entity := self._entities.pop(key, None)) is not None and entity.is_added:
            await entity.async_remove()

    async def _async_follow_move(self, old: Place, new: Place) -> None:
        """Take a role's device and entities along, in place of the channel's own."""
        if (config := self._tables[old[0]].with_plain_channels().get(old[1])) is None:
            return
        registry, board = self._registry, self._all_boards[new[0]]
        device = self._devices.async_move(old, board, new[1])
        for platform, entity in entities_for(config):
            old_id, new_id = entity.unique_id_at(*old), entity.unique_id_at(*new)
            await self._async_drop((platform, old_id))
            await self._async_drop((platform, new_id))
            if entity_id := registry.async_get_entity_id(platform, DOMAIN, old_id):
                if displaced := registry.async_get_entity_id(platform, DOMAIN, new_id):
                    registry.async_remove(displaced)
                registry.async_update_entity(
                    entity_id,
                    new_unique_id=new_id,
                    config_subentry_id=board.id,
                    device_id=device.id if device else None,
                )
