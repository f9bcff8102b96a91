"""Edits as the panel makes them, and the wiring list through its two actions."""

import csv
from functools import partial
from io import StringIO
from pathlib import Path

from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import area_registry as ar, entity_registry as er
import pytest

from custom_components.relay_io.editing.plan import Plan
from custom_components.relay_io.editing.row_edit import Typed
from custom_components.relay_io.editing.saving import Step, async_edit
from custom_components.relay_io.editing.spellings import BOARD_COLUMNS
from custom_components.relay_io.editing.texts import async_load_texts
from custom_components.relay_io.fieldbus import ROLE_CONFIGS
from devtools import reference_house
from tests.flows.dialog import roles

HOUSE = (Path(__file__).parents[2] / "docs/house.csv").read_text("utf-8")


async def _act(rig, action, **data):
    data["config_entry_id"] = rig.entry.entry_id
    return await rig.hass.services.async_call(
        "relay_io", action, data, blocking=True, return_response=True
    )


async def give(unit, role, /, *keys, step="save", may_reset=False, **cells):
    """Give channels a role as the panel does, and return the report."""
    hass, config = unit.rig.hass, ROLE_CONFIGS.get(role)
    rows = []
    for key in keys:
        is_new = config and roles(unit).get(key, {}).get("role") != role
        declared = config.settings().items() if is_new else ()
        first = {name: each.initial for name, each in declared if each.required}
        rows.append(Typed((unit.id, key), {"role": role, **first, **cells}))
    fill = partial(Plan.edit_rows, rows=rows, match_ids=True)
    texts = await async_load_texts(hass, "en")
    report = await async_edit(
        hass, unit.rig.entry, fill, texts, Step(step), may_reset=may_reset
    )
    await unit.rig.settle()
    return report.for_page()


async def saved(unit, role, /, *keys, **cells):
    report = await give(unit, role, *keys, **cells)
    assert report["is_saved"], report["faults"]


async def refused(unit, role, /, *keys, **cells):
    """Return the keys of the faults by their columns. Nothing may have changed."""
    before = roles(unit)
    report = await give(unit, role, *keys, **cells)
    assert roles(unit) == before
    return {fault["column"]: fault["key"] for fault in report["faults"]}


async def losses(unit, role, /, *keys, **cells):
    """Return what the review of an edit says is lost."""
    return " ".join((await give(unit, role, *keys, step="review", **cells))["losses"])


async def export(rig):
    return (await _act(rig, "export_channels"))["csv"]


async def exported_rows(rig):
    rows = csv.DictReader(StringIO(await export(rig)))
    return {
        (row.pop("board"), row.pop("channel")): {
            k: v for k, v in row.items() if v and k not in BOARD_COLUMNS
        }
        for row in rows
    }


async def take(rig, text, **data):
    return await _act(rig, "import_channels", csv=text, **data)


async def refusal(rig, text):
    """Return the faults of a file, which must change nothing."""
    before, areas = await export(rig), len(ar.async_get(rig.hass).areas)
    with pytest.raises(ServiceValidationError) as raised:
        await take(rig, text)
    assert (await export(rig), len(ar.async_get(rig.hass).areas)) == (before, areas)
    return raised.value.translation_placeholders["faults"]


def area_of(unit, key):
    hass = unit.rig.hass
    entry = er.async_get(hass).async_get(unit.entity(key))
    area_id = er.async_get_effective_area_id(hass, entry)
    return area_id and ar.async_get(hass).async_get_area(area_id).name


async def start_bare_house(rig):
    units = {}
    for title, data in reference_house.BOARDS.items():
        units[title] = rig.board(**{k: v for k, v in data.items() if k != "channels"})
        units[title].title = title
    await rig.start()
    return units
