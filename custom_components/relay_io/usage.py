"""Finds what depends on an entity, in the places that Home Assistant can tell."""

from collections.abc import Iterable, Mapping
import re

from homeassistant.components import automation, group, script
from homeassistant.components.homeassistant import scene
from homeassistant.core import HomeAssistant
from homeassistant.helpers import device_registry as dr, entity_registry as er


def users_of(hass: HomeAssistant, entry: er.RegistryEntry) -> list[str]:
    """Return the names of the automations, scripts, scenes and helpers that use it."""
    ids = (entry.entity_id, entry.id)
    users = {
        user
        for find in (
            automation.automations_with_entity,
            script.scripts_with_entity,
            scene.scenes_with_entity,
            group.groups_with_entity,
        )
        for each in ids
        for user in find(hass, each)
    }
    names = _names(hass, users)
    if entry.device_id is not None and _is_of_child_device(hass, entry):
        names += users_of_device(hass, entry.device_id)
    registry = er.async_get(hass)
    for helper in hass.config_entries.async_entries():
        if any(_mentions(helper.options, each) for each in ids):
            names.append(helper.title)
            # "Show as" hides the switch, and automations use what it is shown as.
            if helper.domain == "switch_as_x":
                for shown in er.async_entries_for_config_entry(
                    registry, helper.entry_id
                ):
                    names += users_of(hass, shown)
    return sorted(set(names))


def users_of_device(hass: HomeAssistant, device_id: str) -> list[str]:
    """Return the names of the automations and scripts that name a device."""
    finders = (automation.automations_with_device, script.scripts_with_device)
    return _names(hass, (user for find in finders for user in find(hass, device_id)))


def may_follow_name(hass: HomeAssistant, entry: er.RegistryEntry) -> bool:
    """Whether an entity's id is one that nobody has typed, and that nothing uses."""
    generated = er.async_get(hass).async_regenerate_entity_id(entry)
    terminal = entry.unique_id.removeprefix(entry.config_subentry_id or "")
    is_ours = entry.entity_id == generated or entry.entity_id.endswith(terminal)
    return is_ours and not users_of(hass, entry)


def _names(hass: HomeAssistant, entity_ids: Iterable[str]) -> list[str]:
    return [state.name for each in entity_ids if (state := hass.states.get(each))]


def _is_of_child_device(hass: HomeAssistant, entry: er.RegistryEntry) -> bool:
    """Whether its device is its channel's own, and not the whole board's."""
    device = dr.async_get(hass).async_get(entry.device_id or "")
    return isinstance(device, dr.ChildDeviceEntry)


def _mentions(value: object, entity: str) -> bool:
    """Whether a helper's options name an entity, outright or in a template."""
    if isinstance(value, Mapping):
        return any(_mentions(each, entity) for each in value.values())
    if isinstance(value, (list, tuple)):
        return any(_mentions(each, entity) for each in value)
    return isinstance(value, str) and bool(
        re.search(rf"\b{re.escape(entity)}\b", value)
    )
