"""Picks each reply out of what a line delivers: noise, echoes and late replies."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

from . import Reply, Request

# How long after its timeout a reply is still looked for, in seconds.
LATE_WINDOW = 1.0
# A late reply that is taken for a newer one leaves that one's own reply at large, so
# the doubt outlasts the window by as much again.
_LINGERING_DOUBT = LATE_WINDOW
# No frame of ours is this long. Only the end of a longer burst is searched.
LONGEST_BURST = 512
# Reads in a row that must disagree before we change our mind about the echo.
_ECHO_CONFIDENCE = 3


@dataclass(slots=True)
class _Asked:
    request: Request
    frame: bytes
    transaction: int
    sent: float
    echoed: bool = False
    # From its timeout on: when we stop looking for its reply.
    until: float = 0.0
    # The same, of the requests of its kind that timed out before it.
    earlier: tuple[float, ...] = ()
    heard: bool = False
    overtaken: bool = False

    def in_doubt(self, now: float) -> tuple[float, ...]:
        """Return which of these timeouts still cast doubt on a reply."""
        untils = (*self.earlier, self.until)
        return tuple(until for until in untils if now < until + _LINGERING_DOUBT)


class Receiver:
    """Matches bytes to the request in flight. Pure: the time is passed in."""

    def __init__(self, on_late_reply: Callable[[Request, Reply, float], None]) -> None:
        self._on_late_reply = on_late_reply
        self._asked: _Asked | None = None
        self._buffer = b""
        self._overdue: dict[Hashable, _Asked] = {}
        self._overdue_buffer = b""
        self._echo_evidence = 0
        self._unexplained = 0
        self._maybe_spliced = False
        self.stray_bytes = 0
        self.late_replies = 0

    @property
    def echoes(self) -> bool:
        """Whether the adapter returns each request before its reply."""
        return self._echo_evidence > 0

    @property
    def buffered(self) -> int:
        """How many bytes are held."""
        return len(self._buffer) + len(self._overdue_buffer)

    @property
    def has_overdue(self) -> bool:
        """Whether a reply that timed out may still come."""
        return bool(self._overdue)

    def ready_at(self, request: Request) -> float:
        """Return from when no late reply can pass for this request's."""
        overdue = self._overdue.get(request.kinship)
        if overdue is None or overdue.heard or overdue.overtaken or request.numbered:
            return 0.0
        return overdue.until

    def all_clear_at(self) -> float:
        """Return from when no late reply is expected at all."""
        times = (self.ready_at(asked.request) for asked in self._overdue.values())
        return max(times, default=0.0)

    def forget_overdue(self) -> None:
        """Stop looking for late replies."""
        self._overdue.clear()

    def doubts(self, request: Request, now: float) -> int:
        """Return how many replies in a row to this request could be the wrong bytes."""
        if request.numbered:
            return int(self._maybe_spliced)
        if (overdue := self._overdue.get(request.kinship)) is None:
            return 0
        return len(overdue.in_doubt(now))

    def expect(self, request: Request, transaction: int, now: float) -> bytes:
        """Begin an exchange, and return the frame to send."""
        if self._overdue:
            self._overdue = {
                kinship: asked
                for kinship, asked in self._overdue.items()
                if now < asked.until + _LINGERING_DOUBT
            }
        self._count_stray_bytes()
        self._asked = _Asked(request, request.frame(transaction), transaction, now)
        self._buffer = b""
        return self._asked.frame

    def feed(self, data: bytes, now: float) -> Reply | None:
        """Take in bytes, and return the reply once it is whole."""
        self._unexplained += len(data)
        data = data[-LONGEST_BURST:]
        if self._overdue:
            self._look_for_late_replies(data, now)
        if (asked := self._asked) is None:
            return None
        self._buffer += data
        if not self._skip_echo(asked):
            return None
        request = asked.request
        if request.reply_size and (
            reply := request.find(self._buffer, asked.transaction)
        ):
            # Modbus TCP has no checksum, so a cut frame can be completed by any other.
            in_pieces = len(self._buffer) > len(data)
            self._maybe_spliced = in_pieces and (
                self.has_overdue or self._unexplained > reply.size
            )
            self._accept(asked, reply)
            return reply
        self._buffer = self._buffer[-max(request.reply_size, len(asked.frame)) :]
        return None

    def give_up(self, now: float) -> bool:
        """End an exchange that has no reply. Return whether other bytes came."""
        asked, self._asked = self._asked, None
        if asked is None or not asked.request.reply_size:
            return False
        asked.until = now + LATE_WINDOW
        if before := self._overdue.get(asked.request.kinship):
            asked.earlier = before.in_doubt(now)
        self._overdue[asked.request.kinship] = asked
        self._overdue_buffer = self._buffer
        self._buffer = b""
        return self._unexplained > 0

    def _skip_echo(self, asked: _Asked) -> bool:
        """Drop our own frame from the buffer. Return False while it is arriving."""
        if asked.echoed or (asked.request.mirrored and not self.echoes):
            return True
        if asked.frame in self._buffer:
            asked.echoed = True
            self._unexplained -= len(asked.frame)
            self._buffer = self._buffer.partition(asked.frame)[2]
            return True
        return not (self.echoes and asked.frame.startswith(self._buffer))

    def _accept(self, asked: _Asked, reply: Reply) -> None:
        self._asked = None
        self._buffer = self._overdue_buffer = b""
        self._unexplained -= reply.size
        self._count_stray_bytes()
        if not asked.request.writes:
            self._echo_evidence = (
                _ECHO_CONFIDENCE if asked.echoed else max(self._echo_evidence - 1, 0)
            )
        # A board answers in order, so its earlier replies are lost for good.
        # Where being wrong would put one board's state on another, we wait anyway.
        for overdue in self._overdue.values():
            if overdue.request.station == asked.request.station:
                overdue.overtaken = not overdue.request.anonymous

    def _look_for_late_replies(self, data: bytes, now: float) -> None:
        self._overdue_buffer += data
        current = self._asked.request if self._asked else None
        longest = 1
        for kinship, asked in self._overdue.items():
            request = asked.request
            if asked.heard or now >= asked.until:
                continue
            if current and current.kinship == kinship and not request.numbered:
                continue
            longest = max(longest, request.reply_size)
            if reply := request.find(self._overdue_buffer, asked.transaction):
                asked.heard = True
                self.late_replies += 1
                self._unexplained -= reply.size
                self._on_late_reply(request, reply, now - asked.sent)
        self._overdue_buffer = self._overdue_buffer[-longest:]

    def _count_stray_bytes(self) -> None:
        self.stray_bytes += max(self._unexplained, 0)
        self._unexplained = 0
