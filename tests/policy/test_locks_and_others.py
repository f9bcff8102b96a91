"""Where a lock meets followers, controls, guards and edits."""

import asyncio

from homeassistant.helpers import entity_registry as er
import pytest

from tests.outputs.support import (
    COVER,
    FULL_RUN,
    GROUPED,
    assert_offs,
    edit,
    limited,
    outcome,
    position,
    repairs,
)
from tests.panel.support import refused
from tests.policy.support import FOLLOWER, control, disable
from tests.policy.test_locks import STORM, SWITCH, WIND, blow, locked, start, storm


async def press(unit, seconds=3):
    unit.sim.press(1)
    await unit.rig.settle(seconds)


async def test_a_dead_cause_keeps_no_follower_running(rig):
    await storm(rig, "unavailable", 0)
    unit = await start(rig, locked(FOLLOWER, "turn_on", STORM))
    await rig.settle(40)

    for action in ("turn_on", "turn_off"):
        await unit.call(f"switch.{action}", "relay_5")
        await rig.settle(5)

    unit.assert_writes({5: True}, {1: True}, {5: False}, {1: False})


async def test_it_restarts_no_follower_that_a_guard_has_ended(rig):
    unit = await start(rig, locked(FOLLOWER | {"max_on_time": 20}, "turn_off"))
    await unit.call("switch.turn_on", "relay_5")
    await rig.settle(40)

    await blow(unit)
    await blow(unit, False, 5)

    unit.assert_writes({5: True}, ("flash_on", 1, 20))


async def test_it_restarts_no_follower_that_a_person_has_ended(rig):
    unit = await start(rig, locked(FOLLOWER, "stay"))
    await unit.call("switch.turn_on", "relay_5")
    await rig.settle(3)
    await unit.call("switch.turn_off", "relay_1")

    await blow(unit)
    await blow(unit, False, 5)

    unit.assert_writes({5: True}, {1: True}, {1: False})


async def test_a_contacts_off_is_carried_out_after_it(rig):
    full = control("active", "turn_off", "relay_1")
    unit = await start(rig, locked(SWITCH, "stay"), input_1=full)
    await unit.call("switch.turn_on", "relay_1")
    await blow(unit)

    unit.sim.set_input(1, True)
    await rig.settle(20)
    unit.assert_writes({1: True})
    await blow(unit, False, 2)

    unit.assert_writes({1: False})


async def test_a_damaged_contact_does_not_release_it(rig):
    dry, role = (
        WIND | {"invert": True},
        locked(FOLLOWER, "turn_off", if_unknown="ignore"),
    )
    unit = await start(rig, role, input_8=dry)
    await unit.call("switch.turn_on", "relay_5")

    await edit(unit, channels={"relay_1": role, "input_8": dry | {"debounce": "soon"}})
    await rig.settle(60)

    assert len(repairs(rig, "lock_gone")) == 1
    unit.assert_writes({5: True})


@pytest.mark.parametrize("do", ["open", "close"])
async def test_a_button_does_not_leave_the_awning_out(rig, do):
    button = control("press", do, "relay_1", role="button")
    unit = await start(rig, locked(COVER, "close"), input_1=button)
    await unit.call("cover.open_cover", "relay_1")
    await rig.settle(15)

    await blow(unit, seconds=2)
    await press(unit, 20)

    assert position(unit) == 0
    unit.assert_repeated_writes(("flash_on", 1, FULL_RUN), 1, 1)
    unit.assert_repeated_writes(("flash_on", 2, pytest.approx(10, abs=1)), 1, 2)


async def test_a_group_toggles_beside_a_light_that_is_held_on(rig):
    button = control("press", "toggle", "relay_1", "relay_2", role="button")
    unit = await start(rig, locked(SWITCH, "turn_on"), is_active=True, input_1=button)
    unit.assert_writes({1: True})

    await press(unit)
    await press(unit)

    unit.assert_writes({1: True, 2: True}, {2: False})


async def test_a_toggle_switches_off_while_the_cause_is_unread(rig):
    await storm(rig, "off", 0)
    unit = await start(rig, locked(SWITCH, "turn_off", STORM))
    await unit.call("switch.turn_on", "relay_1")
    await rig.shut_down()
    await storm(rig, "unavailable", 0)
    await rig.start()

    await unit.call("switch.toggle", "relay_1")

    unit.assert_writes({1: True}, {1: False})


async def test_an_interlock_does_not_end_what_must_stay(rig):
    unit = await start(rig, locked(GROUPED, "stay"), relay_2=GROUPED)
    await unit.call("switch.turn_on", "relay_1")

    await blow(unit)

    assert await outcome(unit.call("switch.turn_on", "relay_2")) == "locked"
    unit.assert_writes({1: True})


async def test_a_release_delay_outlasts_a_new_entity_id(rig):
    registry = er.async_get(rig.hass)
    registry.async_get_or_create("binary_sensor", "x", "1", suggested_object_id="storm")
    await storm(rig, "on", 0)
    unit = await start(rig, locked(SWITCH, "turn_off", STORM, release_delay=300))
    await storm(rig, "off", 5)

    registry.async_update_entity(STORM, new_entity_id="binary_sensor.gale")
    rig.hass.states.async_set("binary_sensor.gale", "off")
    await rig.settle(2)

    assert await outcome(unit.call("switch.turn_on", "relay_1")) == "locked"


async def test_a_release_delay_outlasts_a_move_of_its_contact(rig, connect):
    role = locked(SWITCH, "turn_off", release_delay=300)
    unit = await start(rig, role, is_active=True)
    await blow(unit, False, 5)

    report = await connect().move(unit, "input_8", {"input_8": (unit, "input_7")})
    await rig.settle(2)

    assert report["is_saved"]
    assert await outcome(unit.call("switch.turn_on", "relay_1")) == "locked"


async def test_a_stored_lock_starts_no_cover(rig):
    await storm(rig, "on", 0)
    unit = await start(rig, locked(COVER, "open", STORM))
    await rig.settle(3)
    await rig.crash()
    await asyncio.sleep(86400)

    await storm(rig, "unavailable", 0)
    await rig.start()
    await storm(rig, "off", 15)

    unit.assert_repeated_writes(("flash_on", 1, FULL_RUN), 1, 1)
    assert_offs(unit, 0, 1)


async def test_a_disabled_cover_stays_and_raises_a_repair(rig):
    unit = await start(rig, locked(COVER, "close"))
    await disable(unit, "relay_1")
    await rig.settle(40)

    await blow(unit, seconds=30)

    assert (len(repairs(rig, "lock_defied")), unit.sim.moves) == (1, [])


async def start_dimmer(rig, **relay_roles):
    relays = rig.board(channels=relay_roles)
    lamps = rig.board("waveshare_analog_output", 2)
    await storm(rig, "off", 0)
    await rig.start()
    role = {"role": "dimmer", "signal": "0-10V", "relay": relays.channel("relay_1")}
    await edit(lamps, channels={"analog_output_1": locked(role, "turn_off", STORM)})
    return relays, lamps


async def test_a_dimmers_relay_that_has_a_guard_is_not_kept_on(rig):
    _, lamps = await start_dimmer(rig, relay_1=limited(60))

    cell = f"{STORM}: Keep on"
    faults = await refused(lamps, "dimmer", "analog_output_1", locks=cell)

    assert faults == {"locks": "guarded_held_on"}


async def test_a_locked_dimmers_relay_refuses_a_work_mode(rig):
    relays, _ = await start_dimmer(rig)

    result = await outcome(relays.act("set_mode", mode="toggle"))

    assert result == "mode_would_drive_relay"
