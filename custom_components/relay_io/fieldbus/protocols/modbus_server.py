"""The server's side of Modbus: takes a client's bytes apart, and checks its requests.

A socket keeps no gaps, so an RTU frame is known by the length that its function gives
it. For a function that we do not know, the frame ends at the first valid checksum.
"""

from collections.abc import Iterator
import struct
from typing import NamedTuple

from . import Framing, Request
from .modbus import (
    ILLEGAL_FUNCTION,
    MBAP_SIZE,
    ModbusRequest,
    any_quantity,
    byte_count,
    encode,
    has_valid_crc,
)

ILLEGAL_VALUE = 0x03
PATH_UNAVAILABLE = 0x0A
TARGET_SILENT = 0x0B

LONGEST_PDU = 253
_CRC_SIZE = 2
_LONGEST_UNKNOWN_FRAME = 32
# A request's size without its data. If it has data, the byte before them counts them.
_FIXED_SIZES = {0x01: 5, 0x02: 5, 0x03: 5, 0x04: 5, 0x05: 5, 0x06: 5, 0x16: 7}
_COUNTED_SIZES = {0x0F: 6, 0x10: 6, 0x14: 2, 0x15: 2, 0x17: 10}
_PASSED_ON = _FIXED_SIZES.keys() | {0x0F, 0x10, 0x17}
# The standard's limits on the bits or registers of one request.
_MOST_READ = {0x01: 2000, 0x02: 2000, 0x03: 125, 0x04: 125, 0x17: 125}
_MOST_WRITTEN = {0x0F: 1968, 0x10: 123, 0x17: 121}


class NotModbus(ValueError):
    """A client's bytes are no frame."""


class Message(NamedTuple):
    """A client's request without its framing."""

    address: int
    pdu: bytes
    transaction: int = 0


class RequestParser:
    """Cuts one client's bytes into messages, however they arrive."""

    def __init__(self, framing: Framing) -> None:
        self.framing = framing
        self._buffer = bytearray()

    @property
    def buffered(self) -> int:
        """How many bytes wait for the rest of their frame."""
        return len(self._buffer)

    def clear(self) -> None:
        """Drop the start of a frame."""
        self._buffer.clear()

    def feed(self, data: bytes) -> Iterator[Message]:
        """Yield each message that is now whole. Raise NotModbus, and drop the rest."""
        self._buffer += data
        take = self._take_tcp if self.framing is Framing.TCP else self._take_rtu
        try:
            while message := take():
                yield message
        except NotModbus:
            self.clear()
            raise

    def frame(self, message: Message, reply: bytes) -> bytes:
        """Return the bytes that answer a message with this PDU."""
        return encode(self.framing, message.address, reply, message.transaction)

    def _take(self, size: int) -> bytes | None:
        if len(self._buffer) < size:
            return None
        frame = bytes(self._buffer[:size])
        del self._buffer[:size]
        return frame

    def _take_tcp(self) -> Message | None:
        if len(self._buffer) < MBAP_SIZE:
            return None
        transaction, protocol, length = struct.unpack_from(">HHH", self._buffer)
        if protocol or not 1 <= length - 1 <= LONGEST_PDU:
            raise NotModbus
        if (frame := self._take(MBAP_SIZE + length - 1)) is None:
            return None
        return Message(frame[MBAP_SIZE - 1], frame[MBAP_SIZE:], transaction)

    def _take_rtu(self) -> Message | None:
        size = self._rtu_size()
        if size is None or (frame := self._take(size)) is None:
            return None
        if not has_valid_crc(frame):
            raise NotModbus
        return Message(frame[0], frame[1:-_CRC_SIZE])

    def _rtu_size(self) -> int | None:
        head = bytes(self._buffer[:_LONGEST_UNKNOWN_FRAME])
        if len(head) < 2:
            return None
        if head[1] in _FIXED_SIZES or head[1] in _COUNTED_SIZES:
            size = _pdu_size(head[1:])
            if size is not None and size > LONGEST_PDU:
                raise NotModbus
            return size and 1 + size + _CRC_SIZE
        for size in range(2 + _CRC_SIZE, len(head) + 1):
            if has_valid_crc(head[:size]):
                return size
        if len(head) == _LONGEST_UNKNOWN_FRAME:
            raise NotModbus
        return None


def exception(pdu: bytes, code: int) -> bytes:
    """Return the exception response to a request."""
    return bytes([pdu[0] | 0x80, code])


def fault_of(pdu: bytes) -> int | None:
    """Return the exception code for a request that cannot be passed on."""
    function = pdu[0]
    if function not in _PASSED_ON:
        return ILLEGAL_FUNCTION
    if len(pdu) != _pdu_size(pdu):
        return ILLEGAL_VALUE
    if (most := _MOST_READ.get(function)) and not 1 <= int.from_bytes(pdu[3:5]) <= most:
        return ILLEGAL_VALUE
    if most := _MOST_WRITTEN.get(function):
        count, size = struct.unpack_from(">HB", pdu, _COUNTED_SIZES[function] - 3)
        if not 1 <= count <= most or size != byte_count(function, count):
            return ILLEGAL_VALUE
    return None


def passed_on(framing: Framing, message: Message) -> Request:
    """Return a message that has no fault as a request for the line."""
    address, pdu, _ = message
    is_coils = pdu[0] == 0x0F
    # Some boards misreport how many coils they wrote. That is for the client.
    request = ModbusRequest(
        framing, address, pdu, any_quantity(pdu) if is_coils else None
    )
    request.for_guest = True
    return request


def read_of(write: Message) -> Message:
    """Return a read of the coil or the register that a single write is for."""
    function = 0x01 if write.pdu[0] == 0x05 else 0x03
    return Message(write.address, bytes([function]) + write.pdu[1:3] + b"\0\1")


def _pdu_size(start: bytes) -> int | None:
    """Return the size of a known function's request, once its start tells."""
    if size := _FIXED_SIZES.get(start[0]):
        return size
    size = _COUNTED_SIZES[start[0]]
    return size + start[size - 1] if len(start) >= size else None
