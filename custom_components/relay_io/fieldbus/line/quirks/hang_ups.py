"""Learns whether a device closes the socket after each reply. Pure.

A request that is sent just before it does is lost. So once that is known, each request
waits for the hang-up, and gets a new connection.
"""

# How long after its reply such a device may take to hang up, in seconds.
LONGEST_DELAY = 0.25
_TIMES_TO_LEARN = 2
_TIMES_TO_UNLEARN = 3


class HangUps:
    """Whether to expect them, and the evidence against that."""

    def __init__(self) -> None:
        self.expected = False
        self._against = 0

    def record(self, *, hung_up: bool) -> None:
        """Take in whether a connection was ended straight after its one reply."""
        self._against = 0 if hung_up is self.expected else self._against + 1
        if self._against >= (_TIMES_TO_UNLEARN if self.expected else _TIMES_TO_LEARN):
            self.expected, self._against = hung_up, 0
