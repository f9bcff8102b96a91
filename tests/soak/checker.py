"""Joins the checks to what the simulated boards and the line really do."""

from functools import partial

from homeassistant.config_entries import SIGNAL_CONFIG_ENTRY_CHANGED, ConfigEntryState
from homeassistant.core import callback
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.dispatcher import async_dispatcher_connect

from custom_components.relay_io.runtime.edit_lock import is_changing
from simulator import Fault
from tests.soak import limits
from tests.soak.bursts import Bursts
from tests.soak.controls import Controls
from tests.soak.counts import Counts
from tests.soak.deadlines import Deadlines
from tests.soak.directions import Directions
from tests.soak.edges import Edges
from tests.soak.equipment import copy_inputs, follows_input, has_pulse_output
from tests.soak.followers import Followers
from tests.soak.handovers import Handovers
from tests.soak.interlocks import Interlocks
from tests.soak.leases import Leases
from tests.soak.loads import Loads
from tests.soak.locks import Locks
from tests.soak.modes import Modes
from tests.soak.moves import Moves
from tests.soak.odds import Odds
from tests.soak.outcomes import Outcomes
from tests.soak.overstays import Overstays
from tests.soak.positions import Position
from tests.soak.pulses import Pulses
from tests.soak.record import Record
from tests.soak.rests import Rests
from tests.soak.script import board_id
from tests.soak.tracks import Layout

# The reply still arrives whole and in time, so these spoil nothing.
HARMLESS = (Fault.NOISE, Fault.HEARTBEAT, Fault.FOREIGN_FRAME, Fault.SPLIT_REPLY)


