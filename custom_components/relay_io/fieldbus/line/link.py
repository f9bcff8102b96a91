"""The open port or socket: one request and its reply at a time."""

import asyncio
from collections import defaultdict, deque
from collections.abc import Callable
from contextlib import suppress
import logging
from typing import Any

from ..errors import LinkError, NoReply
from ..protocols import Reply, Request
from ..protocols.modbus import NO_ANSWER_CODES
from .endpoint import Endpoint
from .health import in_ms
from .quirks import Quirks
from .quirks.gateway import LONGEST_USUAL_TIMEOUT
from .quirks.hang_ups import LONGEST_DELAY
from .receiver import Receiver

_LOGGER = logging.getLogger(__name__)

# Seconds to wait beyond the time on the wire, until a reply shows the real delay.
_FIRST_TIMEOUT_LOCAL = 0.5
_FIRST_TIMEOUT_REMOTE = 1.0
_LONGEST_TIMEOUT = 1.5
_UNKNOWN_DEVICE_TIMEOUT = 0.3
# A USB adapter holds bytes for up to 16 ms, and Wi-Fi stalls for longer.
_MARGIN_LOCAL = 0.05
# A read that is given up too soon is simply sent again.
_READ_MARGIN_LOCAL = 0.025
_MARGIN_REMOTE = 0.1
# The share of a past delay that is remembered after each prompt reply.
_LATENCY_MEMORY = 0.8
# When a read is first sent, we look for its reply this often, and for this long.
_WATCH_STEP = 0.002
_LONGEST_WATCH = 0.05
_KEPT_FRAMES = 100
_KEPT_FRAME_SIZE = 160


class _Connection(asyncio.Protocol):
    """One opening of the link, so that an old one's events are never taken for new."""

    def __init__(
        self, on_data: Callable[[bytes], None], on_end: Callable[[], None]
    ) -> None:
        self._on_data = on_data
        self._on_end = on_end
        self.ended = asyncio.Event()
        self.replies = 0
        self.replied_at = 0.0
        self.hung_up = False

    def data_received(self, data: bytes) -> None:
        if not self.ended.is_set():
            self._on_data(data)

    def connection_lost(self, exc: Exception | None) -> None:
        if not self.ended.is_set():
            self.ended.set()
            self._on_end()


