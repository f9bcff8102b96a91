"""Proposes a bus for each hub, with its boards and its wiring list, and saves them."""

import asyncio
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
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

from ..const import CONF_SHARE_PORT, CONF_SHARE_WRITES, DOMAIN
from ..editing.board_cells import Line
from ..editing.plan import Plan
from ..editing.report import Report
from ..editing.rows import AREA, BOARD, CHANNEL, ENTITY_ID, NAME
from ..editing.saving import async_planner
from ..editing.texts import Texts
from ..editing.usage import Usage, async_read_usage
from ..editing.wiring_list import take_lines
from ..fieldbus import ROLE, InvalidSetting, UnusedConfig, id_of, one_line
from ..flows import bus_forms
from ..runtime.config import endpoint_of, share_port_of
from ..sharing.ports import async_free_port, refuse_shared_port
from .handover import OldEntity, Record, async_find_obstacles, present_id, store_of
from .hubs import Hub, Item, async_read_hubs, running_hubs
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
    def gone(self) -> set[str]:
        return set().union(*(unit.gone for unit in self.units))

    @property
    def staying(self) -> list[Item]:
        gone = self.gone
        return [item for item in self.hub.items if item.key not in gone]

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
    hubs, ports, gone = await async_read_hubs(hass), dict[int, int | None](), set[str]()
    for entry in hass.config_entries.async_entries(DOMAIN):
        if entry.source != SOURCE_IMPORT:
            continue
        obstacles = await async_find_obstacles(hass, entry, hubs)
        gone.update(obstacles.gone)
        for hub in obstacles.with_its_entities:
            ports.setdefault(id(hub), None)
        for hub in obstacles.on_its_port:
            if not share_port_of(entry) and hub.remainder(gone, 0):
                # It has gained an entity since the review.
                options = {CONF_SHARE_PORT: await async_free_port(hass, entry)}
                hass.config_entries.async_update_entry(
                    entry, options={**entry.options, **options}
                )
            ports[id(hub)] = share_port_of(entry)
    return [_edit(hub, gone, ports[id(hub)]) for hub in hubs if id(hub) in ports]


def _edit(hub: Hub, gone: Collection[str], port: int | None) -> dict[str, Any]:
    remainder = hub.remainder(gone, port)
    return {"hub": hub.name, "file": hub.file, "line": hub.line, "yaml": remainder}


class _Proposal:
    def __init__(self, hass: HomeAssistant, texts: Texts, usage: Usage) -> None:
        self._hass = hass
        self._texts = texts
        self._usage = usage
        self._buses: list[_Bus] = []
        self._choices: list[dict[str, Any]] = []
        self._notes: list[str] = []

    async def async_choose(self, left: Collection[str] | None) -> None:
        """Find the hubs and the units that are taken, and say why others are not."""
        hass, page, seen = self._hass, self._texts.page, set[str]()
        links = [each.data for each in hass.config_entries.async_entries(DOMAIN)]
        places = await hass.async_add_executor_job(set, map(bus_forms.place_of, links))
        for hub in await async_read_hubs(hass):
            units = units_of(hub, seen)
            if hub.link is None:
                self._notes.append(page["hub_unfit"].format(hub=hub.name))
            elif hub.place in places or self._is_shared(hub.link):
                self._notes.append(page["hub_has_bus"].format(hub=hub.name))
            elif taken := [u for u in units if await self._async_takes(hub, u, left)]:
                places.add(hub.place)
                self._buses.append(bus := _Bus(hub, hub.link, taken))
                await self._async_share(bus)
                self._notes += self._losses(bus)
            else:
                self._notes.append(page["hub_stays"].format(hub=hub.name))
        users = sorted({u for name in _WRITE_ACTIONS for u in self._usage.of_id(name)})
        if users and self._buses:
            self._notes.append(page["raw_writes"].format(users=", ".join(users)))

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
        buses = [(bus.link, bus.options) for bus in self._buses]
        own_token = sha256(json_bytes([buses, lists, self._notes])).hexdigest()
        if is_saved := bool(plans and not joined["faults"] and token == own_token):
            for bus, plan in zip(self._buses, plans, strict=True):
                await self._async_save(bus, plan)
        return {
            **joined,
            "fault_count": len(joined["faults"]),
            "losses": self._notes,
            "units": self._choices,
            "buses": [
                {"name": bus.hub.name, "link": endpoint_of(bus.link).label}
                for bus in self._buses
            ],
            "edits": [
                _edit(bus.hub, bus.gone, bus.options.get(CONF_SHARE_PORT, 0))
                for bus in self._buses
            ],
            "token": own_token,
            "is_saved": is_saved,
        }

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

    def _losses(self, bus: _Bus) -> Iterator[str]:
        page = self._texts.page
        if names := ", ".join(item.name for item in bus.staying):
            yield page["entities_stay"].format(hub=bus.hub.name, entities=names)
        for item in (item for unit in bus.units for item in unit.commands):
            unique_id = item.config.get("unique_id")
            entity_id = present_id(
                self._hass, item.domain, item.name, unique_id and str(unique_id)
            )
            yield page["command_coil"].format(entity=entity_id)
            if users := ", ".join(self._usage.of_id(entity_id)):
                yield page["loses_used_entity"].format(entity=entity_id, users=users)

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
        domain, config = taken.item
        kind = try_parse_enum(SwitchDeviceClass, config.get(CONF_DEVICE_CLASS))
        return {
            "entity_id": present_id(self._hass, domain, taken.name, taken.unique_id),
            "unique_id": taken.unique_id,
            "device_class": kind if domain == "switch" else None,
        }

    async def _async_save(self, bus: _Bus, plan: Plan) -> None:
        boards = plan.roles.new_boards
        ids = {board.data[CONF_ADDRESS]: board.subentry_id for board in boards}
        entities = {
            id_of((ids[unit.address], key)): self._old(taken)
            for unit in bus.units
            for key, taken in unit.channels.items()
        }
        entry = bus.entry(boards)
        record = Record(gone=sorted(bus.gone), entities=entities)
        await store_of(self._hass, entry).async_save(record)
        await self._hass.config_entries.async_add(entry)


def _fill(plan: Plan, lines: list[Line]) -> None:
    plan.inherited_ids = {cells.get(ENTITY_ID, "") for _, cells in lines}
    take_lines(plan, lines)


def _board_name(hub: Hub, unit: Unit) -> str:
    return f"{one_line(hub.name)[:_LONGEST_NAME]} {unit.address}"
