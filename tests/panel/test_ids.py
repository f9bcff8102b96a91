"""An entity keeps its id, and the review says what would miss one."""

import csv
from datetime import timedelta
from io import StringIO
from unittest.mock import patch

from homeassistant.components.energy.data import async_get_manager
from homeassistant.components.lovelace.const import LOVELACE_DATA
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
import pytest
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.relay_io.editing import usage
from tests.outputs.support import COVER
from tests.panel.support import export, exported_rows, refusal, take

METER = {"role": "meter", "pulses_per_unit": 1, "unit": "L"}
RENAME = {"relay_1": {"name": "Pump"}}


@pytest.fixture(autouse=True)
def config_folder(hass, tmp_path):
    hass.config.config_dir = str(tmp_path)
    return tmp_path


async def on_dashboard(hass, entity_id, _):
    await async_setup_component(hass, "lovelace", {})
    card = {"type": "entities", "entities": [{"entity": entity_id}]}
    dashboard = hass.data[LOVELACE_DATA].dashboards[None]
    await dashboard.async_save({"views": [{"cards": [card]}]})
    return "the dashboard Overview"


async def on_yaml_dashboard(hass, entity_id, folder):
    (folder / "wall.yaml").write_text(f"views: [{{badges: [{entity_id}]}}]")
    dashboards = {
        f"the-{name}": {"mode": "yaml", "title": name, "filename": f"{name}.yaml"}
        for name in ("wall", "missing")
    }
    await async_setup_component(
        hass, "lovelace", {"lovelace": {"dashboards": dashboards}}
    )
    return "the dashboard wall"


async def in_template_trigger(hass, entity_id, _):
    template = f"{{{{ is_state('{entity_id}', 'on') }}}}"
    trigger = {"trigger": "template", "value_template": template}
    config = {"alias": "Dusk", "triggers": trigger, "actions": []}
    await async_setup_component(hass, "automation", {"automation": config})
    return "Dusk"


async def in_script_template(hass, entity_id, _):
    step = {"wait_template": f"{{{{ states.{entity_id}.state == 'on' }}}}"}
    config = {"wait": {"alias": "Wait", "sequence": step}}
    await async_setup_component(hass, "script", {"script": config})
    return "Wait"


async def in_scene(hass, entity_id, _):
    config = {"name": "Night", "entities": {entity_id: "off"}}
    await async_setup_component(hass, "scene", {"scene": config})
    await hass.async_block_till_done()
    return "Night"


async def in_group(hass, entity_id, _):
    config = {"all": {"name": "All", "entities": [entity_id]}}
    await async_setup_component(hass, "group", {"group": config})
    return "All"


async def in_helper(hass, entity_id, _):
    options = {"state": f"{{{{ states('{entity_id}') }}}}"}
    MockConfigEntry(domain="template", title="Copy", options=options).add_to_hass(hass)
    return "Copy"


async def in_yaml(hass, entity_id, folder):
    (folder / "configuration.yaml").write_text("climate: !include heating.yaml")
    (folder / "heating.yaml").write_text(f"- heater: {entity_id.upper()}")
    return '"climate" in configuration.yaml'


async def in_energy_settings(hass, entity_id, _):
    hass.config.components.add("energy")
    manager = await async_get_manager(hass)
    await manager.async_update(
        {"device_consumption": [{"stat_consumption": entity_id}]}
    )
    return "the Energy settings"


