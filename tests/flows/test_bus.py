"""Adding and reconfiguring a bus."""

import asyncio
import errno
import logging
import socket
from unittest.mock import patch

from homeassistant.config_entries import ConfigEntryDisabler, ConfigEntryState
import pytest

from custom_components.relay_io.const import DOMAIN
from simulator import Line
from tests.flows.dialog import bus_options, new_bus, reconfigure_bus
from tests.wiring import DEVICE, HOST, PORT

KEY = "c2VjcmV0LWtleQ"


def spare_line(rig, place):
    rig.lines[place] = Line([])
    return rig.lines[place]


def entries(rig):
    return rig.hass.config_entries.async_entries(DOMAIN)


async def test_a_serial_bus_is_tried_in_silence_and_leads_to_its_first_board(rig):
    rig.wire()
    dialog = await new_bus(rig, "serial")

    await dialog.submit(device=f" {DEVICE}\n")

    assert dialog.result["title"] == "usb-test-adapter"
    assert dialog.result["data"] == rig.entry_data
    assert (await dialog.follow()).menu == ["scan", "bring", "manual"]
    assert rig.line.exchanges == 0


async def test_a_serial_bus_keeps_its_line_settings(rig):
    rig.wire()
    dialog = await new_bus(rig, "serial")

    await dialog.submit(
        device=DEVICE, baudrate="76,800", parity="E", stopbits="2", framing="ascii"
    )

    changed = {"baudrate": 76800, "parity": "E", "stopbits": 2, "framing": "ascii"}
    assert dialog.result["data"] == rig.entry_data | changed


async def test_a_port_that_goes_just_after_its_test_leads_to_a_planned_board(rig):
    rig.wire()
    lines = [rig.line]
    connect = rig.line.connect

    def connect_once(*args, **settings):
        if not lines:
            raise FileNotFoundError
        lines.clear()
        return connect(*args, **settings)

    rig.line.connect = connect_once
    dialog = await (await new_bus(rig, "serial")).submit(device=DEVICE)

    assert dialog.outcome == "created"
    assert (await dialog.follow()).step == "manual"


async def test_a_port_is_stored_by_its_lasting_name(rig):
    rig.wire()
    dialog = await new_bus(rig, "serial")

    with patch(
        "homeassistant.components.usb.get_serial_by_id", {"/dev/ttyUSB7": DEVICE}.get
    ):
        await dialog.submit(device="/dev/ttyUSB7")

    assert dialog.result["data"]["device"] == DEVICE


@pytest.mark.parametrize(
    ("raised", "error"),
    [
        (FileNotFoundError(), "port_missing"),
        (OSError(errno.EBUSY, "busy"), "port_busy"),
        (BlockingIOError(errno.EAGAIN, "locked"), "port_busy"),
        (PermissionError(), "port_forbidden"),
        (OSError(errno.ENOTTY, "no terminal"), "port_unusable"),
        (ValueError("baud rate"), "port_unusable"),
    ],
)
async def test_a_port_that_cannot_be_opened(rig, raised, error):
    rig.wire()
    dialog = await new_bus(rig, "serial")

    with patch("serialx.create_serial_connection", side_effect=raised):
        assert await dialog.refused(device=DEVICE, baudrate="19200") == {"base": error}

    assert not entries(rig)
    assert (await dialog.submit()).outcome == "created"


@pytest.mark.parametrize(
    ("typed", "errors"),
    [
        ({"device": " "}, {"device": "port_missing"}),
        ({"device": "/a" * 5000}, {"device": "port_missing"}),
        ({"device": DEVICE, "baudrate": "fast"}, {"baudrate": "whole_number_range"}),
        ({"device": DEVICE, "baudrate": "0"}, {"baudrate": "whole_number_range"}),
    ],
)
async def test_mistakes_in_the_serial_form(rig, typed, errors):
    rig.wire()
    assert await (await new_bus(rig, "serial")).refused(**typed) == errors
    assert rig.line.connections == 0


@pytest.mark.parametrize(
    ("typed", "host", "port"),
    [
        (" 127.0.0.1\t", "127.0.0.1", 502),
        ("127.0.0.1:4196", "127.0.0.1", 4196),
        ("127.0.0.1 : 4196 ", "127.0.0.1", 4196),
        ("127.0.0.1:", "127.0.0.1", 502),
        ("tcp://127.0.0.1:4196/", "127.0.0.1", 4196),
        ("http://127.0.0.1:8080/index.html", "127.0.0.1", 502),
        ("127.000.000.010", "127.0.0.10", 502),
        ("127,0,0,1", "127.0.0.1", 502),
        ("127。0。0。1\N{FULLWIDTH COLON}4196", "127.0.0.1", 4196),
        ("\u200bLocalHost.", "localhost", 502),
        ("::1", "::1", 502),
        ("[::1]:4196", "::1", 4196),
    ],
)
async def test_hosts_as_people_paste_them(rig, typed, host, port):
    spare_line(rig, (host, port))

    dialog = await (await new_bus(rig, "network")).submit(host=typed)

    expected = {"type": "network", "host": host, "port": port, "framing": "tcp"}
    assert dialog.result["data"] == expected


