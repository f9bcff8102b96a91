"""A board that answers as a real one did in the report of its check.

The writes cut the report into stretches. A read gets the reply that it got at the same
time after the same write, so the board's timer, its lag and the presses all play again.
"""

from simulator import Board
from simulator.agenda import now
from simulator.boards.options import Options


class Tape(Board):
    model = "tape"

    def __init__(self, capture):
        super().__init__(capture["board"]["address"], Options())
        # Modbus TCP numbers each request, and has that number back in the reply.
        self._numbered = 2 if capture["line"]["framing"] == "tcp" else 0
        self._frames = [
            each | {key: bytes.fromhex(each[key]) for key in ("sent", "received")}
            for each in capture["frames"]
        ]
        # The last write that it has had, and when, in the report and now.
        self._index, self._then, self._since = -1, 0.0, None
        self.unknown_writes = []

    def play(self):
        self._since = now()

    def hear(self, frame, message, framing):
        skip = self._numbered
        same = [
            (index, each)
            for index, each in enumerate(self._frames)
            if each["sent"][skip:] == frame[skip:]
        ]
        if same and "writes" in same[0][1]:
            reply = self._write(frame, same)
        elif same:
            reply = self._read([pair for pair in same if pair[1]["received"]])
        else:
            reply = None
            is_write = message is None or message.pdu[0] in (5, 6, 15, 16)
            if is_write and self._since is not None:
                self.unknown_writes.append(frame.hex(" "))
        return (frame[:skip] + reply[skip:] if reply else None), None

    def _write(self, frame, same):
        later = [pair for pair in same if pair[0] > self._index]
        if not later:
            self.unknown_writes.append(frame.hex(" "))
            return None
        self._index, written = later[0]
        self._then, self._since = written["at"], now()
        return written["received"]

    def _read(self, same):
        at = self._then + (now() - self._since if self._since is not None else 0)
        following = range(self._index + 1, len(self._frames))
        end = next(
            (n for n in following if "writes" in self._frames[n]), following.stop
        )
        past = [
            each
            for index, each in same
            if index < end and (index < self._index or _changed_at(each) <= at)
        ]
        return past[-1]["received"] if past else same and same[0][1]["received"]


def _changed_at(frame):
    """Take a reply to have changed half way since the read before it."""
    return ((frame["asked_before_at"] or 0) + frame["at"]) / 2
