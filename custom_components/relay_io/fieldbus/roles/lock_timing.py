"""When a lock is active, from its cause. Pure: the time is passed in.

Take a wind sensor, and a release delay of 300 s. It comes on at 0 s, and the lock with
it. It goes off at 20 s, gusts again from 100 to 110 s, and the lock ends at 410 s. If
it cannot be read from 500 s on, it counts as on from 530 s.
"""

import math

# For this long, a cause that cannot be read is taken to be as it last was.
LONGEST_UNKNOWN = 30.0


class LockTiming:
    """One lock's state."""

    def __init__(self, release_delay: float, ends_at: float = -math.inf) -> None:
        """Go on from before a start, if the lock was then active until a time."""
        self._release_delay = release_delay
        # Infinity while its cause counts as on.
        self.ends_at = ends_at
        self.since = -math.inf
        # It was last read as on, and is not just taken to be.
        self.is_proven = False
        self.is_unread = True
        self.has_given_up = False
        self._unknown_since = math.inf

    def is_active(self, now: float) -> bool:
        """Whether it holds its thing."""
        return now < self.ends_at

    def deadline(self, now: float) -> float:
        """Return when to call update() again, if its cause has not changed by then."""
        gives_up_at = self._unknown_since + LONGEST_UNKNOWN
        # A cause that is away may come to be gone.
        looks_at = now + LONGEST_UNKNOWN if self.has_given_up else gives_up_at
        return min(looks_at, self.ends_at if self.is_active(now) else math.inf)

    def update(self, now: float, is_on: bool | None, *, if_unknown: bool) -> None:
        """Take in its cause, and what that counts as once it has long been unknown."""
        is_read = is_on is not None
        self._unknown_since = math.inf if is_read else min(self._unknown_since, now)
        self.has_given_up = now >= self._unknown_since + LONGEST_UNKNOWN
        if not (is_read or self.has_given_up):
            return
        self.is_unread = False
        if is_on or not is_read:
            self.is_proven = is_read
        if is_on or (not is_read and if_unknown):
            self.since = self.since if self.ends_at == math.inf else now
            self.ends_at = math.inf
        elif self.ends_at == math.inf:
            self.ends_at = now + self._release_delay