async def test_mistakes_in_the_network_form(rig):
    dialog = await new_bus(rig, "network")
    for host in (
        *("", "my gateway", "127.0.0", "127.0.0.256", "127.0.0.1/8", "me@localhost"),
        *("127.0.0.1:0", "127.0.0.1:70000", "127.0.0.1:abc", "a" * 1_000_000),
    ):
        assert await dialog.refused(host=host) == {"host": "host_invalid"}
    for port in (0, 65536, 1.5):
        errors = await dialog.refused(host=HOST, port=port)
        assert errors == {"port": "whole_number_range"}
        assert dialog.placeholders == {"low": "1", "high": "65535"}


@pytest.mark.parametrize(
    ("effect", "error"),
    [
        (ConnectionRefusedError(), "connection_refused"),
        (socket.gaierror(), "host_unknown"),
        (OSError(errno.EHOSTUNREACH, "no route"), "host_unreachable"),
        (None, "host_unreachable"),
    ],
)
async def test_a_host_that_cannot_be_reached(rig, effect, error):
    rig.wire(network=True)
    dialog = await new_bus(rig, "network")

    async def connect(*_):
        if effect is None:
            await asyncio.Event().wait()
        raise effect

    with patch.object(rig.hass.loop, "create_connection", connect):
        assert await dialog.refused(host=HOST, port=PORT) == {"base": error}

    await dialog.submit(framing="rtu", baudrate="19200")
    assert dialog.result["title"] == f"{HOST}:{PORT}"
    assert dialog.result["data"] == rig.entry_data | {"baudrate": 19200}


async def test_a_port_is_not_added_again_under_another_name(rig, tmp_path):
    await rig.start()
    (alias := tmp_path / "alias").symlink_to(DEVICE)

    for device in (DEVICE, str(alias)):
        dialog = await (await new_bus(rig, "serial")).submit(device=device)
        assert dialog.outcome == "already_configured"
    assert rig.line.connections == 1


async def test_an_endpoint_is_not_added_again_under_another_name(rig):
    await rig.start(network=True)

    for kind, typed in (
        ("network", {"host": f"127.000.000.001:{PORT}"}),
        ("serial", {"device": f"socket://{HOST}:{PORT}"}),
    ):
        dialog = await (await new_bus(rig, kind)).submit(**typed)
        assert dialog.outcome == "already_configured"


@pytest.mark.parametrize(
    ("first", "second", "outcome"),
    [
        (
            f"esphome://{HOST}/?key={KEY}&port_name=a",
            f"esphome://{HOST}?port_name=a&noise_psk=other",
            "already_configured",
        ),
        (f"esphome://{HOST}/?port_name=a", f"esphome://{HOST}/?port_name=b", "created"),
        (
            "esphome-hass://esphome/01A?port_name=a",
            "esphome-hass://esphome/01B?port_name=a",
            "created",
        ),
    ],
)
async def test_the_ports_of_esphome_devices_are_told_apart(rig, first, second, outcome):
    for device in (first, second):
        spare_line(rig, device)
        dialog = await (await new_bus(rig, "serial")).submit(device=device)

    assert dialog.outcome == outcome


async def test_a_key_in_a_url_is_never_shown_or_logged(rig, caplog):
    caplog.set_level(logging.DEBUG, "custom_components.relay_io")
    url = f"esphome://me:{KEY}@{HOST}:6053/?port_name=a&key={KEY}"
    dialog = await new_bus(rig, "serial")
    await dialog.refused(device=url)
    assert KEY not in str(dialog.placeholders)

    line = spare_line(rig, url)
    await dialog.submit()
    line.unplug()
    await rig.settle(10)

    assert dialog.result["title"] == f"esphome://{HOST}:6053"
    # The test plugin logs what it would have stored.
    logged = [r.getMessage() for r in caplog.records if "pytest" not in r.name]
    assert any("Lost the link" in message for message in logged)
    assert not any(KEY in message for message in logged)


@pytest.mark.parametrize("baudrate", [9600, 19200])
async def test_reconfiguring_frees_the_port_and_takes_it_again(rig, baudrate):
    unit = rig.board(sim={"baudrate": baudrate})
    await rig.start()
    dialog = await reconfigure_bus(rig, "serial")
    assert dialog.shown["device"] == DEVICE

    await dialog.submit(baudrate=str(baudrate))

    assert dialog.outcome == "reconfigure_successful"
    assert (rig.entry.title, rig.entry.data["baudrate"]) == ("Bus", baudrate)
    assert unit.state("relay_1") == "off"


