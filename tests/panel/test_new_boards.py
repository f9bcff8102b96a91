"""A wiring list adds its boards, with or without a running bus."""

from homeassistant.config_entries import ConfigEntryState
from homeassistant.helpers import entity_registry as er, issue_registry as ir
import pytest

from devtools import reference_house
from tests.flows.dialog import boards
from tests.panel.support import HOUSE, area_of, export, refusal, take

HEADER = "board,channel,model,address,relays,name,area,role\n"


def described(rig):
    skipped = ("channels", "planned")
    return {
        board.title: {k: v for k, v in board.data.items() if k not in skipped}
        for board in rig.entry.subentries.values()
    }


async def start_unplugged(rig):
    rig.wire()
    rig.line.unplug()
    await rig.start([])
    assert rig.entry.state is ConfigEntryState.SETUP_RETRY


async def test_one_file_is_a_whole_house(rig):
    units = {}
    for title, data in reference_house.BOARDS.items():
        units[title] = rig.board(**{k: v for k, v in data.items() if k != "channels"})
        units[title].title = title
    await rig.start([])
    text = HOUSE.replace("Relay 25-30", "")

    preview = await take(rig, text, dry_run=True)
    assert boards(rig) == []
    assert await take(rig, text) == preview
    # Each board is first checked against its model.
    await rig.settle(20)
    assert not any("planned" in each for each in boards(rig))
    units["Buttons"].sim.set_input(3, True)
    await rig.settle()

    units["Lights"].assert_writes({3: True})
    assert [each["board"] for each in preview["new_boards"]] == list(units)
    assert area_of(units["Lights"], "relay_3") == "Kitchen"
    again = await take(rig, full := await export(rig))
    assert (again["changes"], again["new_boards"], again["losses"]) == ([], [], [])

    units["Buttons"].sim.set_input(3, False)
    before = described(rig)
    for board_id in list(rig.entry.subentries):
        rig.hass.config_entries.async_remove_subentry(rig.entry, board_id)
    await rig.settle()
    await take(rig, full)
    assert (await export(rig), described(rig)) == (full, before)


async def test_an_export_has_all_that_a_board_needs(rig):
    layout = {"relay_table": "register", "first_relay": 1, "on_value": 256}
    rig.board("generic_modbus", 7, relays=2, priority="low", **layout).title = "Twin"
    rig.board("waveshare_relay", 8, relays=4, restore_outputs=True).title = "Twin"
    await rig.start()
    full = await export(rig)
    await rig.hass.config_entries.async_remove(rig.entry.entry_id)
    rig.add_entry([])
    await rig.start()

    await take(rig, full)

    assert await export(rig) == full
    assert (layout | {"priority": "low"}).items() <= boards(rig)[0].items()
    assert [each.title for each in rig.entry.subentries.values()] == ["Twin", "Twin"]


async def test_a_house_is_planned_before_its_bus_is_there(rig):
    unit = rig.board("waveshare_relay", 3, relays=16)
    await start_unplugged(rig)
    rows = "Board 1,R1,Waveshare Modbus Relay,3,,Lamp,Hall,switch\n"
    rows += "Board 1,R12,,,,Socket,Shed,\nBoard 1,R2,,,,Pump,Shed,switch\n"

    await take(rig, HEADER + rows)
    assert boards(rig)[0]["planned"] is True
    await take(rig, "channel,role\nR1,light\nR2,")
    planned = await export(rig)
    assert (await take(rig, planned))["changes"] == []
    rig.line.plug_in()
    await rig.settle(10)

    assert boards(rig)[0]["relays"] == 16
    assert unit.entity("relay_1") == "light.hall_lamp"
    areas = [area_of(unit, f"relay_{n}") for n in (1, 2, 12)]
    assert areas == ["Hall", "Shed", "Shed"]
    assert er.async_get(rig.hass).async_get(unit.entity("relay_12")).name == "Socket"
    assert unit.state("relay_1") == unit.state("relay_12") == "off"
    assert {*planned.splitlines()[:3]} <= {*(await export(rig)).splitlines()}
    assert not ir.async_get(rig.hass).issues


