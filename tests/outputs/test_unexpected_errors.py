"""A mistake of ours in a driver fails a command, and nothing hangs or stays on."""

import asyncio
from contextlib import contextmanager
from unittest.mock import patch

import pytest

from custom_components.relay_io.fieldbus.protocols import modbus, vdo
from tests.outputs.support import (
    COVER,
    FULL_RUN,
    PULSE,
    assert_offs,
    assert_started,
    lengths,
    on_links,
    opened_at,
    outcome,
    start_board,
)

boards = on_links("generic_modbus", "dam/tcp", "r421a08", "vdo")


@contextmanager
def failing(caplog, owner, name, effect=ZeroDivisionError):
    """Make a function raise, and expect that to be logged once."""
    with patch.object(owner, name, side_effect=effect):
        yield
    errors = [record.exc_info[0] for record in caplog.records if record.exc_info]
    caplog.clear()
    assert errors == [ZeroDivisionError]


def failing_decoder(caplog, model):
    return failing(caplog, *((vdo, "relays") if model == "vdo" else (modbus, "data")))


@boards
async def test_the_command_fails_and_the_next_one_works(rig, caplog, model, link):
    unit = await start_board(rig, model, link)

    with failing_decoder(caplog, model):
        async with asyncio.timeout(5):
            result = await outcome(unit.call("switch.turn_on", "relay_1"))
    await asyncio.sleep(2)
    await unit.call("switch.turn_off", "relay_1")

    assert (result, unit.state("relay_1")) == ("outcome_unknown", "off")
    unit.assert_writes({1: True}, {1: False})


@boards
@pytest.mark.parametrize("seconds", [0.5, 8])
async def test_a_run_ends_though_no_read_can_be_decoded(
    rig, caplog, model, link, seconds
):
    unit = await start_board(rig, model, link, PULSE | {"duration": seconds})

    with failing_decoder(caplog, model):
        await outcome(unit.call("button.press", "relay_1"))
        await asyncio.sleep(seconds + 5)
    await asyncio.sleep(10)

    assert_started(unit, seconds)
    assert_offs(unit, len(unit.run_end(1, seconds)), 10)
    assert lengths(unit) == pytest.approx([seconds], abs=0.1)


@boards
async def test_the_unload_ends_and_stops_a_cover(rig, caplog, model, link):
    unit = await start_board(rig, model, link, COVER)

    with failing_decoder(caplog, model):
        await outcome(unit.call("cover.open_cover", "relay_1"))
        asked_at = rig.now
        async with asyncio.timeout(20):
            assert await rig.hass.config_entries.async_unload(rig.entry.entry_id)

    assert_offs(unit, 0, 1, [2])
    assert_started(unit, FULL_RUN)
    assert_offs(unit, 1, 16, (1, 2))
    assert opened_at(unit) - asked_at <= 0.2


async def test_a_write_that_cannot_be_built_holds_up_no_other_relays_off(rig, caplog):
    unit = await start_board(rig, "dam", "tcp", channels={"relay_3": PULSE})
    await unit.call("relay_io.flash_on", "relay_1", duration=60)
    driver = rig.entry.runtime_data.boards[unit.id].driver
    flash = driver.flash

    def fails_for_the_pulse(relay, *arguments):
        if relay == 3:
            raise ZeroDivisionError
        return flash(relay, *arguments)

    with failing(caplog, driver, "flash", fails_for_the_pulse):
        async with asyncio.timeout(5):
            result = await outcome(unit.call("button.press", "relay_3"))
        asked_at = rig.now
        await outcome(unit.call("switch.turn_off", "relay_1"))
        await asyncio.sleep(5)
    await asyncio.sleep(5)

    unit.assert_writes(("flash_on", 1, 60), {1: False})
    assert result is not None
    assert opened_at(unit) - asked_at <= 0.1
