"""A bare master for a simulated line, on the virtual clock."""

import asyncio
from functools import wraps

from simulator import Line, create_board
from simulator.framing import Message, unwrap, wrap
from tests import clock


def virtual(test):
    """Run an async test on a virtual clock."""

    @wraps(test)
    def run(*args, **kwargs):
        clock.run(test(*args, **kwargs))

    return run


def on(bank):
    """Return the channels of a bank that are on."""
    return [channel for channel, state in enumerate(bank, 1) if state]


def rtu(text):
    """Return the bytes of some hex, with their CRC."""
    data = bytes.fromhex(text)
    return wrap(Message(data[0], data[1:]))


def alone(model, address=1, **options):
    """Return a board, and the master of a line that has only that board."""
    board = create_board(model, address, **options)
    return board, Master(Line([board]))


class Master(asyncio.Protocol):
    def __init__(self, line, **settings):
        self.line = line
        self.chunks = []
        self.lost = []
        self._arrived = asyncio.Event()
        self.transport = line.connect(self, **settings)

    def data_received(self, data):
        self.chunks.append(data)
        self._arrived.set()

    def connection_lost(self, exc):
        self.lost.append(exc)

    async def send(self, frame, wait=0.2):
        """Return all that arrives within the time."""
        self.chunks.clear()
        self.transport.write(frame)
        await asyncio.sleep(wait)
        return b"".join(self.chunks)

    async def time(self, frame):
        """Return the seconds until the first bytes arrive."""
        loop = asyncio.get_running_loop()
        start = loop.time()
        self._arrived.clear()
        self.transport.write(frame)
        await asyncio.wait_for(self._arrived.wait(), 5)
        return loop.time() - start

    async def ask(self, pdu, unit=1, wait=0.05):
        """Send a PDU in hex, and return the reply's, or None."""
        request = wrap(Message(unit, bytes.fromhex(pdu)), self.line.framing)
        if not (frame := await self.send(request, wait)):
            return None
        reply = unwrap(frame, self.line.framing)
        assert reply.unit == unit
        return reply.pdu.hex(" ").upper()
