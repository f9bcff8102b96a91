"""What the real recorder books for meters and gauges, through settings and edits."""

from copy import deepcopy
from unittest.mock import patch

from homeassistant.components.recorder.tasks import PurgeTask
from homeassistant.core_config import DATA_CUSTOMIZE
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.entity_values import EntityValues
from homeassistant.util import dt as dt_util
import pytest
from sqlalchemy.exc import OperationalError

from tests.outputs.support import edit
from tests.roles.books import Books

KWH = {"role": "meter", "pulses_per_unit": 10, "unit": "kWh"}
LITRES = {"role": "meter", "pulses_per_unit": 1, "unit": "L"}
LEVEL = {"role": "scaled", "signal": "4-20mA", "low": 0}
CENTIMETRES = LEVEL | {"high": 200, "unit": "cm", "device_class": "distance"}
TANK = {"role": "scaled", "signal": "4-20mA", "low": "0", "high": "1000", "unit": "L"}
GAUGE = "analog_input_1"


@pytest.fixture
def mock_recorder_before_hass(recorder_db_url, freezer):
    """Have the database and the time chosen before Home Assistant is built."""
    freezer.move_to("2027-01-04 10:01:00+00:00")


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


async def set_meter(unit, books, reading, key="input_1"):
    await unit.call("relay_io.set_meter", key, reading=reading)
    await books.step()


@pytest.mark.parametrize("kind", ["grid", "export", "gas"])
@pytest.mark.parametrize("reading", [8000, 0.95, 0.2])
async def test_setting_a_meter_costs_nothing(books, rig, kind, reading):
    unit = await start_meter(rig, books, KWH | {"pulses_per_unit": 1}, 0)
    cost = await books.price(kind, unit.entity("input_1"), 0.3)

    await books.count(unit, 1)
    await set_meter(unit, books, reading)
    await books.count(unit, 2)
    await books.close_period()

    assert await books.read(unit.entity("input_1"), "sum") == ("kWh", [0, 3])
    assert await books.read(cost, "sum") == ("EUR", [0.9])
    assert float(rig.hass.states.get(cost).state) == pytest.approx(0.9)


async def test_a_meter_is_set_while_its_board_is_away(books, rig):
    unit = await start_meter(rig, books, KWH, 2)
    cost = await books.price("grid", unit.entity("input_1"), 0.3)
    unit.sim.power_off()
    await books.step(6)

    await rig.entry.runtime_data.boards[unit.id].roles["input_1"].set_total(8000)
    await books.close_period(3)
    unit.sim.power_on()
    await books.step(15)
    await books.count(unit, 1)
    await books.close_period()

    _, sums = await books.read(unit.entity("input_1"), "sum")
    assert (sums[-1], (await books.read(cost, "sum"))[1][-1]) == (0.3, 0.03)


async def test_a_meter_is_set_while_it_is_shown_in_another_unit(books, rig):
    unit = await start_meter(rig, books, KWH, 2)
    cost = await books.price("grid", meter := unit.entity("input_1"), 0.3)

    er.async_get(rig.hass).async_update_entity_options(
        meter, "sensor", {"unit_of_measurement": "Wh"}
    )
    await books.step()
    await set_meter(unit, books, 8000)
    await books.count(unit, 1)
    await books.close_period()

    assert await books.read(meter, "sum") == ("kWh", [0.2, 0.3])
    assert await books.read(cost, "sum") == ("EUR", [0.03])


