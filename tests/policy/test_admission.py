"""Whoever asks, an "on" passes its relay's policy."""

import asyncio

from homeassistant.helpers import device_registry as dr, entity_registry as er
import pytest

from tests.outputs.support import PULSE, begin, edit, lengths, outcome, start_board
from tests.policy.support import (
    DAMAGED,
    FAN,
    FOLLOWER,
    GATE,
    IMPULSE_LIGHT,
    TIMED,
    closings,
    control,
    cut_power,
    disable,
)


@pytest.mark.parametrize("field", ["turn_on", "toggle"])
@pytest.mark.parametrize(
    ("role", "error"),
    [
        (PULSE, "relay_of_pulse"),
        (GATE, "relay_only_pulses"),
        (IMPULSE_LIGHT, "relay_only_pulses"),
        (FAN, "relay_of_fan"),
        (DAMAGED, "role_damaged"),
    ],
)
async def test_set_relays_is_refused_whole(rig, role, error, field):
    unit = await start_board(rig, "dam0808ta", role=role)

    assert await outcome(unit.act("set_relays", **{field: [1, 8]})) == error


async def test_a_pulse_can_be_flashed_on_but_only_by_its_name(rig):
    unit = await start_board(rig, "r421a08", role=PULSE)
    device = er.async_get(rig.hass).async_get(unit.entity("relay_1")).device_id

    await rig.call("relay_io.flash_on", device_id=device, duration=5)
    refusal = await outcome(unit.call("relay_io.flash_off", "relay_1", duration=5))
    await unit.call("relay_io.flash_on", "relay_1", duration=10)
    await rig.settle(15)

    assert (refusal, lengths(unit)) == ("not_a_relay", [pytest.approx(10)])
    unit.assert_writes(("flash_on", 1, 10))


@pytest.mark.parametrize("model", ["vdo", "waveshare_relay"])
@pytest.mark.parametrize("is_dark", [False, True])
@pytest.mark.parametrize("role", [PULSE, TIMED["cover"], FAN, FOLLOWER, DAMAGED])
async def test_only_a_free_relay_is_restored(rig, model, role, is_dark):
    unit = await start_board(rig, model, restore_outputs=True)
    await unit.call("switch.turn_on", "relay_1")
    await unit.call("switch.turn_on", "relay_8")
    await rig.settle(2)
    unit.assert_writes({1: True}, {8: True})

    if is_dark:
        unit.sim.power_off()
        await rig.settle(10)
    await edit(unit, channels={"relay_1": role})
    if role is FAN and not is_dark:
        assert unit.state("relay_1") == "on"
    elif not is_dark:
        await rig.settle(2)
        unit.assert_writes({1: False})
    await cut_power(unit, 10)
    await rig.settle(20)

    assert (unit.on(), len(closings(unit))) == ([8], 1)
    unit.assert_writes({8: True})


@pytest.mark.parametrize("role", [PULSE, GATE, FAN, DAMAGED])
async def test_a_flash_off_does_not_end_on_once_the_role_has_changed(rig, role):
    unit = await start_board(rig, "generic_modbus", inputs=8)
    await unit.call("relay_io.flash_off", "relay_1", duration=10)

    await edit(unit, channels={"relay_1": role})
    await rig.settle(20)

    unit.assert_writes({1: False})


async def test_an_on_that_waits_is_dropped_by_a_new_role(rig):
    unit = await start_board(rig, "generic_modbus")
    rig.disk.delay = 2
    waiting = begin(unit.call("relay_io.flash_on", "relay_1", duration=60))
    await asyncio.sleep(0.2)

    await edit(unit, channels={"relay_1": FAN})

    assert await waiting == "superseded"
    await rig.settle(5)


async def press(unit, channel=1):
    unit.sim.press(channel, 0.3)
    await unit.rig.settle(3)


