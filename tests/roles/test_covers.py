"""Covers: two relays that are never on together, and a position from their times."""

import asyncio
from functools import partial

from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers import issue_registry as ir
import pytest

from simulator import Fault, is_write
from tests.outputs.test_relays import every_board, moves

COVER = {
    "relay_1": {"role": "cover", "close_relay": 2, "open_time": 20, "close_time": 10}
}


def position(unit):
    return unit.full_state("relay_1").attributes.get("current_position")


async def command(unit, action, **data):
    await unit.call(f"cover.{action}", "relay_1", **data)


def precaution(unit, relay):
    """Return the "off" of an interlock that cannot yet trust its board's reads."""
    return [{relay: False}] if unit.rig.line.framing == "tcp" else []


def cover_stop(unit, moving):
    """Return the writes that switch both relays off, the moving one first."""
    if unit.sim.model in ("r421a08", "n4d8b08", "generic_modbus"):
        return [*unit.stop_writes(moving), {3 - moving: False}]
    return [{1: False, 2: False}]


async def start_closed(rig, model="dam0808ta", framing="rtu", sim=None):
    unit = rig.board(model, channels=COVER, sim=sim)
    if model == "n4d8b08":
        unit.sim.mode = 0
    await rig.start(framing=framing)
    await command(unit, "close_cover")
    await asyncio.sleep(12)
    assert (unit.state("relay_1"), position(unit)) == ("closed", 0)
    unit.assert_writes(
        *precaution(unit, 1), *unit.run_start(2, 11), *unit.run_end(2, 11)
    )
    unit.sim.moves.clear()
    return unit


@every_board
async def test_it_goes_to_a_position(rig, model, framing):
    unit = await start_closed(rig, model, framing)

    await command(unit, "set_cover_position", position=62)
    assert unit.state("relay_1") == "opening"
    await asyncio.sleep(5)
    assert 20 <= position(unit) <= 27
    await asyncio.sleep(10)

    on, off = unit.sim.moves
    assert off.time - on.time == pytest.approx(12.4, abs=0.1)
    assert (unit.state("relay_1"), position(unit)) == ("open", 62)
    unit.assert_writes(*unit.run_start(1, 12.4), *unit.run_end(1, 12.4))


async def test_its_relays_have_no_switches_and_the_actions_refuse_them(rig):
    unit = rig.board(channels=COVER)
    await rig.start()

    assert unit.entity("relay_1").startswith("cover.")
    assert unit.entity("relay_2") is None
    for field in ("turn_on", "turn_off", "toggle"):
        with pytest.raises(ServiceValidationError, match="belongs to a cover"):
            await unit.act("set_relays", **{field: [2, 3]})


async def test_an_unknown_position_takes_a_full_run(rig):
    unit = rig.board(channels=COVER)
    await rig.start()
    assert unit.state("relay_1") == "unknown"

    with pytest.raises(ServiceValidationError, match="Open or close it fully"):
        await command(unit, "set_cover_position", position=50)
    await command(unit, "open_cover")
    await asyncio.sleep(23)

    unit.assert_writes(("flash_on", 1, 22))
    assert position(unit) == 100


@every_board
@pytest.mark.parametrize("fault", [None, Fault.LOST_REPLY, Fault.LOST_REQUEST])
async def test_a_reversal_waits_for_a_confirmed_off_and_the_pause(
    rig, model, framing, fault
):
    unit = await start_closed(rig, model, framing)
    await command(unit, "open_cover")
    await asyncio.sleep(5)
    unit.assert_writes(*unit.run_start(1, 22))
    if fault:
        rig.line.fail_next(fault, when=partial(is_write, framing=framing))

    await command(unit, "close_cover")

    assert moves(unit) == [(1, True), (1, False), (2, True)]
    assert unit.sim.moves[2].time - unit.sim.moves[1].time >= 0.5
    assert unit.state("relay_1") == "closing"
    stop = tries = unit.stop_writes(1)
    if fault and model != "m610":
        # The second try of two writes may be just the plain one.
        tries = stop * 2 if len(stop) == 1 or fault is Fault.LOST_REQUEST else stop
    if fault is Fault.LOST_REQUEST and model != "m610":
        tries = tries[1:]
    # It has opened for 5 s, and goes back with a margin of a second.
    seconds = 3.6 if framing == "ascii" else 3.5
    unit.assert_writes(*tries, *unit.run_start(2, seconds))
    unit.expect_at_unload(*cover_stop(unit, 2))


