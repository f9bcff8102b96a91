"""Meters, counted by polling or by the board."""

import asyncio

from homeassistant.helpers import entity_registry as er
import pytest

KWH = {"role": "meter", "pulses_per_unit": 1000, "unit": "kWh"}
every_source = pytest.mark.parametrize("source", ["polling", "counter", "counter off"])


async def start(rig, source="polling", count=0, **role):
    channels = {"input_1": KWH | role}
    if source == "polling":
        unit = rig.board(channels=channels)
        await rig.start()
    else:
        sim = {"counter_mask": int(source == "counter")}
        unit = rig.board("dam_e3025", channels=channels, sim=sim)
        unit.sim.counters[0] = count
        await rig.start(framing="tcp", baudrate=None)
    return unit


async def send(unit, pulses, period=0.25):
    for _ in range(pulses):
        unit.sim.press(1, min(period / 2, 0.125))
        await asyncio.sleep(period)


async def total(unit):
    await unit.rig.settle(2)
    return float(unit.state("input_1"))


def description(state):
    names = ("device_class", "state_class", "unit_of_measurement")
    return tuple(state.attributes[name] for name in names)


@pytest.mark.parametrize(
    ("role", "total_class", "rate_class", "rate_unit", "rate"),
    [
        ({}, "energy", "power", "W", 3600),
        ({"unit": "m³"}, "water", "volume_flow_rate", "m³/h", 3.6),
        ({"unit": "m³", "device_class": "gas"}, "gas", "volume_flow_rate", "m³/h", 3.6),
        ({"unit": "L"}, "water", "volume_flow_rate", "L/min", 0.06),
    ],
)
async def test_total_and_rate_suit_the_energy_dashboard(
    rig, role, total_class, rate_class, rate_unit, rate
):
    unit = await start(rig, **role)
    assert (unit.state("input_1"), unit.state("input_1_rate")) == ("0.0", "unknown")

    await send(unit, 12, 1)

    assert description(unit.full_state("input_1")) == (
        total_class,
        "total_increasing",
        (KWH | role)["unit"],
    )
    flow = unit.full_state("input_1_rate")
    assert description(flow) == (rate_class, "measurement", rate_unit)
    assert float(flow.state) == pytest.approx(rate, rel=0.02)
    assert await total(unit) == 0.012


@every_source
async def test_the_rate_falls_to_zero_and_then_all_is_quiet(rig, source):
    unit = await start(rig, source)
    await send(unit, 40)
    assert float(unit.state("input_1_rate")) == pytest.approx(14400, rel=0.1)

    await rig.settle(15)
    states = [unit.full_state(key) for key in ("input_1", "input_1_rate")]
    written = [state.last_reported for state in states]
    await rig.settle(30)

    assert [state.state for state in states] == ["0.04", "0.0"]
    assert [unit.full_state(key) for key in ("input_1", "input_1_rate")] == states
    assert [state.last_reported for state in states] == written
    assert not unit.sim.setting_writes


async def test_a_meter_that_never_moves_ends_at_a_rate_of_zero(rig):
    unit = rig.board(channels={"input_1": KWH})
    await rig.start(options={"input_interval": 1000})
    history = unit.history("input_1_rate")

    await rig.settle(600)

    assert history == ["0.0"]


async def test_a_counter_takes_pulses_that_no_poll_could_with_few_states(rig):
    unit = await start(rig, "counter", count=777)
    history = unit.history("input_1")

    await send(unit, 2000, 0.005)

    assert float(unit.state("input_1_rate")) == pytest.approx(720_000, rel=0.02)
    assert await total(unit) == 2
    assert len(history) <= 12


@pytest.mark.parametrize(("invert", "counted"), [(False, 0), (True, 0.001)])
async def test_polling_counts_the_edge_that_begins_a_pulse(rig, invert, counted):
    unit = rig.board(channels={"input_1": KWH | {"invert": invert}})
    unit.sim.set_input(1, True)
    await rig.start()

    unit.sim.set_input(1, False)

    assert await total(unit) == counted


@every_source
async def test_the_total_is_kept_while_we_are_away(rig, source):
    unit = await start(rig, source)
    await send(unit, 5)
    await rig.reload()
    assert await total(unit) == 0.005

    await rig.hass.config_entries.async_unload(rig.entry.entry_id)
    await send(unit, 3)
    await rig.start()

    # Only a counter knows what was missed, and that says nothing of the rate now.
    assert await total(unit) == (0.008 if source == "counter" else 0.005)
    assert unit.state("input_1_rate") == "unknown"


