"""What the checks share: what was asked, what went wrong, and what they found."""

from collections import defaultdict
from dataclasses import dataclass
import math

from tests.soak import limits
from tests.soak.equipment import is_queued, read_age

ONS = ("on", "toggle", "flash_on", "flash_off")


@dataclass(eq=False)
class Ask:
    """What one command allows on one relay."""

    kind: str  # on, off, toggle, flash_on or flash_off
    began: float
    # The length of its run, from and to: a cover's depends on its position.
    shortest: float = 0.0
    longest: float = 0.0
    # It does not name this relay: a cover or an interlock needs it off.
    implied: bool = False
    ended: float = math.inf
    succeeded: bool = False
    error: str | None = None
    # It is an "off" that is still being tried, though its caller has been let go.
    persists: bool = False
    # Home Assistant died, and the disk lacked what this had changed.
    forgotten: bool = False
    # Its caller was cancelled, so its result is unknown.
    gave_up: bool = False
    moved: bool = False
    flashed: bool = False

    @property
    def closes(self):
        """When its last write may be sent."""
        if self.kind == "off":
            return min(self.ended, self.began + 30)
        return min(self.ended, self.began + limits.LIFE)

    def allows(self, on):
        return self.kind == "toggle" or self.kind.endswith("on") is on


@dataclass(eq=False)
class Outage:
    """A time in which we could not reach one board, or with no title, any."""

    title: str | None
    start: float
    end: float = math.inf


class Record:
    def __init__(self, rig):
        self.rig = rig
        self.violations = []
        # The worst that was measured, by name.
        self.worst = defaultdict(float)
        self.asks = defaultdict(list)
        self.moves = defaultdict(list)
        self.outages = []
        self.restarted_at = self.reloaded_at = self.edited_at = -math.inf
        self.ended_runs_at = defaultdict(lambda: -math.inf)
        self.fault_at = self.stalled_at = -math.inf
        self._stall = 0.0
        self.spoiled_write_at = defaultdict(lambda: -math.inf)

    @property
    def now(self):
        return self.rig.now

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

    def recent_stall(self):
        """Return the length of a stall that has just held up what we had read."""
        return self._stall if self.now < self.stalled_at + limits.UNSEEN else 0.0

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

    def writes_troubled_until(self, unit):
        """Return the last time at which a write to a board may have gone wrong."""
        if unit.sim.options.needs_pause:
            return self.now
        spoiled = self.spoiled_write_at[unit.title]
        if is_queued(unit):
            # Whatever holds the gateway up holds our writes up.
            spoiled = max([self.fault_at, *(o.end for o in self.outages)])
        return max(spoiled, self.unreachable_until(unit))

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
        self.asks.clear()
        self.outages = [outage for outage in self.outages if outage.end > self.now]
        for moves in self.moves.values():
            del moves[:-1]
