"""A board's square wave takes a relay over from a timed run."""

import asyncio

import pytest

from simulator import Fault
from tests.outputs.support import lengths, outcome, spoil_writes, start_board


async def start_wave(unit):
    await unit.call("relay_io.start_pulse_output", "relay_1", high_time=1, low_time=1)


@pytest.mark.parametrize("on", [True, False], ids=["flash_on", "flash_off"])
@pytest.mark.parametrize("interruption", [None, "reload", "crash", "shut_down"])
async def test_the_wave_cancels_the_run(rig, on, interruption):
    unit = await start_board(rig, "dam_e3025", "tcp")
    await unit.call(f"relay_io.flash_{'on' if on else 'off'}", "relay_1", duration=4.5)

    await start_wave(unit)
    await asyncio.sleep(1)
    if interruption:
        await getattr(rig, interruption)()
    if interruption in ("crash", "shut_down"):
        await rig.start()
    await asyncio.sleep(8)

    unit.assert_writes({1: on})
    assert lengths(unit)[1:4] == pytest.approx([1, 1, 1])


async def test_so_does_its_switch(rig):
    unit = await start_board(rig, "dam_e3025", "tcp")
    await rig.enable(unit, "pulse_output_1")
    await unit.call("relay_io.flash_on", "relay_1", duration=3)

    await unit.call("switch.turn_on", "pulse_output_1")
    await asyncio.sleep(5)

    unit.assert_writes({1: True})


async def test_a_run_that_is_due_as_the_wave_starts_does_not_cut_into_it(rig):
    unit = await start_board(rig, "dam_e3025", "tcp")
    cuts = []

    for step in range(20):
        await unit.call("relay_io.flash_on", "relay_1", duration=1)
        await asyncio.sleep(0.6 + step / 50)
        await start_wave(unit)
        wave_at = unit.sim.setting_writes[-1].time
        await asyncio.sleep(1)
        cuts += [write.time for write in unit.sim.writes if write.time > wave_at]
        await unit.call("relay_io.stop_pulse_output", "relay_1")
        unit.assert_repeated_writes({1: True}, 1, 1)
        unit.assert_repeated_writes({1: False}, 1, 2)

    assert cuts == []


@pytest.mark.parametrize("fault", [Fault.EXCEPTION, Fault.IGNORED_WRITE])
async def test_a_wave_that_does_not_start_leaves_the_run_its_end(rig, fault):
    unit = await start_board(rig, "dam_e3025", "tcp")
    await unit.call("relay_io.flash_on", "relay_1", duration=6)
    spoil_writes(rig, fault)

    result = await outcome(start_wave(unit))
    await asyncio.sleep(8)

    assert result is not None
    unit.assert_writes({1: True}, {1: False})
    assert lengths(unit) == pytest.approx([6], abs=0.06)
