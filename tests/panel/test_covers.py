"""A cover's runs are timed, and its directions swapped, from the page."""

import asyncio

from homeassistant.helpers import entity_registry as er
import pytest

from simulator import Fault, is_write
from tests.flows.dialog import roles
from tests.outputs.support import COVER, FULL_RUN, edit

STOP = {1: False, 2: False}


@pytest.fixture
async def unit(rig):
    unit = rig.board(channels={"relay_1": COVER})
    await rig.start()
    return unit


async def start(client, unit, direction="opening"):
    fields = {"board": unit.id, "key": "relay_1", "direction": direction}
    return await client.send("start_timing", entry_id=unit.rig.entry.entry_id, **fields)


async def stop(client):
    return (await client.send("stop_timing"))["result"]["seconds"]


async def test_each_way_is_timed_and_nothing_is_stored(unit, connect):
    client = connect()

    for direction, seconds in (("closing", 14), ("opening", 17)):
        assert (await start(client, unit, direction))["success"]
        await asyncio.sleep(seconds)
        assert await stop(client) == pytest.approx(seconds, abs=0.3)

    assert (roles(unit), unit.state("relay_1")) == ({"relay_1": COVER}, "open")
    client.close()
    await unit.rig.settle()
    unit.assert_writes(("flash_on", 2, 600), STOP, ("flash_on", 1, 600), STOP)


async def test_the_motor_stops_when_the_page_goes_away(unit, connect):
    client = connect()
    await start(client, unit)

    client.close()
    await unit.rig.settle()

    unit.assert_writes(("flash_on", 1, 600), STOP)


@pytest.mark.parametrize("is_closed", [True, False])
async def test_an_old_run_leaves_the_relays_next_role_alone(unit, connect, is_closed):
    client = connect()
    await start(client, unit)
    await connect().edit(unit, {"relay_1": {"role": "light"}})
    await unit.rig.settle(3)
    await unit.call("light.turn_on", "relay_1")

    if is_closed:
        client.close()
    else:
        assert await stop(client) is None
    await unit.rig.settle(3)

    unit.assert_writes(("flash_on", 1, 600), STOP, {1: True})


async def test_an_old_run_leaves_a_later_journey_alone(unit, connect):
    client = connect()
    await start(client, unit)
    await unit.call("cover.stop_cover", "relay_1")
    unit.assert_writes(("flash_on", 1, 600), STOP)
    await unit.call("cover.close_cover", "relay_1")

    client.close()
    await unit.rig.settle(2)

    assert unit.on() == [2]
    unit.assert_writes(*unit.run_start(2, FULL_RUN))
    await unit.call("cover.stop_cover", "relay_1")
    unit.assert_writes(STOP)


async def test_stop_works_after_a_reload(unit, connect):
    client = connect()
    await start(client, unit)
    await unit.rig.reload()

    assert await stop(client) is None

    unit.assert_writes(("flash_on", 1, 600), STOP)


async def test_a_stop_just_after_start_is_not_overtaken(unit, connect):
    await unit.call("cover.close_cover", "relay_1")
    unit.assert_writes(*unit.run_start(2, FULL_RUN))
    starting = asyncio.create_task(start(connect(), unit))
    await asyncio.sleep(0.001)

    await unit.call("cover.stop_cover", "relay_1")
    await starting
    await unit.rig.settle(5)

    unit.assert_repeated_writes(STOP, 1, 2)


@pytest.mark.parametrize("is_closed", [True, False])
async def test_a_run_that_is_ended_while_it_waits_never_starts(
    unit, connect, is_closed
):
    client = connect()
    await unit.call("cover.close_cover", "relay_1")
    unit.assert_writes(*unit.run_start(2, FULL_RUN))
    starting = asyncio.create_task(start(client, unit))
    await asyncio.sleep(0.001)

    if is_closed:
        client.close()
        starting.cancel()
    else:
        assert await stop(client) is None
        assert (await starting)["success"]
    await unit.rig.settle(5)

    assert unit.on() == []
    unit.assert_repeated_writes(STOP, 1, 2)


async def test_another_page_cannot_end_the_run(unit, connect):
    client = connect()
    await start(client, unit)

    assert await stop(connect()) is None

    assert unit.on() == [1]
    assert await stop(client) is None, "It is too short to be a travel time"
    unit.assert_writes(("flash_on", 1, 600), STOP)


async def test_a_run_that_something_else_stopped_has_no_time(unit, connect):
    client = connect()
    await start(client, unit)
    await asyncio.sleep(3)
    await unit.call("cover.stop_cover", "relay_1")

    assert await stop(client) is None

    unit.assert_writes(("flash_on", 1, 600), STOP, STOP)


async def test_a_run_that_does_not_start_says_so(unit, connect):
    client = connect()
    unit.rig.line.fail_next(Fault.LOST_REQUEST, when=is_write)

    assert not (await start(client, unit))["success"]

    await unit.rig.settle()
    unit.assert_writes(STOP)
    await edit(unit, channels={})
    assert (await start(client, unit))["error"]["translation_key"] == "not_a_cover"


async def test_a_swap_keeps_the_entity_and_its_controls_but_no_position(rig, connect):
    control = {"when": "press", "do": "open", "targets": ["relay_1"]}
    button = {"role": "button", "controls": [control]}
    unit = rig.board(channels={"relay_1": COVER, "input_1": button})
    await rig.start()
    registry = er.async_get(rig.hass)
    before = registry.async_get(unit.entity("relay_1"))
    await unit.call("cover.open_cover", "relay_1")
    await rig.settle(13)
    unit.assert_writes(*unit.run_start(1, FULL_RUN))

    swapped = {"relay_1": (unit, "relay_2"), "relay_2": (unit, "relay_1")}
    report = await connect().move(unit, "relay_1", swapped)

    assert (report["is_saved"], report["losses"]) == (True, [])
    after = registry.async_get(unit.entity("relay_2"))
    assert (after.entity_id, after.device_id) == (before.entity_id, before.device_id)
    assert roles(unit)["input_1"]["controls"][0]["targets"] == ["relay_2"]
    assert unit.state("relay_2") == "unknown"
    await unit.call("cover.open_cover", "relay_2")
    await rig.settle(13)
    unit.assert_writes(*unit.run_start(2, FULL_RUN))
