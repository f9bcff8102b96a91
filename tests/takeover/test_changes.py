"""What core skips, YAML that changes while a bus waits, and the way back."""

from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.helpers import area_registry as ar, entity_registry as er
import pytest
import yaml

from simulator import Line, create_board
from tests.takeover.conftest import SERIAL
from tests.takeover.test_handover import (
    GATEWAY,
    LOADED,
    METER,
    PUMP,
    SWITCHES,
    WAITING,
    register_pump,
    run_hub,
)
from tests.takeover.test_units import coil

HOUSE = {"name": "house", **SERIAL, "switches": SWITCHES}


@pytest.fixture
def unit(rig):
    unit = rig.board()
    rig.wire()
    rig.lines["127.0.0.1", 8899] = Line([create_board("dam0808ta", 1)], baudrate=9600)
    return unit


async def assert_pump_is_relay(rig, unit, relay):
    await rig.call("switch.turn_on", entity_id="switch.pump")
    await rig.settle(2)
    unit.assert_writes({relay: True})


@pytest.mark.parametrize("repeat", [coil("Gate", 2, unique_id="pump"), coil("Pump", 2)])
@pytest.mark.parametrize("is_elsewhere", [False, True])
async def test_a_repeat_is_named_and_stays_dead(rig, owner, unit, repeat, is_elsewhere):
    register_pump(rig)
    if is_elsewhere:
        owner.write(HOUSE, GATEWAY | {"switches": [repeat]})
    else:
        owner.write(switches=[*SWITCHES, repeat])

    report = await owner.save()

    assert f'never loaded "{repeat["name"]}"' in report["losses"][0]
    assert report["edits"] == await owner.edits()
    assert [edit["yaml"] for edit in report["edits"]] == [""] * (1 + is_elsewhere)
    await owner.finish()
    await assert_pump_is_relay(rig, unit, 1)


@pytest.mark.parametrize("same", [SERIAL | {"name": "old"}, {"name": "house"}])
async def test_a_hub_that_core_skips_stays_dead(rig, owner, unit, same):
    old = GATEWAY | {"port": 1} | same | {"switches": [coil("Gate", 5)]}
    shed = GATEWAY | {"switches": [coil("Gate", 0)]}
    owner.write(HOUSE, old, shed)

    report = await owner.save()

    assert [board["name"] for board in report["new_boards"]] == ["house 1", "shed 1"]
    assert f"never loaded the hub {old['name']}" in report["losses"][0]
    assert [edit["yaml"] for edit in report["edits"]] == [""] * 3
    owner.write(old)
    assert [edit["yaml"] for edit in await owner.edits()] == [""]


async def test_two_hubs_that_run_on_one_port_both_stay(owner, unit):
    twin = {"name": "twin", "host": "localhost", "switches": [coil("Gate", 5)]}
    owner.write(HOUSE | GATEWAY | {"host": "LOCALHOST"}, GATEWAY | twin)

    report = await owner.review()

    assert (report["buses"], len(report["losses"])) == ([], 2)


@pytest.mark.parametrize(
    ("switches", "relay"),
    [
        ([PUMP | {"address": 1}, coil("Socket", 0)], 2),
        ([*SWITCHES, coil("New", 2)], 1),
        ([*SWITCHES, coil("New", 0, slave=2)], 1),
        ([PUMP | {"name": "Well pump"}], 1),
    ],
)
async def test_changed_yaml_needs_a_new_review(rig, owner, unit, switches, relay):
    register_pump(rig)
    owner.write(switches=SWITCHES)
    await owner.save()
    owner.write(switches=switches)
    reply = await owner.client.send("takeover_edits")
    assert reply["error"]["translation_key"] == "yaml_changed"
    owner.write()
    await owner.restart()
    assert (rig.entry.state, rig.line.exchanges) == (WAITING, 0)

    owner.write(switches=switches)
    await owner.save(left=["house 2"])
    await owner.finish()

    assert [each.state for each in owner.entries] == [LOADED]
    await assert_pump_is_relay(rig, unit, relay)


async def test_a_change_can_be_undone(rig, owner, unit):
    owner.write(HOUSE)
    await owner.save()
    owner.write(HOUSE | GATEWAY)
    await owner.restart()
    assert not (await owner.client.send("takeover_edits"))["success"]

    owner.write(switches=[each | {"scan_interval": 60} for each in SWITCHES])
    await owner.finish()

    assert rig.entry.state is LOADED


async def test_a_writer_on_the_shared_port_holds_it_up(rig, owner, unit):
    owner.write(switches=SWITCHES, sensors=METER)
    (rest,) = yaml.safe_load((await owner.save())["edits"][0]["yaml"])

    for switches, state in (
        (SWITCHES[1:], WAITING),
        ([coil("New", 2)], WAITING),
        ([], LOADED),
    ):
        owner.write(rest | {"switches": switches})
        await owner.restart()
        assert rig.entry.state is state


async def test_a_board_that_is_deleted_stays_in_the_yaml(rig, owner, unit):
    heat_pump = coil("Heat pump", 0, slave=2)
    owner.write(switches=[PUMP, heat_pump])
    await owner.save()

    rig.hass.config_entries.async_remove_subentry(rig.entry, [*rig.entry.subentries][1])

    (edit,) = await owner.edits()
    assert yaml.safe_load(edit["yaml"])[0]["switches"] == [heat_pump]
    await owner.finish()
    assert (rig.entry.state, rig.entry.options["share_writes"]) == (LOADED, True)


@pytest.mark.parametrize("bus_is", ["running", "disabled", "behind the hub"])
async def test_going_back_keeps_what_was_set(rig, owner, unit, bus_is):
    registry, yard = er.async_get(rig.hass), ar.async_get(rig.hass).async_create("Yard")
    settings = {"icon": "mdi:pump", "name": "Well", "area_id": yard.id}
    register_pump(rig)
    registry.async_update_entity("switch.pump", new_entity_id="switch.well", **settings)
    owner.write(switches=SWITCHES)
    await owner.save()
    await owner.finish()
    owner.write(switches=SWITCHES)
    if bus_is == "disabled":
        await rig.hass.config_entries.async_set_disabled_by(
            rig.entry.entry_id, ConfigEntryDisabler.USER
        )
    elif bus_is == "behind the hub":
        await owner.restart()
        register_pump(rig)

    await rig.hass.config_entries.async_remove(rig.entry.entry_id)

    (back,) = registry.entities.values()
    assert (back.entity_id, back.platform) == ("switch.well", "modbus")
    assert {key: getattr(back, key) for key in settings} == settings
    assert (register_pump(rig).id, back.disabled) == (back.id, False)


async def test_without_the_yaml_nothing_goes_back(rig, owner, unit):
    register_pump(rig)
    owner.write(switches=SWITCHES)
    await owner.save()
    await owner.finish()

    await rig.hass.config_entries.async_remove(rig.entry.entry_id)

    assert not er.async_get(rig.hass).entities


async def test_yaml_that_core_does_not_run_is_no_promise(rig, owner, unit):
    owner.write(switches=SWITCHES, sensors=METER)
    assert "runs none" in (await owner.review())["losses"][-1]

    run_hub(rig)

    assert "runs none" not in str((await owner.review())["losses"])


async def test_a_broadcast_keeps_its_hub_and_no_other(owner, unit):
    owner.write(HOUSE, GATEWAY | {"switches": [coil("All", 0, slave=0), coil("A", 0)]})

    report = await owner.save()

    assert [bus["name"] for bus in report["buses"]] == ["house"]
    assert '"All" has the unit 0' in report["losses"][0]
