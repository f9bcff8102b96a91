"""One poll of one board, with what has come of it so far."""

from collections.abc import Callable
from functools import partial
import math
from typing import Any

from ..boards.driver import Pace, Poll, Read
from ..line.health import Streak, in_ms
from ..line.jobs import Outcome, Slot
from ..listeners import Listeners
from .demand import Demand
from .lost_reads import LostReads

_LONGEST_PING_DELAY = 4.0
_LONGEST_RETRY_DELAY = 300.0
_TRIES_AT_A_PIECE = 2


class Reading:
    """A poll's place in the schedule, and its record."""

    def __init__(
        self, poll: Poll, finish: Callable[[Reading, Outcome, float], None]
    ) -> None:
        self.poll = poll
        self.slot = Slot(poll.reads[0].request, partial(finish, self), is_trial=True)
        self.streak = Streak()
        self.keys: tuple[str, ...] = ()
        # The last reply, so that an equal one needs no decoding.
        self.payload: bytes | None = None
        # When the last two good reads were sent.
        self.read_at: float | None = None
        self.read_before: float | None = None
        self.demand = Demand(poll.pace)
        # The reading whose turns bring its values too.
        self.carrier: Reading | None = None
        # When it is wanted at once, it goes before reads that have waited this long.
        self.head_start = 0.0
        self.lost = LostReads()
        # The longest time between two reads, since the last lap.
        self.longest_cycle: float | None = None
        # Told of each good read, with the time at which it was sent.
        self.reads = Listeners[float]()
        self.decoder_failed = False
        # Which of its reads is in use.
        self.variant = 0
        self._piece: int | None = None
        self._takes_pieces = True
        self._has_read_piece = False
        self._proven = False

    @property
    def read(self) -> Read:
        """The variant or the piece that is in use."""
        if self._piece is not None:
            return self.poll.pieces[self._piece]
        return self.poll.reads[self.variant]

    @property
    def is_partway(self) -> bool:
        """Whether some of its pieces have been read, and others are still to come."""
        return bool(self._piece)

    @property
    def last_cycle(self) -> float:
        """For how long a change that its last read shows may have gone unseen."""
        if self.read_at is None or self.read_before is None:
            return math.inf
        return 0.0 if self.demand.is_reported else self.read_at - self.read_before

    @property
    def is_in_question(self) -> bool:
        """Whether it has several variants, and none has worked yet."""
        return len(self.poll.reads) > 1 and not self._proven

    def due_in(self, delay: float, now: float) -> float:
        """Return its place in the schedule, if it is wanted after a delay."""
        return now + delay if delay > 0 else now - self.head_start

    def advance(self, *, may_split: bool) -> None:
        """Go on to the next piece, or begin anew: in pieces, if that is wanted."""
        count = len(self.poll.pieces) if self._takes_pieces and not self.variant else 0
        if self._piece is not None and self._piece + 1 < count:
            self._piece += 1
        else:
            self._piece = 0 if may_split and count else None
        self.slot.request = self.read.request

    def describe(self) -> dict[str, Any]:
        """Return its request, and how it has fared."""
        cycle, wait = self.last_cycle, self.slot.longest_wait
        return {
            "request": self.slot.request.frame().hex(" ").upper(),
            "fast": self.slot.fast,
            "last_cycle_ms": in_ms(cycle) if cycle < math.inf else None,
            "longest_wait_ms": in_ms(wait) if wait < math.inf else None,
            "failures_in_a_row": self.streak.failures,
        }

    def succeed(self, started: float) -> None:
        """Count a good read."""
        self._proven, self.slot.is_trial = True, False
        self._has_read_piece |= self.is_partway
        self.streak.failures = 0
        self.read_before, self.read_at = self.read_at, started
        if self.last_cycle < math.inf:
            self.longest_cycle = max(self.longest_cycle or 0.0, self.last_cycle)

    def fail(self, started: float) -> None:
        """Count a failure, and try the next variant unless this one has worked."""
        self.streak.extend(started)
        if self._piece is not None:
            if not self._has_read_piece and self.streak.failures >= _TRIES_AT_A_PIECE:
                # Some boards answer only a read of all their channels.
                self._takes_pieces = False
                self.advance(may_split=False)
        elif not self._proven:
            self.variant = (self.variant + 1) % len(self.poll.reads)
            self.slot.request = self.read.request

    def reset(self) -> None:
        """Begin again, so that the next read is a baseline."""
        self.payload = self.read_at = self.read_before = self._piece = None
        self.slot.request = self.read.request

    def ping_delay(self) -> float:
        """Return the wait before a silent board is asked again."""
        longest = _LONGEST_PING_DELAY / (1 if self._proven else len(self.poll.reads))
        return min(0.25 * 2.0 ** min(self.streak.failures, 8), longest)

    def retry_delay(self) -> float:
        """Return the wait before a board that answers others is asked this again."""
        beyond_chance = self.streak.failures - 2 * len(self.poll.reads) - 2
        if beyond_chance <= 0:
            return 0.0
        urgent = self._proven or self.poll.pace is Pace.STATE
        longest = _LONGEST_PING_DELAY if urgent else _LONGEST_RETRY_DELAY
        return min(0.25 * 2.0 ** min(beyond_chance, 12), longest)
