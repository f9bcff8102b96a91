"""Keeps a bus off its port while a hub has it, and then gives it the hub's entities.

Until then, nothing of the old entities is touched. One that has no unique id would
even lose its id at a restart, if we had registered that.
"""

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

from homeassistant.components.homeassistant.const import DATA_EXPOSED_ENTITIES
from homeassistant.components.homeassistant.exposed_entities import (
    async_get_entity_settings,
)
from homeassistant.config_entries import SOURCE_IMPORT, ConfigEntry
from homeassistant.core import HomeAssistant, split_entity_id
from homeassistant.exceptions import (
    ConfigEntryNotReady,
    HomeAssistantError,
    ServiceValidationError,
)
from homeassistant.helpers import device_registry as dr, entity_registry as er
from homeassistant.helpers.entity_platform import async_get_platforms
from homeassistant.util import slugify

from ..const import DOMAIN
from ..entities.devices import Devices
from ..fieldbus import Place, id_of, place_of
from ..flows import bus_forms
from ..runtime.config import read_boards
from ..runtime.waiting import HUB_IN_THE_WAY, awaits_takeover
from .hubs import MODBUS, async_read_hubs, place_of_running, running_hubs
from .record import OldEntity, async_find_obstacles, async_load_record


def present_id(
    hass: HomeAssistant, domain: str, name: str, unique_id: str | None
) -> str:
    """Return the id that an entity of the YAML has, or would have if it were loaded."""
    if found := er.async_get(hass).async_get_entity_id(domain, MODBUS, unique_id or ""):
        return found
    loaded = (
        entity_id
        for platform in async_get_platforms(hass, MODBUS)
        for entity_id, entity in platform.entities.items()
        if platform.domain == domain and entity.name == name
    )
    return next(loaded, f"{domain}.{slugify(name)}")


async def async_take_over(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Raise ConfigEntryNotReady while `modbus` is in a bus's way. Else hand over."""
    if entry.source != SOURCE_IMPORT:
        return
    is_waiting = awaits_takeover(hass, entry)
    entities = (await async_load_record(hass, entry))["entities"] if is_waiting else {}
    entities = {
        unique_id: old
        for unique_id, old in entities.items()
        if place_of(unique_id, "")[0] in entry.subentries
    }
    if names := await _async_hubs_in_the_way(hass, entry, entities.values()):
        raise ConfigEntryNotReady(
            translation_domain=DOMAIN,
            translation_key=HUB_IN_THE_WAY,
            translation_placeholders={"hubs": ", ".join(dict.fromkeys(names))},
        )
    _adopt(hass, entry, entities)


async def _async_hubs_in_the_way(
    hass: HomeAssistant, entry: ConfigEntry, entities: Collection[OldEntity]
) -> list[str]:
    """Ask both the files and core, whose hubs run on after the files are changed."""
    try:
        hubs = await async_read_hubs(hass)
    except ServiceValidationError:
        # A slip in a file that somebody is editing must not stop a bus at its reload.
        if entities:
            return [MODBUS]
        hubs = []
    obstacles = await async_find_obstacles(hass, entry, hubs)
    names = [hub.name for hub in (*obstacles.on_its_port, *obstacles.with_its_entities)]

    def on_its_port(running: Mapping[str, Any]) -> list[str]:
        place = bus_forms.place_of(entry.data)
        return [name for name, hub in running.items() if place_of_running(hub) == place]

    names += await hass.async_add_executor_job(on_its_port, {**running_hubs(hass)})
    loaded = {
        entity_id
        for platform in async_get_platforms(hass, MODBUS)
        for entity_id in platform.entities
    }
    is_loaded = any(_entity_id(hass, old) in loaded for old in entities)
    return names or ([MODBUS] if is_loaded or obstacles.changed else [])


def _entity_id(hass: HomeAssistant, old: OldEntity) -> str:
    """Return its id, which may have been changed since the review."""
    registry, domain = er.async_get(hass), split_entity_id(old["entity_id"])[0]
    found = registry.async_get_entity_id(domain, MODBUS, old["unique_id"] or "")
    return found or old["entity_id"]


def _adopt(
    hass: HomeAssistant, entry: ConfigEntry, entities: Mapping[str, OldEntity]
) -> None:
    """Make the entities ours in one turn of the loop, so that all are saved at once."""
    registry, devices = er.async_get(hass), Devices(hass, entry)
    boards = read_boards(entry).configs if entities else {}
    for board_id, config in boards.items():
        devices.async_register_board(board_id, config)
    for unique_id, old in entities.items():
        board_id, key = place = place_of(unique_id, "")
        if board_id not in boards:
            continue
        device = devices.async_device_for(board_id, boards[board_id], key)
        if not isinstance(device, dr.ChildDeviceEntry):
            continue
        entity = registry.async_get(entity_id := _entity_id(hass, old))
        if entity and entity.platform == MODBUS:
            entity = registry.async_update_entity_platform(
                entity_id,
                DOMAIN,
                new_config_entry_id=entry.entry_id,
                new_config_subentry_id=board_id,
                new_unique_id=id_of(place),
            )
        else:
            entity = _register(hass, entry, place, entity_id)
        # A role's device holds its name and its area.
        dr.async_get(hass).async_update_child_device(
            device.id,
            area_id=entity.area_id,
            name_by_user=None if entity.name == device.name else entity.name,
        )
        registry.async_update_entity(
            entity.entity_id,
            area_id=None,
            name=None,
            device_id=device.id,
            device_class=entity.device_class or old["device_class"],
        )


def _register(
    hass: HomeAssistant, entry: ConfigEntry, place: Place, entity_id: str
) -> er.RegistryEntry:
    """Register one that had no unique id, as exposed to the assistants as it was."""
    exposure: Mapping[str, Mapping[str, Any]] = {}
    if DATA_EXPOSED_ENTITIES in hass.data and not er.async_get(hass).async_get(
        entity_id
    ):
        with suppress(HomeAssistantError):
            exposure = async_get_entity_settings(hass, entity_id)
    domain, object_id = split_entity_id(entity_id)
    return er.async_get(hass).async_get_or_create(
        domain,
        DOMAIN,
        id_of(place),
        config_entry=entry,
        config_subentry_id=place[0],
        suggested_object_id=object_id,
        get_initial_options=lambda: exposure,
    )
