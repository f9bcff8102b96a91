"""Proposes a bus for each hub, with its boards and its wiring list, and saves them."""

import asyncio
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from hashlib import sha256
from types import MappingProxyType
from typing import Any

from homeassistant.components.switch import SwitchDeviceClass
from homeassistant.config_entries import SOURCE_IMPORT, ConfigEntry, ConfigSubentry
from homeassistant.const import CONF_ADDRESS, CONF_DEVICE_CLASS, CONF_MODEL
from homeassistant.core import HomeAssistant
from homeassistant.helpers import area_registry as ar, entity_registry as er
from homeassistant.helpers.json import json_bytes
from homeassistant.util.enum import try_parse_enum
from homeassistant.util.hass_dict import HassKey

from ..const import CONF_FRAMING, CONF_SHARE_PORT, CONF_SHARE_WRITES, DOMAIN
from ..editing.board_cells import Line
from ..editing.plan import Plan
from ..editing.report import Report
from ..editing.rows import AREA, BOARD, CHANNEL, ENTITY_ID, NAME
from ..editing.saving import async_planner
from ..editing.texts import Texts
from ..editing.usage import Usage, async_read_usage
from ..editing.wiring_list import take_lines
from ..errors import validation_error
from ..fieldbus import PLANNED, ROLE, InvalidSetting, UnusedConfig, id_of, one_line
from ..flows import bus_forms
from ..runtime.config import share_port_of
from ..runtime.waiting import awaits_takeover
from ..sharing.ports import async_free_port, refuse_shared_port
from .handover import present_id
from .hubs import Hub, Item, async_read_hubs, running_hubs
from .record import OldEntity, Record, async_find_obstacles, async_load_record, store_of
from .units import Taken, Unit, units_of

_LOCK: HassKey[asyncio.Lock] = HassKey(f"{DOMAIN}_takeover")
_WRITE_ACTIONS = ("modbus.write_coil", "modbus.write_register")
_LONGEST_NAME = 90
# How core asks for a read of each table.
_READS = {
    "coil": "coil",
    "discrete": "discrete_input",
    "register": "holding",
    "input_register": "input",
}


@dataclass
class _Bus:
    """What becomes of one hub."""

    hub: Hub
    link: dict[str, Any]
    units: list[Unit]
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def taken(self) -> set[Item]:
        return {each.item for unit in self.units for each in unit.channels.values()}

    @property
    def staying(self) -> list[Item]:
        taken = self.taken
        return [item for item in self.hub.items if item not in taken]

    def entry(self, boards: Collection[ConfigSubentry] = ()) -> ConfigEntry:
        """Return an entry that Home Assistant does not know yet."""
        return ConfigEntry(
            data=self.link,
            discovery_keys=MappingProxyType({}),
            domain=DOMAIN,
            minor_version=1,
            options=self.options,
            source=SOURCE_IMPORT,
            subentries_data=[board.as_dict() for board in boards],
            title=one_line(self.hub.name),
            unique_id=None,
            version=1,
        )


async def async_propose(
    hass: HomeAssistant, texts: Texts, left: Collection[str] | None, token: str | None
) -> dict[str, Any]:
    """Return the review. With that review's token, save it too.

    `left` names the units that are to stay in the YAML. Without it, those stay that
    their hub cannot read as a board would be read.
    """
    proposal = _Proposal(hass, texts, await async_read_usage(hass, texts.phrases))
    # Two saves at once would each find the port free.
    async with hass.data.setdefault(_LOCK, asyncio.Lock()):
        await proposal.async_choose(left)
        return await proposal.async_review(token)


