"""The table of runs: the writes that one relay is still due. Pure.

A run is a relay's time in one state, with the write that ends it. A stop is a run that
is due now. A run that ends in "off" leaves the table only when reads confirm that end,
or when a newer command takes it over. No read can cancel it. A run that ends in "on"
expires soon after it is due, since a pump must not start hours late.

A timer is one that we started on the board. It may fire though a newer command has
overtaken it, so it is watched until reads must have shown its effect. If it has moved
the relay against that newer command, the relay is due a write that puts it back. That
does not go for a lease, which is a timer that is there to end the load if we fail.
"""

from dataclasses import dataclass, field
import math
from typing import NamedTuple

from ..causes import PRECAUTION, TIMER, Cause, Why

SHORTEST_RUN = 0.1
# An "on" that is later than this is not sent at all.
ON_GRACE = 5.0
# How far a board's timer may be from where we reckon it.
TIMER_SLACK = 0.25
# A board with no crystal may end its timer early by this share.
_CLOCK_ERROR = 0.05


@dataclass(eq=False)
class Run:
    """A relay's time in one state."""

    ends_on: bool
    # When we write its end.
    due: float
    length: float = 0.0
    # When the board's timer ends it, if that is to do so. It is then due a little
    # later, so that reads can show the end first.
    timer_ends_at: float | None = None
    # A timer on the board would end it without us, if perhaps a little late.
    backed: bool = False
    # When its maximum on-time is up.
    limit: float | None = None
    # We did not switch the relay on, but found it so.
    adopted: bool = False
    # A read has shown it running.
    seen: bool = False
    # Something at the board has switched the relay off since.
    interrupted: bool = False
    # Why it was cut short, if it was.
    stopped_by: Cause | None = None

    @property
    def end_cause(self) -> Cause:
        """Why it ends."""
        is_at_limit = self.ends_at >= (self.limit or math.inf) - TIMER_SLACK
        return self.stopped_by or (Cause(Why.MAX_ON_TIME) if is_at_limit else TIMER)

    @property
    def ends_at(self) -> float:
        """When the relay should change."""
        return min(self.due, self.timer_ends_at or math.inf)


@dataclass(eq=False)
class Timer:
    """A timer on the board, which fires between two times."""

    sets_on: bool
    earliest: float
    latest: float
    # The board acknowledged the write that started it.
    certain: bool = True
    # Reads show that it has moved the relay against a newer command.
    fired: bool = False
    # We have set it to its longest, to keep it from firing.
    is_put_off: bool = False
    # A try at putting it off has failed, and the next waits until then.
    retry_at: float = -math.inf
    # Its seconds, if it is a lease.
    lease: float = 0.0

    def may_have_fired(self, now: float) -> bool:
        """Whether its time has come, on a board whose clock may be fast."""
        return now >= self.earliest - TIMER_SLACK - _CLOCK_ERROR * self.lease


class PendingWrite(NamedTuple):
    """A write that is due, and the time from which it is no longer sent."""

    on: bool
    expires: float


