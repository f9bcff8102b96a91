"""Checks that a motor's direction relay moves only while the motor is at rest."""

from tests.soak import limits
from tests.soak.equipment import BYTE_BOARDS
from tests.soak.policy import SELECTOR


class Directions:
    def __init__(self, record):
        self._record = record
        self._reported = set()

    def moved(self, track, move):
        """Check a move, before it is added to its track."""
        if move.cause != "write":
            return
        if track.formers and track.formers[0].policy.kind == SELECTOR:
            self._check_old_run(track, track.formers[0], move)
        if track.policy.kind != SELECTOR:
            return
        record, unit = self._record, track.unit
        power, transit = record.layout.feeder(track), record.transit(unit)
        transit += limits.LATEST_WRITE
        unseen_since = move.time - record.unseen(unit) - transit
        last_on, last = power.last_on, power.moves[-1]
        if max(track.settled_at, power.settled_at) > move.time - transit:
            return
        if last_on and last_on.cause != "write" and last_on.time > unseen_since:
            return
        own = track.moves[-1]
        if (
            unit.sim.model in BYTE_BOARDS
            and own.cause == "power"
            and own.time > unseen_since
        ):
            # A neighbour's frame repeats both as they were before the power cut.
            return
        is_own_pause = last.time > power.settled_at and last_on
        if power.is_on:
            record.report("turned under power", track, move, power.moves[-3:])
        elif is_own_pause and move.time - last.time < power.policy.pause - 1e-6:
            record.report("turned with no pause", track, move, power.moves[-3:])

    def _check_old_run(self, track, former, move):
        """Check that an edit does not turn a run round that began before it."""
        if former.sim is not track.sim:
            return
        relay = former.policy.relays[0]
        power = self._record.layout.tracks[track.unit.number, relay]
        last, is_fed = power.moves[-1], track.sim.relays[relay - 1]
        is_old = former.settled_at < last.time < track.since
        if is_fed and is_old and last.cause == track.moves[-1].cause == "write":
            self._record.report("turned under power", track, move, power.moves[-3:])

    def check(self):
        """Report each direction relay that stays closed after its motor has stopped."""
        record = self._record
        for track in record.layout.tracks.values():
            if track.policy.kind != SELECTOR or not (track.is_on and track.sim.powered):
                continue
            power = record.layout.feeder(track)
            since = max(
                time
                for each in (track, power)
                for time in (
                    *(each.moves[-1].time, each.settled_at, each.driven_at),
                    *(a.began if a.kind == "off" else a.closes for a in each.asks),
                    record.offs_troubled_until(track.unit),
                )
            )
            due = record.seen_by(track.unit, since) + limits.DIRECTION_KEPT
            is_late = record.now > record.acts_by(track.unit, due + power.policy.pause)
            if is_late and not power.is_on and (track, since) not in self._reported:
                self._reported.add((track, since))
                record.report("direction left on", track, track.moves[-3:])
