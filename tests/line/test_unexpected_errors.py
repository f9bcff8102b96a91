"""A mistake of ours in a task that runs for good is logged once, and it goes on."""

import asyncio
from contextlib import contextmanager
import logging
from unittest.mock import patch

import pytest

from custom_components.relay_io.fieldbus.discovery.access import DirectAccess
from custom_components.relay_io.fieldbus.line import bus
from custom_components.relay_io.fieldbus.line.keeper import LinkKeeper
from custom_components.relay_io.fieldbus.line.link import Link
from custom_components.relay_io.fieldbus.line.schedule import Schedule
from custom_components.relay_io.fieldbus.polling.board import Board
from custom_components.relay_io.runtime import port_watch
from custom_components.relay_io.runtime.inspection import Inspection
from tests.flows.dialog import stored
from tests.flows.test_pending_address import readdressed
from tests.outputs.support import (
    assert_offs,
    begin,
    lengths,
    outcome,
    repairs,
    start_board,
)
from tests.outputs.test_unexpected_errors import failing

# Before a job is chosen, before it is sent, as it is sent, and after its reply.
anywhere_in_the_bus = pytest.mark.parametrize(
    ("owner", "name"),
    [
        (Schedule, "next"),
        (bus.Bus, "_perform"),
        (Link, "exchange"),
        (LinkKeeper, "record"),
    ],
)


@contextmanager
def failing_once(caplog, owner, name):
    real, calls = getattr(owner, name), []

    def fail_first(*args):
        calls.append(args)
        return real(*args) if calls[1:] else 1 / 0

    with patch.object(owner, name, fail_first):
        yield
    assert [r.exc_info[0] for r in caplog.records if r.exc_info] == [ZeroDivisionError]
    caplog.clear()


def our_lines(caplog):
    ours = (record for record in caplog.records if "relay_io" in record.name)
    return [record for record in ours if record.levelno >= logging.INFO]


@anywhere_in_the_bus
async def test_the_boards_show_it_and_the_bus_starts_again(rig, caplog, owner, name):
    unit = await start_board(rig, "dam0808ta")
    shown = unit.history("connectivity")

    with failing_once(caplog, owner, name):
        await rig.settle(5)
    unit.sim.set_input(1, True)
    await unit.call("switch.turn_on", "relay_1")
    await rig.settle()

    assert (shown, unit.state("input_1")) == (["off", "on"], "on")
    unit.assert_writes({1: True})


@anywhere_in_the_bus
async def test_one_that_repeats_is_logged_once(rig, caplog, owner, name):
    unit = await start_board(rig, "dam0808ta")
    caplog.clear()

    with failing(caplog, owner, name):
        await rig.settle(600)
        assert (len(our_lines(caplog)), unit.state("connectivity")) == (1, "off")
    await rig.settle(10)

    assert unit.state("connectivity") == "on"


@anywhere_in_the_bus
@pytest.mark.parametrize("seconds", [2.05, 30])
async def test_an_off_that_fell_due_is_delivered(rig, caplog, owner, name, seconds):
    unit = await start_board(rig, "generic_modbus")
    await unit.call("relay_io.flash_on", "relay_1", duration=2)
    unit.assert_writes({1: True})

    with failing(caplog, owner, name):
        await asyncio.sleep(seconds)
    await rig.settle(10)

    # An "off" whose reply was not taken in is sent again.
    assert_offs(unit, 1, 8 if name == "record" else 1)
    assert (unit.state("relay_1"), lengths(unit)[0] < seconds + 6) == ("off", True)


@anywhere_in_the_bus
async def test_an_on_fails_and_is_not_sent_later(rig, caplog, owner, name):
    unit = await start_board(rig, "generic_modbus")

    with failing(caplog, owner, name):
        async with asyncio.timeout(10):
            results = [begin(unit.call("switch.turn_on", f"relay_{n}")) for n in (1, 2)]
            assert all(await asyncio.gather(*results))
        unit.assert_repeated_writes({1: True}, 0, name == "record")
    await rig.settle(30)

    unit.assert_writes()
    assert await outcome(unit.call("switch.turn_on", "relay_3")) is None
    unit.assert_writes({3: True})


async def test_one_before_the_first_request(rig, caplog):
    with failing_once(caplog, bus, "punctual_sleep"):
        unit = await start_board(rig, "dam0808ta")
        await rig.settle(5)

    assert unit.state("relay_1") == "off"


async def test_the_bus_can_be_unloaded_meanwhile(rig, caplog):
    await start_board(rig, "dam0808ta")

    with failing(caplog, Schedule, "next"):
        await rig.settle(0.2)
        await rig.finish()

    assert not rig.line.connected


async def test_one_at_the_end_of_each_read_is_logged_once(rig, caplog):
    unit = await start_board(rig, "dam0808ta")

    with failing(caplog, Board, "record"):
        await rig.settle(3)
    unit.sim.set_input(1, True)
    await rig.settle()

    assert unit.state("input_1") == "on"


async def test_one_in_a_listener_is_logged_once(rig, caplog):
    await start_board(rig, "dam0808ta")

    with failing(caplog, Board, "lap"):
        unsubscribe = rig.entry.runtime_data.bus.choices.subscribe(Board.lap)
        await rig.settle(3)
        unsubscribe()


async def test_the_inspections_go_on(rig, caplog):
    await start_board(rig, "dam0808ta")

    with failing(caplog, Inspection, "async_inspect_line"):
        await rig.settle(60)
    rig.line.unplug()
    await rig.settle(600)

    assert repairs(rig, "port_gone")


async def test_the_watch_for_a_new_address_goes_on(rig, caplog):
    unit = await readdressed(rig, "dam0808ta")

    with failing(caplog, DirectAccess, "read_register"):
        await rig.settle(60)
    unit.sim.power_off()
    unit.sim.power_on()
    await rig.settle(25)

    assert stored(unit)["address"] == 2


async def test_the_watch_for_a_port_goes_on(rig, caplog):
    # Home Assistant's own retries come with a traceback for debugging.
    caplog.set_level(logging.WARNING)
    unit = rig.board()
    rig.wire()
    rig.line.unplug()
    await rig.start()

    with failing(caplog, port_watch, "try_link"):
        await rig.settle(200)
    rig.line.plug_in()
    await rig.settle(5)

    assert unit.state("relay_1") == "off"
