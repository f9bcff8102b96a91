"""Modbus RTU, ASCII and TCP. The only module that uses pymodbus."""

from collections.abc import Collection, Iterator, Sequence
from functools import partial
import struct

from pymodbus.framer import FramerAscii, FramerBase, FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU

from . import (
    Decoded,
    Framing,
    HeaderField,
    Reply,
    Request,
    candidates,
    pack_bits,
    unpack_bits,
)

ILLEGAL_FUNCTION = 0x01
BUSY = 0x06
# "No such function" and "no such register".
UNKNOWN_TO_THE_BOARD = (0x01, 0x02)
# "Still working on it", and a gateway's two ways of saying that no board answered.
NO_ANSWER_CODES = frozenset({0x05, 0x0A, 0x0B})

_DECODER = DecodePDU(is_server=False)
_FRAMERS: dict[Framing, FramerBase] = {
    Framing.RTU: FramerRTU(_DECODER),
    Framing.ASCII: FramerAscii(_DECODER),
    Framing.TCP: FramerSocket(_DECODER),
}
_READ_FUNCTIONS = frozenset({0x01, 0x02, 0x03, 0x04, 0x17})
_WRITE_FUNCTIONS = frozenset({0x05, 0x06, 0x0F, 0x10, 0x16, 0x17})
_BIT_FUNCTIONS = frozenset({0x01, 0x02, 0x0F})
COIL_ON = 0xFF00
MBAP_SIZE = 7
OPERATIONS = {
    0x01: "read_coils",
    0x02: "read_discrete",
    0x03: "read_holding",
    0x04: "read_input",
    0x05: "write_coil",
    0x06: "write_register",
    0x0F: "write_coils",
    0x10: "write_registers",
}


class ModbusRequest(Request):
    """A PDU for one address, whose reply has a known beginning and length."""

    def __init__(
        self,
        framing: Framing,
        address: int,
        pdu: bytes,
        reply: tuple[bytes, int] | None = None,
    ) -> None:
        """Take the beginning and size of its reply's PDU, unless they are standard."""
        head, size = reply or _expected_reply(pdu)
        self.function = function = pdu[0]
        self._framing = framing
        self._address = address
        self._pdu = pdu
        self._replies = ((head, size), (bytes([function | 0x80]), 2))
        self._frame = encode(framing, address, pdu)
        self.station = ("modbus", address)
        self.reply_key = ("modbus", address, function)
        self.writes = function in _WRITE_FUNCTIONS
        self.mirrored = head == pdu
        self.numbered = framing is Framing.TCP
        self.reply_size = self._framed_size(size)

    def frame(self, transaction: int = 0) -> bytes:
        """Return the bytes to send."""
        if self.numbered:
            return encode(Framing.TCP, self._address, self._pdu, transaction)
        return self._frame

    def find(self, received: bytes, transaction: int = 0) -> Reply | None:
        """Return the reply or the exception, wherever it stands among other bytes."""
        for head, size in self._replies:
            if self._framing is Framing.RTU:
                pdu = self._find_rtu(received, head, size)
            elif self._framing is Framing.ASCII:
                pdu = self._find_ascii(received, head, size)
            else:
                pdu = self._find_tcp(received, head, size, transaction)
            if pdu is not None:
                return self._reply(pdu)
        return None

    def find_odd(
        self, received: bytes, transaction: int
    ) -> Iterator[tuple[Reply, frozenset[HeaderField]]]:
        """Yield what would be the reply but for its header, with the wrong fields."""
        for head, size in self._replies if self.numbered else ():
            right = (transaction, size + 1, self._address)
            for start in range(len(received) - MBAP_SIZE - size + 1):
                number, protocol, *rest = struct.unpack_from(">HHHB", received, start)
                pdu = received[start + MBAP_SIZE :][:size]
                if not protocol and pdu.startswith(head):
                    fields = zip(HeaderField, (number, *rest), right, strict=True)
                    odd = frozenset(
                        field for field, one, other in fields if one != other
                    )
                    yield self._reply(pdu), odd

    def decode(self, payload: bytes | None) -> Decoded:
        """Return the function, the first address, and the bits or the registers."""
        if self.function not in OPERATIONS:
            return super().decode(payload)
        first, count = struct.unpack_from(">HH", self._pdu, 1)
        # From its byte count on, a write of several is laid out like a read's reply.
        carrier = self._pdu[4:] if self.writes else payload or b""
        if self.function in (0x05, 0x06):
            values = [count]
        elif self.function in _BIT_FUNCTIONS:
            values = [int(bit) for bit in bits(carrier)[:count]]
        else:
            values = registers(carrier)
        return Decoded(OPERATIONS[self.function], first, values)

    def _reply(self, pdu: bytes) -> Reply:
        refusal = pdu[1] if pdu[0] & 0x80 else None
        return Reply(pdu, self._framed_size(len(pdu)), refusal)

    def _framed_size(self, pdu_size: int) -> int:
        if self._framing is Framing.RTU:
            return pdu_size + 3
        if self._framing is Framing.ASCII:
            return 2 * pdu_size + 7
        return pdu_size + MBAP_SIZE

    def _find_rtu(self, received: bytes, head: bytes, size: int) -> bytes | None:
        for frame in candidates(received, bytes([self._address]) + head, size + 3):
            if has_valid_crc(frame):
                return frame[1:-2]
        return None

    def _find_ascii(self, received: bytes, head: bytes, size: int) -> bytes | None:
        start = f":{self._address:02X}{head.hex().upper()}".encode()
        for frame in candidates(received.upper(), start, self._framed_size(size)):
            digits = frame[1:-2]
            if frame.endswith(b"\r\n") and not digits.strip(b"0123456789ABCDEF"):
                body = bytes.fromhex(digits.decode())
                if FramerAscii.compute_LRC(body[:-1]) == body[-1]:
                    return body[1:-1]
        return None

    def _find_tcp(
        self, received: bytes, head: bytes, size: int, transaction: int
    ) -> bytes | None:
        start = struct.pack(">HHHB", transaction, 0, size + 1, self._address) + head
        frame = next(candidates(received, start, size + MBAP_SIZE), None)
        return None if frame is None else frame[MBAP_SIZE:]


