"""What goes on the wire next. Pure: the time is passed in.

Stops go before all else, and precautions next. The rest is built around the fast reads,
which are those of buttons. They go round in a cycle, and a press is sure to be seen if
it outlasts that. Whatever fits into the idle time of a cycle goes at once. Whatever
does not takes a turn, and each cycle has one turn, or as many as deadlines need:

1. A single command needs no turn. It waits only for the exchange in flight.
2. A slow read whose deadline presses gets the turn: see Workload.
3. Then a scene's next write or a read-back, and then an urgent read. These may share a
   cycle, as long as it stays within SAFE_CYCLE.
4. Then a guest, a scan, and last the other slow reads. These spend a budget, which they
   earn at 100% while the line is idle, and at SLOW_SHARE while it is busy.

Where deadlines press in every turn, ExtraTurns keeps the rest from starving.

Where the fast reads alone take longer than SAFE_CYCLE, turns would only slow commands
down. These then go in bursts of COMMAND_BURST, as do those that have waited too long.
"""

import math
from operator import attrgetter

from .extra_turns import ExtraTurns, waits
from .jobs import Job, Priority, ReadyAt, Slot
from .mains import out_of_step
from .workload import Workload

# The shortest press that people make, and a cycle that leaves room for a late timer.
SHORTEST_PRESS = 0.12
SAFE_CYCLE = 0.11
# The share of the line's time by which slow reads may hold up fast ones.
SLOW_SHARE = 0.06
# Commands in a row after which a request of lower rank gets its turn.
COMMAND_BURST = 6
# A scene begins after a read with such a deadline, and alternates with the others.
_SHORT_DEADLINE = 0.3
# For this long a scene gives way to the fast reads.
_SCENE_WAIT_FOR_TURNS = 1.5
# A scan that finds no free turn gets extra ones, for this share of the line's time.
_SCAN_SHARE = 0.057
_LONGEST_SCAN_WAIT = 2.0
# Fast reads in a row after which a guest or a scan gets a turn, on an overloaded line.
_SCAN_STRIDE = 4

# Its multiples fall evenly between 0 and 1.
_GOLDEN_RATIO = 0.618034

_DUE = attrgetter("due")


