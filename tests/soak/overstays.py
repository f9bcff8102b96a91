"""Checks by state alone that no relay is on for longer than its policy allows.

It does not ask how the relay came to be on: by a command, a key, a work mode, the
board's memory, or an edit that gave it its role.
"""

import math

from tests.soak import limits
from tests.soak.policy import DAMAGED, TIMED


class Overstays:
    def __init__(self, record):
        self._record = record
        self._reported = set()

    def moved(self, track, move):
        """Check that no timer from before its role closes a timed or damaged relay."""
        record, policy = self._record, track.policy
        is_closed = move.cause == "timer" and move.on and not policy.inverted
        if not (is_closed and policy.kind in (TIMED, DAMAGED)):
            return
        is_forgotten = any(a.forgotten for each in track.formers for a in each.asks)
        put_off_by = record.acts_by(track.unit, track.settled_at)
        if move.time > put_off_by and not is_forgotten:
            record.report("closed by an old timer", track, track.moves[-3:])

    def check(self):
        record = self._record
        for track in record.layout.tracks.values():
            if (
                not (track.is_on and track.sim.powered)
                or track.policy.limit == math.inf
            ):
                continue
            since = track.moves[-1].time
            if record.now < since + track.policy.limit:
                continue
            is_late = record.now > record.acts_by(track.unit, self._due(track, since))
            if is_late and (track, since) not in self._reported:
                self._reported.add((track, since))
                rule = "on past its maximum" if track.policy.max_on_time else "left on"
                record.report(rule, track, track.asks[-3:], track.moves[-3:])

    def _due(self, track, since):
        policy = track.policy
        since = max(since, track.settled_at, track.driven_at, track.held_on_at)
        due = self._record.seen_by(track.unit, since) + policy.limit
        if policy.max_on_time and not policy.auto_off:
            return due
        # Each "on" starts a staircase's time anew, and each run has its own length.
        ends = [
            min(ask.closes, ask.began + limits.OFF_LIFE + policy.start_delay)
            + ask.longest
            + (ask.kind != "flash_on") * (limits.ON_GRACE + policy.limit)
            for each in (track, *track.formers)
            if each is track or True in each.outlasting
            for ask in each.asks
            if ask.kind != "off"
        ]
        due = max([due, *ends])
        if policy.max_on_time:
            seen_by = self._record.seen_by(track.unit, since)
            return min(due, seen_by + policy.max_on_time)
        return due
