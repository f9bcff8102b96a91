"""Takes turns from the reads with deadlines, where these could fill them all. Pure.

An urgent read, a guest, or a slow read that is far past its own deadline gets a turn
once it has waited for a while. Such turns are as far apart as that wait, so that the
deadlines slip by a bounded share, however much waits.
"""

from collections.abc import Iterable, Iterator
import math
from operator import itemgetter

from .jobs import Job, ReadyAt, Slot
from .workload import Workload, deadline_of

_WAIT = 0.3
# A meter that is read late loses a pulse.
_WAIT_BEFORE_SHORT_DEADLINE = 1.5
# A slow read is far past its deadline after as long again, but no sooner than this.
_LEAST_NEGLECT = 5.0


class ExtraTurns:
    """Knows when the last one was."""

    def __init__(self) -> None:
        self._taken_at = -math.inf

    def take(
        self,
        now: float,
        waiting: Iterable[tuple[float, Job]],
        ready_at: ReadyAt | None,
        *,
        from_short_deadline: bool,
    ) -> Job | None:
        """Return the job that has waited longest, if it is to have this turn."""
        wait = _WAIT_BEFORE_SHORT_DEADLINE if from_short_deadline else _WAIT
        if now - self._taken_at < wait:
            return None
        ready = [
            (since, job)
            for since, job in waiting
            if now - since >= wait and not (ready_at and ready_at(job.request) > now)
        ]
        if not ready:
            return None
        self._taken_at = now
        return min(ready, key=itemgetter(0))[1]


def waits(
    load: Workload, urgent: Iterable[Slot], guests: Iterable[Job]
) -> Iterator[tuple[float, Job]]:
    """Yield whatever could have such a turn, with the start of its wait."""
    yield from ((slot.due, slot) for slot in urgent)
    yield from ((guest.since, guest) for guest in guests)
    for slot in load.by_deadline:
        yield deadline_of(slot) + max(slot.longest_wait, _LEAST_NEGLECT), slot
