"""Works a flow as the frontend does, and checks each page's texts on the way."""

import asyncio
import json
from pathlib import Path
import re

from homeassistant.helpers import config_validation as cv
import probatio

from custom_components import relay_io
from custom_components.relay_io.const import DOMAIN

TEXTS = json.loads(
    (Path(relay_io.__file__).parent / "translations/en.json").read_text("utf-8")
)


def _values(fields):
    values = {
        field["name"]: _values(field["schema"])
        if "schema" in field
        else field.get("description", {}).get("suggested_value", field.get("default"))
        for field in fields
    }
    return {name: value for name, value in values.items() if value is not None}


class Dialog:
    """An open flow, and the page that it shows."""

    def __init__(self, rig, manager, texts, result):
        self.rig = rig
        self._manager = manager
        self._texts = texts
        self._show(result)

    @property
    def step(self):
        return self.result.get("step_id")

    @property
    def menu(self):
        return list(self.result["menu_options"])

    @property
    def errors(self):
        return self.result.get("errors")

    @property
    def placeholders(self):
        return self.result.get("description_placeholders") or {}

    @property
    def outcome(self):
        """Return "created", an abort's reason, or None while the flow goes on."""
        if self.result["type"] == "create_entry":
            return "created"
        return self.result.get("reason")

    @property
    def fields(self):
        """Return the form as the frontend gets it, by the names of its fields."""
        fields = probatio.to_field_list(
            self.result["data_schema"], custom_serializer=cv.custom_serializer
        )
        return {field["name"]: field for field in json.loads(json.dumps(fields))}

    @property
    def shown(self):
        """Return the values that stand in the form."""
        return _values(self.fields.values())

    def options(self, field):
        options = self.fields[field]["selector"]["select"]["options"]
        return [o["value"] if isinstance(o, dict) else o for o in options]

    async def choose(self, option):
        return await self._send({"next_step_id": option})

    async def submit(self, **typed):
        """Submit what stands in the form, with these changes. None empties a field."""
        form = self.shown | typed
        if "rare" in typed:
            rare = self.shown["rare"] | typed["rare"]
            form["rare"] = {k: v for k, v in rare.items() if v is not None}
        form = {k: v for k, v in form.items() if v is not None}
        return await self._send(form)

    async def refused(self, **typed):
        """Submit a form that must come back with what was typed. Return its errors."""
        step = self.step
        await self.submit(**typed)
        assert (self.step, self.outcome) == (step, None)
        assert typed.pop("rare", {}).items() <= self.shown.get("rare", {}).items()
        assert {name: self.shown.get(name) for name in typed} == typed
        return self.errors

    async def wait(self):
        """Watch the progress ring until it goes."""
        while self.result["type"] == "progress":
            flow = self._manager._progress[self.result["flow_id"]]
            if task := flow.async_get_progress_task():
                await asyncio.wait([task])
            await self.rig.hass.async_block_till_done()
            await self.refresh()
        return self

    async def refresh(self):
        return await self._send(None)

    def close(self):
        self._manager.async_abort(self.result["flow_id"])

    async def follow(self):
        """Return the board's dialog to which a new bus leads."""
        self.rig.entry = self.result["result"]
        manager = self.rig.hass.config_entries.subentries
        result = await manager.async_configure(self.result["next_flow"][1])
        return Dialog(self.rig, manager, TEXTS["config_subentries"]["board"], result)

    async def _send(self, form):
        self._show(await self._manager.async_configure(self.result["flow_id"], form))
        if self.outcome:
            await self.rig.settle()
        return self

    def _show(self, result):
        self.result = result
        for text in self._page_texts():
            assert set(re.findall(r"{(\w+)}", text)) <= self.placeholders.keys(), text

    def _page_texts(self):
        kind, texts = self.result["type"], self._texts
        if kind == "abort":
            yield texts["abort"][self.outcome]
        elif kind == "progress":
            yield texts["progress"][self.result["progress_action"]]
        elif kind == "create_entry":
            yield texts.get("create_entry", {}).get("default", "")
        else:
            step = texts["step"][self.step]
            yield from (step["title"], step.get("description", ""))
            if kind == "menu":
                yield from (step["menu_options"][option] for option in self.menu)
            else:
                for name, field in self.fields.items():
                    if "schema" in field:
                        labels = step["sections"][name]["data"]
                        yield from (labels[each["name"]] for each in field["schema"])
                    else:
                        yield step["data"][name]
                yield from (texts["error"][key] for key in (self.errors or {}).values())


async def new_bus(rig, kind):
    manager = rig.hass.config_entries.flow
    result = await manager.async_init(DOMAIN, context={"source": "user"})
    return await Dialog(rig, manager, TEXTS["config"], result).choose(kind)


async def reconfigure_bus(rig, kind):
    manager = rig.hass.config_entries.flow
    context = {"source": "reconfigure", "entry_id": rig.entry.entry_id}
    result = await manager.async_init(DOMAIN, context=context)
    return await Dialog(rig, manager, TEXTS["config"], result).choose(kind)


async def bus_options(rig):
    manager = rig.hass.config_entries.options
    result = await manager.async_init(rig.entry.entry_id)
    return Dialog(rig, manager, TEXTS["options"], result)


async def add_board(rig, option=None):
    return await _board_dialog(rig, option, source="user")


async def reconfigure_board(unit, option=None):
    return await _board_dialog(
        unit.rig, option, source="reconfigure", subentry_id=unit.id
    )


async def _board_dialog(rig, option, **context):
    manager = rig.hass.config_entries.subentries
    result = await manager.async_init((rig.entry.entry_id, "board"), context=context)
    dialog = Dialog(rig, manager, TEXTS["config_subentries"]["board"], result)
    return await dialog.choose(option) if option else dialog


def stored(unit):
    """Return what a board's subentry holds."""
    return dict(unit.rig.entry.subentries[unit.id].data)


def boards(rig):
    """Return what all the subentries hold."""
    return [dict(subentry.data) for subentry in rig.entry.subentries.values()]


def written(unit):
    """Return a board's writes other than to relays, as (address, value)."""
    return [(write.address, *write.values) for write in unit.sim.setting_writes]


def roles(unit):
    return stored(unit).get("channels", {})


async def scan(rig, *, to_end=False):
    """Scan until the dialog first pauses, or to the end."""
    dialog = await (await add_board(rig, "scan")).wait()
    if to_end and "scan_to_end" in dialog.menu:
        await (await dialog.choose("scan_to_end")).wait()
    return dialog


async def add_found(dialog):
    """Add what a scan lists, and accept whatever is suggested on the way."""
    await dialog.choose("add_found")
    while not dialog.outcome:
        assert not (await dialog.submit()).errors
    return boards(dialog.rig)
