"""A lock holds a thing for as long as its cause is on."""

import asyncio

from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import entity_registry as er
import pytest

from simulator import GateDrive, ImpulseRelay
from tests.flows.dialog import roles
from tests.outputs.support import (
    COVER,
    FULL_RUN,
    PULSE,
    assert_offs,
    begin,
    edit,
    lengths,
    opened_at,
    outcome,
    position,
    repairs,
)
from tests.policy.support import (
    FAN,
    FOLLOWER,
    GATE,
    IMPULSE_LIGHT,
    bring_link_back,
    closings,
    control,
    cut_power,
    lose_link,
)
from tests.rig import Rig

SWITCH = {"role": "switch"}
WIND = {"role": "contact", "name": "Wind"}
STORM = "binary_sensor.storm"
FORGETFUL = {"model": "waveshare_relay", "inputs": 8}
BOTH_OFF = {1: False, 2: False}


def locked(role, hold, by="input_8", **lock):
    return role | {"locks": [*role.get("locks", ()), {"by": by, "hold": hold, **lock}]}


async def start(rig, role, *, is_active=False, board=None, **others):
    channels = {"relay_1": role, "input_8": WIND, **others}
    unit = rig.board(channels=channels, **(board or {}))
    unit.sim.set_input(8, is_active)
    await rig.start()
    return unit


async def blow(unit, is_on=True, seconds=1):
    unit.sim.set_input(8, is_on)
    await unit.rig.settle(seconds)


async def storm(rig, state, seconds=1):
    rig.hass.states.async_set(STORM, state, {"friendly_name": "Storm"})
    await rig.settle(seconds)


def lock_shown(unit):
    state = unit.full_state("relay_1_locked")
    return state.attributes["cause"] or state.state


@pytest.mark.parametrize(
    ("role", "hold", "action", "data"),
    [
        (SWITCH, "turn_off", "switch.turn_on", {}),
        (SWITCH, "turn_off", "switch.toggle", {}),
        (SWITCH, "stay", "relay_io.flash_on", {"duration": 5}),
        ({"role": "light", "auto_off": 60}, "turn_off", "light.turn_on", {}),
        (IMPULSE_LIGHT, "turn_off", "light.turn_on", {}),
        (IMPULSE_LIGHT, "stay", "light.toggle", {}),
        ({"role": "valve"}, "close", "valve.open_valve", {}),
        (FOLLOWER, "turn_off", "switch.turn_on", {}),
        (FAN, "turn_off", "fan.set_percentage", {"percentage": 100}),
        (PULSE, "stay", "button.press", {}),
        (GATE, "stay", "cover.close_cover", {}),
        (COVER, "stay", "cover.open_cover", {}),
        (COVER, "stay", "cover.close_cover", {}),
        (COVER | {"tilt_time": 1}, "stay", "cover.open_cover_tilt", {}),
    ],
    ids=str,
)
async def test_a_command_is_refused_with_the_causes_name(rig, role, hold, action, data):
    unit = await start(rig, locked(role, hold), is_active=True)
    await rig.reload()
    await rig.settle()

    with pytest.raises(ServiceValidationError, match="locked by Wind"):
        await unit.call(action, "relay_1", **data)

    assert (lock_shown(unit), unit.sim.moves) == ("Wind", [])


async def test_no_other_way_gets_past_it(rig):
    button = control("press", "turn_on", "relay_1", role="button")
    unit = await start(rig, locked(SWITCH, "turn_off"), is_active=True, input_1=button)

    unit.sim.press(1)
    await rig.settle()
    results = [
        await outcome(unit.act("set_relays", turn_on=[1, 2])),
        await outcome(unit.call("relay_io.flash_off", "relay_1", duration=1)),
        await outcome(unit.act("set_mode", mode="toggle")),
    ]

    assert results == ["locked", "relay_guarded", "mode_would_drive_relay"]
    assert unit.sim.moves == []


