"""The soak's events that happen to the house, the line and the machine."""

import asyncio
from collections import Counter
from contextlib import contextmanager
from itertools import accumulate

from tests.soak import limits
from tests.soak.commands import plain_relays
from tests.soak.equipment import BYTE_BOARDS, CLOSE, GROUPED, INPUTS, LIMITED, OPEN

DAY = 86_400
# Far enough apart for each state that is shown to belong to one edge.
EDGE_SPACING = 5


class Mishaps:
    def __init__(self, scenario):
        self._steps = []
        self._scenario = scenario
        self._rig = scenario.rig
        self._random = scenario.random
        self._checker = scenario.checker
        self._record = scenario.record
        self._tally = scenario.tally
        self._last_edge = Counter()

    async def edge(self, unit):
        place = (unit.title, channel := self._random.choice(INPUTS))
        if unit.sim.inputs and self._rig.now - self._last_edge[place] > EDGE_SPACING:
            self._last_edge[place] = self._rig.now
            unit.sim.set_input(channel, not unit.sim.inputs[channel - 1])

    async def key(self, unit):
        self._press_key(unit, [LIMITED, *plain_relays(unit)])

    async def guarded_key(self, unit):
        self._press_key(unit, [OPEN, CLOSE, GROUPED])

    async def power_cut(self, unit):
        if unit.sim.powered:
            self._tally["power cuts"] += 1
            unit.sim.power_off()
            await asyncio.sleep(self._random.choice((0, 0.3, 1, 3, 8)))
            unit.sim.power_on()

    async def link(self, unit):
        line = self._rig.line
        self._tally["link faults"] += 1
        fault = self._random.choice(("unplug", "drop_connection", "freeze"))
        if fault == "freeze" and self._rig.entry_data["type"] != "network":
            return
        outage = self._record.outage()
        for position in self._checker.positions.values():
            position.cut_off(self._rig.now + limits.RECOVERY)
        getattr(line, fault)()
        if fault == "unplug":
            await asyncio.sleep(self._random.choice((0.5, 3, 10)))
            line.plug_in()
        outage.end = self._rig.now + limits.RECOVERY

    async def slow_disk(self, unit):
        self._tally["slow or full disks"] += 1
        self._rig.disk.delay = 2
        await asyncio.sleep(10)
        self._rig.disk.delay = 0

    async def full_disk(self, unit):
        self._tally["slow or full disks"] += 1
        self._rig.disk.full = True
        await asyncio.sleep(10)
        self._rig.disk.full = False

    async def stall(self, unit):
        self._tally["stalls"] += 1
        seconds = self._random.choice((0.3, 1, 5))
        self._record.stall(seconds)
        self._rig.host.stall(seconds)

    async def clock_step(self, unit):
        self._tally["clock steps"] += 1
        self._step_clock(self._random.choice((-2 * DAY, -7200, 7200, 2 * DAY)))

    def _step_clock(self, seconds):
        self._rig.host.step_clock(seconds)
        self._steps.append((self._rig.now, seconds))

    async def reload(self, unit):
        if not self._scenario.restarting:
            with self._away("reloads"):
                await self._set_up_again()

    async def crash(self, unit):
        await self._restart("crashes", self._rig.crash)

    async def shutdown(self, unit):
        await self._restart("shutdowns", self._rig.shut_down)

    def _press_key(self, unit, relays):
        if unit.sim.model not in BYTE_BOARDS and unit.sim.powered:
            relay = self._random.choice(relays)
            self._tally["keys"] += 1
            unit.sim.switch_by_hand(relay, not unit.sim.relays[relay - 1])

    async def _restart(self, name, stop):
        if self._scenario.restarting:
            return
        with self._away(name):
            self._checker.runs_may_end()
            await stop()
            self._checker.restarted(stored_until := self._rig.disk.holds_until)
            if self._random.random() < 0.5:
                self._rig.host.reboot()
                self._step_clock(self._random.choice((-DAY, 0, DAY)))
            await asyncio.sleep(self._random.choice((4, 10)))
            if self._days_ahead(stored_until) >= 3:
                for position in self._checker.positions.values():
                    position.lose(0)
            await self._set_up_again()

    def _days_ahead(self, stored_until):
        """Return the most by which steps of the clock can have aged the file."""
        # A step reaches the file with the next review, and then lazily.
        recent = [step for at, step in self._steps if at > stored_until - 75]
        return max(accumulate(reversed(recent)), default=0) / DAY

    async def _set_up_again(self):
        await self._rig.hass.config_entries.async_reload(self._rig.entry.entry_id)

    @contextmanager
    def _away(self, name):
        """Note a time in which the bus is not running. Its covers are stopped."""
        self._scenario.restarting = True
        self._tally[name] += 1
        self._record.reloaded_at = self._rig.now
        outage = self._record.outage()
        for unit in self._rig.units:
            self._checker.positions[unit.title].interrupted()
        yield
        outage.end = self._rig.now
        self._scenario.restarting = False
