"""Counts of failures, and the line's timing. The time is passed in."""

from dataclasses import dataclass
import logging
import math
from typing import NamedTuple

from ..errors import NoReply, Refused
from .jobs import Outcome

# Both must be reached, so that one lost reply changes nothing.
_FAILURES_TO_GIVE_UP = 3
_SECONDS_TO_GIVE_UP = 3.0
# This many outages make a habit, unless this many seconds of calm come between two.
_OUTAGES_FOR_A_HABIT = 4
_CALM = 3600.0


@dataclass(slots=True)
class Streak:
    """Failures in a row."""

    failures: int = 0
    since: float = 0.0

    def extend(self, started: float) -> None:
        """Count an attempt that began at this time and failed."""
        if not self.failures:
            self.since = started
        self.failures += 1

    def has_reached_limit(self, now: float, spared: int = 0) -> bool:
        """Whether it has gone on for too long to be chance."""
        return (
            self.failures + spared >= _FAILURES_TO_GIVE_UP
            and now - self.since >= _SECONDS_TO_GIVE_UP
        )


class Outages:
    """Logs that a board or a link goes and comes back, until that becomes a habit."""

    def __init__(self, logger: logging.Logger) -> None:
        self._logger = logger
        self._count = 0
        # None during an outage.
        self._ended_at: float | None = -math.inf

    def are_habitual(self, now: float) -> bool:
        """Whether it keeps coming and going."""
        return self._count >= _OUTAGES_FOR_A_HABIT and not self._is_calm(now)

    def begin(self, now: float, message: str, *args: object) -> None:
        """Count an outage, and log it."""
        self._count = 1 if self._is_calm(now) else self._count + 1
        self._ended_at = None
        if self._count == _OUTAGES_FOR_A_HABIT:
            message += ". It comes and goes: no more is logged until an hour of calm"
        is_news = self._count <= _OUTAGES_FOR_A_HABIT
        self._logger.log(logging.WARNING if is_news else logging.DEBUG, message, *args)

    def end(self, now: float, message: str, *args: object) -> None:
        """Log that an outage is over, if there was one."""
        if self._ended_at is None:
            self._ended_at = now
            level = logging.DEBUG if self.are_habitual(now) else logging.INFO
            self._logger.log(level, message, *args)

    def _is_calm(self, now: float) -> bool:
        return self._ended_at is not None and now - self._ended_at >= _CALM


@dataclass(slots=True)
class Counts:
    """How exchanges have ended."""

    exchanges: int = 0
    timeouts: int = 0
    corrupt_replies: int = 0
    exceptions: int = 0

    def record(self, outcome: Outcome) -> None:
        """Count one exchange."""
        self.exchanges += 1
        if isinstance(outcome, Refused):
            self.exceptions += 1
        elif isinstance(outcome, NoReply):
            if outcome.garbled:
                self.corrupt_replies += 1
            else:
                self.timeouts += 1


class Timing(NamedTuple):
    """The line's figures over a stretch of time."""

    # The share of the time that the line was taken.
    load: float
    # Seconds between two reads of the same inputs, where any are read.
    input_cycle: float | None
    shortest_press: float | None


class Stopwatch:
    """Gathers the line's timing."""

    def __init__(self, now: float) -> None:
        self._started = now
        self._cycles = self._reads_needed = 0
        self._busy = self._cycle_total = self._shortest_press = 0.0

    def add_busy(self, seconds: float) -> None:
        """Count time for which the line was taken."""
        self._busy += seconds

    def add_cycle(self, seconds: float, reads_needed: int) -> None:
        """Count the time between two reads of the same inputs."""
        self._cycles += 1
        self._cycle_total += seconds
        self._reads_needed = max(self._reads_needed, reads_needed)
        self._shortest_press = max(self._shortest_press, seconds * reads_needed)

    def read(self, now: float, rare_cycle: float = 0.0) -> Timing:
        """Return the figures since it was made, allowing for a cycle that is rare."""
        elapsed = now - self._started
        load = min(self._busy / elapsed, 1.0) if elapsed else 0.0
        if not self._cycles:
            return Timing(load, None, None)
        press = max(self._shortest_press, rare_cycle * self._reads_needed)
        return Timing(load, self._cycle_total / self._cycles, press or None)


def in_ms(seconds: float) -> float:
    """Return a time as the diagnostics show it."""
    return round(seconds * 1000, 1)