class Modbus:
    """Builds the requests for one address."""

    def __init__(
        self, framing: Framing, address: int, never_write: Collection[int] = ()
    ) -> None:
        """Raise ValueError in place of a write to any of those holding registers."""
        self._request = partial(ModbusRequest, framing, address)
        self._never_write = never_write

    def read_coils(self, first: int, count: int) -> Request:
        """Build function 01."""
        return self._request(_pdu(0x01, first, count))

    def read_discrete(self, first: int, count: int) -> Request:
        """Build function 02."""
        return self._request(_pdu(0x02, first, count))

    def read_holding(self, first: int, count: int) -> Request:
        """Build function 03."""
        return self._request(_pdu(0x03, first, count))

    def read_input_registers(self, first: int, count: int) -> Request:
        """Build function 04."""
        return self._request(_pdu(0x04, first, count))

    def write_coil(self, coil: int, on: int) -> Request:
        """Build function 05."""
        return self.write_coil_value(coil, COIL_ON if on else 0)

    def write_coil_value(self, coil: int, value: int) -> Request:
        """Build function 05 with a value that the standard need not know."""
        return self._request(_pdu(0x05, coil, value))

    def write_register(self, register: int, value: int) -> Request:
        """Build function 06."""
        self._check_writable(register, 1)
        return self._request(_pdu(0x06, register, value))

    def write_coils(
        self,
        first: int,
        states: Sequence[bool],
        *,
        misreports_quantity: bool = False,
        reverse_bytes: bool = False,
    ) -> Request:
        """Build function 0F, for a board that may misreport how many it wrote."""
        size = byte_count(0x0F, len(states))
        packed = pack_bits(states).to_bytes(size, "big" if reverse_bytes else "little")
        pdu = _pdu(0x0F, first, len(states)) + bytes([size]) + packed
        return self._request(pdu, any_quantity(pdu) if misreports_quantity else None)

    def write_registers(self, first: int, values: Sequence[int]) -> Request:
        """Build function 10."""
        self._check_writable(first, count := len(values))
        packed = struct.pack(f">B{count}H", byte_count(0x10, count), *values)
        return self._request(_pdu(0x10, first, count) + packed)

    def read_file(self, file: int, record: int, words: int) -> Request:
        """Build function 14 for one record."""
        return self._request(struct.pack(">BBBHHH", 0x14, 7, 6, file, record, words))

    def _check_writable(self, first: int, count: int) -> None:
        for register in range(first, first + count):
            if register in self._never_write:
                raise ValueError(f"Register {register} must never be written")


def encode(framing: Framing, address: int, pdu: bytes, transaction: int = 0) -> bytes:
    """Return a PDU in its frame."""
    return _FRAMERS[framing].encode(pdu, address, transaction)


def has_valid_crc(frame: bytes) -> bool:
    """Whether these bytes are one RTU frame."""
    return FramerRTU.compute_CRC(frame[:-2]) == int.from_bytes(frame[-2:])


def byte_count(function: int, count: int) -> int:
    """Return how many bytes hold this many of a function's bits or registers."""
    return (count + 7) // 8 if function in _BIT_FUNCTIONS else 2 * count


def any_quantity(pdu: bytes) -> tuple[bytes, int]:
    """Return the reply to a write of several, whatever number it says were written."""
    return pdu[:3], 5


def _pdu(function: int, address: int, count_or_value: int) -> bytes:
    return struct.pack(">BHH", function, address, count_or_value)


def _expected_reply(pdu: bytes) -> tuple[bytes, int]:
    """Return what the PDU of a request's reply begins with, and its size."""
    function = pdu[0]
    if function in _READ_FUNCTIONS:
        size = byte_count(function, int.from_bytes(pdu[3:5]))
        return bytes([function, size]), 2 + size
    if function in (0x0F, 0x10):
        return pdu[:5], 5
    if function == 0x14:
        return pdu[:1], 4 + 2 * int.from_bytes(pdu[-2:])
    return pdu, len(pdu)


def bits(payload: bytes) -> list[bool]:
    """Return the bits in a reply to function 01 or 02, padding included."""
    packed = data(payload)
    return unpack_bits(int.from_bytes(packed, "little"), 8 * len(packed))


def registers(payload: bytes) -> list[int]:
    """Return the registers in a reply to function 03 or 04."""
    return [word for (word,) in struct.iter_unpack(">H", data(payload))]


def data(payload: bytes) -> bytes:
    """Return the data bytes in a reply to a read of bits or registers."""
    return payload[2:]


def file_data(payload: bytes) -> bytes:
    """Return the record in a reply to function 14."""
    return payload[4:]
