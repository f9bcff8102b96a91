"""Core's `modbus` integration, set up to be as fast as it can be."""

from collections.abc import Mapping
import math
from typing import Any

from ..simulation import Board, Line
from . import wire
from .site import channel_count

# It waits this long after each read, and so has no fixed beat.
SCAN_INTERVAL = 1


def hub(line: Line, link: Mapping[str, Any]) -> dict[str, Any]:
    """Return the YAML for the relays and the inputs of a line's boards."""
    return {
        "name": "benchmark",
        "type": "serial",
        "method": "rtu",
        "port": link["device"],
        "baudrate": line.baudrate,
        "bytesize": 8,
        "parity": "N",
        "stopbits": 1,
        # The least that keeps the gap between frames. The default is 30.
        "message_wait_milliseconds": math.ceil(wire.gap(line.baudrate) * 1000),
        "binary_sensors": [
            _inputs(board) for board in line.boards if channel_count(board, "input")
        ],
        "switches": [
            _relay(board, n)
            for board in line.boards
            for n in range(1, channel_count(board, "relay") + 1)
        ],
    }


def unique_id(board: Board, key: str) -> str:
    """Return the unique id of the entity for `input_N` or `relay_N`."""
    kind, channel = key.split("_")
    if kind == "relay":
        return board.unique_id(key)
    # Core numbers the further sensors of one read from 1.
    suffix = f"_{int(channel) - 1}" if channel != "1" else ""
    return board.unique_id(f"inputs{suffix}")


def _inputs(board: Board) -> dict[str, Any]:
    return {
        "name": f"{board.title} inputs",
        "unique_id": unique_id(board, "input_1"),
        "device_address": board.data["address"],
        "address": 0,
        "input_type": "discrete_input",
        "virtual_count": channel_count(board, "input") - 1,
        "scan_interval": SCAN_INTERVAL,
    }


def _relay(board: Board, channel: int) -> dict[str, Any]:
    # With no `verify` it never reads a relay back, which is its fastest.
    return {
        "name": f"{board.title} relay {channel}",
        "unique_id": unique_id(board, f"relay_{channel}"),
        "device_address": board.data["address"],
        "address": channel - 1,
        "write_type": "coil",
        "scan_interval": 0,
    }
