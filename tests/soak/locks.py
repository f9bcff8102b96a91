"""Checks that nothing moves against a lock, and that what one holds gets there.

Whether a lock is active is not always certain. What it may demand is allowed, and what
it surely demands is required.
"""

from collections import defaultdict
import math

from tests.soak import limits, permits
from tests.soak.causes import Cause
from tests.soak.equipment import BYTE_BOARDS, last_flash, read_age
from tests.soak.moves import ends_timer
from tests.soak.permits import Permit
from tests.soak.policy import SELECTOR, locks_of
from tests.soak.script import ENTITIES, number_of

BARRED, HELD = "barred", "held"


class Locks:
    def __init__(self, record, deadlines, position_of, has_repair):
        self._record = record
        self._deadlines = deadlines
        self._position_of = position_of
        self._has_repair = has_repair
        self._causes = {}
        # The asks that stand for the moves which locks may force, by their permits.
        self._wishes = {}
        # Since when each demand has been sure, by (place, BARRED or HELD, on).
        self._sure = {}
        # The wishes for a cover that somebody may have stopped.
        self._stopped = set()

    def restarted(self, stored_until):
        for cause in self._causes.values():
            cause.restarted(stored_until)

    def review(self):
        """Take in that a cause or a role may have changed, or that time has passed."""
        record = self._record
        things = [
            (layout, *each) for layout in record.layouts for each in _locked(layout)
        ]
        named = [*ENTITIES, *(lock.by for *_, locks in things for lock in locks)]
        self._causes = {
            by: self._causes.get(by) or Cause(record, by) for by in dict.fromkeys(named)
        }
        for cause in self._causes.values():
            cause.review()
        if record.layouts[1:]:
            old = {
                (p, each.by)
                for p, _, locks in _locked(record.layouts[0])
                for each in locks
            }
            for _, place, _, locks in things:
                for lock in locks:
                    if (place, lock.by) not in old:
                        self._causes[lock.by].may_inherit()
        wishes, sure = [], defaultdict(list)
        for layout, place, track, locks in things:
            wishes += self._allow(layout, track, locks) if track else ()
            for demand in self._demands(track, locks):
                sure[place, *demand].append(track and _meaning(track))
        self._grant(wishes)
        self._sure = {
            key: self._sure.get(key, record.now)
            for key, meanings in sure.items()
            if meanings == meanings[:1] * len(record.layouts)
        }

    def moved(self, track, move):
        """Check a move, before it is added to its track."""
        policy = track.policy
        if move.cause != "write" or not policy.locks or policy.kind == SELECTOR:
            return
        self.review()
        record, write = self._record, track.sim.writes[-1]
        if move.on:
            # A pulse that switches a light off starts nothing, so it need not wait.
            also = {False: HELD} if policy.thing == "impulse" else {}
            since = max(
                self._since(track, BARRED, way, also.get(way))
                for way in self._ways(track)
            )
            is_late = write.heard > since + record.transit(track.unit)
            if is_late and not self._could_not_know(track, track.write_of_load(write)):
                record.report(
                    "closed against a lock", track, since, write, track.moves[-3:]
                )
        elif self._only_stays(track):
            since = self._since(track, BARRED, False, HELD)
            if write.heard > record.acts_by(track.unit, since + limits.LIFE):
                record.report("opened against a lock", track, since, write)

    def answered(self, track, ask):
        """Check that a command was refused for a lock only if one may be in force."""
        is_refused = ask.error in ("locked", "lock_unread")
        if is_refused and self._record.layout.since < ask.began:
            self.review()
            # Another relay of its interlock may be locked on.
            rivals = self._record.layout.rivals(track)
            times = (*track.locked_at.values(), *(t.locked_at[False] for t in rivals))
            if max(times) < ask.began - limits.REVIEW_INTERVAL:
                self._record.report("locked for nothing", track, ask)

    def dimmed(self, place, on, began):
        """Check a command to a dimmer that has succeeded."""
        if on and self._sure.get((place, BARRED, on), math.inf) < began:
            self._record.report("dimmed against a lock", place)

    def check(self):
        """Report each relay that is not as its lock surely wants it, in time."""
        record = self._record
        for key, began in self._sure.items():
            place, demand, on = key
            track = record.layout.tracks.get(place)
            if demand != HELD or not (track and track.sim.powered):
                continue
            rule = self._fault_of(track, on)
            since = max(began, track.settled_at, track.driven_at)
            if rule and record.now > record.acts_by(
                track.unit, self._due(track, rule, since)
            ):
                self._sure[key] = record.now
                record.report(rule, track, since, track.asks[-3:], track.moves[-3:])

    def _fault_of(self, track, on):
        policy, record = track.policy, self._record
        if policy.thing == "cover":
            if on is not _way_of(track):
                return record.layout.drives(track) and "on against a lock"
            strays = self._is_short_of_its_end(track)
        elif policy.thing == "impulse":
            return None
        elif on is False:
            return track.is_on and "on against a lock"
        else:
            strays = on and not track.is_on
        is_excused = strays and (
            record.disabled_until > record.now - limits.LONGEST_CALL
            # A dimmer's relay waits for the dimmer's board.
            or track in map(record.layout.supply_of, record.layout.dimmers)
            or self._has_repair("lock_defied")
            or self._has_repair("unsafe_setting")
        )
        return strays and not is_excused and "off against a lock"

    def _is_short_of_its_end(self, track):
        """Whether a cover stands short of where its lock wants it, unstopped."""
        position, feeder = self._position_of(track), self._record.layout.feeder(track)
        wish = next(
            a for key, a in self._wishes.items() if key[:2] == (feeder, "flash_on")
        )
        if any(a.life < math.inf and a.closes > wish.began for a in track.asks):
            self._stopped.add(wish)
        is_there = position.is_moving or position.may_be_at(100 * _way_of(track))
        return not (is_there or wish in self._stopped)

    def _due(self, track, rule, since):
        record, unit = self._record, track.unit
        own = record.layout.siblings(track) if track.policy.has_selector else [track]
        due = max(since, *(record.seen_by(unit, each.moves[-1].time) for each in own))
        if rule == "on against a lock":
            return due
        for each in record.layout.rivals(track):
            due = max(
                due, record.seen_by(unit, each.moves[-1].time) + each.policy.pause
            )
        due += (
            track.policy.min_off_time or track.policy.has_selector * track.policy.pause
        )
        if record.troubled_until() > due - limits.RETRY:
            # An "on" that has failed is tried again after a while.
            due = max(due, record.troubled_until()) + limits.RETRY
        return due + limits.LIFE

    def _since(self, track, demand, on, also=None):
        since = self._sure.get((track.place, demand, on), math.inf)
        if also:
            held = (
                self._sure.get((track.place, also, s), math.inf) for s in (not on, None)
            )
            since = max(since, min(held))
        return since

    def _ways(self, track):
        """Return the ways that closing a relay may take its thing."""
        policy = track.policy
        if policy.has_selector:
            selector = self._record.layout.siblings(track)[1]
            last = selector.moves[-1]
            is_unseen = self._record.now < self._record.seen_by(track.unit, last.time)
            is_unsure = is_unseen and last.cause != "write"
            return [True, False] if is_unsure else [not selector.is_on]
        if policy.thing == "cover":
            return [_way_of(track)]
        if policy.thing != "impulse":
            return [True]
        record, (board, key) = self._record, policy.contacts[0]
        unit = record.rig.units[board - 1]
        since = record.now - record.unseen(unit) - limits.LIFE
        since -= record.layout.delay(board, key)
        is_on = record.layout.level(record.rig.units, board, key)
        has_changed = any(
            edge.input == number_of(key) and edge.time > since
            for edge in unit.sim.edges
        )
        return [True, False] if has_changed or is_on is None else [not is_on]

    def _could_not_know(self, track, write):
        """Whether a write only repeats a state which the relay has left unseen."""
        record, unit, last = self._record, track.unit, track.moves[-1]
        if ends_timer(write) or (not write.seconds and unit.sim.model in BYTE_BOARDS):
            window = record.unseen(unit)
        elif write.seconds and last_flash(unit, track.relay):
            window = limits.RENEWALS_READ + record.transit(unit) + read_age(unit)
        else:
            return False
        is_late = (
            ends_timer(write) and record.writes_troubled_until(unit) > write.heard - 3
        )
        return is_late or (last.cause != "write" and write.heard - last.time < window)

    def _only_stays(self, track):
        """Whether it is a load that we put on, and that no guard or timer may end."""
        policy = track.policy
        return (
            policy.thing == "load"
            and policy.limit == math.inf
            and policy.group is None
            and not track.formers
            and track.moves[-1].cause == "write"
            and all(move.cause in ("write", "power") for move in track.moves[-2:])
            and all(ask.kind != "flash_on" for ask in track.asks)
        )

    def _demands(self, track, locks):
        """Yield what a thing's locks surely demand, whichever of them decides."""
        states = []
        is_held = is_barred = False
        for lock in locks:
            cause, since = self._causes[lock.by], _locked_since(track, lock)
            holds = cause.holds(lock, since)
            if not is_barred and (holds or cause.bars(lock, since)):
                # Only a lock above it can allow what it forbids.
                is_barred = True
                for on in {True, False} - {*states, lock.state}:
                    yield BARRED, on
            if holds or cause.may_bar(lock):
                states.append(lock.state)
            if is_held := holds:
                break
        if is_held and len(set(states)) == 1:
            yield HELD, states[0]

    def _allow(self, layout, track, locks):
        """Return the permits for what a thing's locks may demand."""
        now, wishes = self._record.now, []
        for lock in locks:
            cause = self._causes[lock.by]
            if not cause.may_bar(lock):
                continue
            for on in {True, False} - {lock.state}:
                track.locked_at[on] = now
            if cause.may_hold(lock):
                wishes += self._forced(layout, track, lock, cause)
        return wishes

    def _forced(self, layout, track, lock, cause):
        # A guess starts no load.
        state = None if lock.state and not cause.may_be_on(lock) else lock.state
        thing = track.policy.thing
        if thing == "cover" and lock.state is _way_of(track):
            return permits.for_role(layout, track, "on")
        if thing == "impulse" and state is not None:
            return permits.for_role(layout, track, "on")
        if thing == "load" and state:
            track.held_on_at = self._record.now
            self._deadlines.release(track)
            return [Permit(track, "on"), *permits.for_role(layout, track, "on")]
        return [Permit(track, "off")]

    def _grant(self, wishes):
        record = self._record
        wanted = dict.fromkeys(permit[:4] for permit in wishes)
        for key in self._wishes.keys() - wanted.keys():
            self._wishes.pop(key).ended = record.now + limits.LIFE
        for key in wanted:
            if key not in self._wishes:
                self._wishes[key] = record.ask(*key, implied=True, life=math.inf)


def _locked(layout):
    """Yield the place, the track and the locks of each relay or dimmer that has any."""
    for place, track in layout.tracks.items():
        if track.policy.locks:
            yield place, track, track.policy.locks
    for place, role in layout.dimmers.items():
        if locks := locks_of(place[0], role):
            yield place, None, locks


def _way_of(track):
    """Return whether a cover's relay opens it."""
    return track.relay == track.policy.relays[0]


def _meaning(track):
    """Return all that decides what a demand on a relay comes to."""
    policy = track.policy
    return (
        track.sim,
        policy.thing,
        policy.relays,
        policy.inverted,
        policy.has_selector,
    )


def _locked_since(track, lock):
    """Return since when a thing has surely had a lock, through any other edits."""
    since = math.inf
    for each in (track, *track.formers) if track else ():
        if lock not in each.policy.locks or each.policy.owner != track.policy.owner:
            break
        since = each.settled_at
    return since
