"""Two ports of 127.0.0.1, on which other programs reach the guests of a line."""

import asyncio
from collections import deque
from collections.abc import Callable
import errno
from functools import partial
from typing import cast, override

from ..alarm import Alarm
from ..errors import FieldbusError
from ..protocols import Framing
from ..protocols.modbus_server import (
    PATH_UNAVAILABLE,
    Message,
    NotModbus,
    RequestParser,
    exception,
)
from .queue import Account, GuestQueue

LOOPBACK = "127.0.0.1"
MOST_CLIENTS = 16
# Of one client, beside the request that is being answered.
MOST_WAITING = 16
_MOST_UNREAD_BYTES = 16_384
_LONGEST_WAIT_FOR_REST = 0.5
# An RTU device ignores a bad frame. On TCP, nothing shows where the next one begins.
_BAD_FRAMES_IN_A_ROW = {Framing.RTU: 8, Framing.TCP: 1}
# An RTU reply names no request. A client that asks again has given the last one up.
_GIVEN_UP_AFTER = 0.05
# What is refused costs no time on the line, and must not keep the event loop busy.
_PAUSE_AFTER_EXCEPTION = 0.01


def ports_from(port: int) -> dict[Framing, int]:
    """Return the two ports that an option stands for."""
    return {Framing.TCP: port, Framing.RTU: port + 1}


async def try_port(port: int) -> None:
    """Listen on a port and stop again, or raise a FieldbusError."""
    (await _listen(asyncio.Protocol, port)).close()


class GuestPorts:
    """Outlives a bus, so that no client loses its connection to a reload."""

    def __init__(self, find_guests: Callable[[], GuestQueue | None]) -> None:
        self.find_guests = find_guests
        # The first of the two, or 0 while they are closed.
        self.port = 0
        self.clients: set[_Client] = set()
        self._servers: list[asyncio.Server] = []

    async def open(self, port: int) -> None:
        """Listen on both ports, or on neither and raise a FieldbusError."""
        self.close()
        try:
            for framing, each in ports_from(port).items():
                self._servers.append(
                    await _listen(partial(_Client, self, framing), each)
                )
        except BaseException:
            self.close()
            raise
        self.port = port

    def close(self) -> None:
        """Stop listening, and drop the clients."""
        self.port = 0
        while self._servers:
            self._servers.pop().close()
        for client in tuple(self.clients):
            client.drop()

    def admit(self, client: _Client) -> None:
        """Take a client, if need be in place of the one that is least in use."""
        idle = [each for each in self.clients if each.is_idle]
        if len(self.clients) >= MOST_CLIENTS and idle:
            min(idle, key=lambda each: each.last_use).drop()
        if self._servers and len(self.clients) < MOST_CLIENTS:
            self.clients.add(client)
        else:
            client.drop()


class _Client(asyncio.Protocol):
    """One connection. Its requests are answered one by one, in their order."""

    _transport: asyncio.Transport

    def __init__(self, ports: GuestPorts, framing: Framing) -> None:
        self._ports = ports
        self._parser = RequestParser(framing)
        self._loop = asyncio.get_running_loop()
        self._account = Account()
        self._queue = deque[tuple[Message, float]]()
        self._answering: asyncio.Task[None] | None = None
        self._frame_alarm = Alarm(self._take_bad_frame)
        self._bad_frames = 0
        # Whether it has ever sent a request, and when it last did or else connected.
        self.last_use = (False, self._loop.time())

    @property
    def is_idle(self) -> bool:
        """Whether it waits for no answer."""
        return self._answering is None or self._answering.done()

    def drop(self) -> None:
        """End the connection. What it has asked for and is not sent yet never is."""
        self._transport.abort()
        self.connection_lost(None)

    @override
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._transport.set_write_buffer_limits(_MOST_UNREAD_BYTES)
        self._ports.admit(self)

    @override
    def connection_lost(self, exc: Exception | None) -> None:
        self._ports.clients.discard(self)
        self._frame_alarm.cancel()
        self._give_up()

    @override
    def pause_writing(self) -> None:
        self.drop()

    @override
    def data_received(self, data: bytes) -> None:
        try:
            for message in self._parser.feed(data):
                self._frame_alarm.cancel()
                self._take(message)
                if len(self._queue) > MOST_WAITING:
                    self.drop()
                    return
        except NotModbus:
            self._take_bad_frame()
        if self._parser.buffered:
            self._frame_alarm.ring_within(_LONGEST_WAIT_FOR_REST)

    def _take(self, message: Message) -> None:
        now = self._loop.time()
        is_rtu = self._parser.framing is Framing.RTU
        if is_rtu and now - self.last_use[1] > _GIVEN_UP_AFTER:
            self._give_up()
        self.last_use, self._bad_frames = (True, now), 0
        self._queue.append((message, now))
        if self.is_idle:
            self._answering = self._loop.create_task(self._answer_all())

    def _take_bad_frame(self) -> None:
        self._frame_alarm.cancel()
        self._parser.clear()
        self._bad_frames += 1
        if self._bad_frames >= _BAD_FRAMES_IN_A_ROW[self._parser.framing]:
            self.drop()

    def _give_up(self) -> None:
        self._queue.clear()
        if self._answering is not None:
            self._answering.cancel()
            self._answering = None

    async def _answer_all(self) -> None:
        while self._queue:
            message, came_at = self._queue.popleft()
            if guests := self._ports.find_guests():
                reply = await guests.answer(self._account, message, came_at)
            else:
                reply = exception(message.pdu, PATH_UNAVAILABLE)
            if reply[0] & 0x80 and self._loop.time() < came_at + _PAUSE_AFTER_EXCEPTION:
                await asyncio.sleep(_PAUSE_AFTER_EXCEPTION)
            self._transport.write(self._parser.frame(message, reply))


async def _listen(factory: Callable[[], asyncio.Protocol], port: int) -> asyncio.Server:
    try:
        return await asyncio.get_running_loop().create_server(factory, LOOPBACK, port)
    except OSError as error:
        if error.errno == errno.EACCES:
            raise FieldbusError("share_port_forbidden", port=port) from error
        raise FieldbusError("share_port_taken", port=port) from error
