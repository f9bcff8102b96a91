"""Runs the docs' examples as printed, and checks the M610 page's delays."""

import asyncio
from datetime import timedelta
from pathlib import Path
import re
import shutil

from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.service import async_call_from_config
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
from homeassistant.util.yaml import parse_yaml
import pytest
from pytest_homeassistant_custom_component.common import async_fire_time_changed

from tests.panel.support import saved, take

DOCS = Path(__file__).parent.parent / "docs"
_BLOCK = re.compile(r"```(yaml|csv)\n(.*?)```", re.DOTALL)


def examples(page):
    """Return the YAML and the wiring lists of a page, by heading."""
    _, *sections = re.split(
        r"^## ", (DOCS / page).read_text("utf-8"), flags=re.MULTILINE
    )
    return {
        section.partition("\n")[0]: [
            parse_yaml(text) if language == "yaml" else text
            for language, text in _BLOCK.findall(section)
        ]
        for section in sections
    }


RECIPES = examples("recipes.md")
ACTIONS = examples("actions.md")


def board(rig, name, *model, **data):
    unit = rig.board(*model, **data)
    unit.title = name
    return unit


async def give_roles(unit, **channels):
    """Start the bus with plain channels, and give each its role in the panel."""
    await unit.rig.start()
    for key, settings in channels.items():
        form = {name: value for name, value in settings.items() if name != "role"}
        await saved(unit, settings["role"], key, **form)


async def follow(rig, heading):
    """Load a recipe's automation."""
    assert await async_setup_component(
        rig.hass, "automation", {"automation": RECIPES[heading]}
    )
    await rig.settle()
    assert [state.state for state in rig.hass.states.async_all("automation")] == ["on"]


async def imported(rig, heading):
    """Return a board that has been given a recipe's wiring list."""
    unit = rig.board()
    # Fewer reads make the minutes pass sooner.
    await rig.start(options={"input_interval": 1000})
    await take(rig, *RECIPES[heading])
    await rig.settle(2)
    return unit


async def sense(unit, on, seconds=2):
    unit.sim.set_input(1, on)
    await unit.rig.settle(seconds)


async def refusal(unit, action):
    with pytest.raises(HomeAssistantError) as raised:
        await unit.call(action, "relay_1")
    return raised.value.translation_key


async def press(rig, unit, channel):
    unit.sim.press(channel, 0.12)
    await rig.settle()


async def run(rig, example, unit):
    if "device_id" in example.get("data", {}):
        example = {**example, "data": {**example["data"], "device_id": unit.device.id}}
    await async_call_from_config(rig.hass, example, blocking=True)


def test_no_recipe_is_without_a_test():
    assert {heading: len(blocks) for heading, blocks in RECIPES.items()} == {
        "With no automation": 0,
        "Wind": 1,
        "A patio door": 1,
        "A leak": 1,
        "A dry run": 1,
        "A boiler": 1,
        "A button for anything else": 1,
        "A thermostat and a door lock": 0,
        "A schedule": 1,
        "An energy meter": 1,
        "A tank level": 1,
    }


async def test_wind(rig):
    unit = await imported(rig, "Wind")

    await sense(unit, True, 40)
    assert unit.state("relay_1") == "closed"
    await sense(unit, False, 295)
    assert await refusal(unit, "cover.open_cover") == "locked"
    await rig.settle(10)
    unit.assert_writes(("flash_on", 2, 33))

    await unit.call("cover.open_cover", "relay_1")
    await rig.settle(40)
    unit.assert_writes(("flash_on", 1, 33))


async def test_patio_door(rig):
    door = "binary_sensor.patio_door"
    rig.hass.states.async_set(door, "off")
    unit = await imported(rig, "A patio door")
    await unit.call("cover.close_cover", "relay_1")
    rig.hass.states.async_set(door, "unavailable")
    await rig.settle(120)
    unit.assert_writes(("flash_on", 2, 19.8))

    rig.hass.states.async_set(door, "on")
    await rig.settle(30)
    assert await refusal(unit, "cover.close_cover") == "locked"
    unit.assert_writes(("flash_on", 1, 22))


async def test_leak(rig):
    unit = await imported(rig, "A leak")
    await unit.call("valve.open_valve", "relay_1")

    await sense(unit, True)
    assert await refusal(unit, "valve.open_valve") == "locked"
    await sense(unit, False, 60)
    unit.assert_writes({1: True}, {1: False})

    await unit.call("valve.open_valve", "relay_1")
    unit.assert_writes({1: True})


