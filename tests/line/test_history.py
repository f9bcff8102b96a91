"""The history of outages, errors and quirks, as the diagnostics have it."""

import asyncio
from datetime import datetime
import time

from homeassistant.config_entries import ConfigEntryState
from homeassistant.helpers.json import json_dumps
import pytest

from custom_components.relay_io.diagnostics import async_get_config_entry_diagnostics
from custom_components.relay_io.fieldbus import MODELS, DirectAccess, History, NoReply
from custom_components.relay_io.fieldbus.protocols import Framing
from custom_components.relay_io.fieldbus.protocols.modbus import Modbus
from custom_components.relay_io.runtime.history import history_of
from simulator import Fault, create_board
from tests.wiring import DEVICE, HOST

SLOW = {"input_interval": 1000}


async def report(rig):
    return await async_get_config_entry_diagnostics(rig.hass, rig.entry)


async def entries(rig):
    return (await report(rig))["history"]["entries"]


def told(found):
    return [(entry["topic"], entry["address"], entry["what"]) for entry in found]


def ago(date):
    return time.time() - datetime.fromisoformat(date).timestamp()


async def test_a_burst_of_faults_and_a_power_cut_show_later(rig):
    unit = rig.board()
    await rig.start()
    rig.line.fail_next(Fault.FLIPPED_REPLY, times=3)
    await asyncio.sleep(10)
    unit.sim.power_off()
    await asyncio.sleep(20)
    unit.sim.power_on()
    await asyncio.sleep(25)

    burst, *_ = found = await entries(rig)

    assert sorted(told(found)) == [
        ("error", 1, "garbled"),
        ("error", 1, "timeout"),
        ("outage", 1, "timeout"),
    ]
    assert (burst["count"], ago(burst["began"])) == (3, pytest.approx(55, abs=1.5))
    errors = [frame["error"] for frame in burst["frames"]]
    assert errors == [None] * 3 + ["garbled"] * 3 + [None] * 3
    assert all(frame["sent"] and frame["received"] for frame in burst["frames"])
    (outage,) = (entry for entry in found if entry["topic"] == "outage")
    assert ago(outage["began"]) == pytest.approx(45, abs=1.5)
    assert 20 < ago(outage["ended"]) < 26


async def test_it_outlives_a_reload_that_finds_no_port(rig):
    rig.board()
    await rig.start(network=True, options=SLOW)
    rig.line.fail_next(Fault.EXCEPTION)
    await asyncio.sleep(5)
    rig.line.drop_connection()
    await asyncio.sleep(5)
    rig.line.unplug()
    await asyncio.sleep(10)
    await rig.reload()
    await asyncio.sleep(30)

    assert rig.entry.state is ConfigEntryState.SETUP_RETRY
    found = await entries(rig)
    assert told(found) == [
        ("error", 1, "exception"),
        ("error", None, "dropped"),
        ("outage", None, "connection_refused"),
    ]
    assert (found[0]["value"], found[-1]["ended"]) == (4, None)
    assert HOST not in json_dumps(await report(rig))
    rig.line.plug_in()
    await rig.settle(10)
    after = await entries(rig)
    assert told(after) == told(found)
    assert ago(after[-1]["began"]) - ago(after[-1]["ended"]) == pytest.approx(42, abs=3)


async def test_a_port_that_was_never_there_is_an_outage_until_the_bus_goes(rig):
    rig.board()
    rig.wire()
    del rig.lines[DEVICE]
    await rig.start()
    assert told(await entries(rig)) == [("outage", None, "port_missing")]

    await rig.hass.config_entries.async_remove(rig.entry.entry_id)

    assert history_of(rig.hass, rig.entry).entries == []


async def test_a_silent_board_is_one_entry_until_it_is_deleted(rig):
    unit = rig.board("r421a08")
    unit.sim.power_off()
    await rig.start()
    await asyncio.sleep(600)
    await rig.reload()
    await asyncio.sleep(600)

    (outage,) = await entries(rig)
    assert (outage["ended"], ago(outage["began"])) == (None, pytest.approx(1201, abs=2))
    rig.hass.config_entries.async_remove_subentry(rig.entry, unit.id)
    await rig.settle()
    assert (await entries(rig))[0]["ended"]


