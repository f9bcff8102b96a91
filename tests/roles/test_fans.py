"""A fan with a relay, or a combination of relays, for each speed."""

import asyncio
from itertools import pairwise
import random

import pytest

from tests.outputs.support import begin, edit, repairs, start_board

FAN = {"role": "fan", "speed_relays": [1, 3, 2]}


def speed(unit):
    return unit.full_state("relay_1").attributes["percentage"]


@pytest.mark.parametrize(
    ("percentage", "relay"), [(1, 1), (33, 1), (50, 3), (66, 3), (67, 3), (100, 2)]
)
async def test_each_speed_has_its_relay(rig, percentage, relay):
    unit = await start_board(rig, "generic_modbus", role=FAN)

    await unit.call("fan.turn_on", "relay_1", percentage=percentage)

    assert speed(unit) == {1: 33, 3: 66, 2: 100}[relay]
    assert (unit.entity("relay_2"), unit.entity("relay_3")) == (None, None)
    unit.assert_writes({relay: True})


async def test_break_before_make_shows_no_off_between(rig):
    unit = await start_board(rig, "generic_modbus", role=FAN)
    states = unit.history("relay_1")

    for _ in range(3):
        await unit.call("fan.increase_speed", "relay_1")

    assert states == ["on"] * 3
    breaks = [b.time - a.time for a, b in pairwise(unit.sim.moves) if not a.on]
    assert min(breaks) >= 0.5
    unit.assert_writes({1: True}, {1: False}, {3: True}, {3: False}, {2: True})


async def test_it_comes_back_on_at_its_last_speed(rig):
    unit = await start_board(rig, "generic_modbus", role=FAN)
    await unit.call("fan.set_percentage", "relay_1", percentage=66)
    await unit.call("fan.toggle", "relay_1")
    await rig.reload()

    await unit.call("fan.toggle", "relay_1")

    assert speed(unit) == 66
    unit.assert_writes({3: True}, {3: False}, {1: False}, {2: False}, {3: True})


async def test_two_speeds_on_together_are_parted(rig):
    unit = await start_board(rig, "generic_modbus", role=FAN)

    for relay in (1, 2):
        unit.sim.switch_by_hand(relay, True)
    await rig.settle(2)

    assert (unit.state("relay_1"), len(repairs(rig, "relays_on_together"))) == (
        "off",
        1,
    )
    unit.assert_writes({1: False}, {2: False})


STAGES = [1, [1, 2], [1, 2, 3]]
PAIRS = [[1, 2], [2, 3], [1, 3], 4]


async def start_watched(
    rig, speeds, model="dam0808ta", link="serial", sim=None, **role
):
    """Return a board, and a list that grows by each combination that is not allowed."""
    role = FAN | {"speed_relays": speeds, **role}
    unit = await start_board(rig, model, link, role, sim=sim)
    unit.hand_writes_to_checker()
    allowed, wrong = [set(relays(each)) for each in speeds], []

    def check(_):
        if not any(map(set(unit.on()).issubset, allowed)):
            wrong.append(unit.on())

    unit.sim.on_move = check
    return unit, wrong


def relays(speed):
    return speed if isinstance(speed, list) else [speed]


def set_speed(unit, number, count):
    return unit.call("fan.set_percentage", "relay_1", percentage=number * 100 // count)


async def test_one_speed_is_on_or_off(rig):
    unit = await start_board(rig, "generic_modbus", role=FAN | {"speed_relays": [1]})
    states = unit.history("relay_1")

    for _ in range(2):
        await unit.call("fan.toggle", "relay_1")

    assert states == ["on", "off"]
    assert "percentage" not in unit.full_state("relay_1").attributes
    unit.assert_writes({1: True}, {1: False})


@pytest.mark.parametrize(
    ("speeds", "guard"),
    [(STAGES, {}), (STAGES, {"fail_safe": 10}), (PAIRS, {"min_off_time": 60})],
    ids=str,
)
async def test_a_change_of_speed_moves_only_the_relays_that_differ(rig, speeds, guard):
    unit, wrong = await start_watched(rig, speeds, **guard)
    states = unit.history("relay_1")
    order = [1, 2, len(speeds), 1, 3, 2]

    for number in order:
        before, moves = set(unit.on()), len(unit.sim.moves)
        await set_speed(unit, number, len(speeds))
        await asyncio.sleep(3)
        assert unit.on() == relays(speeds[number - 1])
        assert speed(unit) == number * 100 // len(speeds)
        assert len(unit.sim.moves) - moves == len(before ^ set(unit.on()))

    assert (wrong, states) == ([], ["on"] * len(order))


@pytest.mark.parametrize(
    ("model", "link", "sim", "seed"),
    [
        ("dam0808ta", "serial", {}, 1),
        ("m610", "serial", {}, 0),
        ("vdo", "serial", {"read_lag": 0.8}, 0),
        ("generic_modbus", "serial", {"write_delay": 0.3}, 1),
        ("waveshare_relay", "storing", {}, 0),
    ],
    ids=str,
)
async def test_fast_commands_pass_through_no_other_combination(
    rig, model, link, sim, seed
):
    unit, wrong = await start_watched(rig, PAIRS, model, link, sim)
    dice, calls = random.Random(seed), []
    rig.line.fault_rate = 0.1 if seed else 0

    for _ in range(40):
        calls.append(begin(set_speed(unit, dice.randrange(5), 4)))
        await asyncio.sleep(dice.choice([0, 0.01, 0.03, 0.1, 0.55, 0.7, 1.5]))
    rig.line.clear_faults()
    calls.append(begin(set_speed(unit, 3, 4)))
    outcomes = await asyncio.gather(*calls)
    await rig.settle(5)

    assert outcomes[-1] is None
    assert (wrong, unit.on(), speed(unit)) == ([], [1, 3], 75)
    assert not repairs(rig, "relays_on_together")


async def test_keys_may_make_a_combination_that_is_listed_and_no_other(rig):
    unit, _ = await start_watched(rig, PAIRS)
    for relay in (2, 3):
        unit.sim.switch_by_hand(relay, True)
    await rig.settle(2)
    assert (unit.on(), speed(unit)) == ([2, 3], 50)

    unit.sim.switch_by_hand(1, True)
    await rig.settle(2)

    assert (unit.on(), len(repairs(rig, "relays_on_together"))) == ([], 1)


@pytest.mark.parametrize(("speeds", "on"), [([1, 2, 3], []), ([[1, 2], 3], [1, 2])])
async def test_an_edit_ends_a_combination_that_it_forbids(rig, speeds, on):
    unit, _ = await start_watched(rig, STAGES)
    await set_speed(unit, 2, 3)

    await edit(unit, channels={"relay_1": FAN | {"speed_relays": speeds}})
    await rig.settle(2)

    assert (unit.on(), repairs(rig, "relays_on_together")) == (on, [])


async def test_a_lock_ends_a_combination(rig):
    locks = [{"by": "input_8", "hold": "turn_off"}]
    unit, _ = await start_watched(rig, STAGES, locks=locks)
    await set_speed(unit, 3, 3)

    unit.sim.set_input(8, True)
    await rig.settle(1)

    assert (await begin(set_speed(unit, 2, 3)), unit.on()) == ("locked", [])
