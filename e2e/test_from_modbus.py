"""A house in `modbus:` YAML is taken over in the panel, through one restart."""

from datetime import UTC, datetime
import re
import time

from homeassistant.components.modbus import schemas
from homeassistant.const import RESTART_EXIT_CODE
from playwright.async_api import expect
import pytest
import yaml

from devtools import ROOT, energy_meter
from devtools.browser import open_page
from devtools.cabinet import Installer
from devtools.configuration import write_configuration
from devtools.home_assistant import HUB_WAS_FIRST, HomeAssistant
from devtools.processes import wait_until
from devtools.simulation import Board, Line, Simulation

PAGE = (ROOT / "docs/development/takeover.md").read_text("utf-8")
COILS = Board("Coils", {"model": "waveshare_relay", "address": 1, "relays": 32})
REGISTERS = Board("Registers", {"model": "n4d3e16", "address": 2})
LINE = Line("House", [COILS, REGISTERS], baudrate=115200, guests=[energy_meter.METER])
LINK = """\
- name: house
  type: serial
  port: !secret adapter
  baudrate: 115200
  bytesize: 8
  method: rtu
  parity: N
  stopbits: 1
  message_wait_milliseconds: 3
"""
VOLTAGE = "sensor.meter_voltage_by_tcp"
# Its hub may also find the shared port open a moment before the bus runs.
METER_WAS_EARLY = "Error: device: 10"
SETTINGS = {
    "icon": "mdi:ceiling-light",
    "aliases": ["the big one"],
    "name": "Chandelier",
    "new_entity_id": "light.chandelier",
}


def entities():
    """Return 60 entities, of which every second has a unique id, and a meter's."""

    def entity(name, number, **more):
        unique = {"unique_id": f"{name}{number}"} if number % 2 else {}
        return {"name": f"{name} {number}", "scan_interval": 600, **unique, **more}

    coil = {"write_type": "coil", "verify": None}
    register = {"slave": 2, "command_on": 0x100, "command_off": 0x200}
    register["verify"] = {"state_on": 1, "state_off": 0}
    contacts = {"slave": 2, "input_type": "holding", "device_class": "window"}
    return {
        "lights": [entity("Lamp", n, address=n - 1, **coil) for n in range(1, 27)],
        "fans": [entity("Fan", n, address=n + 29, **coil) for n in (1, 2)],
        "switches": [entity("Pump", n, address=n, **register) for n in range(1, 17)],
        "binary_sensors": [
            entity("Window", 1, address=0x81, virtual_count=7, **contacts),
            entity("Door", 2, address=0x89, virtual_count=7, **contacts),
        ],
        "sensors": [
            each | {"scan_interval": 600} for each in energy_meter.hub(0)["sensors"]
        ],
    }


def write_house(folder, adapter):
    config = write_configuration(folder, settings={"history": {}})
    with (config / "configuration.yaml").open("a") as file:
        file.write("modbus: !include modbus.yaml\n")
    (config / "secrets.yaml").write_text(f"adapter: {adapter}\n")
    lists = re.sub(r"(?m)^(?=.)", "  ", yaml.safe_dump(entities()))
    (config / "modbus.yaml").write_text(LINK + lists)
    return config


async def shown(api):
    """Return the state and the name of each entity that the YAML began with."""
    ours = re.compile(r"\w+\.(lamp|fan|pump|window|door)(_\d+)+|light\.chandelier")
    return {
        entity_id: (
            state["state"],
            *map(state["attributes"].get, ("friendly_name", "device_class")),
        )
        for entity_id, state in (await api.states()).items()
        if ours.fullmatch(entity_id)
    }


async def settled(api):
    async def look():
        found = await shown(api)
        is_read = {state for state, *_ in found.values()} == {"on", "off"}
        return found if is_read and len(found) == 60 else None

    async def read_meter():
        if await api.state(VOLTAGE) == "unavailable":
            await api.call("homeassistant.update_entity", entity_id=VOLTAGE)
        return await api.state(VOLTAGE) == "230.2"

    await wait_until(read_meter, "the meter to be read")
    for entity_id in ("light.lamp_2", "fan.fan_1", "switch.pump_16"):
        await api.wait_for_state(entity_id, "on")
    await api.wait_for_state("binary_sensor.door_2_3", "on")
    return await wait_until(look, "60 entities to be read")


async def save_the_proposal(user, tmp_path):
    """Begin with no bus, and return the YAML that remains."""
    page = user.page
    await page.goto("/config/integrations/dashboard")
    await user.click(page.get_by_role("button", name="Add integration").last)
    await page.get_by_placeholder("Search all brands").last.fill("Relay & I")
    await user.click(page.get_by_role("button", name="Relay & I/O").last)
    await user.click(page.get_by_text("Take over from modbus: YAML"))
    await user.click(page.get_by_role("link", name="Open the panel"))
    await expect(user.dialog).to_contain_text("New board: house 2")
    await expect(user.dialog).to_contain_text("Meter voltage by tcp")
    await page.screenshot(path=tmp_path / "review.png")
    await user.click(user.button("Save"))
    await expect(user.dialog).to_contain_text("In modbus.yaml, at line 1")
    await page.screenshot(path=tmp_path / "yaml.png")
    await user.click(remaining := user.dialog.get_by_label("house"))
    return await remaining.input_value()


