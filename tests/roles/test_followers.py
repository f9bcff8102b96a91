"""A pump that is on while any of its zones is."""

import asyncio
import math

import pytest

from custom_components.relay_io.fieldbus.roles.delays import StartStopDelays
from simulator import Fault, is_write
from tests.outputs.support import edit, lengths, repairs
from tests.panel.support import take
from tests.panel.test_long_lists import MOST_CALLS, counting_calls

ZONE = {"role": "valve"}
PUMP = {"role": "switch", "follows": ["relay_1", "relay_2"]}


async def start(rig, zone=ZONE, **pump):
    roles = {"relay_1": zone, "relay_2": zone, "relay_8": PUMP | pump}
    unit = rig.board(channels=roles)
    await rig.start()
    await rig.settle(10)
    return unit


@pytest.mark.parametrize(
    ("leaders", "decisions"),
    [
        ({0: [False]}, {5: False}),
        ({0: [True], 60: [False]}, {2: True, 65: False}),
        ({0: [True], 60: [False], 63: [True]}, {2: True}),
        ({0: [False], 10: [True], 11: [False]}, {5: False}),
        ({0: [True, None]}, {2: True}),
        ({0: [True], 20: [None], 25: [True]}, {2: True}),
        ({0: [True], 20: [None]}, {2: True, 35: False}),
    ],
)
def test_following(leaders, decisions):
    following, found, states = StartStopDelays(2, 5), {}, None

    for now in range(100):
        if now in leaders or now >= following.deadline:
            before, states = following.decision, leaders.get(now, states)
            following.update(now, states)
            if following.decision is not before:
                found[now] = following.decision

    assert (found, following.deadline) == (decisions, math.inf)


async def test_it_starts_and_stops_after_its_delays(rig):
    unit = await start(rig, start_delay=2, stop_delay=5)

    await unit.call("relay_io.flash_on", "relay_1", duration=10)
    await rig.settle(20)

    opened, started, closed, stopped = (move.time for move in unit.sim.moves)
    assert (started - opened, stopped - closed) == pytest.approx((2, 5), abs=0.15)
    unit.assert_writes(("flash_on", 1, 10), ("flash_on", 8, 16), {8: False})


@pytest.mark.parametrize("is_interlocked", [False, True])
async def test_it_does_not_drop_between_two_zones(rig, is_interlocked):
    unit = await start(rig, ZONE | {"interlock": "Zones"} if is_interlocked else ZONE)
    await unit.call("valve.open_valve", "relay_1")
    await rig.settle()

    if not is_interlocked:
        await unit.call("valve.close_valve", "relay_1")
    await unit.call("valve.open_valve", "relay_2")
    await rig.settle(5)

    unit.assert_writes({1: True}, {8: True}, {1: False}, {2: True})


@pytest.mark.parametrize("zone_is_on", [False, True])
async def test_it_is_put_right_after_a_crash(rig, zone_is_on):
    unit = await start(rig)
    await rig.crash()
    unit.sim.switch_by_hand(1 if zone_is_on else 8, True)

    await rig.start()
    await rig.reload()
    await rig.settle(5)

    unit.assert_writes({8: zone_is_on})


async def test_it_follows_an_inverted_zone_on_another_board(rig):
    zones = rig.board("vdo", 2, channels={"relay_1": ZONE | {"invert": True}})
    unit = await start(rig)
    await edit(
        unit, channels={"relay_8": PUMP | {"follows": [zones.channel("relay_1")]}}
    )
    await rig.settle()
    unit.assert_writes({8: True})

    zones.sim.power_off()
    await rig.settle(20)

    unit.assert_writes({8: False})


async def test_its_maximum_on_time_has_the_last_word(rig):
    unit = await start(rig, max_on_time=5)

    await unit.call("valve.open_valve", "relay_1")
    await rig.settle(30)

    assert lengths(unit, 8) == [pytest.approx(5)]
    unit.assert_writes({1: True}, ("flash_on", 8, 5))


