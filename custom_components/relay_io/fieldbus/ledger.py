"""What each relay of a board is owed. Pure: the time is passed in."""

from dataclasses import dataclass
import math
from typing import Any

from .memory import is_number

# An "on" that is later than this is not given at all: a pump must not start hours late.
ON_GRACE = 5.0
# How far a board's timer may be from where we reckon it.
TIMER_SLACK = 0.25
_LONGEST_BOARD_TIMER = 3300.0


@dataclass
class Run:
    """A timed run, and the end that it is owed."""

    ends_on: bool
    due: float
    length: float
    # The board will end it, at this time at the earliest. We only check.
    board_ends_at: float | None = None
    # A timer on the board would end it without us, if perhaps a little late.
    backed: bool = False
    # The relay was seen to start. Until then, seeing it at its end state means nothing.
    started: bool = False
    # The time past which a maximum on-time allows no newer run.
    limit: float | None = None


@dataclass(frozen=True)
class Timer:
    """A timer on the board, which may fire though a newer command has overtaken it."""

    sets_on: bool
    earliest: float
    due: float


class Ledger:
    """The runs and the board's timers, by relay."""

    def __init__(self) -> None:
        self.runs: dict[int, Run] = {}
        self.timers: dict[int, list[Timer]] = {}
        # How a relay with such a timer should be when the timer has had its say.
        self.asked: dict[int, bool] = {}

    def ask(self, relay: int, on: bool) -> None:
        """Note how a relay is meant to stay, in place of any run."""
        self.runs.pop(relay, None)
        if relay in self.timers:
            self.asked[relay] = on

    def withdraw_on(self, relay: int) -> None:
        """Give up every reason to switch a relay on. A debt of "off" stands."""
        if (run := self.runs.get(relay)) and run.ends_on:
            del self.runs[relay]
        if self.asked.get(relay):
            del self.asked[relay]

    def add_timer(self, relay: int, timer: Timer, *, replaces: bool) -> None:
        """Note a flash. An older timer that switches on is watched all the same."""
        older = self.timers.get(relay, [])
        kept = [other for other in older if other.sets_on or not replaces]
        self.timers[relay] = [*kept, timer]
        self.asked.pop(relay, None)

    def observe(self, relay: int, on: bool | None, now: float) -> None:
        """Take in a relay's change. None says that the board has gone."""
        if on is None:
            # It may come back off for a reason of its own.
            if self.asked.get(relay):
                del self.asked[relay]
            return
        run = self.runs.get(relay)
        by_timer = any(
            timer.sets_on is on and now >= timer.earliest - TIMER_SLACK
            for timer in self.timers.get(relay, ())
        )
        if run is None:
            if not by_timer:
                self.ask(relay, on)
        elif on is not run.ends_on:
            run.started = True
        elif run.started and (not by_timer or now >= _end(run) - TIMER_SLACK):
            self.ask(relay, on)

    def next_due(self, relay: int) -> float:
        """Return when a relay must next be looked at."""
        dues = [timer.due for timer in self.timers.get(relay, ())]
        if run := self.runs.get(relay):
            dues.append(run.due)
        return min(dues, default=math.inf)

    def relays(self) -> set[int]:
        """Return the relays that have anything in the ledger."""
        return self.runs.keys() | self.timers.keys()

    def owed(self, relay: int, now: float) -> tuple[bool, float] | None:
        """Return the state that is owed by now, and until when it may be given."""
        run = self.runs.get(relay)
        if run is not None and run.due <= now:
            on, since = run.ends_on, run.due
        else:
            wanted = self.asked.get(relay) if run is None else not run.ends_on
            fired = [
                timer.due
                for timer in self.timers.get(relay, ())
                if timer.due <= now and timer.sets_on is not wanted
            ]
            if wanted is None or not fired or (wanted and run and not run.started):
                return None
            on, since = wanted, max(fired)
        until = since + ON_GRACE if on else math.inf
        return (on, until) if now < until else None

    def settle(self, relay: int, on: bool, now: float) -> None:
        """Strike out what had fallen due by this time, and left the relay like this."""
        if (run := self.runs.get(relay)) and run.due <= now:
            # An "on" that came too late to be given is not wanted later either.
            self.ask(relay, run.ends_on and on)
        if timers := [timer for timer in self.timers.get(relay, ()) if timer.due > now]:
            self.timers[relay] = timers
        else:
            self.timers.pop(relay, None)
            self.asked.pop(relay, None)

    def dump(self, to_wall: float) -> dict[str, Any]:
        """Return plain data, with times moved onto the wall clock."""
        stored: dict[str, Any] = {}
        for relay in sorted(self.relays()):
            entry = stored[str(relay)] = {}
            if run := self.runs.get(relay):
                entry["run"] = {
                    "ends_on": run.ends_on,
                    "ends_at": run.due + to_wall,
                    "length": run.length,
                    "by_board": run.board_ends_at is not None,
                    "backed": run.backed,
                    "spare": None if run.limit is None else run.limit - run.due,
                }
            if timers := self.timers.get(relay):
                entry["timers"] = [
                    {"sets_on": timer.sets_on, "fired_by": timer.due + to_wall}
                    for timer in timers
                ]
                entry["asked"] = self.asked.get(relay)
        return stored

    def load(self, stored: object, relays: list[int], now: float, wall: float) -> None:
        """Take back what dump() gave, skipping whatever is damaged."""
        for relay in relays:
            entry = stored.get(str(relay)) if isinstance(stored, dict) else None
            if not isinstance(entry, dict):
                continue
            if isinstance(run := entry.get("run"), dict):
                self.runs[relay] = _load_run(run, now, wall)
            timers = entry.get("timers")
            for timer in timers if isinstance(timers, list) else ():
                if isinstance(timer, dict) and is_number(
                    fired_by := timer.get("fired_by")
                ):
                    due = now + min(fired_by - wall, _LONGEST_BOARD_TIMER)
                    loaded = Timer(timer.get("sets_on") is True, due - TIMER_SLACK, due)
                    self.timers.setdefault(relay, []).append(loaded)
            if relay in self.timers and isinstance(asked := entry.get("asked"), bool):
                self.asked[relay] = asked


def _end(run: Run) -> float:
    return run.due if run.board_ends_at is None else min(run.board_ends_at, run.due)


def _load_run(stored: dict[str, Any], now: float, wall: float) -> Run:
    ends_at, length, spare = map(stored.get, ("ends_at", "length", "spare"))
    if not is_number(ends_at) or not is_number(length):
        # Something was running, and off is the safe end.
        return Run(ends_on=False, due=now, length=0, started=True)
    # A machine with no clock of its own may wake up in the past.
    due = now + min(ends_at - wall, length + TIMER_SLACK)
    return Run(
        ends_on=stored.get("ends_on") is True,
        due=due,
        length=length,
        board_ends_at=due if stored.get("by_board") else None,
        backed=stored.get("backed") is True,
        started=True,
        limit=due + spare if is_number(spare) else None,
    )
