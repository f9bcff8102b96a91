"""Checks the loads that a board's timer or watchdog holds on for us.

A lease is a flash that stands for an "on", and that we renew. The checks go by the
timer that really runs on the board, so a crash at any moment is taken in.
"""

from collections import defaultdict
import math

from tests.soak import limits
from tests.soak.equipment import (
    WITH_WATCHDOG,
    can_fail_safe,
    falls_off_at,
    has_timer,
    has_tripped,
    longest_timer,
    read_age,
    timer_step,
)
from tests.soak.policy import FOLLOWER, FREE


class Leases:
    def __init__(self, record, outcomes, has_repair):
        self._record = record
        self._outcomes = outcomes
        self._has_repair = has_repair
        # By the relay's place: its last flash that may be a lease, and the last of all.
        self._leases, self._flashes = {}, {}
        # The tracks that a renewal has closed, with the time of that.
        self._closed_at = {}
        # Since when each track has lacked a timer that it needs, by (track, rule).
        self._lacking = {}
        # By the relay's place. No read can show that a renewal was ignored.
        self._ignored_at = defaultdict(lambda: -math.inf)

    def takes(self, track, write):
        """Take in a flash. Return whether it may be a lease."""
        before, is_lease = (
            self._flashes.get(track.place),
            self._may_be_lease(track, write),
        )
        if is_lease and before and before.time < write.time:
            self._check_need(track, before, write)
        if is_lease:
            self._leases[track.place] = write
        return is_lease

    def flashed(self, track, write):
        self._flashes[track.place] = write

    def ignored(self, unit, writes):
        """Take in writes that a board has acknowledged, and has not carried out."""
        for write in writes:
            for relay in write.states:
                self._ignored_at[unit.number, relay] = self._record.now

    def has_had_one(self, track):
        return track.place in self._leases

    def is_lease(self, track, write):
        lease = self._leases.get(track.place)
        return write.kind == "flash_on" and lease and lease.time == write.time

    def may_close(self, track, write):
        """Whether a renewal cannot have known that its relay has opened."""
        record, unit, last = self._record, track.unit, track.moves[-1]
        is_clean = record.troubled_until() < last.time - limits.UNSEEN
        window = limits.READ_BACK if is_clean else limits.RENEWALS_READ
        window += record.transit(unit) + read_age(unit)
        if last.cause == "write" or write.heard - last.time >= window:
            return False
        self._closed_at[track] = record.now
        # On a board that acts late, it may be on its way already.
        record.ask(track, "off", implied=True).began = write.heard
        return True

    def may_be_refused(self, track):
        """Whether a load may go off because only a read says that it needs a lease."""
        sim, last = track.sim, track.moves[-1]
        is_ours = _is_as_we_put_it(track) and last.time > self._record.restarted_at
        has_two_orders = sim.model == "waveshare_relay" and len(sim.relays) > 8
        return bool(track.policy.fail_safe) and has_two_orders and not is_ours

    def shown_off(self, track):
        """Take in that a read shows the "off" which a renewal has undone."""
        now = self._record.now
        if self._closed_at.pop(track, None) == track.moves[-1].time and track.is_on:
            self._outcomes.expect("left on by a renewal", track, False, lambda: now)

    def moved(self, track, move):
        """Check a move, before it is added to its track."""
        record, unit, lease = self._record, track.unit, self._leases.get(track.place)
        if move.on or move.cause == "write":
            return
        is_lease = lease and self._flashes[track.place].time == lease.time
        if move.cause == "timer" and is_lease:
            self._check_lapse(track, lease.time, lease.seconds)
        elif track.sim.moves[-1].cause == "watchdog" and track.policy.fail_safe:
            seconds = self._watchdog_time(unit)
            self._check_lapse(track, move.time - seconds, seconds)
        if lease and move.time < lease.time + limits.SETTLING + read_age(unit):
            # A read of this may look older than the renewal, which is then taken back.
            record.ask(track, "off", implied=True)

    def check(self):
        """Report each load that would stay on for too long, were we to die now."""
        record, lacking = self._record, {}
        for track in record.layout.tracks.values():
            if rule := self._lack_of(track):
                since = self._lacking.get((track, rule), record.now)
                if record.now > self._due(track, rule, since):
                    since = math.inf
                    record.report(
                        rule, track, self._flashes.get(track.place), track.moves[-3:]
                    )
                lacking[track, rule] = since
        self._lacking = lacking

    def _lack_of(self, track):
        policy, unit, now = track.policy, track.unit, self._record.now
        if policy.fail_safe and not can_fail_safe(
            track.sim.model, inverted=policy.inverted
        ):
            return "fail-safe was taken"
        if not (policy.fail_safe or policy.leaders or policy.max_on_time):
            return None
        if not (track.is_on and track.sim.powered):
            return None
        end = _end_of(track) - timer_step(unit)
        if policy.fail_safe and end > now + policy.fail_safe:
            return "no fail-safe"
        if has_timer(unit, inverted=policy.inverted):
            if (policy.max_on_time or 0) > longest_timer(unit) and end == math.inf:
                return "no fail-safe"
            if policy.leaders and end > self._leaders_end(track):
                return "outlasts its leaders"
        return None

    def _leaders_end(self, track):
        """Return by when a follower's board must end it, if its leaders' boards do."""
        layout, ends = self._record.layout, []
        for leader in layout.leaders(track):
            if leader is None or leader.policy.thing not in ("load", "fan"):
                return math.inf
            for each in filter(lambda each: each.is_on, layout.siblings(leader)):
                is_held = each.policy.fail_safe or each.policy.limit < math.inf
                is_ours = each.moves[-1].cause == "write" and each.is_steady(
                    each.moves[-1].time
                )
                ends.append(_end_of(each) if is_held and is_ours else math.inf)
        return (
            max(ends, default=math.inf) + track.policy.stop_delay + limits.AFTER_LEADER
        )

    def _due(self, track, rule, since):
        """Return by when a load must have the timer that it has lacked since a time."""
        record, unit = self._record, track.unit
        if rule == "fail-safe was taken" or since == math.inf:
            return since
        is_ours = _is_as_we_put_it(track)
        # A power cut takes the timer, and leaves an inverted load on.
        is_ours &= record.unreachable_until(unit) < since - limits.REVIEW_INTERVAL
        if record.troubled_until() > since - limits.LIFE:
            # One that has tripped runs again only from the next feed that gets through.
            is_ours &= not has_tripped(unit)
        if is_ours and rule == "no fail-safe":
            return since
        if not is_ours and (
            (unit.sim.model in WITH_WATCHDOG and self._has_repair("unsafe_setting"))
            or not track.policy.fail_safe
        ):
            return math.inf
        since = max(since, track.settled_at, track.driven_at)
        if record.troubled_until() > since - limits.RETRY:
            since = max(since, record.troubled_until())
        # No lease is set while a read may still be older than an "off" of ours.
        is_watched = unit.sim.model in WITH_WATCHDOG
        wait = limits.SETTINGS_READ if is_watched else limits.SETTLING
        return record.acts_by(unit, record.seen_by(unit, since) + wait)

    def _may_be_lease(self, track, write):
        policy, unit = track.policy, track.unit
        if write.kind != "flash_on" or policy.thing not in ("load", "fan"):
            return False
        before, longest = self._flashes.get(track.place), longest_timer(unit)
        ends_at = before.time + before.seconds if before else -math.inf
        for ask in track.asks:
            if (ask.kind, ask.error) == ("flash_on", "outcome_unknown"):
                # Nothing can show that its request was lost.
                ends_at = max(ends_at, ask.closes + ask.longest)
        is_running = (
            write.heard
            < max(ends_at, self._record.unreachable_until(unit)) + limits.PUT_RIGHT
        )
        is_longest = write.seconds > longest - 1
        if policy.fail_safe:
            return write.seconds < policy.fail_safe + timer_step(unit)
        if policy.kind == FOLLOWER or (policy.max_on_time or 0) > longest:
            return True
        # No write is known to cancel a timer, so one that must not fire is renewed.
        must_not_fire = (
            policy.min_off_time or policy.locks or track.place in self._leases
        )
        end = write.heard + write.seconds - timer_step(unit) - limits.LATEST_WRITE
        is_for_a_run = write.seconds < policy.limit + 1 < math.inf or any(
            ask.kind == "flash_on" and end < ask.closes + ask.longest
            for ask in track.asks
        )
        return bool(is_running and must_not_fire and (is_longest or is_for_a_run))

    def _check_need(self, track, before, write):
        """Check that a lease is not renewed long before half of it has run."""
        record, unit = self._record, track.unit
        since = before.heard - record.unseen(unit) - limits.LIFE
        is_early = write.heard < before.heard + before.seconds * 0.3 - 0.5
        is_longer = write.time + write.seconds > before.time + before.seconds
        is_quiet = (
            track.is_steady(since)
            and max(record.troubled_until(), track.moves[-1].time, record.reloaded_at)
            < since
            and all(ask.implied or ask.closes < since for ask in track.asks)
            and not (track.policy.locks or track.policy.leaders)
        )
        if is_early and is_longer and is_quiet:
            record.report("renewed too soon", track, before, write)

    def _check_lapse(self, track, began, seconds):
        """Check that a lease has run out only for a reason."""
        record, unit, policy, now = (
            self._record,
            track.unit,
            track.policy,
            self._record.now,
        )
        # It is renewed at half time, or as soon after that as the board is back.
        away_until = record.unreachable_until(unit)
        is_held_up = record.transit(unit) == limits.GATEWAY_QUEUE
        is_held_up |= self._ignored_at[track.place] > began
        is_held_up |= record.jammed_for(now - seconds / 2) > 0.75 * seconds / 2
        if away_until > now - limits.LIFE or is_held_up or not track.is_steady(began):
            return
        if (
            now > track.moves[-1].time + policy.limit - limits.UNSEEN
            or track.moves[-1].time > began + 0.01
        ):
            return
        if policy.kind == FOLLOWER and not self._is_needed(track, began):
            return
        ends = (
            ask.kind == "flash_on"
            and ask.began + ask.shortest - 1 < now < ask.closes + ask.longest + 2
            if ask.kind != "toggle" and ask.allows(True)
            else ask.closes > began
            for ask in track.asks
            if ask.longest != policy.limit
        )
        if not any(ends):
            record.report("lease ran out", track, began, seconds, track.asks[-3:])

    def _is_needed(self, track, since):
        """Whether a leader has been on since a time, on a line with no trouble."""
        layout = self._record.layout
        leaders = filter(None, layout.leaders(track))
        return self._record.troubled_until() < since and any(
            each.policy.kind == FREE
            and each.is_on
            and each.is_steady(since)
            and each.moves[-1].time < since
            for each in leaders
        )

    def _watchdog_time(self, unit):
        tracks = self._record.layout.tracks.values()
        return min(t.policy.fail_safe or math.inf for t in tracks if t.unit is unit)


def _is_as_we_put_it(track):
    """Whether our write made its last move, under the policy that it has now."""
    last = track.moves[-1]
    return last.cause == "write" and track.is_steady(last.time - limits.LIFE)


def _end_of(track):
    return falls_off_at(track.unit, track.relay, inverted=track.policy.inverted)