async def test_an_off_that_fails_is_tried_again_at_once(rig):
    unit = await start(rig)
    await unit.call("valve.open_valve", "relay_1")
    await rig.settle()
    await unit.call("valve.close_valve", "relay_1")

    rig.line.fail_next(Fault.IGNORED_WRITE, when=is_write, times=2)
    await rig.settle(2)

    assert unit.on() == []
    unit.assert_writes({1: True}, {8: True}, {1: False}, {8: False})


async def test_a_shutdown_that_ends_the_zone_stops_the_pump(rig):
    roles = {"relay_8": PUMP | {"stop_delay": 60}}
    roles["relay_7"] = PUMP | {"follows": ["relay_8"], "stop_delay": 60}
    unit = rig.board("generic_modbus", channels=roles)
    await rig.start()
    await unit.call("relay_io.flash_on", "relay_1", duration=600)
    await asyncio.sleep(2)

    await rig.shut_down()

    unit.assert_writes(*({n: on} for on in (True, False) for n in (1, 8, 7)))


async def test_a_stored_loop_or_a_lost_leader_raises_a_repair(rig):
    unit = await start(rig)
    loop = {"relay_1": PUMP | {"follows": ["relay_8"]}, "relay_8": PUMP}

    for roles in (loop, {"relay_1": {"role": "unused"}, "relay_8": PUMP}):
        await edit(unit, channels=roles)
        assert len(repairs(rig, "target_gone")) == 1
    await edit(unit, channels={"relay_8": PUMP})

    assert repairs(rig, "target_gone") == []


@pytest.mark.parametrize("stop_delay", [0, 120])
async def test_a_power_cut_starts_no_pump_against_closed_valves(rig, stop_delay):
    roles = {"relay_1": ZONE | {"max_on_time": 600}}
    roles["relay_8"] = PUMP | {"stop_delay": stop_delay}
    unit = rig.board("waveshare_relay", channels=roles, restore_outputs=True)
    await rig.start()
    await unit.call("valve.open_valve", "relay_1")
    await rig.settle(5)

    unit.sim.power_off()
    await rig.settle(40)
    unit.sim.power_on()
    await rig.settle(700)

    assert [move.on for move in unit.sim.moves if move.relay == 8] == [True, False]
    unit.assert_writes(("flash_on", 1, 600), ("flash_on", 8, 603 + stop_delay))


async def test_a_lost_link_does_not_start_its_maximum_on_time_anew(rig):
    unit = await start(rig, max_on_time=5)
    await unit.call("valve.open_valve", "relay_1")
    await rig.settle(10)

    rig.line.unplug()
    await rig.settle(6)
    rig.line.plug_in()
    await rig.settle(20)

    unit.assert_writes({1: True}, ("flash_on", 8, 5))


@pytest.mark.parametrize("what", ["board", "bus"])
async def test_it_goes_off_when_it_is_deleted(rig, what):
    unit = await start(rig)
    await unit.call("valve.open_valve", "relay_1")
    await rig.settle()

    if what == "board":
        rig.hass.config_entries.async_remove_subentry(rig.entry, unit.id)
    else:
        await rig.hass.config_entries.async_remove(rig.entry.entry_id)
    await rig.settle()

    unit.assert_writes({1: True}, {8: True}, {8: False})


async def test_followers_that_start_before_their_leaders_are_little_work(rig):
    for address in (1, 2):
        rig.board("damt3232m", address)
    await rig.start(options={"input_interval": 1000}, baudrate=115200)
    relays = [f"Board {board},Relay {n}" for board in (1, 2) for n in range(1, 33)]
    names = [relay.replace(",", " ") for relay in relays]
    rows = (
        f"{relay},switch,{'+'.join(names[n:])}" for n, relay in enumerate(relays, 1)
    )

    with counting_calls() as calls:
        await take(rig, "\n".join(["board,channel,role,follows", *rows]))

    assert calls[0] < MOST_CALLS
