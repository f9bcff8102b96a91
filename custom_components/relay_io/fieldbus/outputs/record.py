"""All that is known of one relay. Its commands and its endings both work on this."""

from dataclasses import dataclass, field
import math

from ..boards.driver import Driver
from ..polling.board import Board
from .lag import ReadLag
from .runs import RelayRuns
from .tracker import RelayTracker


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
