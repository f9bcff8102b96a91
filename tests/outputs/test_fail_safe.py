"""The board's timer or watchdog holds a load on, for as long as we renew it."""

import asyncio
from itertools import pairwise

import pytest

from simulator import Fault
from tests.outputs.support import (
    OneOf,
    assert_offs,
    edit,
    lengths,
    limited,
    on_links,
    opened_at,
    outcome,
    spans,
    spoil_writes,
    start_board,
    start_line,
)
from tests.panel.support import refused, saved
from tests.policy.support import FAN, FOLLOWER, closings, cut_power
from tests.rig import Rig

SAFE = {"role": "switch", "fail_safe": 20}
LEASE = ("flash_on", 1, 20)
WITH_TIMERS = ("dam0808ta", "waveshare_relay/tcp", "r421a08", "dam/queueing")


async def start_on(rig, model="dam", link="serial", role=SAFE, **data):
    unit = await start_board(rig, model, link, role, **data)
    await unit.call("switch.turn_on", "relay_1")
    return unit


async def switch_off(unit):
    await unit.call("switch.turn_off", "relay_1")
    assert_offs(unit, 1, 4)


async def hang(rig):
    rig.host.stall(40)


async def unplug(rig):
    rig.line.unplug()


@on_links(*WITH_TIMERS, "dam/storing")
async def test_it_is_renewed_at_half_time_and_never_drops(rig, model, link):
    unit = await start_on(rig, model, link)

    await asyncio.sleep(105)

    times = [write.time for write in unit.sim.writes]
    assert min(b - a for a, b in pairwise(times)) >= 10
    assert len(unit.sim.moves) == 1
    unit.assert_repeated_writes(LEASE, 10, 11)
    await switch_off(unit)


@on_links(*WITH_TIMERS)
@pytest.mark.parametrize("fail", [Rig.crash, hang, unplug])
async def test_it_goes_off_without_us_and_stays_off(rig, model, link, fail):
    unit = await start_on(rig, model, link)
    await asyncio.sleep(32)

    failed_at = rig.now
    await fail(rig)
    await asyncio.sleep(30)
    rig.line.plug_in()
    if fail is Rig.crash:
        await rig.start()
    await rig.settle(40)

    assert 10 <= opened_at(unit) - failed_at <= 20
    assert (len(spans(unit)), unit.state("relay_1")) == (1, "off")
    unit.assert_writes(*[LEASE] * 4)


async def test_an_inverted_load_goes_off_too(rig):
    unit = await start_board(rig, "dam", role=SAFE | {"invert": True})
    await asyncio.sleep(15)

    await rig.crash()
    await asyncio.sleep(20)

    assert unit.on() == [1]
    unit.assert_writes(*[("flash_off", 1, 20)] * 2)


async def test_a_fan_is_held_at_its_speed(rig):
    unit = await start_board(rig, "dam", role=FAN | {"fail_safe": 20})
    await unit.call("fan.set_percentage", "relay_1", percentage=33)
    await unit.call("fan.set_percentage", "relay_1", percentage=100)
    await asyncio.sleep(25)
    assert unit.on() == [3]

    await rig.crash()
    await asyncio.sleep(20)

    assert unit.on() == []
    unit.assert_writes(LEASE, {1: False}, *[("flash_on", 3, 20)] * 3)


@pytest.mark.parametrize(
    ("stop", "away"), [(Rig.crash, 8), (Rig.shut_down, 18)], ids=["crash", "restart"]
)
@pytest.mark.parametrize("reboots", [False, True])
async def test_a_short_restart_drops_nothing(rig, stop, away, reboots):
    unit = await start_on(rig)
    await asyncio.sleep(9)

    await stop(rig)
    await asyncio.sleep(away)
    if reboots:
        rig.host.reboot()
    await rig.start()
    await asyncio.sleep(60)

    assert len(unit.sim.moves) == 1
    unit.assert_repeated_writes(LEASE, 7, 9)
    await switch_off(unit)


async def test_a_reload_and_an_edit_drop_nothing(rig):
    unit = await start_on(rig)

    await rig.reload()
    await edit(unit, channels={"relay_1": SAFE | {"role": "light"}})
    await asyncio.sleep(45)

    assert len(unit.sim.moves) == 1
    unit.assert_repeated_writes(LEASE, 5, 6)
    await unit.call("light.turn_off", "relay_1")
    assert_offs(unit, 1, 2)


