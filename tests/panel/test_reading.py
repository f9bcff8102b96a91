"""Files as spreadsheets save them, and cells as people type them."""

from itertools import permutations

from homeassistant.helpers import area_registry as ar
import pytest

from custom_components.relay_io.editing.wiring_list import MOST_CHARACTERS, MOST_ROWS
from tests.flows.dialog import roles
from tests.outputs.support import COVER
from tests.panel.support import area_of, export, refusal, take

STORED = {"relay_3": {"role": "pulse", "name": "Tür, vorn", "duration": 1.5}}
FILES = [
    "channel;name;role;duration\nR3;Tu\u0308r, vorn;pulse;1,5",
    'board,channel,name,role,duration\r\nBoard 1,relay_3,"Tür, vorn",pulse,1.5\r\n',
    '\ufeffchannel,name,role,duration\rRelay 3,"Tür, vorn",pulse,1.5',
    "sep=;\nBoard;Channel;Name;Role;Duration\nBOARD 1;RELAY 3;Tür, vorn;Pulse;1,5",
    (
        "Smith house\n\n\t\nTerminal\tName\tRole\tDuration (s)\n\n"
        "DO3\t Tür,  vorn \tpulse\t1,5 s"
    ),
    "模块;通道;名称;用途;duration;;\n1;继电器３;Tür, vorn;pulse;1500 ms;;\n;;;;;;",
    'role, channel, name, duration, invert\npulse, 3, "Tür, vorn", 1.5, FALSE',
    'channel,name,role,duration\n,,,(s)\nCH3,"Tür, vorn",pulse,1.5\nTotal,1,,1.5',
    "名称;通道;用途;duration\n-;-;-;[秒]\nTür, vorn;第3路;pulse;1,5\n合计;;;1,5",
    "board;channel;name;role;duration\n1;Ch. 03;Tür, vorn;pulse;1,5\nTotal:;1;;;",
    "channel;name;role;duration\nchannel;name;role;duration\nR3;Tür, vorn;pulse;1.5",
]


async def test_the_same_row_in_every_form(rig):
    unit = rig.board()
    await rig.start()
    for text in FILES:
        await take(rig, text)
        assert roles(unit) == STORED, text
        pasted = (await export(rig)).splitlines()[3]
        await take(rig, "channel,role,name\nrelay_3,,")

    await take(rig, pasted.replace(",", "\t").replace("Tür\t", "Tür,"))
    assert roles(unit) == STORED


async def test_a_channel_number_that_was_saved_with_decimals(rig):
    unit = rig.board()
    await rig.start()

    await take(rig, "channel,role,close_relay,open_time,close_time\nR1,cover,2.0,9,9")

    assert roles(unit)["relay_1"]["close_relay"] == 2


async def test_what_only_looks_like_something_else(rig):
    unit, _ = rig.board(), rig.board(address=10)
    area = ar.async_get(rig.hass).async_create("Salle\xa0de bain")
    await rig.start()

    await take(
        rig,
        "board,channel,name,area,role,controls\n"
        f"1.0,R2,pump_relay_1,{area.name},light,\n"
        "1,DI1,,,button,pump_relay_1",
    )

    assert area_of(unit, "relay_2") == area.name
    assert roles(unit)["input_1"]["controls"] == [control("press", "toggle", "relay_2")]


@pytest.mark.parametrize("spellings", [*permutations(["Küche", "Ku\u0308che"])])
async def test_an_accent_apart_from_its_letter_makes_no_second_area(rig, spellings):
    unit, (stored, typed) = rig.board(), spellings
    ar.async_get(rig.hass).async_create(stored)
    await rig.start()

    result = await take(rig, f"channel,area\nR1,{typed}")

    assert (result["new_areas"], area_of(unit, "relay_1")) == ([], stored)


