"""What all gateways share, and what a line does for them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from ..agenda import Agenda
from ..framing import Framing, Message, unwrap
from ..transport import Settings, Transport

type Listener = Callable[[bytes], object]


class Request(NamedTuple):
    """A master's frame, and the connection that it came by."""

    frame: bytes
    settings: Settings
    transport: Transport | None


class Wiring(NamedTuple):
    """The ways in which a gateway reaches the boards and the master."""

    framing: Framing
    # An ordinary exchange. The listener sees the reply as the boards make it.
    pass_on: Callable[[Request, Listener], None]
    # An exchange whose reply goes only to the listener, if whole by the deadline.
    try_until: Callable[[Request, float, Listener], None]
    # The boards' reply at this instant, with no time, fault or log.
    ask: Callable[[Request], bytes]
    # Bytes for the master, as they are.
    answer: Callable[[Request, bytes], None]
    # Bytes for the master, which the faults of a reply can befall.
    answer_with_faults: Callable[[Request, bytes], None]


class Gateway(ABC):
    """Takes a master's requests in place of the boards."""

    _wiring: Wiring

    def __init__(self) -> None:
        self._agenda = Agenda()

    def attach(self, wiring: Wiring) -> None:
        """Join a line."""
        if hasattr(self, "_wiring"):
            raise ValueError("The gateway already belongs to a line")
        self._wiring = wiring

    @abstractmethod
    def receive(self, request: Request) -> None:
        """Take a request from the master."""

    def clear(self) -> None:
        """Forget all that is held, and end every timer."""
        self._agenda.clear()

    def _valid_reply(self, asked: Message, frame: bytes) -> Message | None:
        """Return the message, if the frame answers the request, even by exception."""
        reply = unwrap(frame, self._wiring.framing)
        if reply and (reply.unit, reply.pdu[0] & 0x7F) == (asked.unit, asked.pdu[0]):
            return reply
        return None
