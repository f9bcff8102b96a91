"""Sends a write that is due, again and again until reads confirm it.

The first try goes at once. One that gets no answer is repeated at once, twice. After
that, and for one that reads contradict, the tries come ever further apart.

Some boards ignore a plain write while their timer runs, so a try may begin with the
driver's way of ending the timer. Where that way is a short flash, it would close a
relay that has already opened. It is then sent for one of two reasons only: our own
record says that the timer is still running, or a read that cannot be old says that
the relay has not moved.
"""

from functools import partial
import math

from ..boards.driver import TimerEnd
from ..causes import Cause
from ..errors import (
    FieldbusError,
    Ignored,
    OffUnconfirmed,
    OffWaitsForBoard,
    OutcomeUnknown,
)
from ..line.jobs import Priority
from ..polling.board import BUSY_PAUSE, COMMAND_LIFE
from ..protocols.modbus import BUSY
from .commands import Agenda, Command, Write, WriteResult
from .record import RelayRecord
from .runs import TIMER_SLACK, Timer
from .tracker import SURELY_SHOWN

_PROMPT_TRIES = 3
_RETRY_DELAYS = (SURELY_SHOWN, SURELY_SHOWN, 0.5, 0.5, 1.0, 1.0, 2.0, 5.0)
# With no read to go by, a try is repeated after this long.
_BLIND_RETRY_DELAY = 1.5
# For this long after a read, a relay is taken to be as it showed.
READ_FRESHNESS = 0.2