@pytest.mark.parametrize("invert", [False, True])
async def test_it_switches_off_and_then_leaves_the_load_as_it_is(rig, invert):
    role = locked(SWITCH | {"invert": invert}, "turn_off", release_delay=60)
    unit = await start(rig, role)
    await unit.call("switch.turn_on", "relay_1")

    await blow(unit, seconds=0.5)
    assert unit.state("relay_1") == "off"
    await blow(unit, False, 30)
    await blow(unit)
    await blow(unit, False, 59)
    assert await outcome(unit.call("switch.turn_on", "relay_1")) == "locked"
    await rig.settle(2)

    assert (unit.state("relay_1"), lock_shown(unit)) == ("off", "off")
    await unit.call("switch.turn_on", "relay_1")
    unit.assert_writes({1: not invert}, {1: invert}, {1: not invert})


async def test_a_key_at_the_board_is_undone(rig):
    unit = await start(rig, locked(SWITCH, "turn_off"), is_active=True)

    unit.sim.switch_by_hand(1, True)
    await rig.settle(3)

    assert lengths(unit)[0] < 1.2
    unit.assert_writes({1: False})


async def test_it_keeps_a_load_on_also_after_a_power_cut(rig):
    role = locked({"role": "light", "auto_off": 5}, "turn_on")
    unit = await start(rig, role, board=FORGETFUL)

    await blow(unit, seconds=20)
    assert await outcome(unit.call("light.turn_off", "relay_1")) == "locked"
    await cut_power(unit, 5)
    await rig.settle(20)
    assert unit.on() == [1]
    await blow(unit, False, 10)

    unit.assert_writes({1: True}, {1: True}, {1: False})


async def test_stay_refuses_an_off_but_a_guard_still_ends_the_run(rig):
    unit = await start(rig, locked(SWITCH | {"max_on_time": 20}, "stay"))
    await unit.call("switch.turn_on", "relay_1")

    await blow(unit)
    assert await outcome(unit.call("switch.turn_off", "relay_1")) == "locked"
    await rig.settle(30)

    assert lengths(unit) == [pytest.approx(20)]
    unit.assert_writes(("flash_on", 1, 20))


async def test_the_first_active_lock_decides(rig):
    role = locked(locked(SWITCH, "turn_off"), "turn_on", STORM)
    await storm(rig, "on", 0)
    unit = await start(rig, role)
    shown = [(lock_shown(unit), unit.on())]

    for is_on in (True, False):
        await blow(unit, is_on, 3)
        shown.append((lock_shown(unit), unit.on()))

    assert shown == [("Storm", [1]), ("Wind", []), ("Storm", [1])]
    unit.assert_writes({1: True}, {1: False}, {1: True})


async def test_a_follower_takes_up_its_work_again(rig):
    unit = await start(rig, locked(FOLLOWER, "turn_off", release_delay=5))
    await unit.call("switch.turn_on", "relay_5")
    await rig.settle()

    await blow(unit)
    await blow(unit, False, 4)
    assert unit.on() == [5]
    await rig.settle(2)

    unit.assert_writes({5: True}, {1: True}, {1: False}, {1: True})


async def test_a_fan_goes_off(rig):
    unit = await start(rig, locked(FAN, "turn_off"))
    await unit.call("fan.set_percentage", "relay_1", percentage=100)

    await blow(unit)

    assert unit.state("relay_1") == "off"
    unit.assert_writes({3: True}, {3: False})


async def test_an_awning_that_is_running_out_comes_in(rig):
    unit = await start(rig, locked(COVER, "close"))
    await unit.call("cover.open_cover", "relay_1")
    await rig.settle(3)

    began = rig.now
    await blow(unit, seconds=15)
    await unit.call("cover.stop_cover", "relay_1")
    refused = [
        await outcome(unit.call("cover.open_cover", "relay_1")),
        await outcome(unit.call("cover.set_cover_position", "relay_1", position=10)),
    ]

    assert (position(unit), refused) == (0, ["locked", "locked"])
    assert opened_at(unit) - began < 0.5
    unit.assert_repeated_writes(("flash_on", 1, FULL_RUN), 1, 1)
    assert_offs(unit, 1, 1, (1, 2))
    unit.assert_writes(("flash_on", 2, FULL_RUN), BOTH_OFF)


