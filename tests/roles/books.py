"""The real recorder's statistics, and the Energy page's settings."""

import asyncio
from concurrent.futures import ThreadPoolExecutor, wait
from datetime import timedelta
from functools import partial

from homeassistant.components.energy.data import ENERGY_SOURCE_SCHEMA, async_get_manager
from homeassistant.components.recorder import statistics
from homeassistant.components.recorder.tasks import StatisticsTask
from homeassistant.helpers import issue_registry as ir
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util

PERIOD = timedelta(minutes=5)


class Books:
    """The recorder's five-minute statistics, on a wall clock that the test moves."""

    def __init__(self, rig, recorder, freezer):
        self._rig = rig
        self._recorder = recorder
        self._freezer = freezer

    async def step(self, seconds=2):
        """Let both clocks go on, so that each state has a time of its own."""
        self._freezer.tick(seconds)
        await self._rig.settle(seconds)
        self._freezer.tick(1)

    def tick(self):
        """Give the next state a time of its own, and wait for nothing."""
        self._freezer.tick(0.01)

    async def count(self, unit, pulses):
        for _ in range(pulses):
            unit.sim.press(1, 0.15)
            await self.step()

    async def close_period(self, periods=1):
        for _ in range(periods):
            await self.step()
            await self._compile()

    async def _compile(self):
        now = dt_util.utcnow()
        start = now.replace(minute=now.minute // 5 * 5, second=0, microsecond=0)
        await self.wait_for_recorder()
        self._freezer.move_to(start + PERIOD + timedelta(seconds=1))
        self._recorder.queue_task(StatisticsTask(start, True))
        for _ in range(3):
            await self.wait_for_recorder()

    async def wait_for_recorder(self):
        await self._rig.hass.async_block_till_done()
        # It asks the loop for the states, so the loop must turn. Its clock must not.
        with ThreadPoolExecutor(1) as pool:
            done = pool.submit(self._recorder.block_till_done)
            while wait([done], timeout=0.01).not_done:  # noqa: ASYNC110
                await asyncio.sleep(0)

    async def read(self, entity_id, column):
        """Return the unit that the statistics are stored in, and a column of them."""
        hass, run = self._rig.hass, self._recorder.async_add_executor_job
        found = await run(
            partial(statistics.get_metadata, hass, statistic_ids={entity_id})
        )
        rows = await run(
            statistics.get_last_short_term_statistics,
            *(hass, 99, entity_id, False, {column}),
        )
        assert not ir.async_get(hass).issues
        values = [round(row[column], 6) for row in reversed(rows[entity_id])]
        return found[entity_id][1]["unit_of_measurement"], values

    async def price(self, kind, entity_id, price):
        """Put a meter on the Energy page, and return the id of its cost."""
        hass = self._rig.hass
        hass.config.components.add("history")
        assert await async_setup_component(hass, "energy", {})
        source = {"type": kind, "stat_energy_from": entity_id}
        source |= {"number_energy_price": price, "entity_energy_price": None}
        if kind == "export":
            source = {"type": "grid", "stat_energy_to": entity_id}
            source["number_energy_price_export"] = price
        if source["type"] == "grid":
            source["cost_adjustment_day"] = 0
        manager = await async_get_manager(hass)
        await manager.async_update({"energy_sources": ENERGY_SOURCE_SCHEMA([source])})
        await self.step()
        return hass.data["energy"]["cost_sensors"][entity_id]
