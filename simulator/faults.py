"""What can go wrong with an exchange, and the bytes that result."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from enum import Enum
from random import Random

from .framing import M610_REQUEST, Framing, Message, is_write, unwrap, wrap


class Fault(Enum):
    """One mishap of one exchange."""

    LOST_REQUEST = "lost_request"
    LOST_REPLY = "lost_reply"
    LATE_REPLY = "late_reply"
    FLIPPED_REQUEST = "flipped_request"
    FLIPPED_REPLY = "flipped_reply"
    CUT_REPLY = "cut_reply"
    SPLIT_REPLY = "split_reply"
    NOISE = "noise"
    HEARTBEAT = "heartbeat"
    FOREIGN_FRAME = "foreign_frame"
    BUSY = "busy"
    EXCEPTION = "exception"
    IGNORED_WRITE = "ignored_write"
    LATE_WRITE = "late_write"


EXCEPTION_CODES = {Fault.BUSY: 0x06, Fault.EXCEPTION: 0x04}
DELAYS = {
    Fault.LATE_REPLY: (0.15, 0.8),
    Fault.LATE_WRITE: (0.02, 1.0),
    Fault.SPLIT_REPLY: (0.001, 0.005),
}
STRAY_BYTES = frozenset({Fault.NOISE, Fault.HEARTBEAT, Fault.FOREIGN_FRAME})
UNREADABLE_REPLY = frozenset({Fault.LOST_REPLY, Fault.FLIPPED_REPLY, Fault.CUT_REPLY})
OF_REPLIES = STRAY_BYTES | UNREADABLE_REPLY | {Fault.LATE_REPLY, Fault.SPLIT_REPLY}

_OF_REQUESTS = frozenset({Fault.LOST_REQUEST, Fault.FLIPPED_REQUEST})
_OF_WRITES = frozenset({Fault.IGNORED_WRITE, Fault.LATE_WRITE})
_HEARTBEATS = (b"heartbeat", b"PING\r\n", b"REG:0001\r\n", b"Q")


@dataclass(slots=True)
class PlannedFault:
    """A fault that waits for its request."""

    fault: Fault
    when: Callable[[bytes], bool] | None
    times: int
    delay: float | None


def possible_faults(frame: bytes, framing: Framing) -> frozenset[Fault]:
    """Return the faults that can befall a request."""
    faults = frozenset(Fault)
    write = is_write(frame, framing)
    if unwrap(frame, framing) is None:
        if write and M610_REQUEST.match(frame):
            return _OF_REQUESTS | _OF_WRITES  # It has no reply to spoil.
        faults = faults.difference(EXCEPTION_CODES)
    return faults if write else faults - _OF_WRITES


def flip_bit(data: bytes, random: Random) -> bytes:
    """Return the bytes with one bit wrong."""
    bit = 1 << random.randrange(len(data) * 8)
    return (int.from_bytes(data) ^ bit).to_bytes(len(data))


def split(data: bytes, random: Random) -> list[bytes]:
    """Return the bytes in two to four pieces."""
    cuts = sorted(random.sample(range(1, len(data)), random.randint(1, 3)))
    return [data[a:b] for a, b in zip([0, *cuts], [*cuts, len(data)], strict=True)]


def stray_bytes(
    fault: Fault, framing: Framing, taken: Collection[int], random: Random
) -> bytes:
    """Return noise, a gateway's heartbeat, or a frame for an address not taken."""
    if fault is Fault.NOISE:
        return random.randbytes(random.randint(1, 8))
    if fault is Fault.HEARTBEAT:
        return random.choice(_HEARTBEATS)
    while (unit := random.randint(1, 253)) in taken:
        pass
    pdu = random.choice(
        (
            b"\x02\x00\x00\x00\x08",
            b"\x05\x00\x00\xff\x00",
            b"\x01\x01" + random.randbytes(1),
            b"\x02\x01" + random.randbytes(1),
            b"\x03\x04" + random.randbytes(4),
        )
    )
    return wrap(Message(unit, pdu, random.randrange(0x10000)), framing)