async def test_a_covers_stop_works_until_the_cause_comes_again(rig):
    unit = await start(rig, locked(COVER, "close", release_delay=300), is_active=True)

    await unit.call("cover.stop_cover", "relay_1")
    await rig.settle(30)
    assert len(closings(unit, 2)) == 1
    await blow(unit, False)
    await blow(unit, seconds=15)

    assert position(unit) == 0
    run = ("flash_on", 2, FULL_RUN)
    unit.assert_writes(run, BOTH_OFF, run)


async def test_a_cover_that_is_in_stays_still_at_a_restart(rig):
    unit = await start(rig, locked(COVER, "close"), is_active=True)
    await rig.settle(15)

    await rig.shut_down()
    await rig.start()
    await rig.settle(15)

    unit.assert_writes(("flash_on", 2, FULL_RUN))


async def test_a_locked_gate_works_again_afterwards(rig):
    unit = rig.board(channels={"relay_1": locked(GATE, "stay")})
    rig.load(GateDrive, unit, 1, unit, 2)
    await rig.start()

    await blow(unit)
    assert await outcome(unit.call("cover.open_cover", "relay_1")) == "locked"
    await blow(unit, False)
    await unit.call("cover.open_cover", "relay_1")

    unit.assert_writes(("flash_on", 1, 0.5))


async def start_impulse_light(rig, hold, model="dam"):
    role = locked(IMPULSE_LIGHT, hold, STORM)
    unit = rig.board(model, inputs=8, channels={"relay_1": role})
    lamp = rig.load(ImpulseRelay, unit, 1, unit, 2)
    await storm(rig, "off", 0)
    await rig.start()
    return unit, lamp


async def test_an_impulse_light_gets_one_pulse_each_time_that_it_strays(rig):
    unit, lamp = await start_impulse_light(rig, "turn_on")

    await storm(rig, "on", 10)
    lamp.pulse()
    await rig.settle(10)

    assert lamp.on
    assert lengths(unit) == pytest.approx([0.4, 0.4])
    unit.assert_writes(*[("flash_on", 1, 0.4)] * 2)


async def test_a_pulse_that_is_still_waiting_is_dropped(rig):
    unit, lamp = await start_impulse_light(rig, "turn_off", "generic_modbus")
    rig.disk.delay = 0.5

    switching = begin(unit.call("light.turn_on", "relay_1"))
    await asyncio.sleep(0.2)
    await storm(rig, "on", 3)

    assert (await switching, lamp.on, unit.sim.moves) == ("locked", False, [])


async def test_an_on_that_waits_for_its_interlock_is_dropped(rig):
    grouped = SWITCH | {"interlock": "Pumps"}
    await storm(rig, "off", 0)
    unit = await start(rig, locked(grouped, "turn_off", STORM), relay_2=grouped)
    await unit.call("switch.turn_on", "relay_2")

    switching = begin(unit.call("switch.turn_on", "relay_1"))
    await asyncio.sleep(0.3)
    await storm(rig, "on", 3)

    assert (await switching, closings(unit)) == ("locked", [])
    unit.assert_writes({2: True}, {2: False})


async def test_a_dimmer_and_its_relay_are_held(rig):
    relays, lamps = rig.board(), rig.board("waveshare_analog_output", 2)
    await storm(rig, "off", 0)
    await rig.start()
    dimmer = {"role": "dimmer", "signal": "0-10V", "relay": relays.channel("relay_1")}
    await edit(lamps, channels={"analog_output_1": locked(dimmer, "turn_off", STORM)})
    await lamps.call("light.turn_on", "analog_output_1", transition=20)

    await storm(rig, "on", 3)
    results = [
        await outcome(lamps.call("light.turn_on", "analog_output_1")),
        await outcome(relays.act("set_relays", turn_on=[1])),
    ]

    assert (results, lamps.state("analog_output_1")) == (["locked"] * 2, "off")
    assert lamps.sim.setting_writes[-1].values == (0,)
    relays.assert_repeated_writes({1: True}, 1, 1)
    assert_offs(relays, 1, 2)
    await edit(lamps, channels={})
    await relays.act("set_relays", turn_on=[1])
    relays.assert_writes({1: True})


