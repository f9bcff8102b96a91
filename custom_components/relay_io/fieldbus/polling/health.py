"""How well one board is doing."""

from dataclasses import dataclass, field
import math

from ..errors import NoReply
from ..line.health import Counts, Streak

# Noise spares some replies. Two boards at one address garble them all.
_GARBLED_FOR_A_CLASH = 4
_MOST_UNASKED = 2.0


@dataclass(slots=True)
class Health:
    """One board's record."""

    # None until it has answered, or has been given up.
    online: bool | None = None
    offline_since: float | None = None
    silence: Streak = field(default_factory=Streak)
    counts: Counts = field(default_factory=Counts)
    answered_at: float = math.inf
    garbled_in_a_row: int = 0
    # How often it has missed two requests in a row, and how often it was given up.
    silences: int = 0
    absences: int = 0
    # How often it has said that it has started anew.
    reboots: int = 0

    @property
    def has_clash(self) -> bool:
        """Whether a second board seems to have its address."""
        return self.garbled_in_a_row >= _GARBLED_FOR_A_CLASH

    @property
    def possible_reboots(self) -> int:
        """How often it may have started anew, whether or not it has said so."""
        return self.reboots + self.silences + self.absences

    def note_answer(self, started: float) -> None:
        """Take in that it has been heard."""
        self.answered_at = started
        self.silence.failures = self.garbled_in_a_row = 0

    def note_silence(self, error: NoReply, started: float) -> None:
        """Count an exchange that had no reply."""
        self.silence.extend(started)
        # A gateway has tried several times itself.
        self.silences += error.by_gateway or self.silence.failures == 2
        self.garbled_in_a_row = self.garbled_in_a_row + 1 if error.garbled else 0

    def is_gone(self, error: NoReply, now: float) -> bool:
        """Whether this latest failure makes one too many."""
        # A board that is seldom read has been silent since it last answered.
        unasked = min(self.silence.since - self.answered_at, _MOST_UNASKED)
        return self.silence.has_reached_limit(
            now + max(unasked, 0.0), spared=int(error.by_gateway)
        )
