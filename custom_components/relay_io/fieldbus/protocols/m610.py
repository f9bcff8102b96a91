"""The Ruibohua M610's protocol: fixed lengths, no checksum and no escaping."""

from enum import IntEnum
import re
from typing import NamedTuple

from . import Decoded, Reply, Request, candidates, unpack_bits

_START, _BOARD_TYPE, _END = 0xAA, 0x0A, 0x55
# Any number will do as ours. With 0, no Modbus board can read a function code here.
_OUR_STATION = 0x00
_STATUS_SIZE = 10


class Opcode(IntEnum):
    """What a request asks for."""

    STATUS = 0
    WRITE_OUT0 = 1
    WRITE_OUT1 = 2
    POWER_RELAY = 3
    BLINK = 5
    LAMP = 6


class Status(NamedTuple):
    """All that the board reports."""

    relays: list[bool]
    inputs: list[bool]
    lamp: bool


class M610Request(Request):
    """A command for one station. Only a status request is answered."""

    usual_baudrate = 1200

    def __init__(self, address: int, command: Opcode, data: int = 0) -> None:
        self._frame = bytes(
            [_START, _OUR_STATION, _BOARD_TYPE, address, command, data, _END]
        )
        self._head = bytes([_START, _BOARD_TYPE, address])
        self.station = self.reply_key = ("m610", address)
        self.writes = command is not Opcode.STATUS
        self.reply_size = 0 if self.writes else _STATUS_SIZE

    def frame(self, transaction: int = 0) -> bytes:
        """Return the bytes to send."""
        return self._frame

    def find(self, received: bytes, transaction: int = 0) -> Reply | None:
        """Return the status, known only by its length and its four fixed bytes."""
        for frame in candidates(received, self._head, _STATUS_SIZE):
            if frame[-1] == _END:
                return Reply(frame[3:-1], _STATUS_SIZE)
        return None

    def decode(self, payload: bytes | None) -> Decoded:
        """Return the command and its data, or the bytes of the status."""
        values = self._frame[4:6] if self.writes else payload or b""
        return super().decode(payload)._replace(values=list(values))


def could_write(frame: bytes, address: int) -> bool:
    """Whether a frame holds a write for a station, or ends with the start of one."""
    station = re.escape(bytes([_BOARD_TYPE, address]))
    pattern = rb"\xAA.%b([^\0].\x55|.{0,2}\Z)" % station
    return re.search(pattern, frame, re.DOTALL) is not None


def status(payload: bytes) -> Status:
    """Decode a status reply."""
    flags, out1, out0, in2, in1, in0 = payload
    # In the flags, 0 means on.
    return Status(
        relays=[*unpack_bits(out1 << 8 | out0, 16), not flags & 0x08],
        inputs=unpack_bits(in2 << 16 | in1 << 8 | in0, 18),
        lamp=not flags & 0x01,
    )