async def test_a_range_stays(rig):
    role = locked({"role": "range", "signal": "0-10V"}, "stay", STORM)
    unit = rig.board("waveshare_analog_output", channels={"analog_output_1": role})
    await storm(rig, "on", 0)
    await rig.start()

    result = await outcome(unit.call("number.set_value", "analog_output_1", value=5))

    assert (result, unit.sim.setting_writes) == ("locked", [])


async def test_nothing_starts_before_the_cause_has_been_read(rig):
    pumps, sensors = rig.board(), rig.board(address=2)
    await rig.start()
    role = locked(FOLLOWER, "turn_off", sensors.channel("input_1"))
    await edit(pumps, channels={"relay_1": role})
    await rig.crash()
    pumps.sim.switch_by_hand(5, True)
    sensors.sim.power_off()

    await rig.start()
    assert await outcome(pumps.call("switch.turn_on", "relay_1")) == "lock_unread"
    assert lock_shown(pumps) == "unknown"
    await rig.settle(10)
    assert pumps.on() == [5]
    sensors.sim.power_on()
    await rig.settle(15)

    pumps.assert_writes({1: True})


async def test_a_load_runs_on_through_a_restart(rig):
    unit = await start(rig, locked(SWITCH, "turn_off"))
    await unit.call("switch.turn_on", "relay_1")

    await rig.shut_down()
    await rig.start()
    await rig.settle(60)

    unit.assert_writes({1: True})


@pytest.mark.parametrize("stop", [Rig.crash, Rig.shut_down, Rig.reload])
async def test_a_release_delay_holds_through_a_restart(rig, stop):
    unit = await start(rig, locked(SWITCH, "turn_off", release_delay=100))
    await blow(unit)
    await blow(unit, False, 40)

    await stop(rig)
    if stop is not Rig.reload:
        await rig.start()
    await rig.settle(55)
    assert lock_shown(unit) == "Wind"
    await rig.settle(6)

    assert lock_shown(unit) == "off"


async def test_a_restore_meets_the_lock(rig):
    relays = rig.board("vdo", restore_outputs=True)
    await storm(rig, "off", 0)
    await rig.start()
    await edit(relays, channels={"relay_1": locked(SWITCH, "turn_off", STORM)})
    await relays.act("set_relays", turn_on=[1, 2])
    await rig.settle(3)
    relays.assert_writes({1: True, 2: True})

    relays.sim.power_off()
    await storm(rig, "on", 10)
    relays.sim.power_on()
    await rig.settle(20)

    assert (relays.on(), len(closings(relays))) == ([2], 1)
    relays.assert_writes({1: False, 2: True})


@pytest.mark.parametrize("state", ["unavailable", "unknown"])
@pytest.mark.parametrize("if_unknown", ["lock", "ignore"])
async def test_a_cause_that_cannot_be_read(rig, state, if_unknown):
    await storm(rig, "off", 0)
    unit = await start(rig, locked(SWITCH, "turn_off", STORM, if_unknown=if_unknown))
    await unit.call("switch.turn_on", "relay_1")

    await storm(rig, state, 29)
    assert unit.on() == [1]
    await rig.settle(2)

    unit.assert_writes({1: True}, *[{1: False}] * (if_unknown == "lock"))


async def test_an_unknown_cause_starts_nothing(rig):
    await storm(rig, "unavailable", 0)
    unit = await start(rig, locked(SWITCH, "turn_on", STORM))

    await rig.settle(100)

    assert (lock_shown(unit), unit.sim.moves) == ("Storm", [])


async def test_a_cause_that_is_gone_locks_and_raises_a_repair(rig):
    await storm(rig, "off", 0)
    unit = await start(rig, locked(SWITCH, "turn_off", STORM, if_unknown="ignore"))

    rig.hass.states.async_remove(STORM)
    await rig.settle(45)

    assert await outcome(unit.call("switch.turn_on", "relay_1")) == "locked"
    assert "storm" in repairs(rig, "lock_gone")[0]["things"]
    await storm(rig, "off", 15)
    assert (repairs(rig, "lock_gone"), lock_shown(unit)) == ([], "off")


