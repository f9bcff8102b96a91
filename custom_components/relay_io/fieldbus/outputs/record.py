"""All that is known of one relay. Its commands and its endings both work on this.

In all of outputs/, "on" and "off" mean the load. Only a frame and a read speak of the
coil, which on an inverted relay is the other way round.
"""

from dataclasses import dataclass, field
import math

from ..boards.driver import BoardTimer, Driver, TimerEnd
from ..polling.board import Board
from ..protocols import Request
from .lag import ReadLag
from .runs import RelayRuns
from .tracker import RelayTracker

# A motor must come to rest, and an arc must die, before the other relay closes.
PAUSE = 0.5


@dataclass(eq=False)
class RelayRecord:
    """A relay's guards, its state, and its row in the table of runs."""

    number: int
    board: Board
    lag: ReadLag
    tracker: RelayTracker
    runs: RelayRuns = field(default_factory=RelayRuns)
    max_on_time: float | None = None
    interlocked: bool = False
    inverted: bool = False
    is_follower: bool = False
    auto_off: float | None = None
    # After it has opened, no other relay of its interlock closes for this long.
    pause: float = PAUSE
    # An "on" has gone on the wire since the last confirmed "off".
    switched_on: bool = False
    # So has a flash, whose timer may be running whatever the table says.
    flashed: bool = False
    # From this time on, its last "on" may no longer be sent.
    on_expires: float = math.inf
    # When its last write was sent, and when the last good read came in.
    written_at: float = -math.inf
    read_received_at: float = -math.inf

    @property
    def driver(self) -> Driver:
        """Its board's driver."""
        return self.board.driver

    @property
    def timer(self) -> BoardTimer | None:
        """The board's timer, if it can end an "on" of this load."""
        timer = self.driver.timer
        return None if timer and self.inverted and not timer.ends_on_too else timer

    def coil(self, on: bool) -> bool:
        """Return the coil's state for the load's, or the other way round."""
        return on is not self.inverted

    def flash(self, on: bool, steps: int) -> Request:
        """Build the write that switches the load, and back after steps of the timer."""
        return self.driver.flash(self.number, self.coil(on), steps)

    def end_timer(self, on: bool) -> TimerEnd | None:
        """Build the write that ends a timer which is to leave the load like this."""
        if self.inverted and self.timer is None:
            return None
        return self.driver.end_timer(self.number, self.coil(on))

    def set_inverted(self, inverted: bool) -> bool:
        """Say how the load is wired. Return whether all that is known turns round."""
        turns = inverted is not self.inverted and self.tracker.read_at > -math.inf
        self.inverted = inverted
        if turns:
            self.runs.withdraw_on()
            self.runs.asked, self.switched_on = None, False
            for timer in self.runs.timers:
                timer.sets_on = not timer.sets_on
            self.tracker.invert()
        return turns

    @property
    def is_guarded(self) -> bool:
        """Whether it belongs to a cover or a group, or has a maximum on-time."""
        return self.interlocked or self.max_on_time is not None

    @property
    def must_go_off(self) -> bool:
        """Whether an "off" for it is a stop, which is tried until it is confirmed."""
        if self.runs.needs_off:
            return True
        may_be_on = bool(self.tracker.on) or self.switched_on
        return may_be_on and (self.is_guarded or self.runs.has_timer(sets_on=False))
