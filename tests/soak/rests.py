"""Checks that we start no load within its minimum off-time, whoever switched it off."""

from tests.soak import limits
from tests.soak.moves import ends_timer


class Rests:
    def __init__(self, record):
        self._record = record

    def moved(self, track, move):
        """Check a move, before it is added to its track."""
        record, seconds = self._record, track.policy.min_off_time
        if not (seconds and move.on and move.cause == "write"):
            return
        if any(
            each.is_on for each in record.layout.siblings(track) if each is not track
        ):
            # The fan is running, and only gains a winding.
            return
        write = track.sim.writes[-1]
        for each in record.layout.siblings(track):
            off = each.moves[-1]
            is_within = not off.on and write.heard < off.time + seconds - limits.TRANSIT
            if (
                is_within
                and self._is_known(each, write)
                and not self._changes_speed(each)
            ):
                record.report("started in its rest", track, write, each.moves[-3:])

    def answered(self, track, ask):
        """Check that a command was refused for a rest only if one may be under way."""
        record, unit = self._record, track.unit
        if ask.error != "resting" or record.layout.since >= ask.began:
            return
        last = max(
            time
            for each in record.layout.siblings(track)
            for time in (
                each.moves[-1].time,
                each.settled_at,
                *(a.closes for a in each.asks if a is not ask and a.error != "resting"),
            )
        )
        over_at = (
            record.acts_by(unit, record.seen_by(unit, last)) + track.policy.min_off_time
        )
        if ask.began > over_at and not track.is_on:
            record.report("resting for nothing", track, ask, track.moves[-3:])

    def _is_known(self, track, write):
        """Whether we must know of a load's last run, and that it has ended."""
        record, unit = self._record, track.unit
        if len(track.moves) < 2:
            return False
        on, off = track.moves[-2:]
        unseen = record.unseen(unit)
        if off.cause != "write" and write.heard < off.time + unseen:
            return False
        if ends_timer(track.write_of_load(write)) or not track.is_steady(
            off.time - unseen
        ):
            return False
        since = max(on.time, track.settled_at)
        seen_at = (
            since
            if on.cause == "write" and since == on.time
            else record.reached_for(unit, since, unseen)
        )
        return (
            seen_at < off.time
            and record.remembers(seen_at)
            and record.aged_at < seen_at
        )

    def _changes_speed(self, track):
        """Whether a fan's speed went off for another of its speeds."""
        record, off = self._record, track.moves[-1]
        return any(
            ask.kind == "on"
            and ask.began
            <= off.time + record.unseen(track.unit) * (off.cause != "write")
            and ask.closes
            >= off.time - record.transit(track.unit) - limits.LATEST_WRITE
            for other in record.layout.siblings(track)
            if other is not track
            for ask in other.asks
        )
