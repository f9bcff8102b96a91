"""A venetian blind's slats, and a cover's reversing pause."""

import asyncio

from homeassistant.exceptions import ServiceValidationError
from homeassistant.setup import async_setup_component
import pytest

from custom_components.relay_io.fieldbus.roles.motor import Direction, Motor
from tests.outputs.support import COVER, start_board

BLIND = COVER | {"tilt_time": 2}
UP, DOWN = Direction.OPENING, Direction.CLOSING


def shown(unit):
    attributes = unit.full_state("relay_1").attributes
    return attributes.get("current_position"), attributes.get("current_tilt_position")


def run(relay, seconds):
    return ("flash_on", relay, pytest.approx(seconds, abs=0.01))


async def closed_blind(rig, role=BLIND):
    unit = await start_board(rig, "dam0808ta", role=role)
    await unit.call("cover.close_cover", "relay_1")
    await rig.settle(15)
    unit.assert_writes(run(2, 11 + role.get("tilt_time", 0)))
    return unit


async def tilt_to(unit, angle):
    await unit.call("cover.set_cover_tilt_position", "relay_1", tilt_position=angle)


@pytest.mark.parametrize(
    ("start", "direction", "seconds", "end"),
    [
        ((25, 50), UP, 0.5, (25, 75)),
        ((25, 50), UP, 11, (75, 100)),
        ((25, 50), DOWN, 3, (15, 0)),
        ((0, 100), DOWN, 1, (0, 50)),
        ((None, None), DOWN, 1, (None, None)),
        ((None, None), DOWN, 3, (None, 0)),
        ((None, None), UP, 22, (100, 100)),
    ],
)
def test_slats_turn_before_the_blind_travels(start, direction, seconds, end):
    motor = Motor(20, 20, start[0], 2, start[1])

    motor.start(direction, 0)
    motor.stop(seconds)

    assert (motor.position(99), motor.tilt(99)) == end


async def test_tilting(rig):
    unit = await closed_blind(rig)
    seen = []

    for action in ("open_cover_tilt", "close_cover_tilt", "close_cover_tilt"):
        await unit.call(f"cover.{action}", "relay_1")
        await rig.settle(4)
        seen.append(shown(unit))
    await unit.call("cover.open_cover_tilt", "relay_1")
    await asyncio.sleep(0.9)
    await unit.call("cover.stop_cover_tilt", "relay_1")

    assert seen == [(0, 100), (0, 0), (0, 0)]
    assert shown(unit) == (0, pytest.approx(50, abs=4))
    unit.assert_writes(run(1, 2), run(2, 2), run(1, 2), {1: False, 2: False})


async def test_slats_return_to_their_angle_after_a_move(rig):
    unit = await closed_blind(rig)
    await tilt_to(unit, 30)
    await rig.settle(3)

    await unit.call("cover.set_cover_position", "relay_1", position=50)
    await rig.settle(12)
    await rig.reload()

    assert shown(unit) == (50, 30)
    unit.assert_writes(run(1, 0.6), run(1, 1.4 + 5), {1: False}, run(2, 1.4))


async def test_a_scene_of_position_and_tilt_gets_both(rig):
    unit = await closed_blind(rig)
    wanted = {"state": "open", "current_position": 40, "current_tilt_position": 70}
    await async_setup_component(rig.hass, "homeassistant", {})
    await async_setup_component(rig.hass, "scene", {})

    await rig.call("scene.apply", entities={unit.entity("relay_1"): wanted})
    await rig.settle(12)

    assert shown(unit) == (40, 70)
    unit.assert_writes(run(1, 6), {1: False}, run(2, 0.6))


@pytest.mark.parametrize("how", ["stop", "key", "reload"])
async def test_a_move_that_is_cut_short_is_followed_by_no_tilt(rig, how):
    unit = await closed_blind(rig)
    await unit.call("cover.set_cover_position", "relay_1", position=80)
    await asyncio.sleep(4)

    if how == "stop":
        await unit.call("cover.stop_cover", "relay_1")
    elif how == "reload":
        await rig.reload()
    else:
        unit.sim.switch_by_hand(1, False)
    await rig.settle(20)

    unit.assert_writes(run(1, 10), *[{1: False, 2: False}] * (how != "key"))


async def test_an_unknown_angle_is_found_by_a_full_turn(rig):
    unit = await start_board(rig, "dam0808ta", role=BLIND)

    with pytest.raises(ServiceValidationError, match="unknown"):
        await tilt_to(unit, 40)
    await tilt_to(unit, 100)
    await rig.settle(3)

    assert shown(unit) == (None, 100)
    unit.assert_writes(run(1, 2))


@pytest.mark.parametrize("pause", [0.2, 3])
async def test_the_reversing_pause(rig, pause):
    unit = await closed_blind(rig, COVER | {"pause": pause})
    await unit.call("cover.open_cover", "relay_1")
    await asyncio.sleep(2)

    await unit.call("cover.close_cover", "relay_1")
    await rig.settle(5)

    stopped, reversed_ = unit.sim.moves[3:5]
    assert pause <= reversed_.time - stopped.time < pause + 0.2
    unit.assert_writes(
        run(1, 11), {1: False}, ("flash_on", 2, pytest.approx(3, abs=0.2))
    )


async def test_a_new_position_while_the_slats_return_keeps_their_angle(rig):
    unit = await closed_blind(rig)
    await unit.call("cover.set_cover_position", "relay_1", position=20)
    await asyncio.sleep(4.2)

    await unit.call("cover.set_cover_position", "relay_1", position=50)
    await rig.settle(15)

    assert shown(unit) == (50, 0)
    unit.assert_writes(run(1, 4), {1: False}, run(1, 3), {1: False}, run(2, 2))
