"""One relay: its commands, its pending write, and the reads that it needs."""

import asyncio
from collections.abc import Callable
import math
from typing import TYPE_CHECKING, override

from ..boards.driver import Kind
from ..causes import AT_THE_BOARD, PRECAUTION, TIMER, Cause
from ..errors import FieldbusError, InvalidCommand, NotDelivered, Superseded
from ..polling.board import Board
from ..polling.lag import LONGEST_WRITE_DELAY
from .board_timer import put_off_timer
from .commands import Agenda, Command, Write
from .ending import Ending
from .lease import Lease
from .policy import Duty, Policy, Way
from .queue import CommandQueue
from .reader import READ_BACK_PAUSE
from .record import RelayRecord
from .rest import Rest
from .runs import TIMER_SLACK, RelayRuns, Run
from .tracker import Basis, RelayChange

if TYPE_CHECKING:
    from .interlock import Interlock

# Reads of a write that does not show come ever further apart, up to this.
_LONGEST_READ_PAUSE = 0.25


class Relay(RelayRecord):
    """Decides what one relay needs next. A pending write goes before any command."""

    def __init__(
        self,
        number: int,
        board: Board,
        runs: RelayRuns,
        *,
        publish: Callable[[RelayChange], None],
        commit: Callable[[], asyncio.Future[bool]],
        wake: Callable[[], None],
    ) -> None:
        super().__init__(number, board, runs, publish)
        self.group: Interlock | None = None
        # A motor's power relay, and the one that picks its direction, know each other.
        self.feeder: Relay | None = None
        self.selector: Relay | None = None
        self.queue = CommandQueue(self, commit)
        self.ending: Ending | None = None
        self.lease = Lease(self)
        self.rest = Rest([self])
        # Its last change was the end of a lease that we could not renew.
        self.has_lapsed = False
        # A check of the board has borrowed it.
        self.is_on_trial = False
        # A write of it is on the wire.
        self.in_flight = False
        # Since when it has been off beyond doubt.
        self.off_since: float | None = None
        self.wake = wake
        self._clock = board.loop.time
        self._may_close_until = -math.inf
        self._read_wanted = -math.inf
        # A stop has come while a command's write was on the wire.
        self._is_stopped_in_flight = False
        self._timer_expected_for: Run | None = None
        self._owes_old_off = False

    @property
    def is_idle(self) -> bool:
        """Whether nothing is asked of it, due to it, or in doubt about it."""
        return not (
            self.queue
            or self.runs.run
            or self.runs.timers
            or self.ending
            or self.pending
            or self.read_at < self._read_wanted
            or self.has_old_wiring
            or (self.on and self.lease.end(self._clock()) < math.inf)
        )

    @property
    def is_at_rest(self) -> bool:
        """Whether no write of it is asked for, due or in doubt."""
        return not (self.queue or self.ending or self.pending or self.runs.run)

    @property
    def is_found_on(self) -> bool:
        """Whether it reads on, and no write of ours puts that in doubt."""
        return self.surely_reads(True) and not self.in_flight

    @property
    def is_going_off(self) -> bool:
        """Whether an "off" is due that reads have not confirmed."""
        return self.ending is not None and not self.ending.on

    @property
    def has_old_wiring(self) -> bool:
        """Whether "on" and "off" still mean what they did before an edit."""
        return bool(self.inverted) is not bool(self.wiring)

    @property
    def wiring(self) -> bool | None:
        """Whether its load is to count as inverted, if anything says."""
        policy = self.policy
        # Damage to a role does not change its wires.
        is_kept = policy.duty is Duty.OUT_OF_ORDER and policy.inverted is None
        return self.inverted if is_kept else policy.inverted

    @property
    def is_steady(self) -> bool:
        """Whether it is as it was last read, and is to stay so."""
        is_asked = self.queue.waiting or any(
            not self.coil(bool(each.on)) for each in self.queue.sent
        )
        return not (is_asked or self.pending or self.runs.has_write_to_come)

    @property
    def _is_closing_for_a_time(self) -> bool:
        """Whether the write on the wire is an "on" that must be followed by an off."""
        command = self.queue.in_flight
        if command is None or not command.on:
            return False
        return self.policy.is_guarded or command.seconds is not None

    @property
    def out_of_the_way_at(self) -> float:
        """When the interlock that it has left need wait for it no longer."""
        if self.runs.is_due_off(self._clock()):
            return math.inf
        moved = self.written_at > -math.inf and self.off_since
        return (moved or -math.inf) + self.policy.pause

    @property
    def rest_left(self) -> float:
        """For how long its minimum off-time still keeps it from starting."""
        seconds = self.policy.min_off_time
        return self.rest.left(seconds, self._clock()) if seconds else 0.0

    def refusal(self, way: Way) -> InvalidCommand | None:
        """Return why its policy does not let the load come on this way now."""
        policy, values = self.policy, self.board.values
        if key := policy.refusal(way):
            return InvalidCommand(key, relay=self.number)
        if self.is_on_trial and way is not Way.TRIAL:
            return InvalidCommand("relay_on_trial", relay=self.number)
        if policy.hold is not None and not policy.hold.may_go_on:
            return policy.hold.error
        if left := self.rest_left:
            return InvalidCommand("resting", relay=self.number, seconds=math.ceil(left))
        if policy.fail_safe and policy.watchdog_time:
            is_short = values.get(Kind.WATCHDOG_TIME) == policy.watchdog_time * 1000
            ends_off = values.get(Kind.SAFE_STATE.key(self.number)) == self.coil(False)
            # One that has tripped guards nothing until it is fed again.
            is_fed = self.board_ends_at > self._clock()
            if not (values.get(Kind.WATCHDOG) and is_short and ends_off and is_fed):
                return InvalidCommand("watchdog_not_set", relay=self.number)
        elif policy.fail_safe and self.timer and not self.timer.is_trusted:
            return InvalidCommand("timer_failed_check", relay=self.number)
        return None

    def admit(self, way: Way) -> None:
        """Raise that, if there is such a reason."""
        if error := self.refusal(way):
            raise error

    def admit_off(self) -> None:
        """Raise Locked if no command may end the load."""
        if (hold := self.policy.hold) is not None and not hold.may_go_off:
            raise hold.error

    def state_to_repeat(self, now: float) -> bool | None:
        """Return what a neighbour's frame should set it to."""
        # Were an "on" lost, that frame would deliver it, and it must not do so late.
        if self.on and self.pending and now >= self.on_expires:
            return bool(self.reads_on)
        return self.on

    def set_policy(self, policy: Policy) -> None:
        """Go over to another policy. Nothing from before it may switch the load on."""
        before, self.policy = self.policy, policy
        is_rewired = bool(policy.inverted) is not bool(before.inverted)
        is_rewired |= policy.combinations != before.combinations
        if is_rewired or policy.duty is not before.duty:
            self.queue.cancel_ons()
        if policy.is_guarded and not before.is_guarded:
            self.runs.withdraw_on()
        if policy.max_on_time is not None and self.runs.needs_off:
            self.runs.limit_to(policy.max_on_time, self._clock())
        if before.min_off_time and not policy.min_off_time:
            self.rest.since = -math.inf
        if before.held_by not in (None, policy.held_by):
            self.let_go()
        if (hold := policy.hold) is not None and not hold.may_go_on:
            self.queue.cancel_ons(hold.error)
            if hold.state is False and (
                self.last_known or self.switched_on or self.in_flight
            ):
                self.stop(hold.cause)
        self._follow_policy()

    def let_go(self) -> None:
        """Switch it off, since the role that held it on is leaving."""
        if self.may_be_on or self.queue:
            self.stop()

    def submit(self, command: Command) -> None:
        """Take a command. An "off" that is a stop overtakes those that wait."""
        waiting = self.queue.waiting
        is_starting = any(other.on and not other.done.is_set() for other in waiting)
        if command.on is None and is_starting and self.policy.interlock is not None:
            command.on = False
        if command.on is False and command.seconds is None:
            self._withdraw_on()
            command.deadline = math.inf
            waits_for_disk = bool(waiting) and waiting[0].stored is not None
            is_stop = self.must_go_off or command.insists
            if self.policy.is_guarded or is_stop or waits_for_disk:
                self.queue.cancel_ons()
            if is_stop or self._is_closing_for_a_time:
                self.end_now(False, command)
                return
        waiting.append(command)
        if command.on:
            self.claim(command)
        self.wake()

    def stop(self, cause: Cause = PRECAUTION) -> None:
        """Switch it off, and go on trying until that is confirmed."""
        self.queue.cancel_ons()
        self.end_now(False, cause=cause)

    def end_now(
        self, on: bool, waiter: Command | None = None, cause: Cause = PRECAUTION
    ) -> None:
        """Make a write due, which is then tried until it is confirmed."""
        now = self._clock()
        self.runs.end_now(on, now, waiter.cause if waiter else cause)
        is_new = self._follow_table(now)
        was_overtaken = self._is_stopped_in_flight and self.queue.in_flight is None
        self._is_stopped_in_flight = self.queue.in_flight is not None and not on
        if self.ending is not None and (is_new or was_overtaken or waiter is not None):
            self.ending.urge(waiter)
            self.wake()

    def want_read(self, when: float) -> bool:
        """Return whether it has been read since a time, or else see to that."""
        if self.read_at >= when:
            return True
        if when > self._read_wanted:
            self._read_wanted = when
            self.wake()
        return False

    def has_paused(self, since: float) -> bool:
        """Whether it has been off for its pause, by a read from this time on."""
        paused_at = (self.off_since or -math.inf) + self.policy.pause
        has_been_read = self.want_read(max(since, paused_at))
        return has_been_read and self.off_since is not None

    def claim(self, command: Command) -> None:
        """Tell its interlock that it is to close."""
        if self.group is not None:
            self.group.claim(self, command)

    def is_cleared(self, command: Command, agenda: Agenda) -> bool:
        """Whether its interlock lets it close, and any direction is settled."""
        if (selector := self.selector) and not selector.is_at_rest:
            return False
        return self.group is None or self.group.is_clear(self, command, agenda)

    def overtaken(self) -> None:
        """Learn that a command's write has gone on the wire."""
        self.off_since = None
        if self._is_stopped_in_flight:
            self.end_now(False)
        elif self.ending is not None:
            self._close_ending(Superseded())

    @override
    def observe(self, reads_on: bool | None, read_at: float) -> bool:
        now = self._clock()
        self.read_received_at = now
        run = self.runs.run
        timer_ends_at = run.timer_ends_at if run and run.seen else None
        has_ended = run is not None and reads_on is run.ends_on
        if has_ended and timer_ends_at and read_at >= timer_ends_at - TIMER_SLACK:
            # The board's clock may be a little fast.
            self._expect_timer(min(timer_ends_at, read_at))
        was_known = self.on is not None
        changed = super().observe(reads_on, read_at) and was_known
        if changed:
            self._review_lease(read_at)
        if not self.surely_reads(False):
            self.off_since = None
        elif self.off_since is None:
            self.off_since = max(now, self._may_close_until)
        if self.pending or reads_on is None:
            return changed
        if has_ended and timer_ends_at and run is self._timer_expected_for:
            # Reads have seen the board's timer start and end.
            self._confirm(reads_on, max(now, timer_ends_at))
        self.runs.observe(reads_on, read_at, self.lag.settle_time, changed=changed)
        return changed

    @override
    def lose_board(self, now: float) -> None:
        super().lose_board(now)
        self.off_since = None
        self.queue.fail_sent()
        self.runs.doubt_lease()
        if self.runs.asked:
            # It may come back off for a reason of its own.
            self.runs.asked = None

    def fail(self, error: FieldbusError) -> None:
        """Fail every caller. What is due stays due."""
        for command in (*self.queue.waiting, *self.queue.sent):
            command.finish(error)
        if self.ending is not None:
            self.ending.close(error)

    def add_to(self, agenda: Agenda) -> None:
        """Add what it needs next to an agenda."""
        self._follow_policy()
        run = self.runs.run
        if run is not None and not self.in_flight:
            agenda.wake(run.due)
            if run.timer_ends_at and agenda.has_reached(run.timer_ends_at):
                self._expect_timer(run.timer_ends_at)
        self.queue.review(agenda)
        if not self.in_flight:
            self._is_stopped_in_flight = False
            if self.ending is not None and self.ending.is_confirmed:
                self._confirm(self.ending.on, agenda.now)
                self._follow_policy()
            self._follow_table(agenda.now)
            write = self._next_write(agenda)
            if write is None and not self.queue:
                write = put_off_timer(self, agenda)
            if write is None and self.ending is None:
                write = self.lease.renewal(agenda)
            if write is not None:
                agenda.writes.append(write)
        if self.ending is not None:
            self.ending.review_waiters(agenda)
        self._plan_reads(agenda)

    def _review_lease(self, read_at: float) -> None:
        """Take in a change that no write of ours has made."""
        lease = None if self.on else self.runs.lease
        self.has_lapsed = lease is not None and lease.may_have_fired(read_at)
        self.runs.doubt_lease()
        if (
            lease
            and self.written_on
            and read_at < self.written_at + self.lag.settle_time
        ):
            # This read may be from before a renewal, which has then closed it again.
            self.end_now(False, cause=AT_THE_BOARD)

    def _follow_policy(self) -> None:
        """Take up the policy's wiring, and drop each coming "on" that it refuses."""
        runs, policy = self.runs, self.policy
        if self.has_old_wiring and not self.in_flight:
            self._take_new_wiring()
        if not self.has_old_wiring:
            self.inverted = self.wiring
        is_flash_off = runs.run is not None and runs.run.ends_on
        if is_flash_off and policy.refusal(Way.FLASH_OFF):
            runs.withdraw_on()
        # What a timer has undone is put back, which is an "on" like any other.
        if runs.asked and self.refusal(Way.COMMAND) and self.refusal(Way.ROLE):
            runs.asked = None
        if runs.timers and policy.rests_off:
            runs.withdraw_on()

    def _take_new_wiring(self) -> None:
        if self.runs.needs_off or (self.runs.lease and self.may_be_on):
            self.stop()
            # No role says any more which way its "off" is, so that comes first.
            self._owes_old_off |= self.wiring is None
            if self._owes_old_off and self.policy.duty is Duty.FREE:
                return
        self._owes_old_off = False
        self.queue.fail_sent()
        self.inverted = self.wiring
        self.turn_round()
        if self.ending is not None:
            self._close_ending(Superseded())

    def _withdraw_on(self) -> None:
        """Give up every reason to switch it on, since an "off" has been asked for."""
        runs = self.runs
        was_to_stay_off = runs.asked is False
        runs.withdraw_on()
        if self.on and not was_to_stay_off:
            # Until that "off" has acted, no timer can be blamed for its being on.
            runs.asked = None
        if self.ending is not None and self.ending.on:
            self.ending.close(Superseded())

    def _is_under_power(self) -> bool:
        """Whether it has a write to come, which must wait for its feeder."""
        if (feeder := self.feeder) is None or not (self.ending or self.queue):
            return False
        first = self.queue.sent or self.queue.waiting
        since = self.ending.since if self.ending else first[0].created
        return bool(feeder.in_flight or feeder.ending) or not feeder.has_paused(since)

    def _next_write(self, agenda: Agenda) -> Write | None:
        if self._is_under_power():
            return None
        if self.ending is not None:
            if write := self._pending_write(agenda):
                return write
            # A new run must not start the count of a maximum on-time anew.
            is_limited = self.policy.max_on_time is not None
            if is_limited or not self.ending.may_be_overtaken:
                return None
            if not agenda.has_reached(self.ending.held_until):
                return None
        elif not agenda.has_reached(self._may_close_until - LONGEST_WRITE_DELAY):
            return None
        return self.queue.next_write(agenda) or self._pending_write(agenda)

    def _pending_write(self, agenda: Agenda) -> Write | None:
        due = self.runs.due_write(agenda.now)
        if self.ending is None or due is None:
            return None
        return self.ending.next_write(agenda, due.expires)

    def _follow_table(self, now: float) -> bool:
        """Have an ending for just the write that is due. Return whether it is new."""
        due = self.runs.due_write(now)
        if self.ending is not None and (due is None or due.on is not self.ending.on):
            is_there = self.surely_reads(self.ending.on)
            failure = NotDelivered("not_delivered") if due is None else Superseded()
            self._close_ending(None if is_there else failure)
        if due is None or self.ending is not None:
            return False
        run = self.runs.run
        # Without a run that is over, it puts back what an overtaken timer has undone.
        cause = run.end_cause if run and run.due <= now else TIMER
        self.ending = Ending(self, due.on, now, cause)
        return True

    def _expect_timer(self, at: float) -> None:
        run = self.runs.run
        if run is not None and run is not self._timer_expected_for:
            self._timer_expected_for = run
            self.expect(
                run.ends_on,
                at,
                at,
                acknowledged=run.backed,
                basis=Basis.TIMER,
                cause=run.end_cause,
            )

    def _confirm(self, on: bool, now: float) -> None:
        self.runs.confirm(on, now)
        self.switched_on, self.flashed = on, bool(self.runs.timers)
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

    def _plan_reads(self, agenda: Agenda) -> None:
        if self.read_at < self._read_wanted:
            agenda.read(self._read_wanted, urgent=True, prompt=True)
        runs = self.runs
        starts = [t.earliest for t in runs.timers if runs.undoes(t, t.earliest)]
        if self.pending:
            starts.append(self.pending[-1].last_at)
        shown_by = self.written_at + (self.lag.observed or 0.0)
        if runs.lease and not self.lag.seems_prompt and self.read_at < shown_by:
            # Only now can reads show an "off" from just before the last renewal.
            agenda.read(self.read_at + READ_BACK_PAUSE)
        for start in starts:
            pause = (self.read_at - start) / 4
            pause = min(max(pause, READ_BACK_PAUSE), _LONGEST_READ_PAUSE)
            agenda.read(start if self.read_at < start else self.read_at + pause)
