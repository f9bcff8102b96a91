"""Covers and motorised valves, judged by where their simulated motors really are."""

import asyncio
import random

import pytest

from custom_components.relay_io.fieldbus import Direction
from simulator import Fault, Motor
from tests.outputs.support import (
    COVER,
    PAUSE,
    begin,
    edit,
    lengths,
    on_links,
    outcome,
    position,
    spoil_writes,
    start_line,
)
from tests.policy.support import bring_link_back, control, cut_power, lose_link

TURNED = COVER | {"wiring": "direction"}
VALVE = COVER | {"role": "valve"}
either_wiring = pytest.mark.parametrize("role", [COVER, TURNED], ids=["two", "turned"])


async def start(rig, role, model="dam0808ta", link="serial", *, sim=None, **others):
    """Return a board and its motor, which we know to be closed."""
    unit = rig.board(model, channels={"relay_1": role, **others}, sim=sim)
    unit.hand_writes_to_checker()
    same = ("open_time", "close_time", "start_delay", "wiring")
    traits = {key: role[key] for key in same if key in role}
    motor = Motor(unit.sim, 1, role["close_relay"], position=0.5, **traits)
    await start_line(rig, link)
    await send(unit, "close")
    await rig.settle(role["close_time"] + 7)
    assert (position(unit), motor.position) == (0, 0)
    unit.sim.moves.clear()
    return unit, motor


def send(unit, wish):
    """Call "open", "close" or "stop", or send it to a position."""
    domain = unit.entity("relay_1").partition(".")[0]
    if isinstance(wish, str):
        return unit.call(f"{domain}.{wish}_{domain}", "relay_1")
    return unit.call(f"{domain}.set_{domain}_position", "relay_1", position=wish)


def assert_unharmed(unit, motor):
    assert (motor.abuses, unit.on()) == ([], [])
    assert motor.shortest_reversal >= PAUSE


def assert_at(unit, motor, expected, within=3):
    assert motor.position * 100 == pytest.approx(expected, abs=within)
    assert position(unit) == pytest.approx(motor.position * 100, abs=within)
    assert_unharmed(unit, motor)


@on_links("dam0808ta", "r421a08", "m610", "vdo", "generic_modbus/tcp", "dam/storing")
async def test_power_and_direction_reach_positions_and_turn_round(rig, model, link):
    unit, motor = await start(rig, TURNED, model, link)

    await send(unit, "open")
    await asyncio.sleep(6)
    await send(unit, 20)
    assert (unit.state("relay_1"), motor.direction) == ("closing", -1)
    await asyncio.sleep(1)
    await send(unit, 70)
    assert (unit.state("relay_1"), motor.direction) == ("opening", 1)
    await rig.settle(6)

    assert_at(unit, motor, 70)


@pytest.mark.parametrize(
    ("model", "link", "sim", "seed"),
    [
        ("dam0808ta", "serial", {}, 1),
        ("r421a08", "serial", {}, 1),
        ("m610", "serial", {}, 0),
        ("vdo", "serial", {"read_lag": 0.8}, 0),
        ("generic_modbus", "serial", {"write_delay": 0.3}, 1),
    ],
    ids=str,
)
async def test_no_commands_turn_it_round_under_power(rig, model, link, sim, seed):
    unit, motor = await start(rig, TURNED, model, link, sim=sim)
    dice, calls = random.Random(seed), []
    rig.line.fault_rate = 0.1 if seed else 0

    for _ in range(25):
        calls.append(begin(send(unit, dice.choice(["open", "close", "stop", 40]))))
        await asyncio.sleep(dice.choice([0, 0.02, 0.1, 0.55, 0.7, 1.5, 3.6]))
    rig.line.clear_faults()
    outcomes = await asyncio.gather(*calls)
    await rig.settle(3)
    await send(unit, "close")
    await rig.settle(18)

    assert seed or set(outcomes) <= {None, "superseded", "position_unknown"}
    assert_at(unit, motor, 0)


async def test_steps_one_way_leave_the_direction_relay_alone(rig):
    unit, motor = await start(rig, TURNED)
    await send(unit, 50)
    await asyncio.sleep(6)

    for target in (40, 30, 20):
        await send(unit, target)
        await asyncio.sleep(2)
    await rig.settle(4)

    assert (len(lengths(unit, 1)), len(lengths(unit, 2))) == (4, 1)
    assert_at(unit, motor, 20)


