"""Edits, reloads, dialogs and the watch for a port take turns."""

import asyncio
from contextlib import contextmanager
from unittest.mock import patch

from homeassistant.config_entries import ConfigEntryState
import pytest
import serialx

from custom_components.relay_io.fieldbus import Installation
from tests.flows.dialog import add_board
from tests.outputs.support import PULSE


@contextmanager
def slow(owner, name, seconds, log):
    """Have a call take this much longer, and note when it begins and ends."""
    original = getattr(owner, name)

    async def slowly(*args, **kwargs):
        log.append(f"{name} begins")
        try:
            await asyncio.sleep(seconds)
            return await original(*args, **kwargs)
        finally:
            log.append(f"{name} ends")

    with patch.object(owner, name, slowly):
        yield


def slow_port(seconds, log):
    return slow(serialx, "create_serial_connection", seconds, log)


def store(unit, role):
    entry = unit.rig.entry
    data = unit.data | {"channels": {"relay_1": role}}
    unit.rig.hass.config_entries.async_update_subentry(
        entry, entry.subentries[unit.id], data=data
    )


def begin_reload(rig):
    rig.hass.config_entries.async_schedule_reload(rig.entry.entry_id)


async def test_a_reload_waits_for_the_edits_before_it_which_keep_their_order(rig):
    unit, log = rig.board(), []
    await rig.start()

    with slow(Installation, "apply", 1, log), slow(Installation, "stop", 0, log):
        store(unit, {"role": "light"})
        store(unit, PULSE)
        begin_reload(rig)
        await rig.settle()

    assert log == [*["apply begins", "apply ends"] * 2, "stop begins", "stop ends"]
    assert unit.entity("relay_1").startswith("button.")


async def test_an_edit_during_the_set_up_is_applied_after_it(rig):
    unit, log = rig.board(), []
    await rig.start()

    with slow_port(2, log), slow(Installation, "apply", 0, log):
        begin_reload(rig)
        await asyncio.sleep(1)
        store(unit, PULSE)
        await rig.settle()

    assert log[2:] == ["apply begins", "apply ends"]
    assert unit.entity("relay_1").startswith("button.")


async def test_two_edits_of_the_link_take_one_reload(rig):
    unit, log = rig.board(), []
    await rig.start()

    with slow_port(0, log), slow(Installation, "apply", 1, []):
        store(unit, PULSE)
        for change in ({"stopbits": 2}, {"parity": "E"}):
            data = rig.entry_data | change
            rig.hass.config_entries.async_update_entry(rig.entry, data=data)
        await rig.settle()

    assert len(log) == 2
    assert rig.entry.runtime_data.bus.link.endpoint.parity == "E"


@pytest.mark.parametrize("reloads", [1, 2])
async def test_a_dialog_waits_out_a_reload(rig, reloads):
    rig.board()
    await rig.start()

    with slow_port(1, log := []):
        for _ in range(reloads):
            begin_reload(rig)
        dialog = await add_board(rig)

    assert (dialog.step, len(log)) == ("user", 2 * reloads)
    assert rig.entry.state is ConfigEntryState.LOADED


async def test_the_watch_and_a_retry_never_open_the_port_together(rig):
    rig.board()
    rig.wire()
    rig.line.unplug()
    await rig.start()

    with slow_port(3.5, log := []):
        await asyncio.sleep(60)
        rig.line.plug_in()
        await asyncio.sleep(15)

    assert rig.entry.state is ConfigEntryState.LOADED
    assert {each.split()[1] for each in log[::2]} == {"begins"}
    assert {each.split()[1] for each in log[1::2]} == {"ends"}


async def test_a_bus_that_is_unloaded_while_its_port_is_tried_stays_so(rig):
    rig.board()
    rig.wire()
    rig.line.unplug()
    await rig.start()
    rig.line.plug_in()

    with slow_port(1, log := []):
        await asyncio.sleep(2.5)
        assert len(log) == 1
        await rig.hass.config_entries.async_unload(rig.entry.entry_id)
        await rig.settle(10)

    assert rig.entry.state is ConfigEntryState.NOT_LOADED