async def test_a_damaged_guard_is_not_dropped_by_a_new_name(rig):
    unit = rig.board(channels={"relay_1": {"role": "switch", "max_on_time": "x"}})
    await rig.start()

    assert '"max_on_time"' in await refusal(rig, "channel,name,max_on_time\nR1,New,")

    await take(rig, "channel,name,max_on_time\nR1,New,5")
    assert roles(unit)["relay_1"] == {"role": "switch", "name": "New", "max_on_time": 5}


def control(when, do, *targets):
    return {"when": when, "do": do, "targets": list(targets)}


async def test_channels_are_named_as_people_would(rig):
    here = rig.board(channels={"relay_1": {"role": "light", "name": "Open plan"}})
    there = rig.board(address=2, channels={"relay_1": COVER | {"name": "Blind, south"}})
    await rig.start()
    blind, second = there.channel("relay_1"), there.channel("relay_4")
    cases = {
        "open plan": [control("press", "toggle", "relay_1")],
        "Hall": [control("press", "toggle", "relay_2")],
        here.entity("relay_1"): [control("press", "toggle", "relay_1")],
        "Open Blind, south": [control("press", "open", blind)],
        "Long press: Turn off R1-2 + Board 2 / Relay 4; board 2 relay_1": [
            control("long_press", "turn_off", "relay_1", "relay_2", second),
            control("press", "toggle", blind),
        ],
        "长按：停止 Board 2 继电器1": [control("long_press", "stop", blind)],  # noqa: RUF001
        '[{"when": "press", "do": "turn_on", "targets": ["relay_3"]}]': [
            control("press", "turn_on", "relay_3")
        ],
    }
    for typed, stored in cases.items():
        await take(
            rig,
            "board\tchannel\tname\trole\tcontrols\n"
            f"1\tinput 1\tHall\tWall button\t{typed}\n1\trelay 2\tHall\tlight\t",
        )
        assert roles(here)["input_1"]["controls"] == stored, typed

    for typed in ("7, 5, 6", "7 5 6", "Relay 7, Relay 5-6", "[7, 5, 6]"):
        await take(rig, f"board;channel;role;speed_relays\n1;5;fan;{typed}")
        assert roles(here)["relay_5"]["speed_relays"] == [7, 5, 6]
        await take(rig, "board;channel;role;speed_relays\n1;5;fan;5-6")


