"""Finds out whether a gateway answers reads from a copy, and how old that is. Pure.

There are two signs. Such a gateway must pass a read on to the line when it first sees
it, and answers every repeat at once: so first reads are much slower than repeats. And
reads go on showing a relay's old state after a write, for longer than a board that acts
late could explain. Either sign is enough if it is clear, and two weak ones are too.
"""

from collections import deque
from statistics import median

from ...protocols import Request

_KEPT_REPEATS = 20
_KEPT_LAGS = 5
_KEPT_REQUESTS = 512
# A first read takes twice as long as a repeat, and this many seconds more.
_CLEAR_DIFFERENCE = 0.003
_NOTICEABLE_LAG = 0.15
# No board is known to act later than a second.
_LAG_BEYOND_A_BOARD = 1.1


class Copies:
    """The times of first reads and of repeats, and the lags of reads behind writes."""

    def __init__(self) -> None:
        # How long a read takes that is passed on, once that has shown to be a sign.
        self.passing_time = 0.0
        self.lags: deque[float] = deque(maxlen=_KEPT_LAGS)
        self._seen: set[bytes] = set()
        self._first_times: deque[float] = deque(maxlen=_KEPT_REPEATS)
        self._repeat_times: deque[float] = deque(maxlen=_KEPT_REPEATS)

    @property
    def read_age(self) -> float:
        """The longest that reads have lately been behind a write."""
        return max(self.lags, default=0.0)

    def is_new(self, request: Request) -> bool:
        """Whether this is a read that the gateway may have no copy for."""
        return not request.writes and request.frame() not in self._seen

    def record_first(self, request: Request, at_least: float) -> None:
        """Take in how long a new read surely took, however busy we were meanwhile."""
        if len(self._seen) >= _KEPT_REQUESTS:
            self._seen.clear()
        self._seen.add(request.frame())
        self._first_times.append(at_least)

    def record_repeat(self, elapsed: float) -> None:
        """Take in how long any other read took."""
        self._repeat_times.append(elapsed)

    def judge(self) -> bool:
        """Return whether reads come from a copy."""
        first = min(self._first_times, default=0.0)
        is_slow_at_first = False
        if len(self._repeat_times) == _KEPT_REPEATS:
            least = 2 * median(self._repeat_times) + _CLEAR_DIFFERENCE
            is_slow_at_first = first >= least
            if is_slow_at_first and len(self._first_times) > 1:
                self.passing_time = first
            elif 1.5 * median(self._repeat_times) >= self.passing_time:
                self.passing_time = 0.0
        lag = _NOTICEABLE_LAG if is_slow_at_first else _LAG_BEYOND_A_BOARD
        return bool(self.passing_time) or sum(each > lag for each in self.lags) > 1
