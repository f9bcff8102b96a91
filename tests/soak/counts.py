"""Checks a Wiren Board module's presses against the closings that it has counted."""

from collections import Counter, defaultdict

from tests.soak import limits
from tests.soak.edges import STALE
from tests.soak.equipment import MODULES, read_age


class Counts:
    def __init__(self, record):
        self._record = record
        self.tally = Counter()
        # How many of each board's counts have been taken in.
        self._taken = Counter()
        # By an input's place: when it counted each closing that is yet to be shown.
        self._unshown = defaultdict(list)

    def is_counted(self, unit, channel):
        """Whether each of an input's counts is one press, and one event."""
        role = self._record.layout.inputs.get((unit.number, channel), {})
        others = ("invert", "debounce", "release_delay", "multi_press", "long_press")
        is_button = role.get("role") == "button" and not any(map(role.get, others))
        return is_button and unit.sim.model in MODULES

    def shown(self, unit, channel):
        record, place = self._record, (unit.number, channel)
        if not self.is_counted(unit, channel):
            return
        self._take(unit)
        age = limits.COMMAND_LIFE + STALE + read_age(unit) + record.recent_stall()
        unshown = [time for time in self._unshown[place] if time > record.now - age]
        if not unshown and self._is_steady(record.now - age):
            record.report("invented press", unit.title, channel, self._unshown[place])
        self.tally["counted presses shown"] += bool(unshown)
        if unshown:
            self._unshown[place].remove(unshown[0])

    def check(self):
        record = self._record
        for unit in record.rig.units:
            self._take(unit)
        for (board, channel), times in self._unshown.items():
            unit = record.rig.units[board - 1]
            while times and times[0] < record.now - 2 * limits.LIFE - read_age(unit):
                since = (time := times.pop(0)) - limits.LIFE
                is_clean = record.troubled_until() < since and self._is_steady(since)
                if is_clean and self.is_counted(unit, channel):
                    record.report("press lost", unit.title, channel, time)

    def _is_steady(self, since):
        record = self._record
        enabled_at = record.disabled_until + limits.RELOAD_AFTER_ENABLING
        return max(record.layout.since, enabled_at) < since

    def _take(self, unit):
        sim = unit.sim
        if sim.model in MODULES:
            for time, channel in sim.counted[self._taken[sim] :]:
                self._unshown[unit.number, channel].append(time)
            self._taken[sim] = len(sim.counted)
