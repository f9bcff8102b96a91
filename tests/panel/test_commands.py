"""The page's commands: who may send them, editing, and trying a relay."""

import pytest

from custom_components.relay_io.panel import commands
from tests.flows.dialog import roles
from tests.outputs.support import COVER, FULL_RUN, GROUPED, PULSE, edit


def faults(report):
    return [(fault["column"], fault["key"]) for fault in report["faults"]]


async def test_each_command_needs_an_administrator_and_sound_input(rig, connect):
    unit = rig.board()
    await rig.start()
    bus, place = {"entry_id": rig.entry.entry_id}, {"board": unit.id, "key": "relay_1"}
    step = bus | {"step": "save", "language": "en"}
    messages = {
        "describe": {"language": "en"},
        "subscribe": {},
        "identify": bus,
        "monitor": bus,
        "export": bus,
        "edit": step | {"rows": [place | {"cells": {"role": "light"}}]},
        "move": step | place | {"to": {"relay_1": place | {"key": "relay_2"}}},
        "import": step | {"csv": "channel,role\nR1,light"},
        "takeover": {"step": "save", "language": "en", "left": [], "token": ""},
        "takeover_edits": {},
        "decode": {"data": "YQ==", "encoding": "utf-8"},
        "describe_check": bus | {"board": unit.id},
        "check_board": bus
        | {"board": unit.id, "asks_for_press": True, "finds_modes": False},
        "try_relay": bus | place,
        "notes": bus | place | {"role": "pulse", "language": "en"},
        "start_timing": bus | place | {"direction": "opening"},
        "stop_timing": {},
    }
    assert len(messages) == len(commands._COMMANDS)
    user, admin = connect(is_admin=False), connect()

    for name, fields in messages.items():
        assert (await user.send(name, **fields))["error"]["code"] == "unauthorized"
        for field in fields:
            reply = await admin.send(name, **fields | {field: 7})
            assert reply["error"]["code"] == "invalid_format", (name, field)
        if "entry_id" in fields:
            assert not (await admin.send(name, **fields | {"entry_id": "x"}))["success"]

    assert roles(unit) == {}


async def test_forms_come_from_the_declarations(rig, connect):
    rig.board()
    await rig.start()

    described = (await connect().send("describe", language="zh-Hans"))["result"]

    cover = next(role for role in described["roles"] if role["role"] == "cover")
    fields = {field["name"]: field for field in cover["fields"]}
    assert (fields["open_time"]["type"], fields["open_time"]["unit"]) == ("number", "s")
    assert (fields["pause"]["default"], fields["close_relay"]["required"]) == (
        0.5,
        True,
    )
    assert not dict(fields["device_class"]["options"])["blind"].isascii()
    assert described["texts"]["save"] == "保存"
    assert (fields["close_relay"]["relation"], fields["pause"]["is_rare"]) == (
        "owns",
        True,
    )
    assert set(cover["timed_runs"].values()) <= fields.keys()
    valve = next(role for role in described["roles"] if role["role"] == "valve")
    guard = next(field for field in valve["fields"] if field["name"] == "max_on_time")
    assert {"switch", "cover"} & {*guard["kept_from"]} == {"switch"}


@pytest.mark.parametrize(
    ("key", "role", "expected"),
    [
        ("relay_1", "pulse", ["has its own timer"]),
        ("input_1", "meter", ["must last at least"]),
        ("input_1", "button", []),
        ("relay_1", "meter", []),
        ("relay_99", "pulse", []),
    ],
)
async def test_a_form_has_the_notes_of_its_board(rig, connect, key, role, expected):
    unit = rig.board()
    await rig.start()

    notes = await connect().call(
        "notes", board=unit.id, key=key, role=role, language="en"
    )

    assert len(notes) == len(expected)
    assert all(words in note for words, note in zip(expected, notes, strict=True))
    assert "*" not in "".join(notes), "The page shows no markup"


async def test_only_what_was_reviewed_is_saved(rig, connect):
    unit = rig.board(channels={"relay_1": {"role": "switch", "name": "Pump"}})
    await rig.start()
    client, rows = connect(), {"relay_1": {"role": "light", "auto_off": "1,5 min"}}
    review = await client.edit(unit, rows, "review")
    await edit(unit, channels={"relay_1": {"role": "valve", "name": "Tap"}})

    stale = await client.edit(unit, rows, token=review["token"])
    assert (stale["is_saved"], roles(unit)["relay_1"]["role"]) == (False, "valve")
    assert (await client.edit(unit, rows, token=stale["token"]))["is_saved"]

    assert roles(unit) == {"relay_1": {"role": "light", "name": "Tap", "auto_off": 90}}


