"""The master's end of a line, in memory."""

import asyncio
from collections.abc import Callable
from typing import Any, NamedTuple


class Settings(NamedTuple):
    """How the master has set its port. None stands for the line's own value."""

    baudrate: int | None = None
    # Every parity that it may be: a pty does not tell "N" from "E".
    parity: str | None = None
    stopbits: float | None = None
    # A pty does not tell this either.
    bytesize: int | None = None


class Transport(asyncio.Transport):
    """One open connection to a line."""

    def __init__(
        self,
        protocol: asyncio.Protocol,
        settings: Settings,
        on_write: Callable[[bytes, Settings], None],
    ) -> None:
        super().__init__()
        self.settings = settings
        self.frozen = False
        self._protocol = protocol
        self._on_write = on_write
        self._loop = asyncio.get_running_loop()
        self._closing = False
        self._closed = asyncio.Event()

    def write(self, data: bytes | bytearray | memoryview[Any]) -> None:
        """Put bytes on the line."""
        if data and not self._closing and not self.frozen:
            self._on_write(bytes(data), self.settings)

    def deliver(self, data: bytes) -> None:
        """Hand bytes from the line to the master."""
        if not self._closing and not self.frozen:
            self._protocol.data_received(data)

    def lose(self, error: Exception | None) -> None:
        """End the connection, and tell the master why."""
        if not self._closing:
            self._closing = True
            self._loop.call_soon(self._finish, error)

    def close(self) -> None:
        """Close. Bytes already written still reach the boards."""
        self.lose(None)

    def abort(self) -> None:
        """Close at once."""
        self.lose(None)

    def is_closing(self) -> bool:
        """Tell whether the connection has ended."""
        return self._closing

    async def wait_closed(self) -> None:
        """Wait until the master has been told of the end."""
        await self._closed.wait()

    def get_write_buffer_size(self) -> int:
        """Return 0: the line takes all bytes at once."""
        return 0

    def _finish(self, error: Exception | None) -> None:
        self._closed.set()
        self._protocol.connection_lost(error)
