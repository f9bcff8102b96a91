"""Joins the writes that a board's relays are ready for, and sends one frame at a time.

The frame is built anew whenever anything changes, until the bus takes it. So a stop
takes the place of a command that is still queued, and a frame that sets neighbours too
repeats them as they are at that moment.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
import math

from ..boards.driver import Kind
from ..errors import NoReply, Refused, was_sent
from ..line.jobs import Job, Outcome, Priority
from ..polling.board import COMMAND_LIFE, Board
from ..protocols import Request
from ..protocols.modbus import BUSY
from .commands import Agenda, Write, WriteResult
from .relay import Relay

# A stop does not wait for a read of its neighbours, unless the last is older than this.
_OLDEST_NEIGHBOURS = 1.5
# They are read this long before a run ends, in case the board has lost its power.
_READ_AHEAD = 0.35
# A silent board may still hear, but each write to it costs the line a timeout.
_SILENT_BOARD_PAUSE = 5.0


@dataclass
class _Frame:
    writes: list[Write]
    # More than one only where a driver needs several to switch a single relay.
    requests: list[Request]
    # The states that it was built from.
    current: Mapping[int, bool] = field(default_factory=dict)
    started: float | None = None
    may_get_late_reply: bool = False


class Writer:
    """Keeps at most one write of a board in the bus's queue."""

    def __init__(
        self, board: Board, relays: Mapping[int, Relay], on_finish: Callable[[], None]
    ) -> None:
        self._board = board
        self._bus = board.bus
        self._relays = relays
        self._on_finish = on_finish
        self._job: Job | None = None
        self._frame = _Frame([], [])
        self._is_scene = False
        self._neighbours: dict[int, list[Relay]] = {}
        self._silent_until = self._unanswered_at = -math.inf

    @property
    def is_busy(self) -> bool:
        """Whether a write is queued or on the wire."""
        return self._job is not None

    @property
    def is_commanding(self) -> bool:
        """Whether that write is one which a read-back should let go first."""
        return self._job is not None and self._job.priority is not Priority.GUEST

    def follow(self, agenda: Agenda) -> None:
        """Queue the frame that an agenda calls for, in place of any other."""
        self._read_ahead(agenda)
        if self._job is not None and self._frame.started is not None:
            return
        awaited = sum(not write.takes_turns for write in agenda.writes)
        self._is_scene = awaited != 1
        if (frame := self._choose(agenda)) is None:
            self.withdraw()
            return
        if self._job is not None and self._job.priority is not frame.writes[0].priority:
            self.withdraw()
        self._frame = frame
        self._queue()
        if self._bus.may_get_late_reply(frame.requests[0]):
            # It waits for an acknowledgement that is overdue, unless a later reply
            # shows that none will come. Some boards never send one.
            read_at = self._board.relay_reading.read_at
            if read_at is None or read_at < self._unanswered_at:
                agenda.read(agenda.now, urgent=True)

    def withdraw(self) -> None:
        """Take back a frame that has not been sent."""
        if self._job is not None and self._frame.started is None:
            self._bus.withdraw(self._job)
            self._job = None

    def _choose(self, agenda: Agenda) -> _Frame | None:
        board, writes = self._board, sorted(agenda.writes, key=_rank)
        if board.is_online is False:
            may_try = bool(writes) and agenda.has_reached(self._silent_until)
            writes = [write for write in writes if may_try and not write.on]
        writes = [
            write
            for write in writes
            if self._is_for_this_board(write) and self._knows_neighbours(write, agenda)
        ]
        if not writes or not self._bus.is_up:
            return None
        first = writes[0]
        if first.may_close and (partner := self._partners_off(first, writes)):
            return self._join([replace(partner, priority=first.priority)], agenda.now)
        if first.request is not None:
            return _Frame([first], [first.request])
        writes = _joinable(writes)
        is_stop = first.priority is Priority.STOP
        if not is_stop and board.driver.needs_current(_states(writes)):
            read_at = min(r.read_at for r in self._relays.values())
            if read_at < first.ready_at:
                self._wait_for_read(writes, agenda)
                return None
        return self._join(writes, agenda.now)

    def _is_for_this_board(self, write: Write) -> bool:
        """Whether the board that answers is surely ours."""
        identity = self._board.identity
        if write.priority is Priority.STOP:
            return identity.holds_for_stop(self._board.loop.time())
        return identity.holds_since(write.ready_at)

    def _partners_off(self, first: Write, writes: Sequence[Write]) -> Write | None:
        """Return an "off" for another relay of the same interlock, not yet tried."""
        group = self._relays[first.relay].group
        for write in writes:
            is_partner = group is not None and self._relays[write.relay].group is group
            is_new = write.command is not None and write.command.sent_at is None
            if is_partner and is_new and not write.on and not write.alone:
                return write
        return None

    def _knows_neighbours(self, write: Write, agenda: Agenda) -> bool:
        """Whether the relays that a write must repeat are known well enough."""
        neighbours = self._neighbours_of(write.relay)
        if write.priority is Priority.STOP:
            neighbours = [relay for relay in neighbours if not relay.was_lost_off]
        if write.request is not None:
            return True
        if not neighbours:
            if self._board.driver.can_switch:
                return True
            self._wait_for_read([write], agenda)
            return False
        # Repeating an "on" after a power cut would switch it on unasked.
        read_at = min((r.read_at for r in neighbours if r.on), default=math.inf)
        is_old = agenda.has_reached(read_at + _OLDEST_NEIGHBOURS)
        if any(relay.on is None for relay in neighbours) or (
            is_old and write.priority is Priority.STOP
        ):
            self._wait_for_read([write], agenda)
            return False
        return True

    def _wait_for_read(self, writes: Sequence[Write], agenda: Agenda) -> None:
        reading, first = self._board.relay_reading, writes[0]
        agenda.read(agenda.now, urgent=True, prompt=len(writes) == 1)
        if not reading.streak.failures:
            is_unread = reading.read_at is None or reading.read_at < first.ready_at
            agenda.read_is_for_stop |= is_unread and first.priority is Priority.STOP
        else:
            for command in filter(None, (write.command for write in writes)):
                # From here on, even an "off" is not just waiting behind our writes.
                command.deadline = min(command.deadline, agenda.now + COMMAND_LIFE)
                agenda.wake(command.deadline)

    def _neighbours_of(self, number: int) -> list[Relay]:
        """Return the other relays whose states go into the frame for one relay."""
        driver, alone = self._board.driver, {number: False}

        def frames(on: int) -> list[bytes]:
            current = {other: other == on for other in self._relays}
            requests = driver.switch(alone, current, self._relays.keys())
            return [request.frame() for request in requests]

        if number not in self._neighbours:
            self._neighbours[number] = [
                relay
                for other, relay in self._relays.items()
                if driver.needs_current(alone) and frames(other) != frames(number)
            ]
        return self._neighbours[number]

    def _join(self, writes: list[Write], now: float) -> _Frame:
        """Return the frame for the first write, and for all others that fit in it."""
        driver, values = self._board.driver, self._board.values
        current = {
            number: on
            for number, relay in self._relays.items()
            if (on := relay.state_to_repeat(now)) is not None
        }
        is_stop = writes[0].priority is Priority.STOP
        current |= {
            relay.number: False
            for write in writes
            for relay in self._neighbours_of(write.relay)
            if is_stop and relay.was_lost_off
        }
        busy = {
            number
            for number, relay in self._relays.items()
            if is_stop
            or relay.policy.is_guarded
            or not relay.is_idle
            or self._board.inputs_drive(number)
            or values.get(Kind.PULSE_OUTPUT.key(number))
        }

        def coils(loads: dict[int, bool]) -> dict[int, bool]:
            return {n: self._relays[n].coil(on) for n, on in loads.items()}

        def build(these: Sequence[Write]) -> list[Request]:
            return list(driver.switch(coils(_states(these)), coils(current), busy))

        requests = build(writes)
        if len(requests) > 1:
            others = writes[1:] if len(requests) < len(writes) else []
            writes = writes[:1]
            requests = build(writes)
            for other in others:
                if len(joined := build([*writes, other])) == 1:
                    writes, requests = [*writes, other], joined
        return _Frame(writes, requests, current)

    def _read_ahead(self, agenda: Agenda) -> None:
        for number, relay in self._relays.items():
            run, read_at = relay.runs.run, relay.read_at
            if (
                run is not None
                and agenda.now < run.due - _READ_AHEAD / 2
                and read_at < run.due - 1.5 * _READ_AHEAD
                and any(
                    other.on or self._board.driver.has_keys
                    for other in self._neighbours_of(number)
                )
            ):
                agenda.read(run.due - _READ_AHEAD)

    def _queue(self) -> None:
        frame = self._frame
        if self._job is None:
            job = Job(frame.requests[0], self._finish, on_send=self._sending)
            job.priority, job.since = frame.writes[0].priority, frame.writes[0].ready_at
            self._bus.submit(job)
            self._job = job
        self._job.request, self._job.takes_turns = frame.requests[0], self._is_scene
        self._job.deadline = min(write.deadline for write in frame.writes)

    def _sending(self, now: float) -> None:
        frame = self._frame
        frame.started = frame.started or now
        # A stop does not wait for a late reply, which could then pass for its own.
        frame.may_get_late_reply |= self._bus.may_get_late_reply(frame.requests[0])
        for write in frame.writes:
            relay = self._relays[write.relay]
            relay.in_flight, relay.queue.in_flight = True, write.command

    def _finish(self, outcome: Outcome, started: float) -> None:
        frame, self._job = self._frame, None
        request = frame.requests.pop(0)
        answered = isinstance(outcome, bytes) and request.reply_size > 0
        if isinstance(outcome, NoReply):
            self._unanswered_at = started
        if frame.requests and isinstance(outcome, bytes) and self._bus.is_up:
            self._queue()
            return
        refusal = outcome.code if isinstance(outcome, Refused) else None
        if isinstance(outcome, Refused) and self._board.adapt(request, outcome):
            # Nothing has happened, and the next try will work.
            refusal = BUSY
        if frame.started is not None:
            result = WriteResult(
                started=frame.started,
                ended=self._board.loop.time(),
                answer_expected=request.reply_size > 0,
                answered=answered,
                acknowledged=answered and not frame.may_get_late_reply,
                refusal=refusal,
                shared=len(frame.writes) > 1,
            )
            self._report(frame, result)
        if request.reply_size and was_sent(outcome):
            self._board.record(outcome, started)
        if self._board.is_online is False and frame.started is not None:
            self._silent_until = self._board.loop.time() + _SILENT_BOARD_PAUSE
        self._on_finish()

    def _report(self, frame: _Frame, result: WriteResult) -> None:
        for write in frame.writes:
            relay = self._relays[write.relay]
            relay.in_flight, relay.queue.in_flight = False, None
            relay.written_at, relay.written_on = result.started, write.on
            if write.on:
                relay.on_expires = write.deadline
            write.finish(result)
        repeated = frame.current.keys() - _states(frame.writes).keys()
        for relay in self._neighbours_of(frame.writes[0].relay):
            if relay.number in repeated and relay.pending:
                if frame.current[relay.number] is not relay.on:
                    relay.queue.fail_sent()
                # The frame has repeated a write that may have been lost, or undone it.
                relay.expect(
                    frame.current[relay.number],
                    result.started,
                    result.ended,
                    acknowledged=result.acknowledged,
                )


def _rank(write: Write) -> tuple[int, float, bool, bool, int]:
    """Order writes by priority, then by age, with each "off" before an "on"."""
    is_timed = write.request is not None
    return (write.priority.value, write.ready_at, write.on, is_timed, write.relay)


def _joinable(writes: Sequence[Write]) -> list[Write]:
    """Return the first write, and those that may share its fate.

    These have its priority, or belong to the same call as one that has.
    """
    first = writes[0]
    if first.alone:
        return [first]
    plain = [write for write in writes if write.request is None and not write.alone]
    calls = {call for w in plain if w.priority is first.priority for call in w.calls}
    return [w for w in plain if w.priority is first.priority or w.calls & calls]


def _states(writes: Sequence[Write]) -> dict[int, bool]:
    return {write.relay: write.on for write in writes}
