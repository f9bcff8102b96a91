"""What goes on the wire next. Pure: the time is passed in.

Stops go before all else. Precautions come next, and then commands, but after
COMMAND_BURST of either, what ranks lower gets a turn. Fast reads (inputs) go by
deadline. A slow read goes where it fits before the next fast one. If it fits nowhere,
it spends a budget, which it earns at 100% while the line is idle and at SLOW_SHARE
while it is busy.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum, auto
import math
from operator import attrgetter

from ..errors import FieldbusError
from ..protocols import Request

# The share of the line's time by which slow reads may hold up fast ones.
SLOW_SHARE = 0.06
# Commands in a row after which a request of lower rank gets its turn.
COMMAND_BURST = 6
# Fast reads in a row after which a scan gets its turn.
_SCAN_STRIDE = 4

# Its multiples fall evenly between 0 and 1.
_GOLDEN_RATIO = 0.618034

_DUE = attrgetter("due")


type Outcome = bytes | FieldbusError


class Priority(Enum):
    """How a single request ranks against others."""

    # Switches off a relay that is on, or ends a timed run.
    STOP = auto()
    # Switches off a guarded relay that is off as far as we know.
    PRECAUTION = auto()
    COMMAND = auto()
    # A scan's request. It waits for no late reply: what it finds is checked.
    BACKGROUND = auto()


@dataclass(eq=False, slots=True)
class Job:
    """Something to send."""

    request: Request
    # Called with the reply's payload or the error, and the time of sending.
    finish: Callable[[Outcome, float], None]
    # The wait for its reply, in place of the link's own.
    timeout: float | None = None
    priority: Priority = Priority.COMMAND
    # From this time on, it is not sent at all.
    deadline: float = math.inf
    # Called with the time, as it goes on the wire.
    on_send: Callable[[float], None] | None = None


@dataclass(eq=False, slots=True)
class Slot(Job):
    """A read that recurs."""

    interval: float = math.inf
    # The seconds that it fills the line.
    cost: float = 0.0
    fast: bool = False
    due: float = math.inf
    # Wanted as soon as it is due, whatever the budget of slow reads.
    urgent: bool = False


type ReadyAt = Callable[[Request], float]


class Schedule:
    """The single requests that wait, and the reads that recur."""

    def __init__(self) -> None:
        self._jobs: dict[Priority, list[Job]] = {priority: [] for priority in Priority}
        self._stops = self._jobs[Priority.STOP]
        self._precautions = self._jobs[Priority.PRECAUTION]
        self._commands = self._jobs[Priority.COMMAND]
        self._background = self._jobs[Priority.BACKGROUND]
        self._fast: list[Slot] = []
        self._slow: list[Slot] = []
        self._urgent: list[Slot] = []
        self._precautions_in_a_row = self._commands_in_a_row = 0
        self._fast_in_a_row = 0
        self._credit = self._phase = 0.0
        self._idle = False
        self._credited_at: float | None = None

    def add(self, job: Job) -> None:
        """Queue a single request behind the others of its priority."""
        self._jobs[job.priority].append(job)

    def put_back(self, job: Job) -> None:
        """Return a job that next() gave, and that has not been sent."""
        if not isinstance(job, Slot):
            self._jobs[job.priority].insert(0, job)

    @property
    def has_stop(self) -> bool:
        """Whether a stop waits."""
        return bool(self._stops)

    def __contains__(self, job: Job) -> bool:
        return job in self._jobs[job.priority]

    def discard(self, job: Job) -> None:
        """Take a single request off its queue, if it is still there."""
        if job in self:
            self._jobs[job.priority].remove(job)

    def drain(self) -> list[Job]:
        """Take all single requests off their queues, and return them."""
        jobs = [job for queue in self._jobs.values() for job in queue]
        for queue in self._jobs.values():
            queue.clear()
        return jobs

    def place(self, slot: Slot, due: float, *, urgent: bool = False) -> None:
        """Set when a read is next wanted. Infinity takes it off the schedule."""
        self._remove(slot)
        slot.due = due
        slot.urgent = urgent and not slot.fast
        if due < math.inf:
            self._queue(slot).append(slot)

    def set_pace(self, slot: Slot, interval: float, *, fast: bool) -> None:
        """Move a read to another class, keeping its place in time."""
        due, urgent = slot.due, slot.urgent
        self.place(slot, math.inf)
        slot.interval, slot.fast = interval, fast
        self.place(slot, due, urgent=urgent)

    def poll_soon(self, slot: Slot, due: float) -> None:
        """Bring a read forward."""
        self.place(
            slot, min(slot.due, due) if slot.urgent or slot.fast else due, urgent=True
        )

    def repeat(self, slot: Slot, started: float) -> None:
        """Plan the next turn of a read that has been answered."""
        interval = slot.interval
        if not slot.fast:
            if slot.urgent:
                # First reads come in a bunch, which must not come round as one.
                self._phase = (self._phase + _GOLDEN_RATIO) % 1
                interval *= 1 - self._phase / 2
            due = started + interval
        elif interval:
            # One beat for all, so that the idle time is in one piece for slow reads.
            # A late turn is not made up for with a burst.
            beat = math.floor(min(slot.due, started) / interval + 1e-6) + 1
            due = max(beat * interval, started)
        else:
            due = started
        self.place(slot, due)

    def longest_cycle(self, slot: Slot, interval: float) -> float:
        """Return the longest time between two turns of a read, were it a fast one."""
        fast = sum(other.cost for other in {*self._fast, slot})
        return max(fast, interval) + max(
            (other.cost for other in self._slow), default=0.0
        )

    def next(self, now: float, ready_at: ReadyAt | None = None) -> Job | float:
        """Return the job to start now, or else the time at which to ask again.

        `ready_at` tells which requests must wait for a late reply, and until when.
        A stop never does.
        """
        if self._credited_at is not None:
            # Time in which the line stood idle was nobody's, and counts in full.
            share = 1.0 if self._idle else SLOW_SHARE
            self._credit += (now - self._credited_at) * share
        was_idle, self._idle, self._credited_at = self._idle, False, now
        if self._stops:
            return self._stops.pop(0)
        if not self._precautions or self._precautions_in_a_row >= COMMAND_BURST:
            self._precautions_in_a_row = 0
            if job := self._next_ordinary(now, ready_at, was_idle=was_idle):
                return job
        if self._precautions:
            self._precautions_in_a_row += 1
            return self._precautions.pop(0)
        self._idle = True
        return self._next_change(now, ready_at)

    def _next_ordinary(
        self, now: float, ready_at: ReadyAt | None, *, was_idle: bool
    ) -> Job | None:
        command = _first_ready(self._commands, now, ready_at)
        if command and self._commands_in_a_row < COMMAND_BURST:
            return self._take_command(command)
        self._commands_in_a_row = 0
        if read := self._next_read(
            now, ready_at, crowded=command is not None, was_idle=was_idle
        ):
            is_fast = isinstance(read, Slot) and read.fast
            self._fast_in_a_row = self._fast_in_a_row + 1 if is_fast else 0
            return read
        return None if command is None else self._take_command(command)

    def _take_command(self, command: Job) -> Job:
        self._commands_in_a_row += 1
        self._commands.remove(command)
        return command

    def _next_read(
        self, now: float, ready_at: ReadyAt | None, *, crowded: bool, was_idle: bool
    ) -> Job | None:
        fast = _earliest(self._fast, now, ready_at)
        fast_due = fast.due if fast else math.inf
        if fast_due <= now and not self._fast_in_a_row:
            return fast
        if (urgent := _earliest(self._urgent, now, ready_at)) and urgent.due <= now:
            return urgent
        if (slow := _earliest(self._slow, now, ready_at)) and slow.due <= now:
            delay = now + slow.cost - max(fast_due, now)
            self._credit = min(self._credit, 1.5 * slow.cost)
            if delay <= 0:
                return slow
            # It has waited a whole beat for a gap, and found none that it fits.
            overdue = fast is not None and now - slow.due >= fast.interval
            # Straight after a fast read is where it holds up the next least.
            if (
                overdue
                and self._fast_in_a_row
                and not was_idle
                and delay <= self._credit
            ):
                self._credit -= delay
                return slow
        if self._background and not crowded:
            stride = min(len(self._fast), _SCAN_STRIDE)
            if fast_due > now or self._fast_in_a_row >= stride:
                return self._background.pop(0)
        return fast if fast_due <= now else None

    def _next_change(self, now: float, ready_at: ReadyAt | None) -> float:
        if ready_at is None:
            # A slow read that is overdue is waiting for the next fast one.
            queues = (self._fast, self._urgent, self._slow)
            times = [min(map(_DUE, queue), default=math.inf) for queue in queues]
        else:
            slots = (*self._fast, *self._urgent, *self._slow)
            times = [max(slot.due, ready_at(slot.request)) for slot in slots]
            times += [ready_at(job.request) for job in self._commands]
        return min((time for time in times if time > now), default=math.inf)

    def _queue(self, slot: Slot) -> list[Slot]:
        if slot.fast:
            return self._fast
        return self._urgent if slot.urgent else self._slow

    def _remove(self, slot: Slot) -> None:
        if slot.due < math.inf:
            self._queue(slot).remove(slot)


def _first_ready(
    jobs: Iterable[Job], now: float, ready_at: ReadyAt | None
) -> Job | None:
    return next(
        (job for job in jobs if ready_at is None or ready_at(job.request) <= now), None
    )


def _earliest(slots: list[Slot], now: float, ready_at: ReadyAt | None) -> Slot | None:
    if ready_at is not None:
        slots = [slot for slot in slots if ready_at(slot.request) <= now]
    return min(slots, key=_DUE, default=None)
