"""A bus is given another URL, which may or may not lead to the same line."""

import json

import pytest

from simulator import Line
from tests.flows.dialog import reconfigure_bus
from tests.outputs.support import lengths
from tests.wiring import DEVICE

PROXY = "esphome://proxy.invalid:6053"
OTHER_LINES = [
    (
        "esphome-hass://esphome/01A?port_name=a",
        "esphome-hass://esphome/01B?port_name=a",
    ),
    (f"{PROXY}/?port_name=a&key=SECRET", f"{PROXY}/?port_name=b&key=SECRET"),
    (f"{PROXY}/?port_serial_number=1", f"{PROXY}/?port_serial_number=2"),
    (f"{PROXY}/uart", f"{PROXY}/UART"),
]


async def start_at(rig, url, model="generic_modbus", **settings):
    unit = rig.board(model, **settings)
    rig.wire()
    rig.lines[url] = rig.lines.pop(DEVICE)
    rig.entry_data["device"] = url
    await rig.start()
    return unit


def wire_other_line(rig, url, model="generic_modbus"):
    other = rig.board(model)
    rig.lines[url] = Line([other.sim], baudrate=9600)
    return other


async def move_to(rig, url):
    dialog = await (await reconfigure_bus(rig, "serial")).submit(device=url)
    assert dialog.outcome == "reconfigure_successful"


def stored_file(rig):
    return rig.disk.files[f"relay_io.{rig.entry.entry_id}"]["data"]


def pause(rig):
    return rig.entry.runtime_data.bus.link.quirks.pause


async def learn_a_pause(rig):
    pause(rig).set_need(("modbus", 1), 0.02)
    await rig.shut_down()
    return stored_file(rig)["link"]


@pytest.mark.parametrize(("old", "new"), OTHER_LINES)
async def test_a_run_ends_on_its_own_line(rig, old, new):
    unit = await start_at(rig, old)
    other = wire_other_line(rig, new)
    other.sim.switch_by_hand(1, True)
    await unit.call("relay_io.flash_on", "relay_1", duration=10)

    await move_to(rig, new)
    await rig.settle(15)

    unit.assert_writes({1: True}, {1: False})
    assert (unit.on(), other.on(), unit.state("relay_1")) == ([], [1], "on")


async def test_the_on_that_ends_a_pause_does_not_reach_another_line(rig):
    old, new = OTHER_LINES[0]
    unit = await start_at(rig, old)
    other = wire_other_line(rig, new)
    await unit.call("relay_io.flash_off", "relay_1", duration=10)

    await move_to(rig, new)
    await rig.settle(15)

    unit.assert_writes({1: False})
    assert other.on() == []


async def test_no_output_is_restored_on_another_line(rig):
    old, new = OTHER_LINES[0]
    unit = await start_at(rig, old, "waveshare_relay", restore_outputs=True)
    other = wire_other_line(rig, new, "waveshare_relay")
    await unit.call("switch.turn_on", "relay_1")
    await rig.settle(5)

    await move_to(rig, new)
    await rig.settle(15)

    unit.assert_writes({1: True})
    assert other.on() == []


async def test_a_run_goes_on_when_only_the_key_changes(rig):
    old, new = f"{PROXY}/?port_name=a&key=OLD", f"{PROXY}?noise_psk=NEW&port_name=a"
    unit = await start_at(rig, old)
    rig.lines[new] = rig.line
    await unit.call("relay_io.flash_on", "relay_1", duration=10)

    await move_to(rig, new)
    await rig.settle(15)

    unit.assert_writes({1: True}, {1: False})
    assert lengths(unit) == pytest.approx([10], abs=0.06)


@pytest.mark.parametrize(("old", "new"), OTHER_LINES)
async def test_what_was_learned_stays_with_its_line(rig, old, new):
    await start_at(rig, old)
    wire_other_line(rig, new)
    await learn_a_pause(rig)
    await rig.start()
    assert pause(rig).seconds > 0

    await move_to(rig, new)

    assert pause(rig).seconds == 0


async def test_what_was_stored_under_the_host_alone_is_taken_up(rig):
    await start_at(rig, f"{PROXY}/?port_name=a")
    (await learn_a_pause(rig))["of"] = f"{PROXY} rtu"

    await rig.start()

    assert pause(rig).seconds > 0


@pytest.mark.parametrize("rest", ["/?port_name=a&key=SECRET", "/a&key=SECRET"])
async def test_no_key_is_stored(rig, rest):
    await start_at(rig, PROXY + rest)
    assert "SECRET" not in repr(rig.entry.runtime_data.bus.link.endpoint)

    await learn_a_pause(rig)

    assert "SECRET" not in json.dumps(stored_file(rig))