async def test_the_total_is_on_disk_when_home_assistant_stops(rig):
    unit = await start(rig)
    await send(unit, 5)

    rig.hass.bus.async_fire("homeassistant_stop")
    await rig.settle()

    boards = rig.disk.files[f"relay_io.{rig.entry.entry_id}"]["data"]["boards"]
    assert boards[unit.id]["meter_1"]["total"] == 0.005


@pytest.mark.parametrize(
    "stored", ["text", {"total": "12", "count": []}, {"total": -1}]
)
async def test_a_damaged_total_starts_from_zero(rig, stored):
    unit = rig.board(channels={"input_1": KWH})
    rig.wire()
    rig.add_entry()
    rig.disk.files[f"relay_io.{rig.entry.entry_id}"] = {
        "version": 1,
        "data": {"boards": {unit.id: {"meter_1": stored}}},
    }
    await rig.start()

    await send(unit, 1)

    assert await total(unit) == 0.001


async def test_the_counter_wraps(rig):
    unit = await start(rig, "counter", count=0xFFFFFFFE)

    await send(unit, 5)

    assert await total(unit) == 0.005


@every_source
@pytest.mark.parametrize("seconds", [0, 10])
async def test_the_board_loses_power(rig, source, seconds):
    unit = await start(rig, source, count=5000)
    await send(unit, 4)
    await rig.settle()

    unit.sim.power_off()
    await rig.settle(seconds)
    assert (unit.state("input_1") == "unavailable") is bool(seconds)
    unit.sim.power_on()
    await rig.settle(6)
    await send(unit, 3)

    assert await total(unit) == 0.007


@pytest.mark.parametrize("phase", [0, 0.2, 0.4, 0.6])
async def test_no_pulse_is_lost_or_doubled_when_the_counter_is_switched(rig, phase):
    unit = await start(rig, "counter off", count=50)
    await rig.settle(phase)

    for action in ("turn_on", "turn_off", "turn_on"):
        await send(unit, 3)
        await unit.call(f"switch.{action}", "counter_enabled_1")
    await send(unit, 3)

    assert await total(unit) == 0.012


async def test_a_counter_enabled_by_another_master_doubles_nothing(rig):
    unit = await start(rig, "counter off")
    await rig.settle(2)

    unit.sim.registers[130] = 1
    await send(unit, 4)
    await rig.settle(35)
    await send(unit, 4, 0.01)

    assert await total(unit) == 0.008


@every_source
async def test_it_goes_on_from_the_reading_on_the_dial(rig, source):
    unit = await start(rig, source)
    await send(unit, 3)
    await rig.settle()

    await unit.call("relay_io.set_meter", "input_1", reading=12345.6)
    assert unit.state("input_1") == "12345.6"
    await send(unit, 2)
    await rig.reload()

    assert await total(unit) == 12345.602


async def test_it_counts_on_when_its_entities_are_renamed(rig):
    unit = await start(rig)
    await send(unit, 2)

    for key in ("input_1", "input_1_rate"):
        er.async_get(rig.hass).async_update_entity(
            unit.entity(key), new_entity_id=f"sensor.my_{key}"
        )
    await rig.settle()
    await send(unit, 2)

    assert await total(unit) == 0.004


@pytest.mark.parametrize(("debounce", "most"), [(None, 200), (0.03, 30)])
@pytest.mark.parametrize("model", ["dam0808ta", "dam_e3025"])
async def test_a_debounce_counts_a_bouncing_contact_once(rig, model, debounce, most):
    role = {"role": "meter", "pulses_per_unit": 1, "unit": "L", "debounce": debounce}
    unit = rig.board(model, channels={"input_1": role})
    link = {"framing": "tcp" if model == "dam_e3025" else "rtu", "baudrate": 115200}
    await rig.start(options={"input_interval": 0}, **link)

    for _ in range(30):
        for level in (True, False):
            for bounce in (level, not level, level):
                unit.sim.set_input(1, bounce)
                await asyncio.sleep(0.009)
            await asyncio.sleep(0.2)
    await rig.settle(2)

    assert (30 if debounce else 40) <= float(unit.state("input_1")) <= most