class Water:
    """A water meter on the Energy page, and what can happen to it."""

    def __init__(self, unit, books, client):
        self.unit, self.books, self.client = unit, books, client
        self.key, self.pulse, self.litres = "input_1", 1, 0

    async def use(self):
        self.unit.sim.press(int(self.key[-1]), 0.15)
        self.litres += self.pulse
        await self.books.step()

    async def _edit(self, **cells):
        report = await self.client.edit(self.unit, {self.key: cells})
        assert report["is_saved"], report

    async def set_up(self):
        await self.unit.call("relay_io.set_meter", self.key, reading=8000)

    async def set_down(self):
        await self.unit.call("relay_io.set_meter", self.key, reading=1)

    async def cubic_metres(self):
        await self._edit(unit="m³", pulses_per_unit=str(1000 // self.pulse))

    async def back_to_litres(self):
        await self._edit(unit="L", pulses_per_unit=str(1 / self.pulse))

    async def larger_pulses(self):
        self.pulse = 10
        await self._edit(unit="L", pulses_per_unit="0.1")

    async def kwh_by_mistake(self):
        await self._edit(unit="kWh")
        self.books.tick()
        await self.back_to_litres()

    async def made_again(self):
        stored = self.unit.rig.entry.subentries[self.unit.id].data["channels"]
        for channels in ({}, stored):
            await edit(self.unit, channels=channels)
            self.books.tick()

    async def id_and_back(self):
        for entity_id in ("sensor.other", self.unit.entity(self.key)):
            await self._edit(entity_id=entity_id)
            self.books.tick()

    async def move(self):
        await self.client.move(self.unit, self.key, {self.key: (self.unit, "input_2")})
        self.key = "input_2"

    async def crash(self):
        await self.unit.rig.settle(0.1)
        await self.books.wait_for_recorder()
        await self.unit.rig.crash()
        self.books.tick()
        await self.unit.rig.start()

    async def period(self):
        await self.books.close_period()


@pytest.mark.parametrize(
    "steps",
    [
        "cubic_metres use back_to_litres",
        "set_up cubic_metres",
        "cubic_metres set_up period use back_to_litres set_down",
        "set_up use larger_pulses use set_down",
        "set_up move",
        "move set_up id_and_back",
        "set_up crash",
        "set_up use period use set_down use crash",
        "set_up use cubic_metres use move use crash",
        "set_up made_again",
        "set_up period made_again set_up",
        "set_up kwh_by_mistake set_up",
    ],
)
async def test_only_water_is_booked_and_billed_whatever_happens(
    books, rig, connect, steps
):
    unit = await start_meter(rig, books, LITRES, 0)
    cost = await books.price("water", meter := unit.entity("input_1"), 2000)
    water = Water(unit, books, connect())

    for step in f"use use period {steps} use period use period".split():
        await getattr(water, step)()
        books.tick()

    shown_unit, sums = await books.read(meter, "sum")
    assert sums == sorted(sums)
    assert sums[-1] * {"L": 1, "m³": 1000}[shown_unit] == pytest.approx(water.litres)
    assert (await books.read(cost, "sum"))[1][-1] == pytest.approx(2 * water.litres)


@pytest.mark.parametrize("model", ["dam0808ta", "dam_e3025"])
@pytest.mark.parametrize("is_away", [False, True])
async def test_a_total_never_falls_in_a_crash(books, rig, model, is_away):
    has_counter = model == "dam_e3025"
    role = LITRES | {"pulses_per_unit": 0.2}
    sim = {"counter_mask": 1} if has_counter else {}
    unit = rig.board(model, channels={"input_1": role}, sim=sim)
    await rig.start(framing="tcp" if has_counter else "rtu")
    await books.count(unit, 13)
    await rig.reload()
    await books.step()
    await books.count(unit, 4)
    await books.close_period()
    shown = unit.history("input_1")

    await rig.crash()
    stored = rig.disk.files[f"relay_io.{rig.entry.entry_id}"]["data"]["boards"]
    assert stored[unit.id]["meter_1"]["total"] == 65
    await books.count(unit, 1)
    if is_away:
        rig.line.boards.remove(unit.sim)
    await rig.start()
    if is_away:
        rig.line.boards.append(unit.sim)
    await books.step(15)
    await books.close_period()

    # Only a counter sees the pulse that came meanwhile.
    total = 90 if has_counter else 85
    assert min(float(state) for state in shown if state[0].isdigit()) >= 85
    assert await books.read(unit.entity("input_1"), "sum") == ("L", [85, total])


async def test_a_meter_that_was_set_stays_so_if_the_recorder_missed_it(books, rig):
    unit = await start_meter(rig, books, KWH, 5)

    await rig.call("recorder.disable")
    await set_meter(unit, books, 0.1)
    await books.wait_for_recorder()
    await rig.crash()
    await books.wait_for_recorder()
    await rig.call("recorder.enable")
    await rig.start()
    await books.count(unit, 1)
    await books.close_period()

    assert unit.state("input_1") == "0.2"
    assert await books.read(unit.entity("input_1"), "sum") == ("kWh", [0.5, 0.6])


async def test_a_meter_that_was_set_stays_so_if_the_disk_missed_it(books, rig):
    unit = await start_meter(rig, books, KWH, 5)

    rig.disk.full = True
    await set_meter(unit, books, 8000)
    await books.count(unit, 1)
    await books.wait_for_recorder()
    await rig.crash()
    rig.disk.full = False
    await rig.start()
    await books.close_period()

    assert unit.state("input_1") == "8000.1"
    assert await books.read(unit.entity("input_1"), "sum") == ("kWh", [0.5, 0.6])


async def test_a_jump_that_is_booked_while_we_are_away_is_taken_out_once(books, rig):
    unit = await start_meter(rig, books, KWH, 2)
    await set_meter(unit, books, 8000)
    await rig.shut_down()
    await books.close_period(4)

    for _ in range(2):
        await rig.start()
        await books.wait_for_recorder()
        await rig.shut_down()

    assert await books.read(unit.entity("input_1"), "sum") == ("kWh", [0.2, 0.2])


async def test_the_oldest_period_that_a_purge_leaves_is_not_taken_for_the_first(
    books, rig, freezer, recorder_mock
):
    unit = await start_meter(rig, books, KWH, 2)
    await set_meter(unit, books, 8000)
    await books.close_period(2)
    freezer.move_to("2027-01-04 10:56:00+00:00")
    for _ in range(3):
        await books.count(unit, 1)
        await books.close_period()

    hour = dt_util.utcnow().replace(minute=0, second=0)
    recorder_mock.queue_task(PurgeTask(hour, repack=False, apply_filter=False))
    for _ in range(3):
        await books.wait_for_recorder()
    await rig.reload()
    await books.wait_for_recorder()

    assert await books.read(unit.entity("input_1"), "sum") == ("kWh", [0.4, 0.5])


async def test_a_correction_that_an_earlier_version_stored_is_made(books, rig):
    unit = await start_meter(rig, books, KWH, 2)
    await rig.shut_down()
    file = rig.disk.files[name := f"relay_io.{rig.entry.entry_id}"]
    rig.disk.files[name] = file = deepcopy(file)
    period = dt_util.utcnow().timestamp() // 300 * 300
    file["data"]["boards"][unit.id]["meter_1"] |= {
        "total": 8000,
        "corrections": [{"period": period, "sum": -7999.8, "unit": "kWh"}, "damaged"],
    }

    await rig.start()
    await books.count(unit, 1)
    await books.close_period(2)

    assert await books.read(unit.entity("input_1"), "sum") == ("kWh", [0.2, 0.3, 0.3])


@pytest.mark.parametrize("reading", [0.1, 7000])
async def test_a_meter_goes_on_with_the_statistics_of_an_id_that_it_takes(
    books, rig, connect, reading
):
    total = {"state_class": "total_increasing", "unit_of_measurement": "kWh"}
    rig.hass.states.async_set("sensor.old_meter", str(reading), total)
    unit = await start_meter(rig, books, KWH, 5)
    cost = await books.price("grid", "sensor.old_meter", 0.3)
    rig.hass.states.async_remove("sensor.old_meter")

    await connect().edit(unit, {"input_1": {"entity_id": "sensor.old_meter"}})
    await books.step()
    await books.count(unit, 1)
    await books.close_period()

    assert await books.read("sensor.old_meter", "sum") == ("kWh", [0, 0.1])
    assert await books.read(cost, "sum") == ("EUR", [0.03])


@pytest.mark.parametrize("periods", [0, 3])
@pytest.mark.parametrize("then", ["reload", "restart", "move"])
@pytest.mark.parametrize("reading", ["0.1", "7000"])
async def test_and_that_outlasts_the_entity(
    books, rig, connect, reading, then, periods
):
    total = {"state_class": "total_increasing", "unit_of_measurement": "kWh"}
    rig.hass.states.async_set("sensor.old_meter", reading, total)
    unit = await start_meter(rig, books, KWH | {"pulses_per_unit": 0.01}, 5)
    rig.hass.states.async_remove("sensor.old_meter")
    client = connect()
    await client.edit(unit, {"input_1": {"entity_id": "sensor.old_meter"}})
    await books.step()
    await books.close_period(periods)

    if then == "reload":
        await rig.reload()
    elif then == "restart":
        await rig.shut_down()
        # A real shutdown waits for the recorder, whose thread knows no virtual time.
        await books.wait_for_recorder()
        await rig.start()
    else:
        await client.move(unit, "input_1", {"input_1": (unit, "input_2")})
    await books.close_period(2)

    assert (await books.read("sensor.old_meter", "sum"))[1][-1] == 0


async def test_two_meters_swap_their_ids_and_swap_back(books, rig):
    role = KWH | {"pulses_per_unit": 0.01}
    unit = rig.board(channels={"input_1": role, "input_2": role})
    await rig.start()
    await books.count(unit, 5)
    await books.close_period()
    one, two = unit.entity("input_1"), unit.entity("input_2")
    cost = await books.price("grid", one, 0.3)

    for old, new in [(one, "sensor.spare"), (two, one), ("sensor.spare", two)] * 2:
        er.async_get(rig.hass).async_update_entity(old, new_entity_id=new)
        await books.step()
    await books.close_period()

    assert float(rig.hass.states.get(cost).state) == 0
    assert (await books.read(one, "sum"))[1][-1] == 500


async def test_a_new_meter_is_set_at_the_end_of_an_hour(books, rig, freezer):
    freezer.move_to("2027-01-04 10:56:00+00:00")
    unit = rig.board(channels={"input_1": KWH})
    await rig.start()
    await books.step()

    await set_meter(unit, books, 12345.6)
    await books.count(unit, 5)
    await books.close_period(3)

    assert await books.read(unit.entity("input_1"), "sum") == ("kWh", [0.5] * 3)


async def test_a_meter_starts_though_the_database_fails(books, rig, caplog):
    unit = await start_meter(rig, books, KWH, 2)
    await rig.shut_down()
    error = OperationalError("select", {}, Exception("database is locked"))
    search = "homeassistant.components.recorder.history.get_last_state_changes"

    with patch(search, side_effect=[error] + [{}] * 9):
        await rig.start()
        await books.wait_for_recorder()
    await books.count(unit, 1)

    assert unit.state("input_1") == "0.3"
    assert "database is locked" in caplog.text


@pytest.mark.parametrize("cells", [{}, {"entity_id": "sensor.water"}])
async def test_a_new_meters_unit_is_corrected_at_once(
    books, rig, connect, caplog, cells
):
    unit, client = rig.board(), connect()
    await rig.start()

    await client.edit(unit, {"input_1": {k: str(v) for k, v in KWH.items()}})
    await books.step()
    await client.edit(unit, {"input_1": {"unit": "m³", **cells}})
    await books.step()
    for pulses in (2, 3):
        await books.count(unit, pulses)
        await books.close_period()

    assert await books.read(unit.entity("input_1"), "sum") == ("m³", [0.2, 0.5])
    assert (await books.read(unit.entity("input_1_rate"), "mean"))[0] == "m³/h"
    assert "will be suppressed" not in caplog.text


async def test_a_new_meter_books_only_its_own_pulses(books, rig):
    unit = await start_meter(rig, books, LITRES, 10)

    for channels in ({}, {"input_1": KWH}):
        await edit(unit, channels=channels)
        await books.step()
    await books.count(unit, 5)
    await books.close_period()

    meter = unit.entity("input_1")
    assert await books.read(meter, "sum") == ("kWh", [0.5])
    assert await books.read(f"{meter}_earlier_1", "sum") == ("L", [10])
    assert unit.state("input_1") == "0.5"


async def start_gauge(rig, books, role=None):
    unit = rig.board("damt3232m", channels={GAUGE: role} if role else {})
    unit.sim.set_analog(1, 12000)
    await rig.start()
    await books.close_period()
    return unit


@pytest.mark.parametrize(
    ("before", "after", "means", "set_aside"),
    [
        (None, LEVEL | {"high": 10, "unit": "bar"}, [5, 5], ("unscaled", None, 12)),
        (None, LEVEL | {"high": 50}, [25, 25], ("unscaled", None, 12)),
        (None, CENTIMETRES, [100, 100], ("unscaled", None, 12)),
        (CENTIMETRES, CENTIMETRES | {"high": 2, "unit": "m"}, [1, 1, 1], None),
        (
            CENTIMETRES,
            LEVEL | {"high": 100, "unit": "%"},
            [50, 50],
            ("earlier", "cm", 100),
        ),
        (
            LEVEL | {"high": 10},
            LEVEL | {"high": 100, "unit": "%"},
            [50, 50],
            ("earlier", None, 5),
        ),
    ],
)
async def test_a_gauges_statistics_go_on_in_its_new_unit(
    books, rig, before, after, means, set_aside
):
    unit = await start_gauge(rig, books, before)

    await edit(unit, channels={GAUGE: after})
    await books.close_period(2)

    gauge = unit.entity(GAUGE)
    assert await books.read(gauge, "mean") == (after.get("unit"), means)
    assert unit.full_state(GAUGE).attributes.get("unit_of_measurement") == after.get(
        "unit"
    )
    if set_aside:
        suffix, old_unit, mean = set_aside
        assert await books.read(f"{gauge}_{suffix}_1", "mean") == (old_unit, [mean])


async def test_an_input_is_named_scaled_and_given_an_id_at_once(books, rig, connect):
    unit = await start_gauge(rig, books)

    cells = TANK | {"name": "Tank", "entity_id": "sensor.tank"}
    await connect().edit(unit, {GAUGE: cells})
    await books.close_period(2)

    for column in ("min", "mean", "max"):
        assert await books.read("sensor.tank", column) == ("L", [500, 500])


async def test_a_role_that_is_given_back_has_its_statistics_back(books, rig):
    unit = await start_gauge(rig, books, CENTIMETRES)

    for channels in ({}, {GAUGE: CENTIMETRES | {"high": 2, "unit": "m"}}):
        await edit(unit, channels=channels)
        await books.close_period()

    assert await books.read(unit.entity(GAUGE), "mean") == ("m", [1, 1])


async def test_a_unit_that_the_user_has_customized_is_left_alone(books, rig):
    customized = {"sensor.board_1_analog_input_1": {"unit_of_measurement": "mA"}}
    rig.hass.data[DATA_CUSTOMIZE] = EntityValues(customized)
    unit = await start_gauge(rig, books)

    await rig.reload()
    await books.close_period()

    assert await books.read(unit.entity(GAUGE), "mean") == ("mA", [12, 12])


async def test_an_edit_is_followed_if_the_bus_was_not_running(books, rig):
    unit = await start_gauge(rig, books)

    await rig.shut_down()
    await edit(unit, channels={GAUGE: CENTIMETRES})
    await rig.start()
    await books.close_period()

    assert await books.read(unit.entity(GAUGE), "mean") == ("cm", [100])


async def test_home_assistant_does_not_pin_it_to_its_old_unit_then(books, rig):
    unit = await start_gauge(rig, books, CENTIMETRES)

    await rig.shut_down()
    await edit(unit, channels={GAUGE: CENTIMETRES | {"high": 2, "unit": "m"}})
    await rig.start()
    await books.close_period()

    assert unit.full_state(GAUGE).attributes["unit_of_measurement"] == "m"
    assert await books.read(unit.entity(GAUGE), "mean") == ("m", [1, 1])
