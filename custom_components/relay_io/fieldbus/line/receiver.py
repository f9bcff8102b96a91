"""Picks each reply out of what a line delivers: noise, echoes and late replies.

Bytes are gathered until the request in flight finds its own reply in them. Whatever
else came is counted as stray. An adapter may first return our own frame. That is seen
on reads, which look nothing like their replies, and is then expected of writes too,
whose acknowledgement is a copy of the request.

RTU and ASCII replies carry no number, so one that comes after its timeout could pass
for the reply to a later request with the same reply key: the same board and function.
A timed-out request is therefore kept as overdue for LATE_WINDOW. Requests with its key
wait for that time, unless its reply is heard, or its board answers something newer.
For as long again, a changed value needs one more agreeing read for each such timeout.

A read that has timed out once is the exception: it is sent again at once, since its own
late reply would only be a little old. As long as no other request with its key is sent,
the caller may tell which values such a reply could hold, and trust all others at once.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

from ..protocols import Reply, Request
from .quirks.header import Header

# How long after its timeout a reply is still looked for, in seconds.
LATE_WINDOW = 1.0
# A late reply that is taken for a newer one leaves that one's own reply at large, so
# extra reads are needed for as long again.
EXTRA_READS_WINDOW = 2 * LATE_WINDOW
_BEYOND_LATE_WINDOW = EXTRA_READS_WINDOW - LATE_WINDOW
# No frame of ours is this long. Only the end of a longer burst is searched.
LONGEST_BURST = 512
# Reads in a row that must disagree before we change our mind about the echo.
_ECHO_CONFIDENCE = 3


@dataclass(slots=True)
class _Sent:
    request: Request
    frame: bytes
    transaction: int
    at: float
    echoed: bool = False
    # From its timeout on: when we stop looking for its reply.
    until: float = 0.0
    # The same, of the requests of its kind that timed out before it.
    earlier: tuple[float, ...] = ()
    heard: bool = False
    overtaken: bool = False
    # It is the first of its kind to time out since its board last answered.
    is_first: bool = True
    # Nothing but this very read has been sent with its key since they began to.
    is_only_repeated: bool = True

    def unresolved(self, now: float) -> tuple[float, ...]:
        """Return which of these timeouts could still be the source of a reply."""
        untils = (*self.earlier, self.until)
        return tuple(until for until in untils if now < until + _BEYOND_LATE_WINDOW)


class Receiver:
    """Matches bytes to the request in flight. Pure: the time is passed in."""

    def __init__(self, on_late_reply: Callable[[Request, Reply, float], None]) -> None:
        self.header = Header()
        self._on_late_reply = on_late_reply
        self._in_flight: _Sent | None = None
        self.last_sent_at = 0.0
        self._buffer = b""
        self._overdue: dict[Hashable, _Sent] = {}
        self._overdue_buffer = b""
        self._echo_evidence = 0
        # Whether a read has shown if the adapter echoes.
        self.knows_of_echo = False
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

    def may_be_spliced(self, request: Request) -> bool:
        """Whether its reply, which has no checksum, may end with other bytes."""
        return request.numbered and self._maybe_spliced

    def ready_at(self, request: Request) -> float:
        """Return from when no late reply can pass for this request's."""
        overdue = self._overdue.get(request.reply_key)
        if overdue is None or overdue.heard or overdue.overtaken:
            return 0.0
        if request.takes_late_replies:
            return 0.0
        is_repeat = overdue.is_first and self.is_only_repeated(request)
        return 0.0 if is_repeat or self.header.is_numbered(request) else overdue.until

    def is_only_repeated(self, request: Request) -> bool:
        """Whether any late reply with this request's key would be to this very read."""
        overdue = self._overdue.get(request.reply_key)
        return (
            overdue is not None
            and overdue.is_only_repeated
            and overdue.request is request
            and not (request.writes or request.anonymous or request.numbered)
        )

    def all_clear_at(self) -> float:
        """Return from when no late reply is expected at all."""
        times = (
            overdue.until
            for overdue in self._overdue.values()
            # One that a newer reply has overtaken may still be on its way.
            if (overdue.earlier or not overdue.heard)
            and not self.header.is_numbered(overdue.request)
        )
        return max(times, default=0.0)

    def forget_overdue(self) -> None:
        """Stop looking for late replies."""
        self._overdue.clear()

    def extra_reads_needed(self, request: Request, now: float) -> int:
        """Return how many replies in a row to this request could be the wrong bytes."""
        spliced = int(self.may_be_spliced(request))
        overdue = self._overdue.get(request.reply_key)
        if overdue is None or self.header.is_numbered(request):
            return spliced
        return spliced + len(overdue.unresolved(now))

    def expect(self, request: Request, transaction: int, now: float) -> bytes:
        """Begin an exchange, and return the frame to send."""
        if self._overdue:
            self._overdue = {
                reply_key: sent
                for reply_key, sent in self._overdue.items()
                if now < sent.until + _BEYOND_LATE_WINDOW
            }
            if overdue := self._overdue.get(request.reply_key):
                overdue.is_only_repeated &= overdue.request is request
        self._count_stray_bytes()
        self._in_flight = _Sent(request, request.frame(transaction), transaction, now)
        self.last_sent_at = now
        self._buffer = b""
        return self._in_flight.frame

    def feed(self, data: bytes, now: float) -> Reply | None:
        """Take in bytes, and return the reply once it is whole."""
        self._unexplained += len(data)
        data = data[-LONGEST_BURST:]
        if self._overdue:
            self._look_for_late_replies(data, now)
        if (sent := self._in_flight) is None:
            return None
        self._buffer += data
        if not self._skip_echo(sent):
            return None
        request = sent.request
        if request.reply_size and (
            reply := self.header.find(request, self._buffer, sent.transaction)
        ):
            # Modbus TCP has no checksum, so a cut frame can be completed by any other.
            in_pieces = len(self._buffer) > len(data)
            self._maybe_spliced = in_pieces and (
                self.has_overdue or self._unexplained > reply.size
            )
            self._accept(sent, reply)
            return reply
        longest = request.reply_size + request.extra_reply_size
        self._buffer = self._buffer[-max(longest, len(sent.frame)) :]
        return None

    def give_up(self, now: float) -> bool:
        """End an exchange that has no reply. Return whether other bytes came."""
        sent, self._in_flight = self._in_flight, None
        if sent is None or not sent.request.reply_size:
            return False
        request = sent.request
        if sent.echoed and not (request.writes or self.knows_of_echo):
            self._echo_evidence, self.knows_of_echo = _ECHO_CONFIDENCE, True
        sent.until = now + LATE_WINDOW
        self.header.timed_out(request, self._buffer, sent.transaction)
        if before := self._overdue.get(request.reply_key):
            sent.earlier = before.unresolved(now)
            sent.is_first = before.overtaken
            sent.is_only_repeated = before.is_only_repeated
        self._overdue[request.reply_key] = sent
        self._overdue_buffer = self._buffer
        self._buffer = b""
        return self._unexplained > 0

    def _skip_echo(self, sent: _Sent) -> bool:
        """Drop our own frame from the buffer. Return False while it is arriving."""
        if sent.echoed or (sent.request.mirrored and not self.echoes):
            return True
        if sent.frame in self._buffer:
            sent.echoed = True
            self._unexplained -= len(sent.frame)
            self._buffer = self._buffer.partition(sent.frame)[2]
            return True
        return not (self.echoes and sent.frame.startswith(self._buffer))

    def _accept(self, sent: _Sent, reply: Reply) -> None:
        self._in_flight = None
        self._buffer = self._overdue_buffer = b""
        self._unexplained -= reply.size
        self._count_stray_bytes()
        if not sent.request.writes:
            self.knows_of_echo = True
            self._echo_evidence = (
                _ECHO_CONFIDENCE if sent.echoed else max(self._echo_evidence - 1, 0)
            )
        # A board answers in order, so its earlier replies are lost for good.
        # Where being wrong would put one board's state on another, we wait anyway.
        for overdue in self._overdue.values():
            if overdue.request.station == sent.request.station:
                overdue.overtaken = not overdue.request.anonymous

    def _look_for_late_replies(self, data: bytes, now: float) -> None:
        self._overdue_buffer += data
        current = self._in_flight.request if self._in_flight else None
        longest = 1
        for reply_key, sent in self._overdue.items():
            request = sent.request
            if sent.heard or now >= sent.until:
                continue
            is_awaited = current is not None and current.reply_key == reply_key
            if is_awaited and not self.header.is_numbered(request):
                continue
            longest = max(longest, request.reply_size + request.extra_reply_size)
            data, transaction = self._overdue_buffer, sent.transaction
            if reply := self.header.find_known(request, data, transaction):
                sent.heard = True
                self.late_replies += 1
                self._unexplained -= reply.size
                self._on_late_reply(request, reply, now - sent.at)
        self._overdue_buffer = self._overdue_buffer[-longest:]

    def _count_stray_bytes(self) -> None:
        self.stray_bytes += max(self._unexplained, 0)
        self._unexplained = 0
