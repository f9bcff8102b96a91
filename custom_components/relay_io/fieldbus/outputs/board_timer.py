"""The board's timer: when it keeps the time of a run, and how one is kept away."""

import math
from typing import NamedTuple

from ..line.jobs import Priority
from ..polling.lag import LONGEST_WRITE_DELAY
from .commands import Agenda, Write, WriteResult
from .record import RelayRecord
from .runs import TIMER_SLACK, Run, Timer


class RunRequest(NamedTuple):
    """A timed run that is about to start."""

    on: bool
    seconds: float
    # What is left of the relay's maximum on-time.
    time_left: float | None = None


def timer_steps(relay: RelayRecord, request: RunRequest) -> int | None:
    """Return the steps of the board's timer that cover a run, if it can."""
    timer = relay.timer
    if timer is None or request.seconds > timer.longest:
        return None
    if not request.on and not timer.ends_on_too:
        return None
    return timer.steps(request.seconds)


def record_start(
    relay: RelayRecord,
    request: RunRequest,
    steps: int | None,
    result: WriteResult,
    *,
    moves: bool,
) -> Run:
    """Enter a run whose write has gone on the wire, with any steps of the timer."""
    runs, started = relay.runs, result.started
    previous = runs.run if runs.needs_off else None
    run = Run(not request.on, started + request.seconds, request.seconds)
    if request.time_left is not None:
        run.limit = started + request.time_left
        if previous is not None and previous.limit is not None:
            run.limit = previous.limit
            run.due = min(run.due, run.limit)
    if relay.timer is not None and steps:
        seconds = steps * relay.timer.step
        timer = Timer(
            run.ends_on,
            started + seconds,
            result.ended + seconds,
            certain=result.acknowledged,
        )
        if timer.certain and (relay.policy.rests_off or runs.has_put_off_timer):
            runs.timers = []
        runs.add_timer(timer, replaces=timer.certain)
        relay.flashed, run.backed = True, timer.certain and relay.timer.is_trusted
        if not timer.certain and not moves:
            # No read can tell whether it acted, so the earlier of the two ends holds.
            run.due = min(run.due, math.inf if previous is None else previous.ends_at)
        # A timer that is too coarse for the run, or faulty, serves only as a backstop.
        elif math.isclose(seconds, request.seconds) and relay.timer.is_trusted:
            # Until a read has shown its start, the board may have started it late.
            delay = LONGEST_WRITE_DELAY if moves else 0.0
            run.timer_ends_at = timer.earliest
            run.due = timer.latest + delay + TIMER_SLACK
    runs.start(run)
    return run


def put_off_timer(relay: RelayRecord, agenda: Agenda) -> Write | None:
    """Return a write that keeps a timer from closing a relay which rests off.

    No write is known to cancel a timer, and the flash that ends one would close the
    relay itself. But a new flash replaces the countdown. So the timer is set to its
    longest, again and again, until a run of the role takes its place.
    """
    runs, timer = relay.runs, relay.timer
    coming = [each for each in runs.timers if each.sets_on and each.latest > agenda.now]
    if not (coming and timer and relay.puts_off_timers) or runs.run:
        return None
    first = min(coming, key=lambda each: each.earliest)
    if not agenda.has_reached(max(first.earliest - timer.longest / 2, first.retry_at)):
        return None

    def finish(result: WriteResult) -> None:
        first.retry_at = result.ended + max(first.earliest - result.ended, 1) / 4
        ends = (result.started + timer.longest, result.ended + timer.longest)
        runs.timers = [] if result.acknowledged else [first]
        runs.timers.append(
            Timer(True, *ends, certain=result.acknowledged, is_put_off=True)
        )

    return Write(
        relay=relay.number,
        on=False,
        priority=Priority.PRECAUTION,
        calls=frozenset(),
        ready_at=agenda.now,
        request=relay.flash(False, round(timer.longest / timer.step)),
        finish=finish,
    )
