"""A new board at another baud rate joins a bus that is in use, in a browser."""

from dataclasses import replace

from playwright.async_api import expect

from devtools import DOMAIN
from devtools.browser import open_page
from devtools.configuration import write_configuration
from devtools.home_assistant import HomeAssistant
from devtools.newcomer import Newcomer
from devtools.simulation import Board, Line, Simulation

from .support import ready_entity

IN_USE = Board("Hall", {"model": "dam0808ta", "address": 1})
NEW = Board(
    "New", {"model": "waveshare_relay", "address": 1}, hardware={"baudrate": 115200}
)
LINE = Line("rs485", [IN_USE, NEW])


def configuration(folder, simulation):
    bus = replace(simulation.bus(LINE), boards=[IN_USE])
    return write_configuration(folder / "config", buses=[bus])


async def test_a_new_board_gets_a_free_address_and_the_lines_rate(tmp_path):
    async with (
        Simulation(tmp_path, [LINE]) as simulation,
        HomeAssistant(configuration(tmp_path, simulation)) as hass,
        open_page(hass.url, width=1100, height=940) as page,
    ):
        user = Newcomer(page, hass, simulation)
        relay = await ready_entity(hass, IN_USE.unique_id("relay_1"))
        await page.goto(f"/config/integrations/integration/{DOMAIN}")
        await user.button("Add board").click()
        await user.button("Bring a board onto the line").click()
        await user.button("Model").click()
        await page.get_by_text("Waveshare Modbus Relay").click()
        await user.button("Next").click()

        form = page.locator("step-flow-form")
        await expect(form).to_contain_text("answers at 115200 8N1. Its address: 1")
        await user.button("Go on").click()
        await expect(
            page.get_by_role("spinbutton", name="Address*", exact=True)
        ).to_have_value("2")
        await user.button("Submit").click()

        await hass.api.wait_for_state("switch.waveshare_modbus_relay_relay_1", "off")
        assert await hass.api.state(relay) == "off"
        assert await simulation.records(IN_USE, "setting_writes") == []
        for board in (IN_USE, NEW):
            assert await simulation.records(board, "writes") == []
    assert hass.warnings() == []
