"""Switches on again what is meant to be on, a few times at most."""

from collections.abc import Callable
import math

from .commands import Command

# Closing a relay can be what restarts a board with a weak supply.
MOST_TRIES = 3
# Outputs that have held for this long are on for good.
HOLD_TIME = 30.0
RETRY_DELAY = 1.0


class Attempts:
    """The tries of one restore, or of one follower."""

    def __init__(self) -> None:
        self.commands: list[Command] = []
        self.next_at = -math.inf
        self._tries = 0

    @property
    def is_under_way(self) -> bool:
        """Whether the last try has no result yet."""
        return not all(command.done.is_set() for command in self.commands)

    def note_holding(self, now: float) -> None:
        """Take in that all is as it is meant to be."""
        if now >= self.next_at + HOLD_TIME:
            self._tries, self.commands = 0, []

    def make(self, switch_on: Callable[[], list[Command]], now: float) -> bool:
        """Try again, if that is due. Return False when it is time to give up."""
        # One that ends a run is written by that ending, and only shows its success.
        self._tries += any(c.sent_at is not None or not c.error for c in self.commands)
        self.commands = []
        if self._tries >= MOST_TRIES:
            self._tries = 0
            return False
        if now >= self.next_at:
            self.next_at, self.commands = now + RETRY_DELAY, switch_on()
        return True
