"""A command that has failed, or whose time is up, moves nothing later."""

import asyncio

from simulator import Fault
from tests.outputs.support import begin, edit, outcome, spoil_writes, start_board

PAUSE = ("flash_off", 1, 30)


async def start_pause(rig, model="dam0808ta", seconds=30):
    unit = await start_board(rig, model)
    await unit.call("relay_io.flash_off", "relay_1", duration=seconds)
    unit.assert_writes(("flash_off", 1, seconds))
    return unit


async def test_an_on_that_ends_a_pause_is_not_sent_after_it_has_failed(rig):
    unit = await start_pause(rig)
    spoil_writes(rig, Fault.LOST_REQUEST, times=1000)
    call = begin(unit.call("switch.turn_on", "relay_1"))
    await asyncio.sleep(0.5)

    rig.line.unplug()
    assert await call == "link_down"
    rig.line.clear_faults()
    rig.line.plug_in()
    await rig.settle(10)

    assert unit.on() == []


async def test_nor_later_than_any_other_on(rig):
    unit = await start_pause(rig)
    spoil_writes(rig, Fault.LOST_REQUEST)
    call = begin(unit.call("switch.turn_on", "relay_1"))
    await asyncio.sleep(0.05)

    rig.host.stall(4.2)
    await rig.settle(10)

    assert await call
    assert unit.on() == []


async def test_an_off_that_failed_is_not_blamed_on_an_overtaken_timer(rig):
    unit = await start_pause(rig, seconds=2)
    await unit.call("switch.turn_on", "relay_1")
    spoil_writes(rig, Fault.EXCEPTION)

    assert await outcome(unit.call("switch.turn_off", "relay_1")) == "refused"
    await rig.settle(10)

    unit.assert_writes({1: True})


async def test_an_on_that_was_sent_is_not_said_to_be_undelivered(rig):
    unit = await start_board(rig, "dam0808ta", sim={"write_delay": 0.6})
    await unit.call("relay_io.flash_off", "relay_1", duration=30)
    await rig.settle()
    call = begin(unit.call("switch.turn_on", "relay_1"))
    await asyncio.sleep(0.2)

    await unit.call("switch.turn_off", "relay_1")

    assert await call == "superseded"
    await rig.settle()
    unit.assert_writes(PAUSE, {1: True}, {1: False})


async def test_an_off_that_was_sent_again_is_not_undone_as_a_power_cut(rig):
    unit = await start_board(rig, "m610", restore_outputs=True)
    await unit.act("set_relays", turn_on=[1])
    await rig.settle()
    spoil_writes(rig, Fault.LOST_REQUEST)
    call = begin(unit.act("set_relays", turn_off=[1], turn_on=[2]))
    while not rig.line.faults:  # noqa: ASYNC110
        await asyncio.sleep(0.001)

    await asyncio.sleep(0.05)
    rig.host.stall(1.5)
    assert await call is None
    await rig.settle(5)

    unit.assert_writes({1: True}, {1: False, 2: True})


async def test_no_pulse_starts_that_an_edit_would_cut_short(rig):
    unit = await start_board(rig, "dam", relays=8)
    await unit.call("relay_io.flash_on", "relay_1", duration=30)
    spoil_writes(rig, Fault.LOST_REQUEST, times=2)
    editing = asyncio.ensure_future(edit(unit, relays=7))
    await asyncio.sleep(0.05)

    pulse = unit.call("relay_io.flash_on", "relay_2", duration=2)

    assert await outcome(pulse) == "stopping"
    await editing
    unit.assert_writes(("flash_on", 1, 30), {1: False})