class Ending:
    """The tries at one pending write, and the callers who wait for it."""

    def __init__(self, relay: RelayRecord, on: bool, now: float, cause: Cause) -> None:
        self.on = on
        self.cause = cause
        self.since = now
        # Until then, a write that ended a timer may hold the relay as it was.
        self.held_until = -math.inf
        self._relay = relay
        self._waiters: list[Command] = []
        self._tries = 0
        self._first_sent = math.inf
        self._last: WriteResult | None = None
        self._was_answered = False
        self._is_urged = True
        self._has_ended_timer = False
        # An "on" that a caller has asked for is tried only while that command lives.
        self._expires = math.inf

    @property
    def is_confirmed(self) -> bool:
        """Whether it has been written, and reads show it beyond doubt."""
        written = self._was_answered or self._tries >= self._prompt_tries
        return (
            written
            and not self._has_ended_timer
            and self._relay.surely_reads(self.on)
            and self._relay.read_at >= self._first_sent
        )

    @property
    def may_be_overtaken(self) -> bool:
        """Whether the board has taken it, and it has been read back once."""
        return (
            self._last is not None
            and self._last.answered
            and not self._has_ended_timer
            and self._relay.read_at >= self._last.ended
        )

    def urge(self, waiter: Command | None = None) -> None:
        """Have it tried now, and tell a caller how it ends."""
        last = self._last
        is_unread = last is not None and self._relay.read_at < last.ended
        if waiter is None:
            self._is_urged = True
            return
        self._waiters.append(waiter)
        if self.on:
            self._expires = waiter.deadline
        if last is not None and last.answered and is_unread:
            # Otherwise a flood of stops would keep the read-back off the line.
            waiter.deadline = waiter.created + self._wait_for_proof
        else:
            self._is_urged, waiter.deadline = True, math.inf

    def board_returned(self) -> None:
        """Have it tried now, unless the board has taken the last try."""
        self._is_urged |= self._last is not None and not self._last.answered

    def close(self, error: FieldbusError | None) -> None:
        """Let the callers go on."""
        if self.on and self._waiters:
            self._expires = -math.inf
        for waiter in self._waiters:
            waiter.finish(error)

    def review_waiters(self, agenda: Agenda) -> None:
        """Fail the callers who have waited long enough. The tries go on."""
        relays = {self._relay.number}
        if error := self._relay.board.obstacle:
            self.close(error if self.on else OffWaitsForBoard(relays))
        # On a line that is full of stops, the first read-back may take any time.
        has_had_read = self._relay.read_at >= self._first_sent
        for waiter in self._waiters:
            if agenda.has_reached(waiter.deadline) and (
                has_had_read or self._reads_fail
            ):
                waiter.finish(self._failure(relays))
        self._waiters = [w for w in self._waiters if not w.done.is_set()]

    def next_write(self, agenda: Agenda, expires: float) -> Write | None:
        """Return the write to send now, if there is one."""
        expires = min(expires, self._expires)
        if agenda.has_reached(expires) or not (
            self._has_ended_timer or self._is_urged or self._is_retry_due(agenda)
        ):
            return None
        write = Write(
            relay=self._relay.number,
            on=self.on,
            priority=Priority.STOP,
            calls=frozenset(waiter.call for waiter in self._waiters),
            ready_at=self.since if self._last is None else self._last.ended,
            deadline=expires,
            # A relay that the board refuses must not take the others with it.
            alone=self._last is not None and self._last.refusal is not None,
            finish=self._written,
        )
        end = self._relay.end_timer(self.on)
        if end is not None and not self._has_ended_timer:
            safe_until = self._may_end_timer_until(end, agenda.now)
            if agenda.now < safe_until:
                agenda.wake(safe_until)
                write.request, write.deadline = end.request, min(expires, safe_until)
                write.finish = partial(self._timer_ended, end)
                write.may_close = end.holds_for > 0
        return write

    @property
    def _prompt_tries(self) -> int:
        answers = self._last is None or self._last.answer_expected
        return _PROMPT_TRIES if answers else 1

    @property
    def _timer_may_block(self) -> bool:
        timer = self._relay.timer
        return timer is not None and timer.may_block_writes and self._relay.flashed

    def _failure(self, relays: set[int]) -> FieldbusError:
        if not self.on:
            return OffUnconfirmed(relays)
        return Ignored(relays) if self._was_answered else OutcomeUnknown()

    def _is_retry_due(self, agenda: Agenda) -> bool:
        last, relay = self._last, self._relay
        assert last is not None, "The first try is urged"
        if not last.answered and self._tries < self._prompt_tries:
            pause = BUSY_PAUSE if last.refusal == BUSY else 0.0
            return agenda.has_reached(last.ended + pause)
        delay = _RETRY_DELAYS[min(self._tries, len(_RETRY_DELAYS)) - 1]
        if last.answer_expected and not last.answered:
            if relay.read_at < last.ended:
                agenda.read(last.ended)
            return agenda.has_reached(last.ended + delay)
        delay = max(delay, 1.5 * (relay.lag.observed or 0.0))
        if self._timer_may_block and self._timer_end_holds and not relay.lag.is_fresh:
            # Each try makes the reads doubtful again, and we need one that is not.
            delay = max(delay, relay.lag.settle_time + TIMER_SLACK)
        if self._is_contradicted(last.ended + delay):
            return True
        if relay.read_at < last.ended + delay:
            agenda.read(last.ended + delay)
            if not self._reads_fail:
                # Another try would only keep that read off a busy line.
                agenda.wake(agenda.now + _BLIND_RETRY_DELAY)
                return False
        elif relay.reads_on is self.on and relay.pending:
            return False
        return agenda.has_reached(last.ended + delay + _BLIND_RETRY_DELAY)

    @property
    def _wait_for_proof(self) -> float:
        return max(COMMAND_LIFE, self._relay.lag.settle_time + 1)

    @property
    def _reads_fail(self) -> bool:
        board = self._relay.board
        return board.relay_reading.streak.failures > 0 or not board.is_online

    @property
    def _timer_end_holds(self) -> bool:
        end = self._relay.end_timer(self.on)
        return end is not None and end.holds_for > 0

    def _is_contradicted(self, since: float) -> bool:
        return self._relay.reads_on is (not self.on) and self._relay.read_at >= since

    def _may_end_timer_until(self, end: TimerEnd, now: float) -> float:
        """Return until when there is a reason to end the timer, and no harm in it."""
        relay, lag = self._relay, self._relay.lag
        timers = [timer for timer in relay.runs.timers if timer.sets_on is self.on]
        if not end.holds_for:
            stuck = self._last is not None and self._is_contradicted(self._last.ended)
            return math.inf if timers or stuck else -math.inf
        if self._last is None:
            # Where reads may be old, waiting for a sure one would take seconds.
            is_running = (
                relay.on is (not self.on)
                and bool(timers)
                and timers[-1].certain
                and not relay.is_started_by_inputs
            )
            if is_running and self._timer_may_block and not lag.is_fresh:
                return timers[-1].earliest - TIMER_SLACK
            return -math.inf
        if not relay.flashed and (relay.driver.inference or not self._was_answered):
            return -math.inf
        # Only a board that is known to block writes is worth a guess at its lag.
        is_prompt = lag.is_fresh and (lag.observed is not None or self._timer_may_block)
        sure_from = self._last.ended + (SURELY_SHOWN if is_prompt else lag.settle_time)
        if self.on or not self._timer_may_block:
            sure_from = max(sure_from, self._first_sent + lag.settle_time)
        unseen = TIMER_SLACK if lag.is_fresh else lag.settle_time
        may_have_fired = any(
            timer.earliest - 2 * TIMER_SLACK <= now <= timer.latest + unseen
            for timer in timers
        )
        if may_have_fired or not self._is_contradicted(sure_from):
            return -math.inf
        return relay.read_received_at + READ_FRESHNESS

    def _timer_ended(self, end: TimerEnd, result: WriteResult) -> None:
        self._has_ended_timer = True
        if result.refusal is not None:
            return
        runs = self._relay.runs
        if end.holds_for:
            self.held_until = result.ended + end.holds_for
            timer = Timer(
                self.on,
                result.started + end.holds_for,
                self.held_until,
                certain=result.acknowledged,
            )
            runs.add_timer(timer, replaces=result.acknowledged)
        elif result.acknowledged:
            runs.timers = [timer for timer in runs.timers if timer.sets_on]
            self._relay.expect(
                self.on,
                result.started,
                result.ended,
                acknowledged=True,
                cause=self.cause,
            )

    def _written(self, result: WriteResult) -> None:
        relay = self._relay
        is_retry = self._last is not None
        self._tries += 1
        self._first_sent = min(self._first_sent, result.started)
        self._last = result
        self._was_answered |= result.answered
        self._is_urged = self._has_ended_timer = False
        deadline = result.started + self._wait_for_proof
        for waiter in self._waiters:
            waiter.deadline = min(waiter.deadline, deadline)
        if result.refusal is None:
            relay.switched_on |= self.on
            relay.expect(
                self.on,
                max(result.started, self.held_until if is_retry else 0.0),
                max(result.ended, self.held_until),
                acknowledged=result.acknowledged,
                cause=self.cause,
            )
