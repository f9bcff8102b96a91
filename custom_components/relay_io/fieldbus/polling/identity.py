"""Whether the board that answers at an address is still the one that was set up."""

import asyncio
import math


class Identity:
    """It is in question only while a change of address waits for a power cycle.

    That is just when people wire a new board to the old address. So after any gap in
    which the two could have changed places, replies are ignored and writes are held.
    """

    def __init__(self) -> None:
        self.is_watched = False
        self.doubted_at = self.confirmed_at = -math.inf
        # Set when a check is wanted.
        self.wanted = asyncio.Event()

    @property
    def is_in_doubt(self) -> bool:
        """Whether there has been a gap since the last check began."""
        return self.is_watched and self.doubted_at > self.confirmed_at

    def doubt(self, now: float) -> None:
        """Note a gap."""
        self.doubted_at = now
        self.wanted.set()

    def confirm(self, as_of: float) -> None:
        """Note that it was the same board at this time."""
        self.confirmed_at = max(self.confirmed_at, as_of)
        if self.is_in_doubt:
            self.wanted.set()

    def holds_since(self, when: float) -> bool:
        """Return whether it has been confirmed since a time, or else see to that."""
        if self.is_in_doubt or (self.is_watched and self.confirmed_at < when):
            self.wanted.set()
            return False
        return True