ROW = "channel;role;{}\n{};{};{}"
FAULTS = {
    "": "No header was found",
    "name,area\nHall,Hall": "No header was found",
    "channel,name\nR1,a\0": "This is not text",
    "channel,name\nR1," + "x" * MOST_CHARACTERS: "at most 1000000 characters",
    "channel,name\n" + "R1,x\n" * (MOST_ROWS + 1): "at most 10000 rows",
    'channel,name\nR1,"' + "x" * 200_000: "Row 2 cannot be read",
    'channel,name\nR1,"Hall\nR2,Loft\n': "Row 2: A quotation mark is not closed",
    'channel,name,role\nR2,"Porch,light\nR3,"Loft",switch\n': "Row 2: A quotation mark",
    "channel,auto_off (min)\nR1,5": 'looks like "auto_off"',
    "channel,Max on (s)\nR1,5": 'looks like "max_on_time"',
    ROW.format("auto_off", "R3", "light", "1.800 s"): "decimals or thousands",
    "channel,name\nR1,Hall, front": "Row 2: This row has more cells",
    "channel,name,Name\nR1,a,b": 'Row 1 · column "Name": This column is there twice',
    "channel,max_on_tme\nR1,5": 'looks like "max_on_time"',
    "channel,Max on time (min)\nR1,5": 'looks like "max_on_time"',
    "board,channel\nLoft,R1": 'Row 2 · column "board": This bus has no board "Loft"',
    "channel,name\n\nRelay 9,x": 'Row 3 · column "channel": Board 1 has no channel',
    "channel,name\nRelay 1-2,x": 'has no channel "Relay 1-2"',
    "channel,name\n3,x": "several channels with the number 3",
    "channel,name\nCH3,x": "several channels with the number 3",
    "channel,name\nCH9,x": 'has no channel "CH9"',
    "channel,auto_off\n,min\nR4,5": 'Row 2 · column "channel": This row names no',
    "name,channel,role\nTotal,,meter": "This row names no channel",
    "channel,name\nR3,x\nrelay 3,y": "twice. See also row 2",
    "channel,name\nR3," + "x" * 101: "at most 100 characters",
    "channel,role\nR3,button": 'column "role": "button" does not fit',
    "channel,role\nR3,cover": 'column "open_time": This role needs a value',
    "channel,name\nR2,Down": "has no entity",
    "channel,role\nR2,light": "it belongs to the role on relay 1",
    "channel,entity_id\nR3,switch.a b": "is not an entity ID",
    "channel,entity_id\nR3,light.hall": 'must begin with "switch."',
    "channel,entity_id\nR3,switch.x\nR6,switch.x": "Row 3",
    "channel,entity_id\nR3,switch.board_1_relay_6": "belongs to another entity",
    ROW.format("invert", "R3", "light", "maybe"): "neither yes nor no",
    ROW.format("open_time", "R3", "light", "5"): "has no such setting",
    ROW.format("auto_off", "R3", "light", "soon"): "Enter a number from 0.1",
    ROW.format("auto_off", "R3", "light", "1,200"): "decimals or thousands",
    ROW.format("auto_off", "R3", "light", "1.200"): "decimals or thousands",
    ROW.format("device_class", "DI1", "contact", "lid"): "Use one of: battery",
    ROW.format("close_relay", "R1", "cover", "2, 3"): "just one channel",
    ROW.format("close_relay", "R1", "cover", "Lamp"): "Several channels are called",
    ROW.format("feedback", "R3", "light", "Lamp"): "No channel of the right kind",
    ROW.format("follows", "R3", "light", "R3"): "follows this one",
    ROW.format("follows", "R3", "light", "[1"): "No channel",
    ROW.format("controls", "DI1", "button", "dim R3"): 'column "controls": Channel 3',
    ROW.format("controls", "DI1", "button", "active: R3"): "Use one of: press",
    ROW.format("controls", "DI1", "button", "press: open Loft"): 'is called "Loft"',
    ROW.format("controls", "DI1", "button", "stop blind"): "can be read in two ways",
    ROW.format("controls", "DI1", "button", "R3," * 300): "at most 256",
}


async def test_each_fault_has_its_row_its_column_and_its_cause(rig):
    lamp = {"role": "light", "name": "Lamp"}
    rig.board(
        channels={
            "relay_1": COVER | {"name": "Blind"},
            "relay_4": lamp,
            "relay_5": lamp,
            "relay_7": lamp | {"name": "Stop blind"},
        }
    )
    await rig.start()

    found = {text: await refusal(rig, text) for text in FAULTS}

    assert {t[:80]: f for t, f in found.items() if FAULTS[t] not in f} == {}


async def test_a_board_that_is_missing_or_unknown_is_said_once(rig, connect):
    rig.board()
    rig.board(address=2)
    await rig.start()

    for text, found in {
        "channel,name\nR1,a\nR2,b\nR3,c": [(2, "board_missing")],
        "board,channel\n1,R1\n,R2\n,R3\nLoft,R1\nLoft,R2": [
            (3, "board_missing"),
            (5, "board_unknown"),
        ],
        "name\na": [(None, "no_header")],
    }.items():
        report = await connect().call("import", csv=text, step="check", language="en")
        assert [(fault["line"], fault["key"]) for fault in report["faults"]] == found


@pytest.mark.parametrize("language", ["zh-Hans"])
async def test_faults_are_in_the_servers_language(rig, language):
    rig.hass.config.language = language
    rig.board()
    await rig.start()

    assert (await refusal(rig, "channel,role\nR1,x")).startswith(
        "第 2 行 · Board 1 继电器 1"
    )
