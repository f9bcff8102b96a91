"""Core's `modbus` reads a meter through our line, while the wall buttons work."""

import json

from playwright.async_api import expect

from devtools import INTEGRATION, energy_meter
from devtools.browser import open_page
from devtools.configuration import write_configuration
from devtools.home_assistant import HUB_WAS_FIRST, HomeAssistant
from devtools.simulation import Board, Line, Simulation

CONTROL = {"when": "press", "do": "toggle", "targets": ["relay_1"]}
BUTTON = {"role": "button", "controls": [CONTROL]}
BOARD = Board(
    "Hall", {"model": "dam0808ta", "address": 1, "channels": {"input_1": BUTTON}}
)
# It asks as the integrations on core's shared connection do.
CONSUMER = """
from homeassistant.components.modbus import async_get_temporary_unit
from modbus_connection import ModbusSerialParams

async def async_setup(hass, config):
    async def read(call):
        params = ModbusSerialParams(device=call.data["device"], baudrate=9600)
        async with async_get_temporary_unit(hass, params, 10) as unit:
            return {"registers": await unit.read_input_registers(0, 2)}

    hass.services.async_register("consumer", "read", read, supports_response="only")
    return True
"""


def write_consumer(folder):
    folder.mkdir()
    (folder / "__init__.py").write_text(CONSUMER)
    (folder / "services.yaml").write_text("read:\n")
    manifest = {"domain": "consumer", "name": "Consumer", "version": "1.0.0"}
    (folder / "manifest.json").write_text(json.dumps(manifest))
    return folder


async def test_both_yaml_hubs_and_the_shared_connection(tmp_path):
    port, kinds = energy_meter.free_share_port(), ("tcp", "rtuovertcp")
    options = {"share_port": port}
    line = Line("House", [BOARD], options=options, guests=[energy_meter.METER])
    async with Simulation(tmp_path, [line]) as simulation:
        hubs = [energy_meter.hub(port, kind) for kind in kinds]
        config = write_configuration(
            tmp_path / "config",
            buses=[simulation.bus(line)],
            settings={"modbus": hubs, "consumer": {}},
            components=(INTEGRATION, write_consumer(tmp_path / "consumer")),
        )
        async with HomeAssistant(config) as hass:
            api = hass.api
            for kind in kinds:
                await api.wait_for_state(
                    await api.entity_id(f"{kind}_voltage"), "230.2"
                )
            for on in (True, False):
                await simulation.act(BOARD, "input", channel=1, level=True)
                await simulation.wait_for_relay(BOARD, 1, on=on)
                await simulation.act(BOARD, "input", channel=1, level=False)
                await api.wait_for_state(
                    await api.entity_id(BOARD.unique_id("relay_1")),
                    "on" if on else "off",
                )
                ports = await api.command("usb/list_serial_ports")
                (url,) = (p["device"] for p in ports if p["description"] == "House")
                result = await api.command(
                    "call_service",
                    domain="consumer",
                    service="read",
                    service_data={"device": url},
                    return_response=True,
                )
                assert result["response"] == {"registers": [0x4366, 0x3333]}

            async with open_page(hass.url) as page:
                await page.goto("/relay-io")
                await page.get_by_role("button", name="Line monitor").click()
                card = page.get_by_role("article", name="Shared device at 10")
                await expect(card).to_contain_text("Requests")

            # Core logs a read that the shutdown cuts off. This puts the next 5 s away.
            names = [f"{k}_{name}" for k in kinds for name in energy_meter.READINGS]
            sensors = [await api.entity_id(name) for name in names]
            await api.call("homeassistant.update_entity", entity_id=sensors)
    assert hass.warnings(HUB_WAS_FIRST) == []
