"""Giving channels a name and a role."""

import logging

from homeassistant.components.sensor import SensorDeviceClass
from homeassistant.helpers import device_registry as dr, entity_registry as er
import pytest

from tests.flows.dialog import (
    TEXTS,
    reconfigure_board,
    role_form,
    role_menu,
    roles,
    written,
)

TIMES = {"open_time": 20, "close_time": 18}
COVER = {"role": "cover", "close_relay": 2, **TIMES}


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
        ("relay_1", "cover", TIMES, "cover"),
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
    dialog = await role_form(unit, role, key)

    await dialog.submit(name="Thing", **typed)

    assert roles(unit)[key].items() >= {"role": role, "name": "Thing", **typed}.items()
    entity = er.async_get(rig.hass).async_get(unit.entity(key))
    [child] = children(rig)
    assert (entity.domain, entity.device_id) == (platform, child.id)
    assert child.name == "Thing"
    assert unit.state(key) != "unavailable"
    assert written(unit) == []

    before = roles(unit)
    await (await role_form(unit, role, key)).submit()
    assert roles(unit) == before


async def test_several_channels_are_numbered_or_keep_their_names(rig):
    unit = rig.board()
    await rig.start()

    await (await role_form(unit, "button", "input_3", "input_1")).submit(name="Hall")
    dialog = await role_form(unit, "contact", "input_1", "input_2")
    assert "name" not in dialog.shown
    await (await dialog.submit()).submit()

    assert {key: (r["role"], r.get("name")) for key, r in roles(unit).items()} == {
        "input_1": ("contact", "Hall 1"),
        "input_2": ("contact", None),
        "input_3": ("button", "Hall 3"),
    }


async def test_changing_a_role_removes_the_old_entities_and_the_child_device(rig):
    unit = rig.board(channels={"relay_1": COVER})
    await rig.start()
    cover = unit.entity("relay_1")
    assert not unit.entity("relay_2")

    dialog = await (await role_form(unit, "pulse", "relay_1")).submit()
    await dialog.submit()
    button = unit.entity("relay_1")
    assert (rig.hass.states.get(cover), button[:7]) == (None, "button.")
    assert unit.state("relay_2") == "off"

    await (await role_form(unit, "unused", "relay_1")).submit()
    assert (rig.hass.states.get(button), unit.entity("relay_1")) == (None, None)
    assert children(rig) == []

    await role_form(unit, "no_role", "relay_1")
    assert (unit.state("relay_1"), roles(unit), children(rig)) == ("off", {}, [])


async def test_the_list_of_channels_shows_their_roles(rig):
    unit = rig.board(channels={"relay_1": COVER | {"name": "Blind"}})
    await rig.start()

    field = (await reconfigure_board(unit, "channels")).fields["channels"]

    labels = [option["label"] for option in field["selector"]["select"]["options"]]
    assert labels[:3] == ["Relay 1 (Blind, cover)", "Relay 2 (Blind, cover)", "Relay 3"]
    assert len(labels) == 16
    assert field["default"] == []


@pytest.mark.parametrize(
    ("channels", "error"),
    [
        ([], "channels_mixed"),
        (["relay_3", "input_1"], "channels_mixed"),
        (["relay_2", "relay_3"], "channel_closes_cover"),
    ],
)
async def test_channels_that_cannot_be_chosen(rig, channels, error):
    unit = rig.board(channels={"relay_1": COVER})
    await rig.start()
    dialog = await reconfigure_board(unit, "channels")
    assert await dialog.refused(channels=channels) == {"channels": error}


async def test_a_relay_that_another_dialog_took_meanwhile_is_refused(rig):
    unit = rig.board()
    await rig.start()
    slow = await role_form(unit, "pulse", "relay_2")
    await (await role_form(unit, "cover", "relay_1")).submit(**TIMES)

    assert await slow.refused(duration=1) == {"base": "channel_closes_cover"}


@pytest.mark.parametrize(("relays", "chosen"), [(8, 3), (1, 1)])
async def test_a_cover_is_offered_only_for_two_relays(rig, relays, chosen):
    unit = rig.board("dam", relays=relays)
    await rig.start()
    dialog = await role_menu(unit, *(f"relay_{n + 1}" for n in range(chosen)))
    assert "cover" not in dialog.menu
    assert {"switch", "pulse", "unused", "no_role"} <= set(dialog.menu)


@pytest.mark.parametrize(
    ("chosen", "suggested"),
    [([1], "2"), ([8], None), ([1, 7], "7"), ([5], "3"), ([3, 5], "3"), ([5, 6], "6")],
)
async def test_the_relay_that_is_suggested_to_close_a_cover(rig, chosen, suggested):
    unit = rig.board(channels={"relay_5": COVER | {"close_relay": 3}})
    await rig.start()
    dialog = await role_form(unit, "cover", *(f"relay_{n}" for n in chosen))
    assert dialog.shown.get("close_relay") == suggested


