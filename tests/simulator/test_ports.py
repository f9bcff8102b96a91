"""The ports, against Modbus masters that we did not write."""

import asyncio
from contextlib import asynccontextmanager
import re
import shutil

import pytest
import tmodbus

from simulator import Line, PtyPort, TcpPort, create_board

from .master import on, rtu

pytestmark = pytest.mark.usefixtures("socket_enabled")
needs_mbpoll = pytest.mark.skipif(not shutil.which("mbpoll"), reason="needs mbpoll")

READ, REPLY = rtu("01 02 0000 0008"), rtu("01 02 01 00")


@asynccontextmanager
async def running(port):
    await port.start()
    try:
        yield port
    finally:
        await port.stop()
        port.line.close()


async def mbpoll(options, path, *values):
    """Return the values that mbpoll read, or None if it failed."""
    process = await asyncio.create_subprocess_exec(
        *f"mbpoll -m rtu -P none -0 -1 -o 10 {options}".split(),
        path,
        *values,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.DEVNULL,
    )
    output, _ = await process.communicate()
    values = re.findall(rb"^\[\d+\]:\s+(\d+)", output, re.MULTILINE)
    return None if process.returncode else list(map(int, values))


@needs_mbpoll
async def test_mbpoll_over_a_pty(tmp_path):
    board = create_board("damt3232m", 1)
    board.set_input(2, True)
    board.set_analog(1, 4658)
    async with running(PtyPort(Line([board]), tmp_path / "port")) as port:
        assert await mbpoll("-b 9600 -t 1 -r 0 -c 3", port.path) == [0, 1, 0]
        assert await mbpoll("-b 9600 -t 3 -r 0", port.path) == [4658]
        assert await mbpoll("-b 9600 -t 0 -r 9", port.path, "1", "0", "1") == []
        assert await mbpoll("-b 9600 -t 4 -r 400", port.path, "800") == []
        assert await mbpoll("-b 9600 -t 0 -r 32", port.path) is None
    assert (on(board.relays), board.analog_outputs) == ([10, 12], [800, 0])


@needs_mbpoll
async def test_pty_has_the_masters_baud_rate(tmp_path):
    line = Line([create_board("dam", 1, baudrate=19200)])
    async with running(PtyPort(line, tmp_path / "port")) as port:
        assert await mbpoll("-b 9600 -t 0 -r 0 -o 0.2", port.path) is None
        assert await mbpoll("-b 19200 -t 0 -r 0", port.path) == [0]


async def exercise(client, board):
    board.set_input(3, True)
    board.set_analog(2, 12000)
    async with client:
        await client.write_single_coil(0, True)
        await client.write_multiple_coils(8, [True, False, True])
        await client.write_multiple_registers(400, [400, 2000])
        assert on(await client.read_coils(0, 32)) == on(board.relays) == [1, 9, 11]
        assert on(await client.read_discrete_inputs(0, 16)) == [3]
        assert await client.read_input_registers(0, 2) == [0, 12000]
        assert await client.read_holding_registers(400, 2) == [400, 2000]


@pytest.mark.parametrize(
    ("framing", "create"),
    [
        ("tcp", tmodbus.create_async_tcp_client),
        ("rtu", tmodbus.create_async_rtu_over_tcp_client),
    ],
)
async def test_tmodbus_over_tcp(framing, create):
    board = create_board("damt3232m", 1)
    async with running(TcpPort(Line([board], None, framing=framing))) as port:
        await exercise(create("127.0.0.1", port.port, unit_id=1), board)


@pytest.mark.parametrize(
    ("framing", "create"),
    [
        ("rtu", tmodbus.create_async_rtu_client),
        ("ascii", tmodbus.create_async_ascii_client),
    ],
)
async def test_tmodbus_over_a_pty_that_was_unplugged(framing, create, tmp_path):
    board = create_board("damt3232m", 1)
    line = Line([board], 115200, framing=framing)
    async with running(PtyPort(line, tmp_path / "port")) as port:
        before = port.path.readlink()
        line.unplug()
        assert not port.path.is_symlink()
        line.plug_in()
        assert port.path.readlink() != before
        await exercise(create(str(port.path), unit_id=1, baudrate=115200), board)
    assert not port.path.is_symlink()


async def test_pty_does_not_replace_a_file(tmp_path):
    (path := tmp_path / "notes").write_text("mine")
    with pytest.raises(FileExistsError):
        await PtyPort(Line(), path).start()
    assert path.read_text() == "mine"


@asynccontextmanager
async def client(port):
    reader, writer = await asyncio.open_connection("127.0.0.1", port.port)
    try:
        yield reader, writer
    finally:
        writer.close()


async def ask(reader, writer):
    writer.write(READ)
    return await reader.readexactly(len(REPLY))


async def test_gateway_takes_one_client_and_can_fail():
    line = Line([create_board("dam", 1)], None)
    async with running(TcpPort(line)) as port:
        async with client(port) as first, client(port) as second:
            assert await second[0].read() == b""
            assert await ask(*first) == REPLY
            line.freeze()
            async with client(port) as third:
                assert await ask(*third) == REPLY
                line.unplug()
                assert await third[0].read() == await first[0].read() == b""
        with pytest.raises(ConnectionRefusedError):
            await asyncio.open_connection("127.0.0.1", port.port)
        line.plug_in()
        for _ in range(5):
            async with client(port) as again:
                assert await ask(*again) == REPLY
