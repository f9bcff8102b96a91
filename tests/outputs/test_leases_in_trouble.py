"""A fail-safe on boards and lines that do not behave."""

from tests.outputs.support import outcome, start_board, start_line

SAFE = {"role": "switch", "fail_safe": 20}


async def test_the_watchdog_is_not_armed_before_the_safe_states_are_known(rig):
    unit = rig.board("dam_e3025", channels={"relay_1": SAFE})
    unit.sim.safe_states[1] = True

    await start_line(rig, "tcp")
    await rig.settle(30)

    assert unit.sim.setting_writes == []


async def test_no_load_starts_that_the_watchdog_would_leave_on(rig):
    unit = await start_board(rig, "dam_e3025", "tcp", SAFE)
    await rig.settle(5)
    unit.sim.safe_states[0] = True
    await rig.reload()
    await rig.settle(30)

    assert await outcome(unit.call("switch.turn_on", "relay_1")) == "watchdog_not_set"