async def test_a_direction_relay_that_does_not_move_gets_no_power(rig):
    unit, _ = await start(rig, TURNED)
    spoil_writes(rig, Fault.IGNORED_WRITE)

    assert await outcome(send(unit, "close")) is not None
    await rig.settle(3)

    assert (unit.sim.moves, position(unit)) == ([], 0)


async def reload(rig, unit):
    await rig.reload()


async def crash(rig, unit):
    await rig.crash()
    await rig.start()


def edit_to(role, *, away=None):
    async def change(rig, unit):
        if away == "link":
            await lose_link(rig)
        elif away == "host":
            await rig.crash()
        await edit(unit, channels={"relay_1": role} if role else {})
        if away == "link":
            await bring_link_back(rig)
        elif away == "host":
            await rig.start()

    return change


SLOW = TURNED | {"open_time": 30, "close_time": 30}
CHANGES = {
    "reload": reload,
    "crash": crash,
    "new time": edit_to(TURNED),
    "removed": edit_to(None),
    "damaged": edit_to(SLOW | {"open_time": "soon"}),
    "another direction relay": edit_to(SLOW | {"close_relay": 3}),
    "removed with no link": edit_to(None, away="link"),
    "removed after a crash": edit_to(None, away="host"),
    "damaged after a crash": edit_to(SLOW | {"open_time": "soon"}, away="host"),
}


@pytest.mark.parametrize(
    ("model", "change"),
    [*(("dam0808ta", each) for each in CHANGES), ("m610", "removed after a crash")],
)
async def test_nothing_in_mid_run_turns_it_round_under_power(rig, model, change):
    unit = rig.board(model, channels={"relay_1": SLOW})
    unit.hand_writes_to_checker()
    motor = Motor(unit.sim, 1, 2, wiring="direction", position=1)
    await rig.start()
    await send(unit, "close")
    await asyncio.sleep(1)

    await CHANGES[change](rig, unit)
    await rig.settle(37 if change == "crash" else 8)

    assert_unharmed(unit, motor)
    assert len(lengths(unit)) == 1


@on_links("dam0808ta", "waveshare_relay/storing")
@pytest.mark.parametrize(("hold", "end"), [("close", 0), ("open", 100)])
async def test_a_lock_turns_it_round_and_holds_it(rig, model, link, hold, end):
    rig.hass.states.async_set("binary_sensor.storm", "off")
    locks = [{"by": "binary_sensor.storm", "hold": hold}]
    unit, motor = await start(rig, TURNED | {"locks": locks}, model, link)
    against = "close" if end else "open"
    await send(unit, 50)
    await asyncio.sleep(6)
    await send(unit, against)

    rig.hass.states.async_set("binary_sensor.storm", "on")
    await rig.settle(20)

    assert await outcome(send(unit, against)) == "locked"
    assert_at(unit, motor, end)


async def test_a_key_on_the_direction_relay_stops_it_and_its_lock_goes_on(rig):
    locks = [{"by": "input_8", "hold": "open"}]
    unit, motor = await start(rig, TURNED | {"locks": locks})
    unit.sim.set_input(8, True)
    await asyncio.sleep(3)

    unit.sim.switch_by_hand(2, True)
    await rig.settle(20)

    assert (position(unit), motor.position, unit.on()) == (100, 1, [])
    assert len(motor.abuses) == 1


@either_wiring
async def test_a_run_that_a_key_began_ends_and_shows_its_end(rig, role):
    unit, motor = await start(rig, role)
    states = unit.history("relay_1")

    unit.sim.switch_by_hand(1, True)
    await rig.settle(14)

    assert (states[0], states[-1]) == ("opening", "open")
    assert_at(unit, motor, 100)


@pytest.mark.parametrize(
    ("role", "model"),
    [(COVER, "dam0808ta"), (TURNED, "dam0808ta"), (TURNED, "waveshare_relay")],
)
async def test_a_power_cut_in_mid_run_leaves_it_unknown(rig, role, model):
    unit, motor = await start(rig, role, model)
    await send(unit, 80)
    await asyncio.sleep(9)
    await send(unit, 10)
    await asyncio.sleep(1)

    await cut_power(unit, 2)
    await rig.settle(15)

    assert position(unit) is None
    assert_unharmed(unit, motor)


