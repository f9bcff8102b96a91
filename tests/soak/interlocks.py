"""Checks that interlocked relays are never on together, and are parted if they are."""

from tests.soak import limits
from tests.soak.policy import FAN


class Interlocks:
    def __init__(self, record):
        self._record = record
        self._together_since = {}

    def regroup(self):
        """Take in new roles, which may put relays that are on into one group."""
        before, self._together_since = self._together_since, {}
        for tracks in map(tuple, self._record.layout.groups.values()):
            if _clash(track for track in tracks if track.is_on):
                self._together_since[tracks] = before.get(tracks, self._record.now)
            if _clash(filter(self._may_read_on, tracks)):
                self._allow_parting(tracks)

    def moved(self, track, move):
        """Check a move, before it is added to its track."""
        layout = self._record.layout
        if track.policy.group is None:
            return
        tracks, others = tuple(layout.groups[track.policy.group]), layout.rivals(track)
        if move.on and move.cause == "write":
            self._check_alone(track, move, others)
        if not _clash(each for each in tracks if each.is_on):
            self._together_since.pop(tracks, None)
        elif move.on:
            self._together_since[tracks] = move.time
        if move.on and _clash([track, *filter(self._may_read_on, others)]):
            self._allow_parting(tracks)

    def check(self):
        record = self._record
        for tracks, began in list(self._together_since.items()):
            since = max(began, *(max(t.settled_at, t.driven_at) for t in tracks))
            units = [track.unit for track in tracks]
            allowed = 2 * max(map(record.unseen, units)) + 2 * limits.LATEST_WRITE
            if record.troubled_until() > since - limits.UNSEEN_WITH_FAULTS:
                allowed += limits.RETRY
                since = max(since, *map(record.offs_troubled_until, units))
            if record.now > since + allowed:
                del self._together_since[tracks]
                record.report("never parted", tracks)

    def _allow_parting(self, tracks):
        for track in tracks:
            self._record.ask(track, "off", implied=True)

    def _may_read_on(self, track):
        since = self._record.now - self._record.unseen(track.unit)
        return track.is_on or track.moves[-1].time > since

    def _check_alone(self, track, move, others):
        record = self._record
        transit = limits.LATEST_WRITE + record.transit(track.unit)
        if track.settled_at > move.time - transit:
            return
        if track.moves[-1].cause == "power" and move.time - track.moves[-1].time < (
            record.unseen(track.unit) + transit
        ):
            # A neighbour's frame repeats it as it was before the power cut.
            others = [
                other
                for other in others
                if other.is_on and other.moves[-1].cause == "write"
            ]
        # Those that are on, or have not had their pause.
        beside = []
        for other in others:
            last_on, unseen = other.last_on, record.unseen(other.unit) + transit
            is_unseen = last_on and move.time - last_on.time < unseen
            if is_unseen and last_on.cause in ("hand", "power"):
                continue
            if other.settled_at > move.time - transit:
                continue
            last = other.moves[-1]
            is_own_pause = last.time > max(track.settled_at, other.settled_at)
            is_pausing = move.time - last.time < other.policy.pause - 1e-6
            if other.is_on or (is_own_pause and is_pausing):
                beside.append(other)
        if _clash([track, *beside]):
            is_short = _clash([track, *(each for each in beside if each.is_on)])
            rule = "on together" if is_short else "no pause"
            record.report(rule, track, [(each, each.moves[-3:]) for each in beside])
        self._check_old_speeds(track)

    def _check_old_speeds(self, track):
        """Check that no winding is on which an edit has taken from this fan."""
        former = track.formers[0].policy if track.formers else None
        if not (former and former.kind == track.policy.kind == FAN):
            return
        for relay in {*former.relays} - {*track.policy.relays}:
            left = self._record.layout.tracks[track.unit.number, relay]
            last = left.moves[-1]
            is_left_on = last.cause == "write" and last.time < track.since
            is_asked = any(
                ask.closes > track.since for ask in left.asks if ask.allows(True)
            )
            if left.policy.is_plain and left.is_on and is_left_on and not is_asked:
                self._record.report("on together", track, left)


def _clash(tracks):
    """Whether these relays of one interlock must not be on together."""
    tracks = list(tracks)
    return bool(tracks) and not tracks[0].policy.may_combine([t.relay for t in tracks])
