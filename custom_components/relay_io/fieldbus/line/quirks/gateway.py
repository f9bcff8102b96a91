"""Learns how long a Modbus TCP gateway takes to give a board up. Pure.

Such a gateway tries an absent board for seconds, then answers with an exception, and
queues what we send meanwhile. A stop would wait behind that queue. So once we have
seen such an answer, we wait that long for every reply.

Until then, a timeout leaves open whether the gateway is still at work. The next request
to another board settles that: it is given time to come out of a queue. If it is
answered first, this link has none, and no request is given that time again.
"""

from collections import deque
from typing import NamedTuple

from ...protocols import Reply, Request
from ...protocols.modbus import NO_ANSWER_CODES
from .header import Header

_LONGEST_TIMEOUT = 8.0
# The slowest factory setting that we know of is four tries of a second each.
LONGEST_USUAL_TIMEOUT = 4.4
_MARGIN = 1.15
# The share of a past timeout that is remembered after a shorter one.
_MEMORY = 0.8
_KEPT_REQUESTS = 64


class _TimedOut(NamedTuple):
    request: Request
    transaction: int
    sent: float


class GatewayTimeout:
    """The gateway's own timeout, and the requests that it may still be holding."""

    def __init__(self) -> None:
        self.timeout = 0.0
        self._timed_out: deque[_TimedOut] = deque(maxlen=_KEPT_REQUESTS)
        self._last_answer_at = 0.0
        self.may_queue = True

    @property
    def wait(self) -> float:
        """The least time to wait for a reply, or 0 if no such gateway has shown."""
        return self.timeout * _MARGIN

    @property
    def is_undecided(self) -> bool:
        """Whether nothing has shown yet what a request to an absent board leads to."""
        return self.may_queue and not self.timeout

    def wait_behind_others(self, request: Request, now: float) -> float:
        """Return how long a request may be queued, while we know no timeout."""
        behind_other = any(
            earlier.request.station != request.station for earlier in self._timed_out
        )
        if not self.is_undecided or not behind_other:
            return 0.0
        return self._timed_out[0].sent + LONGEST_USUAL_TIMEOUT - now

    def forget_requests(self) -> None:
        """Note that the gateway holds nothing of ours."""
        self._timed_out.clear()

    def timed_out(
        self, request: Request, transaction: int, sent: float, now: float
    ) -> None:
        """Note a request whose reply we have stopped waiting for."""
        if request.numbered and now - sent < LONGEST_USUAL_TIMEOUT:
            self._timed_out.append(_TimedOut(request, transaction, sent))
        elif request.numbered:
            self.may_queue = False

    def answered(self, request: Request, reply: Reply, elapsed: float) -> None:
        """Note a reply that came in time. A gateway answers in order."""
        self.may_queue &= not self._timed_out
        self.forget_requests()
        if request.numbered:
            self._learn(reply, elapsed)

    def shows_backlog(self, data: bytes, now: float, header: Header) -> bool:
        """Take in other bytes. Return whether they show requests stuck in a queue."""
        for count, (request, transaction, sent) in enumerate(self._timed_out, 1):
            if reply := header.find_known(request, data, transaction):
                # It began on this request when it had done with the one before.
                self._learn(reply, now - max(sent, self._last_answer_at))
                self._last_answer_at = now
                for _ in range(count):
                    self._timed_out.popleft()
                return reply.refusal in NO_ANSWER_CODES and bool(self._timed_out)
        return False

    def _learn(self, reply: Reply, elapsed: float) -> None:
        if reply.refusal in NO_ANSWER_CODES:
            self.timeout = min(max(elapsed, self.timeout * _MEMORY), _LONGEST_TIMEOUT)
