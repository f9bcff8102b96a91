"""A fan with a relay for each speed."""

from itertools import pairwise

import pytest

from tests.outputs.support import repairs, start_board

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
