"""A line's doors to other programs: a pseudo-terminal, and a loopback TCP port."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
import fcntl
import os
from pathlib import Path
import socket
import struct
import termios
import tty

from .line import Line
from .transport import Settings, Transport

HOST = "127.0.0.1"

# Linux's request for the true baud rate, which tcgetattr hides if it is not standard.
_TCGETS2 = 0x802C542A
_BAUD_RATES = {
    code: int(name[1:])
    for name, code in vars(termios).items()
    if name[0] == "B" and name[1:].isdigit()
}


def _terminal_settings(fd: int) -> Settings:
    _, _, flags, _, _, speed, _ = termios.tcgetattr(fd)
    try:
        (baudrate,) = struct.unpack("40xI", fcntl.ioctl(fd, _TCGETS2, bytes(44)))
    except OSError:
        baudrate = _BAUD_RATES.get(speed, speed)
    # Linux clears PARENB on a pty, and leaves PARODD.
    parity = "O" if flags & termios.PARODD else "E" if flags & termios.PARENB else "NE"
    return Settings(baudrate, parity, 2 if flags & termios.CSTOPB else 1)


class _Bridge(asyncio.Protocol):
    """Joins a line to a file descriptor, which it owns."""

    def __init__(
        self,
        line: Line,
        fd: int,
        on_end: Callable[[_Bridge], object],
        settings: Callable[[], Settings] = Settings,
    ) -> None:
        self._fd: int | None = fd
        self._on_end = on_end
        self._settings = settings
        self._loop = asyncio.get_running_loop()
        try:
            self._transport: Transport = line.connect(self)
        except OSError:
            os.close(fd)
            raise
        os.set_blocking(fd, False)
        self._loop.add_reader(fd, self.pump)

    def pump(self) -> None:
        """Pass on what the master has written, or notice that it has gone."""
        if self._fd is None:
            return
        try:
            data = os.read(self._fd, 4096)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if data:
            self._transport.settings = self._settings()
            self._transport.write(data)
        else:
            self.close()

    def data_received(self, data: bytes) -> None:
        # Like a UART, drop what nobody reads.
        if self._fd is not None:
            with suppress(OSError):
                os.write(self._fd, data)

    def connection_lost(self, exc: Exception | None) -> None:
        self.close()
        self._on_end(self)

    def close(self) -> None:
        """Close both ends."""
        if self._fd is not None:
            self._loop.remove_reader(self._fd)
            os.close(self._fd)
            self._fd = None
            self._transport.close()


class PtyPort:
    """A serial port, behind a symbolic link such as /dev/serial/by-id gives."""

    def __init__(self, line: Line, link_path: str | os.PathLike[str]) -> None:
        self.line = line
        self.path = Path(link_path)
        self._bridge: _Bridge | None = None
        self._slave = -1
        self._device = ""

    async def start(self) -> None:
        """Make the port appear."""
        self._plug(self.line.plugged)
        self.line.on_plug = self._plug

    async def stop(self) -> None:
        """Remove the port and its link."""
        self.line.on_plug = None
        self._plug(False)

    def _plug(self, plugged: bool) -> None:
        if plugged and not self._bridge:
            self._open()
        elif not plugged and self._bridge:
            self.path.unlink(missing_ok=True)
            self._bridge.close()
            self._bridge = None
            os.close(self._slave)

    def _open(self) -> None:
        if self.path.is_symlink():
            self.path.unlink()
        elif self.path.exists():
            raise FileExistsError(f"{self.path} exists, and is not a link")
        self.path.parent.mkdir(parents=True, exist_ok=True)
        master, slave = os.openpty()
        if os.ttyname(slave) == self._device:
            # An adapter that returns may get another number, so always give it one.
            same = master, slave
            master, slave = os.openpty()
            for fd in same:
                os.close(fd)
        # The slave stays open here, or the master would fail between two users.
        tty.setraw(slave)
        try:
            self._bridge = _Bridge(
                self.line, master, self._ended, lambda: _terminal_settings(slave)
            )
        except OSError:
            os.close(slave)
            raise
        self._slave, self._device = slave, os.ttyname(slave)
        self.path.symlink_to(self._device)

    def _ended(self, bridge: _Bridge) -> None:
        if bridge is self._bridge:
            self._plug(False)
            self._plug(self.line.plugged)


class TcpPort:
    """A gateway on loopback that takes one client at a time."""

    def __init__(self, line: Line, port: int = 0) -> None:
        self.line = line
        self.port = port
        self._listener: socket.socket | None = None
        self._bridges: set[_Bridge] = set()

    async def start(self) -> None:
        """Listen. With port 0, `port` then holds the one that was free."""
        self._plug(True)
        self._plug(self.line.plugged)
        self.line.on_plug = self._plug

    async def stop(self) -> None:
        """Stop listening, and close the client's connection."""
        self.line.on_plug = None
        self._plug(False)

    def _plug(self, plugged: bool) -> None:
        loop = asyncio.get_running_loop()
        if plugged and not self._listener:
            self._listener = socket.create_server((HOST, self.port))
            self._listener.setblocking(False)
            self.port = self._listener.getsockname()[1]
            loop.add_reader(self._listener, self._accept, self._listener)
        elif not plugged and self._listener:
            loop.remove_reader(self._listener)
            self._listener.close()
            self._listener = None
            while self._bridges:
                self._bridges.pop().close()

    def _accept(self, listener: socket.socket) -> None:
        # A client that reconnects must not be turned away for its old connection.
        for bridge in self._bridges:
            bridge.pump()
        with suppress(OSError):
            client, _ = listener.accept()
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._bridges.add(
                _Bridge(self.line, client.detach(), self._bridges.discard)
            )
