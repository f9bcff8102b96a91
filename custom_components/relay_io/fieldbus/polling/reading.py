"""One poll of one board, with what has come of it so far."""

from collections.abc import Callable
from functools import partial
import math
from typing import Any

from ..boards.driver import Pace, Poll, Read
from ..line.bus import BusOptions
from ..line.health import Streak, in_ms
from ..line.schedule import Outcome, Slot
from ..listeners import Listeners

_INTERVALS = {
    Pace.STATE: 0.8,
    Pace.SETTING: 30.0,
    Pace.ONCE: math.inf,
    Pace.ON_DEMAND: math.inf,
}
_LONGEST_PING_DELAY = 4.0
_LONGEST_RETRY_DELAY = 300.0


class Reading:
    """A poll's place in the schedule, and its record."""

    def __init__(
        self, poll: Poll, finish: Callable[[Reading, Outcome, float], None]
    ) -> None:
        self.poll = poll
        self.slot = Slot(poll.reads[0].request, partial(finish, self))
        self.streak = Streak()
        self.keys: tuple[str, ...] = ()
        # The last reply, so that an equal one needs no decoding.
        self.payload: bytes | None = None
        # When the last two good reads were sent.
        self.read_at: float | None = None
        self.read_before: float | None = None
        # How many want its values: at all, at the pace of inputs, and even with
        # polling switched off.
        self.users = self.fast_users = self.guards = 0
        # Told of each good read, with the time at which it was sent.
        self.reads = Listeners[float]()
        self.decoder_failed = False
        self._variant = 0
        self.proven = False

    @property
    def read(self) -> Read:
        """The variant that is in use."""
        return self.poll.reads[self._variant]

    def interval(self, options: BusOptions, *, shows_life: bool) -> float:
        """Return how often it is to be read, for those who want it now."""
        pace = self.poll.pace
        if self.is_fast(options):
            return options.input_interval
        if not options.polling and not self.guards:
            return math.inf
        if pace is Pace.STATE and not (self.users or self.guards or shows_life):
            return _INTERVALS[Pace.SETTING]
        return _INTERVALS[pace]

    def is_fast(self, options: BusOptions) -> bool:
        """Whether it is to be read at the pace of inputs."""
        return options.polling and self.fast_users > 0

    def describe(self) -> dict[str, Any]:
        """Return its request, and how it has fared."""
        last, before = self.read_at, self.read_before
        return {
            "request": self.slot.request.frame().hex(" ").upper(),
            "fast": self.slot.fast,
            "last_cycle_ms": in_ms(last - before) if last and before else None,
            "failures_in_a_row": self.streak.failures,
        }

    def succeed(self, started: float) -> None:
        """Count a good read."""
        self.proven = True
        self.streak.failures = 0
        self.read_before, self.read_at = self.read_at, started

    def fail(self, started: float) -> None:
        """Count a failure, and try the next variant unless this one has worked."""
        self.streak.extend(started)
        if not self.proven:
            self._variant = (self._variant + 1) % len(self.poll.reads)
            self.slot.request = self.read.request

    def reset(self) -> None:
        """Begin again, so that the next read is a baseline."""
        self.payload = self.read_at = self.read_before = None

    def ping_delay(self) -> float:
        """Return the wait before a silent board is asked again."""
        longest = _LONGEST_PING_DELAY / (1 if self.proven else len(self.poll.reads))
        return min(0.25 * 2.0 ** min(self.streak.failures, 8), longest)

    def retry_delay(self) -> float:
        """Return the wait before a board that answers others is asked this again."""
        beyond_chance = self.streak.failures - 2 * len(self.poll.reads) - 2
        if beyond_chance <= 0:
            return 0.0
        urgent = self.proven or self.poll.pace is Pace.STATE
        longest = _LONGEST_PING_DELAY if urgent else _LONGEST_RETRY_DELAY
        return min(0.25 * 2.0 ** min(beyond_chance, 12), longest)
