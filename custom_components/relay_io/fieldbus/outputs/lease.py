"""Holds a load on with the board's timer, so that it goes off if we fail.

Take a fail-safe of 60 s. The "on" at 0 s is a flash of 60 s, and at 30 s we send
another. If we die at 40 s, the board switches the load off at 90 s. Renewing at half
time leaves the other half for lost frames and short outages. On a line that its wall
buttons fill, a read and a write in a row would lose a press. There a renewal may go up
to 10 s early, in a free turn after one of the usual reads.

A flash would also close a relay that has opened. So each renewal follows straight on a
read that shows the relay on, and none is sent while the timer may be firing. Should a
read have been old all the same, the "off" that it hid shows a moment later, and the
relay then switches itself off.
"""

from collections.abc import Callable
from functools import partial
import math

from ..boards.driver import BoardTimer
from ..line.jobs import Priority
from .commands import Agenda, Write, WriteResult
from .ending import READ_FRESHNESS
from .record import RelayRecord
from .runs import TIMER_SLACK, Timer

# With less than this left of a timer, a renewal might come after its end.
_LAST_MOMENT = 0.5
# A reply that is this much slower than others, as after a stall, shows too old a state.
_LATEST_REPLY = 1.0
_LONGEST_LEAD = 10.0
# A renewal that gains less than this is not worth its write.
_LEAST_GAIN = 1.0
# A fast clock cannot take a follower's grace out of a lease that is this short.
_EXACT_LEASE = 40.0
_PROMPT_TRIES = 5
# Nobody tells us when a leader's own end moves.
_RECHECK = 1.0


