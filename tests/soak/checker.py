"""Joins the checks to what the simulated boards and the line really do."""

from functools import partial

from simulator import Fault
from tests.soak import limits
from tests.soak.deadlines import Deadlines
from tests.soak.edges import Edges
from tests.soak.equipment import CLOSE, LIMITED, OPEN
from tests.soak.interlocks import Interlocks
from tests.soak.moves import Moves
from tests.soak.positions import Position
from tests.soak.record import Ask, Record

# The reply still arrives whole and in time, so these spoil nothing.
HARMLESS = (Fault.NOISE, Fault.HEARTBEAT, Fault.FOREIGN_FRAME, Fault.SPLIT_REPLY)


class Checker:
    """Collects violations in its record, each as (rule, details)."""

    def __init__(self, rig):
        self.record = record = Record(rig)
        self.edges = Edges(record)
        self.moves = Moves(record)
        self.deadlines = Deadlines(record)
        self.interlocks = Interlocks(record)
        self.positions = {unit.title: Position(record, unit) for unit in rig.units}
        self.guests = None
        # The boards whose runs an edit is ending.
        self.being_replaced = []
        self._power_cuts = {}
        rig.line.on_frame = self._frame
        rig.line.on_fault = self._fault
        for unit in rig.units:
            unit.hand_writes_to_checker()
            unit.sim.on_move = partial(self._moved, unit)
            unit.sim.on_write = partial(self.moves.written, unit)
            unit.sim.on_input = partial(self.edges.changed, unit)
            unit.sim.on_power = partial(self._power, unit)

    def ask(self, unit, relay, kind, *seconds, implied=False):
        """Note what a command allows. An implied "off" is tried until it acts."""
        self.moves.check_lasting(unit, relay)
        ask = Ask(kind, self.record.now, *seconds, implied=implied, persists=implied)
        ask.persists |= kind == "flash_on" and unit.title in self.being_replaced
        self.record.asks[unit.title, relay].append(ask)
        return ask

    def runs_may_end(self, unit=None):
        """Note that we are leaving a board, or all, which ends runs early."""
        record = self.record
        titles = [each.title for each in ([unit] if unit else record.rig.units)]
        record.ended_runs_at |= dict.fromkeys(titles, record.now)
        for (title, _), asks in record.asks.items():
            for ask in asks:
                ask.persists |= ask.kind == "flash_on" and title in titles

    def restarted(self, stored_until):
        """Note that Home Assistant has gone, with what its disk held at that time."""
        record = self.record
        record.restarted_at = record.now
        self.runs_may_end()
        self.deadlines.forget(stored_until)
        for unit in record.rig.units:
            for relay in range(1, len(unit.sim.relays) + 1):
                for ask in record.asks[unit.title, relay]:
                    ask.forgotten |= ask.closes + limits.TRANSIT >= stored_until
            position = self.positions[unit.title]
            if any(unit.sim.relays[:CLOSE]) or position.busy_until > stored_until - 5:
                position.lose()

    def at_rest(self):
        """Check the boards once the faults have stopped and all runs are over."""
        record = self.record
        self.deadlines.check()
        self.interlocks.check()
        if self.guests:
            self.guests.check()
        for unit in record.rig.units:
            for relay in range(1, len(unit.sim.relays) + 1):
                self.moves.check_lasting(unit, relay)
            for relay in (OPEN, CLOSE, LIMITED):
                moves = record.moves[unit.title, relay]
                ons = [move for move in moves if move.on and move.cause != "power"]
                is_keys_run = relay != LIMITED and (not ons or ons[-1].cause == "hand")
                if unit.sim.relays[relay - 1] and not is_keys_run:
                    record.report("run never ended", (unit.title, relay), moves[-3:])

    def _frame(self, frame):
        if frame.direction == "request":
            self.deadlines.request(frame.data)
            self.interlocks.check()
            if self.guests:
                self.guests.request(frame.data)

    def _fault(self, fault, frame, delay):
        record = self.record
        record.fault_at = record.now
        if self.guests:
            self.guests.fault(fault, frame)
        unit, writes = self.deadlines.decode(frame)
        if writes and fault not in HARMLESS:
            record.spoiled_write_at[unit.title] = record.now
            self.deadlines.fault(fault, frame)
            if any(relay <= CLOSE for write in writes for relay in write.states):
                self.positions[unit.title].lose(limits.UNSEEN_WITH_FAULTS)

    def _moved(self, unit, move):
        self.moves.moved(unit, move)
        self.deadlines.moved(unit, move)
        to_part = self.interlocks.moved(unit, move)
        if move.relay <= CLOSE:
            self.positions[unit.title].moved(move)
        self.record.moves[unit.title, move.relay].append(move)
        for other, relay in to_part:
            self.ask(other, relay, "off", implied=True)

    def _power(self, unit, powered):
        if powered:
            self._power_cuts.pop(unit.title).end = self.record.now + limits.RECOVERY
        else:
            self._power_cuts[unit.title] = self.record.outage(unit)
            self.positions[unit.title].cut_off()
