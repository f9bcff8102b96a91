"""Learns the pause that a board needs after another board's reply. Pure.

Some boards miss a request that follows such a reply closely, and on a busy line every
request does, stops too. A board that has answered after a gap is taken not to need a
longer one, so that random losses teach nothing. One that has not, and misses requests
in a row, gets a trial: its next read waits for the longest pause. If it answers two
trials, and nothing that came sooner, the pause of the whole line goes up a step.
"""

from collections import defaultdict
from dataclasses import dataclass
import math

type Station = tuple[str, int]

_STEPS = (0.01, 0.02, 0.035, 0.05)
_MISSES_FOR_TRIAL = 2
_TRIALS_FOR_STEP = 2
# A reply that reached us late makes the gap after it look shorter than it was.
_MISSES_TO_FORGET_AN_ANSWER = 4
# Gaps that differ by less than this are the same but for the timer's jitter.
_JITTER = 0.002


@dataclass
class _Evidence:
    shortest_answered: float = math.inf
    # All of these are counted since it last answered a request that followed closely.
    misses: int = 0
    misses_toward_trial: int = 0
    trials_answered: int = 0


class Pause:
    """The least silence after a reply, and the evidence for it."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._evidence: defaultdict[Station, _Evidence] = defaultdict(_Evidence)
        self._last_reply: tuple[Station | None, float] = (None, -math.inf)

    def trial_at(self, station: Station) -> float:
        """Return the time before which a read of this board should not start."""
        if self._evidence[station].misses_toward_trial < _MISSES_FOR_TRIAL:
            return -math.inf
        return self._last_reply[1] + _STEPS[-1]

    def record(self, station: Station, sent: float, answered_at: float | None) -> None:
        """Take in an exchange."""
        replier, replied_at = self._last_reply
        gap = math.inf if replier == station else sent - replied_at
        is_close = gap < _STEPS[-1] - _JITTER
        if answered_at is None:
            self._record_miss(self._evidence[station], gap, is_close=is_close)
            return
        self._last_reply = (station, answered_at)
        evidence = self._evidence[station]
        evidence.shortest_answered = min(evidence.shortest_answered, gap)
        if not is_close and evidence.misses_toward_trial >= _MISSES_FOR_TRIAL:
            evidence.misses_toward_trial = 0
            evidence.trials_answered += 1
        if evidence.trials_answered >= _TRIALS_FOR_STEP:
            self.seconds = next((s for s in _STEPS if s > self.seconds), self.seconds)
        elif gap > self.seconds + _STEPS[0] / 2:
            return
        evidence.misses = evidence.misses_toward_trial = evidence.trials_answered = 0

    def _record_miss(self, evidence: _Evidence, gap: float, *, is_close: bool) -> None:
        if not is_close:
            evidence.misses_toward_trial = 0
            return
        evidence.misses += 1
        if evidence.misses >= _MISSES_TO_FORGET_AN_ANSWER:
            evidence.shortest_answered = math.inf
        evidence.misses_toward_trial += gap < evidence.shortest_answered - _JITTER
