"""The options, and the life of the two ports."""

import asyncio
from unittest.mock import patch

from homeassistant.components import usb
from homeassistant.config_entries import ConfigEntryDisabler, ConfigEntryState
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.setup import async_setup_component
import pytest
from pytest_homeassistant_custom_component.common import (
    MockConfigEntry,
    MockModule,
    async_mock_service,
    mock_integration,
)

from custom_components.relay_io.diagnostics import async_get_config_entry_diagnostics
from simulator import create_board
from tests.flows.dialog import bus_options, new_bus, reconfigure_bus, scan
from tests.outputs.support import edit, repairs
from tests.sharing.support import (
    PORT,
    VOLTAGE,
    VOLTS,
    exception,
    polling,
    start_shared,
    write,
)

NO_PATH = exception(VOLTAGE, 0x0A)

OUR_HUB = {"host": "127.0.0.1", "port": PORT}


async def in_the_picker(rig):
    with patch.object(usb, "scan_serial_ports", list):
        found = await usb.async_scan_serial_ports(rig.hass)
    return [(port.device, port.description) for port in found]


async def test_it_is_off_until_the_options_say_so(rig, ports):
    unit = rig.board()
    await rig.start()
    states = unit.history("relay_1")
    assert (ports, await in_the_picker(rig)) == ({}, [])

    await (await bus_options(rig)).submit(share_port=" 15020 ")
    assert (rig.entry.options["share_port"], [*ports]) == (PORT, [PORT, PORT + 1])
    assert await in_the_picker(rig) == [("socket://127.0.0.1:15021", "Bus")]

    dialog = await bus_options(rig)
    assert dialog.placeholders["url"] == "socket://127.0.0.1:15021"
    await dialog.submit(share_port=PORT + 1)
    assert [*ports] == [PORT + 1, PORT + 2]

    client = ports.connect(port=PORT + 1)
    await (await bus_options(rig)).submit(share_port=0)
    assert (ports, client.is_open, await in_the_picker(rig)) == ({}, False, [])
    assert ("share_port" in rig.entry.options, states) == (False, [])


@pytest.mark.parametrize(
    ("port", "error"),
    [
        (16000, "share_port_taken"),
        (15999, "share_port_taken"),
        (502, "share_port_forbidden"),
        (17001, "share_port_used"),
        (65535, "whole_number_range"),
    ],
)
async def test_a_port_that_cannot_be_had_gets_a_message(rig, ports, port, error):
    await start_shared(rig)
    ports[16000], client = None, ports.connect()
    MockConfigEntry(domain="relay_io", options={"share_port": 17000}).add_to_hass(
        rig.hass
    )

    dialog = await bus_options(rig)

    assert await dialog.refused(share_port=port) == {"share_port": error}
    assert await client.ask(VOLTAGE) == VOLTS


async def test_our_own_port_is_no_bus(rig, ports):
    await start_shared(rig)

    dialog = await new_bus(rig, "serial")

    errors = await dialog.refused(device="socket://127.0.0.1:15021")
    assert errors == {"base": "share_port_used"}


async def test_a_port_that_is_taken_at_the_start_is_a_repair(rig, ports):
    ports[PORT + 1] = None
    await start_shared(rig)
    (unit,) = rig.units

    assert unit.state("relay_1") == "off"
    await edit(unit, priority="high")
    await rig.reload()
    assert repairs(rig, "share_port_taken") == [{"bus": "Bus", "port": "15021"}]
    assert [*ports] == [PORT + 1]

    ports.clear()
    await rig.settle(6)
    assert repairs(rig, "share_port_taken") == []
    assert await ports.connect().ask(VOLTAGE) == VOLTS


async def test_the_ports_open_before_the_link_does(rig, ports):
    rig.board()
    rig.wire()
    rig.line.boards.append(create_board("energy_meter", 10))
    rig.line.unplug()
    await rig.start(options={"share_port": PORT})
    client = ports.connect()

    assert rig.entry.state is ConfigEntryState.SETUP_RETRY
    assert await client.ask(VOLTAGE) == NO_PATH
    rig.line.plug_in()
    await rig.settle(8)
    assert await client.ask(VOLTAGE) == VOLTS


