"""Cuts what a master writes into requests, since a pty or a socket keeps no gaps."""

from collections.abc import Callable

from .agenda import Agenda, now
from .framing import Framing, request_length
from .transport import Settings

# How long the start of a request waits for its rest.
PATIENCE = 0.05
LONGEST_REQUEST = 520


class Assembler:
    """Passes on each whole request, and in time whatever never became one."""

    def __init__(
        self,
        framing: Framing,
        agenda: Agenda,
        on_request: Callable[[bytes, Settings], None],
    ) -> None:
        self._framing: Framing = framing
        self._agenda = agenda
        self._on_request = on_request
        self._partial = b""
        self._partial_time = 0.0

    def clear(self) -> None:
        """Drop the start of a request."""
        self._partial = b""

    def receive(self, data: bytes, settings: Settings) -> None:
        """Take in bytes."""
        if self._partial:
            if request_length(data, self._framing):
                self._give_up(self._partial_time, settings)
            data, self._partial = self._partial + data, b""
        while data and (length := request_length(data, self._framing)):
            self._on_request(data[:length], settings)
            data = data[length:]
        if len(data) > LONGEST_REQUEST:
            self._on_request(data[:LONGEST_REQUEST], settings)
        elif data:
            self._partial, self._partial_time = data, now()
            self._agenda.at(now() + PATIENCE, self._give_up, now(), settings)

    def _give_up(self, partial_time: float, settings: Settings) -> None:
        if self._partial and partial_time == self._partial_time:
            data, self._partial = self._partial, b""
            self._on_request(data, settings)
