"""Each channel as a row of cells, from its stored role and the registries."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
import json
from typing import Any

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.const import ATTR_ENTITY_ID, CONF_NAME
from homeassistant.core import HomeAssistant
from homeassistant.helpers import (
    area_registry as ar,
    device_registry as dr,
    entity_registry as er,
)

from ..const import DOMAIN
from ..entities.devices import children_of
from ..entities.manager import is_of_channel
from ..entities.names import name_of
from ..entities.outsiders import group_id, service_for, wrapped_by
from ..fieldbus import (
    PLANNED,
    ROLE,
    ROLE_CONFIGS,
    BoardConfig,
    Place,
    Point,
    RoleConfig,
    RoleTable,
    Stored,
    id_of,
    one_line,
    references,
    settings,
)
from ..runtime.config import read_all_boards

BOARD, CHANNEL, AREA = "board", "channel", "area"
NAME, ENTITY_ID = CONF_NAME, ATTR_ENTITY_ID
# The cells that any row can have. Each setting of a role is a further one.
COMMON_COLUMNS = (NAME, AREA, ROLE, ENTITY_ID)

# What cannot be read of a stored role. Emptying this cell mends the role without it.
DAMAGE = "damage"
_SHOWN_DAMAGE = 300

# By column, without the empty ones. A channel is named as `{board id}_{key}`.
type Cells = dict[str, Any]


@cache
def setting_columns() -> tuple[str, ...]:
    """Return the stored key of every setting that any role has."""
    roles = sorted(ROLE_CONFIGS.values(), key=lambda role: (role.kinds, role.rank))
    names = dict.fromkeys(name for role in roles for name in role.settings())
    return tuple(name for name in names if name != NAME)


def cell_columns() -> list[str]:
    """Return every column that a row's cells can have, in their order."""
    return [*COMMON_COLUMNS, *setting_columns(), DAMAGE]


def is_empty(value: object) -> bool:
    """Whether a value leaves its cell empty. The number 0 does not."""
    return value is None or value is False or value in ("", [])


def cells_of(role: type[RoleConfig], stored: Stored, board_id: str) -> Cells:
    """Return the cells of a stored role. A damaged one's lack what is unfit."""
    values = {
        name: one_line(value) if isinstance(value, str) else value
        for name, declared in role.settings().items()
        if not is_empty(value := stored.get(name)) and declared.fits(value)
    }
    return {ROLE: role.role} | role.as_named_on(values, board_id, "")


def text_of(cells: Cells, column: str, words: settings.Vocabulary) -> str:
    """Return a cell as the wiring list has it."""
    if column not in cells or column in (*COMMON_COLUMNS, DAMAGE):
        return str(cells.get(column, ""))
    setting = ROLE_CONFIGS[cells[ROLE]].settings()[column].type
    return setting.format(cells[column], words)


@dataclass(frozen=True)
class Row:
    """One channel."""

    place: Place
    # None for a role that is stored under a channel which its board lacks.
    point: Point | None
    cells: Cells
    entity: er.RegistryEntry | None
    device: dr.ChildDeviceEntry | None
    # The stored settings that its cells lack, since they cannot be read.
    unfit: frozenset[str]

    @property
    def is_damaged(self) -> bool:
        """Whether its stored role cannot be read."""
        return DAMAGE in self.cells

    def for_page(self) -> dict[str, Any]:
        """Return it as the panel takes it."""
        kind, number = (self.point.kind, self.point.channel) if self.point else ("", 0)
        return {
            "key": self.place[1],
            "kind": kind,
            "number": number,
            "cells": self.cells,
        }