async def test_a_cell_that_somebody_else_has_changed_is_not_overwritten(rig, connect):
    unit = rig.board(channels={"relay_1": {"role": "light", "name": "Theirs"}})
    await rig.start()
    client, before = connect(), {"name": "Old", "area": None}

    report = await client.edit(
        unit, {"relay_1": {"name": "Mine", "area": "Hall"}}, before=before
    )

    assert faults(report) == [("name", "changed_meanwhile")]
    assert roles(unit)["relay_1"]["name"] == "Theirs"


@pytest.mark.parametrize(("match_ids", "ending"), [(True, "pump"), (False, "relay_1")])
async def test_an_id_follows_the_name_on_request(rig, connect, match_ids, ending):
    unit = rig.board()
    await rig.start()

    await connect().edit(unit, {"relay_1": {"name": "Pump"}}, match_ids=match_ids)

    assert unit.entity("relay_1").endswith(ending)


async def test_the_review_names_what_stops_working(rig, connect, show_as):
    toggle = {"when": "press", "do": "toggle", "targets": ["relay_1"]}
    unit = rig.board(channels={"input_1": {"role": "button", "controls": [toggle]}})
    await rig.start()
    await show_as(unit.entity("relay_1"))
    await unit.call("switch.turn_on", "relay_1")
    unit.assert_writes({1: True})

    report = await connect().edit(unit, {"relay_1": {"role": "unused"}}, "review")

    used, on, control = report["losses"]
    assert used.startswith("switch.board_1_relay_1 is deleted. These use it")
    assert on.startswith("Board 1 Relay 1 is on")
    assert (
        control
        == "Board 1 Input 1 will no longer be able to work with Board 1 Relay 1."
    )


async def test_a_button_that_gains_gestures_still_reports_its_starts(rig, connect):
    unit = rig.board(channels={"input_1": {"role": "button"}})
    await rig.start()

    await connect().edit(unit, {"input_1": {"long_press": True}})

    assert roles(unit)["input_1"]["press_start"]


async def test_what_is_gone_or_unfit_is_a_fault(rig, connect):
    unit = rig.board()
    await rig.start()
    client = connect()
    rows = {
        "relay_9": {"name": "x"},
        "relay_1": {"role": "light", "auto_off": [1], "follows": 5},
        "input_1": {
            "role": "button",
            "controls": [{"when": [], "targets": ["relay_2"]}],
        },
    }

    assert faults(await client.edit(unit, rows, "check")) == [
        ("channel", "row_gone"),
        ("auto_off", "setting_unfit"),
        ("follows", "setting_unfit"),
        ("controls", "setting_unfit"),
    ]
    await rig.hass.config_entries.async_unload(rig.entry.entry_id)
    assert faults(await client.edit(unit, {})) == [(None, "bus_not_running")]


async def test_a_relay_is_tried_as_its_role_would_work_it(rig, connect):
    unit = rig.board(
        "waveshare_relay",
        relays=16,
        channels={
            "relay_1": COVER,
            "relay_3": PULSE,
            "relay_4": GROUPED,
            "relay_5": GROUPED,
            "relay_6": {"role": "fan", "speed_relays": [6, 7]},
            "relay_8": {"role": "unused"},
            "relay_9": {"role": "teleport"},
        },
    )
    await rig.start()
    client = connect()

    async def attempt(relay):
        fields = {"board": unit.id, "key": f"relay_{relay}"}
        reply = await client.send("try_relay", entry_id=rig.entry.entry_id, **fields)
        return reply.get("error", {}).get("translation_key")

    await attempt(2)
    unit.assert_writes(*unit.run_start(2, FULL_RUN))
    await attempt(2)
    unit.assert_writes({2: False}, {1: False})
    for relay in (3, 4, 5, 7, 8):
        assert await attempt(relay) is None
    assert (await attempt(9), await attempt(17)) == ("role_damaged", "not_a_relay")
    assert unit.on() == [5, 7, 8]
    unit.assert_writes(
        *unit.run_start(3, 0.5), {4: True}, {4: False}, {5: True}, {7: True}, {8: True}
    )
