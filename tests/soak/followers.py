"""Checks that a follower goes on and off with its leaders, and at no other time."""

import math

from tests.soak import limits, permits
from tests.soak.equipment import may_close_at_power_on
from tests.soak.policy import DAMAGED, FOLLOWER
from tests.soak.script import number_of


class Followers:
    def __init__(self, record, has_repair):
        self._record = record
        self._has_repair = has_repair
        self._followers = {}

    def review(self):
        """Take in that a leader may have changed, or that time has passed."""
        record = self._record
        live = {
            track: None
            for layout in record.layouts
            for track in layout.tracks.values()
            if track.policy.kind == FOLLOWER
        }
        for track in self._followers.keys() - live.keys():
            self._followers.pop(track).close()
        for track in live:
            if track not in self._followers:
                self._followers[track] = Follower(record, track, self._has_repair)
            self._followers[track].review()

    def regroup(self):
        """Take in new roles, which may give a follower other rivals."""
        self.review()
        for follower in self._followers.values():
            follower.renew()

    def moved(self, track, move):
        if follower := self._followers.get(track):
            follower.moved(move)
        for follower in self._followers.values():
            follower.review()


class Follower:
    """Its wishes are asks that stand for as long as its leaders may justify them."""

    def __init__(self, record, track, has_repair):
        self._record, self._track, self._policy = record, track, track.policy
        self._has_repair = has_repair
        self._wishes = {True: [], False: []}
        self._justified_at = {True: -math.inf, False: -math.inf}
        self._delays = {True: track.policy.start_delay, False: track.policy.stop_delay}
        # What the leaders really call for, and since when.
        self._demand, self._demand_since = None, record.now
        self._channels = [e for e in track.policy.leaders if not isinstance(e, str)]
        # The decision that we are sure it had come to last, and when it was sure.
        self._decision, self._decided_at = None, -math.inf
        self._disturbed_at = self._entity_unknown_at = -math.inf
        # A key or a guard has had the last word then.
        self._overruled_at = -math.inf
        # Since this time it has had cause to put the relay to its decision.
        self._prompted_at = record.now

    def close(self):
        """Take in that its role has gone. Another follower may send its last "on"."""
        record, track = self._record, self._track
        heir = record.layout.tracks.get(track.place)
        if self._wishes[True] and heir and heir.policy.kind == FOLLOWER:
            wishes = permits.for_role(record.layout, heir, "on")
            permits.grant(record, [each._replace(implied=True) for each in wishes])
        for on in (True, False):
            self._withdraw(on)

    def renew(self):
        if wishes := self._wishes[True]:
            wishes += self._grant_on(0)

    def moved(self, move):
        policy, track = self._policy, self._track
        self._disturbed_at = move.time
        has_guard = policy.group or policy.limit < math.inf
        if move.cause == "power":
            # A coil that the board closes by itself hides that it was a power cut.
            is_overruled = any(
                may_close_at_power_on(track.unit, relay)
                for relay in range(1, len(track.sim.relays) + 1)
            )
        else:
            is_overruled = move.cause != "write" or (has_guard and not move.on)
        if is_overruled:
            self._overruled_at = move.time

    def review(self):
        record, now = self._record, self._record.now
        demands = {self._demand_in(layout) for layout in record.layouts}
        demand = self._demand_in(record.layout)
        if demand is not self._demand or len(record.layouts) > 1:
            self._demand, self._demand_since = demand, now
        boards = {self._track.unit.number, *(b for b, _ in self._channels)}
        units = [record.rig.units[board - 1] for board in sorted(boards)]
        away_until = max(map(record.unreachable_until, units))
        unseen = max(map(record.unseen, units))
        is_away = away_until > now - unseen
        if now <= self._settled_at() and self._has_leader_moved(now - unseen):
            # After an edit of either, it goes by what was last read of its leaders.
            demands = {True, False}
        self._review_wish(True, bool(demands - {False}), unseen, away_until)
        self._review_wish(False, bool(demands - {True}) or is_away, unseen, away_until)
        if demand is not None:
            self._check(demand, units)

    def _settled_at(self):
        tracks = (self._record.layout.track_at(*each) for each in self._channels)
        return max(track.settled_at for track in (self._track, *tracks) if track)

    def _has_leader_moved(self, since):
        layout = self._record.layout
        return any(
            each.moves[-1].time > since
            for leader in self._channels
            if (track := layout.track_at(*leader))
            for each in layout.siblings(track)
        )

    def _demand_in(self, layout):
        states = [self._state_of(layout, leader) for leader in self._policy.leaders]
        return True if any(states) else None if None in states else False

    def _state_of(self, layout, leader):
        """Return whether a leader is on, or None if we may take it to be either."""
        if isinstance(leader, str):
            return self._record.rig.hass.states.is_state(leader, "on")
        if leader[1].startswith("input"):
            return self._level(layout, *leader)
        track = layout.track_at(*leader)
        if track is None or track.policy.kind == DAMAGED:
            return False
        match track.policy.thing:
            case "load":
                return track.is_on and track.policy.role != "unused"
            case "fan":
                return any(each.is_on for each in layout.siblings(track))
            case "impulse":
                return self._level(layout, *track.policy.contacts[0])
            case "cover" if track.policy.role == "valve":
                # It is on while it is reckoned to be open at all.
                return None
        return False

    def _level(self, layout, board, key):
        record, channel = self._record, number_of(key)
        unit, delay = record.rig.units[board - 1], layout.delay(board, key)
        level = layout.level(record.rig.units, board, key)
        if level and not any(unit.sim.inputs):
            # It is inverted, and may only have lost its supply.
            return None
        edges = [edge.time for edge in unit.sim.edges if edge.input == channel]
        seen_by = record.seen_by(unit, max(edges, default=record.began_at))
        if (
            sum(time > record.now - limits.LONGEST_CALL for time in edges)
            > limits.MOST_STARTS
        ):
            delay += limits.QUIET_AFTER_CHATTER
        return None if delay and record.now < seen_by + delay else level

    def _review_wish(self, on, is_justified, unseen, away_until):
        record, now, track = self._record, self._record.now, self._track
        if on and record.is_disabled(
            track.unit.number, track.policy.owner, limits.LIFE
        ):
            if now > record.disabled_from + limits.LIFE:
                self._withdraw(on)
        elif is_justified:
            self._justified_at[on] = now
            if not self._wishes[on]:
                is_prompt = now < track.settled_at + 1 or now < away_until + unseen
                is_prompt |= now < record.disabled_until + 1 or len(record.layouts) > 1
                delay = 0 if is_prompt else max(self._delays[on] - 0.1, 0)
                self._wishes[on] = (
                    self._grant_on(delay) if on else self._grant_off(delay)
                )
        elif self._wishes[on]:
            # It takes a read, its delay, and the life of a command to change its mind.
            since = self._justified_at[on]
            if on and away_until > since - unseen:
                since = min(away_until, since + limits.SILENT_LEADER + limits.RETRY)
                since = max(since, self._justified_at[on])
            elif not on:
                since = max(since, record.offs_troubled_until(track.unit))
            if now > since + 2 * unseen + self._delays[not on] + limits.LIFE:
                self._withdraw(on)

    def _grant_on(self, delay):
        record, track = self._record, self._track
        layouts = [each for each in record.layouts if track in each.tracks.values()]
        wishes = [
            permit._replace(implied=True)
            for layout in layouts
            for permit in permits.for_role(layout, track, "on")
        ]
        asks = []
        for permit in dict.fromkeys(wishes):
            asks.append(record.ask(*permit[:4], implied=True, life=math.inf))
            asks[-1].began += delay
        return asks

    def _grant_off(self, delay):
        ask = self._record.ask(self._track, "off", implied=True, life=math.inf)
        ask.began += delay
        return [ask]

    def _withdraw(self, on):
        for ask in self._wishes[on]:
            ask.ended = self._record.now
            # Its own "off" is overtaken by its "on", if it still has its role.
            ask.persists &= on or self._track.retired_at < math.inf
        self._wishes[on] = []

    def _check(self, demand, units):
        record, track, now = self._record, self._track, self._record.now
        since = max(self._demand_since, track.settled_at)
        decided_by = max(record.seen_by(unit, since) for unit in units)
        decided_by += self._delays[demand] + self._wait_for_others(demand)
        if now < decided_by:
            return
        if self._decision is (not demand):
            self._prompted_at = self._decided_at
        self._decision, self._decided_at = demand, now
        if track.is_on is demand or self._has_other_master(demand):
            return
        due = max(decided_by, record.seen_by(track.unit, self._disturbed_at))
        due = max(due, track.locked_at[demand])
        if demand and self._policy.min_off_time:
            due = (
                max(due, record.seen_by(track.unit, self._disturbed_at))
                + self._policy.min_off_time
            )
        if record.troubled_until() > due - limits.RETRY:
            # An "on" that has failed is tried again after a while.
            due = max(due, record.troubled_until() if demand else due) + limits.RETRY
        if now > record.acts_by(track.unit, due + limits.LIFE):
            self._overruled_at = now
            rule = "follower off" if demand else "follower on"
            record.report(rule, track, self._demand_since, track.moves[-3:])

    def _wait_for_others(self, demand):
        """Return for how long a leader that is starting, or unfit, may hold it on."""
        if demand:
            return 0
        record, wait = self._record, 0
        for leader in self._policy.leaders:
            if isinstance(leader, str):
                is_off = record.rig.hass.states.is_state(leader, "off")
                self._entity_unknown_at = (
                    self._entity_unknown_at if is_off else record.now
                )
                unknown_for = self._entity_unknown_at - self._demand_since
                wait = max(wait, min(unknown_for + 1, limits.SILENT_LEADER))
                continue
            if leader[1].startswith("input"):
                continue
            track = record.layout.track_at(*leader)
            if (
                track is None
                or track.policy.kind == DAMAGED
                or track.policy.travel
                or track.policy.role == "unused"
            ):
                wait = max(wait, limits.SILENT_LEADER)
                continue
            for each in record.layout.siblings(track):
                ends = [
                    a.closes for a in each.asks if a.kind != "off" and not a.implied
                ]
                wait = max(wait, max(ends, default=0) - self._demand_since)
        return wait

    def _has_other_master(self, demand):
        record, track = self._record, self._track
        last_word = max(
            [self._overruled_at, track.driven_at]
            + [
                a.closes + a.longest + limits.ON_GRACE * (a.longest > 0)
                for a in track.asks
                if not a.implied
            ]
        )
        if last_word > self._prompted_at - record.unseen(track.unit):
            self._overruled_at = max(self._overruled_at, min(last_word, record.now))
            return True
        return demand and (
            track.policy.group is not None
            or record.disabled_until > self._prompted_at
            or track.relay in track.sim.options.restarts_on
            or self._has_repair("restore_failed")
        )
