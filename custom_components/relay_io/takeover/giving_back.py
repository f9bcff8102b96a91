"""Gives a deleted bus's entities back to `modbus`, if the files have them again."""

from contextlib import suppress

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, split_entity_id
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.entity import entity_sources

from ..const import DOMAIN
from ..entities.devices import children_of
from ..fieldbus import place_of
from .hubs import MODBUS, async_read_hubs
from .record import async_load_record, store_of

_SETTINGS = ("aliases", "categories", "device_class", "hidden_by", "icon", "labels")


async def async_give_back(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Do so before Home Assistant clears the bus's entities. Delete its record."""
    entities, keys = (await async_load_record(hass, entry))["entities"], set[str]()
    with suppress(ServiceValidationError):
        hubs = await async_read_hubs(hass) if entities else []
        keys = {key for hub in hubs for item in hub.items for key in item.keys}
    registry, devices = er.async_get(hass), children_of(hass, entry)
    for unique_id, old in entities.items():
        domain = split_entity_id(old["entity_id"])[0]
        entity_id = registry.async_get_entity_id(domain, DOMAIN, unique_id)
        if not (entity_id and old["unique_id"] and old["keys"][0] in keys):
            continue
        if entity_id in entity_sources(hass):
            # The bus could not be unloaded.
            continue
        ours = registry.entities[entity_id]
        name, area_id = ours.name, ours.area_id
        if device := devices.get(place_of(unique_id, "")):
            name = name or device.name_by_user or device.name
            area_id = area_id or device.area_id
        _move(hass, ours, old["unique_id"])
        is_unwanted = ours.disabled_by is er.RegistryEntryDisabler.USER
        registry.async_update_entity(
            entity_id,
            area_id=area_id,
            name=None if name == old["name"] else name,
            disabled_by=ours.disabled_by if is_unwanted else None,
        )
    await store_of(hass, entry).async_remove()


def _move(hass: HomeAssistant, ours: er.RegistryEntry, unique_id: str) -> None:
    registry = er.async_get(hass)
    if not (theirs := registry.async_get_entity_id(ours.domain, MODBUS, unique_id)):
        registry.async_update_entity_platform(
            ours.entity_id,
            MODBUS,
            new_config_entry_id=None,  # type: ignore[arg-type]
            new_config_subentry_id=None,  # type: ignore[arg-type]
            new_unique_id=unique_id,
            new_device_id=None,
        )
        return
    # Core has started with the old YAML, and its new entity must go on working.
    registry.async_remove(ours.entity_id)
    hass.states.async_remove(ours.entity_id)
    settings = {key: getattr(ours, key) for key in _SETTINGS}
    registry.async_update_entity(theirs, new_entity_id=ours.entity_id, **settings)
    for domain, options in ours.options.items():
        registry.async_update_entity_options(ours.entity_id, domain, options)
