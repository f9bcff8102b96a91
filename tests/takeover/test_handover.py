"""The hand-over from hubs to buses, and each point at which an owner can stop."""

import json
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import AsyncMock, patch

from homeassistant.components.homeassistant.exposed_entities import async_expose_entity
from homeassistant.config_entries import ConfigEntryState
from homeassistant.helpers import (
    area_registry as ar,
    config_validation as cv,
    entity_registry as er,
)
from homeassistant.setup import async_setup_component
import probatio
import pytest
from pytest_homeassistant_custom_component.common import (
    MockConfigEntry,
    MockEntity,
    MockEntityPlatform,
    MockModule,
    mock_integration,
)
import yaml

from custom_components.relay_io.runtime import port_watch
from simulator import Line, create_board
from tests.flows import dialog
from tests.panel.support import area_of, refusal
from tests.sharing.support import VOLTAGE, VOLTS
from tests.takeover.conftest import SERIAL
from tests.takeover.test_units import coil
from tests.wiring import DEVICE

PUMP = coil("Pump", 0, unique_id="pump", device_class="outlet")
SWITCHES = [PUMP, coil("Socket", 1)]
METER = [{"name": "Volts", "address": 0, "slave": 10}]
GATEWAY = {"name": "shed", "type": "rtuovertcp", "host": "127.0.0.1", "port": 8899}
WAITING, LOADED = ConfigEntryState.SETUP_RETRY, ConfigEntryState.LOADED


@pytest.fixture
def unit(rig):
    unit = rig.board()
    rig.wire()
    return unit


def run_hub(rig, *, answer=True):
    hub = SimpleNamespace(endpoint=("serial", DEVICE), connected=True)
    hub.async_pb_call = AsyncMock(return_value=answer)
    rig.hass.data["modbus"] = {"house": hub}
    return hub


def register_pump(rig):
    return er.async_get(rig.hass).async_get_or_create(
        "switch", "modbus", "pump", suggested_object_id="pump"
    )


async def test_what_is_set_on_an_entity_up_to_the_restart_is_kept(rig, owner, unit):
    registry, old = er.async_get(rig.hass), register_pump(rig)
    owner.write(switches=SWITCHES)
    await owner.save()
    registry.async_update_entity(
        "switch.pump",
        new_entity_id="switch.well",
        name="Well",
        area_id=ar.async_get(rig.hass).async_create("Yard").id,
        icon="mdi:pump",
        labels={"water"},
    )

    await owner.finish()

    new = registry.async_get("switch.well")
    assert (new.id, new.platform) == (old.id, "relay_io")
    assert (new.icon, new.labels, new.device_class) == ("mdi:pump", {"water"}, "outlet")
    assert (area_of(unit, "relay_1"), unit.full_state("relay_1").name) == (
        "Yard",
        "Well",
    )
    assert unit.entity("relay_2") == "switch.socket"
    assert await owner.edits() == []

    registry.async_update_entity("switch.socket", new_entity_id="switch.kettle")
    await owner.restart()
    assert unit.entity("relay_2") == "switch.kettle"


async def test_what_was_kept_from_an_assistant_stays_so(rig, owner, unit):
    await async_setup_component(rig.hass, "homeassistant", {})
    async_expose_entity(rig.hass, "conversation", "switch.socket", False)
    owner.write(switches=SWITCHES)
    await owner.save()

    await owner.finish()

    options = er.async_get(rig.hass).async_get("switch.socket").options
    assert options["conversation"] == {"should_expose": False}


async def test_a_stored_record_is_carried_out(rig, owner, unit, hass_storage):
    record = json.loads(Path(__file__).with_name("record_version_1.json").read_text())
    board = {
        "subentry_id": "01JX0000000000000000000000",
        "subentry_type": "board",
        "title": unit.title,
        "unique_id": None,
        "data": unit.data | {"channels": {"relay_1": {"role": "switch"}}},
    }
    rig.entry = MockConfigEntry(
        domain="relay_io", source="import", data=rig.entry_data, subentries_data=[board]
    )
    rig.entry.add_to_hass(rig.hass)
    key = f"relay_io.{rig.entry.entry_id}.takeover"
    hass_storage[key] = {"version": 1, "key": key, "data": record}

    await rig.start()

    assert rig.hass.states.get("switch.well").attributes["device_class"] == "outlet"


