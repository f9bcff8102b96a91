"""Clients that we did not write, on real sockets. No result depends on a time."""

import asyncio
import socket

import pytest

from devtools.energy_meter import free_share_port
from simulator import create_board
from simulator.framing import Message, wrap
from tests.integration.test_real_ports import host  # noqa: F401
from tests.rig import Rig
from tests.sharing.support import METER, VOLTAGE
from tests.wiring import wired


@pytest.fixture
async def shared(hass, integration, host, socket_enabled):  # noqa: F811
    rig, port = Rig(hass, {}, host), free_share_port()
    rig.board()
    rig.wire(baudrate=115200)
    rig.line.boards.append(meter := create_board("energy_meter", METER))
    with wired(rig.lines):
        # A loaded machine may stall for longer than a board would.
        options = {"share_port": port, "share_writes": True, "timeout": 2000}
        await rig.start(options=options)
        yield rig, meter, port
        await rig.finish(0.1)
    rig.line.close()


async def mbpoll(port, arguments):
    process = await asyncio.create_subprocess_exec(
        *("mbpoll", "-1", "-0", "-o", "5", "-p", str(port), *arguments.split()),
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.STDOUT,
    )
    return (await process.communicate())[0].decode()


async def test_mbpoll_and_a_client_that_never_reads(shared):
    rig, meter, port = shared
    loop, request = asyncio.get_running_loop(), wrap(Message(METER, VOLTAGE), "tcp")
    with socket.create_connection(("127.0.0.1", port)) as deaf:
        deaf.setblocking(False)
        with pytest.raises(ConnectionError):  # noqa: PT012
            async with asyncio.timeout(60):
                while True:
                    await loop.sock_sendall(deaf, request * 10)
                    await asyncio.sleep(0.001)

    assert "230.2" in await mbpoll(port, "-a 10 -t 3:float -B -r 0 127.0.0.1")
    assert "Written 2" in await mbpoll(port, "-a 10 -t 4 -r 1 127.0.0.1 7 8")
    assert "Illegal function" in await mbpoll(port, "-a 1 -t 0 -r 0 127.0.0.1 1")
    assert meter.registers[1:3] == [7, 8]
    assert rig.units[0].state("relay_1") == "off"
