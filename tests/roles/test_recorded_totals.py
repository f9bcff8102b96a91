"""A meter's total never falls below what the real recorder has seen of it."""

import asyncio

from homeassistant.helpers import entity_registry as er
import pytest

from tests.outputs.support import COVER, FULL_RUN, start_board
from tests.outputs.test_backups import WEEK, restore

METER = {"role": "meter", "pulses_per_unit": 10, "unit": "kWh"}

# The recorder has jobs at set times of the day. None falls into the next minutes.
pytestmark = pytest.mark.freeze_time("2027-01-04 10:01:00+00:00", tick=True)


@pytest.fixture
def mock_recorder_before_hass(recorder_db_url):
    """Have the database chosen before Home Assistant is built."""


async def start(rig, model="dam0808ta", **roles):
    link, sim = ("tcp", {"counter_mask": 1}) if model == "dam_e3025" else ("serial", {})
    return await start_board(
        rig, model, link, sim=sim, channels={"input_1": METER, **roles}
    )


async def count(unit, pulses, recorder):
    for _ in range(pulses):
        unit.sim.press(1, 0.15)
        await asyncio.sleep(0.3)
    await unit.rig.settle(2)
    await unit.rig.hass.async_add_executor_job(recorder.block_till_done)


def numbers(states):
    return [float(state) for state in states if state[0].isdigit()]


@pytest.mark.parametrize("model", ["dam0808ta", "dam_e3025"])
@pytest.mark.parametrize("age", [WEEK, 600])
async def test_a_restored_total_goes_on_from_the_last_recorded(
    recorder_mock, rig, model, age
):
    unit = await start(rig, model)
    await count(unit, 2, recorder_mock)
    files = await rig.back_up()
    await count(unit, 5, recorder_mock)
    shown = unit.history("input_1")

    await restore(rig, files, age)
    await rig.start()
    await count(unit, 1, recorder_mock)

    assert numbers(shown) == [0.7, 0.8]


async def test_it_does_so_when_the_total_is_shown_in_another_unit(recorder_mock, rig):
    unit = await start(rig)
    er.async_get(rig.hass).async_update_entity_options(
        unit.entity("input_1"), "sensor", {"unit_of_measurement": "Wh"}
    )
    files = await rig.back_up()
    await count(unit, 5, recorder_mock)
    shown = unit.history("input_1")

    await restore(rig, files, WEEK)
    await rig.start()

    assert numbers(shown) == [500]


@pytest.mark.parametrize("restarts", [False, True])
async def test_it_does_so_when_the_port_is_missing_at_first(
    recorder_mock, rig, restarts
):
    unit = await start(rig, relay_1=COVER)
    await unit.call("cover.close_cover", "relay_1")
    await asyncio.sleep(FULL_RUN + 1)
    unit.assert_writes(*unit.run_start(2, FULL_RUN))
    files = await rig.back_up()
    await count(unit, 5, recorder_mock)
    shown = unit.history("input_1")
    await restore(rig, files, WEEK)

    rig.line.unplug()
    await rig.start()
    if restarts:
        await rig.shut_down()
    rig.line.plug_in()
    await rig.reload()
    await rig.settle()

    assert numbers(shown) == [0.5]
