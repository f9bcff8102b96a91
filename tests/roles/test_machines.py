"""A machine's minimum off-time, its hours and its starts."""

import asyncio
from itertools import pairwise

from homeassistant.exceptions import ServiceValidationError
import pytest

from tests.outputs.support import edit, outcome, spans, start_board
from tests.policy.support import FAN, FOLLOWER, cut_power
from tests.rig import Rig

COMPRESSOR = {"role": "switch", "min_off_time": 180}


def rests(unit):
    return [later[0] - earlier[1] for earlier, later in pairwise(spans(unit))]


async def by_command(unit):
    await unit.call("switch.turn_off", "relay_1")
    unit.assert_writes({1: False})


async def by_key(unit):
    unit.sim.switch_by_hand(1, False)


async def by_dip(unit):
    await cut_power(unit, 0.3)


async def start_running(rig, role=COMPRESSOR):
    unit = await start_board(rig, "waveshare_relay", role=role)
    await unit.call("switch.turn_on", "relay_1")
    await rig.settle(5)
    unit.assert_writes({1: True})
    return unit


@pytest.mark.parametrize("switch_off", [by_command, by_key, by_dip])
async def test_it_rests_whoever_switched_it_off(rig, switch_off):
    unit = await start_running(rig)

    await switch_off(unit)
    await asyncio.sleep(60)
    with pytest.raises(ServiceValidationError, match=r"again in 12[0-2] seconds"):
        await unit.call("switch.turn_on", "relay_1")
    await asyncio.sleep(122)
    await unit.call("switch.turn_on", "relay_1")

    unit.assert_writes({1: True})


async def test_an_on_straight_after_an_off_is_refused(rig):
    unit = await start_running(rig)

    actions = ("turn_on", "turn_off", "turn_on", "toggle")
    calls = (outcome(unit.call(f"switch.{each}", "relay_1")) for each in actions)
    results = await asyncio.gather(*calls)

    assert (results[2], unit.on(), len(spans(unit))) == ("resting", [], 1)
    unit.assert_repeated_writes({1: True}, 0, 1)
    unit.assert_repeated_writes({1: False}, 1, 2)


@pytest.mark.parametrize("stop", [Rig.crash, Rig.shut_down])
@pytest.mark.parametrize("stops_unseen", [False, True])
async def test_a_rest_holds_through_a_restart(rig, stop, stops_unseen):
    unit = await start_running(rig)
    if not stops_unseen:
        await by_command(unit)
        await asyncio.sleep(2)

    await stop(rig)
    await by_key(unit)
    rig.host.reboot()
    await rig.start()
    await asyncio.sleep(170)
    assert await outcome(unit.call("switch.turn_on", "relay_1")) == "resting"
    await asyncio.sleep(10)
    await unit.call("switch.turn_on", "relay_1")

    unit.assert_writes({1: True})


async def test_a_follower_waits(rig):
    unit = await start_board(rig, "vdo", role=FOLLOWER | {"min_off_time": 60})

    for action in ("turn_on", "turn_off", "turn_on"):
        await unit.call(f"switch.{action}", "relay_5")
        await rig.settle(5)
    await rig.settle(60)

    assert rests(unit) == [pytest.approx(60.3, abs=0.3)]
    unit.assert_writes(*({n: on} for on in (True, False, True) for n in (5, 1)))


async def test_a_fan_changes_speed_but_rests_after_an_off(rig):
    unit = await start_board(rig, "dam", role=FAN | {"min_off_time": 60})

    for percentage in (33, 100, 0):
        await unit.call("fan.set_percentage", "relay_1", percentage=percentage)
    result = await outcome(unit.call("fan.set_percentage", "relay_1", percentage=66))

    assert result == "resting"
    unit.assert_writes(
        {1: True}, {1: False}, {3: True}, dict.fromkeys((1, 2, 3), False)
    )


async def start_counting(rig):
    unit = await start_board(rig, "dam", role={"role": "switch"})
    assert unit.full_state("relay_1_hours") is unit.full_state("relay_1_starts") is None
    await rig.enable(unit, "relay_1_hours", "relay_1_starts")
    return unit


def counted(unit, key="relay_1"):
    seconds = float(unit.state(f"{key}_hours")) * 3600
    return pytest.approx(seconds, abs=4), int(unit.state(f"{key}_starts"))


async def run_by_hand(unit, seconds):
    for on, wait in ((True, seconds), (False, 10)):
        unit.sim.switch_by_hand(1, on)
        await asyncio.sleep(wait)


async def test_hours_and_starts_are_counted_quietly(rig):
    unit = await start_counting(rig)
    shown = unit.history("relay_1_hours")

    for seconds in (700, 20):
        await run_by_hand(unit, seconds)

    assert counted(unit) == (720, 2)
    assert len(shown) == 4
    for key in ("relay_1_hours", "relay_1_starts"):
        assert unit.full_state(key).attributes["state_class"] == "total_increasing"


@pytest.mark.parametrize("stop", [Rig.crash, Rig.shut_down])
async def test_they_survive_a_restart_in_mid_run(rig, stop):
    unit = await start_counting(rig)
    await unit.call("switch.turn_on", "relay_1")
    await asyncio.sleep(100)

    await stop(rig)
    await asyncio.sleep(50)
    await rig.start()
    await unit.call("switch.turn_off", "relay_1")

    assert counted(unit) == (151, 1)
    unit.assert_writes({1: True}, {1: False})


async def test_they_follow_an_edited_and_moved_role(rig, connect):
    unit = await start_counting(rig)
    await run_by_hand(unit, 100)
    hours = unit.entity("relay_1_hours")

    await edit(unit, channels={"relay_1": {"role": "valve", "max_on_time": 500}})
    report = await connect().move(unit, "relay_1", {"relay_1": (unit, "relay_4")})
    await rig.settle()

    assert report["is_saved"]
    assert (unit.entity("relay_4_hours"), counted(unit, "relay_4")) == (hours, (100, 1))


async def test_an_old_rest_does_not_come_back_with_the_setting(rig):
    unit = await start_running(rig)
    await edit(unit, channels={})
    await by_command(unit)
    await asyncio.sleep(400)

    await edit(unit, channels={"relay_1": COMPRESSOR})
    await unit.call("switch.turn_on", "relay_1")

    unit.assert_writes({1: True})
