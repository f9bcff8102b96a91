"""A light on an analog output."""

import asyncio
from itertools import pairwise

import pytest

from simulator import Line, create_board
from tests.outputs.support import edit
from tests.policy.support import cut_power
from tests.wiring import DEVICE

DIMMER = {"role": "dimmer", "signal": "0-10V", "minimum": 1}
KEY = "analog_output_1"


async def start(rig, model="waveshare_analog_output", **role):
    unit = rig.board(model, channels={KEY: DIMMER | role})
    await rig.start()
    return unit


def signals(unit):
    return [write.values[0] for write in unit.sim.setting_writes]


def brightness(unit):
    return unit.full_state(KEY).attributes["brightness"]


@pytest.mark.parametrize(
    ("role", "expected"),
    [
        ({}, [1000, 5500, 10000, 0]),
        ({"minimum": 0}, [39, 5020, 10000, 0]),
        ({"signal": "4-20mA"}, [4063, 12031, 20000, 4000]),
    ],
    ids=str,
)
async def test_brightness_spans_the_minimum_to_the_top(rig, role, expected):
    unit = await start(rig, **role)

    for level in (1, 128, 255):
        await unit.call("light.turn_on", KEY, brightness=level)
        assert brightness(unit) == level
    await unit.call("light.turn_off", KEY)

    assert (signals(unit), unit.state(KEY)) == (expected, "off")


async def test_it_comes_back_on_as_bright_as_it_was(rig):
    unit = await start(rig)
    await unit.call("light.turn_on", KEY, brightness=100)
    await unit.call("light.turn_off", KEY, transition=1)
    await rig.settle(2)
    await rig.reload()

    await unit.call("light.toggle", KEY)

    assert brightness(unit) == 100


async def test_a_relay_on_another_board_gives_a_real_off(rig):
    relays = rig.board("waveshare_relay", 2)
    unit = await start(rig)
    await edit(unit, channels={KEY: DIMMER | {"relay": relays.channel("relay_6")}})
    states = unit.history(KEY)

    await unit.call("light.turn_on", KEY, brightness=128)
    await unit.call("light.turn_off", KEY, transition=2)
    assert relays.on() == [6]
    await rig.settle(3)

    assert (states[0], states[-1], relays.entity("relay_6")) == ("on", "off", None)
    assert signals(unit)[-1] == 0
    relays.assert_writes({6: True}, {6: False})


async def test_a_transition_is_even_and_leaves_the_buttons_their_reads(rig):
    buttons = [rig.board(address=address) for address in (2, 3, 4)]
    unit = await start(rig)
    reads = []
    rig.line.on_frame = lambda f: f.data[:3] == b"\2\2\0" and reads.append(f.time)

    await unit.call("light.turn_on", KEY, brightness=255, transition=4)
    assert unit.state(KEY) == "on"
    await rig.settle(5)

    first, *_, last = unit.sim.setting_writes
    assert last.time - first.time == pytest.approx(4.4, abs=0.4)
    assert signals(unit) == sorted(signals(unit))
    assert (len(signals(unit)) > 15, brightness(unit)) == (True, 255)
    assert max(b - a for a, b in pairwise(reads)) < 0.115
    assert buttons[0].state("input_1") == "off"


async def test_a_new_command_ends_a_transition(rig):
    unit = await start(rig)
    await unit.call("light.turn_on", KEY, brightness=255, transition=10)
    await asyncio.sleep(2)

    await unit.call("light.turn_off", KEY)
    await rig.settle(12)

    assert (signals(unit)[-1], unit.state(KEY)) == (0, "off")
    assert max(signals(unit)) < 3200


async def test_a_reload_takes_a_transition_to_its_end(rig):
    unit = await start(rig, "damt3232m")
    await unit.call("light.turn_on", KEY)
    await unit.call("light.turn_off", KEY, transition=600)

    await rig.reload()

    assert unit.state(KEY) == "off"


async def test_a_transition_outlasts_a_lost_link(rig):
    unit = await start(rig)
    await unit.call("light.turn_on", KEY)
    await unit.call("light.turn_off", KEY, transition=20)

    rig.line.unplug()
    await rig.settle(2)
    rig.line.plug_in()
    await rig.settle(20)

    assert unit.state(KEY) == "off"


async def start_lit(rig, model, *, restores=True, **role):
    unit = rig.board(model, channels={KEY: DIMMER | role}, restore_outputs=restores)
    unit.hand_writes_to_checker()
    await rig.start()
    await unit.call("light.turn_on", KEY, brightness=128)
    await rig.settle(2)
    return unit


wirings = pytest.mark.parametrize(
    ("model", "role"),
    [
        ("waveshare_analog_output", {}),
        ("damt3232m", {}),
        ("damt3232m", {"relay": "relay_1"}),
    ],
    ids=str,
)


@wirings
@pytest.mark.parametrize(("wait", "cut"), [(0, 3), (0.4, 3), (1.3, 1), (5, 0.3)])
async def test_its_level_is_restored_after_a_power_cut(rig, model, role, wait, cut):
    unit = await start_lit(rig, model, **role)
    before = (unit.sim.analog_outputs[0], unit.on())
    await rig.settle(wait)

    await cut_power(unit, cut)
    await rig.settle(20)

    assert ((unit.sim.analog_outputs[0], unit.on()), brightness(unit)) == (before, 128)


@wirings
async def test_its_level_is_restored_after_the_host_has_lost_power_too(
    rig, model, role
):
    unit = await start_lit(rig, model, **role)

    await rig.crash()
    await cut_power(unit, 10)
    rig.host.reboot()
    await rig.start()
    await rig.settle(10)

    assert brightness(unit) == 128


@wirings
@pytest.mark.parametrize("restores", [False, True])
async def test_a_power_cut_lights_nothing_unasked(rig, model, role, restores):
    unit = await start_lit(rig, model, restores=restores, **role)
    if restores:
        await unit.call("light.turn_off", KEY)

    await cut_power(unit, 3)
    await rig.settle(6)
    await rig.reload()
    await rig.settle(3)

    assert (unit.sim.analog_outputs[0], unit.on()) == (0, [])


@wirings
@pytest.mark.parametrize("change", ["line", "address", "hardware"])
async def test_its_level_is_not_restored_on_another_board(rig, model, role, change):
    unit = await start_lit(rig, model, **role)
    other = create_board(model, 2 if change == "address" else 1)
    entries, subentry = rig.hass.config_entries, rig.entry.subentries[unit.id]

    if change == "line":
        rig.lines["/dev/other"] = Line([other], baudrate=9600)
        entries.async_update_entry(
            rig.entry, data={**rig.entry.data, "device": "/dev/other"}
        )
    else:
        await rig.shut_down()
        rig.lines[DEVICE] = Line([other], baudrate=9600)
        new = {"address": 2} if change == "address" else {"replacements": 1}
        entries.async_update_subentry(rig.entry, subentry, data=subentry.data | new)
        await rig.start()
    await rig.settle(10)

    assert (unit.state(KEY), other.analog_outputs[0], other.moves) == ("off", 0, [])
    await unit.call("light.turn_on", KEY)
    assert unit.full_state(KEY).attributes["brightness"] == 128