async def test_an_off_that_is_ignored_once_does_not_stop_the_reversal(rig):
    unit = await start_closed(rig)
    await command(unit, "open_cover")
    rig.line.fail_next(Fault.IGNORED_WRITE)

    await command(unit, "close_cover")
    await asyncio.sleep(5)

    assert moves(unit) == [(1, True), (1, False), (2, True), (2, False)]
    assert unit.sim.moves[2].time - unit.sim.moves[1].time >= 0.5
    unit.assert_writes(
        ("flash_on", 1, 22), {1: False}, ("flash_on", 2, pytest.approx(1.1, abs=0.11))
    )


async def test_a_relay_that_will_not_go_off_stops_the_reversal(rig):
    unit = await start_closed(rig)
    await command(unit, "open_cover")
    rig.line.fail_next(Fault.IGNORED_WRITE, times=1000)

    with pytest.raises(HomeAssistantError, match="Board 1") as raised:
        await command(unit, "close_cover")

    assert raised.value.translation_key == "interlock_blocked"
    rig.line.clear_faults()
    await asyncio.sleep(10)
    assert moves(unit) == [(1, True), (1, False)]
    # After so many ignored writes, a short flash first ends the board's timer.
    unit.assert_writes(("flash_on", 1, 22), ("flash_on", 1, 0.1), {1: False})


async def test_a_stop_during_the_pause_drops_the_reversal(rig):
    unit = await start_closed(rig)
    await command(unit, "open_cover")
    await asyncio.sleep(10)

    reversal = asyncio.ensure_future(command(unit, "close_cover"))
    await asyncio.sleep(0.2)
    await command(unit, "stop_cover")
    await reversal
    await asyncio.sleep(30)

    assert moves(unit) == [(1, True), (1, False)]
    assert position(unit) == 50
    unit.assert_writes(("flash_on", 1, 22), {1: False}, {1: False, 2: False})


@pytest.mark.parametrize(("model", "to_90"), [("dam0808ta", 14.9), ("r421a08", 14.8)])
async def test_an_earlier_runs_timer_does_not_cut_a_later_one_short(rig, model, to_90):
    unit = await start_closed(rig, model)
    await command(unit, "set_cover_position", position=25)
    await asyncio.sleep(2)
    await command(unit, "stop_cover")

    await command(unit, "set_cover_position", position=50)
    await asyncio.sleep(1)
    await command(unit, "set_cover_position", position=90)
    await asyncio.sleep(30)

    assert moves(unit) == [(1, True), (1, False)] * 2
    assert position(unit) == pytest.approx(90, abs=1)
    unit.assert_writes(
        ("flash_on", 1, 5),
        *cover_stop(unit, 1),
        *unit.run_start(1, 7.9),
        *unit.run_start(1, to_90),
        *unit.run_end(1, to_90),
    )


async def test_the_position_it_is_at_moves_nothing(rig):
    unit = await start_closed(rig)
    await command(unit, "set_cover_position", position=50)
    await asyncio.sleep(11)

    await command(unit, "set_cover_position", position=50)

    unit.assert_writes(("flash_on", 1, 10))


async def test_a_step_too_short_for_any_read_still_counts(rig):
    unit = await start_closed(rig)
    rig.line.latency = 0.3
    await asyncio.sleep(5)

    await command(unit, "set_cover_position", position=1)
    await asyncio.sleep(2)

    assert position(unit) == 1
    unit.assert_writes(("flash_on", 1, 0.2), {1: False})


