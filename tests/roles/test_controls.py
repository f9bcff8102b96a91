"""Buttons and contacts that work other things with no automation."""

import asyncio

import pytest

from tests.outputs.support import COVER, edit, repairs
from tests.rig import Rig

BLIND = COVER | {"tilt_time": 2}
DIMMER = {"role": "dimmer", "signal": "0-10V"}
STOP = {1: False, 2: False}


def does(do, *targets, when="press"):
    return {"when": when, "do": do, "targets": list(targets)}


def button(*controls, **options):
    return {"role": "button", "controls": list(controls), **options}


async def start(rig, model="dam0808ta", **roles):
    unit = rig.board(model, channels=roles)
    await rig.start()
    return unit


async def press(unit, channel=1, seconds=0.12, times=1, wait=1):
    for _ in range(times):
        unit.sim.press(channel, seconds)
        await asyncio.sleep(seconds + 0.12)
    await unit.rig.settle(wait)


async def test_two_way_switching_and_the_event_still_fires(rig):
    toggle = button(does("toggle", "relay_1"))
    unit = await start(rig, input_1=toggle, input_2=toggle)
    events = unit.history("input_1")

    for channel in (1, 2, 2):
        await press(unit, channel)

    assert len(events) == 1
    assert unit.sim.moves[0].time - unit.sim.edges[0].time < 0.05 + 0.04
    unit.assert_writes({1: True}, {1: False}, {1: True})


async def test_toggling_several_turns_all_off_if_any_is_on(rig):
    unit = await start(rig, input_1=button(does("toggle", "relay_1", "relay_2")))
    unit.sim.switch_by_hand(2, True)
    await rig.settle()

    await press(unit, times=2)

    unit.assert_writes({1: False, 2: False}, {1: True, 2: True})


async def test_each_kind_of_press_has_its_own_control(rig):
    kinds = ("press", "double_press", "long_press")
    controls = (does("turn_on", f"relay_{n}", when=k) for n, k in enumerate(kinds, 1))
    unit = await start(rig, input_1=button(*controls))

    await press(unit, seconds=1)
    await press(unit, times=2)
    await press(unit, times=3)
    await press(unit)

    assert unit.full_state("input_1").attributes["event_types"] == ["press_start"]
    unit.assert_writes({3: True}, {2: True}, {1: True})


async def test_a_rocker_and_a_contact(rig):
    rocker = {"role": "contact", "controls": [does("toggle", "relay_1", when="change")]}
    door = [
        does("open", "relay_2", when="active"),
        does("close", "relay_2", when="inactive"),
    ]
    contact = {"role": "contact", "controls": door}
    unit = await start(rig, input_1=rocker, input_2=contact, relay_2={"role": "valve"})

    for channel in (1, 2):
        await press(unit, channel, seconds=1)

    unit.assert_writes({1: True}, {1: False}, {2: True}, {2: False})


@pytest.mark.parametrize("role", ["button", "contact"])
async def test_a_start_an_edit_and_a_return_do_nothing(rig, role):
    control = does("toggle", "relay_1", when="press" if role == "button" else "change")
    unit = rig.board(channels={"input_1": {"role": role, "controls": [control]}})
    unit.sim.set_input(1, True)
    await rig.start()

    inverted = {"role": role, "controls": [control], "invert": True}
    await edit(unit, channels={"input_1": inverted})
    unit.sim.power_off()
    await rig.settle(6)
    unit.sim.set_input(1, False)
    unit.sim.power_on()
    await rig.settle(6)

    assert unit.sim.writes == []


async def test_open_or_close_stops_a_moving_cover(rig):
    up, down = (button(does(do, "relay_1")) for do in ("open", "close"))
    unit = await start(rig, relay_1=COVER, input_1=up, input_2=down)

    for channel in (1, 2, 2, 2):
        await press(unit, channel)

    unit.assert_writes(("flash_on", 1, 11), STOP, ("flash_on", 2, 11), STOP)


