"""Controls and followers that reach other integrations, areas and labels."""

import asyncio

from homeassistant.helpers import (
    area_registry as ar,
    entity_registry as er,
    label_registry as lr,
)
from homeassistant.setup import async_setup_component
import pytest
from pytest_homeassistant_custom_component.common import (
    MockConfigEntry,
    async_mock_service,
)

from tests.flows.dialog import roles
from tests.outputs.support import COVER, FULL_RUN, edit, lengths, position, repairs
from tests.panel.support import refused
from tests.policy.support import GATE
from tests.roles.test_controls import button, does, press, start

MOTION = {"role": "light", "stop_delay": 120}


def add_entity(rig, entity_id, state, attributes=None, **registered):
    domain, name = entity_id.split(".")
    registry = er.async_get(rig.hass)
    registry.async_get_or_create(domain, "other", name, suggested_object_id=name)
    registry.async_update_entity(entity_id, **registered)
    rig.hass.states.async_set(entity_id, state, attributes)


def watch_calls(rig):
    """Return a list that grows by each action on an entity that is not ours."""
    calls, real = [], rig.hass.services.async_call

    async def call(domain, service, data=None, *args, **kwargs):
        entity = er.async_get(rig.hass).async_get(str(data.get("entity_id")))
        if entity is None or entity.platform != "other":
            return await real(domain, service, data, *args, **kwargs)
        calls.append((f"{domain}.{service}", *data.values()))
        return None

    return calls, call


@pytest.fixture
def calls(rig, monkeypatch):
    made, call = watch_calls(rig)
    monkeypatch.setattr(
        type(rig.hass.services), "async_call", lambda _, *a, **k: call(*a, **k)
    )
    return made


@pytest.mark.parametrize(
    ("entity_id", "state", "do", "action"),
    [
        ("light.desk", "off", "toggle", "light.toggle"),
        ("light.desk", "on", "dim", "light.toggle"),
        ("scene.dinner", "unknown", "toggle", "scene.turn_on"),
        ("script.night", "off", "turn_on", "script.turn_on"),
        ("button.chime", "unknown", "turn_on", "button.press"),
        ("input_boolean.guests", "on", "turn_off", "input_boolean.turn_off"),
        ("cover.roof", "closed", "open", "cover.open_cover"),
        ("cover.roof", "closing", "open", "cover.stop_cover"),
        ("cover.roof", "open", "step", "cover.toggle"),
        ("valve.garden", "open", "turn_off", "valve.close_valve"),
    ],
)
async def test_a_button_works_any_entity(rig, calls, entity_id, state, do, action):
    async_mock_service(rig.hass, "input_boolean", "turn_off")
    add_entity(rig, entity_id, state)
    unit = await start(rig, input_1=button(does(do, entity_id)))

    await press(unit)

    assert calls == [(action, entity_id)]


async def test_ours_and_theirs_toggle_as_one(rig, calls):
    add_entity(rig, "light.desk", "on")
    unit = await start(rig, input_1=button(does("toggle", "relay_1", "light.desk")))

    await press(unit)

    assert calls == [("light.turn_off", "light.desk")]
    unit.assert_writes({1: False})


async def test_holding_dims_a_lamp_and_never_switches_it_off(rig, calls):
    add_entity(rig, "light.desk", "on", {"brightness": 20})
    unit = await start(rig, input_1=button(does("dim", "light.desk")))

    for _ in range(2):
        await press(unit, seconds=1.9)

    assert calls == [("light.turn_on", "light.desk", 10)] * 3


async def test_a_control_sends_covers_to_a_position(rig, calls):
    add_entity(rig, "cover.roof", "open")
    move = does("move", "relay_1", "cover.roof") | {"position": 30}
    unit = await start(rig, relay_1=COVER, input_1=button(move))
    await unit.call("cover.close_cover", "relay_1")
    await rig.settle(12)

    await press(unit, wait=5)

    assert (position(unit), calls) == (
        30,
        [("cover.set_cover_position", "cover.roof", 30)],
    )
    unit.assert_writes(("flash_on", 2, FULL_RUN), ("flash_on", 1, 3))


@pytest.mark.parametrize("kind", ["area", "label"])
async def test_a_group_stands_for_no_door_valve_or_automation(rig, calls, kind):
    hass = rig.hass
    ar.async_get(hass).async_create("Ground")
    lr.async_get(hass).async_create("Ground")
    member = {"area_id": "ground"} if kind == "area" else {"labels": {"ground"}}
    for entity_id in ("light.desk", "automation.alarm", "valve.main", "cover.roof"):
        add_entity(rig, entity_id, "on", **member)
    add_entity(rig, "cover.garage", "closed", {"device_class": "garage"}, **member)
    add_entity(rig, "light.upstairs", "on")
    off, up = does("turn_off", f"{kind}:ground"), does("open", f"{kind}:ground")
    unit = await start(rig, relay_1=GATE, input_3=button(off), input_4=button(up))
    for key in ("relay_1", "relay_5", "relay_6"):
        er.async_get(hass).async_update_entity(unit.entity(key), name=key, **member)

    await press(unit, 3)
    await press(unit, 4)

    assert calls == [
        ("light.turn_off", "light.desk"),
        ("cover.open_cover", "cover.roof"),
    ]
    unit.assert_writes({5: False, 6: False})


