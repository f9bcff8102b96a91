"""Every timed "on" gets its "off", whatever happens in between."""

import asyncio
from copy import deepcopy

from homeassistant.exceptions import HomeAssistantError
import pytest

from simulator import Fault, is_write
from tests.outputs.test_relays import every_board, moves

SELF_TIMED = [("m610", "rtu"), ("vdo", "rtu"), ("dam_e3025", "tcp")]
BOARD_TIMED = [("dam0808ta", "rtu"), ("damt3232m", "tcp"), ("waveshare_relay", "rtu")]
self_timed = pytest.mark.parametrize(("model", "framing"), SELF_TIMED)
board_timed = pytest.mark.parametrize(("model", "framing"), BOARD_TIMED)
either_firmware = pytest.mark.parametrize("cancels", [False, True])


def on_time(unit):
    first, last = unit.sim.moves[0], unit.sim.moves[-1]
    return last.time - first.time


@every_board
async def test_a_flash_returns_at_its_start_and_lasts_its_time(rig, model, framing):
    unit = rig.board(model)
    await rig.start(framing=framing)

    await unit.call("relay_io.flash_on", "relay_1", duration=2.5)
    assert unit.state("relay_1") == "on"
    await asyncio.sleep(2.8)

    assert unit.state("relay_1") == "off"
    assert on_time(unit) == pytest.approx(2.5, abs=0.1)
    unit.assert_writes(*unit.run_start(1, 2.5), *unit.run_end(1, 2.5))


@board_timed
async def test_a_board_with_a_timer_needs_one_write(rig, model, framing):
    unit = rig.board(model)
    await rig.start(framing=framing)

    await unit.call("relay_io.flash_on", "relay_1", duration=0.1)
    await unit.call("relay_io.flash_off", "relay_2", duration=1)
    await rig.settle(5)

    unit.assert_writes(("flash_on", 1, 0.1), ("flash_off", 2, 1))
    assert (unit.state("relay_1"), unit.state("relay_2")) == ("off", "on")


@self_timed
async def test_our_own_run_goes_on_through_a_reload(rig, model, framing):
    unit = rig.board(model)
    await rig.start(framing=framing)
    await unit.call("relay_io.flash_on", "relay_1", duration=10)

    await rig.reload()
    await rig.settle(12)

    assert moves(unit) == [(1, True), (1, False)]
    assert on_time(unit) == pytest.approx(10, abs=0.1)
    unit.assert_writes({1: True}, {1: False})


@self_timed
async def test_our_own_run_ends_on_our_return_from_a_crash(rig, model, framing):
    unit = rig.board(model)
    await rig.start(framing=framing)
    await unit.call("relay_io.flash_on", "relay_1", duration=10)

    await rig.crash()
    await asyncio.sleep(3600)
    assert unit.on() == [1]
    await rig.start()

    assert unit.on() == []
    unit.assert_writes({1: True}, {1: False})


@every_board
async def test_a_run_ends_though_the_link_was_down_at_its_time(rig, model, framing):
    unit = rig.board(model)
    await rig.start(framing=framing)
    await unit.call("relay_io.flash_on", "relay_1", duration=5)

    rig.line.unplug()
    await asyncio.sleep(60)
    assert unit.on() == (
        [1] if (model, framing) in [*SELF_TIMED, ("generic_modbus", "rtu")] else []
    )
    rig.line.plug_in()
    await asyncio.sleep(10)

    assert moves(unit) == [(1, True), (1, False)]
    assert unit.state("relay_1") == "off"
    unit.assert_writes(*unit.run_start(1, 5), *unit.run_end(1, 5))


async def test_a_power_cut_that_keeps_the_relay_and_loses_the_timer(rig):
    unit = rig.board()
    await rig.start()
    await unit.call("relay_io.flash_on", "relay_1", duration=30)

    await rig.crash()
    unit.sim.power_off()
    unit.sim.power_on()
    await rig.start()
    assert unit.on() == [1]
    await asyncio.sleep(30)

    unit.assert_writes(("flash_on", 1, 30), {1: False})


async def test_the_pending_off_is_stored_before_the_relay_moves(rig):
    unit = rig.board("vdo")
    await rig.start()
    stored = []
    unit.sim.on_move = lambda move: stored.append(deepcopy(rig.disk.files))

    await unit.call("relay_io.flash_on", "relay_1", duration=5)

    runs = stored[0][f"relay_io.{rig.entry.entry_id}"]["data"]["boards"][unit.id][
        "runs"
    ]
    assert runs["1"]["run"]["ends_on"] is False
    unit.assert_writes({1: True})


async def test_no_run_starts_whose_off_cannot_be_stored(rig):
    unit = rig.board("vdo")
    await rig.start()

    rig.disk.full = True
    with pytest.raises(
        HomeAssistantError, match="could not save when to switch it off"
    ):
        await unit.call("relay_io.flash_on", "relay_1", duration=5)


@pytest.mark.parametrize(("outage", "ends_on"), [(3, True), (60, False)])
async def test_the_on_that_ends_a_flash_off_is_never_late(rig, outage, ends_on):
    unit = rig.board("vdo")
    unit.sim.switch_by_hand(1, True)
    await rig.start()
    await unit.call("relay_io.flash_off", "relay_1", duration=2)

    rig.line.unplug()
    await asyncio.sleep(outage)
    rig.line.plug_in()
    await rig.settle(20)

    assert unit.sim.relays[0] is ends_on
    unit.assert_writes({1: False}, *([{1: True}] if ends_on else []))


