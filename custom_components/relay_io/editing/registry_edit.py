"""The part of an edit that Home Assistant keeps: names, areas and entity ids."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import timedelta
from functools import cached_property
import re

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, split_entity_id
from homeassistant.helpers import (
    area_registry as ar,
    device_registry as dr,
    entity_registry as er,
)
from homeassistant.helpers.normalized_name_base_registry import normalize_name
from homeassistant.util import dt as dt_util, slugify

from ..const import DOMAIN
from ..entities.base import entities_for
from ..entities.devices import Devices, children_of
from ..entities.manager import is_of_channel
from ..fieldbus import (
    ROLE,
    BoardConfig,
    InvalidSetting,
    Place,
    RoleConfig,
    id_of,
    one_line,
)
from .row_edit import RowEdit
from .rows import AREA, ENTITY_ID, NAME
from .texts import Texts
from .usage import Usage

# After this time an id may be in use where we cannot look, as in Node-RED.
_SETTING_UP = timedelta(days=1)


def entities_of(
    hass: HomeAssistant, board_id: str, channels: Collection[str]
) -> Iterator[er.RegistryEntry]:
    """Yield the registry's entries for these channels of a board."""
    for entry in er.async_get(hass).entities.values():
        if entry.config_subentry_id == board_id and any(
            is_of_channel(entry, channel) for channel in channels
        ):
            yield entry


