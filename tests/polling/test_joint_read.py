"""One read for a DAM0808TA's relays and inputs."""

import asyncio
from itertools import pairwise

import pytest

from simulator import Fault
from tests.outputs.support import GROUPED
from tests.roles.test_buttons import listen
from tests.roles.test_controls import button, press

JOINT, RELAYS = bytes.fromhex("01 04 00 01 00 02"), bytes.fromhex("01 01")


def times(rig, since, *heads):
    frames = [f for f in rig.line.frames if f.direction == "request" and f.time > since]
    return [frame.time for frame in frames if frame.data.startswith(heads)]


async def start(rig, relay=3, sim=None, **line):
    unit = rig.board(sim=sim, channels={"input_1": button(), "relay_8": GROUPED})
    await rig.start(**line)
    unit.sim.switch_by_hand(relay, True)
    await rig.settle(2)
    await press(unit, seconds=0.3, times=20)
    return unit


async def test_once_it_has_agreed_the_relays_need_no_turn(rig):
    unit = await start(rig)
    await rig.reload()
    await rig.settle(2)
    since = rig.now

    unit.sim.switch_by_hand(5, True)
    await rig.settle(10)

    assert (unit.state("relay_5"), times(rig, since, RELAYS)) == ("on", [])
    assert 0.7 < max(b - a for a, b in pairwise(times(rig, since, JOINT))) < 0.851


@pytest.mark.parametrize(
    ("relay", "registers", "line"),
    [
        (3, "low", {}),
        (3, "swapped", {}),
        (3, "absent", {}),
        # Neither state tells the relays from the inputs.
        (1, "swapped", {}),
        (8, "high", {}),
        (3, "high", {"network": True}),
    ],
)
async def test_it_is_not_used_on_less(rig, relay, registers, line):
    unit = await start(rig, relay, {"state_registers": registers}, **line)
    since = rig.now

    await press(unit, seconds=0.3, times=10)

    assert times(rig, since, JOINT) == []
    assert unit.state(f"relay_{relay}") == "on"


async def test_late_replies_invent_no_press_and_leave_no_relay_unread(rig):
    unit = await start(rig)
    events, since = listen(rig), rig.now
    rig.line.fault_kinds, rig.line.fault_rate = [Fault.LATE_REPLY], 0.03

    # A late reply holds the line up, so a shorter press could fall into that time.
    for _ in range(40):
        unit.sim.press(1, 2.5)
        await asyncio.sleep(5.037)

    assert len(events) == 40
    assert max(b - a for a, b in pairwise(times(rig, since, JOINT, RELAYS))) < 2