async def test_dry_run(rig):
    unit = await imported(rig, "A dry run")
    await unit.call("switch.turn_on", "relay_1")

    await sense(unit, True)
    await sense(unit, False, 55)
    assert await refusal(unit, "switch.turn_on") == "locked"
    await rig.settle(120)
    assert await refusal(unit, "switch.turn_on") == "resting"
    await rig.settle(10)
    await unit.call("switch.turn_on", "relay_1")
    await rig.crash()
    await asyncio.sleep(300)

    assert unit.on() == []
    unit.assert_writes(("flash_on", 1, 300), {1: False}, ("flash_on", 1, 300))


PUMP, BOILER = 3, 4
PUMP_LEASE, BOILER_LEASE = ("flash_on", PUMP, 900), ("flash_on", BOILER, 300)


async def heating(rig, seconds):
    """Return the boiler's board, this long after a room has called for heat."""
    unit = await imported(rig, "A boiler")
    await unit.call("switch.turn_on", "relay_2")
    await rig.settle(seconds)
    unit.assert_writes({2: True}, PUMP_LEASE, BOILER_LEASE, *renewals_by(seconds))
    return unit


def renewals_by(seconds):
    due = {350: BOILER_LEASE, 500: BOILER_LEASE, 630: PUMP_LEASE, 650: BOILER_LEASE}
    return [write for at, write in due.items() if at < seconds]


def assert_pump_ran_first_and_last(unit):
    moves = [(m.relay, m.on) for m in unit.sim.moves if m.relay in (PUMP, BOILER)]
    assert moves == [(PUMP, True), (BOILER, True), (BOILER, False), (PUMP, False)]


async def test_boiler_in_a_normal_run(rig):
    unit = await heating(rig, 210)

    await unit.call("switch.turn_off", "relay_2")
    await rig.settle(125)

    assert_pump_ran_first_and_last(unit)
    unit.assert_writes({2: False}, {BOILER: False}, {PUMP: False})


# Just before and after a renewal of the pump's fail-safe, and after the boiler's.
@pytest.mark.parametrize("seconds", [629, 632, 653])
async def test_boiler_after_a_crash(rig, seconds):
    unit = await heating(rig, seconds)

    await rig.crash()
    running = []
    for wait in (300, 120, 480):
        await asyncio.sleep(wait)
        running.append(unit.on())

    assert running == [[2, PUMP], [2, PUMP], [2]]
    assert_pump_ran_first_and_last(unit)


async def test_boiler_with_no_flow(rig):
    unit = await heating(rig, 210)

    await sense(unit, True)

    assert unit.on() == [2, PUMP]
    unit.assert_writes({BOILER: False})
    await rig.crash()


async def test_wall_button(rig):
    hall = board(rig, "Hall")
    await give_roles(
        hall,
        input_1={"role": "button", "name": "Button"},
        relay_1={"role": "light", "name": "Lamp"},
    )
    await follow(rig, "A button for anything else")

    await press(rig, hall, 1)
    assert hall.on() == [1]
    await press(rig, hall, 1)
    hall.assert_writes({1: True}, {1: False})


@pytest.mark.parametrize("gestures", [False, True])
async def test_wall_button_blueprint(rig, tmp_path, gestures):
    role = {"role": "button", "multi_press": gestures, "long_press": gestures}
    hall = board(rig, "Hall", channels={"input_1": role})
    await rig.start()
    rig.hass.config.config_dir = str(tmp_path)
    shutil.copytree(DOCS.parent / "blueprints", tmp_path / "blueprints/automation")
    inputs = {
        "button": hall.entity("input_1"),
        "lights": {"entity_id": hall.entity("relay_1")},
    }
    automation = {"use_blueprint": {"path": "wall_button.yaml", "input": inputs}}
    for domain, config in (("homeassistant", {}), ("automation", automation)):
        assert await async_setup_component(rig.hass, domain, {domain: config})
    await rig.settle()

    await press(rig, hall, 1)

    hall.assert_writes({1: True})


async def test_thermostat(rig):
    hall = board(rig, "Hall")
    await give_roles(
        hall,
        relay_1={"role": "switch", "name": "Floor", "invert": True},
        relay_2={"role": "switch", "follows": ["relay_1"], "start_delay": 60},
    )
    heater, sensor = hall.entity("relay_1"), "sensor.hall_temperature"
    thermostat = {"name": "Hall", "heater": heater, "target_sensor": sensor}
    thermostat |= {"target_temp": 21, "initial_hvac_mode": "heat"}
    config = {"climate": {"platform": "generic_thermostat", **thermostat}}
    for domain in ("homeassistant", "climate"):
        assert await async_setup_component(rig.hass, domain, config)

    for degrees in ("25", "18"):
        await rig.settle(5)
        rig.hass.states.async_set(sensor, degrees)
    await rig.settle(70)

    hall.assert_writes({1: True}, {1: False}, {2: True})


