"""Giving channels a name and a role."""

import logging

from homeassistant.components.sensor import SensorDeviceClass
from homeassistant.helpers import device_registry as dr, entity_registry as er
import pytest

from custom_components.relay_io.fieldbus import ROLE_CONFIGS
from custom_components.relay_io.panel.notes import role_notes
from tests.flows.dialog import TEXTS, roles, written
from tests.panel.support import give, refused, saved

TIMES = {"open_time": 20, "close_time": 18}
COVER = {"role": "cover", "close_relay": 2, **TIMES}


def notes(unit, role, key):
    board = unit.rig.entry.runtime_data.boards[unit.id]
    point = board.driver.points[key]
    return " ".join(role_notes(TEXTS["common"], ROLE_CONFIGS[role], board, point))


def children(rig):
    registry = dr.async_get(rig.hass)
    return dr.async_child_entries_for_config_entry(registry, rig.entry.entry_id)


@pytest.mark.parametrize(
    ("key", "role", "typed", "platform"),
    [
        ("input_1", "button", {"multi_press": True, "long_press": True}, "event"),
        (
            "input_2",
            "contact",
            {"invert": True, "debounce": 0.1, "device_class": "door"},
            "binary_sensor",
        ),
        ("input_3", "meter", {"pulses_per_unit": 800, "unit": "kWh"}, "sensor"),
        ("relay_1", "cover", TIMES | {"close_relay": 2}, "cover"),
        ("relay_3", "pulse", {"duration": 0.7}, "button"),
        ("relay_4", "switch", {"max_on_time": 900, "interlock": "pumps"}, "switch"),
        ("relay_5", "switch", {}, "switch"),
        (
            "analog_input_1",
            "scaled",
            {"signal": "0-10V", "low": 10, "high": -2.5, "unit": "m", "deadband": 0.1},
            "sensor",
        ),
        ("analog_output_1", "range", {"signal": "0-10V"}, "number"),
    ],
)
async def test_a_role_makes_its_entity_on_a_child_device(
    rig, key, role, typed, platform
):
    unit = rig.board("damt3232m")
    await rig.start()

    await saved(unit, role, key, name="Thing", **typed)

    assert roles(unit)[key].items() >= {"role": role, "name": "Thing", **typed}.items()
    entity = er.async_get(rig.hass).async_get(unit.entity(key))
    [child] = children(rig)
    assert (entity.domain, entity.device_id) == (platform, child.id)
    assert child.name == "Thing"
    assert unit.state(key) != "unavailable"
    assert written(unit) == []

    before = roles(unit)
    await give(unit, role, key, **typed)
    assert roles(unit) == before


async def test_changing_a_role_removes_the_old_entities_and_the_child_device(rig):
    unit = rig.board(channels={"relay_1": COVER})
    await rig.start()
    cover = unit.entity("relay_1")
    assert not unit.entity("relay_2")

    await saved(unit, "pulse", "relay_1")
    button = unit.entity("relay_1")
    assert (rig.hass.states.get(cover), button[:7]) == (None, "button.")
    assert unit.state("relay_2") == "off"

    await saved(unit, "unused", "relay_1")
    assert (rig.hass.states.get(button), unit.entity("relay_1")) == (None, None)
    assert children(rig) == []

    await saved(unit, "", "relay_1")
    assert (unit.state("relay_1"), roles(unit), children(rig)) == ("off", {}, [])


async def test_a_relay_that_closes_a_cover_takes_no_role(rig):
    unit = rig.board(channels={"relay_1": COVER})
    await rig.start()

    assert await refused(unit, "pulse", "relay_2") == {"role": "channel_owned"}


async def test_a_cover_takes_only_a_relay_that_is_free(rig):
    unit = rig.board(
        channels={"relay_1": COVER, "relay_4": {"role": "pulse", "duration": 1}}
    )
    await rig.start()

    for taken in (1, 2, 3, 4):
        errors = await refused(unit, "cover", "relay_3", close_relay=taken, **TIMES)
        assert errors == {"close_relay": "channel_taken"}
    await saved(unit, "cover", "relay_3", close_relay=6, **TIMES)


@pytest.mark.parametrize(
    ("role", "typed", "errors"),
    [
        (
            "cover",
            TIMES | {"close_relay": 2, "open_time": 0},
            {"open_time": "number_range"},
        ),
        (
            "cover",
            TIMES | {"close_relay": 2, "close_time": -1},
            {"close_time": "number_range"},
        ),
        ("pulse", {"duration": 0}, {"duration": "number_range"}),
        ("switch", {"max_on_time": 0}, {"max_on_time": "number_range"}),
        ("switch", {"interlock": "x" * 101}, {"interlock": "text_too_long"}),
        ("contact", {"debounce": "nan"}, {"debounce": "number_range"}),
        ("meter", {"pulses_per_unit": 0}, {"pulses_per_unit": "number_range"}),
        (
            "meter",
            {"pulses_per_unit": "1,000"},
            {"pulses_per_unit": "number_ambiguous"},
        ),
        ("meter", {"unit": "kWh", "device_class": "water"}, {"unit": "unit_unfit"}),
        ("scaled", {"low": 5, "high": 5.0}, {"high": "equal_ends"}),
        ("scaled", {"precision": 7}, {"precision": "whole_number_range"}),
        ("scaled", {"deadband": 51}, {"deadband": "number_range"}),
        ("scaled", {"device_class": "pressure", "unit": "°C"}, {"unit": "unit_unfit"}),
        ("scaled", {"device_class": "pressure"}, {"unit": "unit_unfit"}),
        ("scaled", {"device_class": "power", "unit": "mw"}, {"unit": "unit_unfit"}),
        ("scaled", {"device_class": "ph", "unit": "pH"}, {"unit": "unit_unwanted"}),
        ("scaled", {"device_class": "date"}, {"device_class": "class_not_numeric"}),
    ],
)
async def test_a_role_that_makes_no_sense_is_refused(rig, role, typed, errors):
    unit = rig.board("damt3232m")
    await rig.start()
    kinds = {"contact": "input", "meter": "input", "scaled": "analog_input"}
    key = f"{kinds.get(role, 'relay')}_1"
    assert await refused(unit, role, key, name="Thing", **typed) == errors
    assert roles(unit) == {}


