"""Runs that only we would end, when we go away for good or for long."""

import asyncio

from homeassistant.setup import async_setup_component
import pytest

from tests.outputs.test_guards import limited
from tests.outputs.test_repairs import disable, remove_board, remove_bus
from tests.roles.test_covers import COVER


async def shut_down(rig, unit):
    await rig.hass.async_stop(force=True)


@pytest.mark.parametrize("leave", [disable, remove_bus, remove_board, shut_down])
async def test_our_own_run_ends_early_when_we_leave(rig, leave):
    ours, theirs = rig.board("vdo"), rig.board()
    await rig.start()
    for unit in (ours, theirs):
        await unit.call("relay_io.flash_on", "relay_1", duration=600)

    await leave(rig, ours)
    await rig.settle()

    assert (ours.on(), theirs.on()) == ([], [1])
    ours.assert_writes({1: True}, {1: False})
    theirs.assert_writes(("flash_on", 1, 600))


async def test_an_overtaken_timer_is_not_trusted_to_end_our_run(rig):
    unit = rig.board(sim={"write_cancels_timer": True}, channels=limited(7200))
    await rig.start()
    await unit.call("relay_io.flash_on", "relay_1", duration=1800)
    await unit.call("switch.turn_on", "relay_1")

    await shut_down(rig, unit)
    await asyncio.sleep(3300)

    assert unit.on() == []
    unit.assert_writes(("flash_on", 1, 1800), ("flash_on", 1, 3276.7))


@pytest.mark.parametrize("delay", [0, 1])
@pytest.mark.parametrize(
    ("action", "key", "data"),
    [
        ("relay_io.flash_on", "relay_3", {"duration": 5}),
        ("cover.close_cover", "relay_1", {}),
    ],
)
async def test_an_automation_at_shutdown_leaves_no_run_behind(
    rig, action, key, data, delay
):
    unit = rig.board("vdo", channels=COVER)
    await rig.start()
    steps = [
        *([{"delay": delay}] if delay else []),
        {"action": "switch.turn_on", "entity_id": unit.entity("relay_8")},
        {"action": action, "entity_id": unit.entity(key), "data": data},
    ]
    trigger = {"trigger": "homeassistant", "event": "shutdown"}
    config = {"automation": {"triggers": trigger, "actions": steps}}
    assert await async_setup_component(rig.hass, "automation", config)
    await rig.settle()

    await shut_down(rig, unit)
    await asyncio.sleep(60)

    assert unit.on() == [8]
    unit.assert_writes({8: True})
