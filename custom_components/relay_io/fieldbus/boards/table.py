"""Channels at consecutive Modbus addresses, and the reads that fetch them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from ..protocols import Request, modbus
from .driver import Kind, Pace, Poll, Read, Value, Values, Writer

# Builds a read from its first address and its count.
type ReadBuilder = Callable[[int, int], Request]

_USUAL_BANKS = (8, 16, 32)
# A read of this many registers takes 30 ms at 9600 baud.
_PIECE = 4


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

    def poll(self, kind: Kind, first: int, count: int, pace: Pace) -> Poll:
        """Return the poll for channels 1 to `count`."""

        def decode(skip: int, payload: bytes) -> Values:
            return kind.values(self.unpack(payload)[skip : skip + count])

        def piece(start: int, size: int) -> Read:
            return Read(
                self.read(first + start * self.width, size * self.width),
                lambda payload: kind.values(self.unpack(payload), start + 1),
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


def flags(payload: bytes) -> list[bool]:
    """Return the registers in a reply, each as whether it is other than 0."""
    return [bool(register) for register in modbus.registers(payload)]