async def test_a_board_that_stays_away_after_the_link_has_its_own_outage(rig):
    _, dead = rig.board(), rig.board(address=2)
    await rig.start(options=SLOW)
    rig.line.unplug()
    dead.sim.power_off()
    await asyncio.sleep(20)
    rig.line.plug_in()
    await asyncio.sleep(30)

    link, board = (entry for entry in await entries(rig) if entry["topic"] == "outage")
    assert (link["address"], board["address"], board["ended"]) == (None, 2, None)
    assert ago(board["began"]) <= ago(link["ended"]) + 0.01


def answers_everywhere(model):
    return create_board(model, 1).options.any_unit


async def test_healthy_boards_and_probes_leave_no_fault(rig):
    for address, model in enumerate(MODELS, 1):
        if MODELS[model].protocol == "modbus" and not answers_everywhere(model):
            rig.board(model, address)
    rig.board("generic_modbus", 50, relays=2, sim={"whole_bank_only": True})
    rig.board("wb_mr6c", 51, sim={"has_events": False})
    await rig.start(options=SLOW, framing="tcp", baudrate=115200)
    bus, absent = rig.entry.runtime_data.bus, {"address": 99}

    driver = MODELS["r421a08"].build(Framing.TCP, absent)
    assert not await DirectAccess(bus, driver).answers()
    await asyncio.sleep(5)

    assert [entry for entry in await entries(rig) if entry["topic"] != "learned"] == []


async def test_a_module_without_events_is_no_fault(rig):
    rig.board("wb_mr6c", sim={"has_events": False})
    await rig.start(options=SLOW)
    await asyncio.sleep(10)

    assert await entries(rig) == []


async def test_channels_that_a_board_goes_on_refusing_are_a_fault(rig):
    rig.board("dam", inputs=8, sim={"inputs": 0})
    await rig.start()
    await asyncio.sleep(20)

    assert told(await entries(rig)) == [("error", 1, "exception")]


async def test_what_is_learned_is_dated_once(rig):
    rig.board(address=254, sim={"needs_pause": 0.008})
    rig.board("r421a08", 2)
    await rig.start()
    await asyncio.sleep(30)
    await rig.reload()
    await asyncio.sleep(75)

    learned = [entry for entry in await entries(rig) if entry["topic"] == "learned"]
    assert {(e["address"], e["what"], e["value"], e["count"]) for e in learned} == {
        (254, "own_address", 254, 1),
        (None, "pause", 10, 1),
    }
    assert min(ago(entry["began"]) for entry in learned) > 74


@pytest.mark.parametrize("fault", [None, Fault.LATE_REPLY])
async def test_no_frame_shows_a_serial_number(rig, fault):
    unit = rig.board("dam_e3025")
    rig.wire(framing="tcp")
    if fault:
        rig.line.fail_next(fault, when=lambda frame: frame[7] == 0x14, delay=0.3)
    await rig.start(options=SLOW)
    await asyncio.sleep(1)

    text = json_dumps(await report(rig))

    assert unit.device.serial_number
    assert "** ** **" in text
    assert unit.device.serial_number not in text
    assert unit.device.serial_number.encode().hex(" ").upper() not in text


def fail(history, address, now):
    request = Modbus(Framing.RTU, address).read_coils(0, 8)
    history.frames.note_sent(request, request.frame(), now)
    history.note_error(NoReply(garbled=True), now)


@pytest.mark.parametrize(("boards", "pause"), [(1, 5), (1, 90), (32, 90)])
def test_days_of_noise_push_nothing_else_out(boards, pause):
    history = History(0)
    history.begin_outage(None, "port_missing", 1)
    history.end_outage(None, 2)
    fail(history, 99, 3)
    before = history.describe(0)["entries"]

    for turn in range(3000):
        fail(history, turn % boards + 1, 10 + turn * pause)

    after = history.describe(0)["entries"]
    assert told(after[:2]) == told(before)
    assert any(frame["error"] for frame in after[1]["frames"])
    assert 2 < len(after) <= 150
    assert after[-1]["frames"]
    assert len(json_dumps(after)) < 150_000


def test_with_more_boards_than_entries_an_outage_that_lasts_is_kept():
    history = History(0)
    history.begin_outage(("modbus", 255), "timeout", 1)

    for address in range(1, 200):
        fail(history, address, 10 + address)

    kept = [entry.station[1] for entry in history.entries]
    assert kept == [255, *range(51, 200)]
