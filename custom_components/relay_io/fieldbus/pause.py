"""Learns the pause that a board needs after another board's reply. Pure.

Some boards miss a request that follows such a reply closely, and on a busy line every
request does, stops too. A board that has once answered after a gap is known not to
need a longer one, so that random losses teach nothing. One that has not, and misses
several requests in a row, gets a trial: its next read waits for the longest pause. If
it answers that, the pause of the whole line goes up a step.
"""

from collections import Counter
import math

type Station = tuple[str, int]

_STEPS = (0.01, 0.02, 0.035, 0.05)
_MISSES_FOR_TRIAL = 2
# Gaps that differ by less than this are the same but for the timer's jitter.
_JITTER = 0.002


class Pause:
    """The least silence after a reply, and the evidence for it."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._shortest_answered: dict[Station, float] = {}
        self._misses: Counter[Station] = Counter()
        self._last_reply: tuple[Station | None, float] = (None, -math.inf)

    def trial_at(self, station: Station) -> float:
        """Return the time before which a read of this board should not start."""
        if self._misses[station] < _MISSES_FOR_TRIAL:
            return -math.inf
        return self._last_reply[1] + _STEPS[-1]

    def record(self, station: Station, sent: float, answered_at: float | None) -> None:
        """Take in an exchange."""
        replier, replied_at = self._last_reply
        gap = math.inf if replier == station else sent - replied_at
        shortest = self._shortest_answered.get(station, math.inf)
        is_tight = gap < _STEPS[-1] - _JITTER
        if answered_at is None:
            if not is_tight:
                self._misses[station] = 0
            elif gap < shortest - _JITTER:
                self._misses[station] += 1
            return
        self._last_reply = (station, answered_at)
        self._shortest_answered[station] = min(shortest, gap)
        if not is_tight and self._misses[station] >= _MISSES_FOR_TRIAL:
            self.seconds = next((s for s in _STEPS if s > self.seconds), self.seconds)
            self._misses[station] = 0
        elif gap <= self.seconds + _STEPS[0] / 2:
            self._misses[station] = 0
