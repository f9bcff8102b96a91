"""The reference house with no role yet, and an installer who works the panel."""

from collections.abc import AsyncIterator, Mapping, Sequence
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
_FOLLOW_LINK = """(href) => {
    const link = Object.assign(document.createElement("a"), { href });
    document.body.append(link);
    link.click();
    link.remove();
}"""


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

    def field(self, label: str) -> Locator:
        """Return a field of the form."""
        return self.details.get_by_label(label, exact=True)

    def take_errors(self) -> list[str]:
        """Return the errors that our scripts have raised since the last call."""
        ours = [error for error in self.page_errors if "/relay_io/" in error]
        self.page_errors.clear()
        return ours

    async def click(self, target: Locator) -> None:
        """Click, and count it."""
        self.clicks += 1
        await target.click()

    async def open_panel(self) -> None:
        """Go to the panel by the sidebar."""
        await self.page.goto("/config/dashboard")
        await self.click(self.page.locator("#sidebar-panel-relay-io"))
        await expect(self.cell("Lights Relay 1", "terminal")).to_be_visible()

    async def reload(self) -> None:
        """Load the panel anew. The frontend logs in by way of another page."""
        await self.page.reload()
        await expect(self.panel.get_by_role("heading", level=1)).to_be_visible()

    async def follow_link(self, path: str) -> None:
        """Click on a link, which the frontend follows without loading the page."""
        await self.page.evaluate(_FOLLOW_LINK, path)

    async def open_row(self, row: str) -> None:
        """Open a row's form."""
        await self.click(self.cell(row, "terminal").locator(".opens"))
        await expect(self.details.get_by_role("heading")).to_have_text(row)

    async def type_in(self, row: str, column: str, text: str) -> None:
        """Type in a cell, and press Enter."""
        await self.click(self.cell(row, column))
        await self.page.keyboard.type(f"{text}\n")

    async def give_role(self, row: str, role: str, name: str) -> None:
        """Draft a name and a role in a row's form."""
        await self.open_row(row)
        await self.field("Name").fill(name)
        await self.field("Role").select_option(role)

    async def move(self, row: str, *places: str) -> None:
        """Move a row's role, with each of its channels, and save that."""
        await self.open_row(row)
        await self.click(self.button("Move to another channel"))
        for index, place in enumerate(places):
            await self.dialog.get_by_role("combobox").nth(index).fill(place)
            await self.page.keyboard.press("Enter")
        await self.save()

    async def import_elsewhere(self, text: str) -> None:
        """Have somebody else save a wiring list for the first bus."""
        bus = self.simulation.lines[0].entry_id
        await self.hass.api.call(
            "relay_io.import_channels", config_entry_id=bus, csv=text
        )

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

    async def save_drafts(self) -> None:
        """Review what has been typed, and save it."""
        await self.click(self.button("Review and save"))
        await self.save()


@asynccontextmanager
async def at_the_cabinet(
    folder: Path,
    lines: Sequence[Line] = (LINE,),
    settings: Mapping[str, object] | None = None,
) -> AsyncIterator[Installer]:
    """Run the boards, Home Assistant with these settings, and a browser."""
    async with Simulation(folder, lines) as simulation:
        if LINE in lines:
            await simulation.act(BOARDS["Tank"], "analog", channel=1, raw=14400)
        buses = [simulation.bus(line) for line in lines]
        config = write_configuration(folder / "config", buses=buses, settings=settings)
        async with (
            HomeAssistant(config) as hass,
            open_page(hass.url, width=1500, height=900) as page,
        ):
            user = Installer(hass, simulation, page)
            page.on(
                "pageerror", lambda error: user.page_errors.append(error.stack or "")
            )
            yield user
