"""The record of one guest: a device on our line that others use. Pure."""

from collections import deque
from dataclasses import dataclass, field
import math
from statistics import median
from typing import Any

from ..line.health import in_ms
from ..line.rationing import rationed_wait

# A guest starts out as one that has just taken this long, and earns a shorter timeout.
_FIRST_LATENCY = 0.17
# The share of its longest delay that is remembered after each prompt reply.
_LATENCY_MEMORY = 0.99
_MARGIN = 0.05
# A device may store a setting before it acknowledges the write.
_WRITE_TIMEOUT = 0.5
_LONGEST_TIMEOUT = 1.5
# Some devices meet a bad request with silence, and replies get lost.
_SILENCES_FOR_BACK_OFF = 3
# It outlasts the time in which a late reply could pass for the next one.
_FIRST_BACK_OFF = 2.0
_LONGEST_BACK_OFF = 30.0
_LONGEST_RATIONING = 120.0
_LONGEST_WAIT_FOR_TRIAL = 60.0
_KEPT_REQUESTS = 128


@dataclass
class GuestRecord:
    """How it has answered, and when it is worth asking again."""

    first_asked_at: float
    requests: int = 0
    # Requests that got an exception, and those of them that we would not send.
    errors: int = 0
    refused: int = 0
    # The seconds for which it has had the line.
    busy: float = 0.0
    silences: int = 0
    retry_at: float = -math.inf
    # When each request last met silence, since its last answer.
    _unanswered: dict[bytes, float] = field(default_factory=dict)
    _next_trial: bytes | None = None
    _slowest: float = _FIRST_LATENCY
    _latencies: deque[float] = field(default_factory=lambda: deque(maxlen=5))

    @property
    def has_answered(self) -> bool:
        """Whether it ever has."""
        return bool(self._latencies)

    @property
    def usual_latency(self) -> float:
        """How long it thinks, leaving out a moment in which we were busy."""
        return median(self._latencies) if self._latencies else 0.0

    def timeout(self, *, writes: bool) -> float:
        """Return how long to wait for its reply, beyond the time on the wire."""
        learned = min(1.5 * self._slowest + _MARGIN, _LONGEST_TIMEOUT)
        return max(learned, _WRITE_TIMEOUT) if writes else learned

    def note_answer(self, latency: float) -> None:
        """Take in a reply, or an exception of its own."""
        self._latencies.append(latency := max(latency, 0.0))
        self._slowest = max(latency, self._slowest * _LATENCY_MEMORY)
        self.silences = 0
        self._unanswered.clear()
        self._next_trial = None

    def may_be_asked(self, frame: bytes, now: float) -> bool:
        """Return whether a request is to be sent, and keep it in mind if it is not.

        Its silence may be its way of refusing one request. So the trial after a
        back-off is kept for the request that has gone untried for longest.
        """
        is_preferred = self._next_trial is None or (
            self._unanswered.get(frame, -math.inf)
            <= self._unanswered.get(self._next_trial, -math.inf)
        )
        if now >= self.retry_at:
            return is_preferred or now >= self.retry_at + _LONGEST_WAIT_FOR_TRIAL
        if is_preferred:
            self._next_trial = frame
        return False

    def note_silence(
        self,
        frame: bytes,
        now: float,
        cost: float,
        *,
        silent_others: int,
        at_once: bool,
        may_need_pause: bool,
    ) -> None:
        """Take in a request that held the line for so long in vain, and back off."""
        self.silences += 1
        if len(self._unanswered) >= _KEPT_REQUESTS:
            self._unanswered.clear()
        self._unanswered[frame], self._next_trial = now, None
        is_spared = (self.has_answered or may_need_pause) and not at_once
        steps = self.silences - (_SILENCES_FOR_BACK_OFF if is_spared else 1)
        if steps >= 0:
            delay = min(_FIRST_BACK_OFF * 2 ** min(steps, 8), _LONGEST_BACK_OFF)
            tried = silent_others + bool(steps or at_once)
            rationed = min(rationed_wait(cost, tried), _LONGEST_RATIONING)
            self.retry_at = now + max(delay, rationed)

    def describe(self, now: float) -> dict[str, Any]:
        """Return its figures since it was first asked."""
        return {
            "requests": self.requests,
            "errors": self.errors,
            "refused": self.refused,
            "share": round(self.busy / max(now - self.first_asked_at, self.busy, 1), 4),
            "latency_ms": in_ms(self.usual_latency) if self.has_answered else None,
            "timeout_ms": in_ms(self.timeout(writes=False)),
            "is_backed_off": now < self.retry_at,
        }
