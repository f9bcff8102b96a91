"""What a contact switches off goes off, whatever could not be reached at the time."""

from homeassistant.config_entries import ConfigSubentryData
import pytest
from pytest_homeassistant_custom_component.common import MockConfigEntry

from simulator import Fault, ImpulseRelay, Line, create_board, is_write
from tests.flows.dialog import roles
from tests.outputs.support import COVER, OneOf, edit, repairs, start_board
from tests.policy.support import (
    FAN,
    FOLLOWER,
    IMPULSE_LIGHT,
    bring_link_back,
    control,
    lose_link,
)

VALVE = {"role": "valve"}
LEAK = control("active", "close", "relay_1")


async def start_open(rig, contact=LEAK):
    unit = await start_board(
        rig, "dam0808ta", role=VALVE, channels={"input_2": contact}
    )
    await unit.call("valve.open_valve", "relay_1")
    await rig.settle()
    unit.assert_writes({1: True})
    return unit


async def while_away(rig, how, change):
    if how == "link":
        await lose_link(rig)
        change()
        await bring_link_back(rig)
        return
    await (rig.crash() if how == "crash" else rig.shut_down())
    change()
    await rig.start()
    await rig.settle(5)


AWAY = pytest.mark.parametrize("how", ["link", "crash", "shutdown"])


@AWAY
@pytest.mark.parametrize("settings", [{}, {"debounce": 2}])
async def test_a_leak_that_began_unseen_closes_its_valve_once(rig, how, settings):
    unit = await start_open(rig, LEAK | settings)

    await while_away(rig, how, lambda: unit.sim.set_input(2, True))
    unit.assert_writes({1: False})

    await unit.call("valve.open_valve", "relay_1")
    await while_away(rig, how, lambda: None)
    unit.assert_writes({1: True})


@AWAY
async def test_a_change_that_came_unseen_starts_nothing(rig, how):
    controls = [
        {"when": "active", "do": "turn_on", "targets": ["relay_5"]},
        {"when": "change", "do": "toggle", "targets": ["relay_6"]},
        {"when": "active", "do": "close", "targets": ["relay_1", "relay_7"]},
    ]
    unit = rig.board(
        channels={
            "input_2": {"role": "contact", "controls": controls},
            "relay_1": VALVE,
            "relay_7": COVER | {"close_relay": 8},
        }
    )
    await rig.start()

    await while_away(rig, how, lambda: unit.sim.set_input(2, True))

    unit.assert_writes({1: False})


async def test_a_spike_at_the_return_is_debounced(rig):
    unit = await start_open(rig, LEAK | {"debounce": 30})

    await while_away(rig, "link", lambda: unit.sim.press(2, 20))
    await rig.settle(60)

    assert unit.on() == [1]


async def test_an_edit_of_the_contact_is_no_change(rig):
    unit = await start_open(rig)

    await edit(unit, channels={"relay_1": VALVE, "input_2": LEAK | {"invert": True}})
    await rig.settle(5)

    assert unit.on() == [1]


async def start_float(rig, model, channels, key="relay_1"):
    """Return a board with a float that is up, and the one with its target."""
    floats = rig.board("generic_modbus", 2, inputs=8)
    floats.sim.set_input(1, True)
    unit = await start_board(rig, model, channels=channels)
    role = control("inactive", "turn_off", unit.channel(key))
    await edit(floats, channels={"input_1": role})
    await rig.settle()
    return floats, unit


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("role", [{"role": "switch"}, FAN])
async def test_a_pump_whose_board_was_off_does_not_stay_on(rig, role, restarts):
    floats, unit = await start_float(rig, "dam0808ta", {"relay_1": role})
    await unit.call(f"{role['role']}.turn_on", "relay_1")
    unit.sim.power_off()
    await rig.settle(5)

    floats.sim.set_input(1, False)
    await rig.settle(12)
    assert len(repairs(rig, "off_unconfirmed")) == 1
    if restarts:
        await rig.crash()
        await rig.start()
    unit.sim.power_on()
    await rig.settle(15)

    assert (unit.on(), repairs(rig, "off_unconfirmed")) == ([], [])
    unit.assert_writes({1: True}, OneOf({1: False}, dict.fromkeys((1, 2, 3), False)))