async def test_a_target_follows_a_new_id_and_is_missed_when_it_goes(rig):
    add_entity(rig, "light.desk", "on")
    area = ar.async_get(rig.hass).async_create("Ground")
    unit = await start(rig, input_1=button(does("toggle", "light.desk", "area:ground")))

    er.async_get(rig.hass).async_update_entity(
        "light.desk", new_entity_id="light.study"
    )
    rig.hass.states.async_set("light.study", "on")
    await rig.settle(11)
    assert roles(unit)["input_1"]["controls"][0]["targets"][0] == "light.study"
    assert repairs(rig, "target_gone") == []
    ar.async_get(rig.hass).async_delete(area.id)
    await rig.settle(11)

    assert len(repairs(rig, "target_gone")) == 1


async def test_an_entity_that_fails_is_logged_and_stops_no_other(rig, caplog):
    unit = await start(rig, input_1=button(does("turn_on", "scene.gone", "relay_1")))

    await press(unit)

    assert "could not switch scene.gone" in caplog.text
    unit.assert_writes({1: True})


async def test_a_light_follows_a_contact_and_an_entity(rig):
    add_entity(rig, "binary_sensor.porch", "off")
    light = MOTION | {"follows": ["input_1", "binary_sensor.porch"], "stop_delay": 20}
    unit = await start(rig, relay_1=light)

    unit.sim.press(1, 5)
    await asyncio.sleep(15)
    for state in ("on", "off"):
        rig.hass.states.async_set("binary_sensor.porch", state)
        await asyncio.sleep(25)

    assert lengths(unit) == [pytest.approx(60, abs=0.2)]
    unit.assert_writes({1: True}, {1: False})


async def test_a_motion_light_stays_on_by_hand(rig):
    light = MOTION | {"follows": ["input_1"], "stop_delay": 5}
    unit = await start(rig, relay_1=light, input_2=button(does("toggle", "relay_1")))

    await press(unit, 2, wait=30)
    await edit(unit, channels=unit.data["channels"] | {"relay_2": {"role": "light"}})
    await rig.settle(10)

    unit.assert_writes({1: True})


async def add_group(rig, domain, member, **options):
    options |= {"group_type": domain, "name": "All", "hide_members": False}
    entry = MockConfigEntry(
        domain="group", title="All", options=options | {"entities": [member]}
    )
    entry.add_to_hass(rig.hass)
    assert await rig.hass.config_entries.async_setup(entry.entry_id)
    await rig.settle()
    return f"{domain}.all"


@pytest.mark.parametrize("kind", ["garage", "shutter"])
async def test_an_area_opens_no_gate_in_disguise(rig, kind):
    ar.async_get(rig.hass).async_create("Ground")
    gate = GATE | {"device_class": kind}
    unit = await start(rig, relay_1=gate, input_3=button(does("open", "area:ground")))
    unit.sim.set_input(2, True)
    member = unit.entity("relay_1")
    if kind == "garage":
        member = await add_group(rig, "cover", member)
    er.async_get(rig.hass).async_update_entity(member, name="Gate", area_id="ground")

    await press(unit, 3)

    assert unit.sim.moves == []


async def test_a_light_cannot_follow_a_group_that_holds_it(rig):
    unit = await start(rig, relay_1={"role": "light"})
    group = await add_group(rig, "light", unit.entity("relay_1"), all=False)

    faults = await refused(unit, "light", "relay_1", follows=group)

    assert faults == {"follows": "names_itself"}


async def test_new_motion_ends_an_off_by_hand(rig):
    unit = await start(rig, relay_1=MOTION | {"follows": ["input_1"]})
    await press(unit, seconds=1)

    await unit.call("light.turn_off", "relay_1")
    await press(unit, seconds=1)
    await rig.crash()

    unit.assert_writes({1: True}, {1: False}, {1: True})


def alarm(target):
    return {"role": "contact", "controls": [does("turn_off", target, when="active")]}


async def test_a_contacts_off_waits_for_an_entity_that_loads_later(rig):
    unit = await start(rig, input_1=alarm("input_boolean.pump"))
    unit.sim.set_input(1, True)
    await rig.settle()

    config = {"input_boolean": {"pump": {"initial": True}}}
    await async_setup_component(rig.hass, "input_boolean", config)
    await rig.settle(2)

    assert rig.hass.states.get("input_boolean.pump").state == "off"


async def test_an_alarm_during_a_restart_switches_an_area_off(rig):
    ar.async_get(rig.hass).async_create("Ground")
    unit = await start(rig, input_1=alarm("area:ground"))
    er.async_get(rig.hass).async_update_entity(unit.entity("relay_1"), area_id="ground")
    await rig.shut_down()
    for entity_id in rig.hass.states.async_entity_ids():
        rig.hass.states.async_remove(entity_id)

    unit.sim.set_input(1, True)
    await rig.start()

    unit.assert_writes({1: False})


async def test_chatter_floods_no_other_integration(rig, calls):
    add_entity(rig, "light.desk", "off")
    unit = await start(rig, input_1=button(does("turn_off", "light.desk")))

    unit.sim.flicker(1, 20, 4)
    await asyncio.sleep(21)

    assert len(calls) == 60
