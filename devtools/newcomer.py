"""A new user's first steps in the browser, for the test and for the screenshots."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

from playwright.async_api import Locator, Page, expect

from . import DOMAIN
from .browser import open_page
from .cabinet import Installer
from .configuration import write_configuration
from .home_assistant import HomeAssistant
from .simulation import Board, Line, Simulation

# Named as the scan will name them. None is at a factory address.
JUYING = Board("Juying DAM0808TA", {"model": "dam0808ta", "address": 7})
WAVESHARE = Board("Waveshare Modbus Relay", {"model": "waveshare_relay", "address": 23})
ELETECHSUP = Board("Eletechsup N4D8B08", {"model": "n4d8b08", "address": 42})
LINE = Line("rs485", [JUYING, WAVESHARE, ELETECHSUP])

_INTEGRATION = "Relay & I/O Boards"


@dataclass(frozen=True)
class Newcomer:
    """Someone with a fresh Home Assistant, and boards that they know nothing of."""

    page: Page
    hass: HomeAssistant
    simulation: Simulation

    @property
    def line(self) -> Line:
        """The one line that there is."""
        return self.simulation.lines[0]

    @property
    def dialog(self) -> Locator:
        """The frame of the open dialog."""
        return self.page.locator("dialog[open]").last

    def button(self, name: str) -> Locator:
        """Return the button whose label has these words."""
        return self.page.get_by_role("button", name=name).last

    async def add_integration(self) -> None:
        """Add the bus, with the form's defaults."""
        page = self.page
        await page.goto("/config/integrations/dashboard")
        await self.button("Add integration").click()
        await page.get_by_placeholder("Search all brands").last.fill("Relay & I")
        await self.button(_INTEGRATION).click()
        link = self.simulation.link(self.line)
        if self.line.tcp:
            await self.button("Network").click()
            await page.get_by_role("textbox", name="Host").fill(link["host"])
            await page.get_by_role("spinbutton", name="Port").fill(str(link["port"]))
        else:
            await self.button("Serial port").click()
            await self.button("Port *").click()
            # The list has only real adapters.
            await page.get_by_role("option", name="Enter manually").click()
            await page.get_by_role("textbox", name="Port").fill(link["device"])
        await self.button("Submit").click()

    async def scan(self) -> None:
        """Scan until all the boards are listed."""
        await self.button("Scan for boards").click()
        found = self.page.locator("step-flow-menu strong")
        await expect(found.first).to_be_visible()
        while (count := await found.count()) < len(self.line.boards):
            await self.button("Keep scanning").click()
            await expect(found.nth(count)).to_be_visible()

    async def add_found_boards(self) -> None:
        """Add them, and accept the guess for the one that cannot be told for sure."""
        await self.button("Add these boards").click()
        await self.button("Next").click()
        await expect(self.button("Finish")).to_be_visible()

    async def finish(self) -> None:
        """Close the dialog."""
        await self.button("Finish").click()
        # It steps back in the history as it goes, which would cancel a navigation.
        await self.page.wait_for_function("!history.state?.dialog")
        await expect(self.page.locator("dialog[open]")).to_have_count(0)

    async def open_rows(self, board: Board) -> Installer:
        """Go to a board's rows in the panel, by its cog."""
        await self._open_integration()
        row = self.page.locator("ha-config-sub-entry-row", has_text=board.title)
        await row.get_by_role("button", name="Reconfigure board").click()
        await self.page.get_by_role(
            "link", name="open the board in Relay & I/O"
        ).click()
        await expect(self.page.locator("dialog[open]")).to_have_count(0)
        installer = Installer(self.hass, self.simulation, self.page)
        first = installer.cell(f"{board.title} Relay 1", "terminal")
        await expect(first).to_be_in_viewport()
        return installer

    async def open_device(self, board: Board) -> None:
        """Go to a board's device page."""
        await self._open_integration()
        await self.button(board.title).click()
        diagnostic = self.page.get_by_role("list", name="Diagnostic")
        await expect(diagnostic).to_contain_text("Connected")

    def switch(self, board: Board, relay: int) -> Locator:
        """Return a relay's switch on its board's device page."""
        return self.page.get_by_role("switch", name=f"{board.title} Relay {relay}")

    async def flash_on(self, board: Board, relay: int) -> None:
        """Run the action from the action editor, with its default duration."""
        page = self.page
        await page.goto("/config/tools/action")
        await page.locator("ha-service-picker").click()
        await self._pick("relay_io.flash_on", "Flash on")
        await self.button("Add target").click()
        await self._pick(f"{board.title} {relay}", f"Relay {relay} {board.title}")
        await self.button("Perform action").click()

    async def _pick(self, words: str, option: str) -> None:
        await self.page.get_by_placeholder("Search").last.fill(words)
        await self.page.get_by_role("option", name=option).click()
        await expect(self.page.get_by_role("listbox")).to_have_count(0)

    async def _open_integration(self) -> None:
        await self.page.goto(f"/config/integrations/integration/{DOMAIN}")


@asynccontextmanager
async def arriving(folder: Path, line: Line = LINE) -> AsyncIterator[Newcomer]:
    """Run the line, a Home Assistant with no bus, and a browser."""
    async with (
        Simulation(folder, [line]) as simulation,
        HomeAssistant(write_configuration(folder / "config")) as hass,
        open_page(hass.url, width=1100, height=940) as page,
    ):
        yield Newcomer(page, hass, simulation)
