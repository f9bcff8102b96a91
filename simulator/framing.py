"""How requests and replies look on the wire, in all three protocols."""

from collections.abc import Collection
import re
from typing import Literal, NamedTuple

type Framing = Literal["rtu", "ascii", "tcp"]

FRAMINGS = ("rtu", "ascii", "tcp")
WRITE_FUNCTIONS = frozenset({0x05, 0x06, 0x0F, 0x10, 0x15, 0x16, 0x17})
# Wiren Board's function, two of its subfunctions, and the address that asks all.
EVENTS, ASK_EVENTS, CONFIGURE_EVENTS, EVERY_MODULE = 0x46, 0x10, 0x18, 0xFD

M610_REQUEST = re.compile(rb"\xAA.\x0A(.)(.)(.)\x55", re.DOTALL)
_VDO_REQUEST = re.compile(rb"([#&]\d{4}[@-O]{0,2})([`-o]{2})\r")
_ASCII_FRAME = re.compile(rb":((?:[0-9A-F]{2}){3,255})\r\n")
_CARELESS_FIELDS = {
    "transaction": (0, b"\0\0"),
    "length": (4, b"\0\6"),
    "unit": (6, b"\xff"),
}


class Message(NamedTuple):
    """A Modbus frame without its framing."""

    unit: int
    pdu: bytes
    transaction: int = 0


def _crc_of_byte(value: int) -> int:
    for _ in range(8):
        value = (value >> 1) ^ 0xA001 if value & 1 else value >> 1
    return value


_CRC_TABLE = tuple(map(_crc_of_byte, range(256)))


def crc(data: bytes) -> int:
    """Return the Modbus CRC, which is 0 over a whole valid frame."""
    value = 0xFFFF
    for byte in data:
        value = (value >> 8) ^ _CRC_TABLE[(value ^ byte) & 0xFF]
    return value


def wrap(message: Message, framing: Framing = "rtu") -> bytes:
    """Frame a Modbus message."""
    body = bytes((message.unit,)) + message.pdu
    if framing == "rtu":
        return body + crc(body).to_bytes(2, "little")
    if framing == "tcp":
        return message.transaction.to_bytes(2) + len(body).to_bytes(4) + body
    return f":{body.hex().upper()}{-sum(body) & 0xFF:02X}\r\n".encode()


def unwrap(frame: bytes, framing: Framing = "rtu") -> Message | None:
    """Return the message, if the bytes are exactly one valid Modbus frame."""
    if framing == "rtu":
        if len(frame) >= 4 and not crc(frame):
            return Message(frame[0], frame[1:-2])
    elif framing == "tcp":
        if 8 <= len(frame) <= 260 and int.from_bytes(frame[2:6]) == len(frame) - 6:
            return Message(frame[6], frame[7:], int.from_bytes(frame[:2]))
    elif match := _ASCII_FRAME.fullmatch(frame):
        body = bytes.fromhex(match[1].decode())
        if not sum(body) & 0xFF:
            return Message(body[0], body[1:-1])
    return None


def spoil_header(frame: bytes, fields: Collection[str]) -> bytes:
    """Return a Modbus TCP frame as a careless device fills in these header fields."""
    for field in fields:
        start, value = _CARELESS_FIELDS[field]
        frame = frame[:start] + value + frame[start + len(value) :]
    return frame


def vdo_checksum(text: bytes) -> bytes:
    """Return the byte sum as two characters."""
    total = sum(text)
    return bytes((0x60 + (total >> 4 & 15), 0x60 + (total & 15)))


def vdo_request(frame: bytes) -> bytes | None:
    """Return the text of a valid VDO request anywhere in the bytes."""
    match = _VDO_REQUEST.search(frame)
    return match[1] if match and vdo_checksum(match[1]) == match[2] else None


def is_write(frame: bytes, framing: Framing = "rtu") -> bool:
    """Tell whether a board of any protocol would take these bytes for a write."""
    if (message := unwrap(frame, framing)) and message.pdu[0] in WRITE_FUNCTIONS:
        return True
    if framing == "tcp":
        return False
    if (match := M610_REQUEST.search(frame)) and match[2][0] in {1, 2, 3, 5, 6}:
        return True
    return (vdo_request(frame) or b"").startswith(b"&")


def asks_for_events(frame: bytes, framing: Framing) -> bool:
    """Tell whether the bytes have the shape of a request for all modules' events."""
    head = bytes((EVERY_MODULE, EVENTS, ASK_EVENTS))
    return framing == "rtu" and len(frame) == 9 and frame.startswith(head)


def _rtu_length(data: bytes) -> int:
    function = data[1]
    if 1 <= function <= 6:
        return 8
    if function in {0x0F, 0x10} and len(data) > 6:
        return 9 + data[6]
    if function == 0x16:
        return 10
    if function == 0x17 and len(data) > 10:
        return 13 + data[10]
    if function in {0x14, 0x15}:
        return 5 + data[2]
    if (function, data[2]) == (EVENTS, ASK_EVENTS):
        return 9
    if (function, data[2]) == (EVENTS, CONFIGURE_EVENTS):
        return 6 + data[3]
    return len(data)


def request_length(data: bytes, framing: Framing) -> int:
    """Return the length of the whole request that the bytes begin with, or 0.

    A pty or a socket keeps no gaps, so requests are told apart by their shape.
    """
    if len(data) < 4:
        return 0
    if framing == "tcp":
        length = 6 + int.from_bytes(data[2:6])
        return length if 8 <= length <= len(data) else 0
    if framing == "rtu":
        length = _rtu_length(data)
        if length <= len(data) and not crc(data[:length]):
            return length
    for pattern in (M610_REQUEST, _VDO_REQUEST, _ASCII_FRAME):
        if match := pattern.match(data):
            return match.end()
    return 0
