"""One relay: its commands, its pending write, and the reads that it needs."""

import asyncio
from collections.abc import Callable
import math
from typing import TYPE_CHECKING

from ..errors import FieldbusError, NotDelivered, Superseded
from ..polling.lag import LONGEST_WRITE_DELAY
from .board_timer import put_off_timer
from .commands import Command, Plan, Write
from .ending import Ending
from .policy import Duty, Policy, Way
from .queue import CommandQueue
from .reader import READ_BACK_PAUSE
from .record import RelayRecord
from .runs import TIMER_SLACK, Run
from .tracker import Cause

if TYPE_CHECKING:
    from .interlock import Interlock

# Reads of a write that does not show come ever further apart, up to this.
_LONGEST_READ_PAUSE = 0.25


class Relay:
    """Decides what one relay needs next. A pending write goes before any command."""

    def __init__(
        self,
        record: RelayRecord,
        commit: Callable[[], asyncio.Future[bool]],
        wake: Callable[[], None],
    ) -> None:
        self.record = record
        self.group: Interlock | None = None
        self.queue = CommandQueue(record, self, commit)
        self.ending: Ending | None = None
        # A write of it is on the wire.
        self.in_flight = False
        # Since when it has been off beyond doubt.
        self.off_since: float | None = None
        self.wake = wake
        self._clock = record.board.loop.time
        self._may_close_until = -math.inf
        self._read_wanted = -math.inf
        # A stop has come while a command's write was on the wire.
        self._is_stopped_in_flight = False
        self._timer_expected_for: Run | None = None
        self._owes_old_off = False

    @property
    def is_idle(self) -> bool:
        """Whether nothing is asked of it, due to it, or in doubt about it."""
        record = self.record
        return not (
            self.queue
            or record.runs.run
            or record.runs.timers
            or self.ending
            or record.tracker.pending
            or record.tracker.read_at < self._read_wanted
            or self.has_old_wiring
        )

    @property
    def is_found_on(self) -> bool:
        """Whether it reads on, and no write of ours puts that in doubt."""
        tracker = self.record.tracker
        return bool(tracker.reads_on) and not (tracker.pending or self.in_flight)

    @property
    def is_going_off(self) -> bool:
        """Whether an "off" is due that reads have not confirmed."""
        return self.ending is not None and not self.ending.on

    @property
    def has_old_wiring(self) -> bool:
        """Whether "on" and "off" still mean what they did before an edit."""
        return bool(self.record.inverted) is not bool(self.wiring)

    @property
    def wiring(self) -> bool | None:
        """Whether its load is to count as inverted, if anything says."""
        policy = self.record.policy
        # Damage to a role does not change its wires.
        is_kept = policy.duty is Duty.OUT_OF_ORDER and policy.inverted is None
        return self.record.inverted if is_kept else policy.inverted

    @property
    def is_steady(self) -> bool:
        """Whether it is as it was last read, and is to stay so."""
        record = self.record
        is_asked = self.queue.waiting or any(
            not record.coil(bool(each.on)) for each in self.queue.sent
        )
        return not (is_asked or record.runs.run or record.tracker.pending)

    @property
    def _is_closing_for_a_time(self) -> bool:
        """Whether the write on the wire is an "on" that must be followed by an off."""
        command = self.queue.in_flight
        if command is None or not command.on:
            return False
        return self.record.policy.is_guarded or command.seconds is not None

    def state_to_repeat(self, now: float) -> bool | None:
        """Return what a neighbour's frame should set it to."""
        tracker = self.record.tracker
        # Were an "on" lost, that frame would deliver it, and it must not do so late.
        if tracker.on and tracker.pending and now >= self.record.on_expires:
            return bool(tracker.reads_on)
        return tracker.on

    def set_policy(self, policy: Policy) -> None:
        """Go over to another policy. Nothing from before it may switch the load on."""
        record = self.record
        before, record.policy = record.policy, policy
        is_rewired = bool(policy.inverted) is not bool(before.inverted)
        if is_rewired or policy.duty is not before.duty:
            self.queue.cancel_ons()
        if policy.is_guarded and not before.is_guarded:
            record.runs.withdraw_on()
        if policy.max_on_time is not None and record.runs.needs_off:
            record.runs.limit_to(policy.max_on_time, self._clock())
        if before.held_by not in (None, policy.held_by):
            self.let_go()
        self._follow_policy()

    def let_go(self) -> None:
        """Switch it off, since the role that held it on is leaving."""
        if self.record.may_be_on or self.queue:
            self.stop()

    def submit(self, command: Command) -> None:
        """Take a command. An "off" that is a stop overtakes those that wait."""
        record, waiting = self.record, self.queue.waiting
        is_starting = any(other.on and not other.done.is_set() for other in waiting)
        if command.on is None and is_starting and record.policy.interlock is not None:
            command.on = False
        if command.on is False and command.seconds is None:
            self._withdraw_on()
            command.deadline = math.inf
            waits_for_disk = bool(waiting) and waiting[0].stored is not None
            is_stop = record.must_go_off or command.insists
            if record.policy.is_guarded or is_stop or waits_for_disk:
                self.queue.cancel_ons()
            if is_stop or self._is_closing_for_a_time:
                self.end_now(False, command)
                return
        waiting.append(command)
        if command.on:
            self.claim(command)
        self.wake()

    def stop(self) -> None:
        """Switch it off, and go on trying until that is confirmed."""
        self.queue.cancel_ons()
        self.end_now(False)

    def end_now(self, on: bool, waiter: Command | None = None) -> None:
        """Make a write due, which is then tried until it is confirmed."""
        now = self._clock()
        self.record.runs.end_now(on, now)
        is_new = self._follow_table(now)
        was_overtaken = self._is_stopped_in_flight and self.queue.in_flight is None
        self._is_stopped_in_flight = self.queue.in_flight is not None and not on
        if self.ending is not None and (is_new or was_overtaken or waiter is not None):
            self.ending.urge(waiter)
            self.wake()

    def want_read(self, when: float) -> bool:
        """Return whether it has been read since a time, or else see to that."""
        if self.record.tracker.read_at >= when:
            return True
        if when > self._read_wanted:
            self._read_wanted = when
            self.wake()
        return False

    def claim(self, command: Command) -> None:
        """Tell its interlock that it is to close."""
        if self.group is not None:
            self.group.claim(self, command)

    def is_cleared(self, command: Command, plan: Plan) -> bool:
        """Whether its interlock lets it close."""
        return self.group is None or self.group.is_clear(self, command, plan)

    def overtaken(self) -> None:
        """Learn that a command's write has gone on the wire."""
        self.off_since = None
        if self._is_stopped_in_flight:
            self.end_now(False)
        elif self.ending is not None:
            self._close_ending(Superseded())

    def observe(self, reads_on: bool | None, read_at: float) -> bool:
        """Take in a read. Return whether it shows a change that we did not cause."""
        record, tracker, now = self.record, self.record.tracker, self._clock()
        record.read_received_at = now
        run = record.runs.run
        timer_ends_at = run.timer_ends_at if run and run.seen else None
        has_ended = run is not None and reads_on is run.ends_on
        if has_ended and timer_ends_at and read_at >= timer_ends_at - TIMER_SLACK:
            # The board's clock may be a little fast.
            self._expect_timer(min(timer_ends_at, read_at))
        was_known = tracker.on is not None
        changed = tracker.observe(reads_on, read_at) and was_known
        if tracker.pending or reads_on is not False:
            self.off_since = None
        elif self.off_since is None:
            self.off_since = max(now, self._may_close_until)
        if tracker.pending or reads_on is None:
            return changed
        if has_ended and timer_ends_at and run is self._timer_expected_for:
            # Reads have seen the board's timer start and end.
            self._confirm(reads_on, max(now, timer_ends_at))
        record.runs.observe(reads_on, read_at, record.lag.settle_time, changed=changed)
        return changed

    def lose_board(self) -> None:
        """Note that it can no longer be read."""
        self.record.tracker.lose_board(self._clock())
        self.off_since = None
        self.queue.fail_sent()
        if self.record.runs.asked:
            # It may come back off for a reason of its own.
            self.record.runs.asked = None

    def fail(self, error: FieldbusError) -> None:
        """Fail every caller. What is due stays due."""
        for command in (*self.queue.waiting, *self.queue.sent):
            command.finish(error)
        if self.ending is not None:
            self.ending.close(error)

    def plan(self, plan: Plan) -> None:
        """Add what it needs next to a plan."""
        self._follow_policy()
        run = self.record.runs.run
        if run is not None and not self.in_flight:
            plan.wake(run.due)
            if run.timer_ends_at and plan.has_reached(run.timer_ends_at):
                self._expect_timer(run.timer_ends_at)
        self.queue.review(plan)
        if not self.in_flight:
            self._is_stopped_in_flight = False
            if self.ending is not None and self.ending.is_confirmed:
                self._confirm(self.ending.on, plan.now)
                self._follow_policy()
            self._follow_table(plan.now)
            write = self._next_write(plan)
            if write is None and not self.queue:
                write = put_off_timer(self.record, plan)
            if write is not None:
                plan.writes.append(write)
        if self.ending is not None:
            self.ending.review_waiters(plan)
        self._plan_reads(plan)

    def _follow_policy(self) -> None:
        """Take up the policy's wiring, and drop each coming "on" that it refuses."""
        runs, policy = self.record.runs, self.record.policy
        if self.has_old_wiring and not self.in_flight:
            self._turn_round()
        if not self.has_old_wiring:
            self.record.inverted = self.wiring
        is_flash_off = runs.run is not None and runs.run.ends_on
        if is_flash_off and policy.refusal(Way.FLASH_OFF):
            runs.withdraw_on()
        # What a timer has undone is put back, which is an "on" like any other.
        if runs.asked and policy.refusal(Way.COMMAND) and policy.refusal(Way.ROLE):
            runs.asked = None
        if runs.timers and policy.rests_off:
            runs.withdraw_on()

    def _turn_round(self) -> None:
        record = self.record
        if record.runs.needs_off:
            self.stop()
            # No role says any more which way its "off" is, so that comes first.
            self._owes_old_off |= self.wiring is None
            if self._owes_old_off and record.policy.duty is Duty.FREE:
                return
        self._owes_old_off = False
        self.queue.fail_sent()
        record.inverted = self.wiring
        record.turn_round()
        if self.ending is not None:
            self._close_ending(Superseded())

    def _withdraw_on(self) -> None:
        """Give up every reason to switch it on, since an "off" has been asked for."""
        runs = self.record.runs
        was_to_stay_off = runs.asked is False
        runs.withdraw_on()
        if self.record.tracker.on and not was_to_stay_off:
            # Until that "off" has acted, no timer can be blamed for its being on.
            runs.asked = None
        if self.ending is not None and self.ending.on:
            self.ending.close(Superseded())

    def _next_write(self, plan: Plan) -> Write | None:
        if self.ending is not None:
            if write := self._pending_write(plan):
                return write
            # A new run must not start the count of a maximum on-time anew.
            is_limited = self.record.policy.max_on_time is not None
            if is_limited or not self.ending.may_be_overtaken:
                return None
            if not plan.has_reached(self.ending.held_until):
                return None
        elif not plan.has_reached(self._may_close_until - LONGEST_WRITE_DELAY):
            return None
        return self.queue.next_write(plan) or self._pending_write(plan)

    def _pending_write(self, plan: Plan) -> Write | None:
        due = self.record.runs.due_write(plan.now)
        if self.ending is None or due is None:
            return None
        return self.ending.next_write(plan, due.expires)

    def _follow_table(self, now: float) -> bool:
        """Have an ending for just the write that is due. Return whether it is new."""
        due, tracker = self.record.runs.due_write(now), self.record.tracker
        if self.ending is not None and (due is None or due.on is not self.ending.on):
            is_there = tracker.reads_on is self.ending.on and not tracker.pending
            failure = NotDelivered("not_delivered") if due is None else Superseded()
            self._close_ending(None if is_there else failure)
        if due is None or self.ending is not None:
            return False
        self.ending = Ending(self.record, due.on, now)
        return True

    def _expect_timer(self, at: float) -> None:
        run = self.record.runs.run
        if run is not None and run is not self._timer_expected_for:
            self._timer_expected_for = run
            self.record.tracker.expect(
                run.ends_on, at, at, acknowledged=run.backed, cause=Cause.TIMER
            )

    def _confirm(self, on: bool, now: float) -> None:
        record = self.record
        record.runs.confirm(on, now)
        record.switched_on, record.flashed = on, bool(record.runs.timers)
        if self.ending is not None:
            self._close_ending(None)
            if not on:
                self.off_since = max(now, self._may_close_until)

    def _close_ending(self, error: FieldbusError | None) -> None:
        assert self.ending is not None
        closes_until = self.ending.held_until + LONGEST_WRITE_DELAY
        self._may_close_until = max(self._may_close_until, closes_until)
        self.ending.close(error)
        self.ending = None

    def _plan_reads(self, plan: Plan) -> None:
        tracker = self.record.tracker
        if tracker.read_at < self._read_wanted:
            plan.read(self._read_wanted, urgent=True, prompt=True)
        runs = self.record.runs
        starts = [t.earliest for t in runs.timers if runs.undoes(t, t.earliest)]
        if tracker.pending:
            starts.append(tracker.pending[-1].last_at)
        for start in starts:
            pause = (tracker.read_at - start) / 4
            pause = min(max(pause, READ_BACK_PAUSE), _LONGEST_READ_PAUSE)
            plan.read(start if tracker.read_at < start else tracker.read_at + pause)
