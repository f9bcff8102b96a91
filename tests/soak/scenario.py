"""Plays a script: its line is abused in rounds, and checked after each."""

import asyncio
from collections import Counter
from contextlib import suppress
import random

from tests.soak import equipment, limits
from tests.soak.checker import Checker
from tests.soak.commands import Commands
from tests.soak.edits import Edits
from tests.soak.equipment import is_queued
from tests.soak.guests import Guests
from tests.soak.mishaps import Mishaps
from tests.soak.states import States

REST = 30


class Scenario:
    def __init__(self, rig, script, ports=None):
        """Take the `ports` too, for a script with guests."""
        self.rig = rig
        self.script = script
        self.tally = Counter()
        # Each step with its time, and remarks on them.
        self.diary = []
        # Home Assistant draws on this for the time of its next try at a set-up.
        random.seed(script.seed)
        self.restarting = False
        equipment.build(rig, script)
        self.checker = Checker(rig)
        self.record = self.checker.record
        self.states = States(self)
        self.guests = Guests(self, ports) if script.has_guests else None
        self.checker.guests = self.guests
        self._sources = (Commands(self), Mishaps(self), Edits(self))

    async def play(self, until=None):
        """Play it until a round has broken a rule, or that rule. Return all broken."""
        try:
            await self._start()
            for each in self.script.rounds:
                await self._round(each, until)
                if self._has_broken(until):
                    break
        finally:
            self.checker.close()
            self.tally += self.checker.modes.tally + self.checker.counts.tally
        return [violation[0] for violation in self.record.violations]

    def note(self, remark):
        self.diary.append((self.rig.now, remark))

    def _has_broken(self, rule):
        return any(rule in (None, each[0]) for each in self.record.violations)

    async def _start(self):
        self.states.watch()
        await self.rig.start()
        if self.rig.line.odd_header:
            # The first reply is refused, and its board waits for that to come late.
            await self.rig.settle(2)

    async def _round(self, this, until):
        """Abuse the line, or only use it. Then let it rest, and check it."""
        rig, tasks, before = self.rig, [], self.rig.line.exchanges
        rig.line.fault_rate = this.fault_rate
        is_calm = not this.fault_rate
        guests = self.guests and asyncio.ensure_future(self.guests.run(calm=is_calm))
        for step in this.steps:
            await asyncio.sleep(step.wait)
            if until and self._has_broken(until):
                break
            tasks.append(asyncio.ensure_future(self._take(step)))
        try:
            await asyncio.wait_for(asyncio.gather(*tasks), limits.LONGEST_CALL)
        except TimeoutError:
            self.record.report("an action never returned")
        finally:
            if guests:
                guests.cancel()
                with suppress(asyncio.CancelledError):
                    await guests
        if not is_calm:
            self.tally["exchanges under faults"] += rig.line.exchanges - before
        rig.line.fault_rate = 0
        if not (until and self._has_broken(until)):
            await self._rest()
            self.checker.at_rest()
            self.states.compare()
            self.checker.forget_old()

    async def _rest(self):
        rig, record = self.rig, self.record
        for _ in range(int(limits.COSTLY_PROBE) * is_queued(rig.units[0])):
            if max(map(record.unreachable_until, rig.units)) < rig.now:
                break
            await asyncio.sleep(1)
        await rig.settle(REST)
        reload_at = record.disabled_until + limits.RELOAD_AFTER_ENABLING
        if rig.now < reload_at + limits.RECOVERY:
            await rig.settle(reload_at + limits.RECOVERY - rig.now)

    async def _take(self, step):
        self.note(step)
        source = next(each for each in self._sources if hasattr(each, step.name))
        unit = self.rig.units[step.board - 1]
        await getattr(source, step.name)(unit, **step.arguments)
