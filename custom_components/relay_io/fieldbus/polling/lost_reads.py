"""The levels of inputs that late replies to a poll could hold. Pure.

A reply that never came holds levels from between the read before it and the read after
it. Should it come late, it can only bring back one of those. So a level that none of
the lost replies could hold is believed at once, and no press costs a second read.
"""

from collections import deque
from collections.abc import Iterable

from ..boards.driver import Value
from ..line.receiver import EXTRA_READS_WINDOW

type Level = tuple[str, Value]


class LostReads:
    """The reads of one poll that have timed out of late."""

    def __init__(self) -> None:
        self._lost: deque[tuple[float, set[Level]]] = deque()
        self._since_last_reply: set[Level] | None = None

    def add(self, sent: float, levels: Iterable[Level]) -> None:
        """Note a read that timed out, and the levels that were last heard of."""
        if self._since_last_reply is None:
            self._since_last_reply = set()
        self._since_last_reply.update(levels)
        self._expire(sent)
        self._lost.append((sent + EXTRA_READS_WINDOW, self._since_last_reply))

    def note_reply(self, levels: Iterable[Level] = ()) -> None:
        """Take in the levels of a reply, if they are not those of the last one."""
        if self._since_last_reply is not None:
            self._since_last_reply.update(levels)
            self._since_last_reply = None

    def ruled_out(self, level: Level, now: float) -> int:
        """Return how many of the lost replies could not hold a level."""
        self._expire(now)
        return sum(level not in levels for _, levels in self._lost)

    def _expire(self, now: float) -> None:
        while self._lost and self._lost[0][0] <= now:
            self._lost.popleft()