@pytest.mark.parametrize(
    ("role", "delay", "gap"), [(COVER, 0.5, 2), (TURNED, 1.5, 3), (VALVE, 1.5, 1)]
)
async def test_small_steps_allow_for_a_late_start(rig, role, delay, gap):
    unit, motor = await start(rig, role | {"start_delay": delay})

    for target in (10, 20, 30, 40, 50, 40):
        await send(unit, target)
        await asyncio.sleep(gap)
    await rig.settle(7)

    assert_at(unit, motor, 40)


@pytest.mark.parametrize("role", [TURNED, VALVE], ids=["turned", "valve"])
async def test_timing_gives_the_travel_without_the_start_delay(rig, role):
    unit, motor = await start(rig, role | {"start_delay": 1})
    actuator = rig.entry.runtime_data.boards[unit.id].roles["relay_1"]

    for direction in (Direction.OPENING, Direction.CLOSING):
        await actuator.start_timing(direction)
        await asyncio.sleep(11)
        assert await actuator.stop_timing(direction) == pytest.approx(10, abs=0.15)
    await rig.settle(4)

    assert_at(unit, motor, 0)


@pytest.mark.parametrize(("place", "tilt"), [(0, 50), (100, 50)])
async def test_a_scene_that_only_tilts_does_so_at_once(rig, place, tilt):
    unit, _ = await start(rig, COVER | {"tilt_time": 2})
    await send(unit, place)
    await rig.settle(14)
    unit.sim.moves.clear()

    await send(unit, place)
    await unit.call("cover.set_cover_tilt_position", "relay_1", tilt_position=tilt)
    await rig.settle(2)

    assert [*lengths(unit, 1), *lengths(unit, 2)] == [pytest.approx(1)]


async def test_a_valve_has_a_position_that_outlasts_a_reload(rig):
    unit, motor = await start(rig, VALVE)

    await send(unit, 30)
    assert unit.state("relay_1") == "opening"
    await rig.settle(4)
    await rig.reload()
    await rig.settle(2)

    assert (unit.state("relay_1"), unit.entity("relay_2")) == ("open", None)
    assert_at(unit, motor, 30)


@pytest.mark.parametrize("hold", ["close", "turn_off"])
async def test_a_leak_shuts_a_valve_and_keeps_it_shut(rig, hold):
    unit, motor = await start(rig, VALVE | {"locks": [{"by": "input_8", "hold": hold}]})
    await send(unit, "open")
    await asyncio.sleep(5)

    unit.sim.set_input(8, True)
    await rig.settle(8)

    assert [await outcome(send(unit, wish)) for wish in ("open", 50)] == ["locked"] * 2
    assert_at(unit, motor, 0)


async def test_a_valve_is_worked_by_a_contact_and_followed_by_a_pump(rig):
    unit, motor = await start(
        rig,
        VALVE,
        input_1=control("active", "turn_off", "relay_1"),
        relay_5={"role": "switch", "follows": ["relay_1"]},
    )
    await send(unit, 30)
    await rig.settle(4)
    assert unit.on() == [5]

    unit.sim.set_input(1, True)
    await rig.settle(6)

    assert_at(unit, motor, 0)


async def test_a_valve_gets_a_motor_and_loses_it(rig):
    unit = rig.board(channels={"relay_1": {"role": "valve"}})
    unit.hand_writes_to_checker()
    await rig.start()
    await send(unit, "open")

    await edit(unit, channels={"relay_1": VALVE})
    await rig.settle(2)
    assert (unit.on(), unit.state("relay_1")) == ([], "unknown")
    await send(unit, "close")
    assert (unit.on(), unit.state("relay_1")) == ([2], "closing")
    await edit(unit, channels={"relay_1": {"role": "valve"}})
    await rig.settle(2)

    assert (unit.on(), unit.state("relay_1")) == ([], "closed")
    assert "current_position" not in unit.full_state("relay_1").attributes


@pytest.mark.parametrize(
    "role",
    [COVER, VALVE, {"role": "fan", "speed_relays": [1]}, {"role": "gate"}],
    ids=lambda role: role["role"],
)
async def test_a_flash_is_refused(rig, role):
    unit = rig.board(channels={"relay_1": role})
    await rig.start()

    for action in ("flash_off", "flash_on"):
        flash = unit.call(f"relay_io.{action}", "relay_1", duration=1)
        assert await outcome(flash) == "not_a_relay"
