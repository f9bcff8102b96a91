"""Reads a board's relays when an agenda asks, and says how far each read counts."""

from collections import deque
from collections.abc import Callable
import math

from ..line.jobs import Job, Outcome, Priority
from ..polling.board import Board
from .commands import Agenda

READ_BACK_PAUSE = 0.04
# A caller waits this long for a read that can settle its write.
READ_BACK_TIME = 3.0
# A scene's writes all go before its read-back, unless they take longer than this.
_LONGEST_DEFERRAL = 1.0
_KEPT_READS = 16


class Reader:
    """Keeps at most one read of the relays in the bus's queue."""

    def __init__(
        self,
        board: Board,
        on_read: Callable[[float], None],
        on_finish: Callable[[], None],
    ) -> None:
        self._board = board
        self._bus = board.bus
        self._reading = board.relay_reading
        self._on_read = on_read
        self._on_finish = on_finish
        self._job: Job | None = None
        self._starts: deque[float] = deque(maxlen=_KEPT_READS)
        self._wanted_since = math.inf
        self._failed_at = self._as_of = -math.inf
        self.close = self._reading.reads.subscribe(self._observe)

    def follow(self, agenda: Agenda, *, writing: bool) -> None:
        """Queue the read that an agenda wants, or take back one that it does not."""
        board, reading = self._board, self._reading
        # While the board is silent, or its variant is in question, its polls find out.
        is_polled = not board.is_online or reading.is_in_question
        pause = max(READ_BACK_PAUSE, reading.retry_delay())
        when = max(agenda.read_at, self._failed_at + pause)
        if is_polled or not self._bus.is_up or not agenda.has_reached(when):
            self._wanted_since = math.inf
            self.withdraw()
            return
        self._wanted_since = min(self._wanted_since, agenda.now)
        may_wait = writing and not agenda.read_is_urgent
        if may_wait and not agenda.has_reached(self._wanted_since + _LONGEST_DEFERRAL):
            self.withdraw()
            return
        priority = Priority.STOP if agenda.read_is_for_stop else Priority.COMMAND
        if self._job is not None and self._job.priority is not priority:
            self.withdraw()
        if self._job is None:
            self._job = Job(reading.slot.request, self._finish, priority=priority)
            self._bus.submit(self._job)
        self._job.takes_turns = agenda.prompt_reads != 1

    def withdraw(self) -> None:
        """Take back a read that has not been sent."""
        if self._job is not None and self._bus.withdraw(self._job):
            self._job = None

    def _finish(self, outcome: Outcome, started: float) -> None:
        try:
            self._reading.slot.finish(outcome, started)
        finally:
            self._job, self._wanted_since = None, math.inf
            if self._reading.read_at != started:
                self._failed_at = self._board.loop.time()
            self._on_finish()

    def _observe(self, started: float) -> None:
        """Date a read by the oldest request that its reply could belong to."""
        self._starts.append(started)
        self._wanted_since = math.inf
        extra = self._board.extra_reads(self._reading)
        if extra < len(self._starts):
            self._as_of = max(self._as_of, self._starts[-1 - extra])
            self._on_read(self._as_of)
