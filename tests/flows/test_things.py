"""The forms of roles that name other channels, and the timing of a cover."""

import asyncio

import pytest

from simulator import Fault, is_write
from tests.flows.dialog import role_form, role_menu, roles
from tests.flows.test_role_changes import automate
from tests.outputs.support import COVER, edit
from tests.roles.test_controls import button, does

DONE = "reconfigure_successful"
GATE = {"role": "gate", "closed_contact": "input_1"}


async def start(rig, **channels):
    units = rig.board("damt3232m", 1, channels=channels), rig.board(address=2)
    await rig.start()
    return units


async def test_a_control_is_stored_as_it_was_picked(rig):
    unit, other = await start(rig, relay_1=COVER, relay_3={"role": "unused"})
    dialog = await role_form(other, "button", "input_1")
    fields = dialog.fields["controls"]["selector"]["object"]["fields"]
    options = fields["targets"]["selector"]["select"]["options"]
    labels = [option["value"] for option in options]
    assert labels[8:10] == ["Board 1: Relay 1 (cover)", "Board 1: Relay 4"]
    assert "work mode" in dialog.placeholders["note"]
    controls = [does("Toggle", "Board 2: Relay 1", "Board 1: Relay 4", when="Press")]

    assert (await dialog.submit(controls=controls)).outcome == DONE

    stored = [does("toggle", "relay_1", unit.channel("relay_4"))]
    assert roles(other)["input_1"]["controls"] == stored
    dialog = await role_form(other, "button", "input_1")
    assert dialog.shown["controls"] == controls
    await dialog.submit(controls=[])
    assert "controls" not in roles(other)["input_1"]


@pytest.mark.parametrize(
    ("controls", "error"),
    [
        ([does("open", "relay_4")], "target_unfit"),
        ([does("turn_on", "relay_1")], "target_unfit"),
        ([does("dim", "relay_4", when="double_press")], "dim_needs_hold"),
        ([does("toggle")], "control_without_target"),
        ([does("toggle", "relay_4")] * 17, "too_many"),
        (["toggle"], "setting_unfit"),
        ("toggle", "setting_unfit"),
    ],
)
async def test_an_unfit_control_is_refused(rig, controls, error):
    unit, _ = await start(rig, relay_1=COVER)
    dialog = await role_form(unit, "button", "input_1")

    assert await dialog.refused(controls=controls) == {"controls": error}


async def test_boards_of_one_name_are_told_apart(rig):
    unit, other = await start(rig)
    entry, other_id = rig.entry, other.id
    subentry = entry.subentries[other_id]
    rig.hass.config_entries.async_update_subentry(entry, subentry, title=unit.title)
    dialog = await role_form(unit, "button", "input_1")

    await dialog.submit(controls=[does("Toggle", "Board 1: Relay 2 #2")])

    assert roles(unit)["input_1"]["controls"] == [does("toggle", f"{other_id}_relay_2")]


async def test_a_target_that_is_gone_is_shown_until_it_is_taken_out(rig):
    controls = [does("toggle", "gone_relay_1", "relay_1")]
    unit, _ = await start(rig, input_1=button(*controls))
    dialog = await role_form(unit, "button", "input_1")

    assert "relay_1 of a deleted board" in str(dialog.fields["controls"])
    assert (await dialog.submit(name="Hall")).outcome == DONE
    assert roles(unit)["input_1"]["controls"] == controls


@pytest.mark.parametrize(
    ("taken", "form", "field"),
    [
        ({"input_1": {"role": "button"}}, {}, "closed_contact"),
        ({"relay_2": GATE}, {}, "closed_contact"),
        ({}, {"open_contact": "input_1"}, "closed_contact"),
    ],
)
async def test_a_contact_that_is_taken_is_refused(rig, taken, form, field):
    unit, _ = await start(rig, **taken)
    dialog = await role_form(unit, "gate", "relay_1")

    assert await dialog.refused(closed_contact="input_1", **form) == {
        field: "link_taken"
    }


async def test_a_gates_contact_can_become_a_contact_but_no_button(rig):
    unit, _ = await start(rig, relay_1=GATE)

    dialog = await role_form(unit, "button", "input_1")
    assert await dialog.refused() == {"base": "link_taken"}
    dialog = await role_form(unit, "contact", "input_1")
    assert (await dialog.submit(invert=True)).outcome == DONE

    assert unit.state("relay_1") == "closed"


async def test_the_entity_that_a_link_deletes_on_another_board_is_named(rig):
    unit, other = await start(rig)
    await automate(rig, other.entity("input_3"))
    dialog = await role_form(unit, "light", "relay_1")

    await dialog.submit(feedback=other.channel("input_3"))

    assert other.entity("input_3") in dialog.placeholders["losses"]
    assert ((await dialog.submit()).outcome, other.entity("input_3")) == (DONE, None)