@pytest.mark.parametrize(
    "use",
    [
        *(on_dashboard, on_yaml_dashboard, in_template_trigger, in_script_template),
        *(in_scene, in_group, in_helper, in_yaml, in_energy_settings),
    ],
)
async def test_an_id_in_use_stays_unless_the_user_is_told(
    rig, connect, config_folder, use
):
    unit = rig.board("waveshare_relay", relays=16)
    await rig.start()
    client, old = connect(), unit.entity("relay_10")
    user = await use(rig.hass, old, config_folder)

    report = await client.edit(unit, RENAME | {"relay_10": {"name": "Fan"}})
    assert (report["losses"], unit.entity("relay_10")) == ([], old)
    assert unit.entity("relay_1") == "switch.board_1_pump"

    for cells, fields, says in [
        ({"role": "unused"}, {}, "is deleted"),
        ({"role": "light"}, {}, "is deleted"),
        ({"entity_id": "switch.typed"}, {}, "gets a new ID"),
        ({"name": "Vent"}, {"match_ids": True}, "gets a new ID"),
    ]:
        report = await client.edit(unit, {"relay_10": cells}, "review", **fields)
        (loss,) = report["losses"]
        assert loss.startswith(f"{old} {says}")
        assert loss.endswith(f": {user}")
    await client.edit(unit, {"relay_10": cells}, token=report["token"], **fields)
    assert unit.entity("relay_10") == "switch.board_1_vent"


@pytest.mark.parametrize(("hours", "ending"), [(23, "pump"), (25, "relay_1")])
async def test_an_id_follows_a_name_only_on_its_first_day(rig, connect, hours, ending):
    unit = rig.board()
    await rig.start()
    made = er.async_get(rig.hass).async_get(unit.entity("relay_1")).created_at

    with patch.object(dt_util, "utcnow", lambda: made + timedelta(hours=hours)):
        await connect().edit(unit, RENAME)

    assert unit.entity("relay_1") == f"switch.board_1_{ending}"


@pytest.mark.parametrize("language", ["en", "zh-Hans"])
async def test_an_id_follows_only_its_first_name(rig, connect, language):
    rig.hass.config.language = language
    unit = rig.board(channels={"relay_1": {"role": "light"}})
    await rig.start()

    await connect().edit(unit, RENAME)
    await connect().edit(unit, {"relay_1": {"name": "Well", "area": "Yard"}})

    assert unit.entity("relay_1") == "light.board_1_pump"


async def test_each_entity_of_a_channel_is_judged_by_itself(rig, connect):
    unit = rig.board("dam_e3025", sim={"counter_mask": 63}, channels={"input_1": METER})
    await rig.start()
    client, rate = connect(), unit.entity("input_1_rate")
    await on_dashboard(rig.hass, rate, None)

    await client.edit(unit, {"input_1": {"name": "Water"}})
    assert unit.entity("input_1") == "sensor.board_1_water"
    assert unit.entity("input_1_rate") == rate

    report = await client.edit(unit, {"input_1": {"name": "Main"}}, match_ids=True)
    assert [loss.split()[0] for loss in report["losses"]] == [rate]
    assert unit.entity("input_1_rate").startswith("sensor.board_1_main_")


async def test_a_new_id_does_not_repeat_the_area(rig, connect):
    unit = rig.board()
    await rig.start()
    cases = [
        ("Kitchen ceiling", "Kitchen", "kitchen_ceiling"),
        ("Kitchen ceiling", "Kitchen", "kitchen_ceiling_2"),
        ("Kitchen", "Kitchen", "kitchen"),
        ("Lamp, living room", "Living room", "lamp_living_room"),
        ("厨房灯", "厨房", "chu_fang_deng"),
        ("Ceiling", "Hall", "hall_ceiling"),
        ("Hallway", "Hall", "hall_hallway"),
    ]
    rows = {
        f"relay_{n}": {"role": "light", "name": name, "area": area}
        for n, (name, area, _) in enumerate(cases, 1)
    }

    await connect().edit(unit, rows)

    assert list(map(unit.entity, rows)) == [f"light.{case[2]}" for case in cases]


