"""Counts of failures, and the line's timing. Pure: the time is passed in."""

from dataclasses import dataclass
from typing import NamedTuple

from ..errors import NoReply, Refused
from .jobs import Outcome

# Both must be reached, so that one lost reply changes nothing.
_FAILURES_TO_GIVE_UP = 3
_SECONDS_TO_GIVE_UP = 3.0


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
        return Timing(load, self._cycle_total / self._cycles, press)


def in_ms(seconds: float) -> float:
    """Return a time as the diagnostics show it."""
    return round(seconds * 1000, 1)
