"""The soak's events that are edits. Commands go on meanwhile, and all rules hold."""

from custom_components.relay_io.coordinator import async_wait_for_edits
from tests.soak.equipment import GROUPED, LIMITED, MAX_ON_TIME, OPEN, SPARE_INPUT

INPUT_ROLES = (
    {"role": "contact"},
    {"role": "button", "long_press": True},
    {"role": "meter", "pulses_per_unit": 1, "unit": "L"},
    {"role": "unused"},
)


class Edits:
    def __init__(self, scenario):
        self._scenario = scenario
        self._rig = scenario.rig
        self._random = scenario.random
        self._checker = scenario.checker

    async def rename(self, unit):
        key = f"relay_{self._random.choice((OPEN, GROUPED, LIMITED))}"
        await self._change_settings(unit, key, name=f"Thing {self._rig.now}")

    async def change_role(self, unit):
        """Replace a guarded relay's role by one just like it, or an input's by any."""
        match self._random.randrange(3 if unit.sim.inputs else 2):
            case 0:
                group = self._random.choice(("group", "Group", "GROUP"))
                await self._change_settings(unit, f"relay_{GROUPED}", interlock=group)
            case 1:
                limit = MAX_ON_TIME - self._random.random() / 1000
                await self._change_settings(unit, f"relay_{LIMITED}", max_on_time=limit)
            case 2:
                role = {f"input_{SPARE_INPUT}": self._random.choice(INPUT_ROLES)}
                await self._store(unit, channels=unit.data["channels"] | role)

    async def change_options(self, unit):
        if not self._scenario.restarting:
            interval = self._random.choice((30, 50, 80))
            options = self._rig.entry.options | {"input_interval": interval}
            entries = self._rig.hass.config_entries
            entries.async_update_entry(self._rig.entry, options=options)
            await self._wait()

    async def recount(self, unit):
        """Change a board's count of relays. That ends its runs, and no other's."""
        if self._scenario.restarting or unit.data.get("relays") not in (7, 8):
            return
        outage = self._checker.record.outage(unit)
        self._checker.runs_may_end(unit)
        self._checker.positions[unit.title].interrupted()
        self._checker.being_replaced.append(unit.title)
        await self._store(unit, relays=15 - unit.data["relays"])
        self._checker.being_replaced.remove(unit.title)
        self._checker.runs_may_end(unit)
        outage.end = self._rig.now

    async def _change_settings(self, unit, key, **settings):
        roles = unit.data["channels"]
        await self._store(unit, channels=roles | {key: roles[key] | settings})

    async def _store(self, unit, **changes):
        if not self._scenario.restarting:
            entry, unit.data = self._rig.entry, unit.data | changes
            self._rig.hass.config_entries.async_update_subentry(
                entry, entry.subentries[unit.id], data=unit.data
            )
            await self._wait()

    async def _wait(self):
        self._scenario.tally["edits"] += 1
        self._checker.record.edited_at = self._rig.now
        await async_wait_for_edits(self._rig.entry)
