"""Joins the integration's ports and sockets to simulated lines, in memory."""

import asyncio
from contextlib import contextmanager
from unittest.mock import patch

DEVICE = "/dev/serial/by-id/usb-test-adapter"
HOST, PORT = "127.0.0.1", 5020


@contextmanager
def wired(lines):
    """Serve lines, by device or by (host, port), in place of the system's own."""

    async def open_serial(loop, factory, url, *, baudrate, parity, stopbits, byte_size):
        if url not in lines:
            raise FileNotFoundError(url)
        protocol = factory()
        settings = {"parity": parity.value, "stopbits": stopbits.value}
        settings["bytesize"] = byte_size
        return lines[url].connect(protocol, baudrate=baudrate, **settings), protocol

    async def open_socket(factory, host, port):
        protocol = factory()
        try:
            return lines[host, port].connect(protocol), protocol
        except KeyError, OSError:
            raise ConnectionRefusedError from None

    with (
        patch("serialx.create_serial_connection", open_serial),
        patch.object(asyncio.get_running_loop(), "create_connection", open_socket),
    ):
        yield
