"""One relay's commands: in their order, each from its turn to its result."""

import asyncio
from collections import deque
from collections.abc import Callable
from functools import partial
import math
from typing import TYPE_CHECKING

from ..errors import (
    FieldbusError,
    Ignored,
    NotDelivered,
    OutcomeUnknown,
    Refused,
    Superseded,
    WriteLost,
)
from ..line.jobs import Priority
from ..polling.board import BUSY_PAUSE, COMMAND_LIFE
from ..protocols.modbus import BUSY
from .board_timer import RunRequest, record_start, timer_steps
from .commands import Agenda, Command, Write, WriteResult, expired
from .max_on_time import auto_off_time, run_within_limit
from .reader import READ_BACK_TIME
from .runs import SHORTEST_RUN, Run
from .tracker import SURELY_SHOWN, Verdict

if TYPE_CHECKING:
    from .relay import Relay

# A run may have to wait for a write to the disk that has begun, and then for its own.
_DISK_WAIT = 0.5
# The length of a cover's run changes while it moves.
_LENGTH_LIFE = 0.05


class CommandQueue:
    """The commands that wait, and those whose write waits for its read-back."""

    def __init__(
        self,
        relay: Relay,
        commit: Callable[[], asyncio.Future[bool]],
    ) -> None:
        self._relay = relay
        self._commit = commit
        self.waiting: deque[Command] = deque()
        self.sent: list[Command] = []
        # The command whose write is on the wire.
        self.in_flight: Command | None = None
        self._announced: Command | None = None

    def __bool__(self) -> bool:
        return bool(self.waiting or self.sent)

    @property
    def has_on(self) -> bool:
        """Whether it holds an "on" that no read has shown yet."""
        return any(each.on is not False for each in (*self.waiting, *self.sent))

    @property
    def takes_over(self) -> bool:
        """Whether it holds an "on" that moves a running load to its relay."""
        return any(each.takes_over and not each.done.is_set() for each in self.waiting)

    def cancel_ons(self, error: FieldbusError | None = None) -> None:
        """Drop each command that could still switch the relay on."""
        for command in self.waiting:
            if command.may_start and command is not self.in_flight:
                command.finish(error or Superseded())
        for command in filter(None, [*self.sent, self.in_flight]):
            if command.on:
                command.once = command.is_withdrawn = True

    def cancel_own_runs(self) -> None:
        """Drop a run that has waited for the disk, since only we would end it."""
        for command in self.waiting:
            if command.stored is not None and command is not self.in_flight:
                command.finish(NotDelivered("stopping"))
                self._relay.wake()

    def fail_sent(self) -> None:
        """Give up on the read-backs, which cannot be had."""
        for command in tuple(self.sent):
            self._conclude(command, OutcomeUnknown())

    def review(self, agenda: Agenda) -> None:
        """Finish the commands that have their result, or whose time is up."""
        for command in tuple(self.sent):
            self._review_sent(command, agenda)
        self.sent = [command for command in self.sent if not command.done.is_set()]
        unreachable = self._relay.board.obstacle
        for command in self.waiting:
            if command is self.in_flight:
                continue
            if unreachable is not None:
                command.finish(unreachable)
            elif agenda.has_reached(command.deadline):
                command.finish(expired(command))
        self._drop_finished()

    def next_write(self, agenda: Agenda) -> Write | None:
        """Return the write of the command whose turn it is, once that is ready."""
        if self.sent:
            last = self.sent[-1]
            if self._is_lost(last, agenda):
                return self._write(last, None)
            assert last.sent_at is not None
            if not last.acknowledged or self._relay.read_at < last.sent_at:
                return None
        while self.waiting:
            command = self.waiting[0]
            try:
                if command.may_start and not command.hands_over:
                    # The policy may have changed while it waited.
                    self._relay.admit(command.way)
                write = self._prepare(command, agenda)
            except FieldbusError as error:
                command.finish(error)
            else:
                if self.waiting and self.waiting[0] is command:
                    if not command.done.is_set():
                        return write
                else:
                    # It has become a pending write, which goes first.
                    return None
            self._drop_finished()
        return None

    def _drop_finished(self) -> None:
        self.waiting = deque(c for c in self.waiting if not c.done.is_set())
        if self._announced not in self.waiting:
            self._relay.runs.announced = None

    def _prepare(self, command: Command, agenda: Agenda) -> Write | None:
        """Take a command one step on. Return its write if nothing is left to do."""
        relay = self._relay
        if not self._has_read(command.read_after, agenda):
            return None
        if command.on is None:
            command.on = not relay.on
            if command.on:
                self._relay.claim(command)
        seconds = self._length_of(command)
        if seconds is not None and seconds < SHORTEST_RUN:
            # A cover has reached its target, and only has to stop.
            if not relay.must_go_off:
                if self._relay.is_cleared(command, agenda):
                    command.finish()
                return None
            command.on, command.seconds, seconds = False, None, None
        if self._ends_something(command):
            return None
        # Whether this is a start decides how long it may last, and if it may be at all.
        may_be_on = command.on and relay.on is not False
        must_know = relay.policy.max_on_time or relay.policy.min_off_time
        if may_be_on and must_know and not self._has_read(command.created, agenda):
            return None
        request = None
        if command.on and relay.policy.max_on_time is not None:
            if (request := run_within_limit(relay, command, seconds, agenda)) is None:
                return None
        elif seconds is not None:
            request = RunRequest(command.on, seconds)
        is_stored = request is None or self._is_stored(command, request, agenda)
        is_cleared = not command.on or self._relay.is_cleared(command, agenda)
        if not (is_stored and is_cleared and agenda.has_reached(command.not_before)):
            return None
        command.obstacle = None
        command.ready_at = min(command.ready_at, agenda.now)
        if request is not None:
            agenda.wake(agenda.now + _LENGTH_LIFE)
        return self._write(command, request)

    def _length_of(self, command: Command) -> float | None:
        """Return the seconds of a command's run, if it has one."""
        if command.seconds is None:
            is_staircase = command.on and self._relay.policy.run_time
            if not is_staircase or command.hands_over:
                return None
            command.seconds = partial(auto_off_time, self._relay)
        return command.seconds()

    def _has_read(self, since: float, agenda: Agenda) -> bool:
        if self._relay.read_at >= since:
            return True
        agenda.read(agenda.now, urgent=True, prompt=True)
        return False

    def _ends_something(self, command: Command) -> bool:
        """Turn a command that ends a run or a timer into a pending write."""
        relay, runs = self._relay, self._relay.runs
        if command.seconds is not None:
            if not command.on and runs.needs_off:
                # The run that it replaces keeps its "off" until that is confirmed.
                self._relay.end_now(False, cause=command.cause)
                return True
            return False
        if command.on:
            is_held = runs.has_timer(sets_on=True) and relay.on is False
            ends = is_held and not relay.policy.is_guarded and not runs.needs_off
        else:
            ends = relay.must_go_off
        if ends:
            self.waiting.popleft()
            self._relay.end_now(bool(command.on), command)
        return ends

    def _is_stored(self, command: Command, request: RunRequest, agenda: Agenda) -> bool:
        """Have the end of a run stored. Only one that we time waits for the disk."""
        relay = self._relay
        if not request.on:
            return True
        if self._announced is not command:
            self._announced = command
            ends_at = agenda.now + request.seconds
            relay.runs.announced = Run(False, ends_at, request.seconds)
        if self._timer_steps(request) and relay.timer and relay.timer.is_trusted:
            return True
        if command.stored is None:
            command.stored = self._commit()
            command.deadline += _DISK_WAIT
        if not command.stored.done():
            command.obstacle = NotDelivered("storage_failed")
            return False
        if not command.stored.result():
            raise NotDelivered("storage_failed")
        return True

    def _timer_steps(self, request: RunRequest) -> int | None:
        """Return the steps with which the board times a run, if no lease is shorter."""
        now = self._relay.board.loop.time()
        if request.on and now + request.seconds > self._relay.lease.end(now):
            return None
        return timer_steps(self._relay, request)

    def _write(self, command: Command, request: RunRequest | None) -> Write:
        relay, now = self._relay, self._relay.board.loop.time()
        assert command.on is not None
        is_precaution = not command.on and relay.policy.is_guarded
        steps, lease = request and self._timer_steps(request), None
        if command.on and not steps and (end := relay.lease.end(now)) < math.inf:
            assert relay.timer is not None
            lease = relay.timer.steps(max(end - now, SHORTEST_RUN))
        return Write(
            relay=relay.number,
            on=command.on,
            priority=Priority.PRECAUTION if is_precaution else Priority.COMMAND,
            calls=frozenset([command.call]),
            ready_at=command.ready_at,
            deadline=command.deadline,
            request=relay.flash(command.on, n) if (n := steps or lease) else None,
            alone=command.alone,
            command=command,
            finish=partial(self._written, command, request, steps, lease),
        )

    def _written(
        self,
        command: Command,
        request: RunRequest | None,
        steps: int | None,
        lease: int | None,
        result: WriteResult,
    ) -> None:
        """Take in a write, which may have set the timer for its run or a lease."""
        relay, on = self._relay, bool(command.on)
        # An "off" has no time limit until it has had its first turn.
        command.deadline = min(command.deadline, result.started + COMMAND_LIFE)
        if result.refusal is not None:
            self._refused(command, request, result)
            return
        served = [command]
        if command in self.waiting:
            self.waiting.remove(command)
            while self.waiting and _is_repeat(self.waiting[0], command):
                served.append(self.waiting.popleft())
            self.sent += served
        relay.switched_on |= on
        was_there = relay.on is on
        expectation = relay.expect(
            on,
            result.started,
            result.ended,
            acknowledged=result.acknowledged,
            cause=command.cause,
        )
        acknowledged = result.acknowledged
        for each in served:
            each.sent_at, each.expectation = result.started, expectation
            each.acknowledged |= acknowledged
        if request is not None:
            command.once = True
            command.run = record_start(
                relay, request, steps, result, moves=not was_there
            )
            if steps and was_there and not acknowledged:
                self._conclude(command, OutcomeUnknown())
        elif acknowledged or not relay.runs.needs_off:
            relay.runs.keep(on)
        if lease:
            relay.lease.record(lease, result)
        elif on:
            relay.runs.end_lease()
        self._relay.overtaken()

    def _refused(
        self, command: Command, request: RunRequest | None, result: WriteResult
    ) -> None:
        assert result.refusal is not None
        relay = self._relay
        if result.refusal == BUSY and not command.is_withdrawn:
            command.not_before = result.ended + BUSY_PAUSE
        elif command.sent_at is not None:
            # The try before it may have acted, so the reads decide.
            command.once = True
        elif result.shared and not command.is_withdrawn:
            command.alone = True
        else:
            command.finish(Refused(result.refusal))
            needs_off = request is not None or relay.policy.interlock is not None
            if command.on and needs_off and not relay.on:
                self._relay.end_now(False)

    def _is_lost(self, command: Command, agenda: Agenda) -> bool:
        """Whether to send a write again that got no answer, and has not shown."""
        expectation = command.expectation
        assert expectation is not None
        assert command.sent_at is not None
        return (
            not command.acknowledged
            and not command.once
            and expectation.contradicted_at >= command.sent_at + SURELY_SHOWN
            and self._relay.on is command.on
            and not agenda.has_reached(command.deadline)
            and agenda.has_reached(command.not_before)
        )

    def _review_sent(self, command: Command, agenda: Agenda) -> None:
        relay, expectation = self._relay, command.expectation
        assert expectation is not None
        relays = {relay.number}
        if command.done.is_set() or command is self.in_flight:
            return
        agenda.wake(command.deadline)
        match expectation.verdict:
            case Verdict.SEEN | Verdict.TOO_SHORT:
                if command.run is not None or command.acknowledged:
                    command.finish()
                elif relay.on is command.on:
                    # A stop may have come during the read-back.
                    if (ending := relay.ending) is None:
                        relay.runs.keep(expectation.on)
                    is_undone = ending is not None and ending.on is not command.on
                    is_vain = is_undone and not expectation.moves
                    command.finish(Superseded() if is_vain else None)
                else:
                    self._conclude(command, OutcomeUnknown())
            case Verdict.UNMOVED if command.acknowledged:
                self._conclude(command, Ignored(relays))
            case Verdict.UNMOVED if command.run is not None:
                self._conclude(command, WriteLost(relays))
            case Verdict.UNMOVED:
                if command.once or agenda.has_reached(command.deadline):
                    self._conclude(command, NotDelivered("not_delivered"))
                else:
                    # It takes its turn anew.
                    command.expectation = command.sent_at = None
                    self.sent.remove(command)
                    self.waiting.appendleft(command)
            case Verdict.UNKNOWN:
                self._conclude(command, OutcomeUnknown())
            case None if agenda.has_reached(expectation.until + READ_BACK_TIME):
                self._conclude(command, OutcomeUnknown())

    def _conclude(self, command: Command, error: FieldbusError) -> None:
        """Fail a command that was sent, and leave nothing that would act on it."""
        if command.done.is_set():
            return
        relay, runs = self._relay, self._relay.runs
        is_last_write = command.sent_at == relay.written_at
        is_plain_off = command.on is False and command.run is None
        if is_plain_off and is_last_write and relay.must_go_off:
            self.sent.remove(command)
            self._relay.end_now(False, command)
            return
        command.finish(error)
        has_not_moved = not isinstance(error, OutcomeUnknown)
        if command.run is not None and command.run is runs.run:
            if command.run.ends_on:
                runs.run = None
            elif has_not_moved:
                self._relay.end_now(False)
        elif command.on and runs.run is None:
            runs.asked = None


def _is_repeat(command: Command, first: Command) -> bool:
    """Whether one write does for both, so that a flood of "offs" cannot pile up."""
    return command.on is first.on is False and command.seconds is first.seconds is None