@dataclass
class RelayRuns:
    """One relay's row in the table."""

    run: Run | None = None
    # A run that has been asked for. It is stored before its relay moves.
    announced: Run | None = None
    timers: list[Timer] = field(default_factory=list)
    # How the relay is meant to stay, while there are timers and no run.
    asked: bool | None = None

    @property
    def needs_off(self) -> bool:
        """Whether a run is to end in "off"."""
        return self.run is not None and not self.run.ends_on

    @property
    def lease(self) -> Timer | None:
        """The timer that we renew, if one may be running."""
        return next((timer for timer in self.timers if timer.lease), None)

    @property
    def off_timer(self) -> Timer | None:
        """The timer that is meant to switch it off: its lease, or that of its run."""
        if not (self.run and self.needs_off and self.run.backed):
            return self.lease
        return next((t for t in reversed(self.timers) if not t.sets_on), None)

    @property
    def has_put_off_timer(self) -> bool:
        """Whether a timer waits that only we keep from firing."""
        return any(timer.is_put_off for timer in self.timers)

    @property
    def has_write_to_come(self) -> bool:
        """Whether a run is to be ended, or what a timer has done is to be undone."""
        return self.run is not None or any(timer.fired for timer in self.timers)

    def is_due_off(self, now: float) -> bool:
        """Whether such a run should have ended by now."""
        return self.run is not None and self.needs_off and self.run.due <= now

    def has_run_out(self, now: float) -> bool:
        """Whether going off now would be the end of a run, or a stop."""
        if (run := self.run) is None or run.ends_on:
            return False
        timed = self.lease.lease if self.lease else run.length
        return now >= run.ends_at - run.backed * _CLOCK_ERROR * timed

    def has_timer(self, sets_on: bool) -> bool:
        """Whether a timer that leaves the relay like this may still fire."""
        return any(timer.sets_on is sets_on for timer in self.timers)

    def start(self, run: Run) -> None:
        """Begin a run, in place of any other."""
        self.run, self.announced, self.asked = run, None, None

    def add_timer(self, timer: Timer, *, replaces: bool) -> None:
        """Note a flash. An older timer that switches on is watched all the same."""
        kept = [other for other in self.timers if other.sets_on or not replaces]
        self.timers = [*kept, timer]

    def end_lease(self) -> None:
        """Take a lease for a timer like any other, whose doing is to be put right."""
        for timer in self.timers:
            timer.lease = 0.0

    def doubt_lease(self) -> None:
        """Note that the board may have lost its timers."""
        if (lease := self.lease) is not None:
            lease.certain = False

    def end_now(self, on: bool, now: float, cause: Cause = PRECAUTION) -> None:
        """Make a write of this state due, in place of any run."""
        if (run := self.run) is None or run.ends_on is not on:
            self.run, self.asked = Run(on, now, stopped_by=cause), None
        elif run.due > now:
            run.due, run.timer_ends_at, run.backed = now, None, False
            run.stopped_by = cause

    def limit_to(self, seconds: float, now: float) -> bool:
        """Count a maximum on-time from now, unless one is up sooner.

        Return whether that began a run.
        """
        limit = now + seconds
        if (run := self.run) is None or run.ends_on:
            self.start(Run(False, limit, seconds, limit=limit, adopted=True))
            return True
        run.limit = min(run.limit or math.inf, limit)
        if run.ends_at > run.limit + TIMER_SLACK:
            run.due, run.timer_ends_at, run.backed = run.limit, None, False
        return False

    def keep(self, on: bool) -> None:
        """Note that the relay is meant to stay like this, which ends any run."""
        self.run = None
        self.asked = on if self.timers else None

    def withdraw_on(self) -> None:
        """Give up every reason to switch the relay on. A pending "off" stands."""
        if self.run is not None and self.run.ends_on:
            self.run = None
        if self.run is None:
            self.keep(False)

    def due_write(self, now: float) -> PendingWrite | None:
        """Return the write that is due, after dropping an "on" that has expired."""
        if self.run is not None and self.run.due <= now:
            on, since = self.run.ends_on, self.run.ends_at
        elif fired := [t for t in self.timers if t.fired and self.undoes(t, now)]:
            on, since = not fired[-1].sets_on, fired[-1].latest
        else:
            return None
        if not on:
            return PendingWrite(False, math.inf)
        if now < since + ON_GRACE:
            return PendingWrite(True, since + ON_GRACE)
        self.timers = [timer for timer in self.timers if not timer.fired]
        if self.run is None or self.run.ends_on:
            # Its write may have acted unconfirmed, so the relay is left as it is.
            self.run = self.asked = None
        return None

    def confirm(self, on: bool, now: float) -> None:
        """Note that reads show a write that was due, or the board's end of a run."""
        self.timers = [timer for timer in self.timers if not timer.fired]
        if (run := self.run) is not None and run.ends_on is on and run.ends_at <= now:
            self.timers = [t for t in self.timers if t.earliest != run.timer_ends_at]
            self.keep(on)

    def observe(
        self, on: bool, read_at: float, settle_time: float, *, changed: bool
    ) -> None:
        """Take in a read that no write of ours puts in doubt."""
        for timer in self.timers:
            timer.fired = (
                timer.sets_on is on
                and read_at >= timer.earliest - TIMER_SLACK
                and self.undoes(timer, read_at)
            )
        self.timers = [
            timer
            for timer in self.timers
            if timer.fired or read_at < timer.latest + settle_time
        ]
        run = self.run
        if any(timer.fired for timer in self.timers):
            return
        if run is None:
            # Only a command is reason enough to switch a relay back on.
            if not self.timers or (changed and on):
                self.asked = None
            elif changed:
                self.asked = False
        elif on is run.ends_on and (on or run.adopted):
            self.keep(on)
        elif on is run.ends_on:
            run.interrupted, run.limit = True, None
        elif not run.seen:
            run.seen = True
            if run.timer_ends_at is not None:
                ended_by = max(read_at + run.length, run.timer_ends_at)
                run.due = min(run.due, ended_by + TIMER_SLACK)

    def undoes(self, timer: Timer, now: float) -> bool:
        """Whether a timer would leave the relay other than it is meant to be."""
        if timer.lease:
            return False
        if (run := self.run) is None:
            return self.asked is (not timer.sets_on)
        running = not run.interrupted and now < run.ends_at - TIMER_SLACK
        return running and timer.sets_on is run.ends_on