class Checker:
    """Collects violations in its record, each as (rule, details)."""

    def __init__(self, rig):
        self._rig = rig
        self.record = record = Record(rig)
        self.edges = Edges(record)
        self.deadlines = Deadlines(record)
        self.interlocks = Interlocks(record)
        self.overstays = Overstays(record)
        self.outcomes = Outcomes(record)
        self.leases = Leases(record, self.outcomes, self._has_repair)
        self.moves = Moves(record, self.leases)
        self.locks = Locks(record, self.deadlines, self.position_of, self._has_repair)
        self.rests = Rests(record)
        self.handovers = Handovers(record, self.deadlines, self.outcomes)
        self.followers = Followers(record, self._has_repair)
        self.modes = Modes(record, self._has_repair)
        self.controls = Controls(record, self.outcomes, self.modes)
        self.modes.on_change = self.controls.rewire
        self.counts = Counts(record)
        self.odds = Odds(record, self.modes, self._has_repair)
        self.pulses = Pulses(record)
        self.directions = Directions(record)
        self.bursts = Bursts(record)
        self.loads = Loads(record, self.modes)
        # By the track of each cover's opening relay.
        self.positions = {}
        self.guests = None
        # The boards whose runs an edit is ending, and those that are to be replaced.
        self.being_replaced = []
        self.spares = {}
        self._power_cuts = {}
        self._absences = {}
        self._away = record.outage()
        self._reviews = None
        self._sent_at = record.now
        rig.line.on_frame = self._frame
        rig.line.on_fault = self._fault
        for unit in rig.units:
            self._watch(unit)
        self._take_layout()
        self._disconnect = async_dispatcher_connect(
            rig.hass, SIGNAL_CONFIG_ENTRY_CHANGED, self._entry_changed
        )
        self._review()

    def close(self):
        self._reviews.cancel()
        self._disconnect()
        self.loads.close()

    def positions_on(self, unit=None):
        positions = self.positions.values()
        return [each for each in positions if unit is None or each.unit is unit]

    def position_of(self, track):
        return next((p for p in self.positions.values() if track in p.tracks), None)

    def runs_may_end(self, unit=None):
        """Note that we are leaving a board, or all, which ends runs early."""
        record = self.record
        titles = [each.title for each in ([unit] if unit else record.rig.units)]
        record.ended_runs_at |= dict.fromkeys(titles, record.now)
        for track in record.layout.tracks.values():
            for ask in track.asks if track.unit.title in titles else ():
                ask.persists |= ask.kind == "flash_on"

    def restarted(self, stored_until):
        """Note that Home Assistant has gone, with what its disk held at that time."""
        record = self.record
        record.restarted_at = record.now
        record.unstored.append((stored_until, record.now))
        self.locks.restarted(stored_until)
        self.runs_may_end()
        self.deadlines.forget(stored_until)
        self.outcomes.forget(stored_until)
        self.controls.restarted()
        for track in record.layout.tracks.values():
            for each in (track, *track.formers):
                for ask in each.asks:
                    ask.forgotten |= ask.closes + limits.TRANSIT >= stored_until
        for position in self.positions.values():
            if position.is_moving or position.busy_until > stored_until - 5:
                position.lose()

    def at_rest(self):
        """Check the boards once the faults have stopped and all runs are over."""
        self.deadlines.check()
        self.interlocks.check()
        if self.guests:
            self.guests.check()
        for track in self.record.layout.tracks.values():
            self.moves.check_lasting(track)

    def forget_old(self):
        self.record.forget_old()
        self.controls.forget_old()

    def _has_repair(self, key):
        issues = ir.async_get(self._rig.hass).issues.values()
        return any(issue.translation_key == key for issue in issues)

    def _watch(self, unit):
        unit.sim.on_move = partial(self._moved, unit)
        unit.sim.on_write = partial(self._written, unit)
        unit.sim.on_input = partial(self._input_changed, unit)
        unit.sim.on_power = partial(self._power, unit)

    @callback
    def _entry_changed(self, change, entry):
        record = self.record
        if entry.state is ConfigEntryState.LOADED:
            if self._away:
                self._away.end, self._away = record.now, None
        elif not self._away:
            self._note_disturbance("the bus")
            self._away, record.reloaded_at = record.outage(), record.now
            for position in self.positions.values():
                position.interrupted()
        is_edited = False
        for unit in self._rig.units:
            data = dict(entry.subentries[board_id(unit.number)].data)
            is_edited |= data != unit.data
            if data["address"] != unit.data["address"]:
                self._put_spare_in_place(unit)
            unit.data = data
        if is_edited:
            record.layouts.append(Layout(self._rig.units, record.now, record.layout))
            self._take_layout()
        self.locks.review()

    def _put_spare_in_place(self, unit):
        old, unit.sim = unit.sim, self.spares.pop(unit.title)
        old.on_move = old.on_write = old.on_input = old.on_power = None
        self._watch(unit)
        self._power(unit, True)
        copy_inputs(old, unit.sim)

    def _take_layout(self):
        record, layout = self.record, self.record.layout
        for track in layout.tracks.values():
            if track.formers and track.formers[0] is record.layouts[-2].tracks.get(
                track.place
            ):
                self.handovers.begin(track)
        for track in record.layouts[-2].tracks.values() if record.layouts[1:] else ():
            if track.place not in layout.tracks:
                self.deadlines.release(track)
        self.positions = {
            track: self.positions.get(track) or Position(record, layout.siblings(track))
            for track in layout.tracks.values()
            if track.policy.thing == "cover" and track.relay == track.policy.relays[0]
        }
        self.locks.review()
        self.interlocks.regroup()
        self.followers.regroup()
        self.modes.rewire()
        self.controls.rewire()
        self.loads.rewire()

    def _retire_layouts(self):
        """Note that the stored roles are the only ones at work, once they are."""
        record = self.record
        if (
            is_changing(self._rig.hass, self._rig.entry)
            or record.now == record.layout.since
        ):
            return
        del record.layouts[:-1]
        for track in record.layout.tracks.values():
            for each in (track, *track.formers):
                each.settled_at = min(each.settled_at, record.now)
            for former in track.formers:
                former.retired_at = min(former.retired_at, record.now)

    def _review(self):
        self._reviews = self._rig.hass.loop.call_later(
            limits.REVIEW_INTERVAL, self._review
        )
        self._look_at_boards()
        for track in self.record.layout.tracks.values():
            self._note_if_driven(track)
        self.locks.review()
        self.locks.check()
        self.leases.check()
        self.loads.review()
        self.controls.review()
        self.followers.review()
        self.overstays.check()
        self.directions.check()
        self.outcomes.check()
        self.odds.check()
        self.modes.check()
        self.counts.check()

    def _note_if_driven(self, track):
        unit, relay = track.unit, track.relay
        if follows_input(unit, relay) or has_pulse_output(unit, relay):
            track.driven_at = self.record.now + limits.REVIEW_INTERVAL
            self.deadlines.release(track)

    def _look_at_boards(self):
        """Note the times in which the integration has given a board up."""
        record = self.record
        if len(record.layouts) > 1:
            self._retire_layouts()
        if self._away:
            return
        boards = self._rig.entry.runtime_data.boards
        for unit in self._rig.units:
            board = boards.get(board_id(unit.number))
            key = "relay_1" if unit.sim.relays else "input_1"
            is_there = board is not None and key in board.values
            if not is_there and unit.title not in self._absences:
                self._note_disturbance(unit.title)
                self._absences[unit.title] = record.outage(unit)
            elif is_there and unit.title in self._absences:
                self._absences.pop(unit.title).end = record.now

    def _note_disturbance(self, what):
        record = self.record
        is_calm = record.troubled_until() < record.now - limits.RECOVERY
        is_calm &= record.disabled_until + 2 * limits.RELOAD_AFTER_ENABLING < record.now
        if is_calm and record.now < record.edited_at + limits.LIFE:
            record.report("disturbed by an edit", what)

    def _frame(self, frame):
        if frame.direction == "request":
            self._sent_at = self.record.now
            self._look_at_boards()
            self.modes.look()
            self.deadlines.request(frame.data)
            self.interlocks.check()
            if self.guests:
                self.guests.request(frame.data)
        else:
            self.record.exchanged(self._sent_at)

    def _fault(self, fault, frame, delay):
        record = self.record
        record.faulted()
        if self.guests:
            self.guests.fault(fault, frame)
        unit, writes = self.deadlines.decode(frame)
        if unit and fault not in HARMLESS:
            record.spoiled_write_at[unit.title] = record.now
            if fault is Fault.IGNORED_WRITE:
                self.leases.ignored(unit, writes)
            self.deadlines.fault(fault, frame)
            relays = {relay for write in writes for relay in write.states}
            for position in self.positions_on(unit):
                if any(track.relay in relays for track in position.tracks):
                    position.lose(limits.UNSEEN_WITH_FAULTS)

    def _written(self, unit, write):
        self.moves.written(unit, write)
        for relay in write.states:
            track = self.record.layout.tracks[unit.number, relay]
            self._note_if_driven(track)
            self.pulses.written(track, write)
            self.modes.written(track, write)

    def _moved(self, unit, coil_move):
        track = self.record.layout.tracks[unit.number, coil_move.relay]
        move = track.of_load(coil_move)
        self._note_if_driven(track)
        self.moves.moved(track, coil_move)
        self.modes.moved(track, coil_move)
        self.deadlines.moved(track, move)
        self.interlocks.moved(track, move)
        self.overstays.moved(track, move)
        self.pulses.moved(track, move)
        self.directions.moved(track, move)
        self.locks.moved(track, move)
        self.leases.moved(track, move)
        self.rests.moved(track, move)
        if position := self.position_of(track):
            position.moved(move)
        for each in (track, *track.formers):
            each.moves.append(each.of_load(coil_move))
        self.followers.moved(track, move)

    def _input_changed(self, unit, edge):
        self.edges.changed(unit, edge)
        self.controls.changed(unit, edge)
        self.locks.review()
        self.followers.review()

    def _power(self, unit, powered):
        if powered:
            self._power_cuts.pop(unit.title).end = self.record.now + limits.RECOVERY
        else:
            self._power_cuts[unit.title] = self.record.outage(unit)
            for position in self.positions_on(unit):
                position.cut_off()