async def test_the_review_names_a_total_and_the_buttons(rig, connect):
    def button(do):
        control = {"when": "press", "do": do, "targets": ["relay_1"]}
        return {"role": "button", "controls": [control]}

    channels = {"input_1": METER, "input_2": METER, "relay_1": COVER}
    actions = {"input_3": "open", "input_4": "close", "input_5": "toggle"}
    channels |= {key: button(do) for key, do in actions.items()}
    unit = rig.board("dam_e3025", sim={"counter_mask": 63}, channels=channels)
    await rig.start()
    await unit.call("relay_io.set_meter", "input_1", reading=1200.5)

    rows = {key: {"role": ""} for key in ("input_1", "input_2", "relay_1")}
    losses = (await connect().edit(unit, rows, "review"))["losses"]

    assert [loss for loss in losses if "total" in loss] == [
        "Board 1 Input 1 loses its total of 1200.5 L."
    ]
    assert losses[-2].startswith("Board 1 Input 3, Board 1 Input 4 will no longer")
    assert losses[-1].startswith("Board 1 Input 5 will go on working with Board 1 Re")


async def test_each_configuration_is_searched_once_for_all_entities(rig, connect):
    unit = rig.board()
    await rig.start()
    await in_template_trigger(rig.hass, unit.entity("relay_1"), None)
    searches = []

    for count in (1, 8):
        rows = {f"relay_{n + 1}": {"role": "light"} for n in range(count)}
        with patch.object(usage, "_texts", wraps=usage._texts) as search:
            await connect().edit(unit, rows, "review")
        searches.append(search.call_count)

    assert searches[0] == searches[1] > 0


def filled(text, cells):
    """Return an export with these cells, by channel."""
    rows = csv.DictReader(StringIO(text))
    writer = csv.DictWriter(result := StringIO(), rows.fieldnames)
    writer.writeheader()
    writer.writerows(row | cells.get(row["channel"], {}) for row in rows)
    return result.getvalue()


FLAT = {
    "relay_1": COVER | {"name": "Blind"},
    "relay_3": {"role": "light", "name": "Hall"},
    "relay_4": {"role": "unused"},
    "relay_5": {"role": "switch", "name": "Pump"},
    "input_1": {"role": "button", "name": "Door", "controls": "Relay 3"},
}


async def test_a_filled_export_can_be_imported_again(rig):
    unit = rig.board()
    await rig.start()
    text = filled(await export(rig), FLAT)
    await take(rig, text)
    ids = list(map(unit.entity, FLAT))

    result = await take(rig, text.replace("Blind", "Shutter"))

    assert [(each["old"], each["new"]) for each in result["changes"]] == [
        ("Blind", "Shutter")
    ]
    assert list(map(unit.entity, FLAT)) == ids

    text = filled(await export(rig), {"relay_3": {"role": "valve"}})
    await take(rig, text)
    assert (await take(rig, text))["changes"] == []


@pytest.mark.parametrize("is_exported_again", [False, True])
async def test_the_list_of_one_flat_serves_another(rig, connect, is_exported_again):
    first, second = rig.board(), rig.board(address=2)
    await rig.start()
    lines = (await export(rig)).splitlines(keepends=True)
    text = filled("".join(x for x in lines if not x.startswith("Board 2")), FLAT)
    await take(rig, text)
    if is_exported_again:
        lines = (await export(rig)).splitlines(keepends=True)
        text = "".join(x for x in lines if not x.startswith("Board 2"))
    text = text.replace("Board 1,", "Board 2,")
    ids = list(map(first.entity, FLAT))
    fields = {"csv": text, "step": "save", "language": "en"}

    (message,) = (await refusal(rig, text)).splitlines()
    assert 'delete its column "entity_id"' in message
    assert (await connect().call("import", **fields))["can_make_new_ids"]
    report = await connect().call("import", new_ids=True, **fields)

    assert (report["is_saved"], report["can_make_new_ids"]) == (True, False)
    assert list(map(first.entity, FLAT)) == ids
    assert [second.entity(f"relay_{n}") for n in (3, 5, 6)] == [
        "light.board_2_hall",
        "switch.board_2_pump",
        "switch.board_2_relay_6",
    ]


