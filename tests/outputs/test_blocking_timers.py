"""Boards that ignore a plain write while their own timer runs."""

import asyncio

import pytest

from simulator import Fault
from tests.outputs.support import (
    COVER,
    FULL_RUN,
    GROUPED,
    PAUSE,
    assert_offs,
    assert_started,
    lengths,
    limited,
    on_links,
    opened_at,
    outcome,
    shortest_pause,
    spans,
    spoil_writes,
    start_board,
)

BLOCKING = {"timer_ignores_writes": True}
BOTH = (1, 2)
blocking_boards = on_links(
    "waveshare_relay",
    "waveshare_relay/network",
    "waveshare_relay/tcp",
    "waveshare_relay/storing",
    "waveshare_relay/storing rtu",
    "r421a08",
    "r421a08/storing",
    "n4d8b08/tcp",
)


@blocking_boards
@pytest.mark.parametrize(
    ("role", "start", "data", "stop"),
    [
        (COVER, "cover.open_cover", {}, "cover.stop_cover"),
        (limited(FULL_RUN), "switch.turn_on", {}, "switch.turn_off"),
        (None, "relay_io.flash_on", {"duration": FULL_RUN}, "switch.toggle"),
    ],
    ids=["cover", "maximum on-time", "flash"],
)
async def test_it_stops(rig, model, link, role, start, data, stop):
    unit = await start_board(rig, model, link, role, sim=BLOCKING)
    await unit.call(start, "relay_1", **data)
    await asyncio.sleep(2)

    asked_at = rig.now
    await unit.call(stop, "relay_1")
    assert unit.on() == []
    await asyncio.sleep(FULL_RUN)

    assert_offs(unit, 0, 1, [2])
    assert_started(unit, FULL_RUN)
    assert_offs(unit, 2, 6, BOTH)
    assert len(spans(unit)) == 1
    assert opened_at(unit) - asked_at <= 0.6


@blocking_boards
async def test_a_groups_pause_starts_when_the_relay_has_really_opened(rig, model, link):
    unit = await start_board(
        rig, model, link, GROUPED, sim=BLOCKING, channels={"relay_2": GROUPED}
    )
    await unit.call("relay_io.flash_on", "relay_1", duration=60)

    await unit.call("switch.turn_on", "relay_2")

    assert_offs(unit, 0, 1, [2])
    assert_started(unit, 60)
    assert_offs(unit, 2, 6)
    unit.assert_writes({2: True})
    assert shortest_pause((unit, 1), (unit, 2)) >= PAUSE


@on_links("waveshare_relay", "waveshare_relay/tcp", "r421a08")
@pytest.mark.parametrize("lost", [0, 1, 2])
async def test_it_stops_whichever_of_the_writes_is_lost(rig, model, link, lost):
    unit = await start_board(rig, model, link, limited(60), sim=BLOCKING)
    await unit.call("switch.turn_on", "relay_1")
    if lost:
        spoil_writes(rig, Fault.SPLIT_REPLY, times=lost)
    spoil_writes(rig, Fault.LOST_REQUEST)

    await outcome(unit.call("switch.turn_off", "relay_1"))
    await asyncio.sleep(10)

    assert_started(unit, 60)
    assert_offs(unit, 1, 8)
    assert lengths(unit)[0] <= 5
    assert len(spans(unit)) == 1


@on_links("waveshare_relay", "waveshare_relay/storing", "r421a08")
@pytest.mark.parametrize("interruption", ["reload", "crash"])
async def test_it_stops_a_run_from_before_a_new_start(rig, model, link, interruption):
    unit = await start_board(rig, model, link, limited(60), sim=BLOCKING)
    await unit.call("switch.turn_on", "relay_1")
    await asyncio.sleep(1)
    await getattr(rig, interruption)()
    if interruption == "crash":
        await rig.start()

    asked_at = rig.now
    await unit.call("switch.turn_off", "relay_1")

    assert_started(unit, 60)
    assert_offs(unit, 2, 5)
    assert opened_at(unit) - asked_at <= 0.6


@pytest.mark.parametrize("reversed_coils", [False, True])
async def test_it_stops_on_a_board_of_unknown_byte_order(rig, reversed_coils):
    sim = BLOCKING | {"reversed_coils": reversed_coils}
    unit = await start_board(rig, "waveshare_relay", role=COVER, sim=sim, relays=30)
    await unit.call("cover.open_cover", "relay_1")

    await unit.call("cover.stop_cover", "relay_1")

    assert_started(unit, FULL_RUN)
    assert_offs(unit, 2, 6, BOTH)
    assert lengths(unit)[0] <= 1


@pytest.mark.parametrize("link", ["serial", "tcp", "storing", "storing rtu"])
@pytest.mark.parametrize("phase", [0.1, 0.6])
async def test_a_stop_just_after_an_unseen_power_cut(rig, link, phase):
    """Where a read may be a copy, the flash that ends the timer cannot wait for one."""
    unit = await start_board(rig, "waveshare_relay", link, COVER, sim=BLOCKING)
    await unit.call("cover.open_cover", "relay_1")
    await asyncio.sleep(2 + phase)
    unit.sim.power_off()
    unit.sim.power_on()
    await asyncio.sleep(0.05)

    await unit.call("cover.stop_cover", "relay_1")
    await asyncio.sleep(FULL_RUN)

    assert_offs(unit, 0, 1, [2])
    assert_started(unit, FULL_RUN)
    assert_offs(unit, 1, 6, BOTH)
    assert lengths(unit)[1:] == pytest.approx([] if link == "serial" else [0.1])


@pytest.mark.parametrize("link", ["serial", "tcp", "storing"])
async def test_a_stop_after_a_reversal_at_the_board_never_has_both_on(rig, link):
    unit = await start_board(rig, "waveshare_relay", link, COVER, sim=BLOCKING)
    await unit.call("cover.open_cover", "relay_1")
    await asyncio.sleep(2)
    unit.sim.switch_by_hand(1, False)
    unit.sim.switch_by_hand(2, True)

    await unit.call("cover.stop_cover", "relay_1")
    await asyncio.sleep(FULL_RUN)

    assert_offs(unit, 0, 1, [2])
    assert_started(unit, FULL_RUN)
    assert_offs(unit, 1, 6, BOTH)
    assert unit.on() == []
    assert shortest_pause((unit, 1), (unit, 2)) >= 0
