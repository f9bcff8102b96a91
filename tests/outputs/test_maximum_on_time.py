"""Nothing extends a maximum on-time, and a run that would pass it is refused."""

import asyncio

from homeassistant.exceptions import ServiceValidationError
from homeassistant.setup import async_setup_component
import pytest

from tests.outputs.support import (
    assert_offs,
    assert_started,
    lengths,
    limited,
    on_links,
    start_board,
)


async def flash(unit, seconds):
    await unit.call("relay_io.flash_on", "relay_1", duration=seconds)


async def assert_refused(unit, seconds, *, ends_at):
    """Assert that a flash is refused, with the time that is really left."""
    with pytest.raises(ServiceValidationError) as refusal:
        await flash(unit, seconds)
    assert refusal.value.translation_key == "beyond_time_left"
    left = float(refusal.value.translation_placeholders["seconds"])
    assert left == pytest.approx(ends_at - unit.rig.now, abs=0.2)


@on_links("dam", "waveshare_relay/storing", "r421a08", "generic_modbus/tcp", "vdo")
@pytest.mark.parametrize("again", [20, 11])
@pytest.mark.parametrize("reloads", [False, True])
async def test_a_second_flash_is_refused_with_the_time_left(
    rig, model, link, again, reloads
):
    unit = await start_board(rig, model, link, limited(20))
    await flash(unit, 20)
    await asyncio.sleep(10)
    if reloads:
        await rig.reload()

    await assert_refused(unit, again, ends_at=unit.sim.moves[0].time + 20)
    await asyncio.sleep(15)

    assert_started(unit, 20)
    assert_offs(unit, len(unit.run_end(1, 20)), 2)
    assert lengths(unit) == pytest.approx([20], abs=0.06)


@on_links("dam", "r421a08", "generic_modbus/storing", "m610")
async def test_short_flashes_in_a_row_do_not_add_up_beyond_it(rig, model, link):
    unit = await start_board(rig, model, link, limited(20))
    for _ in range(2):
        await flash(unit, 10)
        await asyncio.sleep(7)

    await assert_refused(unit, 10, ends_at=unit.sim.moves[0].time + 20)
    await asyncio.sleep(10)

    unit.assert_writes(*unit.run_start(1, 10) * 2, *unit.run_end(1, 10))
    assert 17 <= lengths(unit)[0] <= 18.2


async def test_it_counts_from_when_a_key_was_seen(rig):
    unit = await start_board(rig, "generic_modbus", role=limited(20))
    assert await async_setup_component(rig.hass, "homeassistant", {})
    unit.sim.switch_by_hand(1, True)
    await rig.call("homeassistant.update_entity", entity_id=unit.entity("relay_1"))
    seen_at = rig.now
    await asyncio.sleep(10)

    await assert_refused(unit, 20, ends_at=seen_at + 20)
    await asyncio.sleep(15)

    unit.assert_writes({1: False})


@on_links("dam", "r421a08", "generic_modbus/storing")
async def test_the_count_begins_anew_once_it_has_been_off(rig, model, link):
    unit = await start_board(rig, model, link, limited(20))
    await flash(unit, 20)
    await asyncio.sleep(10)
    await unit.call("switch.turn_off", "relay_1")

    await flash(unit, 20)
    await asyncio.sleep(25)

    assert_started(unit, 20)
    assert_offs(unit, 1, 3)
    assert_started(unit, 20)
    assert_offs(unit, len(unit.run_end(1, 20)), 3)
    assert lengths(unit)[1] == pytest.approx(20, abs=0.06)
