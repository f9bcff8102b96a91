"""Whether the board that answers at an address is still the one that was set up."""

import asyncio
import math

# No two boards change places, and start up, in this time.
_RECENT = 0.2


class Identity:
    """It is in question at a universal address, and while a change of address waits.

    Any board of the family answers at the one, and people wire a new board to the old
    address during the other. So after any gap in which two boards could have changed
    places, replies are ignored and writes are held.
    """

    def __init__(self) -> None:
        self.is_watched = False
        # The user is putting another board at its address for a while.
        self.is_set_aside = False
        self.doubted_at = self.confirmed_at = self._checked_at = -math.inf
        # Set when a check is wanted.
        self.wanted = asyncio.Event()

    @property
    def is_in_doubt(self) -> bool:
        """Whether there has been a gap since the last check began."""
        has_gap = self.is_watched and self.doubted_at > self.confirmed_at
        return has_gap or self.is_set_aside

    def doubt(self, now: float) -> None:
        """Note a gap."""
        self.doubted_at = now
        self.wanted.set()

    def confirm(self, as_of: float, now: float) -> None:
        """Note a check that has just shown it to be the same board as of this time."""
        self._checked_at = now
        self.confirmed_at = max(self.confirmed_at, as_of)
        if self.is_in_doubt:
            self.wanted.set()

    def holds_since(self, when: float) -> bool:
        """Return whether it has been confirmed since a time, or else see to that."""
        return self._holds(self.confirmed_at >= when)

    def holds_for_stop(self, now: float) -> bool:
        """Return the same for a stop, which cannot wait out a gateway's old copies."""
        return self._holds(now - self._checked_at <= _RECENT)

    def _holds(self, is_fresh: bool) -> bool:
        if self.is_in_doubt or (self.is_watched and not is_fresh):
            self.wanted.set()
            return False
        return True
