"""What a real house has beside the reference house, with no automation or helper."""

import asyncio

from homeassistant.helpers import area_registry as ar
import pytest

from tests.outputs.support import lengths, opened_at, outcome, position, spans
from tests.panel.support import take
from tests.roles.test_buttons import listen
from tests.roles.test_whole_home import add_entity, calls  # noqa: F401

HEATING = ", ".join(f"Room {n}" for n in range(1, 9))
COLUMNS = "board,channel,name,area,role,close_relay,open_time,close_time,locks,follows"
COLUMNS += ",start_delay,stop_delay,fail_safe,release_delay,controls"
WIND = "Wind: Keep closed, 5 min"


def row(channel, name, role, **cells):
    cells |= {"board": "Board 1", "channel": channel, "name": name, "role": role}
    return ",".join(f'"{cells.get(column, "")}"' for column in COLUMNS.split(","))


def motor(relay, name, role, **cells):
    times = {"open_time": 10, "close_time": 10}
    return row(f"Relay {relay}", name, role, close_relay=relay + 1, **times, **cells)


WIRING = [
    row("Input 1", "Wind", "contact"),
    row("Input 2", "Patio door", "contact"),
    row("Input 3", "Leak", "contact"),
    row("Input 4", "Hall motion", "contact"),
    row("Input 5", "Bell", "button", release_delay=0.5),
    row(
        "Input 6",
        "Sofa",
        "button",
        controls="Toggle light.zigbee; Long press: Turn on scene.film",
    ),
    row("Input 7", "All off", "button", controls="Turn off area:Ground"),
    motor(1, "East awning", "cover", locks=WIND),
    motor(3, "West awning", "cover", locks=WIND),
    motor(5, "Patio blind", "cover", locks="Patio door: Keep open"),
    motor(7, "Main valve", "valve", locks="Leak: Keep closed"),
    motor(9, "Mixer", "valve"),
    row(
        "Relay 11",
        "Hall",
        "light",
        area="Ground",
        follows="Hall motion",
        stop_delay="2 min",
    ),
    row(
        "Relay 12", "Yard", "light", follows="binary_sensor.outside", stop_delay="2 min"
    ),
    row("Relay 13", "Pump", "switch", follows=HEATING, stop_delay=10, fail_safe=60),
    row("Relay 14", "Boiler", "switch", follows=HEATING, start_delay=5, fail_safe=25),
    *(row(f"Relay {14 + n}", f"Room {n}", "switch") for n in range(1, 9)),
]


@pytest.fixture
async def house(rig):
    ar.async_get(rig.hass).async_create("Ground")
    add_entity(rig, "light.zigbee", "on", area_id="ground")
    add_entity(rig, "scene.film", "unknown")
    add_entity(rig, "binary_sensor.outside", "off")
    unit = rig.board("damt3232m")
    await rig.start(options={"input_interval": 100})
    await take(rig, "\n".join([COLUMNS, *WIRING]))
    await rig.settle()
    return unit


def run(relay):
    return ("flash_on", relay, 11)


async def work(unit, number, level, seconds):
    unit.sim.set_input(number, level)
    await unit.rig.settle(seconds)


async def test_the_awnings_stay_in_until_it_has_been_calm(house, rig):
    await work(house, 1, True, 15)
    await work(house, 1, False, 295)
    assert await outcome(house.call("cover.open_cover", "relay_3")) == "locked"
    assert [position(house, key) for key in ("relay_1", "relay_3")] == [0, 0]

    await rig.settle(6)
    await house.call("cover.open_cover", "relay_3")
    await rig.settle(12)

    house.assert_writes(run(2), run(4), run(3))


async def test_the_blind_cannot_close_on_the_open_door(house):
    await work(house, 2, True, 12)

    assert await outcome(house.call("cover.close_cover", "relay_5")) == "locked"
    house.assert_writes(run(5))


async def test_the_main_valve_stays_shut_and_is_no_cover(house, rig):
    await rig.call("cover.close_cover", entity_id="all")
    await rig.settle(12)
    house.assert_writes(run(2), run(4), run(6), any_order=True)

    await work(house, 3, True, 12)

    assert await outcome(house.call("valve.open_valve", "relay_7")) == "locked"
    assert house.state("relay_7") == "closed"
    house.assert_writes(run(8))


async def test_the_motion_lights(house, rig):
    rig.hass.states.async_set("binary_sensor.outside", "on")
    await work(house, 4, True, 10)
    rig.hass.states.async_set("binary_sensor.outside", "off")
    await work(house, 4, False, 125)

    assert [*lengths(house, 11), *lengths(house, 12)] == pytest.approx(
        [130] * 2, abs=0.3
    )
    house.assert_writes({12: True}, {11: True}, {12: False}, {11: False})


async def test_the_boiler_never_runs_without_its_pump(house, rig):
    await house.call("valve.close_valve", "relay_9")
    await house.call("switch.turn_on", "relay_15")
    await rig.settle(12)
    await house.call("valve.set_valve_position", "relay_9", position=40)
    await rig.settle(5)
    assert position(house, "relay_9") == 40

    await rig.crash()
    await asyncio.sleep(70)

    assert spans(house, 13)[0][0] < spans(house, 14)[0][0]
    assert opened_at(house, 14) < opened_at(house, 13) < rig.now
    house.assert_writes(
        *(run(10), {15: True}, ("flash_on", 13, 60)),
        *(("flash_on", 14, 25), ("flash_on", 9, 4)),
    )


async def test_buttons_work_the_lamp_the_scene_and_the_floor(house, rig, calls):  # noqa: F811
    await house.call("light.turn_on", "relay_11")

    for number, seconds in ((6, 0.3), (6, 1.2), (7, 0.3)):
        house.sim.press(number, seconds)
        await rig.settle(2)

    assert calls == [
        ("light.toggle", "light.zigbee"),
        ("scene.turn_on", "scene.film"),
        ("light.turn_off", "light.zigbee"),
    ]
    house.assert_writes({11: True}, {11: False})


async def test_one_ring_is_one_event(house, rig):
    events = listen(rig)

    house.sim.flicker(5, 2, 53)
    await rig.settle(4)

    assert events == ["press_start"]
