"""A whole house, set up in the panel, with no automation, helper or template."""

import asyncio

import pytest

from simulator import GateDrive, ImpulseRelay
from tests.outputs.support import repairs
from tests.panel.support import saved as give
from tests.polling.test_house import BUTTON_BOARDS, watch
from tests.roles.test_controls import does, press

PLAIN_LIGHTS, STAIRS, IMPULSE_LIGHTS = range(1, 22), 22, (23, 24)
HEATING, NORMALLY_OPEN, PUMP, STRIKE = range(25, 31), (29, 30), 31, 32
TWO_WAY, ROCKER, ALL_OFF, GARAGE, GATE, DIM, STRIKE_BUTTON = 25, 21, 26, 27, 28, 29, 30
ZONES, MASTER_VALVE = range(4, 8), 8


def keys(kind, numbers):
    return [f"{kind}_{number}" for number in numbers]


class House:
    def __init__(self, rig):
        self.rig = rig
        self.lights = rig.board("waveshare_relay", 1, relays=32)
        self.east, self.west, self.utility = (rig.board(address=n) for n in (2, 3, 4))
        self.buttons = rig.board("damt3232m", 5, inputs=32)
        self.tank = rig.board("waveshare_analog", 6)
        self.lamps = [
            rig.load(ImpulseRelay, self.lights, relay, self.buttons, relay + 8)
            for relay in IMPULSE_LIGHTS
        ]
        self.garage = rig.load(
            GateDrive, self.buttons, 1, self.utility, 7, open_contact=8
        )

    async def set_up(self):
        await self.rig.start()
        await self._set_up_lights()
        await self._set_up_covers()
        await self._set_up_utility()
        await self._set_up_buttons()
        level = {"signal": "4-20mA", "low": 0, "high": 100, "unit": "%"}
        await give(self.tank, "scaled", "analog_input_1", **level)
        await self.rig.settle(25)

    async def _set_up_lights(self):
        unit = self.lights
        await give(unit, "light", *keys("relay", PLAIN_LIGHTS), name="Light")
        await give(unit, "light", f"relay_{STAIRS}", auto_off=120)
        for relay in IMPULSE_LIGHTS:
            feedback = self.buttons.channel(f"input_{relay + 8}")
            await give(unit, "light", f"relay_{relay}", feedback=feedback)
        await give(unit, "valve", *keys("relay", HEATING))
        await give(unit, "valve", *keys("relay", NORMALLY_OPEN), invert=True)
        await unit.call("valve.close_valve", keys("relay", NORMALLY_OPEN))
        follows = keys("relay", HEATING)
        await give(unit, "switch", f"relay_{PUMP}", follows=follows, stop_delay=5)
        await give(unit, "pulse", f"relay_{STRIKE}", duration=3)

    async def _set_up_covers(self):
        for unit in (self.east, self.west):
            for up in (1, 3, 5, 7):
                slats = {"tilt_time": 1.5} if up == 7 else {}
                cover = f"relay_{up}"
                await give(
                    unit,
                    "cover",
                    cover,
                    close_relay=up + 1,
                    open_time=20,
                    close_time=18,
                    **slats,
                )
                for channel, do in ((up, "open"), (up + 1, "close")):
                    await give(
                        unit, "button", f"input_{channel}", controls=[does(do, cover)]
                    )

    async def _set_up_utility(self):
        unit, zones = self.utility, keys("relay", ZONES)
        await give(unit, "fan", "relay_1", speed_relays=[1, 2, 3])
        await give(unit, "valve", *zones, max_on_time=1800, interlock="Zones")
        await give(unit, "valve", f"relay_{MASTER_VALVE}", follows=zones)
        await give(unit, "contact", *keys("input", range(1, 6)), device_class="window")
        meter = {"pulses_per_unit": 1, "unit": "L", "shortest_pulse": 0.25}
        await give(unit, "meter", "input_6", debounce=0.03, **meter)

    async def _set_up_buttons(self):
        unit = self.buttons
        closed, opened = map(self.utility.channel, ("input_7", "input_8"))
        await give(unit, "gate", "relay_1", closed_contact=closed, open_contact=opened)
        await give(unit, "pulse", "relay_2")
        await give(unit, "dimmer", "analog_output_1", minimum=1, relay="relay_3")
        lights = [self.lights.channel(key) for key in keys("relay", range(1, 25))]
        controls = {n: does("toggle", light) for n, light in enumerate(lights, 1)} | {
            STAIRS: does("turn_on", lights[STAIRS - 1]),
            TWO_WAY: does("toggle", lights[0]),
            ALL_OFF: does("turn_off", *lights, "analog_output_1"),
            GARAGE: does("step", "relay_1"),
            GATE: does("turn_on", "relay_2"),
            DIM: does("dim", "analog_output_1"),
            STRIKE_BUTTON: does("turn_on", self.lights.channel(f"relay_{STRIKE}")),
        }
        rocker = controls.pop(ROCKER) | {"when": "change"}
        await give(unit, "contact", f"input_{ROCKER}", controls=[rocker])
        for channel, control in controls.items():
            await give(unit, "button", f"input_{channel}", controls=[control])

    def lit(self):
        return [n for n in range(1, 25) if self.lights.state(f"relay_{n}") == "on"]


