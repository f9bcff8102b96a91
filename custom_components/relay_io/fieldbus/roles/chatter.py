"""Rests an input's controls if it will not be quiet. Pure: the time is passed in.

That is a broken contact, or controls that work each other in a loop. A person who
presses ten times fast stays within both limits.
"""

from collections import Counter
import math

# How often a control may act with no quiet in between.
MOST_PULSES = 10
MOST_SWITCHINGS = 60
_QUIET = 5.0
_QUIET_AFTER_A_REST = 10.0


class Chatter:
    """What one input has done since it was last quiet."""

    def __init__(self) -> None:
        # When it was last held back.
        self.rested_at = -math.inf
        self._is_resting = False
        self._last_event = -math.inf
        self._counts = Counter[object]()

    def is_resting(self, now: float) -> bool:
        """Whether it is to start nothing."""
        return self._is_resting and now < self._last_event + _QUIET_AFTER_A_REST

    def note_event(self, now: float) -> None:
        """Take in a press or a change."""
        if now >= self._last_event + _QUIET and not self.is_resting(now):
            self._counts.clear()
            self._is_resting = False
        self._last_event = now

    def admits(self, target: object, most: int) -> bool:
        """Count that the event works a target. Return whether it still may."""
        self._counts[target] += 1
        self._is_resting |= self._counts[target] > most
        if self._is_resting:
            self.rested_at = self._last_event
        return not self._is_resting