@pytest.mark.parametrize("after", [3, 9.5, 9.9, 9.99])
@pytest.mark.parametrize("how", ["key", "dip"])
async def test_a_renewal_never_closes_a_relay_that_has_opened(rig, after, how):
    unit = await start_on(rig, "waveshare_relay")
    await asyncio.sleep(closings(unit)[0] + after - rig.now)

    if how == "key":
        unit.sim.switch_by_hand(1, False)
    else:
        await cut_power(unit, 0.3)
    await asyncio.sleep(40)

    assert len(closings(unit)) == 1
    unit.assert_writes(LEASE)


async def test_what_an_old_read_has_closed_again_goes_off(rig):
    unit = await start_on(rig, sim={"read_lag": 0.5})
    await asyncio.sleep(closings(unit)[0] + 9.8 - rig.now)

    unit.sim.switch_by_hand(1, False)
    await asyncio.sleep(40)

    assert sum(lengths(unit)[1:]) < 1
    unit.assert_repeated_writes(LEASE, 1, 2)
    assert_offs(unit, 0, 2)


@pytest.mark.parametrize("fault", [Fault.LOST_REQUEST, Fault.LOST_REPLY, Fault.BUSY])
async def test_a_renewal_that_fails_is_tried_again(rig, fault):
    unit = await start_on(rig)

    spoil_writes(rig, fault, times=7)
    await asyncio.sleep(45)

    assert len(unit.sim.moves) == 1
    unit.assert_repeated_writes(LEASE, 4, 12)
    await switch_off(unit)


async def test_sixteen_hold_on_a_full_and_lossy_line(rig):
    keys = [f"relay_{number}" for number in range(1, 9)]
    buttons = {f"input_{number}": {"role": "button"} for number in range(1, 9)}
    loads = dict.fromkeys(keys, SAFE | {"fail_safe": 10})
    units = [rig.board(address=n, channels=buttons | loads) for n in (1, 2)]
    for address in (3, 4):
        rig.board(address=address, channels=buttons)
    await start_line(rig)
    for unit in units:
        await unit.call("switch.turn_on", keys)

    rig.line.fault_kinds = (Fault.LOST_REQUEST, Fault.LOST_REPLY)
    rig.line.fault_rate = 0.1
    await asyncio.sleep(120)
    await rig.crash()

    for unit in units:
        assert [move.on for move in unit.sim.moves] == [True] * 8
        leases = OneOf(*(("flash_on", number, 10) for number in range(1, 9)))
        unit.assert_repeated_writes(leases, 8 * 20, 8 * 30)


@pytest.mark.parametrize(
    "sim", [{"clock_error": -0.04}, {"acknowledges": "never"}], ids=str
)
async def test_it_holds_on_an_odd_board(rig, sim):
    unit = await start_on(rig, sim=sim)

    await asyncio.sleep(100)
    assert len(unit.sim.moves) == 1
    await rig.crash()
    await asyncio.sleep(20)

    assert unit.on() == []
    unit.assert_repeated_writes(LEASE, 10, 35)


async def test_a_load_that_a_key_put_on_is_held_too(rig):
    unit = await start_board(rig, "dam0808ta", role=SAFE)

    unit.sim.switch_by_hand(1, True)
    await asyncio.sleep(3)
    await rig.crash()
    await asyncio.sleep(20)

    assert unit.on() == []
    unit.assert_writes(LEASE)


async def test_a_load_that_no_read_may_lease_is_switched_off(rig):
    """Its board's byte order is a guess, so a flash might close another relay."""
    unit = await start_board(rig, "waveshare_relay", role=SAFE, relays=16)

    unit.sim.switch_by_hand(1, True)
    await asyncio.sleep(3)

    assert unit.on() == []
    unit.assert_writes({1: False})


async def test_a_follower_that_no_read_may_lease_goes_on_for_its_leader(rig):
    rig.hass.states.async_set("binary_sensor.heat", "on")
    role = SAFE | {"follows": ["binary_sensor.heat"]}
    unit = rig.board("waveshare_relay", relays=16, channels={"relay_1": role})
    unit.sim.switch_by_hand(1, True)

    await rig.start()
    await asyncio.sleep(5)
    assert unit.on() == [1]
    await rig.crash()
    await asyncio.sleep(20)

    assert len(spans(unit)) == 1
    assert unit.on() == []
    unit.assert_writes(LEASE)