@pytest.mark.parametrize(
    ("device_class", "typed", "unit_of_measurement"),
    [
        ("temperature", "c", "°C"),
        ("temperature", "℃", "°C"),
        ("pressure", " Bar", "bar"),
        ("volume_storage", "m3", "m³"),
        ("power", "mW", "mW"),
        ("pm25", "ug/m3", "μg/m³"),
    ],
)
async def test_units_as_people_type_them(rig, device_class, typed, unit_of_measurement):
    unit = rig.board("waveshare_analog")
    await rig.start()
    await saved(unit, "scaled", "analog_input_1", device_class=device_class, unit=typed)

    assert roles(unit)["analog_input_1"]["unit"] == unit_of_measurement


async def test_every_device_class_is_refused_or_gives_a_sensor_without_warnings(
    rig, caplog
):
    unit = rig.board("dam", relays=0, analog_inputs=1)
    await rig.start()
    caplog.clear()
    for device_class in SensorDeviceClass:
        cells = {"signal": "0-10V", "device_class": device_class.value, "unit": None}
        faults = (await give(unit, "scaled", "analog_input_1", **cells))["faults"]
        if [fault["key"] for fault in faults] == ["unit_unfit"]:
            cells["unit"] = faults[0]["message"].partition(": ")[2].split(", ")[0]
            faults = (await give(unit, "scaled", "analog_input_1", **cells))["faults"]
        if faults:
            assert [fault["key"] for fault in faults] == ["class_not_numeric"]
        else:
            assert float(unit.state("analog_input_1")) == 0, device_class

    assert not [r.message for r in caplog.records if r.levelno >= logging.WARNING]


async def test_a_group_on_another_board_is_joined_however_spelt(rig):
    rig.board(channels={"relay_1": {"role": "switch", "interlock": "Two pumps"}})
    unit = rig.board("vdo")
    await rig.start()

    await saved(unit, "switch", "relay_1", interlock=" two  PUMPS")

    assert roles(unit) == {"relay_1": {"role": "switch", "interlock": "Two pumps"}}


@pytest.mark.parametrize(("model", "baudrate"), [("dam0808ta", 9600), ("m610", 1200)])
async def test_the_shortest_pulse_that_the_form_names_is_counted(rig, model, baudrate):
    unit = rig.board(model)
    await rig.start(baudrate=baudrate)
    [milliseconds] = filter(str.isdigit, notes(unit, "meter", "input_1").split())
    await saved(unit, "meter", "input_1", pulses_per_unit=1)

    for _ in range(50):
        unit.sim.press(1, int(milliseconds) / 1000)
        await rig.settle(int(milliseconds) / 500)
    await rig.settle(15)

    assert float(unit.state("input_1")) == 50


@pytest.mark.parametrize("role", ["meter", "button"])
async def test_a_counter_is_switched_on_once_and_the_form_says_so(rig, role):
    unit = rig.board("dam_e3025", sim={"counter_mask": 0b100})
    await rig.start(framing="tcp")
    assert "counter" in notes(unit, role, "input_1")

    await saved(unit, role, "input_1", "input_3")

    assert written(unit) == [(130, 0b101)]


@pytest.mark.parametrize(
    ("model", "role", "phrases"),
    [
        ("r421a08", "switch", ["timed_by_board", "beyond_the_timer"]),
        ("r421a08", "cover", ["timed_by_board", "beyond_the_timer"]),
        ("r421a08", "fan", []),
        ("dam0808ta", "cover", ["timed_by_board"]),
        ("dam_e3025", "switch", ["timed_with_watchdog"]),
        ("generic_modbus", "switch", ["timed_by_us"]),
    ],
)
async def test_the_form_says_who_ends_a_run(rig, model, role, phrases):
    unit = rig.board(model)
    await rig.start(framing="tcp")
    expected = " ".join(TEXTS["common"][each] for each in phrases)
    assert notes(unit, role, "relay_1") == expected.format(seconds=255)


async def test_a_groups_spelling_is_that_of_the_members_left_alone(rig):
    role = {"role": "switch", "interlock": "pumps"}
    unit = rig.board(channels={"relay_1": role, "relay_2": role})
    await rig.start()

    await saved(unit, "switch", "relay_3", interlock="PUMPS")
    assert roles(unit)["relay_3"]["interlock"] == "pumps"

    await saved(unit, "switch", "relay_1", "relay_2", "relay_3", interlock="Pumps")
    assert [each["interlock"] for each in roles(unit).values()] == ["Pumps"] * 3


async def test_a_fault_names_the_field_that_is_missing(rig):
    unit = rig.board()
    await rig.start()

    report = await give(unit, "cover", "relay_1", open_time=9, close_time=9)

    (fault,) = report["faults"]
    assert fault["where"] == "Board 1 Relay 1 · Relay that closes it"


async def test_a_silent_board_can_be_asked_again(rig):
    unit = rig.board()
    await rig.start()
    assert not (await give(unit, "cover", "relay_1"))["can_retry"]
    unit.sim.power_off()

    assert (await give(unit, "pulse", "relay_1"))["can_retry"]