class RegistryEdit:
    """Checks those cells against the roles as they will be, and sets them.

    A role has a device of its own, which holds its area. A channel with no role has
    its name and its area on its entity.
    """

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        edits: Sequence[RowEdit],
        after: dict[str, BoardConfig],
        *,
        usage: Usage,
        match_ids: bool | None,
        new_ids: bool,
        inherited_ids: Collection[str],
    ) -> None:
        """`match_ids` has ids follow new names: None only where that breaks nothing.

        With `new_ids`, an id is made in place of a typed one that cannot be given.
        """
        self._hass = hass
        self._entry = entry
        self._edits = edits
        self._after = after
        self._inherited_ids = inherited_ids
        self._usage = usage
        self._new_ids = new_ids
        self._entities = er.async_get(hass)
        self._areas = ar.async_get(hass)
        self._domains: dict[Place, str] = {}
        self._new_areas: dict[str, str] = {}
        self._claimed: set[str] = set()
        # The ids that were typed, and the rows whose ids are made from their names.
        self._ids: dict[Place, str] = {}
        self.generated: set[Place] = set()
        # The entities that are there already and get another id, by their present one.
        self.renamed: dict[str, er.RegistryEntry] = {}
        # Each board's entities before the edit.
        self._present: dict[str, list[er.RegistryEntry]] = defaultdict(list)
        for entity in er.async_entries_for_config_entry(self._entities, entry.entry_id):
            self._present[entity.config_subentry_id or ""].append(entity)
        configs = {
            board_id: after[board_id].roles.with_plain_channels()
            for board_id in {edit.place[0] for edit in edits}
        }
        for edit in edits:
            board_id, key = place = edit.place
            config = configs[board_id].get(key)
            for platform, shown in entities_for(config) if config else ():
                if shown.aspect is None:
                    self._domains[place] = platform.value
            follow = self._check_typed_id(edit) or match_ids
            if place in self._domains:
                self._check_area(edit)
                self._find_new_ids(edit, follow=follow)
            else:
                self._check_without_entity(edit)
        for edit in () if match_ids or new_ids else edits:
            board_id, key = edit.place
            if edit.place in self.generated:
                self._give_ids_back(edit, configs[board_id][key])

    @property
    def new_areas(self) -> list[str]:
        """The names of the areas that it creates."""
        return list(self._new_areas.values())

    def prepare(self) -> None:
        """Do what must come before the bus puts the roles in place."""
        for name in self.new_areas:
            self._areas.async_create(name)
        for edit in self._edits:
            place, entity = edit.place, edit.row.entity
            if entity and edit.changes(ROLE) and edit.role:
                # Its device takes these over.
                self._entities.async_update_entity(
                    entity.entity_id, name=None, area_id=None
                )
            if (wanted := self._ids.get(place)) is None:
                continue
            if entity and entity.domain == self._domains[place]:
                self._hass.states.async_reserve(wanted)
            else:
                # With its id from the start, it goes on with that id's history.
                created = self._entities.async_get_or_create(
                    self._domains[place],
                    DOMAIN,
                    id_of(place),
                    config_entry=self._entry,
                    config_subentry_id=place[0],
                    suggested_object_id=split_entity_id(wanted)[1],
                )
                self._rename(created.entity_id, self._ids.pop(place))

    def stand_in_for_bus(self, texts: Texts) -> None:
        """Make the devices and entities that a running bus would, to hold the cells."""
        registry, devices = self._entities, Devices(self._hass, self._entry)
        boards = {edit.place[0]: self._after[edit.place[0]] for edit in self._edits}
        for board_id, config in boards.items():
            devices.async_register_board(board_id, config)
        for edit in self._edits:
            (board_id, key), old = edit.place, edit.row.entity
            domain = self._domains.get(edit.place)
            if old and old.domain != domain:
                registry.async_remove(old.entity_id)
            if domain:
                device = devices.async_device_for(board_id, boards[board_id], key)
                name = None if edit.role else texts.terminal(key)
                registry.async_get_or_create(
                    domain,
                    DOMAIN,
                    id_of(edit.place),
                    config_entry=self._entry,
                    config_subentry_id=board_id,
                    device_id=device.id if device else None,
                    has_entity_name=True,
                    object_id_base=name,
                    original_name=name,
                )
        devices.async_remove_leftovers(boards)

    def finish(self) -> None:
        """Do the rest, once the entities are there."""
        devices = children_of(self._hass, self._entry)
        for edit in self._edits:
            place = edit.place
            if wanted := self._ids.get(place):
                self._hass.states.async_remove(wanted)
            domain = self._domains.get(place, "")
            entity_id = self._entities.async_get_entity_id(domain, DOMAIN, id_of(place))
            if entity_id is not None:
                self._set_name_and_area(edit, entity_id, devices.get(place))
                self._rename(entity_id, wanted or entity_id)
        self._make_ids()

    def _make_ids(self) -> None:
        """Make the ids that follow their names, now that names and areas are set."""
        keys = defaultdict(list)
        for edit in self._edits:
            keys[edit.place[0]].append(edit.place[1])
        for board_id, channels in keys.items():
            kept = {
                entity.id
                for entity in self._present[board_id]
                if entity.entity_id not in self.renamed
            }
            for entity in list(entities_of(self._hass, board_id, channels)):
                if entity.id not in kept and entity.entity_id not in self._claimed:
                    self._rename(entity.entity_id, self._id_from_name(entity))

    def _id_from_name(self, entity: er.RegistryEntry) -> str:
        """Return Home Assistant's own choice, less an area that the name repeats."""
        generated = self._entities.async_regenerate_entity_id(entity)
        area_id = er.async_get_effective_area_id(self._hass, entity)
        if (area := self._areas.async_get_area(area_id or "")) is None:
            return generated
        word = slugify(area.name)
        first_of_two = rf"(?<![^_]){word}_(?=(.*_)?{word}(_|$))"
        return self._entities.async_get_available_entity_id(
            entity.domain,
            re.sub(first_of_two, "", split_entity_id(generated)[1], count=1),
            current_entity_id=entity.entity_id,
        )

    def _rename(self, entity_id: str, wanted: str) -> None:
        if wanted != entity_id:
            self._entities.async_update_entity(entity_id, new_entity_id=wanted)

    def _set_name_and_area(
        self, edit: RowEdit, entity_id: str, device: dr.ChildDeviceEntry | None
    ) -> None:
        entities, devices = self._entities, dr.async_get(self._hass)
        area = self._areas.async_get_area_by_name(edit.after.get(AREA, ""))
        area_id = area.id if area else None
        if not any(map(edit.changes, (NAME, AREA, ROLE))):
            return
        if device is None:
            name = edit.after.get(NAME)
            entities.async_update_entity(entity_id, name=name, area_id=area_id)
            return
        entities.async_update_entity(entity_id, area_id=None)
        devices.async_update_child_device(device.id, area_id=area_id)
        if edit.changes(NAME) or edit.changes(ROLE):
            entities.async_update_entity(entity_id, name=None)
            devices.async_update_child_device(device.id, name_by_user=None)

    def _check_area(self, edit: RowEdit) -> None:
        if not edit.changes(AREA) or (name := edit.after.get(AREA)) is None:
            return
        # What is typed has lost any odd space that the area's own name has.
        alike = (
            each for each in self._areas.areas.values() if one_line(each.name) == name
        )
        if area := self._areas.async_get_area_by_name(name) or next(alike, None):
            edit.after[AREA] = area.name
        else:
            edit.after[AREA] = self._new_areas.setdefault(normalize_name(name), name)

    def _check_typed_id(self, edit: RowEdit) -> bool:
        """Take or refuse a typed id. Return whether a new one is made in its place."""
        place = edit.place
        domain, typed = self._domains.get(place), edit.after.get(ENTITY_ID, "")
        if domain and typed and "." not in typed:
            typed = edit.after[ENTITY_ID] = f"{domain}.{typed}"
        if not edit.changes(ENTITY_ID):
            return False
        fault = self._fault_of_id(edit, typed, domain)
        # An export from before the id followed its first name must not undo that.
        is_undoing = (
            fault is None
            and edit.line is not None
            and edit.row.entity is not None
            and _ends_in_terminal(typed, edit)
            and bool(self._usage.of_entity(edit.row.entity))
        )
        if fault is None and not is_undoing:
            self._claimed.add(typed)
            self._ids[place] = typed
            return False
        del edit.after[ENTITY_ID]
        if edit.row.entity:
            edit.after[ENTITY_ID] = edit.row.entity.entity_id
        if fault is None or self._is_outdated(edit, typed, domain):
            return False
        if not self._new_ids:
            edit.errors.append(fault)
        return self._new_ids

    def _fault_of_id(
        self, edit: RowEdit, wanted: str, domain: str | None
    ) -> InvalidSetting | None:
        if domain is None:
            is_damaged = edit.row.is_damaged and not edit.changes_role
            return InvalidSetting(
                ENTITY_ID, "mend_first" if is_damaged else "no_entity"
            )
        is_of_domain = split_entity_id(wanted)[0] == domain
        if not is_of_domain and wanted not in self._former_ids:
            return InvalidSetting(ENTITY_ID, "entity_id_domain", domain=domain)
        if not is_of_domain or self._is_taken(wanted):
            return InvalidSetting(ENTITY_ID, "entity_id_taken", value=wanted)
        return None

    @cached_property
    def _former_ids(self) -> set[str]:
        """Those of our deleted entities, which an old export still has."""
        deleted = self._entities.deleted_entities.values()
        return {each.entity_id for each in deleted if each.platform == DOMAIN}

    def _is_taken(self, entity_id: str) -> bool:
        if entity_id in self._claimed:
            return True
        return entity_id not in self._inherited_ids and (
            self._entities.async_is_registered(entity_id)
            or not self._hass.states.async_available(entity_id)
        )

    def _is_outdated(self, edit: RowEdit, typed: str, domain: str | None) -> bool:
        """Whether a file still has the id of an entity that the channel once had."""
        its_domain = typed.partition(".")[0]
        key = (its_domain, DOMAIN, id_of(edit.place))
        former = self._entities.deleted_entities.get(key)
        is_former = former is not None and former.entity_id == typed
        return edit.line is not None and its_domain != domain and is_former

    def _find_new_ids(self, edit: RowEdit, *, follow: bool | None) -> None:
        place, main = edit.place, edit.row.entity
        if main and edit.changes(NAME) and follow is not False:
            # Only a role's device lends its name to the channel's other entities.
            others = self._present[place[0]] if edit.role else [main]
            is_unnamed = self._has_terminals_id(edit, main)
            self.renamed |= {
                entity.entity_id: entity
                for entity in others
                if is_of_channel(entity, place[1])
                and (follow or (is_unnamed and self._is_new_and_unused(entity)))
            }
        if place in self._ids:
            self.renamed |= {main.entity_id: main} if main else {}
        elif (
            main is None
            or main.domain != self._domains[place]
            or main.entity_id in self.renamed
        ):
            self.generated.add(place)
            edit.after.pop(ENTITY_ID, None)

    def _give_ids_back(self, edit: RowEdit, config: RoleConfig) -> None:
        """Let a role that was taken away by a slip have its ids again."""
        (board_id, key), now = edit.place, dt_util.utcnow()
        for platform, shown in entities_for(config):
            unique_id = shown.unique_id_at(board_id, key)
            former = self._entities.deleted_entities.get((platform, DOMAIN, unique_id))
            if (
                former is None
                or now - former.modified_at >= _SETTING_UP
                or self._is_taken(former.entity_id)
            ):
                continue
            is_old = now - former.created_at >= _SETTING_UP
            if is_old or self._usage.of_id(former.entity_id):
                self._claimed.add(former.entity_id)
                if shown.aspect is None:
                    edit.after[ENTITY_ID] = former.entity_id
                    self.generated.remove(edit.place)

    def _has_terminals_id(self, edit: RowEdit, entity: er.RegistryEntry) -> bool:
        if _ends_in_terminal(entity.entity_id, edit):
            return True
        # A role with no name is called after its terminal in the server's language.
        is_nameless = NAME not in edit.row.cells
        return is_nameless and entity.entity_id == self._id_from_name(entity)

    def _is_new_and_unused(self, entity: er.RegistryEntry) -> bool:
        is_new = dt_util.utcnow() - entity.created_at < _SETTING_UP
        return is_new and self._usage.is_complete and not self._usage.of_entity(entity)

    def _check_without_entity(self, edit: RowEdit) -> None:
        """Refuse what was typed for a channel that has nothing to hold it."""
        if edit.row.is_damaged and not edit.changes_role:
            for column in filter(edit.changes, (NAME, AREA)):
                edit.errors.append(InvalidSetting(column, "mend_first"))
            return
        for column in (AREA, ENTITY_ID) if edit.role else (NAME, AREA, ENTITY_ID):
            if edit.changes(column) and column in edit.after:
                edit.errors.append(InvalidSetting(column, "no_entity"))
            edit.after.pop(column, None)


def _ends_in_terminal(entity_id: str, edit: RowEdit) -> bool:
    return bool(re.search(rf"_{edit.place[1]}(_\d+)?$", entity_id))