async def test_a_run_ends_at_its_own_time(rig):
    unit = await start_board(rig, "dam", role=SAFE)

    await unit.call("relay_io.flash_on", "relay_1", duration=35)
    await asyncio.sleep(50)

    assert lengths(unit) == [pytest.approx(35, abs=0.2)]
    unit.assert_repeated_writes(LEASE, 2, 2)
    unit.assert_writes(("flash_on", 1, pytest.approx(15, abs=0.3)), {1: False})


async def test_removing_the_setting_does_not_drop_the_load(rig):
    unit = await start_on(rig)

    await edit(unit, channels={"relay_1": {"role": "switch"}})
    await asyncio.sleep(60)
    await unit.call("switch.turn_off", "relay_1")

    assert len(spans(unit)) == 1
    unit.assert_writes(LEASE, ("flash_on", 1, 3276.7), {1: False})


async def test_a_long_maximum_on_time_is_held_by_the_board(rig):
    unit = await start_on(rig, "r421a08", role=limited(7200))
    await asyncio.sleep(300)

    await rig.crash()
    await asyncio.sleep(255)

    assert unit.on() == []
    unit.assert_writes(*[("flash_on", 1, 255)] * 3)


@pytest.mark.parametrize("leader", [limited(60), SAFE], ids=["guard", "fail-safe"])
@pytest.mark.parametrize("stop_delay", [0, 30])
@pytest.mark.parametrize("crash_at", [2, 25, 45])
async def test_a_follower_ends_after_its_leader(rig, leader, stop_delay, crash_at):
    zones, pumps = rig.board(channels={"relay_1": leader}), rig.board(address=2)
    await rig.start()
    role = FOLLOWER | {"follows": [zones.channel("relay_1")], "stop_delay": stop_delay}
    await edit(pumps, channels={"relay_1": role})
    await zones.call("switch.turn_on", "relay_1")
    await asyncio.sleep(crash_at)

    await rig.crash()
    await asyncio.sleep(120)

    assert len(spans(pumps)) == 1
    assert 0 <= opened_at(pumps) - opened_at(zones) <= stop_delay + 5
    for unit in (zones, pumps):
        any_lease = ("flash_on", 1, pytest.approx(50, abs=45))
        unit.assert_repeated_writes(any_lease, 1, 6)


async def test_a_follower_on_a_fast_board_outlasts_its_leader(rig):
    zones, pumps = rig.board("dam"), rig.board("dam", 2, sim={"clock_error": -0.01})
    await rig.start()
    role = FOLLOWER | {"follows": [zones.channel("relay_1")]}
    await edit(pumps, channels={"relay_1": role})

    await zones.call("relay_io.flash_on", "relay_1", duration=900)
    await rig.settle(930)

    assert (len(spans(pumps)), opened_at(pumps) > opened_at(zones)) == (1, True)
    zones.assert_writes(("flash_on", 1, 900))
    leases = (("flash_on", 1, pytest.approx(each, abs=0.3)) for each in (903, 90.3, 9))
    pumps.assert_writes(*leases, {1: False})


async def test_a_lease_grows_as_soon_as_the_leaders_allow(rig):
    pump = {"role": "switch", "follows": ["relay_2", "relay_3"], "stop_delay": 120}
    unit = await start_board(rig, "dam", role=pump | {"fail_safe": 900})
    await unit.call("relay_io.flash_on", "relay_2", duration=60)
    await asyncio.sleep(10)

    await unit.call("switch.turn_on", "relay_3")
    await asyncio.sleep(2)
    await rig.crash()

    unit.assert_writes(
        *(("flash_on", 2, 60), ("flash_on", 1, 183)), *({3: True}, ("flash_on", 1, 900))
    )


async def test_a_fail_safe_does_not_lengthen_a_stop_delay(rig):
    pump = FOLLOWER | {"stop_delay": 20, "fail_safe": 900}
    unit = await start_board(rig, "dam", role=pump)

    await unit.call("relay_io.flash_on", "relay_5", duration=10)
    await asyncio.sleep(15)
    await rig.crash()

    unit.assert_writes(("flash_on", 5, 10), ("flash_on", 1, 33))


async def test_it_holds_on_a_slow_link(rig):
    unit = rig.board("dam", channels={"relay_1": SAFE | {"fail_safe": 120}})
    await rig.start(framing="tcp", latency=1.05, options={"timeout": 3})
    await rig.settle(20)

    await unit.call("switch.turn_on", "relay_1")
    await rig.settle(200)
    await rig.crash()

    unit.assert_writes(*[("flash_on", 1, 120)] * 4)