async def async_list_edits(hass: HomeAssistant) -> list[dict[str, Any]]:
    """Return what the user has yet to do to the files, for the buses that are saved."""
    hubs, ports = await async_read_hubs(hass), dict[Hub, int | None]()
    found = [
        (entry, await async_find_obstacles(hass, entry, hubs))
        for entry in hass.config_entries.async_entries(DOMAIN)
        if entry.source == SOURCE_IMPORT
    ]
    if changed := [name for _, obstacles in found for name in obstacles.changed]:
        raise validation_error("yaml_changed", entities=", ".join(changed))
    gone = {digest for _, obstacles in found for digest in obstacles.gone}
    for entry, obstacles in found:
        for hub in obstacles.with_its_entities:
            ports.setdefault(hub, None)
        for hub in obstacles.on_its_port:
            # More may stay than at the review: a new sensor, or a deleted board.
            staying = [item for item in hub.items if item.digest not in gone]
            options = {**entry.options}
            if staying and not share_port_of(entry):
                options[CONF_SHARE_PORT] = await async_free_port(hass, entry)
            is_early = awaits_takeover(hass, entry) or not entry.subentries
            if is_early and any(item.writes for item in staying):
                options[CONF_SHARE_WRITES] = True
            hass.config_entries.async_update_entry(entry, options=options)
            ports[hub] = share_port_of(entry)
    return _edits(hubs, gone, ports)


def _edited(hubs: list[Hub], ports: Collection[Hub]) -> list[Hub]:
    """Return these hubs with their repeats, which would come alive in their place."""
    return [hub for hub in hubs if (hub.repeats or hub) in ports]


def _edits(
    hubs: list[Hub], gone: Collection[str], ports: Mapping[Hub, int | None]
) -> list[dict[str, Any]]:
    return [
        {
            "hub": hub.name,
            "file": hub.file,
            "line": hub.line,
            "yaml": hub.remainder(gone, ports.get(hub)),
        }
        for hub in _edited(hubs, ports)
    ]


