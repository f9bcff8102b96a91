"""The frames of a check, with what it takes to replay them. No host, key or name."""

from collections import Counter
from typing import Any, Self

from ...boards.driver import FIRMWARE, MODE_NUMBERS, SERIAL_NUMBER
from ...boards.models import MODELS
from ...line.jobs import Exchange
from ..board import InstalledBoard

# An analog input's reply is another each time.
_MOST_REPLIES_TO_A_READ = 100


class Capture:
    """Keeps each write to a board, and each read whose reply differs from its last."""

    def __init__(self, board: InstalledBoard) -> None:
        self._board, self._began = board, board.loop.time()
        self._frames: list[dict[str, Any]] = []
        self._replies: dict[bytes, object] = {}
        self._asked_at: dict[bytes, float] = {}
        self._counts = Counter[bytes]()
        self._private = [
            reading.read.request
            for reading in board.readings.values()
            if SERIAL_NUMBER in reading.keys
        ]

    def __enter__(self) -> Self:
        self._unsubscribe = self._board.bus.exchanges.subscribe(self._note)
        return self

    def __exit__(self, *_: object) -> None:
        self._unsubscribe()

    def describe(self, asked: dict[str, Any]) -> dict[str, Any]:
        """Return it as plain data."""
        config, endpoint = self._board.config, self._board.bus.endpoint
        spec, model = config.spec, config.model
        settings = config.counts | dict(spec.parameters)
        return {
            "board": {
                "model": next(key for key, each in MODELS.items() if each is model),
                "address": spec.address,
                **{key: settings[key] for key in model.parameters},
                **(
                    {MODE_NUMBERS: dict(spec.mode_numbers)} if spec.mode_numbers else {}
                ),
            },
            FIRMWARE: self._board.values.get(FIRMWARE),
            "line": {
                "network": endpoint.remote,
                "framing": endpoint.framing.value,
                "baudrate": endpoint.baudrate,
            },
            "asked": asked,
            "frames": self._frames,
        }

    def _note(self, exchange: Exchange) -> None:
        request, driver = exchange.request, self._board.driver
        if request.station != driver.station or request in self._private:
            return
        at = round(exchange.started - self._began, 3)
        about: dict[str, object] = {"writes": True}
        if not request.writes or request is driver.keepalive:
            frame, outcome = request.frame(), exchange.outcome
            about = {"asked_before_at": self._asked_at.get(frame)}
            self._asked_at[frame] = at
            answer = outcome if isinstance(outcome, bytes) else str(outcome)
            is_full = self._counts[frame] >= _MOST_REPLIES_TO_A_READ
            if is_full or answer == self._replies.get(frame):
                return
            self._replies[frame] = answer
            self._counts[frame] += 1
        reply = _reply_in(exchange)
        self._frames.append(
            {
                "at": at,
                **about,
                "sent": exchange.sent.hex(" ").upper(),
                "received": reply.hex(" ").upper(),
                "other_bytes": len(exchange.received) - len(reply),
            }
        )


def _reply_in(exchange: Exchange) -> bytes:
    """Return the reply alone. A gateway may send its name or a key beside it."""
    request, received = exchange.request, exchange.received
    transaction = int.from_bytes(exchange.sent[:2])

    def size_of_reply(data: bytes) -> int:
        odd = (reply for reply, _ in request.find_odd(data, transaction))
        reply = request.find(data, transaction) or next(odd, None)
        return reply.size if reply else 0

    size = size_of_reply(received)
    parts = (received[at : at + size] for at in range(len(received)))
    return next(filter(size_of_reply, parts), b"")
