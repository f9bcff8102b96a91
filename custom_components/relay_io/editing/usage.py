"""Finds what depends on an entity or a device, wherever Home Assistant lets us look."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
import re

from homeassistant.components import automation, script
from homeassistant.components.energy.data import async_get_manager
from homeassistant.components.homeassistant import scene
from homeassistant.components.lovelace.const import LOVELACE_DATA
from homeassistant.config import async_hass_config_yaml
from homeassistant.const import ATTR_ENTITY_ID
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import device_registry as dr, entity_registry as er
from homeassistant.helpers.entity_platform import async_get_platforms

from ..const import DOMAIN

# A user's name, and its configuration.
type _Source = tuple[str, object]

# An entity's id, or a registry's. The matches overlap, for `states.light.hall.state`.
_ID = re.compile(r"\b(?=(\w++\.\w++|[0-9a-f]{32}\b))", re.ASCII)
# What is running of these is searched instead, since each has a name there.
_SEARCHED_AS_ENTITIES = ("automation", "script", "scene", "group")


class Usage:
    """The names of what mentions each id. Each configuration is searched just once."""

    def __init__(self, hass: HomeAssistant, sources: Iterable[_Source] = ()) -> None:
        self._hass = hass
        # False where a file could not be read, which may use anything.
        self.is_complete = True
        self._users = defaultdict[str, set[str]](set)
        for user, config in sources:
            for text in _texts(config):
                for found in _ID.findall(text.lower()):
                    self._users[found].add(user)

    def of_entity(self, entry: er.RegistryEntry) -> list[str]:
        """Return what uses it, or its channel's own device, or what it is shown as."""
        ids = [entry.entity_id, entry.id]
        device = dr.async_get(self._hass).async_get(entry.device_id or "")
        if isinstance(device, dr.ChildDeviceEntry):
            ids.append(device.id)
        users = {user for each in ids for user in self._users.get(each, ())}
        # "Show as" hides the switch, and automations use what it is shown as.
        for helper in self._hass.config_entries.async_entries("switch_as_x"):
            if helper.options.get(ATTR_ENTITY_ID) in ids:
                for shown in er.async_entries_for_config_entry(
                    er.async_get(self._hass), helper.entry_id
                ):
                    users.update(self.of_entity(shown))
        return sorted(users)

    def of_id(self, named: str) -> list[str]:
        """Return what names just this id, of an entity or a device."""
        return sorted(self._users.get(named, ()))


async def async_read_usage(hass: HomeAssistant, phrases: Mapping[str, str]) -> Usage:
    """Search the house as it is now."""
    sections = await _async_yaml_sections(hass, phrases)
    sources = [*await _async_dashboards(hass, phrases), *(sections or ())]
    sources += _running(hass)
    if "energy" in hass.config.components:
        manager = await async_get_manager(hass)
        sources.append((phrases["used_by_energy"], manager.data))
    usage = await hass.async_add_executor_job(Usage, hass, sources)
    usage.is_complete = sections is not None
    return usage


def _running(hass: HomeAssistant) -> Iterator[_Source]:
    """Yield the automations, scripts, scenes, groups, helpers and integrations."""
    for domain in (automation.DOMAIN, script.DOMAIN):
        for platform in async_get_platforms(hass, domain):
            for entity in platform.entities.values():
                state = hass.states.get(entity.entity_id)
                if state and isinstance(
                    entity, (automation.BaseAutomationEntity, script.BaseScriptEntity)
                ):
                    # Home Assistant's own lists of what they use leave templates out.
                    yield state.name, entity.raw_config
    for state in hass.states.async_all("scene"):
        yield state.name, scene.entities_in_scene(hass, state.entity_id)
    for state in hass.states.async_all("group"):
        yield state.name, state.attributes.get(ATTR_ENTITY_ID)
    for entry in hass.config_entries.async_entries():
        if entry.domain == DOMAIN:
            # Our roles follow a new id, and the review names each that loses an entity.
            continue
        yield entry.title, (entry.data, entry.options)
        for subentry in entry.subentries.values():
            yield subentry.title, subentry.data


async def _async_dashboards(
    hass: HomeAssistant, phrases: Mapping[str, str]
) -> list[_Source]:
    sources: list[_Source] = []
    lovelace = hass.data.get(LOVELACE_DATA)
    for dashboard in list(lovelace.dashboards.values()) if lovelace else ():
        title = (dashboard.config or {}).get("title") or phrases["default_dashboard"]
        # One that Home Assistant lays out by itself has no configuration.
        with suppress(HomeAssistantError, OSError):
            config = await dashboard.async_load(force=False)
            sources.append((phrases["used_by_dashboard"].format(title=title), config))
    return sources


async def _async_yaml_sections(
    hass: HomeAssistant, phrases: Mapping[str, str]
) -> list[_Source] | None:
    """Return the rest of configuration.yaml, such as templates and thermostats."""
    try:
        config = await async_hass_config_yaml(hass)
    except FileNotFoundError:
        return []
    except HomeAssistantError, OSError:
        # A slip in a file that somebody is editing must not hold up our edit.
        return None
    # The packages have been merged into the sections.
    (config.get("homeassistant") or {}).pop("packages", None)
    return [
        (phrases["used_by_yaml"].format(section=key), section)
        for key, section in config.items()
        if key.partition(" ")[0] not in _SEARCHED_AS_ENTITIES
    ]


def _texts(config: object) -> Iterator[str]:
    """Yield each text of a configuration, keys too."""
    pending = [config]
    while pending:
        if isinstance(value := pending.pop(), str):
            yield value
        elif isinstance(value, Mapping):
            pending += [*value, *value.values()]
        elif isinstance(value, (list, tuple)):
            pending += value
