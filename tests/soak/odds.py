"""Checks that no setting of a board can get round a policy, unless a repair says so."""

from tests.soak import limits
from tests.soak.equipment import (
    MATRIX_BOARD,
    WITH_WATCHDOG,
    has_pulse_output,
    has_watchdog_on,
    may_close_at_power_on,
)
from tests.soak.links import Link, is_at_odds
from tests.soak.policy import FREE


class Odds:
    def __init__(self, record, modes, has_repair):
        self._modes = modes
        self._record = record
        self._has_repair = has_repair
        self._since = {}

    def present(self):
        """Return each setting that is at odds, as (board, relay, setting)."""
        layout = self._record.layout
        return {
            (*track.place, setting)
            for track in layout.tracks.values()
            for setting in self._of(layout, track)
        }

    def is_passing(self, board, setting):
        """Whether it is a work mode that we change by ourselves."""
        unit = self._record.rig.units[board - 1]
        return isinstance(setting, Link) and self._modes.may_replace(unit, setting)

    def check(self):
        record, now = self._record, self._record.now
        self._since = {each: self._since.get(each, now) for each in self.present()}
        for (board, relay, setting), began in sorted(self._since.items(), key=str):
            track = record.layout.tracks[board, relay]
            since = max(
                began,
                track.settled_at,
                record.troubled_until() if record.rig.line.fault_rate else began,
            )
            due = record.seen_by(track.unit, since) + limits.SETTINGS_READ
            if now < due:
                continue
            if setting == "pulse output":
                record.report("pulse output goes on", track)
            elif not self._has_repair("unsafe_setting"):
                record.report("at odds with no repair", track, setting)
            self._since[board, relay, setting] = now

    def _of(self, layout, track):
        policy, unit, sim = track.policy, track.unit, track.sim
        is_decided = policy.kind != FREE
        for link in self._modes.links(unit):
            if link.relay == track.relay and is_at_odds(layout, unit.number, link):
                yield link
        if sim.model not in WITH_WATCHDOG:
            closes = may_close_at_power_on(unit, track.relay)
            # A WB-MR6C comes with every coil open, which we leave as it is.
            starts = closes is not policy.inverted
            starts &= closes if sim.model == MATRIX_BOARD else sim.model == "ebyte"
            if starts and (is_decided or policy.is_guarded):
                yield "power-on state"
            return
        is_armed = any(
            t.policy.fail_safe for t in layout.tracks.values() if t.unit is unit
        )
        is_safe = sim.safe_states[track.relay - 1] is policy.inverted
        if is_armed and not is_safe:
            yield "safe state"
        if not (is_decided or policy.is_guarded):
            return
        if has_pulse_output(unit, track.relay):
            yield "pulse output"
        if sim.power_on_states[track.relay - 1] is not policy.inverted:
            yield "power-on state"
        if not is_safe and (has_watchdog_on(unit) or not policy.inverted):
            yield "safe state"