async def work_the_lights(house):
    buttons, lights = house.buttons, house.lights
    for channel in (*range(1, ROCKER), STAIRS, *IMPULSE_LIGHTS):
        await press(buttons, channel, wait=0.5)
    buttons.sim.set_input(ROCKER, True)
    await house.rig.settle()
    await press(buttons, TWO_WAY)
    assert house.lit() == [*range(2, 25)]
    await press(buttons, DIM, seconds=3, wait=2)
    assert 70 < buttons.full_state("analog_output_1").attributes["brightness"] < 150
    assert buttons.on() == [3]

    await press(buttons, ALL_OFF, wait=3)
    assert (house.lit(), lights.on(), buttons.on()) == ([], [*NORMALLY_OPEN], [])
    assert [lamp.on for lamp in house.lamps] == [False, False]
    await press(buttons, STAIRS, wait=115)
    assert house.lit() == [STAIRS]
    await house.rig.settle(10)
    assert house.lit() == []
    stairs = ("flash_on", STAIRS, 120)
    pulses = [("flash_on", relay, 0.4) for relay in IMPULSE_LIGHTS]
    lights.assert_writes(
        *({relay: True} for relay in range(1, ROCKER)),
        *(stairs, *pulses, {ROCKER: True}, {1: False}),
        *({STAIRS: False}, dict.fromkeys(PLAIN_LIGHTS, False), *pulses),
        # No read had time to see these pulses, so their ends are written.
        *({relay: False} for relay in IMPULSE_LIGHTS),
        stairs,
    )
    buttons.assert_writes({3: True}, {3: False})


async def work_the_covers(house):
    for unit in (house.east, house.west):
        for down in (2, 4, 6):
            await press(unit, down)
        await press(unit, 8, seconds=1)
        assert unit.on() == [2, 4, 6, 8]
    await house.rig.settle(25)
    for unit in (house.east, house.west):
        for up in (1, 3, 5, 7):
            assert unit.state(f"relay_{up}") == "closed"
            await press(unit, up, wait=2)
        for channel in (1, 4, 5):
            await press(unit, channel)
        blind = unit.full_state("relay_7").attributes
        assert (blind["current_position"], blind["current_tilt_position"]) == (0, 20)
        assert 25 < unit.full_state("relay_1").attributes["current_position"] < 55
        assert unit.on() == []
        unit.assert_writes(
            *(("flash_on", relay, 19.8) for relay in (2, 4, 6)),
            ("flash_on", 8, 21.3),
            *(("flash_on", relay, 22) for relay in (1, 3, 5)),
            ("flash_on", 7, 0.3),
            *({up: False, up + 1: False} for up in (1, 3, 5)),
        )


async def work_the_doors(house):
    buttons, states = house.buttons, house.buttons.history("relay_1")
    await press(buttons, GARAGE, wait=12)
    await buttons.call("cover.close_cover", "relay_1")
    await press(buttons, GATE)
    await press(buttons, STRIKE_BUTTON)
    assert STRIKE in house.lights.on()
    await house.rig.settle(12)
    assert states == ["opening", "open", "closing", "closed"]
    buttons.assert_writes(*(("flash_on", relay, 0.5) for relay in (1, 1, 2)))
    house.lights.assert_writes(("flash_on", STRIKE, 3))


async def work_the_heating(house):
    hass, lights = house.rig.hass, house.lights
    for relay in HEATING:
        await lights.call("valve.open_valve", f"relay_{relay}")
        await house.rig.settle(2)
        assert set(lights.on()) == {*NORMALLY_OPEN, PUMP} ^ {relay}
        await lights.call("valve.close_valve", f"relay_{relay}")
    await house.rig.settle(8)
    first, *rest = (
        {relay: on is not (relay in NORMALLY_OPEN)}
        for relay in HEATING
        for on in (True, False)
    )
    lights.assert_writes(first, {PUMP: True}, *rest, {PUMP: False})
    assert hass.states.async_entity_ids_count("valve") == 11


async def work_the_utilities(house):
    unit = house.utility
    await unit.call("fan.turn_on", "relay_1", percentage=100)
    for zone in ZONES:
        await unit.call("valve.open_valve", f"relay_{zone}")
        await house.rig.settle(2)
        assert unit.on() == [3, zone, MASTER_VALVE]
    await unit.call("valve.close_valve", keys("relay", ZONES))
    await unit.call("fan.turn_off", "relay_1")
    for window in range(1, 6):
        unit.sim.set_input(window, True)
    house.tank.sim.set_analog(1, 12000)
    await house.rig.settle(5)
    for _ in range(20):
        unit.sim.press(6, 0.25)
        await asyncio.sleep(0.617)
    await house.rig.settle(5)

    unit.assert_writes(
        *({3: True}, ("flash_on", 4, 1800)),
        ("flash_on", MASTER_VALVE, pytest.approx(1803, abs=0.3)),
        *(
            w
            for zone in (5, 6, 7)
            for w in ({zone - 1: False}, ("flash_on", zone, 1800))
        ),
        *({7: False}, dict.fromkeys((4, 5, 6), False), dict.fromkeys((1, 2, 3), False)),
        {MASTER_VALVE: False},
    )
    assert {unit.state(key) for key in keys("input", range(1, 6))} == {"on"}
    assert (unit.on(), float(unit.state("input_6"))) == ([], 20)
    assert float(house.tank.state("analog_input_1")) == 50


async def test_each_thing_works_from_its_button_or_its_entity(rig):
    house = House(rig)
    await house.set_up()
    house.lights.assert_writes(*({relay: True} for relay in NORMALLY_OPEN))

    await work_the_lights(house)
    await work_the_covers(house)
    await work_the_doors(house)
    await work_the_heating(house)
    await work_the_utilities(house)

    assert (await watch(rig, 60)).longest(BUTTON_BOARDS) < 0.116
    assert not {"automation", "template", "switch_as_x"} & rig.hass.config.components
    assert repairs(rig, "target_gone") == repairs(rig, "slow_line") == []
