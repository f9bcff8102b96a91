"""What the real recorder books for meters and gauges, through settings and edits."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from functools import partial

from homeassistant.components.recorder import statistics
from homeassistant.components.recorder.tasks import StatisticsTask
from homeassistant.helpers import issue_registry as ir
from homeassistant.util import dt as dt_util
import pytest

from tests.outputs.support import edit

KWH = {"role": "meter", "pulses_per_unit": 10, "unit": "kWh"}
LITRES = {"role": "meter", "pulses_per_unit": 1, "unit": "L"}
LEVEL = {"role": "scaled", "signal": "4-20mA", "low": 0}
CENTIMETRES = LEVEL | {"high": 200, "unit": "cm", "device_class": "distance"}
PERIOD = timedelta(minutes=5)


@pytest.fixture
def mock_recorder_before_hass(recorder_db_url, freezer):
    """Have the database and the time chosen before Home Assistant is built."""
    freezer.move_to("2027-01-04 10:01:00+00:00")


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

    async def count(self, unit, pulses):
        for _ in range(pulses):
            unit.sim.press(1, 0.15)
            await self.step()

    async def close_period(self):
        now = dt_util.utcnow()
        start = now.replace(minute=now.minute // 5 * 5, second=0, microsecond=0)
        await self._wait_for_recorder()
        self._freezer.move_to(start + PERIOD + timedelta(seconds=1))
        self._recorder.queue_task(StatisticsTask(start, True))
        for _ in range(3):
            await self._wait_for_recorder()

    async def _wait_for_recorder(self):
        await self._rig.hass.async_block_till_done()
        # It asks the loop for the states, so the loop must not wait for it.
        with ThreadPoolExecutor(1) as pool:
            await asyncio.wrap_future(pool.submit(self._recorder.block_till_done))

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


@pytest.fixture
def books(recorder_mock, rig, freezer):
    return Books(rig, recorder_mock, freezer)


async def start_meter(rig, books, role, pulses):
    unit = rig.board(channels={"input_1": role})
    await rig.start()
    await books.count(unit, pulses)
    await books.close_period()
    return unit


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize(
    "readings", [[12345.6], [0.05], [0.19], [0], [500, 20], [20, 500, 499]]
)
async def test_setting_a_meter_books_nothing(books, rig, readings, restarts):
    unit = await start_meter(rig, books, KWH, 2)

    for reading in readings:
        await unit.call("relay_io.set_meter", "input_1", reading=reading)
        await books.step()
    await books.count(unit, 5)
    if restarts:
        await rig.shut_down()
        await rig.start()
    await books.close_period()
    await books.count(unit, 1)
    await books.close_period()

    assert await books.read(unit.entity("input_1"), "sum") == ("kWh", [0.2, 0.7, 0.8])
    assert float(unit.state("input_1")) == pytest.approx(readings[-1] + 0.6)


async def test_setting_a_meter_that_is_new_books_nothing(books, rig):
    unit = rig.board(channels={"input_1": KWH})
    await rig.start()
    await books.step()

    await unit.call("relay_io.set_meter", "input_1", reading=12345.6)
    await books.count(unit, 5)
    await books.close_period()

    assert await books.read(unit.entity("input_1"), "sum") == ("kWh", [0.5])


async def test_a_meters_statistics_are_converted_with_its_total(books, rig):
    unit = await start_meter(rig, books, LITRES, 10)

    cubic_metres = LITRES | {"unit": "m³", "pulses_per_unit": 1000}
    await edit(unit, channels={"input_1": cubic_metres})
    await books.count(unit, 5)
    await books.close_period()

    assert await books.read(unit.entity("input_1"), "sum") == ("m³", [0.01, 0.015])


async def test_a_new_meter_books_only_its_own_pulses(books, rig):
    unit = await start_meter(rig, books, LITRES, 10)

    for channels in ({}, {"input_1": KWH}):
        await edit(unit, channels=channels)
        await books.step()
    await books.count(unit, 5)
    await books.close_period()

    shown_unit, (before, after) = await books.read(unit.entity("input_1"), "sum")
    assert (shown_unit, after - before) == ("kWh", pytest.approx(0.5))
    assert unit.state("input_1") == "0.5"


@pytest.mark.parametrize(
    ("before", "after", "means"),
    [
        (None, LEVEL | {"high": 10, "unit": "bar"}, [12, 5]),
        (None, CENTIMETRES, [12, 100]),
        (CENTIMETRES, CENTIMETRES | {"high": 2, "unit": "m"}, [1, 1]),
        (CENTIMETRES, LEVEL | {"high": 100, "unit": "%"}, [100, 50]),
    ],
)
async def test_a_gauges_statistics_go_on_in_its_new_unit(
    books, rig, before, after, means
):
    key = "analog_input_1"
    unit = rig.board("damt3232m", channels={key: before} if before else {})
    unit.sim.set_analog(1, 12000)
    await rig.start()
    await books.step()
    await books.close_period()

    await edit(unit, channels={key: after})
    await books.step()
    await books.close_period()
    await books.close_period()

    shown_unit, (first, _mixed, last) = await books.read(unit.entity(key), "mean")
    assert (shown_unit, [first, last]) == (after["unit"], means)
    assert unit.full_state(key).attributes["unit_of_measurement"] == after["unit"]
