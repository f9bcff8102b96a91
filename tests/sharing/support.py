"""The ports for guests in memory, and a client that frames as the simulator does."""

import asyncio
from contextlib import contextmanager
import errno
import struct
from types import SimpleNamespace
from unittest.mock import patch

from simulator import create_board
from simulator.framing import Message, unwrap, wrap

PORT = 15020
METER = 10
VOLTAGE = struct.pack(">BHH", 4, 0, 2)
VOLTS = struct.pack(">BBf", 4, 4, 230.2)


def read(first, count=2, function=4):
    return struct.pack(">BHH", function, first, count)


def write(register, value, function=6):
    return struct.pack(">BHH", function, register, value)


def write_bytes(first, data):
    return struct.pack(">BHHB", 0x10, first, len(data) // 2, len(data)) + data


def exception(pdu, code):
    return bytes([pdu[0] | 0x80, code])


class Ports(dict):
    """What listens on each port of loopback. None stands for another program."""

    async def create_server(self, factory, host, port):
        assert host == "127.0.0.1"
        if port in self:
            raise OSError(errno.EADDRINUSE, "Address in use")
        if port < 1024:
            raise PermissionError(errno.EACCES, "Permission denied")
        self[port] = factory
        return SimpleNamespace(close=lambda: self.pop(port))

    def connect(self, framing="tcp", port=PORT):
        return Client(self[port + (framing == "rtu")](), framing)

    @contextmanager
    def installed(self):
        loop = asyncio.get_running_loop()
        with patch.object(loop, "create_server", self.create_server):
            yield self


class Client:
    """Both a client, and the transport that the server sees."""

    def __init__(self, server, framing):
        self.framing = framing
        self.is_open = True
        self.replies = asyncio.Queue()
        self._server = server
        self._transaction = 0
        server.connection_made(self)

    def set_write_buffer_limits(self, high):
        pass

    def write(self, data):
        assert self.is_open
        self.replies.put_nowait(unwrap(data, self.framing))

    def abort(self):
        if self.is_open:
            self.is_open = False
            self.replies.put_nowait(None)

    def close(self):
        self.abort()
        self._server.connection_lost(None)

    def send(self, data):
        if self.is_open:
            self._server.data_received(data)

    def frame(self, pdu, address=METER):
        self._transaction = (self._transaction + 1) % 0x10000
        return wrap(Message(address, pdu, self._transaction), self.framing)

    async def ask(self, pdu, address=METER):
        """Return the reply's PDU, which must come within 3 s."""
        self.send(self.frame(pdu, address))
        async with asyncio.timeout(3):
            reply = await self.replies.get()
        transaction = self._transaction if self.framing == "tcp" else 0
        assert (reply.unit, reply.transaction) == (address, transaction)
        return reply.pdu


async def start_shared(rig, *, writes=False, meter=None, options=None, **line):
    """Start the rig's boards, or one, beside a meter. Return the meter."""
    if not rig.units:
        rig.board()
    rig.wire(**line)
    rig.line.boards.append(guest := create_board("energy_meter", METER, **meter or {}))
    sharing = {"share_port": PORT, "share_writes": writes}
    await rig.start(options=sharing | (options or {}))
    return guest


def sent_to(rig, address=METER):
    """Return the PDUs that have gone on the wire for an address."""
    messages = (unwrap(frame, rig.line.framing) for frame in rig.line.requests)
    return [message.pdu for message in messages if message and message.unit == address]


@contextmanager
def polling(client, *pdus, every=1.0, address=METER):
    """Ask for these in turn until the block ends. Yield the replies."""
    replies = []

    async def poll():
        loop = asyncio.get_running_loop()
        while True:
            began = loop.time()
            replies.extend([await client.ask(pdu, address) for pdu in pdus])
            await asyncio.sleep(began + every - loop.time())

    task = asyncio.ensure_future(poll())
    try:
        yield replies
        if task.done():
            task.result()
    finally:
        task.cancel()
