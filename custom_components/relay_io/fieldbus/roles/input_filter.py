"""The level of an input that counts, from its reads. Pure: the time is passed in.

Take a bell on AC, with a debounce of 0.1 s and a release delay of 0.5 s. Its reads
flicker from 0 s to 2 s. No gap reaches 0.5 s, so it is on from the first read after
0.1 s that shows it on, and off at 2.5 s. A spike at 5 s is in no read 0.1 s later, and
so is nothing.
"""

import math

# The longest gap in the reads of a signal on AC.
LONGEST_FLICKER = 1.0


class InputFilter:
    """A debounce, and a release delay."""

    def __init__(
        self, debounce: float, release_delay: float, *, both_ways: bool = False
    ) -> None:
        """With `both_ways`, an "off" must last for the debounce too."""
        self._debounce, self.release_delay = debounce, release_delay
        # A longer gap parts two spikes, which must not add up to the debounce.
        self.flicker = min(release_delay, LONGEST_FLICKER)
        self._off_delay = max(release_delay, debounce * both_ways)
        # The longest that it holds a change back.
        self.delay = max(debounce, release_delay)
        self.reset(None)

    def reset(self, level: bool | None) -> None:
        """Go on from a level, with nothing under way."""
        self.level = level
        self._on_since = self._off_since = math.inf
        # A read from this time on may change the level, though it shows nothing new.
        self.deadline: float | None = None

    def update(self, now: float, is_on: bool) -> bool:
        """Take in a read. Return whether the level has changed."""
        before = self.level
        if is_on:
            self._on_since, self._off_since = min(self._on_since, now), math.inf
            due = self._on_since + self._debounce
        else:
            self._off_since = min(self._off_since, now)
            if now >= self._off_since + self.flicker:
                self._on_since = math.inf
            due = self._off_since + self._off_delay
        if now >= due or before is None:
            self.level = is_on
        self.deadline = None if self.level is is_on else due
        if not (is_on or self.level) and self._on_since < math.inf:
            self.deadline = self._off_since + self.flicker
        return self.level is not before
