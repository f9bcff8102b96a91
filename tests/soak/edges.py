"""Checks that each state and press that is shown stands for a real edge."""

from collections import defaultdict

from tests.soak import limits
from tests.soak.equipment import MODULES, WITH_COUNTERS, read_age

# The age that a reading can have: a late reply, and the reads that must agree with it.
STALE = 2.0


class Edges:
    def __init__(self, record):
        self._record = record
        self._edges = defaultdict(list)
        self._seen = defaultdict(int)
        # The places of the inputs whose edges are too close to be told apart.
        self.blurred = set()

    def changed(self, unit, edge):
        self._edges[unit.title, edge.input].append(edge)

    def shown(self, unit, channel, level, *, baseline, is_press=False):
        """Check a state or a press against the edges that it could stand for."""
        place = (unit.title, channel)
        if place in self.blurred:
            return
        edges, seen = self._edges[place], self._seen[place]
        matches = [
            n
            for n in range(0 if baseline else seen, len(edges))
            if edges[n].level is level
        ]
        number = matches[-1] + 1 if matches else 0
        oldest = self._oldest(unit)
        if is_press and unit.sim.model in WITH_COUNTERS:
            # One that no read saw is found in the counter, and then waits for a read.
            oldest -= self._record.unseen(unit)
        outlived = number < len(edges) and edges[number].time < oldest
        if outlived or (not matches and (level or not baseline)):
            self._record.report("invented edge", place, level)
        self._seen[place] = max(number, seen)

    def gesture(self, unit, channel):
        """Check a gesture that a button has waited for, which ends at some edge."""
        edges = self._edges[unit.title, channel]
        # Its wait ends with the first read after it.
        wait = limits.GESTURE + self._record.unseen(unit)
        delay = self._record.layout.delay(unit.number, f"input_{channel}")
        if delay or unit.sim.model in MODULES:
            # So does a filter's, and a module's level is read after its count.
            wait += delay + self._record.unseen(unit)
        if not edges or edges[-1].time < self._oldest(unit, wait) - wait:
            self._record.report("invented edge", (unit.title, channel), "gesture")

    def forget(self, unit, channel):
        """Take in that edges until a moment ago can no longer be presses."""
        place = (unit.title, channel)
        past = sum(edge.time < self._oldest(unit) for edge in self._edges[place])
        self._seen[place] = max(self._seen[place], past)

    def _oldest(self, unit, wait=limits.UNSEEN):
        stalled = self._record.recent_stall(wait)
        return self._record.now - STALE - read_age(unit) - stalled