async def test_a_reload_stops_it_and_keeps_its_position(rig):
    unit = await start_closed(rig)
    await command(unit, "open_cover")
    await asyncio.sleep(8)

    await rig.reload()
    await rig.settle(30)

    assert moves(unit) == [(1, True), (1, False)]
    assert position(unit) == 40
    unit.assert_writes(("flash_on", 1, 22), {1: False, 2: False})


async def crash(rig, unit):
    await rig.crash()
    await asyncio.sleep(30)
    await rig.start()


async def long_power_cut(rig, unit):
    unit.sim.power_off()
    await asyncio.sleep(10)
    unit.sim.power_on()


async def short_power_cut(rig, unit):
    unit.sim.power_off()
    unit.sim.power_on()


@pytest.mark.parametrize("fault", [crash, long_power_cut, short_power_cut])
async def test_a_fault_in_mid_travel_makes_the_position_unknown(rig, fault):
    unit = await start_closed(rig, "vdo")
    await command(unit, "set_cover_position", position=50)
    await asyncio.sleep(3)

    await fault(rig, unit)
    await rig.settle(15)

    assert (unit.state("relay_1"), unit.on()) == ("unknown", [])
    unit.assert_writes({1: True}, {1: False})


async def test_it_follows_a_run_from_the_boards_keys(rig):
    unit = await start_closed(rig)

    unit.sim.switch_by_hand(1, True)
    await asyncio.sleep(10)
    assert unit.state("relay_1") == "opening"
    unit.sim.switch_by_hand(1, False)
    await asyncio.sleep(2)

    assert position(unit) == pytest.approx(50, abs=5)


async def test_both_relays_on_are_switched_off_and_raise_a_repair(rig):
    unit = await start_closed(rig)

    for relay in range(1, 9):
        unit.sim.switch_by_hand(relay, True)
    await asyncio.sleep(1)

    unit.assert_writes({1: False, 2: False})
    assert unit.state("relay_1") == "unknown"
    await rig.reload()
    (issue,) = ir.async_get(rig.hass).issues.values()
    assert issue.translation_key == "relays_on_together"


async def test_a_mode_in_which_inputs_drive_relays_is_refused_either_way(rig):
    unit = await start_closed(rig)
    for mode in ("toggle", 9):
        with pytest.raises(ServiceValidationError, match="belongs to a cover"):
            await unit.act("set_mode", mode=mode)
    assert not unit.sim.setting_writes

    unit.sim.mode = 2
    await asyncio.sleep(31)

    with pytest.raises(ServiceValidationError, match="its inputs switch relay 1"):
        await command(unit, "open_cover")


async def test_eight_covers_of_a_slow_board_reverse_together(rig):
    relays = range(1, 17, 2)
    roles = {f"relay_{n}": COVER["relay_1"] | {"close_relay": n + 1} for n in relays}
    unit = rig.board("m610", channels=roles)
    await rig.start(baudrate=1200)

    await unit.call("cover.open_cover", list(roles))
    frames = (relays[:4], relays[4:])
    unit.assert_writes(*(dict.fromkeys(f, True) for f in frames), any_order=True)
    await unit.call("cover.close_cover", list(roles))

    assert unit.on() == [n + 1 for n in relays]
    assert [on for _, on in moves(unit)] == [True] * 8 + [False] * 8 + [True] * 8
    closing = [{n + 1: True for n in frame} for frame in frames]
    unit.assert_writes(
        *(dict.fromkeys(frame, False) for frame in frames), *closing, any_order=True
    )
    unit.expect_at_unload(
        dict.fromkeys(range(1, 9), False), dict.fromkeys(range(9, 17), False)
    )


async def test_an_ignored_command_does_not_cost_the_stored_position(rig):
    unit = await start_closed(rig)
    rig.line.fail_next(Fault.IGNORED_WRITE)
    with pytest.raises(HomeAssistantError):
        await command(unit, "open_cover")
    await asyncio.sleep(5)

    await rig.reload()

    assert unit.state("relay_1") == "closed"
    unit.assert_writes({1: False})