class House:
    """The rows of every bus, as they are now. Each board's are built at first use."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._made_from = self._sources()
        self.configs = read_all_boards(hass)
        self._areas = {area.id: area.name for area in ar.async_get(hass).areas.values()}
        self._rows: dict[str, dict[str, Row]] = {}
        self._entities: dict[str, er.RegistryEntry] = {}
        self._devices: dict[Place, dr.ChildDeviceEntry] = {}
        # Each board's subentry, and the id of its bus.
        self.stored: dict[str, ConfigSubentry] = {}
        self._buses: dict[str, str] = {}
        # Those that are only in this copy so far.
        self.new_boards: list[str] = []
        for entry in hass.config_entries.async_entries(DOMAIN):
            self.stored |= entry.subentries
            self._buses |= dict.fromkeys(entry.subentries, entry.entry_id)
            found = er.async_entries_for_config_entry(
                er.async_get(hass), entry.entry_id
            )
            self._entities |= {each.unique_id: each for each in found}
            self._devices |= children_of(hass, entry)

    @property
    def is_current(self) -> bool:
        """Whether the boards and their entities are still as it found them."""
        return self._made_from == self._sources()

    def add(
        self, entry: ConfigEntry, board: ConfigSubentry, config: BoardConfig
    ) -> None:
        """Put a board on a bus, in this copy alone."""
        board_id = board.subentry_id
        self.stored[board_id], self.configs[board_id] = board, config
        self._buses[board_id] = entry.entry_id
        self.new_boards.append(board_id)

    def is_planned(self, board_id: str) -> bool:
        """Whether a board was added at the desk, and has not been seen since."""
        return board_id in self.stored and bool(self.stored[board_id].data.get(PLANNED))

    def boards_of(self, entry: ConfigEntry) -> list[str]:
        """Return the ids of a bus's sound boards, in the order of their addresses."""
        boards = (each for each in self.configs if self._buses[each] == entry.entry_id)
        return sorted(boards, key=lambda each: self.configs[each].spec.address)

    def configs_with(self, tables: Mapping[str, RoleTable]) -> dict[str, BoardConfig]:
        """Return the boards as they will be read, once these roles are stored."""
        configs: dict[str, BoardConfig] = {}
        # Each bus is read by itself, and so lends channels only to its own roles.
        for entry_id in dict.fromkeys(self._buses.values()):
            bus = {
                board_id: replace(config, roles=tables.get(board_id, config.roles))
                for board_id, config in self.configs.items()
                if self._buses[board_id] == entry_id
            }
            configs |= references.with_lent_channels(bus)
        return configs

    def rows_of(self, board_id: str) -> dict[str, Row]:
        """Return a board's rows by key, first those of roles that have no channel."""
        if board_id not in self._rows:
            table = self.configs[board_id].roles
            strays = [key for key in table.damaged if key not in table.channels()]
            self._rows[board_id] = {
                key: self._build((board_id, key))
                for key in (*strays, *table.channels())
            }
        return self._rows[board_id]

    def channels_of(self, board_id: str) -> list[Row]:
        """Return the rows of the channels that a board has."""
        return [row for row in self.rows_of(board_id).values() if row.point]

    def row(self, place: Place) -> Row | None:
        """Return a channel's row, if there is such a channel or a role under it."""
        board_id, key = place
        return self.rows_of(board_id).get(key) if board_id in self.configs else None

    def name_at(self, place: Place) -> str:
        """Return a channel's name, if it has one."""
        return row.cells.get(NAME, "") if (row := self.row(place)) else ""

    def name_of(self, entity_id: str) -> str:
        """Return what the user knows an entity by, with its id."""
        name = name_of(self._hass, entity_id)
        return name if name == entity_id else f"{name} ({entity_id})"

    def state_of(self, entity_id: str) -> str | None:
        """Return the state of any entity of the home, if there is such an entity."""
        state = self._hass.states.get(entity_id)
        return state.state if state else None

    def has_entity(self, entity_id: str) -> bool:
        """Whether the home has it, running or not."""
        is_registered = er.async_get(self._hass).async_is_registered(entity_id)
        return is_registered or self.state_of(entity_id) is not None

    def can_do(self, entity_id: str, action: str) -> bool:
        """Whether a control can do this to an entity of another integration."""
        return service_for(self._hass, entity_id, action) is not None

    def group_id(self, kind: str, name: str) -> str | None:
        """Return the id of the area or the label that has this id or name."""
        return group_id(self._hass, kind, name)

    def shows(self, entity_id: str, place: Place) -> bool:
        """Whether an entity is one of this channel's own, or stands for one."""
        entries = map(
            er.async_get(self._hass).async_get, wrapped_by(self._hass, entity_id)
        )
        return any(
            entry.config_subentry_id == place[0] and is_of_channel(entry, place[1])
            for entry in filter(None, entries)
        )

    def _sources(self) -> list[object]:
        registry = er.async_get(self._hass)
        return [
            (
                [
                    (key, each.title, each.data)
                    for key, each in entry.subentries.items()
                ],
                er.async_entries_for_config_entry(registry, entry.entry_id),
            )
            for entry in self._hass.config_entries.async_entries(DOMAIN)
        ]

    def _build(self, place: Place) -> Row:
        board_id, key = place
        table = self.configs[board_id].roles
        point = table.channels().get(key)
        entity, device = self._entities.get(id_of(place)), self._devices.get(place)
        cells: Cells = {}
        unfit: Stored = {}
        role, stored = table.role_of(key), table.values_of(key)
        # A role that its channel cannot have is no start for mending it.
        if role and point and point.kind in role.kinds:
            cells = cells_of(role, stored, board_id)
            unfit = {
                name: stored[name]
                for name in (role.settings() if key in table.damaged else ())
                if name not in cells and not is_empty(stored.get(name))
            }
        if key in table.damaged:
            cells[DAMAGE] = _as_text(unfit or table.stored[key])
        # What the user has set in Home Assistant's own dialogs comes first.
        name = (entity.name if entity else None) or (
            device.name_by_user if device else None
        )
        area_id = (entity and entity.area_id) or (device and device.area_id)
        shown = {
            NAME: one_line(name or ""),
            AREA: self._areas.get(area_id or ""),
            ENTITY_ID: entity and entity.entity_id,
        }
        cells |= {column: value for column, value in shown.items() if value}
        return Row(place, point, cells, entity, device, frozenset(unfit))


def _as_text(stored: object) -> str:
    text = (
        "?" if stored is None else json.dumps(stored, ensure_ascii=False, default=str)
    )
    return one_line(text[:_SHOWN_DAMAGE])