async def test_a_follower_ends_after_a_leader_that_the_watchdog_ends(rig):
    other = Rig(rig.hass, rig.lines, rig.host)
    zones = other.board("dam_e3025", channels={"relay_1": SAFE})
    await other.start(framing="tcp")
    pump = FOLLOWER | {"follows": [zones.channel("relay_2")]}
    pumps = await start_board(rig, "dam", role=pump)
    await zones.call("switch.turn_on", "relay_2")
    await rig.settle(30)

    other.line.unplug()
    rig.line.unplug()
    await asyncio.sleep(60)

    assert 0 < opened_at(pumps) - opened_at(zones, 2) <= 5
    zones.assert_writes({2: True})
    pumps.assert_repeated_writes(("flash_on", 1, pytest.approx(21, abs=3)), 6, 8)


@pytest.mark.parametrize("what", ["board", "bus"])
async def test_a_board_that_is_removed_has_its_watchdog_off(rig, what):
    unit = await start_board(rig, "dam_e3025", "tcp", SAFE)
    await rig.settle(2)
    await unit.act("set_relays", turn_on=[1, 2])

    if what == "board":
        rig.hass.config_entries.async_remove_subentry(rig.entry, unit.id)
    else:
        await rig.hass.config_entries.async_remove(rig.entry.entry_id)
    await rig.settle(60)

    assert unit.on() == [2]
    unit.assert_writes({1: True, 2: True}, {1: False})


async def test_the_users_own_watchdog_comes_back(rig):
    unit = await start_board(rig, "dam_e3025", "tcp")
    await rig.enable(unit, "watchdog", "watchdog_time")
    await unit.call("number.set_value", "watchdog_time", value=60000)
    await unit.call("switch.turn_on", "watchdog")
    shown = unit.history("watchdog_time")

    for roles in ({"relay_1": SAFE}, {"relay_1": SAFE | {"fail_safe": 30}}, {}):
        await edit(unit, channels=roles)
        await rig.settle(5)

    assert [float(each) for each in shown] == [20000, 30000, 60000]
    assert unit.state("watchdog") == "on"


async def test_our_watchdog_starts_no_load(rig):
    unit = await start_board(rig, "dam_e3025", "tcp", SAFE)
    await saved(unit, "switch", "relay_2", invert="yes", may_reset=True)

    faults = await refused(unit, "switch", "relay_2", invert="no")

    assert len(faults) == 1
    await saved(unit, "switch", "relay_2", invert="no", may_reset=True)
    assert not any(unit.sim.safe_states)


async def test_the_watchdog_serves_where_there_is_no_timer(rig):
    unit = await start_board(rig, "dam_e3025", "tcp", SAFE)
    await rig.settle(2)
    await unit.call("switch.turn_on", "relay_1")
    await asyncio.sleep(100)

    await rig.shut_down()
    await asyncio.sleep(17)
    await rig.start()
    await asyncio.sleep(30)
    crashed_at = rig.now
    await rig.crash()
    await asyncio.sleep(30)

    assert [move.cause for move in unit.sim.moves] == ["write", "watchdog"]
    assert opened_at(unit) - crashed_at <= 20
    unit.assert_writes({1: True})


async def test_the_watchdog_is_ours_for_as_long_as_the_fail_safe(rig):
    unit = await start_board(rig, "dam_e3025", "tcp", SAFE)
    await rig.enable(unit, "watchdog")
    assert await outcome(unit.call("switch.turn_off", "watchdog")) == "watchdog_in_use"

    await edit(unit, channels={})
    await rig.settle(5)

    assert unit.state("watchdog") == "off"


@pytest.mark.parametrize(
    ("model", "cells", "fault"),
    [
        ("vdo", {}, "no_fail_safe"),
        ("generic_modbus", {}, "no_fail_safe"),
        ("r421a08", {"invert": "yes"}, "fail_safe_inverted"),
        ("r421a08", {"fail_safe": "300"}, "fail_safe_too_long"),
    ],
)
async def test_a_board_that_cannot_do_it_refuses(rig, model, cells, fault):
    unit = await start_board(rig, model)

    faults = await refused(unit, "switch", "relay_1", **{"fail_safe": "60"} | cells)

    assert faults == {"fail_safe": fault}


async def test_nothing_starts_on_a_watchdog_that_has_tripped(rig):
    unit = await start_board(rig, "dam_e3025", "tcp", SAFE)
    await rig.settle(2)
    spoil_writes(rig, Fault.LOST_REQUEST, times=1000)
    await asyncio.sleep(25)

    result = await outcome(unit.call("switch.turn_on", "relay_1"))

    assert result == "watchdog_not_set"
