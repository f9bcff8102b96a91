"""The wiring list through its two actions."""

import csv
from io import StringIO

from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import area_registry as ar, entity_registry as er
import pytest

from devtools import reference_house
from tests.test_recipes import DOCS

HOUSE = (DOCS / "house.csv").read_text("utf-8")


async def _act(rig, action, **data):
    data["config_entry_id"] = rig.entry.entry_id
    return await rig.hass.services.async_call(
        "relay_io", action, data, blocking=True, return_response=True
    )


async def export(rig):
    return (await _act(rig, "export_channels"))["csv"]


async def exported_rows(rig):
    rows = csv.DictReader(StringIO(await export(rig)))
    return {
        (row.pop("board"), row.pop("channel")): {k: v for k, v in row.items() if v}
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