@pytest.mark.parametrize("to_other_board", [False, True])
@pytest.mark.parametrize("kind", ["relay", "input"])
async def test_a_plain_channel_that_was_left_can_be_named(
    rig, connect, kind, to_other_board
):
    old, other = rig.board(), rig.board(address=2)
    await rig.start()
    client, new = connect(), other if to_other_board else old
    left, taken = f"{kind}_1", f"{kind}_5"
    await client.edit(old, {left: {"name": "Socket"}})
    entity = old.entity(left)

    await client.move(old, left, {left: (new, taken)})
    await client.edit(old, {left: {"name": "Spare"}})
    await rig.settle()

    assert (new.entity(taken), new.state(taken)) == (entity, "off")
    assert old.state(left) == "off"
    assert (await exported_rows(rig))["Board 1", left]["name"] == "Spare"


@pytest.mark.parametrize("slip", ["unused", "", "valve"])
async def test_a_role_that_is_given_back_has_its_id_again(rig, connect, slip):
    unit = rig.board()
    await rig.start()
    client = connect()
    await client.edit(unit, {"relay_1": {"role": "light", "name": "Hall"}})
    used = unit.entity("relay_1")
    await on_dashboard(rig.hass, used, None)
    await client.edit(unit, {"relay_1": {"name": "Porch"}})
    assert unit.entity("relay_1") == used

    await client.edit(unit, {"relay_1": {"role": slip}})
    await client.edit(unit, {"relay_1": {"role": "light", "name": "Porch"}})

    assert unit.entity("relay_1") == used


async def test_an_id_stays_when_the_yaml_cannot_be_read(rig, connect, config_folder):
    unit = rig.board()
    await rig.start()
    old = unit.entity("relay_1")
    await in_yaml(rig.hass, old, config_folder)
    with (config_folder / "configuration.yaml").open("a") as file:
        file.write("\nhalf: [written")

    await connect().edit(unit, RENAME)

    assert unit.entity("relay_1") == old


async def test_a_total_lost_to_another_unit_is_named(rig, connect):
    unit = rig.board("dam_e3025", sim={"counter_mask": 63}, channels={"input_1": METER})
    await rig.start()
    await unit.call("relay_io.set_meter", "input_1", reading=1200.5)
    await on_dashboard(rig.hass, unit.entity("input_1"), None)

    report = await connect().edit(unit, {"input_1": {"unit": "kWh"}})
    await rig.settle(2)

    assert float(unit.state("input_1")) == 0
    total, users = report["losses"]
    assert ("1200.5 L" in total, "the dashboard" in users) == (True, True)


async def test_a_flat_of_lights_alone_gets_the_offer(rig, connect):
    for address in (1, 2):
        rig.board("waveshare_relay", address, relays=8)
    await rig.start()
    lines = (await export(rig)).splitlines(keepends=True)
    lights = {f"relay_{n}": {"role": "light", "name": f"L{n}"} for n in range(1, 9)}
    text = filled("".join(x for x in lines if not x.startswith("Board 2")), lights)
    await take(rig, text)

    report = await connect().call(
        "import", csv=text.replace("Board 1,", "Board 2,"), step="review", language="en"
    )

    assert report["can_make_new_ids"]


async def test_a_row_named_total_with_a_slip_is_not_passed_over(rig, connect):
    rig.board()
    await rig.start()
    text = "name,channel,area\nPump,Relay 1,Yard\nTotal,Input 99,Cellar\n"

    report = await connect().call("import", csv=text, step="review", language="en")

    assert [fault["key"] for fault in report["faults"]] == ["terminal_unknown"]


async def test_an_old_file_does_not_take_an_id_back(rig, connect):
    unit = rig.board()
    await rig.start()
    text = await export(rig)
    await connect().edit(unit, RENAME)
    used = unit.entity("relay_1")
    await on_dashboard(rig.hass, used, None)

    await take(
        rig, filled(text, {"relay_1": {"name": "Pump"}, "relay_2": {"name": "Fan"}})
    )

    assert unit.entity("relay_1") == used