@pytest.mark.parametrize(
    ("hubs", "reloads"),
    [
        ([{"host": "127.0.0.1", "port": PORT + 1}], 1),
        ({"host": "localhost", "port": str(PORT)}, 1),
        ([{"host": "127.0.0.1", "port": 502}, {"host": "heat-pump", "port": PORT}], 0),
        ([OUR_HUB, OUR_HUB | {"port": PORT + 1}], 1),
        ([OUR_HUB, {"host": "heat-pump", "port": 502}], 0),
        ([{"type": "serial", "port": "/dev/ttyUSB1"}, OUR_HUB], 0),
        (None, 0),
    ],
)
async def test_a_yaml_hub_that_came_first_is_made_to_try_again(
    rig, ports, hubs, reloads
):
    assert await reloads_at_start(rig, hubs) == reloads


@pytest.mark.parametrize("key", ["dependencies", "after_dependencies"])
async def test_but_not_if_another_integration_may_hold_it(rig, ports, key):
    mock_integration(
        rig.hass, MockModule("ventilation", partial_manifest={key: ["modbus"]})
    )
    rig.hass.config.components.add("ventilation")

    assert await reloads_at_start(rig, [OUR_HUB]) == 0


async def reloads_at_start(rig, hubs):
    rig.hass.config.components.add("modbus")
    calls = async_mock_service(rig.hass, "modbus", "reload")
    rig.board()
    rig.wire()
    rig.add_entry(options={"share_port": PORT})

    await async_setup_component(rig.hass, "relay_io", {"modbus": hubs})
    await rig.settle()
    return len(calls)


async def test_a_connection_outlasts_edits_reloads_and_a_new_link(rig, ports):
    await start_shared(rig)

    with polling(client := ports.connect(), VOLTAGE, every=0.2) as replies:
        await edit(rig.units[0], channels={"relay_1": {"role": "light"}})
        await (await bus_options(rig)).submit(input_interval=80)
        assert set(replies) == {VOLTS}
        await rig.reload()
        await (await reconfigure_bus(rig, "serial")).submit()
        await asyncio.sleep(3)

    assert (client.is_open, replies[-1]) == (True, VOLTS)
    assert set(replies) <= {VOLTS, NO_PATH}


@pytest.mark.parametrize("how", ["unload", "disable", "remove", "stop"])
async def test_the_ports_close_with_their_bus(rig, ports, how):
    await start_shared(rig)
    entries, entry_id = rig.hass.config_entries, rig.entry.entry_id
    client = ports.connect()

    if how == "disable":
        await entries.async_set_disabled_by(entry_id, ConfigEntryDisabler.USER)
    elif how == "stop":
        rig.hass.bus.async_fire(EVENT_HOMEASSISTANT_STOP)
    else:
        await getattr(entries, f"async_{how}")(entry_id)
    await rig.settle()

    assert (ports, client.is_open, await in_the_picker(rig)) == ({}, False, [])


async def test_each_guest_shows_in_the_diagnostics_and_the_panel(rig, ports, connect):
    await start_shared(rig)
    client = ports.connect()
    take = await connect().subscribe("monitor", entry_id=rig.entry.entry_id)
    await client.ask(write(1, 5))

    with polling(client, VOLTAGE):
        await asyncio.sleep(9.5)

    report = await async_get_config_entry_diagnostics(rig.hass, rig.entry)
    assert report["sharing"] == {"port": PORT, "clients": 1}
    figures = {"address": 10, "errors": 1, "share": pytest.approx(0.03, abs=0.005)}
    event = take()[-1]
    for (guest,) in report["guests"], event["guests"]:
        assert {key: guest[key] for key in figures} == figures
        assert 10 <= guest["requests"] <= 11
    assert [each["address"] for each in event["exchanges"] if each["for_guest"]] == [10]


async def test_the_scan_marks_a_device_that_is_no_relay_board(rig):
    rig.board()
    rig.wire()
    rig.line.boards.append(create_board("energy_meter", 10))
    await rig.start(units=[])

    dialog = await scan(rig, to_end=True)
    assert "**No relay board** at address 10" in dialog.placeholders["boards"]
    assert "Port for sharing" in dialog.placeholders["boards"]
    await dialog.choose("add_found")

    dialog = await scan(rig, to_end=True)
    assert "at address 10" in dialog.placeholders["devices"]


async def test_and_one_that_could_be_an_analog_board(rig):
    rig.board("generic_modbus", relays=0, analog_inputs=6)
    await rig.start(units=[])

    dialog = await scan(rig)

    assert "Add it if it is an analog board" in dialog.placeholders["boards"]
