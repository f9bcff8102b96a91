"""What the checks share: what was asked, what went wrong, and what they found."""

from collections import defaultdict
from dataclasses import dataclass
import math

from tests.soak import limits
from tests.soak.equipment import is_queued, read_age, timer_blocks_writes
from tests.soak.tracks import Ask, Layout


@dataclass(eq=False)
class Outage:
    """A time in which we could not reach one board, or with no title, any."""

    title: str | None
    start: float
    end: float = math.inf


class Record:
    def __init__(self, rig):
        self.rig = rig
        self.began_at = rig.now
        self.violations = []
        # The worst that was measured, by name.
        self.worst = defaultdict(float)
        # The stored roles, last, and before them those that may still be at work.
        self.layouts = [Layout(rig.units, rig.now)]
        # The device that is disabled, as (board, key), with None for all, and when.
        self.disabled, self.disabled_from, self.disabled_until = None, 0.0, -math.inf
        self.outages = []
        self.restarted_at = self.reloaded_at = self.edited_at = -math.inf
        # The times whose changes a crash kept from the disk, each from and to.
        self.unstored = []
        # The last start at which the clock made all that was stored look old.
        self.aged_at = -math.inf
        self.ended_runs_at = defaultdict(lambda: -math.inf)
        self.fault_at = self.stalled_at = -math.inf
        self._stall = 0.0
        # The times from a fault until the next exchange that went well.
        self._jams = []
        self.spoiled_write_at = defaultdict(lambda: -math.inf)

    @property
    def now(self):
        return self.rig.now

    @property
    def layout(self):
        return self.layouts[-1]

    def ask(self, track, kind, shortest=0.0, longest=0.0, **traits):
        """Note what is allowed from now on. An implied "off" is tried until it acts."""
        if kind == "off":
            traits = {"life": limits.OFF_LIFE, "persists": "implied" in traits} | traits
        track.asks.append(ask := Ask(kind, self.now, shortest, longest, **traits))
        return ask

    def is_disabled(self, board, key, life=0.0):
        """Whether a role's device, or one above it, is disabled for some time yet."""
        if not self.disabled_from < self.now < self.disabled_until - life:
            return False
        # An edit may take a role's device away.
        is_unedited = self.layout.since < self.disabled_from - limits.LONGEST_CALL / 6
        return self.disabled in ((None, None), (board, None)) or (
            self.disabled == (board, key) and is_unedited
        )

    def remembers(self, time):
        """Whether what we knew at a time has come through each restart since."""
        is_lost = any(since - 1 < time < until for since, until in self.unstored)
        return not is_lost and self.aged_at < time

    def report(self, rule, *details):
        self.violations.append((rule, f"at {self.now:.3f}", *details))

    def measure(self, name, seconds):
        self.worst[name] = max(self.worst[name], seconds)

    def outage(self, unit=None):
        self.outages.append(outage := Outage(unit and unit.title, self.now))
        return outage

    def stall(self, seconds):
        self._stall = self.recent_stall() + seconds
        self.stalled_at = self.now + seconds
        self.outage().end = self.stalled_at

    def faulted(self):
        self.fault_at = self.now
        if not self._jams or self._jams[-1].end < math.inf:
            self._jams.append(Outage(None, self.now))

    def exchanged(self, sent_at):
        if self._jams and self.fault_at < sent_at:
            self._jams[-1].end = min(self._jams[-1].end, self.now)

    def jammed_for(self, since):
        """Return how much of the line's time faults have taken since then."""
        spans = (min(j.end, self.now) - max(j.start, since) for j in self._jams)
        return sum(max(span, 0) for span in spans)

    def recent_stall(self, within=limits.UNSEEN):
        """Return the length of a stall that has just held up what we had read."""
        return self._stall if self.now < self.stalled_at + within else 0.0

    def slowest_exchange(self, unit):
        """Return how long we may wait for the acknowledgement of a write."""
        is_clean = (
            self.rig.line.fault_rate == 0 and self.troubled_until() < self.now - 9
        )
        if is_clean:
            return self.transit(unit)
        return limits.GATEWAY_QUEUE if self.rig.line.gateway else limits.LONGEST_TIMEOUT

    def unreachable_until(self, unit):
        """Return the end of the last outage of a board, which may be still to come."""
        ends = (o.end for o in self.outages if o.title in (None, unit.title))
        return max(ends, default=-math.inf)

    def reached_for(self, unit, since, seconds):
        """Return when a board had first been within reach for so long, since a time."""
        for outage in self.outages:
            is_own = outage.title in (None, unit.title)
            if is_own and outage.start < since + seconds and outage.end > since:
                since = outage.end
        return since + seconds if since + seconds < self.now else math.inf

    def writes_troubled_until(self, unit):
        """Return the last time at which a write to a board may have gone wrong."""
        if unit.sim.options.needs_pause:
            return self.now
        spoiled = self.spoiled_write_at[unit.title]
        if is_queued(unit):
            # Whatever holds the gateway up holds our writes up.
            spoiled = max([self.fault_at, *(o.end for o in self.outages)])
        return max(spoiled, self.unreachable_until(unit))

    def offs_troubled_until(self, unit):
        """Return the same for an "off", which a pause that is needed cannot stop."""
        if unit.sim.options.needs_pause:
            return max(self.spoiled_write_at[unit.title], self.unreachable_until(unit))
        return self.writes_troubled_until(unit)

    def acts_by(self, unit, due):
        """Return by when a write that is tried until it acts must have acted."""
        options = unit.sim.options
        if self.troubled_until() > due - limits.RETRY:
            is_slow = timer_blocks_writes(unit) or options.needs_pause
            read = min(self.troubled_until(), due + limits.RETRY) if is_slow else due
            return max(due, read, self.offs_troubled_until(unit)) + limits.RETRY
        blocked = limits.BLOCKED_STOP + 2 * options.write_delay
        delay = self.transit(unit) + options.write_delay + limits.TIMER_CHECK
        return due + delay + timer_blocks_writes(unit) * blocked

    def seen_by(self, unit, since):
        """Return by when a read must have shown what has been true since a time."""
        unseen = self.unseen(unit)
        if self.troubled_until() > since - limits.UNSEEN_WITH_FAULTS:
            unseen = limits.UNSEEN_WITH_FAULTS + read_age(unit)
            unseen += is_queued(unit) * limits.GATEWAY_QUEUE
        return max(since, self.unreachable_until(unit)) + unseen

    def troubled_until(self):
        """Return the last time at which anything went wrong on the line."""
        if any(unit.sim.options.needs_pause for unit in self.rig.units):
            return self.now
        return max([self.fault_at, *(outage.end for outage in self.outages)])

    def transit(self, unit):
        """Return the longest time from our write until its board hears it."""
        if not is_queued(unit):
            return limits.TRANSIT
        is_held_up = self.troubled_until() > self.now - 3 * limits.GATEWAY_QUEUE
        return limits.GATEWAY_QUEUE if is_held_up else limits.GATEWAY_PAUSE

    def unseen(self, unit):
        """Return for how long a change at a board can have escaped us."""
        is_clean = self.troubled_until() < self.now - 2 * limits.UNSEEN_WITH_FAULTS
        unseen = limits.UNSEEN if is_clean else limits.UNSEEN_WITH_FAULTS
        unseen += self.recent_stall()
        return unseen + read_age(unit) + (self.transit(unit) if is_queued(unit) else 0)

    def forget_old(self):
        """Drop what can no longer matter, after a rest."""
        self.outages = [
            outage for outage in self.outages if outage.end > self.now - limits.OFF_LIFE
        ]
        self._jams.clear()
        for track in self.layout.tracks.values():
            is_undone = track.relay in track.sim.options.restarts_on
            is_undone &= track.policy.inverted
            if is_undone or track.driven_at > self.now - limits.OFF_LIFE:
                # An "off" that the board ignores, or undoes, is still being tried.
                continue
            track.asks = [ask for ask in track.asks if ask.closes > self.now]
            track.formers = []
            del track.moves[:-1]