async def test_a_contact_on_another_bus_that_is_then_removed(rig):
    other = Rig(rig.hass, rig.lines, rig.host)
    sensors = other.board("waveshare_relay", inputs=8)
    await other.start(network=True)
    unit = await start(rig, locked(SWITCH, "turn_off", sensors.channel("input_8")))
    await unit.call("switch.turn_on", "relay_1")

    await other.reload()
    await rig.settle(40)
    assert unit.on() == [1]
    await blow(sensors)
    assert unit.on() == []
    await blow(sensors, False)
    await rig.hass.config_entries.async_remove(other.entry.entry_id)
    await rig.settle(45)

    assert len(repairs(rig, "lock_gone")) == 1
    assert await outcome(unit.call("switch.turn_on", "relay_1")) == "locked"
    unit.assert_writes({1: True}, {1: False})


async def test_what_was_locked_while_the_link_was_down_goes_off(rig):
    unit = await start(rig, locked(SWITCH, "turn_off"))
    await unit.call("switch.turn_on", "relay_1")

    await lose_link(rig)
    await blow(unit)
    await bring_link_back(rig)

    unit.assert_writes({1: True}, {1: False})


async def test_the_contact_keeps_its_inversion_and_its_debounce(rig):
    float_switch = WIND | {"invert": True, "debounce": 2}
    role = locked(SWITCH, "turn_off")
    unit = await start(rig, role, is_active=True, input_8=float_switch)
    await rig.settle(3)
    await unit.call("switch.turn_on", "relay_1")

    await blow(unit, False, 1)
    await blow(unit, True, 5)
    assert unit.on() == [1]
    await blow(unit, False, 3)

    unit.assert_writes({1: True}, {1: False})


async def test_its_contact_is_read_though_nothing_else_is(rig):
    unit = rig.board(channels={"relay_1": locked(SWITCH, "turn_off")})
    rig.wire()
    rig.add_entry(pref_disable_polling=True)
    await rig.start()
    await unit.call("switch.turn_on", "relay_1")
    await rig.settle(100)

    await blow(unit, seconds=1.3)

    unit.assert_writes({1: True}, {1: False})


async def test_an_edit_keeps_it_active(rig):
    role = locked(FOLLOWER, "turn_off", release_delay=100)
    unit = await start(rig, role, is_active=True)
    await unit.call("switch.turn_on", "relay_5")
    await blow(unit, False)

    await edit(unit, channels={"relay_1": role | {"role": "light"}})
    await rig.settle(90)
    unit.assert_writes({5: True})
    await edit(unit, channels={"relay_1": FOLLOWER})
    await rig.settle()

    assert unit.entity("relay_1_locked") is None
    unit.assert_writes({1: True})


async def test_it_follows_a_new_entity_id(rig):
    registry = er.async_get(rig.hass)
    registry.async_get_or_create("binary_sensor", "x", "1", suggested_object_id="storm")
    await storm(rig, "off", 0)
    unit = await start(rig, locked(SWITCH, "turn_off", STORM))

    registry.async_update_entity(STORM, new_entity_id="binary_sensor.gale")
    rig.hass.states.async_set("binary_sensor.gale", "on")
    await rig.settle()

    assert roles(unit)["relay_1"]["locks"][0]["by"] == "binary_sensor.gale"
    assert lock_shown(unit) == "gale"


async def test_a_load_that_will_not_stay_on_is_given_up(rig):
    role = locked(SWITCH, "turn_on", STORM)
    await storm(rig, "on", 0)
    unit = await start(rig, role, board=FORGETFUL | {"sim": {"restarts_on": [1]}})

    await rig.settle(120)

    assert len(repairs(rig, "lock_defied")) == 1
    unit.assert_repeated_writes({1: True}, 2, 5)
