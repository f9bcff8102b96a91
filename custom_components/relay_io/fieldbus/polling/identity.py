"""Whether the board that answers at an address is the one that was set up."""

import asyncio
import math

# No two boards change places, and start up, in this time.
_RECENT = 0.2


class Identity:
    """It is in question at a universal address, and while a change of address waits.

    Any board of the family answers at the one, and people wire a new board to the old
    address during the other. So after any gap in which two boards could have changed
    places, replies are ignored and writes are held. The same goes for a board that is
    only planned, until it has been seen to fit its model.
    """

    def __init__(self, *, is_planned: bool) -> None:
        self.is_planned = is_planned
        # Set at the first answer after each gap.
        self.arrival = asyncio.Event()
        self.is_watched = self._is_heard = False
        # The user has put another board at its address.
        self.is_set_aside = False
        self.doubted_at = self.confirmed_at = self._checked_at = -math.inf
        # Set when a check is wanted.
        self.wanted = asyncio.Event()

    @property
    def is_in_doubt(self) -> bool:
        """Whether what answers may be any board."""
        return self.is_planned or self.is_set_aside or self._has_had_gap

    @property
    def _has_had_gap(self) -> bool:
        return self.is_watched and self.doubted_at > self.confirmed_at

    def doubt(self, now: float) -> None:
        """Note a gap."""
        self.doubted_at, self._is_heard = now, False
        self.wanted.set()

    def hear(self) -> None:
        """Note an answer, from whatever is there."""
        if not self._is_heard:
            self._is_heard = True
            self.arrival.set()

    def confirm(self, as_of: float, now: float) -> None:
        """Note a check that has just shown it to be the same board as of this time."""
        self._checked_at = now
        self.confirmed_at = max(self.confirmed_at, as_of)
        if self._has_had_gap:
            self.wanted.set()

    def holds_since(self, when: float) -> bool:
        """Return whether it has been confirmed since a time, or else see to that."""
        return self._holds(self.confirmed_at >= when)

    def holds_for_stop(self, now: float) -> bool:
        """Return the same for a stop, which cannot wait out a gateway's old copies."""
        return self._holds(now - self._checked_at <= _RECENT)

    def _holds(self, is_fresh: bool) -> bool:
        if self._has_had_gap or (self.is_watched and not is_fresh):
            self.wanted.set()
            return False
        return not self.is_in_doubt