@pytest.mark.parametrize("key", ["relay_1", "input_1", None])
async def test_a_disabled_device_starts_nothing(rig, key):
    button = control("press", "toggle", "relay_1", role="button")
    unit = await start_board(rig, "dam0808ta", role=GATE, channels={"input_1": button})

    await disable(unit, key)
    await press(unit)
    await rig.reload()
    await rig.settle()
    await press(unit)
    unit.assert_writes()

    await disable(unit, key, by=None)
    await press(unit)
    unit.assert_writes(("flash_on", 1, 0.5))
    await rig.settle(31)


async def test_a_disabled_bus_device_starts_nothing(rig):
    unit = await start_board(rig, "dam0808ta")
    dr.async_get(rig.hass).async_update_device(
        unit.device.via_device_id, disabled_by=dr.DeviceEntryDisabler.USER
    )

    assert await outcome(unit.call("switch.turn_on", "relay_1")) == "device_disabled"


async def test_a_disabled_entity_alone_changes_nothing(rig):
    button = control("press", "toggle", "relay_1", role="button")
    unit = await start_board(rig, "dam0808ta", role=PULSE, channels={"input_1": button})
    for key in ("relay_1", "input_1"):
        er.async_get(rig.hass).async_update_entity(
            unit.entity(key), disabled_by=er.RegistryEntryDisabler.USER
        )
    await rig.settle()

    await press(unit)

    unit.assert_writes(("flash_on", 1, 0.5))


async def test_a_disabled_follower_stops_and_does_not_start(rig):
    unit = await start_board(rig, "dam0808ta", role=FOLLOWER)
    await unit.call("switch.turn_on", "relay_5")
    await rig.settle()
    await disable(unit, "relay_1")

    for action in ("off", "on"):
        await unit.call(f"switch.turn_{action}", "relay_5")
        await rig.settle(5)

    unit.assert_writes({5: True}, {1: True}, {5: False}, {1: False}, {5: True})


async def test_a_disabled_dimmer_stays_dark(rig):
    roles = {"analog_output_1": {"role": "dimmer", "signal": "0-10V"}}
    roles["input_1"] = control("press", "toggle", "analog_output_1", role="button")
    unit = await start_board(rig, "damt3232m", channels=roles)

    await disable(unit, "analog_output_1")
    await press(unit)

    assert unit.sim.setting_writes == []


async def test_a_disabled_follower_stays_so_when_it_is_moved(rig, connect):
    other = rig.board(address=2)
    unit = await start_board(rig, "dam0808ta", role=FOLLOWER)
    await disable(unit, "relay_1")
    await unit.call("switch.turn_on", "relay_5")

    report = await connect().move(unit, "relay_1", {"relay_1": (other, "relay_3")})
    await rig.settle(5)

    assert report["is_saved"]
    unit.assert_writes({5: True})


@pytest.mark.parametrize("disabled", [0, 1])
async def test_a_moved_entity_is_disabled_with_its_new_board(rig, connect, disabled):
    other = rig.board(address=2)
    unit = await start_board(rig, "dam0808ta", role=PULSE)
    entity_id = unit.entity("relay_1")
    await disable((unit, other)[disabled])

    await connect().move(unit, "relay_1", {"relay_1": (other, "relay_3")})
    await rig.settle(35)
    assert er.async_get(rig.hass).async_get(entity_id).disabled == disabled
    await disable((unit, other)[disabled], by=None)
    await rig.settle(35)

    await other.call("button.press", "relay_3")
    other.assert_writes(("flash_on", 3, 0.5))


@pytest.mark.parametrize("settings", [{}, {"auto_off": 600}])
async def test_an_inverted_load_is_restored_to_off_though_disabled(rig, settings):
    role = {"role": "light", "invert": True, **settings}
    unit = rig.board("vdo", channels={"relay_1": role}, restore_outputs=True)
    unit.sim.relays[0] = True
    await rig.start()
    await disable(unit, "relay_1")

    await cut_power(unit, 10)
    await rig.settle(20)

    unit.assert_writes({1: True})
