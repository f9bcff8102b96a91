"""All that is known of one relay. Its commands and its endings both work on this.

In all of outputs/, "on" and "off" mean the load. Only a frame and a read speak of the
coil, which on an inverted relay is the other way round.
"""

from collections.abc import Callable
import math
from typing import override

from ..boards.driver import BoardTimer, TimerEnd
from ..causes import AT_THE_BOARD, TIMER, Cause, Why
from ..polling.board import Board
from ..protocols import Request
from .policy import Policy
from .runs import RelayRuns
from .tracker import RelayChange, RelayTracker


class RelayRecord(RelayTracker):
    """A relay's state, with its policy, its wiring and its row in the table of runs."""

    def __init__(
        self,
        number: int,
        board: Board,
        runs: RelayRuns,
        publish: Callable[[RelayChange], None],
    ) -> None:
        super().__init__(number, board.lag, publish)
        self.board, self.driver = board, board.driver
        self.runs = runs
        self.policy = Policy()
        # How its load is taken to be wired. This may lag behind the policy.
        self.inverted: bool | None = None
        # An "on" has gone on the wire since the last confirmed "off".
        self.switched_on = False
        # So has a flash, whose timer may be running whatever the table says.
        self.flashed = bool(runs.timers)
        # From this time on, its last "on" may no longer be sent.
        self.on_expires = math.inf
        # What its last write switched it to.
        self.written_on = False
        # When that write was sent, and when the last good read came in.
        self.written_at = self.read_received_at = -math.inf
        # The input that last worked it on the board, and when.
        self.pressed_by = (AT_THE_BOARD, -math.inf)
        if runs.needs_off:
            self.distrust_reads(board.loop.time())

    @property
    def is_started_by_inputs(self) -> bool:
        """Whether its board is in a mode in which an input may put its load on."""
        linkages = self.driver.linkages(self.number, self.board.values)
        return any(each.may_start(inverted=bool(self.inverted)) for each in linkages)

    @property
    def timer(self) -> BoardTimer | None:
        """The board's timer, if it can end an "on" of this load."""
        timer = self.driver.timer
        return None if timer and self.inverted and not timer.ends_on_too else timer

    @property
    def is_energised(self) -> bool:
        """Whether its coil was on at the last read."""
        return self.reads_on is self.coil(True)

    @property
    def board_ends_at(self) -> float:
        """When the board would switch the load off without us, if at all."""
        if (timer := self.runs.off_timer) is not None:
            return timer.latest
        watchdog, seconds = self.board.watchdog, self.policy.watchdog_time
        if watchdog and seconds:
            return watchdog.fed_at + seconds
        return math.inf

    def cause_of(self, on: bool) -> Cause | None:
        """Return why the load is like this, for a change that no read has settled."""
        for expectation in self.pending:
            if expectation.on is on and expectation.moves:
                return expectation.cause
        if self.last_known in (None, on):
            return None
        runs, now = self.runs, self.board.loop.time()
        if runs.run and not on and runs.has_run_out(now):
            return runs.run.end_cause
        fail_safe = Cause(Why.FAIL_SAFE) if self.policy.fail_safe and not on else None
        if any(t.sets_on is on and t.may_have_fired(now) for t in runs.timers):
            return fail_safe or TIMER
        has_tripped = now - self.read_at >= (self.policy.watchdog_time or math.inf)
        if fail_safe and has_tripped:
            return fail_safe
        cause, pressed_at = self.pressed_by
        return cause if now <= pressed_at + self.lag.settle_time else AT_THE_BOARD

    def coil(self, on: bool) -> bool:
        """Return the coil's state for the load's, or the other way round."""
        return on is not bool(self.inverted)

    def flash(self, on: bool, steps: int) -> Request:
        """Build the write that switches the load, and back after steps of the timer."""
        return self.driver.flash(self.number, self.coil(on), steps)

    def end_timer(self, on: bool) -> TimerEnd | None:
        """Build the write that ends a timer which is to leave the load like this."""
        if self.inverted and self.timer is None:
            return None
        return self.driver.end_timer(self.number, self.coil(on))

    @override
    def turn_round(self) -> None:
        self.runs.withdraw_on()
        self.runs.end_lease()
        self.runs.asked, self.switched_on = None, False
        for timer in self.runs.timers:
            timer.sets_on = not timer.sets_on
        super().turn_round()

    @property
    def may_yet_drop(self) -> bool:
        """Whether its last write opens its coil, and may act after its last read."""
        is_recent = self.read_at < self.written_at + self.lag.settle_time
        return is_recent and not self.coil(self.written_on)

    @property
    def may_be_on(self) -> bool:
        """Whether it is on, or may be for all that we know."""
        return self.last_known is not False or self.switched_on

    @property
    def puts_off_timers(self) -> bool:
        """Whether no timer may close it even for a moment, and we can see to that."""
        timer = self.timer
        # A gate may still be wired to it, though its role has been taken away.
        goes_on = self.runs.has_put_off_timer and not self.policy.is_guarded
        is_wanted = self.policy.rests_off or (goes_on and self.on is False)
        return is_wanted and timer is not None and timer.ends_on_too

    @property
    def must_go_off(self) -> bool:
        """Whether an "off" for it is a stop, which is tried until it is confirmed."""
        if self.runs.needs_off:
            return True
        may_be_on = bool(self.on) or self.switched_on
        has_end = self.policy.is_guarded or self.runs.has_timer(sets_on=False)
        return may_be_on and has_end
