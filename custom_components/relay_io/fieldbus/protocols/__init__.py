"""Bytes in, bytes out: what all protocols share. Nothing here does I/O."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from enum import StrEnum, auto
from typing import NamedTuple

# The protocol and the address of a board.
type Station = tuple[str, int]


class Framing(StrEnum):
    """How Modbus is framed on a bus."""

    RTU = "rtu"
    ASCII = "ascii"
    TCP = "tcp"


class HeaderField(StrEnum):
    """A field of the Modbus TCP header that a device may get wrong."""

    TRANSACTION = auto()
    LENGTH = auto()
    UNIT = auto()


class Reply(NamedTuple):
    """A reply that fits its request."""

    payload: bytes
    size: int
    refusal: int | None = None


class Decoded(NamedTuple):
    """What a request asks for, and the values that it or its reply carries."""

    operation: str
    # The first coil or register, where the protocol has such.
    first: int | None = None
    values: Sequence[int] = ()


class Request(ABC):
    """One request, and how to know its reply."""

    station: Station
    # Equal among requests whose replies could pass for each other.
    reply_key: Hashable
    # In bytes, or 0 where no reply comes.
    reply_size: int
    # Its reply may be this much longer, and is waited for while bytes keep coming.
    extra_reply_size = 0
    # Its sender allows for a late reply, so it need not wait one out.
    takes_late_replies = False
    writes = False
    # Another program asks it of a device of its own.
    for_guest = False
    # The reply repeats the request, so an adapter's echo looks just like it.
    mirrored = False
    # The reply names the very request that it answers.
    numbered = False
    # The reply does not say which board sent it.
    anonymous = False
    # Assumed behind a gateway whose line speed we were not told.
    usual_baudrate = 9600
    # The longest that the board itself is known to think, in seconds.
    turnaround = 0.0

    @abstractmethod
    def frame(self, transaction: int = 0) -> bytes:
        """Return the bytes to send."""

    @abstractmethod
    def find(self, received: bytes, transaction: int = 0) -> Reply | None:
        """Return the reply, wherever it stands among other bytes."""

    def find_odd(
        self, received: bytes, transaction: int
    ) -> Iterator[tuple[Reply, frozenset[HeaderField]]]:
        """Yield what would be the reply but for its header, with the wrong fields."""
        return iter(())

    def decode(self, payload: bytes | None) -> Decoded:
        """Return it in the protocol's own terms, with its reply if there is one."""
        return Decoded("write" if self.writes else "read")


def candidates(received: bytes, head: bytes, size: int) -> Iterator[bytes]:
    """Yield each complete run of `size` bytes that begins with `head`."""
    start = received.find(head)
    while 0 <= start <= len(received) - size:
        yield received[start : start + size]
        start = received.find(head, start + 1)


def unpack_bits(packed: int, count: int) -> list[bool]:
    """Return the bits of a number, lowest first."""
    return [bool(packed >> bit & 1) for bit in range(count)]


def pack_bits(bits: Sequence[bool]) -> int:
    """Return the number that has these bits, lowest first."""
    return sum(1 << position for position, bit in enumerate(bits) if bit)