async def test_a_cover_takes_only_a_relay_that_is_free_or_was_chosen(rig):
    pulse = {"role": "pulse", "duration": 1}
    before = {"relay_1": COVER, "relay_4": pulse, "relay_5": pulse}
    unit = rig.board(channels=before)
    await rig.start()
    dialog = await role_form(unit, "cover", "relay_3", "relay_4")
    assert "3" not in dialog.options("close_relay")
    for taken in "125":
        errors = await dialog.refused(close_relay=taken, **TIMES)
        assert errors == {"close_relay": "channel_taken"}

    await dialog.submit(close_relay="6")
    assert roles(unit)["relay_4"] == pulse

    dialog = await (await role_form(unit, "cover", "relay_3", "relay_4")).submit()
    await dialog.submit()
    assert roles(unit).keys() == {"relay_1", "relay_3", "relay_5"}


@pytest.mark.parametrize(
    ("role", "typed", "errors"),
    [
        ("cover", TIMES | {"open_time": 0}, {"open_time": "number_range"}),
        ("cover", TIMES | {"close_time": -1}, {"close_time": "number_range"}),
        ("pulse", {"duration": 0}, {"duration": "number_range"}),
        ("switch", {"max_on_time": 0}, {"max_on_time": "number_range"}),
        ("switch", {"interlock": "x" * 101}, {"interlock": "text_too_long"}),
        ("contact", {"debounce": "nan"}, {"debounce": "number_range"}),
        ("meter", {"pulses_per_unit": 0}, {"pulses_per_unit": "number_range"}),
        ("meter", {"pulses_per_unit": "1,000"}, {"pulses_per_unit": "number_range"}),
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
    dialog = await role_form(unit, role, f"{kinds.get(role, 'relay')}_1")

    assert await dialog.refused(name="Thing", **typed) == errors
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
    dialog = await role_form(unit, "scaled", "analog_input_1")

    await dialog.submit(device_class=device_class, unit=typed)

    assert roles(unit)["analog_input_1"]["unit"] == unit_of_measurement


async def test_every_device_class_is_refused_or_gives_a_sensor_without_warnings(
    rig, caplog
):
    unit = rig.board("dam", relays=0, analog_inputs=1)
    await rig.start()
    caplog.clear()
    for device_class in SensorDeviceClass:
        dialog = await role_form(unit, "scaled", "analog_input_1")
        await dialog.submit(signal="0-10V", device_class=device_class.value, unit=None)
        if dialog.errors == {"unit": "unit_unfit"}:
            await dialog.submit(unit=dialog.placeholders["units"].split(", ")[0])
        if dialog.outcome:
            assert float(unit.state("analog_input_1")) == 0, device_class
        else:
            assert dialog.errors == {"device_class": "class_not_numeric"}
    assert not [r.message for r in caplog.records if r.levelno >= logging.WARNING]


async def test_a_group_on_another_board_is_offered_and_joined_however_spelt(rig):
    rig.board(channels={"relay_1": {"role": "switch", "interlock": "Two pumps"}})
    unit = rig.board("vdo")
    await rig.start()
    dialog = await role_form(unit, "switch", "relay_1")
    assert dialog.options("interlock") == ["Two pumps"]

    await dialog.submit(interlock=" two  PUMPS")

    assert roles(unit) == {"relay_1": {"role": "switch", "interlock": "Two pumps"}}


@pytest.mark.parametrize(("model", "baudrate"), [("dam0808ta", 9600), ("m610", 1200)])
async def test_the_shortest_pulse_that_the_form_names_is_counted(rig, model, baudrate):
    unit = rig.board(model)
    await rig.start(baudrate=baudrate)
    dialog = await role_form(unit, "meter", "input_1")
    [milliseconds] = filter(str.isdigit, dialog.placeholders["note"].split())
    await dialog.submit(pulses_per_unit=1)

    for _ in range(50):
        unit.sim.press(1, int(milliseconds) / 1000)
        await rig.settle(int(milliseconds) / 500)
    await rig.settle(15)

    assert float(unit.state("input_1")) == 50


@pytest.mark.parametrize("role", ["meter", "button"])
async def test_a_counter_is_switched_on_once_and_the_form_says_so(rig, role):
    unit = rig.board("dam_e3025", sim={"counter_mask": 0b100})
    await rig.start(framing="tcp")
    dialog = await role_form(unit, role, "input_1", "input_3")
    assert "counter" in dialog.placeholders["note"]

    await dialog.submit()

    assert written(unit) == [(130, 0b101)]


@pytest.mark.parametrize(
    ("model", "phrase"),
    [
        ("r421a08", "timed_by_board"),
        ("dam_e3025", "timed_with_watchdog"),
        ("generic_modbus", "timed_by_us"),
    ],
)
async def test_the_form_says_who_ends_a_run(rig, model, phrase):
    unit = rig.board(model)
    await rig.start(framing="tcp")
    dialog = await role_form(unit, "switch", "relay_1")
    assert dialog.placeholders["note"] == TEXTS["common"][phrase].format(seconds=255)
