"""What is found is stored and used, and never for less care."""

from homeassistant.exceptions import ServiceValidationError
import pytest

from custom_components.relay_io.diagnostics import async_get_config_entry_diagnostics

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


async def test_a_timer_that_fails_is_trusted_with_nothing(rig):
    unit, _ = await checked(rig, timer_runs=False)

    await unit.call("button.press", "relay_1")
    await rig.settle(2)
    unit.assert_writes({1: True}, {1: False})
    with pytest.raises(ServiceValidationError) as error:
        await unit.call("switch.turn_on", "relay_2")
    assert error.value.translation_key == "timer_failed_check"

    unit.sim.options.timer_runs = True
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
