"""What is found is stored and used, and never for less care."""

from homeassistant.exceptions import ServiceValidationError
import pytest

from custom_components.relay_io.diagnostics import async_get_config_entry_diagnostics
from simulator import Fault

from .support import assert_only_moved, check

ROLES = {
    "relay_1": {"role": "pulse", "duration": 0.5},
    "relay_2": {"role": "switch", "fail_safe": 60},
}


async def checked(rig, model="dam", framing="rtu", **sim):
    unit = rig.board(model, channels=ROLES, sim=sim)
    await rig.start(framing=framing)
    await check(unit, relay=3)
    assert_only_moved(unit, 3)
    await rig.shut_down()
    await rig.start()
    return unit, rig.entry.runtime_data.boards[unit.id]


@pytest.mark.parametrize("fault", ["timer_runs", "timer_restarts"])
async def test_a_timer_that_fails_is_only_a_backstop(rig, fault):
    unit, _ = await checked(rig, **{fault: False})

    await unit.call("button.press", "relay_1")
    await rig.settle(2)
    unit.assert_writes(("flash_on", 1, 0.5), {1: False})
    with pytest.raises(ServiceValidationError) as error:
        await unit.call("switch.turn_on", "relay_2")
    assert error.value.translation_key == "timer_failed_check"

    setattr(unit.sim.options, fault, True)
    await check(unit, relay=3)
    unit.assert_writes_of(3)
    await unit.call("button.press", "relay_1")
    await rig.settle(2)
    unit.assert_writes(("flash_on", 1, 0.5))


async def test_a_timer_that_blocks_writes_is_ended_at_once(rig):
    unit, _ = await checked(rig, framing="tcp", timer_ignores_writes=True)
    await unit.call("relay_io.flash_on", "relay_4", duration=60)

    await unit.call("switch.turn_off", "relay_4")

    unit.assert_writes(("flash_on", 4, 60), ("flash_on", 4, 0.1), {4: False})


async def test_a_lag_is_expected_from_the_start(rig):
    _, board = await checked(rig, read_lag=0.6)

    assert not board.lag.seems_prompt


async def test_good_findings_take_no_care_away(rig):
    _, board = await checked(rig, "waveshare_relay", "tcp", write_cancels_timer=True)

    assert board.driver.timer.may_block_writes
    assert not board.lag.seems_prompt


async def test_a_shorter_check_keeps_the_earlier_answers(rig):
    unit, _ = await checked(rig, timer_runs=False)

    await check(unit)

    (board,) = (await async_get_config_entry_diagnostics(rig.hass, rig.entry))["boards"]
    assert board["learned"]["findings"]["timer_works"] is False


@pytest.mark.parametrize("fault", [Fault.EXCEPTION, Fault.IGNORED_WRITE])
async def test_passing_faults_do_not_condemn_a_timer(rig, fault):
    unit = rig.board("dam")
    await rig.start()
    rig.line.fail_next(fault, lambda request: request[1] == 0x10, 2)

    assert (await check(unit, relay=3))["findings"]["timer_works"] is not False
    assert_only_moved(unit, 3)


async def test_a_lag_that_is_gone_is_found_gone(rig):
    unit, _ = await checked(rig, read_lag=0.6)
    unit.sim.options.read_lag = 0

    assert (await check(unit, relay=3))["findings"]["read_lag"] == 0
    assert_only_moved(unit, 3)
