"""Where a bus is: a serial port or a network endpoint, and how to open it."""

from abc import ABC, abstractmethod
import asyncio
from dataclasses import dataclass, field
import errno
from hashlib import sha256
import socket
import struct
from urllib.parse import parse_qsl, urlsplit

import serialx
from serialx.common import UnknownUriScheme

from ..errors import LinkError
from ..protocols import Framing, Request

OPEN_TIMEOUT = 4.0
# Above 19200 baud, Modbus fixes the silence between frames.
_SHORTEST_GAP = 0.00175


@dataclass(frozen=True, kw_only=True)
class Endpoint(ABC):
    """The way to a line, and the line's settings."""

    framing: Framing = Framing.RTU
    baudrate: int | None = None
    parity: str = "N"
    stopbits: int = 1
    bytesize: int = 8

    @property
    @abstractmethod
    def label(self) -> str:
        """A name that is safe to show and to log. Several lines may share it."""

    @property
    def identity(self) -> str:
        """What tells its line from all others, and is safe to store."""
        return self.label

    @property
    @abstractmethod
    def remote(self) -> bool:
        """Whether a network lies between us and the line."""

    @property
    def settings(self) -> str:
        """The line's settings as they are usually written: 9600 8N1."""
        return f"{self.baudrate} {self.bytesize}{self.parity}{self.stopbits}"

    @property
    def tunable(self) -> bool:
        """Whether the line's settings are ours to choose."""
        return False

    @property
    def framings(self) -> tuple[Framing, ...]:
        """The framings that it can carry, the likeliest first."""
        return (Framing.RTU, Framing.ASCII)

    @abstractmethod
    async def _connect(self, protocol: asyncio.Protocol) -> asyncio.Transport: ...

    async def _cause(self, error: Exception) -> str:
        """Return why the network did not let us connect."""
        if isinstance(error, (socket.gaierror, ValueError)):
            return "host_unknown"
        if isinstance(error, ConnectionRefusedError):
            return "connection_refused"
        return "host_unreachable"

    async def open(self, protocol: asyncio.Protocol) -> asyncio.Transport:
        """Connect the protocol, or raise a LinkError that names the cause."""
        try:
            async with asyncio.timeout(OPEN_TIMEOUT):
                return await self._connect(protocol)
        # Each URL scheme of serialx brings errors of its own library.
        except Exception as error:  # noqa: BLE001
            # The original may quote a URL with a key in it.
            raise LinkError(await self._cause(error), link=self.label) from None

    def character_time(self, usual_baudrate: int = 9600) -> float:
        """Return the seconds that one byte takes on the line."""
        if self.baudrate is None and self.framing is Framing.TCP:
            return 0.0
        bits = 1 + self.bytesize + (self.parity != "N") + self.stopbits
        return bits / (self.baudrate or usual_baudrate)

    def gap(self, usual_baudrate: int = 9600) -> float:
        """Return the silence that must come before a request."""
        if self.framing is Framing.TCP:
            return 0.0
        return max(3.5 * self.character_time(usual_baudrate), _SHORTEST_GAP)

    def wire_time(self, request: Request) -> float:
        """Return the seconds that a request, a gap and the reply fill the line."""
        usual = request.usual_baudrate
        size = len(request.frame()) + request.reply_size
        return size * self.character_time(usual) + self.gap(usual)

    def line_time(self, request: Request) -> float:
        """Return the same with the gap after the reply: its cost to others."""
        return self.wire_time(request) + self.gap(request.usual_baudrate)


@dataclass(frozen=True, kw_only=True)
class SerialEndpoint(Endpoint):
    """A serial port, by its path or by a URL that serialx knows."""

    # A URL may hold a key.
    device: str = field(repr=False)

    @property
    def label(self) -> str:
        """The path, or the URL without its credentials, its path and its query."""
        if not self.remote:
            return self.device
        try:
            url = urlsplit(self.device)
        except ValueError:
            return self.device.partition("://")[0] + "://"
        return f"{url.scheme}://{url.netloc.rpartition('@')[2]}"

    @property
    def identity(self) -> str:
        """The label, and a digest of what picks one of an ESPHome host's ports."""
        place, _, query = self.device.partition("?")
        path = place.partition("://")[2].partition("/")[2].strip("/")
        picks = sorted(pair for pair in parse_qsl(query) if pair[0].startswith("port_"))
        if not (path or picks):
            return self.label
        # In a mistyped URL, the key may be part of either.
        return f"{self.label}/{sha256(repr((path, picks)).encode()).hexdigest()[:16]}"

    @property
    def remote(self) -> bool:
        """Whether the port is reached through a URL."""
        return "://" in self.device

    @property
    def tunable(self) -> bool:
        """A raw socket cannot tell its gateway a baud rate."""
        return not self.device.startswith(("socket://", "tcp://"))

    async def _connect(self, protocol: asyncio.Protocol) -> asyncio.Transport:
        transport, _ = await serialx.create_serial_connection(
            asyncio.get_running_loop(),
            lambda: protocol,
            self.device,
            baudrate=self.baudrate or 9600,
            parity=serialx.Parity(self.parity),
            stopbits=serialx.StopBits(self.stopbits),
            byte_size=self.bytesize,
        )
        # serialx has no public way to the socket under a URL.
        _reset_on_close(getattr(transport, "_tcp_transport", None))
        return transport

    async def _cause(self, error: Exception) -> str:
        scheme = self.device.partition("://")[0].lower()
        if scheme == "esphome" and isinstance(error, UnknownUriScheme):
            return "esphome_missing"
        if (
            scheme == "rfc2217"
            and isinstance(error, (TimeoutError, serialx.SerialException))
            and await _accepts_connections(self.device)
        ):
            return "rfc2217_failed"
        if isinstance(error, FileNotFoundError):
            return "port_missing"
        if isinstance(error, PermissionError):
            return "port_forbidden"
        if isinstance(error, OSError) and error.errno in (errno.EBUSY, errno.EAGAIN):
            return "port_busy"
        if self.remote and isinstance(error, OSError):
            return await super()._cause(error)
        return "port_unusable"


@dataclass(frozen=True, kw_only=True)
class NetworkEndpoint(Endpoint):
    """A board with Ethernet, or a gateway to a serial line."""

    host: str
    port: int

    @property
    def label(self) -> str:
        """The host and the port."""
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{host}:{self.port}"

    @property
    def remote(self) -> bool:
        """Always true."""
        return True

    @property
    def framings(self) -> tuple[Framing, ...]:
        """Modbus TCP too."""
        return (Framing.TCP, *super().framings)

    async def _connect(self, protocol: asyncio.Protocol) -> asyncio.Transport:
        loop = asyncio.get_running_loop()
        transport, _ = await loop.create_connection(
            lambda: protocol, self.host, self.port
        )
        _reset_on_close(transport)
        return transport


def _reset_on_close(transport: asyncio.BaseTransport | None) -> None:
    """Keep the kernel from sending a failed command after we have closed."""
    if transport is not None and (sock := transport.get_extra_info("socket")):
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))


async def _accepts_connections(url: str) -> bool:
    try:
        parts = urlsplit(url)
        async with asyncio.timeout(1):
            transport, _ = await asyncio.get_running_loop().create_connection(
                asyncio.Protocol, parts.hostname or "", parts.port or 0
            )
    except OSError, ValueError:
        return False
    transport.abort()
    return True
