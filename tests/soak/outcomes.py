"""Checks what must come about, unless something else gets to the relay first."""

from dataclasses import dataclass, field

from tests.soak import limits
from tests.soak.tracks import Track


@dataclass(eq=False)
class Outcome:
    rule: str
    track: Track
    on: bool
    since: float
    # Returns the time from which its write is due.
    due: object
    # The asks that stand for it.
    own: list = field(default_factory=list)
    # Only a line with no trouble is sure to bring it about.
    needs_calm: bool = False
    # It is lost in a crash, unless the disk has all until this time.
    stored_at: float = 0.0


class Outcomes:
    def __init__(self, record):
        self._record = record
        self._open = []

    def expect(self, rule, track, on, due, **traits):
        now = self._record.now
        outcome = Outcome(rule, track, on, now, due, **{"stored_at": now} | traits)
        self._open.append(outcome)
        return outcome

    def withdraw(self, outcomes):
        self._open = [each for each in self._open if each not in outcomes]

    def forget(self, stored_until):
        self._open = [each for each in self._open if each.stored_at < stored_until]

    def check(self):
        record = self._record
        for outcome in list(self._open):
            track = outcome.track
            if record.layout.tracks.get(track.place) is not track:
                self._open.remove(outcome)
            elif record.now > record.acts_by(track.unit, outcome.due()):
                self._open.remove(outcome)
                if track.is_on is not outcome.on and not self._is_overtaken(outcome):
                    record.report(
                        outcome.rule, outcome, track.asks[-3:], track.moves[-3:]
                    )

    def _is_overtaken(self, outcome):
        record, track = self._record, outcome.track
        since = outcome.since - limits.UNSEEN_WITH_FAULTS - record.unseen(track.unit)
        if max(track.driven_at, track.locked_at[outcome.on]) > since or (
            outcome.needs_calm and record.troubled_until() > since
        ):
            return True
        return any(
            self._contests(ask, outcome, each)
            for each in (track, *track.formers)
            for ask in each.asks
            if ask not in outcome.own
        ) or any(
            move.cause != "write" and move.time > since and self._undoes(move, outcome)
            for move in track.moves
        )

    def _contests(self, ask, outcome, track):
        ends = ask.closes + self._record.transit(track.unit)
        if ask.kind.startswith("flash") and (
            outcome.needs_calm or not ask.allows(True)
        ):
            ends += ask.longest + limits.ON_GRACE
        is_turned = track.policy.inverted is not outcome.track.policy.inverted
        is_alike = ask.kind == ("on" if outcome.on is not is_turned else "off")
        if ask.kind == "off" and ask.persists and not is_alike:
            return True
        return ends > outcome.since and (outcome.needs_calm or not is_alike)

    def _undoes(self, move, outcome):
        """Whether a move came too late, or too soon, for the outcome to mend it."""
        track = outcome.track
        if move.cause != "power" or outcome.on is not track.policy.inverted:
            # A power cut opens a coil, also one that was closed all along.
            return True
        return any(
            outcome.since <= write.time <= move.time and track.relay in write.states
            for write in track.sim.writes
        )
