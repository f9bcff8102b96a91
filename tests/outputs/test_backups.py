"""A restored backup moves nothing, and says nothing about the present."""

import asyncio
from copy import deepcopy

import pytest

from tests.outputs.support import (
    COVER,
    FULL_RUN,
    assert_offs,
    assert_started,
    limited,
    on_links,
    position,
    start_board,
)

HOUR = 3600
WEEK = 168 * HOUR


async def restore(rig, files, age, *, reboots=True):
    """Stop, and put old files in the place of ours."""
    await rig.shut_down()
    rig.host.step_clock(age)
    if reboots:
        rig.host.reboot()
    rig.disk.files.update(deepcopy(files))


async def close_cover(unit):
    await unit.call("cover.close_cover", "relay_1")
    await asyncio.sleep(FULL_RUN + 2)
    unit.assert_writes(*unit.run_start(2, FULL_RUN), *unit.run_end(2, FULL_RUN))
    assert position(unit) == 0


@on_links("vdo", "m610", "dam", "r421a08")
@pytest.mark.parametrize(
    ("age", "reboots"), [(WEEK, True), (WEEK, False), (2 * HOUR, True), (-WEEK, True)]
)
async def test_an_old_backup_moves_nothing(rig, model, link, age, reboots):
    unit = await start_board(rig, model, link, COVER)
    await close_cover(unit)
    await unit.call("relay_io.flash_on", "relay_3", duration=3)
    await unit.call("relay_io.flash_off", "relay_4", duration=4)
    files = await rig.back_up()
    await asyncio.sleep(6)
    unit.assert_writes(
        *unit.run_start(3, 3),
        *unit.run_start(4, 4, on=False),
        *unit.run_end(3, 3),
        *unit.run_end(4, 4, on=False),
    )
    unit.sim.switch_by_hand(3, True)
    unit.sim.switch_by_hand(4, False)

    await restore(rig, files, age, reboots=reboots)
    await rig.start()
    await asyncio.sleep(6)
    await rig.reload()
    await asyncio.sleep(6)

    assert (unit.on(), position(unit)) == ([3], None)


@pytest.mark.parametrize("model", ["vdo", "m610"])
@pytest.mark.parametrize(
    ("marked", "age"), [(True, WEEK), (True, 60), (False, WEEK)], ids=str
)
async def test_old_outputs_and_positions_do_not_return(rig, model, marked, age):
    unit = await start_board(rig, model, role=COVER, restore_outputs=True)
    await close_cover(unit)
    await unit.call("switch.turn_on", "relay_5")
    await asyncio.sleep(1)
    files = await rig.back_up() if marked else deepcopy(rig.disk.files)
    await unit.call("switch.turn_off", "relay_5")

    await restore(rig, files, age)
    await rig.start()
    await asyncio.sleep(10)

    unit.assert_writes({5: True}, {5: False})
    assert position(unit) is None


async def test_a_crash_during_a_backup_loses_no_off(rig):
    unit = await start_board(rig, "generic_modbus")
    await unit.call("relay_io.flash_on", "relay_1", duration=600)
    files = await rig.back_up()
    await rig.crash()
    rig.disk.files.update(files)
    rig.host.step_clock(120)
    rig.host.reboot()

    await rig.start()

    assert_started(unit, 600)
    assert_offs(unit, 1, 1)


async def test_making_a_backup_costs_a_later_start_nothing(rig):
    unit = await start_board(rig, "generic_modbus", role=COVER)
    await close_cover(unit)
    await rig.back_up()
    await rig.crash()
    rig.host.step_clock(2 * HOUR)
    rig.host.reboot()

    await rig.start()

    assert position(unit) == 0


async def test_a_maximum_on_time_counts_anew_after_a_restore(rig):
    unit = await start_board(rig, "generic_modbus", role=limited(10))
    await unit.call("switch.turn_on", "relay_1")
    await restore(rig, await rig.back_up(), WEEK)
    unit.assert_writes({1: True}, {1: False})
    unit.sim.switch_by_hand(1, True)

    await rig.start()
    await asyncio.sleep(8)
    unit.assert_writes()
    await asyncio.sleep(2)

    unit.assert_writes({1: False})