async def test_sixty_entities_on_two_boards_and_a_meter(tmp_path):
    began = datetime.now(UTC).isoformat()
    async with Simulation(tmp_path, [LINE]) as simulation:
        for board, relay in ((COILS, 2), (COILS, 31), (REGISTERS, 16)):
            await simulation.act(board, "relay", channel=relay, on=True)
        await simulation.act(REGISTERS, "input", channel=12, level=True)
        config = write_house(tmp_path / "config", simulation.link(LINE)["device"])
        async with HomeAssistant(config) as hass, open_page(hass.url) as page:
            api, user = hass.api, Installer(hass, simulation, page)
            await settled(api)
            await api.command("config/area_registry/create", name="Hall")
            await api.command("config/label_registry/create", name="Night")
            await api.command(
                "config/entity_registry/update",
                entity_id="light.lamp_1",
                area_id="hall",
                labels=["night"],
                **SETTINGS,
            )
            await api.wait_for_state("light.chandelier", "off")
            before = await settled(api)

            text = await save_the_proposal(user, tmp_path)

            # Too soon, which must be harmless.
            await user.click(user.button("Check and restart"))
            await expect(user.dialog).to_contain_text("nothing was restarted")
            assert await shown(api) == before
            (config / "modbus.yaml").write_text(text)
            await user.click(user.button("Check and restart"))
            assert await hass.wait() == RESTART_EXIT_CODE
            restarted = time.time()
            await hass.start()

            api = hass.api
            assert await settled(api) == before
            assert user.clicks < 10
            assert yaml.safe_load(text)[0]["host"] == "127.0.0.1"
            found = await api.command(
                "config/entity_registry/get_entries", entity_ids=list(before)
            )
            assert {each["platform"] for each in found.values()} == {"relay_io"}
            lamp = found["light.chandelier"]
            assert (lamp["icon"], lamp["labels"]) == (SETTINGS["icon"], ["night"])
            assert "the big one" in lamp["aliases"]
            in_hall = await api.command(
                "extract_from_target", target={"area_id": ["hall"]}
            )
            assert "light.chandelier" in in_hall["referenced_entities"]
            history = await api.command(
                "history/history_during_period",
                start_time=began,
                entity_ids=["light.lamp_2"],
            )
            recorded = history["light.lamp_2"]
            assert any(e["s"] == "on" and e["lu"] < restarted for e in recorded)
            for board in LINE.boards:
                assert await simulation.records(board, "writes") == []

            await api.call("light.turn_on", entity_id="light.chandelier")
            await api.call("switch.turn_on", entity_id="switch.pump_2")
            assert await simulation.relay(COILS, 1)
            assert await simulation.relay(REGISTERS, 2)
            await expect(user.cell("house 1 Relay 1", "area")).to_have_text("Hall")
            await expect(user.button("Finish the take-over")).to_have_count(0)
            await page.screenshot(path=tmp_path / "done.png")
    assert hass.warnings(HUB_WAS_FIRST, METER_WAS_EARLY) == []


async def test_yaml_that_has_changed_leads_to_a_new_review(tmp_path):
    async with Simulation(tmp_path, [LINE]) as simulation:
        config = write_house(tmp_path / "config", simulation.link(LINE)["device"])
        async with HomeAssistant(config) as hass, open_page(hass.url) as page:
            user = Installer(hass, simulation, page)
            await hass.api.wait_for_state(VOLTAGE, "230.2")
            await save_the_proposal(user, tmp_path)
            path = config / "modbus.yaml"
            path.write_text(path.read_text().replace("address: 31", "address: 29"))

            await user.click(user.button("Check and restart"))
            await expect(user.dialog).to_contain_text("keeps waiting: Fan 2")
            await page.screenshot(path=tmp_path / "changed.png")
            await user.click(user.button("Review again"))
            await expect(user.dialog).to_contain_text("is replaced")
            await user.click(user.button("Save"))

            await expect(user.dialog).to_contain_text("In modbus.yaml, at line 1")


def keys(schema):
    for key, value in schema.items():
        yield str(key)
        for inner in getattr(value, "validators", ()):
            yield from keys(inner) if isinstance(inner, dict) else ()


@pytest.mark.parametrize("platform", ["SWITCH", "LIGHT", "FAN", "BINARY_SENSOR"])
def test_every_key_is_named(platform):
    wanted = set(keys(getattr(schemas, f"{platform}_SCHEMA").schema))

    assert "address" in wanted
    assert wanted - set(re.findall(r"`(\w+)[`:]", PAGE)) == set()