async def test_a_wind_alarm_opens_a_cover_that_is_closing(rig):
    alarm = {"role": "contact", "controls": [does("open", "relay_1", when="active")]}
    unit = await start(rig, relay_1=COVER, input_1=alarm)
    await unit.call("cover.close_cover", "relay_1")

    await press(unit, seconds=1, wait=12)

    unit.assert_writes(("flash_on", 2, 11), {2: False}, ("flash_on", 1, 11))


@pytest.mark.parametrize("do", ["step", "toggle"])
async def test_one_button_opens_stops_closes_and_stops(rig, do):
    unit = await start(rig, relay_1=COVER, input_1=button(does(do, "relay_2")))

    for _ in range(4):
        await press(unit)

    unit.assert_writes(("flash_on", 1, 11), STOP, ("flash_on", 2, 11), STOP)


async def test_on_a_blind_a_short_press_tilts_and_a_long_one_runs(rig):
    unit = await start(rig, relay_1=BLIND, input_1=button(does("open", "relay_1")))

    await press(unit, wait=0.6)
    await press(unit, wait=0.6)
    await press(unit, seconds=1)
    await press(unit)

    step = ("flash_on", 1, 0.4)
    unit.assert_writes(step, step, ("flash_on", 1, 13), STOP)


def volts(unit):
    return unit.sim.analog_outputs[0] / 100


@pytest.mark.parametrize("when", ["press", "long_press"])
async def test_holding_dims_up_and_down_in_turn(rig, when):
    control = does("dim", "analog_output_1", when=when)
    unit = await start(
        rig, "damt3232m", analog_output_1=DIMMER, input_1=button(control)
    )
    levels = []

    for seconds in (3.1, 1.6, 9, 9):
        await press(unit, seconds=seconds, wait=3)
        levels.append(volts(unit))
    await press(unit)

    assert levels == pytest.approx([5, 3, 10, 0.04], abs=0.5)
    assert unit.state("analog_output_1") == ("off" if when == "press" else "on")


async def test_dimming_stops_when_the_buttons_board_goes_silent(rig):
    lamp = rig.board("damt3232m", 2, channels={"analog_output_1": DIMMER})
    unit = await start(rig)
    control = does("dim", lamp.channel("analog_output_1"), when="long_press")
    await edit(unit, channels={"input_1": button(control)})

    unit.sim.set_input(1, True)
    await asyncio.sleep(1.1)
    unit.sim.power_off()
    await rig.settle(10)

    assert 0 < volts(lamp) < 3


async def test_a_target_on_another_bus_that_comes_and_goes(rig, caplog):
    other = Rig(rig.hass, rig.lines, rig.host)
    lamp = other.board("waveshare_relay")
    await other.start(network=True)
    unit = await start(rig)
    control = does("toggle", lamp.channel("relay_1"), "relay_2")
    await edit(unit, channels={"input_1": button(control, name="Hall")})
    await other.reload()

    await press(unit)
    lamp.assert_writes({1: True})
    await rig.hass.config_entries.async_remove(other.entry.entry_id)
    await rig.settle(11)
    await press(unit)

    assert "Hall (input_1 of Board 1) could not find" in caplog.text
    assert "Hall" in repairs(rig, "target_gone")[0]["roles"]
    unit.assert_writes({2: True}, {2: False})


async def test_a_control_that_fails_is_logged_and_stops_no_other(rig, caplog):
    dead = rig.board("waveshare_relay", 2)
    unit = await start(rig)
    control = does("turn_on", dead.channel("relay_1"), "relay_1")
    await edit(unit, channels={"input_1": button(control)})
    dead.sim.power_off()
    await rig.settle(6)

    await press(unit)

    assert "could not switch relay_1 of Board 1: board_offline" in caplog.text
    assert repairs(rig, "target_gone") == []
    unit.assert_writes({1: True})


@pytest.mark.parametrize("role", ["button", "contact"])
async def test_a_change_from_before_its_role_does_nothing(rig, role):
    unit = await start(rig, **{f"input_{n}": {"role": "unused"} for n in range(1, 9)})
    unit.sim.set_input(1, True)
    await rig.settle(2)

    control = does("toggle", "relay_1", when="press" if role == "button" else "change")
    await edit(unit, channels={"input_1": {"role": role, "controls": [control]}})
    await rig.settle()

    assert unit.sim.writes == []