async def test_with_the_old_yaml_nothing_changes(rig, owner, unit, hass_storage):
    old = register_pump(rig)
    owner.write(switches=SWITCHES)
    await owner.save()

    await owner.restart()
    await rig.settle(600)

    assert (rig.entry.state, rig.line.exchanges) == (WAITING, 0)
    assert "Finish that first" in await refusal(rig, "channel,name\nR1,Well")
    assert list(er.async_get(rig.hass).entities.values()) == [old]
    await rig.hass.config_entries.async_remove(rig.entry.entry_id)
    assert list(er.async_get(rig.hass).entities.values()) == [old]
    assert [key for key in hass_storage if key.startswith("relay_io")] == []


@pytest.mark.parametrize(
    "half",
    [
        {"name": "house", **SERIAL, "sensors": METER},
        {"name": "house", **SERIAL, "bytesize": 5, "sensors": METER},
        {"name": "house", **SERIAL, "switches": SWITCHES[1:], "sensors": METER},
    ],
)
async def test_yaml_that_is_half_changed_holds_it_up(rig, owner, unit, half):
    owner.write(switches=SWITCHES)
    await owner.save()
    owner.write(half)

    await owner.restart()
    assert (rig.entry.state, rig.line.exchanges) == (WAITING, 0)
    await owner.finish()

    assert unit.state("relay_2") == "off"


async def test_it_waits_for_a_hub_and_entities_that_still_run(rig, owner, unit):
    platform = MockEntityPlatform(rig.hass, domain="switch", platform_name="modbus")
    platform.async_prepare()
    rig.hass.states.async_set("switch.socket", "on")
    await platform.async_add_entities([MockEntity(name="Socket")])
    run_hub(rig)
    owner.write(switches=SWITCHES)
    await owner.save()

    await owner.finish()
    assert rig.entry.state is WAITING
    rig.hass.data["modbus"].clear()
    await owner.restart()
    assert (rig.entry.state, rig.line.exchanges) == (WAITING, 0)
    await platform.async_reset()
    await owner.restart()

    assert unit.entity("relay_2") == "switch.socket_2"


async def test_a_hub_that_comes_back_has_the_port_alone(rig, owner, unit):
    owner.write(switches=SWITCHES)
    await owner.save()
    (path := owner.folder / "configuration.yaml").write_text("half: [written")
    await owner.restart()
    assert rig.entry.state is WAITING
    reply = await owner.client.send("takeover_edits")
    assert reply["error"]["translation_key"] == "yaml_unreadable"
    owner.write()
    await owner.restart()
    path.write_text("half: [written")
    await owner.restart()
    assert rig.entry.state is LOADED

    owner.write(switches=SWITCHES)
    await owner.restart()

    assert rig.entry.state is WAITING
    table = await owner.client.subscribe("subscribe")
    assert table()[0]["buses"][0]["awaits_takeover"]
    assert [edit["hub"] for edit in await owner.edits()] == ["house"]


async def test_several_hubs(rig, owner, unit, ports):
    shed = [create_board("r421a08", 1), create_board("energy_meter", 10)]
    rig.lines["127.0.0.1", 8899] = Line(shed, baudrate=9600)
    ports[5021] = None
    lamp = {"name": "Lamp", "address": 1, "command_on": 256, "command_off": 512}
    owner.write(
        {"name": "house", **SERIAL, "switches": SWITCHES, "sensors": METER},
        GATEWAY | {"lights": [lamp], "sensors": [METER[0] | {"name": "Shed"}]},
        GATEWAY | {"name": "udp", "type": "udp", "port": 2, "switches": [coil("A", 0)]},
        GATEWAY | {"name": "meter", "port": 1, "sensors": [METER[0] | {"name": "B"}]},
    )

    report = await owner.save()
    await owner.finish()

    assert [each.state for each in owner.entries] == [LOADED, LOADED]
    given = [yaml.safe_load(edit["yaml"])[0]["port"] for edit in report["edits"]]
    assert given == [5022, 5024]
    assert await ports.connect(port=5024).ask(VOLTAGE) == VOLTS
    assert (rig.hass.states.get("light.lamp").state, shed[0].writes) == ("off", [])
    assert ["UDP" in report["losses"][2], "meter" in report["losses"][3]] == [True] * 2
    again = await owner.review()
    assert again["buses"] == []
    assert all("belongs to a bus" in each for each in again["losses"])