class Link:
    """Sends requests, waits for each reply, and learns how long a reply takes."""

    def __init__(self, endpoint: Endpoint, on_event: Callable[[], None]) -> None:
        self.endpoint = endpoint
        self.receiver = Receiver(self._late_reply)
        self.frames: deque[tuple[float, str, bytes]] = deque(maxlen=_KEPT_FRAMES)
        self._latencies_at = defaultdict[Endpoint, dict[tuple[str, int], float]](dict)
        self.latencies = self._latencies_at[endpoint]
        self._quirks_at = defaultdict[Endpoint, Quirks](Quirks)
        self.quirks = self._quirks_at[endpoint]
        self.receiver.header = self.quirks.header
        # The earliest start of the next request.
        self.quiet_at = 0.0
        self.least_timeout = 0.0
        self._on_event = on_event
        self._loop = asyncio.get_running_loop()
        self._transport: asyncio.Transport | None = None
        self._connection: _Connection | None = None
        self._last_connection = _Connection(self._received, self._ended)
        self._waiter: asyncio.Future[Reply | None] | None = None
        self._transaction = 0
        self._gap = self._least_pause = self._unanswered_at = 0.0
        self._watch: asyncio.TimerHandle | None = None

    @property
    def is_open(self) -> bool:
        """Whether a request can be sent."""
        return self._connection is not None and not self._connection.ended.is_set()

    @property
    def has_hung_up(self) -> bool:
        """Whether the device ended the last connection straight after its one reply."""
        return self._last_connection.hung_up

    @property
    def is_spent(self) -> bool:
        """Whether the connection has carried the one reply that it is good for."""
        return self.quirks.hang_ups.expected and self._last_connection.replies > 0

    def set_least_pause(self, seconds: float) -> None:
        """Keep this pause between frames, or with 0 learn it."""
        self._least_pause = seconds
        self.quirks.pause.fix(seconds)

    def describe(self) -> dict[str, Any]:
        """Return what has been learned of it."""
        return {
            "echoes": self.receiver.echoes,
            **self.quirks.describe(),
            "stray_bytes": self.receiver.stray_bytes,
            "late_replies": self.receiver.late_replies,
        }

    def describe_board(self, request: Request) -> dict[str, Any]:
        """Return how long this request's board takes, and how long we wait for it."""
        latency = self.latencies.get(request.station)
        return {
            "latency_ms": None if latency is None else in_ms(latency),
            "timeout_ms": in_ms(self.wire_time(request) + self.timeout(request)),
        }

    def last_frames(self) -> tuple[bytes, bytes]:
        """Return the last request's bytes, and those that have come since."""
        received = b""
        for _, direction, data in reversed(self.frames):
            if direction == "sent":
                return data, received
            received = data + received
        return b"", received

    def down(self) -> LinkError:
        """Return the error for a request that finds the link closed."""
        return LinkError("link_down", link=self.endpoint.label)

    def retune(self, endpoint: Endpoint) -> None:
        """Take other settings for the next opening, with what was learned at those."""
        self.endpoint = endpoint
        self.latencies = self._latencies_at[endpoint]
        self.quirks = self._quirks_at[endpoint]
        self.set_least_pause(self._least_pause)
        self.receiver.header = self.quirks.header
        self.receiver.forget_overdue()

    async def open(self) -> None:
        """Open the port or socket, closing any earlier one first."""
        await self.close()
        connection = _Connection(self._received, self._ended)
        self._transport = await self.endpoint.open(connection)
        self._connection = self._last_connection = connection
        self.quirks.gateway.forget_requests()
        # The last owner of the line may have spoken a moment ago.
        self.quiet_at = max(self.quiet_at, self._loop.time() + self.endpoint.gap())

    async def close(self) -> None:
        """Close at once: what has not left yet must never leave."""
        transport, connection = self._transport, self._connection
        self._transport = self._connection = None
        if transport is None or connection is None:
            return
        with suppress(OSError, TimeoutError):
            transport.abort()
            async with asyncio.timeout(2):
                await connection.ended.wait()
        connection.ended.set()

    async def wait_for_hang_up(self) -> None:
        """Give the device time to end a connection that is spent, or else end it."""
        with suppress(TimeoutError):
            async with asyncio.timeout(LONGEST_DELAY):
                await self._last_connection.ended.wait()
        if self.is_open:
            self.quirks.hang_ups.record(hung_up=False)
            await self.close()

    def wire_time(self, request: Request) -> float:
        """Return the seconds that a request, a gap and the reply fill the line."""
        usual = request.usual_baudrate
        size = len(request.frame()) + request.reply_size
        return size * self.endpoint.character_time(usual) + self.endpoint.gap(usual)

    def line_time(self, request: Request) -> float:
        """Return the same with the gap after the reply: its cost to others."""
        return self.wire_time(request) + self.endpoint.gap(request.usual_baudrate)

    def latency(self, request: Request) -> float | None:
        """Return the delay of this board, or else of the quickest, if one is known."""
        if (own := self.latencies.get(request.station)) is not None:
            return own
        return min(self.latencies.values(), default=None)

    def timeout(self, request: Request) -> float:
        """Return how long to wait for a reply, beyond its time on the wire."""
        remote = self.endpoint.remote
        if (latency := self.latency(request)) is None:
            learned = _FIRST_TIMEOUT_REMOTE if remote else _FIRST_TIMEOUT_LOCAL
        else:
            margin = _MARGIN_LOCAL if request.writes else _READ_MARGIN_LOCAL
            margin = _MARGIN_REMOTE if remote else margin
            delay = max(1.5 * latency, request.turnaround)
            learned = min(delay + margin, _LONGEST_TIMEOUT)
        return max(learned, self.least_timeout, self.quirks.gateway.wait)

    def timeout_for_unknown(self, request: Request) -> float:
        """Return the wait for a board that may be slower than those that we know."""
        least = max(self.gateway_wait(request), _UNKNOWN_DEVICE_TIMEOUT)
        return max(self.timeout(request), least)

    def gateway_wait(self, request: Request) -> float:
        """Return how long a gateway may be at work on a request to an absent board."""
        gateway = self.quirks.gateway
        if request.numbered and gateway.is_undecided:
            return LONGEST_USUAL_TIMEOUT + _MARGIN_REMOTE
        return gateway.wait

    async def exchange(
        self, request: Request, timeout: float | None = None
    ) -> Reply | None:
        """Send a request once. Return its reply, or None where none is due."""
        if self._transport is None or not self.is_open:
            raise self.down()
        sent, quirks, wire_time = (
            self._loop.time(),
            self.quirks,
            self.wire_time(request),
        )
        # A board that is not set up may be absent, so its silence says nothing.
        is_expected = timeout is None or request.for_guest
        self._gap = self.endpoint.gap(request.usual_baudrate)
        if not request.reply_size:
            timeout = max(self._gap, self._least_pause)
        elif timeout is None:
            queued = quirks.gateway.wait_behind_others(request, sent)
            timeout = max(self.timeout(request), queued)
        self._transaction = self._transaction % 0xFFFF + 1
        frame = self.receiver.expect(request, self._transaction, sent)
        self.frames.append((sent, "sent", frame))
        self._waiter = self._loop.create_future()
        timer = self._loop.call_at(sent + wire_time + timeout, self._time_out)
        may_be_copied = self._may_show_a_copy(request)
        if is_new := may_be_copied and quirks.copies.is_new(request):
            self._watch_for_reply(sent, sent + _LONGEST_WATCH)
        try:
            self._transport.write(frame)
            reply = await self._waiter
        # Each URL scheme of serialx brings errors of its own library.
        except Exception as error:  # noqa: BLE001
            _LOGGER.debug("Cannot write to %s: %s", self.endpoint.label, type(error))
            reply = None
            await self.close()
        finally:
            timer.cancel()
            if self._watch is not None:
                self._watch.cancel()
            self._waiter = None
        now = self._loop.time()
        if request.reply_size and (is_expected or reply is not None):
            quirks.pause.record(request.station, sent, None if reply is None else now)
        if reply is None:
            garbled = self.receiver.give_up(now)
            if request.reply_size:
                quirks.gateway.timed_out(request, self._transaction, sent, now)
                raise NoReply(garbled=garbled, cut_off=not self.is_open)
            return None
        quirks.gateway.answered(request, reply, now - sent)
        if reply.refusal in NO_ANSWER_CODES:
            raise NoReply(code=reply.refusal)
        is_value = reply.refusal is None and not request.writes
        if is_value and is_new:
            quirks.copies.record_first(request, self._unanswered_at - sent)
        elif is_value and may_be_copied:
            quirks.copies.record_repeat(now - sent)
        self._learn(request, now - sent - wire_time)
        self._wait_for_true_reply(request, sent + wire_time, now)
        return reply

    def _wait_for_true_reply(self, request: Request, due: float, now: float) -> None:
        """Keep the line free if a reply came too soon, and may have been a late one.

        The true one would pass for the next request's, and so on without end.
        """
        if now < due and self.receiver.extra_reads_needed(request, now):
            latency = min(self.latency(request) or 0.0, _MARGIN_LOCAL)
            self.quiet_at = max(self.quiet_at, due + latency + 2 * self._gap)

    def _may_show_a_copy(self, request: Request) -> bool:
        # A gateway keeps copies only of Modbus reads. A slow guest would mislead.
        is_modbus = request.station[0] == "modbus"
        return self.endpoint.remote and is_modbus and not request.for_guest

    def _watch_for_reply(self, when: float, until: float) -> None:
        """Note the last time at which a reply had surely not come.

        The loop takes in bytes before it runs a timer, so a busy loop cannot make this
        time later than it was.
        """
        if self._waiter is not None and not self._waiter.done():
            self._unanswered_at = when
            if (when := when + _WATCH_STEP) <= until:
                self._watch = self._loop.call_at(
                    when, self._watch_for_reply, when, until
                )

    def _learn(self, request: Request, latency: float) -> None:
        before = self.latencies.get(request.station, 0.0)
        self.latencies[request.station] = max(latency, before * _LATENCY_MEMORY)

    def _late_reply(self, request: Request, reply: Reply, elapsed: float) -> None:
        if reply.refusal not in NO_ANSWER_CODES:
            self._learn(request, elapsed - self.wire_time(request))
        self._on_event()

    def _received(self, data: bytes) -> None:
        now = self._loop.time()
        self.quiet_at = now + max(self._gap, self.quirks.pause.seconds)
        self.frames.append((now, "received", data[:_KEPT_FRAME_SIZE]))
        if reply := self.receiver.feed(data, now):
            self._last_connection.replies += 1
            self._last_connection.replied_at = now
            self._finish(reply)
        elif (
            self.quirks.gateway.shows_backlog(data, now, self.quirks.header)
            and self._transport
        ):
            # A gateway drops the queued requests of a connection that has ended.
            self._transport.abort()

    def _time_out(self) -> None:
        self._finish(None)

    def _ended(self) -> None:
        if (connection := self._connection) and connection.replies:
            is_prompt = self._loop.time() - connection.replied_at <= LONGEST_DELAY
            if self.endpoint.remote:
                connection.hung_up = is_prompt and connection.replies == 1
                self.quirks.hang_ups.record(hung_up=connection.hung_up)
        self._finish(None)
        self._on_event()

    def _finish(self, reply: Reply | None) -> None:
        if self._waiter is not None and not self._waiter.done():
            self._waiter.set_result(reply)


async def try_link(endpoint: Endpoint) -> None:
    """Open an endpoint and close it again, sending nothing. Raise a LinkError."""
    link = Link(endpoint, lambda: None)
    await link.open()
    await link.close()
