"""A gateway that repeats reads by itself, and answers from its copies."""

from dataclasses import dataclass
from functools import partial

from ..agenda import now
from ..framing import WRITE_FUNCTIONS, Message, unwrap, wrap
from .base import Gateway, Request

READ_FUNCTIONS = frozenset({0x01, 0x02, 0x03, 0x04, 0x14})
FORGET_SECONDS = 60


@dataclass(slots=True)
class _Copy:
    request: Request
    message: Message
    pdu: bytes
    last_asked: float


class StoringGateway(Gateway):
    """Answers a known read at once, with data up to a period old."""

    def __init__(
        self, period: float = 1.0, refreshes_after_write: bool = False
    ) -> None:
        if period <= 0:
            raise ValueError("period must be above 0")
        super().__init__()
        self.period = period
        self.refreshes_after_write = refreshes_after_write
        self._copies: dict[tuple[int, bytes], _Copy] = {}

    def receive(self, request: Request) -> None:
        """Answer from a copy, or pass the request on."""
        framing = self._wiring.framing
        message = unwrap(request.frame, framing)
        if message and (copy := self._find(message)):
            copy.last_asked = now()
            reply = wrap(message._replace(pdu=copy.pdu), framing)
            self._wiring.answer_with_faults(request, reply)
        else:
            self._wiring.pass_on(request, partial(self._hear, request, message))

    def clear(self) -> None:
        """Forget every copy."""
        super().clear()
        self._copies.clear()

    def _find(self, message: Message) -> _Copy | None:
        key = message.unit, message.pdu
        copy = self._copies.get(key)
        if copy and now() - copy.last_asked >= FORGET_SECONDS:
            del self._copies[key]
            return None
        return copy

    def _data(self, asked: Message, frame: bytes) -> bytes | None:
        """Return the PDU of a valid reply that is no exception."""
        reply = self._valid_reply(asked, frame)
        return reply.pdu if reply and reply.pdu[0] == asked.pdu[0] else None

    def _hear(self, request: Request, message: Message | None, frame: bytes) -> None:
        if not message:
            return
        function = message.pdu[0]
        if function in READ_FUNCTIONS and (pdu := self._data(message, frame)):
            copy = _Copy(request, message, pdu, now())
            self._copies[message.unit, message.pdu] = copy
            self._agenda.at(now() + self.period, self._repeat, copy)
        elif function in WRITE_FUNCTIONS and self.refreshes_after_write:
            for copy in list(self._copies.values()):
                if message.unit in {0, copy.message.unit}:
                    self._refresh(copy)

    def _repeat(self, copy: _Copy) -> None:
        if self._find(copy.message) is copy and self._refresh(copy):
            self._agenda.at(now() + self.period, self._repeat, copy)

    def _refresh(self, copy: _Copy) -> bool:
        """Read again, and tell whether the copy is still held."""
        if pdu := self._data(copy.message, self._wiring.ask(copy.request)):
            copy.pdu = pdu
            return True
        del self._copies[copy.message.unit, copy.message.pdu]
        return False