async def test_packages_includes_and_secrets(rig, owner, unit):
    files = {
        "configuration.yaml": "homeassistant:\n  packages:\n    bus: !include bus.yaml",
        "secrets.yaml": "gateway: 127.0.0.1\nboard: 3\nmeter: 177",
        "bus.yaml": """\
modbus:
  - type: tcp
    host: !secret gateway
    port: 502
    switches:
      - &relay {name: One, slave: !secret board, address: 0x10, write_type: coil}
      - {<<: *relay, name: Two, address: 0x11}
    sensors:
      - {name: Wärme, slave: !secret meter, address: 0}
""",
    }
    for name, text in files.items():
        (owner.folder / name).write_text(text, "utf-8")
    # Core asks the integration's schema how its packages are merged.
    schema = probatio.Schema({"modbus": probatio.All(cv.ensure_list, [dict])})
    mock_integration(rig.hass, MockModule("modbus", config_schema=schema))

    report = await owner.review()

    (board,), (edit,) = report["new_boards"], report["edits"]
    assert (board["name"], len(board["rows"])) == ("modbus_hub 3", 2)
    assert (edit["file"], edit["line"]) == ("bus.yaml", 2)
    assert report["buses"][0]["link"] == "!secret gateway:502"
    assert "- name: Wärme\n      slave: !secret meter\n" in edit["yaml"]


async def test_what_writes_by_an_action_is_named(rig, owner, unit):
    owner.write(switches=[PUMP], sensors=METER)
    with (owner.folder / "configuration.yaml").open("a") as file:
        file.write("template: [modbus.write_coil]")

    report = await owner.save()

    writes = report["losses"][1]
    assert ("modbus.write_coil" in writes, "template" in writes) == (True, True)
    assert rig.entry.options["share_writes"] is True


async def test_only_what_was_reviewed_is_saved(rig, owner, unit):
    owner.write(switches=SWITCHES)
    token = (await owner.review())["token"]
    owner.write(switches=[PUMP])

    assert not (await owner.review("save", token=token))["is_saved"]
    assert owner.entries == []


async def test_a_unit_that_cannot_be_read_is_taken_only_on_request(rig, owner, unit):
    hub = run_hub(rig, answer=None)
    owner.write(switches=SWITCHES)

    report = await owner.review()

    hub.async_pb_call.assert_awaited_once_with(1, 0, 2, "coil")
    assert (report["buses"], report["units"][0]["is_silent"]) == ([], True)
    assert len((await owner.review(left=[]))["buses"]) == 1
    assert (await owner.review(left=["house 1"]))["buses"] == []


async def test_adding_the_integration_leads_to_the_panel(rig, tmp_path):
    rig.hass.config.config_dir = str(tmp_path)
    text = yaml.safe_dump({"modbus": [GATEWAY]})
    (tmp_path / "configuration.yaml").write_text(text)

    ended = await dialog.new_bus(rig, "takeover")

    assert ended.placeholders["url"] == "/relay-io?takeover"
    assert "relay_io" in rig.hass.config.components


async def test_a_unit_that_is_silent_holds_up_no_other(rig, owner, unit):
    owner.write(switches=[PUMP, coil("Gate", 0, slave=2)])
    await owner.save()

    await owner.finish()

    assert rig.hass.states.get("switch.pump").state == "off"


async def test_a_hub_that_comes_back_has_its_port_to_itself(rig, owner, unit):
    owner.write(switches=SWITCHES)
    await owner.save()
    rig.line.unplug()
    await owner.finish()

    owner.write(switches=SWITCHES)
    await owner.restart()
    rig.line.plug_in()
    with patch.object(port_watch, "try_link") as try_link:
        await rig.settle(10)

    assert (rig.entry.state, try_link.call_count) == (WAITING, 0)
