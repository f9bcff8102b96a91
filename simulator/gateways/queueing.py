"""A gateway that turns Modbus TCP into one serial exchange at a time."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

from ..agenda import now
from ..framing import Message, unwrap, wrap
from .base import Gateway, Request, Wiring

TARGET_SILENT = 0x0B


@dataclass(slots=True)
class _Try:
    request: Request
    message: Message
    retries_left: int
    reply: bytes | None = None
    ended: bool = False


class QueueingGateway(Gateway):
    """Waits, retries and queues. The defaults are those of mbusd."""

    def __init__(
        self,
        timeout: float = 0.5,
        retries: int = 3,
        pause: float = 0.1,
        slow_functions: Iterable[int] = (),
    ) -> None:
        if timeout <= 0 or retries < 0 or pause < 0:
            raise ValueError("timeout must be above 0, and retries and pause 0 or more")
        super().__init__()
        self.timeout = timeout
        self.retries = retries
        self.pause = pause
        self.slow_functions = frozenset(slow_functions)
        self._queue: deque[_Try] = deque()
        self._busy = False

    def attach(self, wiring: Wiring) -> None:
        """Join a line that speaks Modbus TCP."""
        if wiring.framing != "tcp":
            raise ValueError('A queueing gateway needs the framing "tcp"')
        super().attach(wiring)

    def receive(self, request: Request) -> None:
        """Begin a valid request, or queue it."""
        if not (message := unwrap(request.frame, "tcp")):
            return
        first = _Try(request, message, self.retries)
        if self._busy:
            self._queue.append(first)
        else:
            self._begin(first)

    def clear(self) -> None:
        """Forget the queue and the request in progress."""
        super().clear()
        self._queue.clear()
        self._busy = False

    def _begin(self, attempt: _Try) -> None:
        self._busy = True
        deadline = now() + self.timeout
        self._agenda.at(deadline, self._end, attempt)
        self._wiring.try_until(attempt.request, deadline, partial(self._hear, attempt))

    def _hear(self, attempt: _Try, frame: bytes) -> None:
        if self._valid_reply(attempt.message, frame):
            attempt.reply = frame
            if attempt.message.pdu[0] not in self.slow_functions:
                self._end(attempt)

    def _end(self, attempt: _Try) -> None:
        if attempt.ended:
            return
        attempt.ended = True
        request, message = attempt.request, attempt.message
        if not attempt.reply and attempt.retries_left > 0:
            again = _Try(request, message, attempt.retries_left - 1)
            self._agenda.at(now() + self.pause, self._begin, again)
            return
        silent = message._replace(pdu=bytes((message.pdu[0] | 0x80, TARGET_SILENT)))
        self._wiring.answer(request, attempt.reply or wrap(silent, "tcp"))
        self._agenda.at(now() + self.pause, self._begin_next)

    def _begin_next(self) -> None:
        self._busy = False
        while self._queue:
            first = self._queue.popleft()
            transport = first.request.transport
            if transport and not transport.is_closing():
                self._begin(first)
                return
