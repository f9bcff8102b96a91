"""What an edit allows and requires of each relay whose policy it changes."""

import math

from tests.soak import limits, permits
from tests.soak.equipment import last_flash
from tests.soak.policy import DAMAGED, FAN, FOLLOWER, FREE, SELECTOR, TIMED


class Handovers:
    def __init__(self, record, deadlines, outcomes):
        self._record = record
        self._deadlines = deadlines
        self._outcomes = outcomes

    def begin(self, track):
        """Take in that a relay's new policy has been stored."""
        record, former = self._record, track.formers[0]
        old, new, due = former.policy, track.policy, self._deadlines.release(former)
        is_turned = old.inverted is not new.inverted
        is_let_go = old.kind in (FAN, FOLLOWER, SELECTOR) and new.kind != old.kind
        had_run = old.limit < math.inf or any(a.kind == "flash_on" for a in former.asks)
        flash = last_flash(track.unit, track.relay)
        # A lease is a run too, and its timer may be running though the load is off.
        had_run |= bool(flash) and flash.time + flash.seconds > record.now - limits.LIFE
        had_run |= bool(old.fail_safe)
        is_new_board = former.sim is not track.sim
        if not (is_turned and new.states_wiring):
            for ask in former.asks:
                ask.persists |= ask.kind == "flash_on"
            if old.kind != FREE or had_run:
                record.ask(former, "off", implied=True)
        is_load = new.kind in (FREE, FOLLOWER)
        if is_load and self._has_open_on(former):
            # It may be an "on" that has yet to be sent, and then has the new limit.
            wishes = permits.for_role(record.layout, track, "on")
            permits.grant(record, [each._replace(implied=True) for each in wishes])
        if is_load and any(
            ask.allows(True) and record.now < ask.closes for ask in former.asks
        ):
            # An "on" that has yet to be sent first clears its new interlock.
            for rival in record.layout.rivals(track):
                record.ask(rival, "off", implied=True)
        ends_in_new_terms = (had_run or old.kind != FREE) and new.states_wiring
        if new.kind in (TIMED, DAMAGED, FAN) or (is_turned and ends_in_new_terms):
            record.ask(track, "off", implied=True)
        if is_new_board or not track.sim.powered or former.settled_at > record.now - 1:
            return
        is_sure = former.is_on and former.moves[-1].cause == "write"
        rests_off = new.kind in (TIMED, DAMAGED) and not new.is_unwired
        if rests_off and old.kind != TIMED and track.is_on:
            self._expect("on under its new role", track, on=False)
        elif new.kind not in (FREE, FAN) or not is_sure:
            return
        elif is_let_go or (due and is_turned and not new.states_wiring):
            on = is_turned and not new.states_wiring
            self._expect("let go and left on", track, on=on)
        elif due and not is_turned and old.kind != FOLLOWER:
            # No edit cancels the "off" of a run.
            self._expect("run never ended", track, on=False, due=due)

    def _has_open_on(self, track):
        """Whether a load with a limit has an "on" that may still be sent."""
        return track.policy.thing == "load" and any(
            (ask.kind, ask.longest) == ("flash_on", track.policy.limit)
            and self._record.now < ask.closes < math.inf
            for ask in track.asks
        )

    def _expect(self, rule, track, *, on, due=-math.inf):
        record, former = self._record, track.formers[0]

        def due_at():
            return max(due, record.seen_by(track.unit, track.settled_at))

        # A follower's own wish ends with its role.
        own = [ask for ask in former.asks if ask.implied]
        stored_at = record.now + limits.LIFE
        self._outcomes.expect(rule, track, on, due_at, own=own, stored_at=stored_at)
