"""Whole lists: what an import changes, what it leaves alone, and the round trip."""

import csv
from io import StringIO

from homeassistant.core import Context
from homeassistant.exceptions import Unauthorized
from homeassistant.helpers import area_registry as ar, entity_registry as er
from hypothesis import given, strategies as st
import pytest

from custom_components.relay_io.editing import wiring_list
from tests.flows.dialog import boards, roles
from tests.outputs.support import COVER, repairs
from tests.panel.support import (
    HOUSE,
    area_of,
    export,
    exported_rows,
    refusal,
    start_bare_house,
    take,
)


async def test_the_house_is_set_up_from_one_file_and_works(rig):
    units = await start_bare_house(rig)
    lights, buttons = units["Lights"], units["Buttons"]
    before = boards(rig)

    preview = await take(rig, HOUSE, dry_run=True)
    assert (boards(rig), len(ar.async_get(rig.hass).areas)) == (before, 0)
    assert await take(rig, HOUSE) == preview
    await rig.settle(3)

    assert "Living room" in preview["new_areas"]
    assert roles(lights)["relay_23"]["feedback"] == buttons.channel("input_31")
    assert roles(lights)["relay_31"]["follows"] == [f"relay_{n}" for n in range(25, 31)]
    assert lights.entity("relay_3").startswith("light.")
    assert lights.entity("relay_3").endswith("kitchen_ceiling")
    assert area_of(lights, "relay_3") == "Kitchen"
    # The two normally open actuators are open, so their pump follows.
    lights.assert_writes({31: True})
    buttons.sim.set_input(3, True)
    await rig.settle()
    lights.assert_writes({3: True})
    assert not repairs(rig, "target_gone")

    assert (await take(rig, HOUSE))["changes"] == []
    assert (await take(rig, await export(rig)))["changes"] == []


async def test_an_export_sets_another_house_up_alike(rig):
    await start_bare_house(rig)
    await take(rig, HOUSE.replace("Relay 25-30", ""))
    full, stored = await export(rig), boards(rig)
    blank = "board,channel,role\n" + "".join(
        f"{board},{key},\n" for board, key in await exported_rows(rig)
    )
    await take(rig, blank)
    assert all(not board["channels"] for board in boards(rig))

    await take(rig, full)

    assert (await export(rig), boards(rig)) == (full, stored)


async def test_what_the_file_lacks_is_left_alone(rig):
    light = {"role": "light", "name": "Hall", "max_on_time": 60, "auto_off": 30}
    unit = rig.board(channels={"relay_1": light, "relay_2": light | {"name": "Loft"}})
    await rig.start()
    entity, others = unit.entity("relay_1"), unit.history("relay_2")

    result = await take(rig, "channel,name,auto_off,notes\nRelay 1,Porch,,blue wire")

    assert roles(unit) == {
        "relay_1": {"role": "light", "name": "Porch", "max_on_time": 60},
        "relay_2": light | {"name": "Loft"},
    }
    assert (unit.entity("relay_1"), others) == (entity, [])
    assert result["ignored_columns"] == ["notes"]
    where = {"board": "Board 1", "channel": "relay_1"}
    assert result["changes"] == [
        where | {"column": "name", "old": "Hall", "new": "Porch"},
        where | {"column": "auto_off", "old": "30", "new": ""},
    ]


async def test_a_new_role_keeps_the_guards_that_it_shares(rig):
    pump = {"role": "switch", "name": "Pump", "max_on_time": 60, "interlock": "Wells"}
    unit = rig.board(channels={"relay_1": pump})
    await rig.start()

    result = await take(rig, "channel,role,interlock\nR1,valve,Wells\nR2,valve,WELLS")

    assert roles(unit)["relay_1"] == pump | {"role": "valve"}
    assert roles(unit)["relay_2"]["interlock"] == "Wells"
    assert result["losses"] == [
        "Board 1 Relay 1 (Pump) loses its role and its settings."
    ]


async def test_names_areas_and_ids_with_and_without_a_role(rig):
    unit = rig.board()
    await rig.start()
    ar.async_get(rig.hass).async_create("Living Room")
    seen = []
    rig.hass.bus.async_listen(
        "state_changed", lambda e: seen.append(e.data["entity_id"])
    )

    result = await take(
        rig,
        "channel,name,area,role,entity_id\n"
        "relay_1,Socket,living room,,switch.old_socket\n"
        "relay_2,Lamp,Loft,light,Old_Lamp\n"
        "relay_3,Pump,LOFT,switch,switch.old_pump\n",
    )
    await rig.settle()

    assert result["new_areas"] == ["Loft"]
    assert [
        (unit.entity(f"relay_{n}"), area_of(unit, f"relay_{n}")) for n in (1, 2, 3)
    ] == [
        ("switch.old_socket", "Living Room"),
        ("light.old_lamp", "Loft"),
        ("switch.old_pump", "Loft"),
    ]
    assert [unit.state(f"relay_{n}") for n in (1, 2, 3)] == ["off"] * 3
    assert {each for each in seen if each.startswith("light.")} == {"light.old_lamp"}
    assert "relay_1" not in roles(unit)

    await take(rig, "channel,role\nrelay_1,switch\nrelay_2,")
    rows = await exported_rows(rig)
    assert roles(unit)["relay_1"] == {"role": "switch", "name": "Socket"}
    assert rows["Board 1", "relay_1"]["area"] == "Living Room"
    assert (rows["Board 1", "relay_2"]["name"], area_of(unit, "relay_2")) == (
        "Lamp",
        "Loft",
    )


