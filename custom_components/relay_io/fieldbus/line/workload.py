"""What a line's recurring reads add up to, and when their deadlines press. Pure.

Take three boards of buttons at 9600 baud, whose fast reads take 72 ms. Beside them, a
meter must be read every 250 ms and three boards of covers every 850 ms, at 23 ms each.
Those take a share of 23/250 + 3 * 23/850 = 17% of the line, which is 15 ms for each
72 ms of fast reads. That is less than one exchange, so one turn in each cycle will do,
and a turn comes every 95 ms. If the deadlines are 200, 300 and 350 ms away, the third
is met only if the first goes within 350 - 2 * 95 = 160 ms: from then on they press.

The earliest deadline goes first. If several cannot wait for the next turn, the one goes
that would be latest for its own period: 50 ms matter to the meter, and not to a cover.
"""

from collections.abc import Callable, Collection
import math

from .jobs import Slot

# Reads with deadlines get at most this share, however many there are.
_LARGEST_SHARE = 0.6
# Deadlines slip by up to this share before the fast reads give up a further turn.
_TOLERANCE = 0.1


class Workload:
    """The sums for one state of the schedule."""

    def __init__(self, fast: Collection[Slot], slow: Collection[Slot]) -> None:
        # The time for all the fast reads, and how often they are wanted.
        self.fast_time = sum(slot.cost for slot in fast)
        self.beat = min((slot.interval for slot in fast), default=0.0)
        self.longest_fast = max((slot.cost for slot in fast), default=0.0)
        self.by_deadline = sorted(
            (slot for slot in slow if slot.longest_wait < math.inf), key=deadline_of
        )
        rate = sum(1 / slot.longest_wait for slot in self.by_deadline)
        share = sum(slot.cost / slot.longest_wait for slot in self.by_deadline)
        cost = share / rate if rate else 0.0
        share = min(share, _LARGEST_SHARE)
        # The time in each cycle that the deadlines need, and the turns that it takes.
        self.allowance = self.fast_time * share / (1 - share) * (1 - _TOLERANCE)
        self.turns = max(math.ceil(self.allowance / cost), 1) if cost else 1
        self.turn_interval = self.fast_time / self.turns + cost
        # Several turns are not spread evenly over a cycle.
        self._longest_turn_interval = self.fast_time + max(
            (slot.cost for slot in self.by_deadline), default=0.0
        )
        self.presses_at = min(
            (
                deadline_of(slot) - place * self.turn_interval
                for place, slot in enumerate(self.by_deadline)
            ),
            default=math.inf,
        )

    def cannot_wait(self, slot: Slot, now: float) -> bool:
        """Whether a read could miss its deadline if it left this turn to another."""
        return deadline_of(slot) < now + self._longest_turn_interval

    def most_pressing(self, now: float, can_go: Callable[[Slot], bool]) -> Slot | None:
        """Return the read with a deadline that should have a turn which begins now."""
        next_turn = now + self._longest_turn_interval
        ready = filter(can_go, self.by_deadline)
        chosen = next(ready, None)
        for slot in ready:
            if chosen is None or not self.cannot_wait(slot, now):
                break
            if _lateness(slot, next_turn) > _lateness(chosen, next_turn):
                chosen = slot
        return chosen


def _lateness(slot: Slot, now: float) -> float:
    # The square favours short periods: a meter that is read late loses a pulse.
    return (now - deadline_of(slot)) / slot.longest_wait**2


def deadline_of(slot: Slot) -> float:
    """Return the time by which a read's next turn should begin."""
    return slot.read_at + slot.longest_wait
