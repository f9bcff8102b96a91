"""A board that misses a request which follows another's reply closely."""

import asyncio

import pytest

from simulator import Fault
from tests.outputs.support import PULSE, assert_offs, assert_started, lengths


def learned(rig):
    return rig.entry.runtime_data.bus.link.quirks.pause.seconds


@pytest.mark.parametrize(("needs", "pause"), [(0.008, 0.01), (0.03, 0.035)])
async def test_its_pause_is_learned_and_its_runs_end_on_time(rig, needs, pause):
    rig.board("dam0808ta", 1)
    unit = rig.board(
        "generic_modbus",
        2,
        inputs=8,
        sim={"needs_pause": needs},
        channels={"relay_1": PULSE},
    )
    await rig.start()
    await asyncio.sleep(10)

    for _ in range(5):
        await unit.call("button.press", "relay_1")
        await asyncio.sleep(2.01)
        assert_started(unit, 0.5)
        assert_offs(unit, 1, 1)

    assert learned(rig) == pause
    assert lengths(unit) == pytest.approx([0.5] * 5, abs=0.07)


@pytest.mark.parametrize("trouble", ["losses", "power cuts"])
async def test_other_trouble_teaches_no_pause(rig, trouble):
    units = [rig.board("dam0808ta", address) for address in (1, 2, 3)]
    await rig.start()
    if trouble == "losses":
        rig.line.fault_kinds = [Fault.LOST_REQUEST, Fault.LOST_REPLY]
        rig.line.fault_rate = 0.2

    for unit in units * 2:
        if trouble == "power cuts":
            unit.sim.power_off()
        await asyncio.sleep(8)
        unit.sim.power_on()

    assert learned(rig) == 0