async def test_a_board_that_has_not_come_yet_takes_a_guard(rig):
    rig.board()
    await rig.start()
    await take(rig, "channel,model,address\nR1,DAM0808TA,9")

    await take(rig, "board,channel,role,max_on_time\n9,R1,switch,60")

    assert boards(rig)[1]["channels"]["relay_1"]["max_on_time"] == 60
    assert "Juying DAM0808TA" in described(rig)


async def test_a_board_that_has_run_waits_for_its_bus(rig):
    rig.board()
    await rig.start()
    await rig.hass.config_entries.async_unload(rig.entry.entry_id)
    new = "New,R1,r421a08,2,,Lamp,,light\n"

    assert "not running" in await refusal(rig, f"{HEADER}{new}Board 1,R1,,,,Pump,,")
    await take(rig, HEADER + new)

    assert list(described(rig)) == ["Board 1", "New"]


async def test_the_review_shows_them_and_saves_only_those(rig, connect):
    rig.board()
    await rig.start()
    client, text = connect(), HEADER + "New,R1,dam,2,4,,,\n"
    review = await client.call("import", csv=text, step="review", language="en")
    save = {"step": "save", "language": "en", "token": review["token"]}

    other = await client.call("import", csv=text.replace(",2,", ",3,"), **save)
    assert (other["is_saved"], len(boards(rig))) == (False, 1)
    assert (await client.call("import", csv=text, **save))["is_saved"]

    (board,) = review["new_boards"]
    assert (board["name"], board["address"]) == ("New", 2)
    assert ["Relays", "4"] in board["settings"]
    assert board["id"] in rig.entry.subentries


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("New,R1,dam,,,,,", "needs a model and an address"),
        ("New,R1,,2,,,,", "needs a model and an address"),
        ("New,R1,toaster,2,,,,", "toaster"),
        ("New,R1,dam,1,,,,", "Board 1 already has address 1"),
        ("New,R1,dam,2,,,,\nNewer,R1,dam,2,,,,", "New already has address 2"),
        ("New,R1,dam,256,,,,", "1 to 254"),
        ("New,R1,dam,2,,,,\nNew,R2,dam,3,,,,", "Row 3 gives this board another"),
        ("New,R1,r421a08,2,8,,,", "no such setting"),
        ("New,R1,dam_e3025,2,,,,", "protocol"),
        ("New,R9,dam,2,4,,,", "R9"),
        ("New,R1,dam,2,,,,gizmo", "gizmo"),
        ("\n".join(f"B{n},R1,dam,{n},,,," for n in range(2, 66)), "at most 64"),
    ],
)
async def test_one_fault_adds_no_board(rig, rows, said):
    rig.board()
    await rig.start()

    faults = await refusal(rig, f"{HEADER}Sound,R1,dam,99,,Lamp,Hall,light\n{rows}")

    assert said in faults
    assert len(faults.splitlines()) == 1


async def test_a_list_changes_no_board_and_says_so(rig):
    rig.board()
    await rig.start()
    before = described(rig)

    result = await take(rig, HEADER + "Board 1,R1,r421a08,5,,Lamp,,light")

    assert described(rig) == before
    assert "keeps its own model, address" in result["losses"][0]


@pytest.mark.parametrize("notes", ["Hue,Kitchen wall", "Hue,12", "DAM0808TA,Cellar"])
async def test_notes_called_model_and_address_are_still_notes(rig, notes):
    rig.board()
    await rig.start()

    result = await take(rig, f"channel,name,model,address\nR1,Lamp,{notes}")

    assert result["ignored_columns"] == ["model", "address"]


async def test_a_note_on_a_lamps_model_is_still_a_note(rig):
    rig.board()
    await rig.start()

    result = await take(rig, "channel,name,model,priority\nR1,Lamp,Hue,first")

    assert result["ignored_columns"] == ["model", "priority"]
