"""Wiren Board's events: function 0x46, in RTU frames.

One request asks all modules on the line. They arbitrate with FF bytes, among which
there are long silences, and then one of them replies. So a reply is known by its length
and its checksum alone.
"""

from collections.abc import Iterable, Iterator
from enum import IntEnum
from itertools import groupby
import re
import struct
from typing import NamedTuple

from . import Decoded, Framing, Reply, Request, unpack_bits
from .modbus import ModbusRequest, encode, has_valid_crc

ALL_MODULES = 0xFD

_FUNCTION = 0x46
_ENABLE, _ASK, _PACKET, _NO_EVENTS = 0x18, 0x10, 0x11, 0x12
_HIGH_PRIORITY = 2
_REBOOT = 0x0F
_MOST_BYTES = 0xFF
_LONGEST_ARBITRATION = 32
_HEAD = re.compile(rb"(?=.\x46\x11...|\xFD\x46\x12|\xFD\xC6)", re.DOTALL)


class Space(IntEnum):
    """The table of a register."""

    COIL = 1
    DISCRETE = 2
    INPUT = 4


class Register(NamedTuple):
    """What an event can be about."""

    space: int
    address: int


class Packet(NamedTuple):
    """One module's events. Each has its register's value as the packet was made."""

    unit: int
    flag: int
    events: dict[Register, int]
    has_rebooted: bool


class EnableEvents(ModbusRequest):
    """Has one module report these registers, until it reboots."""

    def __init__(self, address: int, registers: Iterable[Register]) -> None:
        runs = groupby(
            enumerate(sorted(registers)), lambda e: (e[1].space, e[1].address - e[0])
        )
        self._runs = [[register for _, register in run] for _, run in runs]
        body = b"".join(
            struct.pack(">BHB", *run[0], len(run)) + bytes([_HIGH_PRIORITY] * len(run))
            for run in self._runs
        )
        size = sum(-(-len(run) // 8) for run in self._runs)
        pdu = bytes([_FUNCTION, _ENABLE, len(body)]) + body
        reply = (bytes([_FUNCTION, _ENABLE, size]), 3 + size)
        super().__init__(Framing.RTU, address, pdu, reply)

    def enabled(self, payload: bytes) -> Iterator[Register]:
        """Yield those that the reply says are now reported."""
        masks = payload[3:]
        for run in self._runs:
            size = -(-len(run) // 8)
            bits = unpack_bits(int.from_bytes(masks[:size], "little"), len(run))
            yield from (each for each, is_on in zip(run, bits, strict=True) if is_on)
            masks = masks[size:]


class AskForEvents(Request):
    """Asks the modules from one address up, and acknowledges the last packet."""

    station = reply_key = ("wiren_board", ALL_MODULES)
    reply_size = 5
    extra_reply_size = _LONGEST_ARBITRATION + 3 + _MOST_BYTES
    takes_late_replies = True
    turnaround = 0.04

    def __init__(self, lowest: int = 0, last: Packet | None = None) -> None:
        acknowledged = (last.unit, last.flag) if last else (0, 0)
        pdu = bytes([_FUNCTION, _ASK, lowest, _MOST_BYTES, *acknowledged])
        self._frame = encode(Framing.RTU, ALL_MODULES, pdu)

    def frame(self, transaction: int = 0) -> bytes:
        """Return the bytes to send."""
        return self._frame

    def find(self, received: bytes, transaction: int = 0) -> Reply | None:
        """Return the reply with its address. Its size takes in the arbitration."""
        for head in _HEAD.finditer(received):
            rest = received[head.start() :]
            is_refusal = rest[1] != _FUNCTION
            size = 5 if is_refusal or rest[2] == _NO_EVENTS else 8 + rest[5]
            if len(rest) >= size and has_valid_crc(rest[:size]):
                whole = size + min(head.start(), _LONGEST_ARBITRATION)
                return Reply(rest[: size - 2], whole, rest[2] if is_refusal else None)
        return None

    def decode(self, payload: bytes | None) -> Decoded:
        """Return the values that were reported."""
        packet = read_packet(payload) if payload else None
        return Decoded("events", None, [*packet.events.values()] if packet else [])


def read_packet(payload: bytes) -> Packet | None:
    """Return the packet in a reply to AskForEvents, if it has one."""
    if payload[2] != _PACKET:
        return None
    events, rest = {}, payload[6:]
    while len(rest) >= 4:
        size, space, address = struct.unpack_from(">BBH", rest)
        events[Register(space, address)] = int.from_bytes(rest[4 : 4 + size], "little")
        rest = rest[4 + size :]
    has_rebooted = any(register.space == _REBOOT for register in events)
    return Packet(payload[0], payload[3], events, has_rebooted)
