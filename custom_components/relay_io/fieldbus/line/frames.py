"""The bytes of the latest exchanges, and the excerpts that are kept around faults."""

from collections import deque
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import islice
from typing import Any

from ..protocols import Request
from ..protocols.modbus import ModbusRequest
from .health import in_ms
from .receiver import EXTRA_READS_WINDOW

_KEPT = 50
# The longest reply, in Modbus ASCII, with some noise.
_MOST_BYTES = 600
# An excerpt has so many exchanges up to each fault, and so many after it.
_BEFORE, _AFTER = 4, 3
# Of a long run of faults it keeps how it began, and how it ended.
_FIRST, _LAST = 8, 12
_READ_FILE = 0x14


@dataclass(eq=False, slots=True)
class Frame:
    """A request, and all that came until the next: noise and late replies too."""

    time: float
    request: Request
    sent: bytes
    # When the last private request was sent that had no reply in time.
    private_lost_at: float | None
    received: bytes = b""
    received_at: float | None = None
    error: str | None = None

    @property
    def is_private(self) -> bool:
        """Whether it may bring a serial number. A board's files do, and a guest may."""
        request = self.request
        is_file = isinstance(request, ModbusRequest) and request.function == _READ_FILE
        return is_file or request.for_guest

    def describe(self, clock_offset: float) -> dict[str, Any]:
        """Return it in hex, with stars for the bytes that are not to be passed on."""
        may_hold_late_reply = (
            self.private_lost_at is not None
            and self.time - self.private_lost_at < EXTRA_READS_WINDOW
            and len(self.received) != self.request.reply_size
        )
        is_hidden = self.is_private or may_hold_late_reply
        return {
            "time": as_date(self.time + clock_offset),
            "sent": self.sent.hex(" ").upper(),
            "received": " ".join(
                "**" if is_hidden else f"{byte:02X}" for byte in self.received
            ),
            "last_byte_ms": self.received_at and in_ms(self.received_at - self.time),
            "error": self.error,
        }


class Excerpt:
    """The frames around one fault, or around a run of them."""

    def __init__(self) -> None:
        self.frames: list[Frame] = []

    def add(self, frame: Frame) -> None:
        """Keep a frame, unless it has it already."""
        if frame not in self.frames:
            self.frames.append(frame)
            del self.frames[_FIRST:-_LAST]


class FrameLog:
    """The latest frames of a line."""

    def __init__(self) -> None:
        self.latest = deque[Frame](maxlen=_KEPT)
        # How many more frames each is to get.
        self._wanted: dict[Excerpt, int] = {}
        self._private_lost_at: float | None = None

    def note_sent(self, request: Request, data: bytes, now: float) -> None:
        """Begin a frame."""
        self.latest.append(frame := Frame(now, request, data, self._private_lost_at))
        if self._wanted:
            for excerpt in self._wanted:
                excerpt.add(frame)
            self._wanted = {each: n - 1 for each, n in self._wanted.items() if n > 1}

    def note_received(self, data: bytes, now: float) -> None:
        """Add to the latest frame."""
        if self.latest:
            frame = self.latest[-1]
            frame.received = (frame.received + data)[:_MOST_BYTES]
            frame.received_at = now

    def note_no_reply(self) -> None:
        """Take in that the latest request's reply may come in a later frame."""
        if self.latest[-1].is_private:
            self._private_lost_at = self.latest[-1].time

    def copy_to(self, excerpt: Excerpt) -> None:
        """Give an excerpt the last few frames, and the next few as they come."""
        for frame in islice(self.latest, max(len(self.latest) - _BEFORE, 0), None):
            excerpt.add(frame)
        self._wanted[excerpt] = _AFTER


def as_date(timestamp: float) -> str:
    """Return a time of the wall clock as the diagnostics show it."""
    return datetime.fromtimestamp(timestamp, UTC).isoformat(timespec="milliseconds")
