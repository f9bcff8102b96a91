"""The soak's steps that happen to the house, the line and the machine."""

import asyncio
from collections import Counter
from contextlib import contextmanager
from functools import partial
from itertools import accumulate

from tests.soak import limits
from tests.soak.bursts import shows_lost_supply
from tests.soak.equipment import BYTE_BOARDS
from tests.soak.step_drawing import DAY

# Far enough apart for each state that is shown to belong to one edge.
EDGE_SPACING = 5
DOUBLE_PRESS_GAP = 0.2


class Mishaps:
    def __init__(self, scenario):
        self._steps = []
        self._scenario = scenario
        self._rig = scenario.rig
        self._checker = scenario.checker
        self._record = scenario.record
        self._tally = scenario.tally
        self._busy_until = Counter()

    async def edge(self, unit, channel, level=None):
        if self._take_input(unit, channel, 0):
            unit.sim.set_input(channel, level or not unit.sim.inputs[channel - 1])

    async def press(self, unit, channel, seconds, times):
        """Turn an input over for a time, once or twice."""
        role = self._record.layout.inputs.get((unit.number, channel), {})
        if not role.get("multi_press") and "double_press" not in str(role):
            times = 1
        if not self._take_input(unit, channel, times * (seconds + DOUBLE_PRESS_GAP)):
            return
        level = unit.sim.inputs[channel - 1]
        for _ in range(times):
            push = partial(self._set_input, unit, channel, not level)
            self._checker.controls.pressed(unit, channel, seconds * (not level), push)
            await asyncio.sleep(seconds)
            self._set_input(unit, channel, level)
            await asyncio.sleep(DOUBLE_PRESS_GAP)

    async def burst(self, unit, channel, seconds, gap, times):
        """Press a button many times, or have a wire flicker or chatter."""
        checker, span = self._checker, times * (seconds + gap)
        delay = self._record.layout.delay(unit.number, f"input_{channel}")
        quiet = delay + limits.QUIET_AFTER_CHATTER
        if checker.modes.works_relays(unit, channel) or not self._take_input(
            unit, channel, span + quiet
        ):
            return
        self._tally["bursts"] += 1
        level, since = (
            unit.sim.inputs[channel - 1],
            checker.controls.quiet_since(unit, channel),
        )
        burst = checker.bursts.begin(unit, channel, since, (seconds, gap, times))
        checker.edges.blurred.add((unit.title, channel))
        for _ in range(times):
            self._set_input(unit, channel, not level)
            await asyncio.sleep(seconds)
            self._set_input(unit, channel, level)
            await asyncio.sleep(gap)
        await asyncio.sleep(quiet)
        checker.edges.blurred.discard((unit.title, channel))
        self._tally["bursts whose presses were counted"] += checker.bursts.end(burst)

    async def lose_supply(self, unit, seconds):
        """Take the supply of a board's inputs away, once nobody is working them."""
        record, controls, sim = self._record, self._checker.controls, unit.sim
        channels = range(1, len(sim.inputs) + 1)
        places = [(unit.number, channel) for channel in channels]
        wait = max([0, *(self._busy_until[each] - record.now for each in places)])
        if wait > EDGE_SPACING + 2:
            return
        # Long enough for the last of them to be at rest, also under faults.
        wait += 1.5
        for place in places:
            self._busy_until[place] = record.now + wait + seconds + EDGE_SPACING
        await asyncio.sleep(wait)
        on = [channel for channel in channels if sim.inputs[channel - 1]]
        since = max((controls.quiet_since(unit, channel) for channel in on), default=0)
        is_sure, lost_at = shows_lost_supply(record, unit, on, since), record.now
        self._tally["lost supplies"] += 1
        self._tally["lost supplies that must be told"] += is_sure
        self._supply(sim, False, is_sure)
        await asyncio.sleep(seconds)
        is_sure &= max(record.reloaded_at, record.edited_at) < lost_at
        self._supply(sim, True, is_sure)

    def _supply(self, sim, is_supplied, is_sure):
        self._checker.controls.is_supply = is_sure
        sim.supply_inputs(is_supplied)
        self._checker.controls.is_supply = False

    async def entity(self, unit, entity_id, state):
        """Give an entity a state, or with None remove it."""
        self._checker.locks.review()
        if state is None:
            self._rig.hass.states.async_remove(entity_id)
        else:
            self._rig.hass.states.async_set(entity_id, state)
        self._checker.locks.review()
        self._checker.followers.review()

    async def key(self, unit, relay):
        sim = unit.sim
        if sim.model not in BYTE_BOARDS and sim.powered and relay <= len(sim.relays):
            self._tally["keys"] += 1
            sim.switch_by_hand(relay, not sim.relays[relay - 1])

    async def work_load(self, unit, relay):
        """Work a gate or an impulse relay by other means than ours."""
        track = self._record.layout.tracks.get((unit.number, relay))
        self._checker.loads.work_by_hand(track)

    async def power_cut(self, unit, seconds):
        sim = unit.sim
        if sim.powered:
            self._tally["power cuts"] += 1
            sim.power_off()
            await asyncio.sleep(seconds)
            if sim is unit.sim and unit.title not in self._checker.spares:
                sim.power_on()

    async def link(self, unit, fault, seconds):
        line = self._rig.line
        if fault == "freeze" and self._rig.entry_data["type"] != "network":
            return
        self._tally["link faults"] += 1
        outage = self._record.outage()
        for position in self._checker.positions_on():
            position.cut_off(self._rig.now + limits.RECOVERY)
        getattr(line, fault)()
        if fault == "unplug":
            await asyncio.sleep(seconds)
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

    async def stall(self, unit, seconds):
        self._tally["stalls"] += 1
        self._record.stall(seconds)
        self._rig.host.stall(seconds)

    async def clock_step(self, unit, seconds):
        self._tally["clock steps"] += 1
        self._step_clock(seconds)

    async def reload(self, unit):
        if not self._scenario.restarting:
            with self._away("reloads"):
                await self._set_up_again()

    async def crash(self, unit, seconds, reboot_step=None):
        await self._restart("crashes", self._rig.crash, seconds, reboot_step)

    async def shutdown(self, unit, seconds, reboot_step=None):
        await self._restart("shutdowns", self._rig.shut_down, seconds, reboot_step)

    def _take_input(self, unit, channel, seconds):
        """Return whether a person can work an input now, and keep others from it."""
        place, now = (unit.number, channel), self._rig.now
        is_free = (
            place not in self._checker.loads.inputs and now > self._busy_until[place]
        )
        if is_free and channel <= len(unit.sim.inputs):
            self._busy_until[place] = now + seconds + EDGE_SPACING
            return True
        return False

    def _set_input(self, unit, channel, level):
        # Another board may have been put in its place.
        if channel <= len(unit.sim.inputs):
            unit.sim.set_input(channel, level)

    def _step_clock(self, seconds):
        self._rig.host.step_clock(seconds)
        self._steps.append((self._rig.now, seconds))

    async def _restart(self, name, stop, seconds, reboot_step):
        if self._scenario.restarting:
            return
        with self._away(name):
            self._checker.runs_may_end()
            await stop()
            self._checker.restarted(stored_until := self._rig.disk.holds_until)
            if reboot_step is not None:
                self._rig.host.reboot()
                self._step_clock(reboot_step)
            await asyncio.sleep(seconds)
            if reboot_step is not None and self._days_ahead(stored_until) > 0:
                self._record.aged_at = self._rig.now
            if self._days_ahead(stored_until) >= 3:
                for position in self._checker.positions_on():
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
        for position in self._checker.positions_on():
            position.interrupted()
        yield
        outage.end = self._rig.now
        self._scenario.restarting = False