class Lease:
    """Decides for how long one relay's timer is set, and when it is set again."""

    def __init__(self, relay: RelayRecord) -> None:
        self._relay = relay
        # Returns by when a follower must be off, for the sake of its leaders.
        self.leaders_end: Callable[[], float] | None = None
        # It is to be renewed once more, however new it is.
        self.is_urged = False
        # How urgent a renewal is, and since when.
        self._priority: Priority | None = None
        self._due_since = math.inf
        self._retry_at = -math.inf
        self._failures = 0
        self._quickest_read = math.inf

    @property
    def needs_command(self) -> bool:
        """Whether a fail-safe has no timer, on a board whose reads may not set one."""
        relay = self._relay
        is_unheld = relay.runs.off_timer is None and not relay.switched_on
        return bool(relay.policy.fail_safe and relay.driver.inference) and is_unheld

    def end(self, now: float) -> float:
        """Return by when the board is to switch the load off without us, if at all."""
        relay = self._relay
        policy, timer = relay.policy, relay.timer
        if timer is None:
            return math.inf
        end = now + (policy.fail_safe or math.inf)
        if self.leaders_end is not None:
            end = min(end, self.leaders_end())
        # No write is known to cancel a timer, so a lease outlives the reason for it. It
        # also takes the place of a timer whose doing we could not put right at once.
        goes_on = relay.runs.lease is not None and policy.inverted is not None
        must_stay = policy.hold and not (policy.hold.may_go_off or policy.rests_off)
        if policy.min_off_time or must_stay:
            goes_on |= relay.runs.has_timer(sets_on=False)
        if end < math.inf or goes_on or (policy.max_on_time or 0) > timer.longest:
            return min(end, now + timer.longest)
        return math.inf

    def record(self, steps: int, result: WriteResult) -> None:
        """Enter one whose write has gone on the wire, acknowledged or not."""
        relay, runs = self._relay, self._relay.runs
        seconds, old = steps * self._timer.step, runs.off_timer
        ends = (result.started + seconds, result.ended + seconds)
        lease = Timer(False, *ends, certain=result.acknowledged, lease=seconds)
        if not lease.certain and old is not None and old.earliest > result.ended:
            # Either of the two may be running.
            lease.earliest = min(lease.earliest, old.earliest)
            lease.latest = max(lease.latest, old.latest)
        self._failures = 0 if lease.certain else self._failures + 1
        if self._failures >= _PROMPT_TRIES:
            self._retry_at = result.ended + (lease.earliest - result.ended) / 2
        runs.add_timer(lease, replaces=True)
        relay.flashed = True
        if (run := runs.run) is not None and not runs.is_due_off(result.ended):
            run.due, run.timer_ends_at, run.backed = run.ends_at, None, True

    def renewal(self, agenda: Agenda) -> Write | None:
        """Return the write that sets the timer of a load that is on, if that is due."""
        relay, now = self._relay, agenda.now
        end, run, timer = self.end(now), relay.runs.run, relay.runs.off_timer
        if end < math.inf and run is not None:
            end = min(end, run.ends_at)
        is_on = relay.on and relay.surely_reads(True) and not (run and run.ends_on)
        if not relay.written_on:
            # An "on" may show late, after the "off" that has ended it.
            is_on = is_on and relay.read_at >= relay.written_at + relay.lag.settle_time
        priority = self._urgency(end, agenda) if is_on else None
        if priority is not self._priority:
            self._priority, self._due_since = priority, relay.board.loop.time()
        if priority is None:
            self.is_urged = False
            return None
        self._quickest_read = min(
            self._quickest_read, relay.read_received_at - relay.read_at
        )
        deadline = min(
            relay.read_received_at + READ_FRESHNESS,
            relay.read_at + self._quickest_read + _LATEST_REPLY,
        )
        if timer is not None and timer.earliest > now:
            deadline = min(deadline, timer.earliest - _LAST_MOMENT)
        if relay.read_at < self._due_since or agenda.has_reached(deadline):
            if priority is not Priority.GUEST:
                agenda.read(now, urgent=True)
            return None
        steps = self._timer.steps(end - now)
        return Write(
            relay=relay.number,
            on=True,
            priority=priority,
            calls=frozenset(),
            ready_at=self._due_since,
            deadline=deadline,
            takes_turns=True,
            request=relay.flash(True, steps),
            finish=partial(self._renewed, steps),
        )

    @property
    def _timer(self) -> BoardTimer:
        assert self._relay.timer is not None
        return self._relay.timer

    def _urgency(self, end: float, agenda: Agenda) -> Priority | None:
        """Return how soon the timer is to be set to run until this time, if at all."""
        relay, timer, now = self._relay, self._relay.runs.off_timer, agenda.now
        if not now + _LAST_MOMENT < end < math.inf:
            return None
        if not agenda.has_reached(self._retry_at):
            return None
        if timer is None:
            # It was found on. The read may be old, or of another relay.
            is_wanted = relay.lag.is_fresh or relay.policy.fail_safe is not None
            is_due = relay.switched_on or (is_wanted and relay.driver.inference is None)
        elif now >= timer.earliest - _LAST_MOMENT:
            is_due = agenda.has_reached(timer.earliest + relay.lag.settle_time)
        elif timer.certain and timer.earliest <= end + self._timer.step + TIMER_SLACK:
            return self._urgency_of_renewal(timer, end, agenda)
        else:
            is_due = True
        return Priority.PRECAUTION if is_due else None

    def _urgency_of_renewal(
        self, timer: Timer, end: float, agenda: Agenda
    ) -> Priority | None:
        """Return the same for a timer that is running as it should."""
        relay, longest = self._relay, self._timer.longest
        whole = min(relay.policy.fail_safe or longest, longest)
        half_time = timer.earliest - whole / 2
        is_near = agenda.has_reached(half_time - min(whole / 5, _LONGEST_LEAD))
        if is_near or self.leaders_end is not None:
            agenda.wake(agenda.now + _RECHECK)
        if end <= timer.latest + _LEAST_GAIN:
            may_end_early = self.leaders_end is not None and timer.lease > _EXACT_LEASE
            is_due = agenda.has_reached(timer.earliest - timer.lease / 10)
            return Priority.COMMAND if may_end_early and is_due else None
        if self.is_urged or agenda.has_reached(timer.earliest - timer.lease / 4):
            return Priority.PRECAUTION
        if agenda.has_reached(half_time):
            return Priority.COMMAND
        cost = 2 * relay.board.relay_reading.slot.cost
        is_line_full = relay.board.bus.schedule.should_split(cost)
        return Priority.GUEST if is_near and is_line_full else None

    def _renewed(self, steps: int, result: WriteResult) -> None:
        self._priority = None
        self.is_urged &= not result.acknowledged
        if result.refusal is None:
            self.record(steps, result)
        else:
            self._retry_at = result.ended + _LAST_MOMENT
