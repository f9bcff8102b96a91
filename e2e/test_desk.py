"""A whole house is imported in the panel, on a bus whose adapter is not there yet."""

from playwright.async_api import expect

from devtools.browser import open_page
from devtools.cabinet import WIRING_LIST, Installer
from devtools.configuration import BusEntry, serial_link, write_configuration
from devtools.home_assistant import HomeAssistant


async def test_one_file_adds_the_boards_and_their_roles(tmp_path):
    bus = BusEntry("House", serial_link(str(tmp_path / "adapter")), [])
    config = write_configuration(tmp_path / "config", buses=[bus])
    async with HomeAssistant(config) as hass, open_page(hass.url) as page:
        user = Installer(hass, None, page)
        await page.goto("/relay-io")
        await user.choose_file(WIRING_LIST)
        await expect(user.dialog).to_contain_text("New board: Shutters east")
        await expect(user.dialog).to_contain_text("Toggle Hall light")
        await page.screenshot(path=tmp_path / "review.png")
        await user.save()

        await expect(user.cell("Lights Relay 3", "area")).to_have_text("Kitchen")
        await user.type_in("Lights Relay 3", "name", "Island")
        await user.save_drafts()
        await expect(user.cell("Lights Relay 3", "name")).to_have_text("Island")
        await page.screenshot(path=tmp_path / "planned.png")
    assert hass.warnings() == []