@pytest.mark.freeze_time("2027-01-04 20:00:00+00:00")
async def test_irrigation_valve(rig):
    valve = {"role": "valve", "name": "Irrigation", "max_on_time": 1800}
    garden = board(rig, "Garden")
    await give_roles(garden, relay_6=valve)
    await follow(rig, "A schedule")

    tomorrow = dt_util.now() + timedelta(days=1)
    async_fire_time_changed(rig.hass, dt_util.as_utc(tomorrow))
    await rig.settle()
    garden.assert_writes(("flash_on", 6, 900))
    await rig.call("automation.turn_off", entity_id="all")


async def test_energy_meter(rig):
    meter = {"role": "meter", "pulses_per_unit": 1000, "unit": "kWh"}
    cellar = board(rig, "Cellar", "dam_e3025")
    rig.wire(framing="tcp", baudrate=None)
    await give_roles(cellar, input_4={**meter, "name": "Electricity"})

    await run(rig, *RECIPES["An energy meter"], cellar)
    for _ in range(10):
        cellar.sim.press(4, 0.03)
        await rig.settle(2)

    assert rig.hass.states.get("sensor.cellar_electricity").state == "12345.61"
    power = rig.hass.states.get("sensor.cellar_electricity_power")
    assert float(power.state) == pytest.approx(1800, rel=0.2)


async def test_tank_level(rig):
    level = {"role": "scaled", "signal": "4-20mA", "low": 0, "high": 100, "unit": "%"}
    garden = board(rig, "Garden", "damt3232m")
    half, low, full, broken = 12000, 6000, 19500, 0
    garden.sim.set_analog(1, half)
    await give_roles(
        garden,
        analog_input_1={**level, "name": "Tank level"},
        relay_7={"role": "switch", "name": "Tank pump", "fail_safe": 300},
    )
    await follow(rig, "A tank level")

    pumping = []
    for microamps in (broken, half, low, half, full, low, broken):
        garden.sim.set_analog(1, microamps)
        await rig.settle(3)
        pumping.append(garden.on() == [7])
    assert pumping == [False, False, True, True, False, True, False]
    garden.assert_writes({7: False}, *[("flash_on", 7, 300), {7: False}] * 2)


async def test_examples_of_flashes(rig):
    hall = board(rig, "Hall")
    await rig.start()

    for example in ACTIONS["flash_on and flash_off"]:
        await run(rig, example, hall)
    await rig.settle(11)
    hall.assert_writes(("flash_on", 2, 1.5), ("flash_off", 3, 10))
    assert hall.on() == [3]


async def test_examples_on_a_board(rig):
    hall = board(rig, "Hall")
    hall.sim.switch_by_hand(6, True)
    await rig.start()

    await run(rig, *ACTIONS["set_relays"], hall)
    await run(rig, *ACTIONS["set_mode"], hall)
    assert (hall.on(), hall.state("mode")) == ([1, 2, 3], "toggle")
    hall.assert_writes(
        dict.fromkeys(range(5, 9), False), dict.fromkeys(range(1, 4), True)
    )


async def test_example_of_pulse_output(rig):
    cellar = board(rig, "Cellar", "dam_e3025")
    await rig.start(framing="tcp", baudrate=None)

    await run(rig, *ACTIONS["Pulse output"], cellar)
    await rig.settle(6)
    moves = list(cellar.sim.moves)
    start = next(index for index, move in enumerate(moves) if move.on)
    on, off, on_again = (move.time for move in moves[start : start + 3])
    assert (off - on, on_again - off) == pytest.approx((0.5, 2))


async def test_delays_on_the_m610_page(rig):
    m610 = rig.board("m610")
    await rig.start(baudrate=1200)

    async def flip_input(on):
        m610.sim.set_input(1, on)
        await shows("input_1", on)

    async def flip_relay(on):
        m610.sim.switch_by_hand(2, on)
        await shows("relay_2", on)

    async def command(on):
        await m610.call("switch.turn_on" if on else "switch.turn_off", "relay_1")

    async def shows(key, on):
        while (m610.state(key) == "on") != on:  # noqa: ASYNC110
            await asyncio.sleep(0.005)

    measured = []
    for change in flip_input, flip_relay, command:
        delays = []
        for step in range(20):
            # Spreads the changes over the time of one read.
            await asyncio.sleep(1 + step / 100)
            began = rig.now
            await change(step % 2 == 0)
            delays.append(rig.now - began)
        measured.append((f"{min(delays):.1f}", f"{max(delays):.1f}"))

    page = (DOCS / "boards/m610.md").read_text("utf-8")
    assert measured == re.findall(r"([\d.]+)\N{EN DASH}([\d.]+) s \|", page)
    m610.assert_writes(*[{1: True}, {1: False}] * 10)
