"""The roles that name other channels."""

import pytest

from tests.flows.dialog import roles
from tests.outputs.support import COVER, edit
from tests.panel.support import losses, refused, saved
from tests.panel.test_losses import automate
from tests.rig import Rig
from tests.roles.test_controls import button, does

GATE = {"role": "gate", "closed_contact": "input_1"}


async def start(rig, **channels):
    units = rig.board("damt3232m", 1, channels=channels), rig.board(address=2)
    await rig.start()
    return units


async def test_a_control_is_stored_as_it_was_picked(rig):
    unit, other = await start(rig)
    targets = (other.channel("relay_1"), unit.channel("relay_4"))

    await saved(other, "button", "input_1", controls=[does("toggle", *targets)])
    assert roles(other)["input_1"]["controls"] == [
        does("toggle", "relay_1", targets[1])
    ]

    await saved(other, "button", "input_1", controls=[])
    assert "controls" not in roles(other)["input_1"]


@pytest.mark.parametrize(
    ("controls", "error"),
    [
        ([does("open", "relay_4")], "target_unfit"),
        ([does("turn_on", "relay_1")], "target_unfit"),
        ([does("dim", "relay_4", when="double_press")], "dim_needs_hold"),
        ([does("toggle")], "control_without_target"),
        ([does("toggle", "relay_4")] * 17, "too_many"),
        ("goes on: toggle relay 4", "not_an_option"),
        (7, "setting_unfit"),
    ],
)
async def test_an_unfit_control_is_refused(rig, controls, error):
    unit, _ = await start(rig, relay_1=COVER)

    errors = await refused(unit, "button", "input_1", controls=controls)

    assert errors == {"controls": error}


async def test_a_target_that_is_gone_stays_until_it_is_taken_out(rig):
    controls = [does("toggle", "gone_relay_1", "relay_1")]
    unit, _ = await start(rig, input_1=button(*controls))

    await saved(unit, "button", "input_1", name="Hall")

    assert roles(unit)["input_1"]["controls"] == controls


@pytest.mark.parametrize(
    ("taken", "cells"),
    [
        ({"input_1": {"role": "button"}}, {}),
        ({"relay_2": GATE}, {}),
        ({}, {"open_contact": "input_1"}),
    ],
)
async def test_a_contact_that_is_taken_is_refused(rig, taken, cells):
    unit, _ = await start(rig, **taken)

    errors = await refused(unit, "gate", "relay_1", closed_contact="input_1", **cells)

    assert errors == {"closed_contact": "already_lent"}


async def test_an_analog_input_is_not_an_input_of_a_board_called_analog(rig):
    unit, _ = await start(rig)

    errors = await refused(unit, "gate", "relay_1", closed_contact="analog_input_1")

    assert errors == {"closed_contact": "channel_unknown"}


async def test_a_gates_contact_can_become_a_contact_but_no_button(rig):
    unit, _ = await start(rig, relay_1=GATE)

    assert await refused(unit, "button", "input_1") == {"role": "already_lent"}
    await saved(unit, "contact", "input_1", invert=True)

    assert unit.state("relay_1") == "closed"


async def test_the_entity_that_a_link_deletes_on_another_board_is_named(rig):
    unit, other = await start(rig)
    await automate(rig, other.entity("input_3"))
    feedback = other.channel("input_3")

    lost = await losses(unit, "light", "relay_1", feedback=feedback)
    assert other.entity("input_3") in lost

    await saved(unit, "light", "relay_1", feedback=feedback)
    assert other.entity("input_3") is None


async def test_an_input_that_another_bus_borrows_is_not_said_to_be_deleted(rig):
    other = Rig(rig.hass, rig.lines, rig.host).board("waveshare_relay", inputs=8)
    await other.rig.start(network=True)
    unit, _ = await start(rig)
    await saved(unit, "light", "relay_1", feedback=other.channel("input_3"))
    assert other.entity("input_3")

    assert await losses(unit, "switch", "relay_2") == ""
    await saved(other, "", "input_3", name="Hall")


async def test_an_impulse_relay_takes_no_guard(rig):
    unit, _ = await start(rig)

    errors = await refused(unit, "light", "relay_1", feedback="input_1", auto_off=60)

    assert errors == {"auto_off": "not_on_impulse_relay"}


async def test_a_loop_of_followers_is_refused(rig):
    unit, other = await start(rig, relay_2={"role": "valve", "follows": ["relay_1"]})
    follower = {"role": "light", "follows": [unit.channel("relay_2")]}
    await edit(other, channels={"relay_3": follower})

    errors = await refused(
        unit, "switch", "relay_1", follows=[other.channel("relay_3")]
    )
    assert errors == {"follows": "follower_loop"}

    await saved(unit, "switch", "relay_1", follows=["relay_5"])
    assert roles(unit)["relay_1"] == {"role": "switch", "follows": ["relay_5"]}


async def test_a_fans_speeds(rig):
    unit, _ = await start(rig, relay_1=COVER)

    for relays, error in (
        ([5, [5]], "channel_count"),
        ([6, 7], "own_relay_missing"),
        ([5, 2], "channel_taken"),
    ):
        errors = await refused(unit, "fan", "relay_5", speed_relays=relays)
        assert errors == {"speed_relays": error}
    await saved(unit, "fan", "relay_5", speed_relays=[7, 6, 5])

    assert roles(unit)["relay_5"] == {"role": "fan", "speed_relays": [7, 6, 5]}
    assert await refused(unit, "light", "relay_6") == {"role": "channel_owned"}


async def test_a_dimmers_minimum_must_leave_a_range(rig):
    unit, _ = await start(rig)
    key = "analog_output_1"

    assert await refused(unit, "dimmer", key, minimum=12) == {"minimum": "number_range"}
    await saved(unit, "dimmer", key, minimum="1,5", relay="relay_6")

    assert roles(unit)[key]["minimum"] == 1.5


async def test_another_role_keeps_the_settings_that_both_have(rig):
    settings = {"invert": True, "interlock": "Zones"}
    unit, _ = await start(rig, relay_1={"role": "switch", **settings})

    await saved(unit, "valve", "relay_1")

    assert roles(unit)["relay_1"] == {"role": "valve", **settings}