async def test_an_impulse_relay_takes_no_guard(rig):
    unit, _ = await start(rig)
    dialog = await role_form(unit, "light", "relay_1")

    errors = await dialog.refused(feedback="input_1", auto_off=60)

    assert errors == {"auto_off": "not_on_impulse_relay"}


async def test_a_loop_of_followers_is_refused(rig):
    unit, other = await start(rig, relay_2={"role": "valve", "follows": ["relay_1"]})
    follower = {"role": "light", "follows": [unit.channel("relay_2")]}
    await edit(other, channels={"relay_3": follower})
    dialog = await role_form(unit, "switch", "relay_1")

    errors = await dialog.refused(follows=[other.channel("relay_3")])

    assert (errors, dialog.placeholders["board"]) == (
        {"follows": "follower_loop"},
        "Board 2",
    )
    assert (await dialog.submit(follows=["relay_5"])).outcome == DONE
    assert roles(unit)["relay_1"] == {"role": "switch", "follows": ["relay_5"]}


async def test_a_fan_from_the_relays_that_were_picked(rig):
    unit, _ = await start(rig, relay_1=COVER)
    dialog = await role_form(unit, "fan", "relay_5", "relay_6", "relay_7")
    assert dialog.shown["speed_relays"] == ["5", "6", "7"]

    for relays, error in (
        (["5"], "channel_count"),
        (["6", "7"], "own_relay_missing"),
        (["5", "2"], "channel_taken"),
    ):
        assert await dialog.refused(speed_relays=relays) == {"speed_relays": error}
    await dialog.submit(speed_relays=["7", "6", "5"])

    assert roles(unit)["relay_5"] == {"role": "fan", "speed_relays": [7, 6, 5]}
    dialog = await role_menu(unit, "relay_6", "relay_8")
    assert dialog.errors == {"channels": "channel_is_speed"}
    await (await role_form(unit, "fan", "relay_6")).submit()
    assert (roles(unit)["relay_6"]["speed_relays"], unit.entity("relay_5")) == (
        [7, 6, 5],
        None,
    )


async def test_a_dimmers_minimum_must_leave_a_range(rig):
    unit, _ = await start(rig)
    dialog = await role_form(unit, "dimmer", "analog_output_1")

    assert await dialog.refused(minimum=12) == {"minimum": "number_range"}
    await dialog.submit(minimum="1,5", relay="relay_6")

    assert roles(unit)["analog_output_1"]["minimum"] == 1.5


async def test_a_new_cover_is_timed_with_start_and_stop(rig):
    _, unit = await start(rig)
    dialog = await role_form(unit, "cover", "relay_1")
    await dialog.submit(open_time=10, close_time=10, tilt_time=1, time_runs=True)

    for step, seconds in (("time_close", 18.5), ("time_open", 21)):
        await dialog.choose(step)
        await asyncio.sleep(seconds)
        await dialog.submit()
    assert (await dialog.choose("time_save")).outcome == DONE

    role = roles(unit)["relay_1"]
    assert (role["close_time"], role["open_time"]) == pytest.approx(
        (17.5, 20), abs=0.11
    )
    assert unit.full_state("relay_1").attributes["current_position"] == 100
    stop = {1: False, 2: False}
    unit.assert_writes(("flash_on", 2, 600), stop, ("flash_on", 1, 600), stop)


async def timing(rig):
    unit = rig.board(channels={"relay_1": COVER})
    await rig.start()
    return unit, await (await role_menu(unit, "relay_1")).choose("time_cover")


async def test_closing_the_dialog_stops_the_motor(rig):
    unit, dialog = await timing(rig)
    await dialog.choose("time_open")

    dialog.close()
    await rig.settle()

    unit.assert_writes(("flash_on", 1, 600), {1: False, 2: False})


async def test_a_run_that_something_else_stopped_is_not_taken(rig):
    unit, dialog = await timing(rig)
    await dialog.choose("time_open")
    await asyncio.sleep(3)
    await unit.call("cover.stop_cover", "relay_1")

    await dialog.submit()

    assert "not timed" in dialog.placeholders["failure"]
    assert dialog.placeholders["open_time"] == "10"
    unit.assert_writes(("flash_on", 1, 600), *[{1: False, 2: False}] * 2)


async def test_a_run_that_does_not_start_says_so(rig):
    unit, dialog = await timing(rig)
    rig.line.fail_next(Fault.LOST_REQUEST, when=is_write)

    await dialog.choose("time_open")

    assert "not timed" in dialog.placeholders["failure"]
    unit.assert_writes({1: False, 2: False})
    await edit(unit, channels={})
    assert (await dialog.choose("time_save")).outcome == "cover_gone"


async def test_another_role_keeps_the_settings_that_both_have(rig):
    settings = {"invert": True, "interlock": "Zones"}
    unit, _ = await start(rig, relay_1={"role": "switch", **settings})

    await (await (await role_form(unit, "valve", "relay_1")).submit()).submit()

    assert roles(unit)["relay_1"] == {"role": "valve", **settings}