async def test_a_dimmers_off_is_tried_until_it_is_overtaken(rig):
    key = "analog_output_1"
    channels = {key: {"role": "dimmer", "signal": "0-10V"}}
    floats, unit = await start_float(rig, "damt3232m", channels, key)

    for is_overtaken in (False, True):
        floats.sim.set_input(1, True)
        await unit.call("light.turn_on", key)
        await rig.settle()
        rig.line.fail_next(Fault.EXCEPTION, when=is_write)
        floats.sim.set_input(1, False)
        await rig.settle(0.5)
        if is_overtaken:
            await unit.call("light.turn_on", key)
        await rig.settle(5)

        assert unit.state(key) == ("on" if is_overtaken else "off")


@pytest.mark.parametrize("is_stuck", [False, True])
async def test_an_impulse_light_gets_one_pulse_at_its_return(rig, is_stuck):
    channels = {"relay_1": {"role": "light", "feedback": "input_2"}}
    floats, unit = await start_float(rig, "dam0808ta", channels)
    lamp = rig.load(ImpulseRelay, unit, 1, unit, 2)
    lamp.pulse()
    lamp.stuck = is_stuck
    unit.sim.power_off()
    await rig.settle(5)

    floats.sim.set_input(1, False)
    await rig.settle(5)
    unit.sim.power_on()
    await rig.settle(30)

    assert lamp.on is is_stuck
    unit.assert_writes(("flash_on", 1, 0.4))


async def test_a_valve_on_a_bus_that_starts_later_is_closed_then(rig):
    unit = await start_board(rig, "dam0808ta")
    valves = create_board("dam0808ta", 1)
    valves.relays[0] = True
    rig.lines["127.0.0.1", 5021] = Line([valves])
    data = {"model": "dam0808ta", "address": 1, "channels": {"relay_1": VALVE}}
    other = MockConfigEntry(
        domain="relay_io",
        data={"type": "network", "host": "127.0.0.1", "port": 5021, "framing": "rtu"},
        subentries_data=[
            ConfigSubentryData(
                data=data, subentry_type="board", title="Valves", unique_id=None
            )
        ],
    )
    other.add_to_hass(rig.hass)
    (board_id,) = other.subentries
    leak = control("active", "close", f"{board_id}_relay_1")
    await edit(unit, channels={"input_2": leak})
    await rig.settle()
    unit.sim.set_input(2, True)
    await rig.settle()
    await rig.crash()
    await rig.start()

    await rig.hass.config_entries.async_setup(other.entry_id)
    await rig.settle(5)

    assert [write.states for write in valves.writes] == [{1: False}]


@AWAY
@pytest.mark.parametrize("delay", [0, 3])
async def test_a_float_that_dropped_unseen_keeps_a_follower_off(rig, how, delay):
    pump = FOLLOWER | {"start_delay": delay}
    float_switch = control("inactive", "turn_off", "relay_1")
    unit = rig.board(channels={"relay_1": pump, "input_1": float_switch})
    unit.sim.relays[4] = unit.sim.inputs[0] = True
    await rig.start()
    await rig.settle(10)

    await while_away(rig, how, lambda: unit.sim.set_input(1, False))
    await rig.settle(20)

    unit.assert_writes({1: True}, {1: False})


async def test_a_command_that_fails_overtakes_nothing(rig):
    floats, unit = await start_float(rig, "dam0808ta", {"relay_1": IMPULSE_LIGHT})
    button = control("press", "turn_off", unit.channel("relay_1"), role="button")
    await edit(floats, channels=roles(floats) | {"input_2": button})
    (lamp := rig.load(ImpulseRelay, unit, 1, unit, 2)).pulse()
    unit.sim.power_off()
    await rig.settle(5)

    floats.sim.set_input(1, False)
    await rig.settle(3)
    floats.sim.press(2, 0.3)
    await rig.settle(3)
    unit.sim.power_on()
    await rig.settle(30)

    assert not lamp.on
    unit.assert_writes(("flash_on", 1, 0.4))