async def test_a_name_from_home_assistants_own_dialog_is_listed_and_replaced(rig):
    unit = rig.board(channels={"relay_1": {"role": "light", "name": "Old"}})
    await rig.start()
    er.async_get(rig.hass).async_update_entity(unit.entity("relay_1"), name="Mine")
    assert (await exported_rows(rig))["Board 1", "relay_1"]["name"] == "Mine"

    await take(rig, "channel,name\nrelay_1,New")

    assert unit.full_state("relay_1").name.endswith("New")


NAMES = ["=1+1", "+49 door", "-", "@home", "'=x", "'plain", 'a,"b";c', "<b>x</b>", "-5"]


async def test_names_stay_text_and_come_back(rig):
    named = {
        f"relay_{n}": {"role": "switch", "name": s} for n, s in enumerate(NAMES, 1)
    }
    unit = rig.board("waveshare_relay", relays=16, channels=named)
    unit.title = "=Lights"
    await rig.start()

    text = await export(rig)
    cells = [cell for row in csv.reader(StringIO(text)) for cell in row]
    assert [cell for cell in cells if cell[:1] in tuple("=+-@")] == ["-5"]
    await take(rig, "channel,name\n" + "".join(f"{key},x\n" for key in named))
    await take(rig, text)

    assert roles(unit) == named


@given(st.text("'=+-@ a1.").map(str.strip))
def test_escaping_loses_nothing(name):
    assert wiring_list._unescaped(wiring_list._escaped(name)) == name


async def test_an_export_of_odd_data_changes_nothing(rig):
    gone = {"when": "press", "do": "toggle", "targets": ["01GONE_relay_1"]}
    one = rig.board(
        channels={
            "relay_1": COVER | {"open_time": "long", "name": "Broken"},
            "relay_3": {"role": "teleport"},
            "relay_4": {"role": "switch", "name": " Two  spaces "},
            "input_1": {"role": "button", "controls": [gone], "invert": False},
        }
    )
    twin, odd = rig.board(address=2), rig.board(address=3)
    twin.title, odd.title = "board-1", "Up; down, left"
    await rig.start()
    targets = f"Board 1 #2 relay 1, {odd.channel('relay_2')}"
    await take(rig, f'board,channel,role,controls\n1,input 2,button,"{targets}"')
    stored = boards(rig)

    assert (await take(rig, await export(rig)))["changes"] == []

    assert boards(rig) == stored
    assert roles(one)["input_2"]["controls"][0]["targets"] == [
        twin.channel("relay_1"),
        odd.channel("relay_2"),
    ]
    assert "Several boards fit" in await refusal(rig, "board,channel\nBoard 1,relay 1")


async def test_a_fault_on_one_board_leaves_the_others_as_they_are(rig):
    rig.board()
    rig.board(address=2, sim={"mode": 1})
    await rig.start()

    faults = await refusal(
        rig,
        "board,channel,role,area,interlock\n1,relay 1,light,Hall,\n2,relay 1,light,,A",
    )

    assert faults.startswith('Row 3 · Board 2 Relay 1 · column "role": In the board')


async def test_a_silent_board_is_said_once(rig):
    unit = rig.board()
    await rig.start()
    unit.sim.power_off()
    await rig.settle(10)

    faults = await refusal(rig, "channel,role,interlock\nR1,light,A\nR2,light,A")

    assert faults.count("does not answer") == 1


@pytest.mark.parametrize("action", ["export_channels", "import_channels"])
async def test_the_actions_are_for_administrators(rig, hass_read_only_user, action):
    rig.board()
    await rig.start()
    data = {"config_entry_id": rig.entry.entry_id}
    data |= {"csv": "channel,name\nR1,x"} if action == "import_channels" else {}

    with pytest.raises(Unauthorized):
        await rig.hass.services.async_call(
            "relay_io",
            action,
            data,
            blocking=True,
            context=Context(user_id=hass_read_only_user.id),
            return_response=True,
        )
