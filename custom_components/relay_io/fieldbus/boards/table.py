"""Channels at consecutive Modbus addresses, and the reads that fetch them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
import math
import struct

from ..protocols import Request, modbus
from .driver import Kind, Pace, Poll, Read, Value, Values, Writer
from .register_map import Layout

# Builds a read from its first address and its count.
type ReadBuilder = Callable[[int, int], Request]

_USUAL_BANKS = (8, 16, 32)
# A read of this many registers takes 30 ms at 9600 baud.
_PIECE = 4
# All that a float of 32 bits holds.
_FLOAT_DIGITS = 7

NUMBER_TYPES = {
    "uint16": struct.Struct(">H"),
    "int16": struct.Struct(">h"),
    "uint32": struct.Struct(">I"),
    "int32": struct.Struct(">i"),
    "float32": struct.Struct(">f"),
}


@dataclass(frozen=True)
class Table:
    """A board's coils, inputs or registers, and what they mean."""

    read: ReadBuilder
    unpack: Callable[[bytes], Sequence[Value]]
    # Builds the write of a value to an address, for points that can be set.
    write: Callable[[int, int], Request] | None = None
    # Some boards answer only a read of a whole bank from 0, so those are tried next.
    whole_banks: bool = False
    # How many addresses each channel takes.
    width: int = 1

    def poll(
        self, kind: Kind, first: int, count: int, pace: Pace, from_channel: int
    ) -> Poll:
        """Return the poll for `count` channels."""

        def decode(skip: int, payload: bytes) -> Values:
            return kind.values(self.unpack(payload)[skip : skip + count], from_channel)

        def piece(start: int, size: int) -> Read:
            return Read(
                self.read(first + start * self.width, size * self.width),
                lambda payload: kind.values(self.unpack(payload), start + from_channel),
            )

        reads = [Read(self.read(first, count * self.width), partial(decode, 0))]
        if self.whole_banks:
            reads += [
                Read(self.read(0, size), partial(decode, first))
                for size in _USUAL_BANKS
                if size >= first + count and size != count
            ]
        step = _PIECE // self.width
        if kind not in (Kind.ANALOG_INPUT, Kind.ANALOG_OUTPUT) or count <= step:
            return Poll(reads, pace)
        starts = range(0, count, step)
        return Poll(reads, pace, [piece(n, min(step, count - n)) for n in starts])

    def writer(self, address: int) -> Writer | None:
        """Return what sets the point at an address, if it can be set."""
        if (write := self.write) is None:
            return None
        return lambda value, _: [write(address, value)]


def read_of(requests: modbus.Modbus, layout: Layout) -> ReadBuilder:
    """Return what builds the reads of a layout's table."""
    if layout in (Layout.COIL, Layout.DISCRETE):
        return requests.read_coils if layout is Layout.COIL else requests.read_discrete
    is_holding = layout in (Layout.REGISTER, Layout.BITS)
    return requests.read_holding if is_holding else requests.read_input_registers


def numbers(read: ReadBuilder, number_type: str, *, low_word_first: bool) -> Table:
    """Return a table of numbers that take one register each, or two."""
    layout = NUMBER_TYPES[number_type]

    def unpack(payload: bytes) -> list[Value]:
        data, values = modbus.data(payload), list[Value]()
        for start in range(0, len(data), layout.size):
            raw = data[start : start + layout.size]
            (value,) = layout.unpack(raw[2:] + raw[:2] if low_word_first else raw)
            if isinstance(value, float):
                is_finite = math.isfinite(value)
                value = float(f"{value:.{_FLOAT_DIGITS}g}") if is_finite else None
            values.append(value)
        return values

    return Table(read, unpack, width=layout.size // 2)
