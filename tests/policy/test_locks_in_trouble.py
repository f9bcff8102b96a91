"""Locks through restarts, and on lines that do not behave."""

import pytest

from simulator import Fault
from tests.outputs.support import (
    COVER,
    FULL_RUN,
    assert_started,
    lengths,
    outcome,
    spoil_writes,
)
from tests.policy.test_locks import STORM, locked, storm
from tests.policy.test_locks_and_others import start_dimmer


async def test_a_dimmers_relay_on_an_earlier_board_is_locked_after_a_start(rig):
    relays, _ = await start_dimmer(rig)
    await storm(rig, "on", 1)

    await rig.reload()
    await rig.settle()

    assert await outcome(relays.act("set_relays", turn_on=[1])) == "locked"


@pytest.mark.parametrize(
    ("before", "error"), [("on", "locked"), ("off", "lock_unread")]
)
async def test_a_motor_valve_is_not_closed_against_a_cause_that_is_unread(
    rig, before, error
):
    valve = locked(COVER | {"role": "valve"}, "turn_on", STORM)
    unit = rig.board("dam", channels={"relay_1": valve})
    rig.hass.states.async_set(STORM, "off")
    await rig.start()
    await unit.call("valve.open_valve", "relay_1")
    await storm(rig, before, 15)
    await storm(rig, "unavailable", 1)

    await rig.reload()
    await rig.settle()

    assert await outcome(unit.call("valve.close_valve", "relay_1")) == error
    assert_started(unit, FULL_RUN)


async def test_a_lock_does_not_renew_a_pulse_whose_reply_was_lost(rig):
    pulse = locked({"role": "pulse", "duration": 3}, "stay", STORM)
    unit = rig.board("dam", channels={"relay_1": pulse})
    rig.hass.states.async_set(STORM, "off")
    await rig.start()
    spoil_writes(rig, Fault.LOST_REPLY)
    await unit.call("button.press", "relay_1")

    await storm(rig, "on", 5)

    assert_started(unit, 3)
    assert lengths(unit) == pytest.approx([3], abs=0.1)