@every_board
@either_firmware
@pytest.mark.parametrize(("flash", "newer"), [("flash_on", "on"), ("flash_off", "off")])
async def test_a_newer_command_outlasts_the_timer(
    rig, model, framing, cancels, flash, newer
):
    unit = rig.board(model, sim={"write_cancels_timer": cancels})
    await rig.start(framing=framing)
    await unit.call(f"relay_io.{flash}", "relay_1", duration=5)

    await unit.call(f"switch.turn_{newer}", "relay_1")
    await rig.reload()
    await asyncio.sleep(5.5)

    assert unit.sim.relays[0] is (newer == "on")
    assert unit.state("relay_1") == newer
    on = newer == "on"
    timer_fired = any(move.cause == "timer" for move in unit.sim.moves)
    put_right = [{1: on}] if timer_fired else []
    unit.assert_writes(*unit.run_start(1, 5, on), {1: on}, *put_right)


async def test_a_relay_switched_off_by_hand_is_not_put_right(rig):
    unit = rig.board()
    await rig.start()
    await unit.call("relay_io.flash_on", "relay_1", duration=5)
    await unit.call("switch.turn_on", "relay_1")

    unit.sim.switch_by_hand(1, False)
    await asyncio.sleep(10)

    unit.assert_writes(("flash_on", 1, 5), {1: True})


async def test_the_off_is_written_though_a_key_switched_the_relay_meanwhile(rig):
    unit = rig.board("vdo")
    await rig.start()
    await unit.call("relay_io.flash_on", "relay_1", duration=5)

    for on in (False, True):
        unit.sim.switch_by_hand(1, on)
        await asyncio.sleep(1.5)
    await asyncio.sleep(5)

    assert unit.on() == []
    unit.assert_writes({1: True}, {1: False})


async def test_a_newer_command_that_fails_leaves_the_pending_off(rig):
    unit = rig.board("dam_e3025")
    await rig.start(framing="tcp")
    await unit.call("relay_io.flash_on", "relay_1", duration=5)

    rig.line.fail_next(Fault.EXCEPTION, when=lambda frame: is_write(frame, "tcp"))
    with pytest.raises(HomeAssistantError, match="Modbus exception 4"):
        await unit.call("switch.turn_on", "relay_1")
    await asyncio.sleep(6)

    unit.assert_writes({1: True}, {1: False})


async def test_an_off_that_is_ignored_is_repeated_until_it_acts(rig, caplog):
    unit = rig.board("generic_modbus")
    await rig.start()
    await unit.call("relay_io.flash_on", "relay_1", duration=1)

    rig.line.fail_next(Fault.IGNORED_WRITE, times=10)
    await asyncio.sleep(60)

    unit.assert_writes({1: True}, {1: False})
    assert caplog.text.count("is not confirmed off") == 1


async def test_a_group_of_runs_on_a_slow_board_all_start_and_end(rig):
    unit = rig.board("m610")
    await rig.start(baudrate=1200)

    await unit.call(
        "relay_io.flash_on", [f"relay_{n}" for n in range(1, 18)], duration=5
    )
    assert len(unit.on()) == 17
    frames = (range(1, 9), range(9, 17), [17])
    unit.assert_writes(*(dict.fromkeys(f, True) for f in frames), any_order=True)
    await asyncio.sleep(6)

    assert unit.on() == []
    unit.assert_writes(*(dict.fromkeys(f, False) for f in frames), any_order=True)


async def test_runs_that_start_together_fail_apart(rig):
    unit = rig.board("m610")
    await rig.start(baudrate=1200)
    rig.line.fail_next(Fault.LOST_REQUEST, when=is_write)

    results = await asyncio.gather(
        *(unit.call("relay_io.flash_on", f"relay_{n}", duration=5) for n in (1, 9)),
        return_exceptions=True,
    )
    await asyncio.sleep(6)

    assert [result and result.translation_key for result in results] == [
        "write_lost",
        None,
    ]
    assert moves(unit) == [(9, True), (9, False)]
    unit.assert_writes({9: True}, {1: False}, {9: False})


async def test_an_on_that_expired_does_not_come_back_with_an_older_timer(rig):
    unit = rig.board("r421a08")
    await rig.start()
    await unit.call("relay_io.flash_on", "relay_1", duration=60)
    await unit.call("relay_io.flash_off", "relay_1", duration=5)

    rig.line.unplug()
    await asyncio.sleep(30)
    rig.line.plug_in()
    await asyncio.sleep(60)

    unit.assert_writes(
        ("flash_on", 1, 60), *unit.stop_writes(1), *unit.run_start(1, 5, on=False)
    )


async def test_an_ignored_flash_does_not_switch_the_relay_off_later(rig):
    unit = rig.board()
    await rig.start()
    rig.line.fail_next(Fault.IGNORED_WRITE)
    with pytest.raises(HomeAssistantError):
        await unit.call("relay_io.flash_on", "relay_1", duration=30)

    await asyncio.sleep(10)
    unit.sim.switch_by_hand(1, True)
    await asyncio.sleep(30)

    assert unit.on() == [1]
    unit.assert_writes({1: False})


@pytest.mark.parametrize("fault", [Fault.IGNORED_WRITE, Fault.EXCEPTION])
async def test_an_off_that_keeps_failing_holds_up_no_other(rig, fault):
    unit = rig.board("generic_modbus")
    await rig.start()
    await unit.call("relay_io.flash_on", "relay_1", duration=2)
    await unit.call("relay_io.flash_on", "relay_5", duration=20)
    await unit.call("relay_io.flash_off", "relay_7", duration=30)

    rig.line.fail_next(fault, when=lambda frame: frame[1:4] == b"\5\0\0", times=1000)
    await asyncio.sleep(35)

    unit.assert_writes({1: True}, {5: True}, {7: False}, {5: False}, {7: True})
