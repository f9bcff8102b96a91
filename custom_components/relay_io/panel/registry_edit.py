"""The part of an edit that Home Assistant keeps: names, areas and entity ids."""

from collections.abc import Sequence

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, split_entity_id
from homeassistant.helpers import (
    area_registry as ar,
    device_registry as dr,
    entity_registry as er,
)
from homeassistant.helpers.normalized_name_base_registry import normalize_name

from ..const import DOMAIN
from ..devices import children_of
from ..entity import entities_for
from ..fieldbus import ROLE, BoardConfig, InvalidSetting, Place, one_line
from ..role_edit import match_ids_to_names
from ..usage import may_follow_name
from .row_edit import RowEdit
from .rows import AREA, ENTITY_ID, NAME, id_of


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
        match_ids: bool,
    ) -> None:
        """With `match_ids`, an id that nothing uses follows a new name."""
        self._hass = hass
        self._entry = entry
        self._edits = edits
        self._entities = er.async_get(hass)
        self._areas = ar.async_get(hass)
        self._domains: dict[Place, str] = {}
        self._new_areas: dict[str, str] = {}
        self._claimed: set[str] = set()
        # The ids that were typed, and the rows whose ids are made from their names.
        self._ids: dict[Place, str] = {}
        self.generated: set[Place] = set()
        configs = {
            board_id: after[board_id].roles.with_plain_channels()
            for board_id in {edit.row.place[0] for edit in edits}
        }
        for edit in edits:
            board_id, key = place = edit.row.place
            config = configs[board_id].get(key)
            for platform, entity in entities_for(config) if config else ():
                if entity.aspect is None:
                    self._domains[place] = platform.value
            if place in self._domains:
                self._check_area(edit)
                self._check_id(edit, match_ids=match_ids)
            else:
                self._check_without_entity(edit)

    @property
    def new_areas(self) -> list[str]:
        """The names of the areas that it creates."""
        return list(self._new_areas.values())

    def prepare(self) -> None:
        """Do what must come before the roles are in place."""
        for name in self.new_areas:
            self._areas.async_create(name)
        for edit in self._edits:
            place, entity = edit.row.place, edit.row.entity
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

    def finish(self) -> None:
        """Do the rest, once the entities are there."""
        devices = children_of(self._hass, self._entry)
        for edit in self._edits:
            place = edit.row.place
            if wanted := self._ids.get(place):
                self._hass.states.async_remove(wanted)
            domain = self._domains.get(place, "")
            entity_id = self._entities.async_get_entity_id(domain, DOMAIN, id_of(place))
            if entity_id is not None:
                self._set_name_and_area(edit, entity_id, devices.get(place))
                self._rename(entity_id, wanted or entity_id)
        for board_id in {board_id for board_id, _ in self.generated}:
            keys = [key for each, key in self.generated if each == board_id]
            match_ids_to_names(self._hass, board_id, keys)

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

    def _check_id(self, edit: RowEdit, *, match_ids: bool) -> None:
        place, entity = edit.row.place, edit.row.entity
        domain = self._domains[place]
        if not edit.changes(ENTITY_ID):
            if (
                entity is None
                or entity.domain != domain
                or (
                    match_ids
                    and edit.changes(NAME)
                    and may_follow_name(self._hass, entity)
                )
            ):
                self.generated.add(place)
            if place in self.generated:
                edit.after.pop(ENTITY_ID, None)
            return
        typed = edit.after[ENTITY_ID]
        wanted = edit.after[ENTITY_ID] = typed if "." in typed else f"{domain}.{typed}"
        if not edit.changes(ENTITY_ID):
            return
        if split_entity_id(wanted)[0] != domain:
            error = InvalidSetting(ENTITY_ID, "entity_id_domain", domain=domain)
            edit.errors.append(error)
        elif (
            wanted in self._claimed
            or self._entities.async_is_registered(wanted)
            or not self._hass.states.async_available(wanted)
        ):
            edit.errors.append(
                InvalidSetting(ENTITY_ID, "entity_id_taken", value=wanted)
            )
        self._claimed.add(wanted)
        self._ids[place] = wanted

    def _check_without_entity(self, edit: RowEdit) -> None:
        """Refuse what was typed for a channel that has nothing to hold it."""
        if edit.row.is_damaged and not edit.changes_role:
            lost = [c for c in (AREA, ENTITY_ID) if edit.changes(c)]
            edit.errors += [InvalidSetting(c, "setting_unfit") for c in lost]
            return
        for column in (AREA, ENTITY_ID) if edit.role else (NAME, AREA, ENTITY_ID):
            if edit.changes(column) and column in edit.after:
                edit.errors.append(InvalidSetting(column, "no_entity"))
            edit.after.pop(column, None)
