"""Analog inputs, scaled and plain."""

import asyncio
from random import Random

from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.helpers import entity_registry as er
import pytest
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.relay_io.fieldbus.roles.analog import SIGNALS, Gauge

BAR = {"role": "scaled", "signal": "4-20mA", "low": 0, "high": 10, "unit": "bar"}
KEY, FAULT = "analog_input_1", "analog_input_1_fault"


def gauge(signal, ends=(0, 100), **options):
    return Gauge(SIGNALS[signal], ends, signal_per_count=0.001, noise=10, **options)


async def start(rig, raw, **role):
    unit = rig.board("dam", relays=0, analog_inputs=2, channels={KEY: BAR | role})
    unit.sim.set_analog(1, raw)
    await rig.start()
    return unit


@pytest.mark.parametrize(
    ("signal", "ends", "counts", "value"),
    [
        ("4-20mA", (0, 100), 12000, 50),
        ("4-20mA", (0, 100), 3900, 0),
        ("4-20mA", (0, 100), 3500, None),
        ("4-20mA", (0, 100), 20800, 105),
        ("4-20mA", (0, 100), 21100, None),
        ("4-20mA", (0, 100), 24000, None),
        ("4-20mA", (2, -2), 8000, 1),
        ("0-20mA", (0, 100), 0, 0),
        ("0-10V", (-40, 60), 2500, -15),
        ("0-5V", (0, 100), 5000, 100),
        ("1-5V", (0, 100), 2000, 25),
        ("1-5V", (0, 100), 800, None),
        ("1-5V", (0, 100), 5500, None),
    ],
)
def test_scaling(signal, ends, counts, value):
    scaled = gauge(signal, ends)

    assert scaled.update(counts)
    assert (scaled.value, scaled.broken) == (pytest.approx(value), value is None)


def test_a_deadband_holds_noise_but_not_drift_or_a_broken_wire():
    scaled = gauge("4-20mA", deadband=10)
    scaled.update(4000)

    assert [scaled.update(n) for n in (5000, 5500, 5700, 4200, 3500)] == [
        *(False, False, True, False, True)
    ]
    assert scaled.broken


def test_noise_at_the_limit_does_not_make_the_fault_flicker():
    scaled = gauge("4-20mA")
    scaled.update(3601)

    assert not any(scaled.update(counts) for counts in (3599, 3601, 3598))


async def test_a_scaled_input_has_its_unit_class_and_precision(rig):
    unit = await start(rig, 12000, device_class="pressure", precision=1)

    state = unit.full_state(KEY)
    assert state.state == "5.0"
    assert state.attributes.items() >= {
        ("unit_of_measurement", "bar"),
        ("device_class", "pressure"),
        ("state_class", "measurement"),
    }
    options = er.async_get(rig.hass).async_get(state.entity_id).options
    assert options["sensor"]["suggested_display_precision"] == 1


async def test_a_class_that_is_no_measurement_gets_no_state_class(rig):
    unit = await start(rig, 12000, device_class="volume", unit="L")

    assert "state_class" not in unit.full_state(KEY).attributes


async def test_a_signal_with_no_live_zero_has_no_fault_to_show(rig):
    unit = await start(rig, 0, signal="0-10V")

    assert (unit.state(KEY), unit.entity(FAULT)) == ("0.0", None)


async def test_a_wire_breaks(rig):
    unit = await start(rig, 8000)
    values, faults = unit.history(KEY), unit.history(FAULT)
    assert unit.full_state(FAULT).attributes["device_class"] == "problem"

    for raw in (0, 40, 8000, 12000):
        unit.sim.set_analog(1, raw)
        await rig.settle()
    unit.sim.set_analog(1, 0)
    unit.sim.power_off()
    await rig.settle(6)
    unit.sim.power_on()
    await rig.settle(6)

    assert values == ["unknown", "2.5", "5.0", "unavailable", "unknown"]
    assert faults == ["on", "off", "unavailable", "on"]


@pytest.mark.parametrize(
    ("model", "data", "raw"),
    [
        ("waveshare_analog", {}, 12000),
        ("generic_modbus", {"analog_inputs": 1, "analog_scale": 0.01}, 1200),
    ],
)
async def test_other_boards_scale_their_own_counts(rig, model, data, raw):
    unit = rig.board(model, channels={KEY: BAR}, **data)
    unit.sim.set_analog(1, raw)
    await rig.start()

    assert unit.state(KEY) == "5.0"


async def test_ten_idle_minutes_with_a_count_of_noise_change_nothing(rig):
    units = [
        rig.board("damt3232m", 1, channels={KEY: BAR}),
        rig.board("generic_modbus", 2, analog_inputs=2),
    ]
    for unit in units:
        unit.sim.analog_inputs[:2] = [12001, 499]
    await rig.start(options={"input_interval": 500})
    changes, random = async_capture_events(rig.hass, EVENT_STATE_CHANGED), Random(4)

    for _ in range(600):
        for unit in units:
            unit.sim.analog_inputs[:2] = [
                n + random.randint(-1, 1) for n in (12000, 500)
            ]
        await asyncio.sleep(1)

    assert not [e for e in changes if "board_" in e.data["entity_id"]]