class Schedule:
    """The single requests that wait, and the reads that recur."""

    def __init__(self) -> None:
        self._jobs: dict[Priority, list[Job]] = {priority: [] for priority in Priority}
        self._stops = self._jobs[Priority.STOP]
        self._precautions = self._jobs[Priority.PRECAUTION]
        self._commands = self._jobs[Priority.COMMAND]
        self._guests = self._jobs[Priority.GUEST]
        self._background = self._jobs[Priority.BACKGROUND]
        self._fast: list[Slot] = []
        self._slow: list[Slot] = []
        self._urgent: list[Slot] = []
        self._precautions_in_a_row = self._commands_in_a_row = 0
        self._fast_in_a_row = 0
        self._command_had_last_turn = False
        self._credit = self._phase = 0.0
        self._idle = False
        self._credited_at: float | None = None
        # By how much fast reads have been held up in all, and when a write last did.
        self._delayed = 0.0
        self._delayed_at_write = -math.inf
        self._extra_turns = ExtraTurns()
        self._workload: Workload | None = None
        # The longest exchange that guests have lately had.
        self.guest_cost = 0.0

    @property
    def workload(self) -> Workload:
        """The sums of the reads as they stand."""
        if self._workload is None:
            self._workload = Workload(self._fast, self._slow)
        return self._workload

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

    def is_idle_until(self, when: float) -> bool:
        """Whether nothing is wanted up to then."""
        slots = (*self._fast, *self._urgent, *self._slow)
        return not any(self._jobs.values()) and all(each.due > when for each in slots)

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
        if not slot.fast or math.inf in (due, slot.due):
            self._workload = None
        self._remove(slot)
        slot.due = due
        slot.urgent = urgent and not slot.fast
        if due < math.inf:
            self._queue(slot).append(slot)

    def set_pace(
        self, slot: Slot, interval: float, longest_wait: float, *, fast: bool
    ) -> None:
        """Move a read to another class, keeping its place in time."""
        due, urgent = slot.due, slot.urgent
        self.place(slot, math.inf)
        slot.interval, slot.longest_wait, slot.fast = interval, longest_wait, fast
        self.place(slot, due, urgent=urgent)

    @property
    def _sees_ac(self) -> bool:
        return any(slot.sees_ac for slot in self._fast)

    def poll_soon(self, slot: Slot, due: float) -> None:
        """Bring a read forward."""
        self.place(
            slot, min(slot.due, due) if slot.urgent or slot.fast else due, urgent=True
        )

    def repeat(self, slot: Slot, started: float) -> None:
        """Plan the next turn of a read that has been answered."""
        interval, slot.read_at = slot.interval, started
        if not slot.fast:
            if slot.urgent:
                # First reads come in a bunch, which must not come round as one.
                self._phase = (self._phase + _GOLDEN_RATIO) % 1
                interval *= 1 - self._phase / 2
            due = started + interval
        elif interval:
            # One beat for all, so that the idle time is in one piece for slow reads.
            # A late turn is not made up for with a burst.
            if self._sees_ac:
                interval = out_of_step(interval, longer=False) or interval
            beat = math.floor(min(slot.due, started) / interval + 1e-6) + 1
            due = max(beat * interval, started)
        else:
            due = started
        self.place(slot, due)

    def longest_cycle(self, slot: Slot, interval: float) -> float:
        """Return the longest time between two turns of a read, were it a fast one."""
        others = [other for other in self._slow if other is not slot]
        load = Workload({*self._fast, slot}, others)
        costs = sorted([self.guest_cost, *(each.cost for each in others)], reverse=True)
        return max(load.fast_time + sum(costs[: load.turns]), interval)

    @property
    def cycle_with_guest(self) -> float:
        """The cycle in which a guest has its longest exchange, or 0 with no guests."""
        return self.guest_cost and self.workload.fast_time + self.guest_cost

    def should_split(self, cost: float) -> bool:
        """Whether a read this long would lose presses that shorter ones would not."""
        fast_time = self.workload.fast_time
        return 0 < fast_time < SAFE_CYCLE < fast_time + cost

    def next(self, now: float, ready_at: ReadyAt | None = None) -> Job | float:
        """Return the job to start now, or else the time at which to ask again.

        `ready_at` tells which requests must wait for a late reply, and until when.
        A stop never does, unless it is the read that one needs.
        """
        if self._credited_at is not None:
            # Time in which the line stood idle was nobody's, and counts in full.
            share = 1.0 if self._idle else SLOW_SHARE
            self._credit += (now - self._credited_at) * share
        was_idle, self._idle, self._credited_at = self._idle, False, now
        fast = _earliest(self._fast, now, ready_at)
        if (job := self._choose(now, ready_at, fast, was_idle=was_idle)) is None:
            self._idle = True
            return self._next_change(now, ready_at)
        if fast is not None and job is fast:
            fast.delayed_before = self._delayed
            self._fast_in_a_row += 1
        elif _is_overdue_scan(job, now):
            self._fast_in_a_row = 0
        else:
            self._delayed += _delay(job, now, fast)
            self._fast_in_a_row = 0
            self._command_had_last_turn = not isinstance(job, Slot)
            if job.priority is Priority.COMMAND and job.is_write:
                self._delayed_at_write = self._delayed
        return job

    def _choose(
        self, now: float, ready_at: ReadyAt | None, fast: Slot | None, *, was_idle: bool
    ) -> Job | None:
        for stop in sorted(self._stops, key=lambda job: not job.is_write):
            if stop.is_write or not ready_at or ready_at(stop.request) <= now:
                self._stops.remove(stop)
                return stop
        if not self._precautions or self._precautions_in_a_row >= COMMAND_BURST:
            self._precautions_in_a_row = 0
            command = self._next_command(now, ready_at, fast)
            if command is None or self._commands_in_a_row >= COMMAND_BURST:
                self._commands_in_a_row = 0
                if read := self._next_read(now, ready_at, fast, was_idle=was_idle):
                    return read
            if command is not None:
                self._commands_in_a_row += 1
                self._commands.remove(command)
                return command
        if not self._precautions:
            return None
        self._precautions_in_a_row += 1
        return self._precautions.pop(0)

    def _next_command(
        self, now: float, ready_at: ReadyAt | None, fast: Slot | None
    ) -> Job | None:
        ready = [
            j for j in self._commands if not ready_at or ready_at(j.request) <= now
        ]
        if not ready or fast is None or self.workload.fast_time > SAFE_CYCLE:
            return next(iter(ready), None)
        first, load = ready[0], self.workload
        waited = now - first.since
        if waited >= _SCENE_WAIT_FOR_TURNS:
            return first
        prompt = [job for job in ready if not job.takes_turns]
        has_written = self._delayed_at_write > fast.delayed_before
        if len(prompt) == 1 and not has_written:
            return prompt[0]
        urgent = _earliest(self._urgent, now, ready_at)
        if (
            self._command_had_last_turn
            and urgent
            and urgent.due < now - _SHORT_DEADLINE
        ):
            # Settings may be written for a minute on end.
            return None
        pressing = _most_pressing(load, now, ready_at)
        gives_way = (
            pressing is not None
            and load.cannot_wait(pressing, now)
            and (
                self._command_had_last_turn
                or max(pressing.longest_wait, waited / 2) < _SHORT_DEADLINE
            )
        )
        if gives_way and self._delay_so_far(fast) + 2 * first.cost > self._spare_time:
            return None
        return first if self._has_room(first, now, fast, self._spare_time) else None

    def _next_read(
        self, now: float, ready_at: ReadyAt | None, fast: Slot | None, *, was_idle: bool
    ) -> Job | None:
        is_fast_due = fast is not None and fast.due <= now
        if is_fast_due and not self._fast_in_a_row:
            return fast
        scans = self._background
        if scans and not self._commands and _is_overdue_scan(scans[0], now):
            return scans.pop(0)
        load = self.workload
        so_far = self._delay_so_far(fast)
        pressing = None
        if not so_far or so_far < load.allowance:
            pressing = _most_pressing(load, now, ready_at)
        is_last_turn = is_short = False
        if pressing:
            is_last_turn = load.cannot_wait(pressing, now)
            is_short = is_last_turn and pressing.longest_wait < _SHORT_DEADLINE
            waiting = waits(load, self._urgent, () if self._commands else self._guests)
            if job := self._extra_turns.take(
                now, waiting, ready_at, from_short_deadline=is_short
            ):
                self.discard(job)
                return job
            if now + load.longest_fast >= load.presses_at:
                return pressing
        spare = math.inf if load.fast_time > SAFE_CYCLE else self._spare_time
        urgent = _earliest(self._urgent, now, ready_at)
        if urgent and urgent.due <= now and self._has_room(urgent, now, fast, spare):
            return pressing if is_short else urgent
        job = self._next_unhurried(now, ready_at, fast, was_idle=was_idle)
        is_turn_wanted = self._commands or (job and _delay(job, now, fast))
        if is_turn_wanted and (
            is_last_turn or now + load.turn_interval > load.presses_at
        ):
            # The next turn would come too late for a deadline, so that has this one.
            job = pressing
        elif isinstance(job, Slot):
            self._credit -= _delay(job, now, fast)
        elif job is not None:
            self.discard(job)
        return job or (fast if is_fast_due else None)

    def _guest(self, now: float, ready_at: ReadyAt | None) -> Job | None:
        if not self._guests or self._commands:
            return None
        guest = self._guests[0]
        return None if ready_at and ready_at(guest.request) > now else guest

    def _next_unhurried(
        self, now: float, ready_at: ReadyAt | None, fast: Slot | None, *, was_idle: bool
    ) -> Job | None:
        """Return the guest, scan or slow read that is next, if there is room."""
        load = self.workload
        is_free = not self._delay_so_far(fast) and not self._commands
        is_overloaded = load.fast_time > SAFE_CYCLE
        has_turn = self._fast_in_a_row >= _SCAN_STRIDE if is_overloaded else is_free
        # Straight after a fast read is where it holds up the next least.
        is_after_fast = not was_idle and self._fast_in_a_row > 0
        if (guest := self._guest(now, ready_at)) and (
            (has_turn and is_after_fast) or not _delay(guest, now, fast)
        ):
            return guest
        if (slow := _earliest(self._slow, now, ready_at)) and slow.due > now:
            slow = None
        if slow is not None:
            self._credit = min(self._credit, 1.5 * slow.cost)
            if not _delay(slow, now, fast):
                return slow
        if self._background and not self._commands:
            scan = self._background[0]
            if has_turn or not _delay(scan, now, fast):
                return scan
        if slow is None or not is_free or not is_after_fast:
            return None
        never_fits = load.fast_time + slow.cost > load.beat
        return slow if never_fits and _delay(slow, now, fast) <= self._credit else None

    @property
    def _spare_time(self) -> float:
        return SAFE_CYCLE - self.workload.fast_time

    def _delay_so_far(self, fast: Slot | None) -> float:
        """Return how much the next fast read has been held up since its last turn."""
        return 0.0 if fast is None else self._delayed - fast.delayed_before

    def _has_room(self, job: Job, now: float, fast: Slot | None, spare: float) -> bool:
        so_far, delay = self._delay_so_far(fast), _delay(job, now, fast)
        return not delay or not so_far or so_far + delay <= spare

    def _next_change(self, now: float, ready_at: ReadyAt | None) -> float:
        if ready_at is None:
            # A slow read that is overdue is waiting for the next fast one.
            queues = (self._fast, self._urgent, self._slow)
            times = [min(map(_DUE, queue), default=math.inf) for queue in queues]
        else:
            slots = (*self._fast, *self._urgent, *self._slow)
            times = [max(slot.due, ready_at(slot.request)) for slot in slots]
            jobs = self._stops + self._commands + self._guests
            times += [ready_at(job.request) for job in jobs]
        return min((time for time in times if time > now), default=math.inf)

    def _queue(self, slot: Slot) -> list[Slot]:
        if slot.fast:
            return self._fast
        return self._urgent if slot.urgent else self._slow

    def _remove(self, slot: Slot) -> None:
        if slot.due < math.inf:
            self._queue(slot).remove(slot)


def _delay(job: Job, now: float, fast: Slot | None) -> float:
    """Return by how much a job would hold up the next fast read."""
    return 0.0 if fast is None else max(now + job.cost - max(fast.due, now), 0.0)


def _is_overdue_scan(job: Job, now: float) -> bool:
    wait = min(job.cost / _SCAN_SHARE, _LONGEST_SCAN_WAIT)
    return job.priority is Priority.BACKGROUND and now - job.since >= wait


def _most_pressing(load: Workload, now: float, ready_at: ReadyAt | None) -> Slot | None:
    def can_go(slot: Slot) -> bool:
        is_worth_it = now >= slot.read_at + slot.longest_wait / 2
        return is_worth_it and (ready_at is None or ready_at(slot.request) <= now)

    return load.most_pressing(now, can_go)


def _earliest(slots: list[Slot], now: float, ready_at: ReadyAt | None) -> Slot | None:
    if ready_at is not None:
        slots = [slot for slot in slots if ready_at(slot.request) <= now]
    return min(slots, key=_DUE, default=None)
