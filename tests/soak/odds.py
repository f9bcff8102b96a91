"""Checks that no setting of a board can get round a policy, unless a repair says so."""

from tests.soak import limits
from tests.soak.equipment import (
    WITH_WATCHDOG,
    has_pulse_output,
    has_watchdog_on,
    work_mode,
)
from tests.soak.policy import FREE
from tests.soak.script import place_of


class Odds:
    def __init__(self, record, has_repair):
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

    def check(self):
        record, now = self._record, self._record.now
        self._since = {each: self._since.get(each, now) for each in self.present()}
        for (board, relay, setting), began in sorted(self._since.items()):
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
        mode = work_mode(unit, track.relay)
        if mode != "normal" and (
            is_decided
            or policy.group is not None
            or policy.locks
            or policy.min_off_time
            or self._controls_itself(layout, track)
            or (
                mode in ("follow", "unknown")
                and (policy.max_on_time or policy.auto_off or policy.fail_safe)
            )
        ):
            yield f"mode {mode}"
        if sim.model not in WITH_WATCHDOG:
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

    def _controls_itself(self, layout, track):
        board, relay = track.place
        return any(
            place_of(target, board) == (board, f"relay_{relay}")
            for control in layout.inputs.get(track.place, {}).get("controls") or ()
            for target in control["targets"]
        )