async def test_a_failed_reconfiguration_leaves_the_bus_running(rig):
    unit = rig.board()
    await rig.start()
    dialog = await reconfigure_bus(rig, "serial")
    connect = rig.line.connect

    def connect_slowly_only(protocol, *, baudrate, **settings):
        if baudrate > 9600:
            raise ValueError
        return connect(protocol, baudrate=baudrate, **settings)

    rig.line.connect = connect_slowly_only
    assert await dialog.refused(device="/dev/none") == {"base": "port_missing"}
    # The second try comes while the bus is still reloading after the first.
    for _ in range(2):
        errors = await dialog.refused(device=DEVICE, baudrate="256000")
        assert errors == {"base": "port_unusable"}
    await rig.settle()
    assert rig.entry.data == rig.entry_data
    assert unit.state("relay_1") == "off"

    await dialog.refused(baudrate="256000")
    assert (await dialog.submit(baudrate="9600")).outcome == "reconfigure_successful"
    assert unit.state("relay_1") == "off"


async def test_boards_move_from_a_gateway_to_an_adapter_and_keep_their_entities(rig):
    unit = rig.board()
    await rig.start(framing="tcp")
    rig.hass.config_entries.async_update_entry(rig.entry, title=f"{HOST}:{PORT}")
    await rig.settle()
    entity, gateway = unit.entity("relay_1"), rig.line
    rig.wire()

    dialog = await (await reconfigure_bus(rig, "serial")).submit(device=DEVICE)

    assert dialog.outcome == "reconfigure_successful"
    assert (rig.entry.title, rig.entry.data) == ("usb-test-adapter", rig.entry_data)
    assert rig.hass.states.get(entity).state == "off"
    assert not gateway.connected


async def test_a_bus_whose_port_is_gone_can_be_given_another(rig):
    unit = rig.board()
    rig.wire()
    rig.lines["/dev/other"] = rig.lines.pop(DEVICE)
    await rig.start()
    assert rig.entry.state is ConfigEntryState.SETUP_RETRY

    await (await reconfigure_bus(rig, "serial")).submit(device="/dev/other")

    assert unit.state("relay_1") == "off"


async def test_a_disabled_bus_stays_disabled(rig):
    await rig.start()
    await rig.hass.config_entries.async_set_disabled_by(
        rig.entry.entry_id, ConfigEntryDisabler.USER
    )

    await (await reconfigure_bus(rig, "serial")).submit(baudrate="4800")

    assert rig.entry.data["baudrate"] == 4800
    assert not rig.line.connected


async def test_a_bus_cannot_take_a_framing_that_one_of_its_boards_lacks(rig):
    rig.board("vdo")
    await rig.start(network=True)
    dialog = await reconfigure_bus(rig, "network")

    assert await dialog.refused(framing="tcp") == {"framing": "framing_unfit"}
    assert dialog.placeholders == {"board": "Board 1"}


async def test_a_bus_cannot_move_to_the_port_of_another(rig):
    await rig.start()
    spare_line(rig, (HOST, PORT))
    await (await new_bus(rig, "network")).submit(host=HOST, port=PORT)

    dialog = await (await reconfigure_bus(rig, "network")).submit(host=HOST, port=PORT)

    assert dialog.outcome == "already_configured"
    assert rig.entry.data == rig.entry_data


async def test_options_take_effect(rig):
    rig.board()
    await rig.start()
    dialog = await bus_options(rig)
    off = {"gap": 0, "share_port": 0, "share_writes": False}
    assert dialog.shown == {"input_interval": 50, "timeout": 0, **off}
    for field, value in (("input_interval", -1), ("timeout", 3001), ("gap", 1001)):
        typed = {"input_interval": 50, "timeout": 0, field: value}
        assert await dialog.refused(**typed) == {field: "whole_number_range"}

    await dialog.submit(input_interval=500.0, timeout=200, gap=0)
    rig.line.requests.clear()
    await rig.settle(10)

    assert sum(request[1] == 0x02 for request in rig.line.requests) == 20
    assert (await bus_options(rig)).shown == {
        "input_interval": 500,
        "timeout": 200,
        **off,
    }


async def test_seven_data_bits_are_for_ascii(rig):
    unit = rig.board("generic_modbus")
    rig.wire(framing="ascii", bytesize=7, parity="E")
    dialog = await new_bus(rig, "serial")
    form = {"device": DEVICE, "bytesize": "7", "parity": "E"}
    assert await dialog.refused(**form) == {"bytesize": "seven_bits_need_ascii"}

    adding = await (await dialog.submit(framing="ascii")).follow()
    await (await adding.choose("manual")).submit(model="generic_modbus")
    await (await adding.submit(name=unit.title)).submit()

    assert (rig.entry.data["bytesize"], unit.state("relay_1")) == (7, "off")