class _Proposal:
    def __init__(self, hass: HomeAssistant, texts: Texts, usage: Usage) -> None:
        self._hass = hass
        self._texts = texts
        self._usage = usage
        self._hubs: list[Hub] = []
        self._buses: list[_Bus] = []
        # The hubs that are to be edited, with any shared port.
        self._ports: dict[Hub, int | None] = {}
        # The waiting buses that a save replaces.
        self._outdated: list[ConfigEntry] = []
        self._choices: list[dict[str, Any]] = []
        self._notes: list[str] = []

    async def async_choose(self, left: Collection[str] | None) -> None:
        """Find the hubs and the units that are taken, and say why others are not."""
        hass, page = self._hass, self._texts.page
        self._hubs, outdated = await async_read_hubs(hass), []
        places = set()
        for entry in hass.config_entries.async_entries(DOMAIN):
            place = await hass.async_add_executor_job(bus_forms.place_of, entry.data)
            if (await async_find_obstacles(hass, entry, self._hubs)).changed:
                outdated.append((entry, place))
            else:
                places.add(place)
        for hub in self._hubs:
            if hub.repeats:
                self._notes.append(page["hub_skipped"].format(hub=hub.name))
            elif hub.link is None:
                self._notes.append(page["hub_unfit"].format(hub=hub.name))
            elif hub.place in places or self._is_shared(hub.link):
                self._notes.append(page["hub_has_bus"].format(hub=hub.name))
            elif reason := self._hindrance(hub, hub.link):
                self._notes.append(reason)
            elif taken := [
                u for u in units_of(hub) if await self._async_takes(hub, u, left)
            ]:
                self._buses.append(bus := _Bus(hub, hub.link, taken))
                await self._async_share(bus)
                self._ports[hub] = bus.options.get(CONF_SHARE_PORT)
                if names := ", ".join(item.name for item in bus.staying):
                    note = page["entities_stay"].format(hub=hub.name, entities=names)
                    self._notes.append(note)
            elif hub.items:
                self._notes.append(page["hub_stays"].format(hub=hub.name))
        keys = {key for bus in self._buses for item in bus.taken for key in item.keys}
        self._drop_repeats(keys)
        await self._async_replace(outdated, keys)
        users = sorted({u for name in _WRITE_ACTIONS for u in self._usage.of_id(name)})
        if users and self._buses:
            self._notes.append(page["raw_writes"].format(users=", ".join(users)))
        if any(bus.staying for bus in self._buses) and not running_hubs(hass):
            self._notes.append(page["no_hub_runs"])

    async def async_review(self, token: str | None) -> dict[str, Any]:
        """Put each bus's list through an import's plan, and join the reports."""
        build = await async_planner(self._hass, self._texts, self._usage)
        lists = [[*self._lines(bus)] for bus in self._buses]
        plans = [
            await build(bus.entry(), partial(_fill, lines=lines))
            for bus, lines in zip(self._buses, lists, strict=True)
        ]
        reports = [Report(plan).for_page() for plan in plans]
        joined = {
            key: [each for report in reports for each in report[key]]
            for key in (
                "new_boards",
                "changes",
                "faults",
                "new_areas",
                "ignored_columns",
            )
        }
        gone = {item.digest for bus in self._buses for item in bus.taken}
        buses = [(bus.link, bus.options) for bus in self._buses]
        own_token = sha256(json_bytes([buses, lists, self._notes])).hexdigest()
        if is_saved := bool(plans and not joined["faults"] and token == own_token):
            for entry in self._outdated:
                await self._hass.config_entries.async_remove(entry.entry_id)
            for bus, plan in zip(self._buses, plans, strict=True):
                await self._async_save(bus, plan, self._repeats(gone))
        return {
            **joined,
            "fault_count": len(joined["faults"]),
            "losses": self._notes,
            "units": self._choices,
            "buses": [
                {"name": bus.hub.name, "link": bus.hub.label} for bus in self._buses
            ],
            "edits": _edits(self._hubs, gone, self._ports),
            "token": own_token,
            "is_saved": is_saved,
        }

    async def _async_replace(
        self, outdated: list[tuple[ConfigEntry, str]], keys: set[str]
    ) -> None:
        """Choose those of these buses whose port or entities a new one gets."""
        for entry, place in outdated:
            olds = (await async_load_record(self._hass, entry))["entities"].values()
            if any(bus.hub.place == place for bus in self._buses) or any(
                keys.intersection(old["keys"]) for old in olds
            ):
                self._outdated.append(entry)
                note = self._texts.page["bus_replaced"]
                self._notes.append(note.format(bus=entry.title))

    def _hindrance(self, hub: Hub, link: Mapping[str, Any]) -> str | None:
        """Return why some of what works now could not work beside a bus."""
        page = self._texts.page
        if sum(h.place == hub.place and not h.repeats for h in self._hubs) > 1:
            return page["hub_not_alone"].format(hub=hub.name)
        lowest = 0 if link[CONF_FRAMING] == "tcp" else 1
        for item in hub.items:
            if item.unit is not None and item.unit not in range(lowest, 256):
                words = {"hub": hub.name, "entity": item.name, "unit": item.unit}
                return page["hub_out_of_reach"].format(**words)
        return None

    def _drop_repeats(self, keys: set[str]) -> None:
        """Edit each hub that repeats one of these keys too, and name what it loses."""
        for hub in self._hubs:
            if hub.repeats:
                continue
            if any(item.keys & keys for item in hub.skipped):
                self._ports.setdefault(hub, None)
            for item in hub.skipped if hub in self._ports else ():
                note = self._texts.page["entity_skipped"]
                self._notes.append(note.format(hub=hub.name, entity=item.name))

    def _repeats(self, gone: set[str]) -> list[str]:
        """Return the skipped entries' digests, but not that of a twin that stays."""
        edited = _edited(self._hubs, self._ports)
        staying = {item.digest for hub in self._hubs for item in hub.items} - gone
        return sorted({item.digest for hub in edited for item in hub.skipped} - staying)

    def _is_shared(self, link: dict[str, Any]) -> bool:
        try:
            refuse_shared_port(self._hass, bus_forms.loopback_port_of(link))
        except InvalidSetting:
            return True
        return False

    async def _async_takes(
        self, hub: Hub, unit: Unit, left: Collection[str] | None
    ) -> bool:
        page, name = self._texts.page, _board_name(hub, unit)
        if unit.misfit:
            note = page["unit_stays"].format(unit=name, entity=unit.misfit.name)
            self._notes.append(note)
            if names := ", ".join(item.name for item in unit.commands):
                self._notes.append(page["command_coils"].format(entities=names))
        if not unit.channels:
            return False
        is_silent = left is None and not await self._async_can_read(hub, unit)
        is_taken = not is_silent and name not in (left or ())
        self._choices.append(
            {
                "name": name,
                "count": len(unit.channels),
                "is_taken": is_taken,
                "is_silent": is_silent,
            }
        )
        return is_taken

    async def _async_can_read(self, hub: Hub, unit: Unit) -> bool:
        """Ask through the hub, which is the line's master, if that is connected."""
        running = running_hubs(self._hass).get(hub.name)
        for span in unit.spans.values() if running and running.connected else ():
            read = (unit.address, span.first, span.size, _READS[span.table])
            if running and await running.async_pb_call(*read) is None:
                return False
        return True

    async def _async_share(self, bus: _Bus) -> None:
        if staying := bus.staying:
            given = [each.options.get(CONF_SHARE_PORT, 0) for each in self._buses]
            port = await async_free_port(self._hass, bus.entry(), above=max(given))
            bus.options[CONF_SHARE_PORT] = port
            if any(item.writes for item in staying) or any(
                map(self._usage.of_id, _WRITE_ACTIONS)
            ):
                bus.options[CONF_SHARE_WRITES] = True

    def _lines(self, bus: _Bus) -> Iterator[Line]:
        for unit in bus.units:
            board = {
                BOARD: _board_name(bus.hub, unit),
                CONF_MODEL: "generic_modbus",
                CONF_ADDRESS: str(unit.address),
                **{column: str(value) for column, value in unit.cells.items()},
            }
            for kind, span in unit.spans.items():
                for key in map(kind.key, range(1, span.size + 1)):
                    taken = unit.channels.get(key)
                    cells = self._cells(taken) if taken else {ROLE: UnusedConfig.role}
                    yield None, {**board, CHANNEL: key, **cells}

    def _cells(self, taken: Taken) -> dict[str, str]:
        entity_id = self._old(taken)["entity_id"]
        entity = er.async_get(self._hass).async_get(entity_id)
        area = ar.async_get(self._hass).async_get_area(
            (entity and entity.area_id) or ""
        )
        return taken.cells | {
            NAME: ((entity and entity.name) or taken.name)[:_LONGEST_NAME],
            AREA: area.name if area else "",
            ENTITY_ID: entity_id,
        }

    def _old(self, taken: Taken) -> OldEntity:
        domain, config = taken.item.domain, taken.item.config
        kind = try_parse_enum(SwitchDeviceClass, config.get(CONF_DEVICE_CLASS))
        return {
            "entity_id": present_id(self._hass, domain, taken.name, taken.unique_id),
            "unique_id": taken.unique_id,
            "name": taken.name,
            "keys": sorted(taken.item.keys),
            "digest": taken.item.digest,
            "device_class": kind if domain == "switch" else None,
        }

    async def _async_save(self, bus: _Bus, plan: Plan, repeats: list[str]) -> None:
        # Unlike those of a list, they are in use already, and claim to be no model.
        boards = [
            replace(board, data=MappingProxyType(_without(board.data, PLANNED)))
            for board in plan.roles.new_boards
        ]
        ids = {board.data[CONF_ADDRESS]: board.subentry_id for board in boards}
        entities = {
            id_of((ids[unit.address], key)): self._old(taken)
            for unit in bus.units
            for key, taken in unit.channels.items()
        }
        entry = bus.entry(boards)
        record = Record(entities=entities, repeats=repeats, changed=[])
        await store_of(self._hass, entry).async_save(record)
        await self._hass.config_entries.async_add(entry)


def _without(data: Mapping[str, Any], unwanted: str) -> dict[str, Any]:
    return {key: value for key, value in data.items() if key != unwanted}


def _fill(plan: Plan, lines: list[Line]) -> None:
    plan.inherited_ids = {cells.get(ENTITY_ID, "") for _, cells in lines}
    take_lines(plan, lines)


def _board_name(hub: Hub, unit: Unit) -> str:
    return f"{one_line(hub.name)[:_LONGEST_NAME]} {unit.address}"
