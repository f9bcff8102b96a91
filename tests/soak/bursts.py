"""Checks what comes of many edges at once: presses, chatter and a lost supply."""

from collections import Counter
from typing import NamedTuple

from tests.soak import limits
from tests.soak.controls import SURE_PRESS
from tests.soak.equipment import is_queued, read_age
from tests.soak.policy import FOLLOWER
from tests.soak.script import place_of


class Burst(NamedTuple):
    unit: object
    channel: int
    began: float
    # For how long its input is turned over, the gap after that, and how often.
    shape: tuple
    # It began with a button that was at rest.
    is_pressing: bool
    presses_before: int


class Bursts:
    def __init__(self, record):
        self._record = record
        self._presses = Counter()

    def press_shown(self, place):
        self._presses[place] += 1

    def begin(self, unit, channel, quiet_since, shape):
        record, place = self._record, (unit.number, channel)
        role = record.layout.inputs.get(place, {})
        delay = record.layout.delay(unit.number, f"input_{channel}")
        is_pressing = (
            role.get("role") == "button"
            and unit.sim.inputs[channel - 1] is role["invert"]
            and quiet_since < record.now - record.unseen(unit) - delay
        )
        return Burst(
            unit, channel, record.now, shape, is_pressing, self._presses[place]
        )

    def end(self, burst):
        """Check a burst that is over. Return whether its presses were counted."""
        record, unit = self._record, burst.unit
        since = burst.began - limits.LIFE
        role = record.layout.inputs.get((unit.number, burst.channel), {})
        changed_at = (record.layout.since, record.disabled_until, record.reloaded_at)
        if max(changed_at) > since or is_queued(unit):
            return False
        if record.unreachable_until(unit) < since:
            self._check_starts(burst, role)
        has_gestures = role.get("multi_press") or role.get("long_press")
        if has_gestures or not burst.is_pressing or record.troubled_until() > since:
            return False
        presses = self._presses[unit.number, burst.channel] - burst.presses_before
        fewest, most = _presses_in(burst, role["debounce"], role["release_delay"])
        if not fewest <= presses <= most:
            rule = "press lost" if presses < fewest else "invented press"
            record.report(rule, unit.title, burst[1:], role, presses)
        return True

    def _check_starts(self, burst, role):
        """Check that the input has not started any of its targets too often."""
        record, layout = self._record, self._record.layout
        named = {
            layout.track_at(*place_of(target, burst.unit.number))
            for control in role.get("controls") or ()
            for target in control["targets"]
        }
        for track in layout.tracks.values():
            if named.isdisjoint(layout.siblings(track)):
                continue
            policy = track.policy
            is_pulsed = policy.takes_pulses or policy.thing == "pulse"
            # A gate that is moving may still be stopped.
            most = (
                limits.MOST_PULSES + bool(policy.drive)
                if is_pulsed
                else limits.MOST_STARTS
            )
            moves = [move for move in track.moves if move.time >= burst.began]
            others = [
                ask
                for ask in track.asks
                if ask.closes >= burst.began and ask.kind != "off"
                if ask.control != (burst.unit.number, burst.channel)
            ]
            if policy.kind == FOLLOWER or any(ask.implied for ask in others):
                continue
            starts = sum(move.on and move.cause == "write" for move in moves)
            undone = sum(move.cause in ("hand", "power") for move in moves)
            if starts > most + len(others) + undone:
                record.report("chatter goes on", track, burst[1:], starts)


def _presses_in(burst, debounce, release_delay):
    """Return the fewest and the most presses that a burst may count as."""
    seconds, gap, times = burst.shape
    doubt = SURE_PRESS + 1.2 * read_age(burst.unit)
    is_parted, is_seen = gap >= release_delay + doubt, seconds >= doubt
    fewest = (times if is_parted else 1) * (seconds >= debounce + doubt)
    span = times * (seconds + gap) - gap
    if (seconds if is_parted else span) + doubt - limits.READ_BACK < debounce:
        return 0, 0
    longest_gap = gap if is_seen else span
    return (
        fewest,
        1 if longest_gap + doubt - limits.READ_BACK < release_delay else times,
    )


def shows_lost_supply(record, unit, channels, quiet_since):
    """Whether we must tell it from a person's doing, if these inputs all go off now."""
    roles = [record.layout.inputs.get((unit.number, each), {}) for each in channels]
    has_closed_one = any(role.get("invert") for role in roles)
    return (
        len(channels) + has_closed_one > 2
        and record.now > record.seen_by(unit, quiet_since) + limits.INPUT_AT_REST
        and record.now > record.layout.since + limits.LIFE
    )
