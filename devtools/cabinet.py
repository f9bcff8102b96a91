"""The reference house with no role yet, and an installer who works the panel."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path

from playwright.async_api import Locator, Page, expect

from . import ROOT, reference_house
from .browser import open_page
from .configuration import write_configuration
from .home_assistant import HomeAssistant
from .simulation import Board, Line, Simulation

WIRING_LIST = ROOT / "docs" / "house.csv"
BOARDS = {
    title: Board(title, {key: data[key] for key in data.keys() - {"channels"}})
    for title, data in reference_house.BOARDS.items()
}
LINE = Line("House", list(BOARDS.values()))


@dataclass
class Installer:
    """Counts the clicks."""

    hass: HomeAssistant
    simulation: Simulation
    page: Page
    clicks: int = 0
    page_errors: list[str] = field(default_factory=list)

    @property
    def panel(self) -> Locator:
        """All that is ours on the page."""
        return self.page.locator("relay-io-panel")

    @property
    def dialog(self) -> Locator:
        """The dialog that is open."""
        return self.panel.get_by_role("dialog")

    @property
    def details(self) -> Locator:
        """The form beside the table."""
        return self.panel.get_by_role("complementary")

    def button(self, name: str) -> Locator:
        """Return a button of the panel."""
        return self.panel.get_by_role("button", name=name, exact=True)

    def cell(self, row: str, column: str) -> Locator:
        """Return a cell of a row such as "Lights Relay 1"."""
        return self.panel.locator(f'[aria-label="{row}"] > [data-column={column}]')

    async def click(self, target: Locator) -> None:
        """Click, and count it."""
        self.clicks += 1
        await target.click()

    async def open_panel(self) -> None:
        """Go to the panel by the sidebar."""
        await self.page.goto("/config/dashboard")
        await self.click(self.page.locator("#sidebar-panel-relay-io"))
        await expect(self.cell("Lights Relay 1", "terminal")).to_be_visible()

    async def choose_file(self, path: Path) -> None:
        """Begin an import. Picking the file in the system's dialog takes two clicks."""
        await self.click(self.button("Import"))
        async with self.page.expect_file_chooser() as chooser:
            await self.click(self.dialog.get_by_label("Wiring list"))
        await (await chooser.value).set_files(path)
        self.clicks += 2

    async def save(self) -> None:
        """Save what the dialog shows."""
        await self.click(self.button("Save"))
        await expect(self.dialog).to_have_count(0)


@asynccontextmanager
async def at_the_cabinet(folder: Path) -> AsyncIterator[Installer]:
    """Run the house's boards, Home Assistant and a browser."""
    async with Simulation(folder, [LINE]) as simulation:
        await simulation.act(BOARDS["Tank"], "analog", channel=1, raw=14400)
        config = write_configuration(folder / "config", buses=[simulation.bus(LINE)])
        async with (
            HomeAssistant(config) as hass,
            open_page(hass.url, width=1500, height=900) as page,
        ):
            user = Installer(hass, simulation, page)
            page.on(
                "pageerror", lambda error: user.page_errors.append(error.stack or "")
            )
            yield user
