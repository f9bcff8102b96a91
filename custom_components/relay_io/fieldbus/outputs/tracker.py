"""What a relay is doing, from our writes and the board's reads. Pure.

A read can be old, so one that disagrees with a recent write proves nothing. The
tracker therefore takes each write to have acted when it was sent, publishes that, and
queues an expectation. Reads move forward in time, so they meet the expectations in
order. Only the first in the queue can be settled: a read shows it, or its settle time
passes. If it turns out not to have acted, a correction is published.

The order matters. After "on" at 0 s and "off" at 0.1 s, a read of "off" at 0.2 s may
be from before both. It confirms the "off" only once the "on" has been seen, or has had
its settle time. With no expectation waiting, a read is the truth.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from itertools import pairwise
import math
from typing import NamedTuple

from ..causes import PRECAUTION, Cause
from ..polling.lag import PROMPT, ReadLag

# A prompt board that shows no change this long after a write has not acted on it.
SURELY_SHOWN = 0.25
# With a longer gap between reads, a relay may have moved and moved back unseen.
_CLOSE_WATCH = 0.5
# The time at which a board samples its relays varies from read to read.
_READ_JITTER = 0.05


class Basis(Enum):
    """On what grounds a relay is taken to have changed."""

    WRITE = auto()
    TIMER = auto()
    # A key, an input, a power cut or another master.
    BOARD = auto()
    # Takes back the last change, which did not happen at its time.
    CORRECTION = auto()
    # With `on` None: it may have moved at times that nobody knows.
    UNOBSERVED = auto()
    # With `on` None: the board does not tell. Nothing suggests that it has moved.
    UNREADABLE = auto()


class RelayChange(NamedTuple):
    """A relay has changed, at this time of the event loop, which may be past."""

    relay: int
    on: bool | None
    at: float
    basis: Basis


class Verdict(Enum):
    """What the reads say of a write."""

    SEEN = auto()
    # It was acknowledged, and was over before any read could show it.
    TOO_SHORT = auto()
    UNMOVED = auto()
    UNKNOWN = auto()


@dataclass(eq=False, slots=True)
class Expectation:
    """A state that reads should come to show, after one write of it or several."""

    on: bool
    # Whether the relay was taken to be in the other state before.
    moves: bool
    first_at: float
    last_at: float
    # The end of the last write's exchange, and the end of its settle time.
    ended_at: float
    until: float
    acknowledged: bool
    basis: Basis
    cause: Cause = PRECAUTION
    # The last read that showed something else.
    contradicted_at: float = -math.inf
    longest_gap: float = 0.0
    verdict: Verdict | None = None


class RelayTracker:
    """One relay's state as we take it to be, and as it was last read."""

    def __init__(
        self, number: int, lag: ReadLag, publish: Callable[[RelayChange], None]
    ) -> None:
        self.number = number
        self.lag = lag
        self.on: bool | None = None
        self.reads_on: bool | None = None
        self.read_at = -math.inf
        self.pending: deque[Expectation] = deque()
        self.last_known: bool | None = None
        self._publish = publish

    @property
    def was_lost_off(self) -> bool:
        """Whether it cannot be read, and was off when we last knew of it."""
        return self.on is None and self.last_known is False

    def surely_reads(self, on: bool) -> bool:
        """Whether it reads like this, and no write of ours puts that in doubt."""
        return self.reads_on is on and not self.pending

    def expect(
        self,
        on: bool,
        at: float,
        ended_at: float,
        *,
        acknowledged: bool,
        basis: Basis = Basis.WRITE,
        cause: Cause = PRECAUTION,
    ) -> Expectation:
        """Take in a write that has gone on the wire, or the end of a board's timer."""
        until = ended_at + self.lag.settle_time
        if self.pending and (last := self.pending[-1]).on is on:
            last.last_at = max(last.last_at, at)
            last.ended_at, last.until = ended_at, max(last.until, until)
            last.acknowledged |= acknowledged
            last.cause = last.cause if last.moves else cause
            last.moves |= self.on is not on
            self._change(on, at, basis)
            return last
        expectation = Expectation(
            on, self.on is not on, at, at, ended_at, until, acknowledged, basis, cause
        )
        self.pending.append(expectation)
        self._change(on, at, basis)
        return expectation

    def distrust_reads(self, now: float) -> None:
        """Note that an earlier owner of the line may just have switched it on."""
        until = now + self.lag.settle_time
        self.pending.append(
            Expectation(True, False, now, now, now, until, False, Basis.UNOBSERVED)
        )

    def observe(self, reads_on: bool | None, read_at: float) -> bool:
        """Take in a read. Return whether it shows a change that we did not cause."""
        for expectation in self.pending:
            gap = read_at - max(self.read_at, expectation.first_at)
            expectation.longest_gap = max(expectation.longest_gap, gap)
            if reads_on is not expectation.on and gap >= 0:
                expectation.contradicted_at = read_at
        self.reads_on, self.read_at = reads_on, read_at
        while self.pending and self.pending[0].first_at <= read_at:
            if self.pending[0].on is reads_on:
                self._mark_seen(self.pending.popleft())
            elif read_at >= self.pending[0].until:
                self._expire(self.pending.popleft())
            else:
                break
        for earlier, later in pairwise(self.pending):
            if later.first_at <= read_at and self._was_too_short(earlier, later):
                earlier.verdict = Verdict.TOO_SHORT
        if reads_on is self.on or (self.pending and self.on is not None):
            return False
        basis = Basis.UNREADABLE if reads_on is None else Basis.BOARD
        self._change(reads_on, read_at, basis)
        return True

    def turn_round(self) -> None:
        """Take all that is known to mean the opposite, since the wiring has changed."""
        for expectation in self.pending:
            expectation.on = not expectation.on
        if self.reads_on is not None:
            self.reads_on = not self.reads_on
        if self.last_known is not None:
            self.last_known = not self.last_known
        if self.on is not None:
            self._change(not self.on, self.read_at, Basis.CORRECTION)

    def lose_board(self, now: float) -> None:
        """Note that the relay cannot be read. The expectations keep their times."""
        unconfirmed = any(expectation.moves for expectation in self.pending)
        self.reads_on = None
        self._change(None, now, Basis.UNOBSERVED if unconfirmed else Basis.UNREADABLE)

    def _mark_seen(self, expectation: Expectation) -> None:
        expectation.verdict = Verdict.SEEN
        if not expectation.moves:
            return
        lag = expectation.contradicted_at - expectation.first_at
        if expectation.last_at > expectation.first_at:
            # A board that is late with the last write may have been so with the first.
            was_prompt = expectation.contradicted_at < expectation.ended_at
            fresh = was_prompt and self.lag.is_fresh and self.lag.observed is not None
            missed = lag >= (SURELY_SHOWN if fresh else self.lag.settle_time)
            if missed and not self.pending and self.on is expectation.on:
                # It was the last write that acted.
                acted_at = min(expectation.last_at, self.read_at)
                self._change(not self.on, expectation.first_at, Basis.CORRECTION)
                self._change(expectation.on, acted_at, Basis.WRITE)
        elif expectation.basis is Basis.WRITE and (
            lag > 0 or self.read_at - expectation.ended_at < PROMPT
        ):
            self.lag.record(max(lag, 0.0))

    def _expire(self, expectation: Expectation) -> None:
        if self.pending and self._was_too_short(expectation, self.pending[0]):
            expectation.verdict = Verdict.TOO_SHORT
            return
        hidden = bool(self.pending) and self._may_hide(expectation, self.pending[0])
        known = self.reads_on is not None and not hidden
        expectation.verdict = Verdict.UNMOVED if known else Verdict.UNKNOWN
        if not expectation.moves:
            return
        believed = self.on
        if known and not self.pending and expectation.longest_gap <= _CLOSE_WATCH:
            self._change(self.reads_on, expectation.first_at, Basis.CORRECTION)
        else:
            self._change(None, self.read_at, Basis.UNOBSERVED)
            state = believed if self.pending else self.reads_on
            self._change(state, self.read_at, Basis.CORRECTION)

    def _was_too_short(self, earlier: Expectation, later: Expectation) -> bool:
        return earlier.acknowledged and self._may_hide(earlier, later)

    def _may_hide(self, earlier: Expectation, later: Expectation) -> bool:
        """Whether a write may have acted, and been undone before any read."""
        unseen = max(earlier.longest_gap + _READ_JITTER, self.lag.read_age)
        return later.first_at - earlier.first_at < unseen or not earlier.moves

    def _change(self, on: bool | None, at: float, basis: Basis) -> None:
        if on is not None:
            self.last_known = on
        if on is not self.on:
            self.on = on
            self._publish(RelayChange(self.number, on, at, basis))
