"""Contacts."""

import asyncio

import pytest


async def start(rig, level=False, **role):
    unit = rig.board(channels={"input_1": {"role": "contact", **role}})
    unit.sim.set_input(1, level)
    await rig.start()
    return unit


@pytest.mark.parametrize(("invert", "states"), [(False, "off on"), (True, "on off")])
async def test_a_contact_has_its_sense_and_class(rig, invert, states):
    unit = await start(rig, invert=invert, device_class="door")
    before = unit.full_state("input_1")

    unit.sim.set_input(1, True)
    await asyncio.sleep(0.075)

    assert [before.state, unit.state("input_1")] == states.split()
    assert before.attributes["device_class"] == "door"


async def test_only_a_level_that_holds_for_the_debounce_time_counts(rig):
    unit = await start(rig, debounce=0.5)
    history = unit.history("input_1")

    for _ in range(5):
        unit.sim.press(1, 0.4)
        await asyncio.sleep(0.52)
    unit.sim.set_input(1, True)
    await asyncio.sleep(0.49)
    assert history == []
    await asyncio.sleep(0.15)
    assert history == ["on"]
    unit.sim.set_input(1, False)
    await asyncio.sleep(0.3)
    unit.sim.set_input(1, True)
    await rig.settle(2)

    assert history == ["on"]


async def test_the_first_level_after_a_start_or_a_return_does_not_wait(rig):
    unit = await start(rig, True, debounce=60)
    assert unit.state("input_1") == "on"
    history = unit.history("input_1")

    unit.sim.set_input(1, False)
    await rig.settle()
    unit.sim.power_off()
    await rig.settle(5)
    unit.sim.power_on()
    await rig.settle(5)

    assert history == ["unavailable", "off"]
