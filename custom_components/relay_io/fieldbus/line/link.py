"""The open port or socket: one request and its reply at a time."""

import asyncio
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
import logging
from typing import Any

from ..errors import LinkError, NoReply, Refused
from ..protocols import Reply, Request
from ..protocols.modbus import NO_ANSWER_CODES
from .endpoint import Endpoint
from .frames import FrameLog
from .jobs import resolve
from .quirks import Quirks
from .quirks.hang_ups import LONGEST_DELAY
from .receiver import Receiver
from .timeouts import MARGIN_LOCAL, Timeouts

_LOGGER = logging.getLogger(__name__)

# When a read is first sent, we look for its reply this often, and for this long.
_WATCH_STEP = 0.002
_LONGEST_WATCH = 0.05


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
    """Sends requests, waits for each reply, and learns from how it came."""

    def __init__(
        self,
        endpoint: Endpoint,
        on_event: Callable[[], None],
        frames: FrameLog | None = None,
    ) -> None:
        self.receiver = Receiver(self._late_reply)
        self.timeouts = Timeouts()
        self._frames = frames or FrameLog()
        # The earliest start of the next request.
        self.quiet_at = 0.0
        self._quirks_at = defaultdict[Endpoint, Quirks](Quirks)
        self._on_event = on_event
        self._loop = asyncio.get_running_loop()
        # None once we have closed it. The connection stays, to tell how it ended.
        self._transport: asyncio.Transport | None = None
        self._connection = _Connection(self._received, self._ended)
        self._reply: asyncio.Future[Reply | None] = self._loop.create_future()
        self._transaction = 0
        self._gap = self._least_pause = self._unanswered_at = self._received_at = 0.0
        self._watch: asyncio.TimerHandle | None = None
        self.retune(endpoint)

    @property
    def is_open(self) -> bool:
        """Whether a request can be sent."""
        return self._transport is not None and not self._connection.ended.is_set()

    @property
    def has_hung_up(self) -> bool:
        """Whether the device ended the last connection straight after its one reply."""
        return self._connection.hung_up

    @property
    def is_spent(self) -> bool:
        """Whether the connection has carried the one reply that it is good for."""
        return self.quirks.hang_ups.expected and self._connection.replies > 0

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

    def down(self) -> LinkError:
        """Return the error for a request that finds the link closed."""
        return LinkError("link_down", link=self.endpoint.label)

    def retune(self, endpoint: Endpoint) -> None:
        """Take other settings for the next opening, with what was learned at those."""
        self.endpoint = endpoint
        self.quirks = self._quirks_at[endpoint]
        self.timeouts.retune(endpoint, self.quirks.gateway)
        self.set_least_pause(self._least_pause)
        self.receiver.header = self.quirks.header
        self.receiver.forget_overdue()

    async def open(self) -> None:
        """Open the port or socket, closing any earlier one first."""
        await self.close()
        connection = _Connection(self._received, self._ended)
        self._transport = await self.endpoint.open(connection)
        self._connection = connection
        self.quirks.gateway.forget_requests()
        # The last owner of the line may have spoken a moment ago.
        self.quiet_at = max(self.quiet_at, self._loop.time() + self.endpoint.gap())

    async def close(self) -> None:
        """Close at once: what has not left yet must never leave."""
        transport, connection = self._transport, self._connection
        if transport is None:
            return
        self._transport = None
        with suppress(OSError, TimeoutError):
            transport.abort()
            async with asyncio.timeout(2):
                await connection.ended.wait()
        connection.ended.set()

    async def wait_for_hang_up(self) -> None:
        """Give the device time to end a connection that is spent, or else end it."""
        with suppress(TimeoutError):
            async with asyncio.timeout(LONGEST_DELAY):
                await self._connection.ended.wait()
        if self.is_open:
            self.quirks.hang_ups.record(hung_up=False)
            await self.close()

    async def exchange(self, request: Request, timeout: float | None = None) -> bytes:
        """Send a request once, and return its reply's payload, if one is due."""
        if self._transport is None or not self.is_open:
            raise self.down()
        sent, quirks = self._loop.time(), self.quirks
        wire_time = self.endpoint.wire_time(request)
        # A board that is not set up may be absent, so its silence says nothing.
        is_expected = timeout is None or request.for_guest
        self._gap = self.endpoint.gap(request.usual_baudrate)
        timeout = self._choose_timeout(request, timeout, sent)
        self._transaction = self._transaction % 0xFFFF + 1
        frame = self.receiver.expect(request, self._transaction, sent)
        self._frames.note_sent(request, frame, sent)
        self._reply = self._loop.create_future()
        due = sent + wire_time
        self._time_out_at(due + timeout, request)
        may_be_copied = self._may_show_a_copy(request)
        if is_new := may_be_copied and quirks.copies.is_new(request):
            self._watch_for_reply(sent, sent + _LONGEST_WATCH)
        try:
            self._transport.write(frame)
            reply = await self._reply
        # Each URL scheme of serialx brings errors of its own library.
        except Exception as error:  # noqa: BLE001
            _LOGGER.debug("Cannot write to %s: %s", self.endpoint.label, type(error))
            reply = None
            await self.close()
        finally:
            self._timer.cancel()
            if self._watch is not None:
                self._watch.cancel()
        now = self._loop.time()
        if request.reply_size and (is_expected or reply is not None):
            answered_at = None if reply is None else now
            quirks.pause.record(
                request.station, sent, answered_at, is_guest=request.for_guest
            )
        if reply is None:
            self._give_up(request, sent, now)
            return b""
        quirks.gateway.answered(request, reply, now - sent)
        if reply.refusal in NO_ANSWER_CODES:
            raise NoReply(code=reply.refusal)
        is_value = reply.refusal is None and not request.writes
        if is_value and is_new:
            quirks.copies.record_first(request, self._unanswered_at - sent)
        elif is_value and may_be_copied:
            quirks.copies.record_repeat(now - sent)
        self.timeouts.learn(request, now - sent - wire_time)
        self._wait_for_true_reply(request, due, now)
        if reply.refusal is not None:
            raise Refused(reply.refusal)
        return reply.payload

    def _give_up(self, request: Request, sent: float, now: float) -> None:
        """Wait no longer, and raise NoReply if a reply was due."""
        garbled = self.receiver.give_up(now)
        if request.reply_size:
            self._frames.note_no_reply()
            self.quirks.gateway.timed_out(request, self._transaction, sent, now)
            raise NoReply(garbled=garbled, cut_off=not self.is_open)

    def _time_out_at(self, usual: float, request: Request) -> None:
        """End the wait then, or for a longer reply once its bytes stop coming."""
        latest = usual + request.extra_reply_size * self.endpoint.character_time()

        def expire(when: float) -> None:
            if (later := min(self._received_at + MARGIN_LOCAL, latest)) > when:
                self._timer = self._loop.call_at(later, expire, later)
            else:
                resolve(self._reply, None)

        self._timer = self._loop.call_at(usual, expire, usual)

    def _choose_timeout(
        self, request: Request, given: float | None, now: float
    ) -> float:
        if not request.reply_size:
            return max(self._gap, self._least_pause)
        if given is not None:
            return given
        queued = self.quirks.gateway.wait_behind_others(request, now)
        return max(self.timeouts.usual(request), queued)

    def _wait_for_true_reply(self, request: Request, due: float, now: float) -> None:
        """Keep the line free if a reply came too soon, and may have been a late one.

        The true one would pass for the next request's, and so on without end.
        """
        if now < due and self.receiver.extra_reads_needed(request, now):
            latency = min(self.timeouts.latency(request) or 0.0, MARGIN_LOCAL)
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
        if not self._reply.done():
            self._unanswered_at = when
            if (when := when + _WATCH_STEP) <= until:
                self._watch = self._loop.call_at(
                    when, self._watch_for_reply, when, until
                )

    def _late_reply(self, request: Request, reply: Reply, elapsed: float) -> None:
        if reply.refusal not in NO_ANSWER_CODES:
            self.timeouts.learn(request, elapsed - self.endpoint.wire_time(request))
        self._on_event()

    def _received(self, data: bytes) -> None:
        now = self._received_at = self._loop.time()
        self.quiet_at = now + max(self._gap, self.quirks.pause.seconds)
        self._frames.note_received(data, now)
        if reply := self.receiver.feed(data, now):
            self._connection.replies += 1
            self._connection.replied_at = now
            resolve(self._reply, reply)
        elif (
            self.quirks.gateway.shows_backlog(data, now, self.quirks.header)
            and self._transport
        ):
            # A gateway drops the queued requests of a connection that has ended.
            self._transport.abort()

    def _ended(self) -> None:
        connection = self._connection
        if self._transport is not None and connection.replies and self.endpoint.remote:
            is_prompt = self._loop.time() - connection.replied_at <= LONGEST_DELAY
            connection.hung_up = is_prompt and connection.replies == 1
            self.quirks.hang_ups.record(hung_up=connection.hung_up)
        resolve(self._reply, None)
        self._on_event()


async def try_link(endpoint: Endpoint) -> None:
    """Open an endpoint and close it again, sending nothing. Raise a LinkError."""
    link = Link(endpoint, lambda: None)
    await link.open()
    await link.close()
