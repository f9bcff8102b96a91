"""Ports that are URLs, against Debian's ser2net and real sockets on loopback."""

import asyncio
import socket
import sys

import pytest

from custom_components.relay_io.fieldbus import LinkError, SerialEndpoint, try_link
from custom_components.relay_io.fieldbus.line.link import Link
from simulator import PtyPort
from tests.flows.dialog import new_bus
from tests.integration.test_real_ports import host, until
from tests.rig import Rig

__all__ = ["host"]

LOOPBACK = "127.0.0.1"


def free_port():
    with socket.create_server((LOOPBACK, 0)) as listener:
        return listener.getsockname()[1]


@pytest.fixture
async def ser2net(hass, integration, host, socket_enabled, tmp_path):
    """Return what starts ser2net before a simulated line, and gives rig and port."""
    hass.loop.set_debug(False)
    rig, port, processes = Rig(hass, {}, host), free_port(), []
    rig.board(channels={"input_1": {"role": "button"}})
    rig.wire(baudrate=115200)
    pty = PtyPort(rig.line, tmp_path / "line")
    await pty.start()

    async def start(accepter):
        config = tmp_path / "ser2net.yaml"
        config.write_text(
            "connection: &line\n"
            f"  accepter: {accepter},{LOOPBACK},{port}\n"
            f"  connector: serialdev,{pty.path},115200n81,local\n"
            "  options: {kickolduser: true}\n"
        )
        command = ("ser2net", "-n", "-u", "-P", tmp_path / "pid", "-c", config)
        processes.append(await asyncio.create_subprocess_exec(*command))
        async with asyncio.timeout(30):
            while True:
                with socket.socket() as probe:
                    if not probe.connect_ex((LOOPBACK, port)):
                        return rig, port
                await asyncio.sleep(0.05)

    yield start
    try:
        await rig.finish(0.2)
    finally:
        for process in processes:
            process.kill()
            await process.wait()
        await pty.stop()
        rig.line.close()


@pytest.mark.parametrize("kind", ["network", "socket URL"])
async def test_raw_tcp_carries_a_press_and_a_command(ser2net, kind):
    rig, port = await ser2net("tcp")
    if kind == "network":
        rig.entry_data = {
            "type": kind,
            "host": LOOPBACK,
            "port": port,
            "framing": "rtu",
        }
    else:
        rig.entry_data["device"] = f"socket://{LOOPBACK}:{port}"
    # A loaded machine may stall for longer than a board would.
    rig.add_entry(options={"timeout": 3000})
    await rig.hass.config_entries.async_setup(rig.entry.entry_id)
    (unit,) = rig.units
    await until(lambda: unit.entity("input_1") and unit.state("input_1") == "unknown")

    unit.sim.set_input(1, True)
    await unit.call("switch.turn_on", "relay_2")

    await until(lambda: unit.state("input_1") != "unknown")
    unit.assert_writes({2: True})


async def test_rfc_2217_is_refused_with_the_advice_to_use_raw_tcp(ser2net):
    rig, port = await ser2net("telnet(rfc2217),tcp")
    dialog = await new_bus(rig, "serial")

    errors = await dialog.refused(device=f"rfc2217://{LOOPBACK}:{port}")

    assert errors == {"base": "rfc2217_failed"}


async def test_an_rfc_2217_port_that_is_closed_is_not(socket_enabled):
    with pytest.raises(LinkError, match="connection_refused"):
        await try_link(SerialEndpoint(device=f"rfc2217://{LOOPBACK}:{free_port()}"))


async def test_a_socket_url_is_closed_with_a_reset(socket_enabled):
    with socket.create_server((LOOPBACK, 0)) as listener:
        url = f"socket://{LOOPBACK}:{listener.getsockname()[1]}"
        link = Link(SerialEndpoint(device=url), lambda: None)
        await link.open()
        peer, _ = listener.accept()

        await link.close()

        with peer, pytest.raises(ConnectionResetError):
            peer.recv(1)


async def test_esphome_without_its_package_says_so():
    assert "aioesphomeapi" not in sys.modules

    with pytest.raises(LinkError, match="esphome_missing") as raised:
        await try_link(SerialEndpoint(device=f"esphome://{LOOPBACK}/?key=secret"))

    assert "secret" not in str(raised.value)
