"""Learns the pause that is needed between a reply and the next request. Pure.

Some boards miss a request that follows another board's reply closely, and some adapters
garble one that follows any reply. On a busy line every request does, stops too.

A board that has answered after a gap is taken not to need a longer one, so that random
losses teach nothing. One that has not, and misses requests in a row, gets a trial: its
next read waits for the longest pause. If it answers three trials, and nothing that came
sooner, the pause of the whole line goes up a step. The evidence is kept apart for
requests that follow the board's own reply, and those that follow another's.
"""

from collections import defaultdict
from dataclasses import dataclass
import math

from ...protocols import Station

_STEPS = (0.01, 0.02, 0.035, 0.05)
_MISSES_FOR_TRIAL = 2
# A trial holds up the line, so a board that is silent in them gets fewer and fewer.
_MOST_MISSES_FOR_TRIAL = 16
_TRIALS_FOR_STEP = 3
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
    misses_for_trial: int = _MISSES_FOR_TRIAL

    @property
    def is_trial_due(self) -> bool:
        return self.misses_toward_trial >= self.misses_for_trial


class Pause:
    """The least silence after a reply, and the evidence for it."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.needs: dict[Station, float] = {}
        self._fixed = 0.0
        self._evidence = defaultdict[tuple[Station, bool], _Evidence](_Evidence)
        self._last_reply: tuple[Station | None, float] = (None, -math.inf)

    def fix(self, seconds: float) -> None:
        """Keep this pause in place of a learned one, or with 0 learn it."""
        self._fixed = seconds
        if seconds:
            self.needs.clear()
            self._evidence.clear()
        self._update()

    def set_need(self, station: Station, seconds: float) -> None:
        """Note what a board needs, or with 0 that it needs nothing any more."""
        self.needs.pop(station, None)
        if seconds:
            self.needs[station] = min(seconds, _STEPS[-1])
        self._update()

    def trial_at(self, station: Station) -> float:
        """Return the time before which a read of this board should not start."""
        if not self._evidence_of(station).is_trial_due:
            return -math.inf
        return self._last_reply[1] + _STEPS[-1]

    def record(
        self,
        station: Station,
        sent: float,
        answered_at: float | None,
        *,
        is_guest: bool = False,
    ) -> None:
        """Take in an exchange. A guest is seldom asked, so each miss earns a trial."""
        if self._fixed:
            return
        evidence, gap = self._evidence_of(station), sent - self._last_reply[1]
        is_close = gap < _STEPS[-1] - _JITTER
        if answered_at is None:
            weight = _MISSES_FOR_TRIAL if is_guest else 1
            self._record_miss(evidence, gap, weight, is_close=is_close)
            return
        self._last_reply = (station, answered_at)
        evidence.shortest_answered = min(evidence.shortest_answered, gap)
        if not is_close and evidence.is_trial_due:
            evidence.misses_toward_trial = 0
            evidence.trials_answered += 1
        evidence.misses_for_trial = _MISSES_FOR_TRIAL
        if evidence.trials_answered >= _TRIALS_FOR_STEP:
            step = next((s for s in _STEPS if s > self.seconds), self.seconds)
            self.set_need(station, step)
            # What the other boards have missed so far, this step may have mended.
            for other in self._evidence.values():
                other.misses_toward_trial = other.trials_answered = 0
        elif gap > self.seconds + _STEPS[0] / 2:
            return
        evidence.misses = evidence.misses_toward_trial = evidence.trials_answered = 0

    def _update(self) -> None:
        self.seconds = self._fixed or max(self.needs.values(), default=0.0)

    def _evidence_of(self, station: Station) -> _Evidence:
        return self._evidence[station, self._last_reply[0] == station]

    def _record_miss(
        self, evidence: _Evidence, gap: float, weight: int, *, is_close: bool
    ) -> None:
        if not is_close:
            if evidence.is_trial_due:
                evidence.misses_for_trial = min(
                    2 * evidence.misses_for_trial, _MOST_MISSES_FOR_TRIAL
                )
            evidence.misses_toward_trial = 0
            return
        evidence.misses += 1
        if evidence.misses >= _MISSES_TO_FORGET_AN_ANSWER:
            evidence.shortest_answered = math.inf
        if gap < evidence.shortest_answered - _JITTER:
            evidence.misses_toward_trial += weight
