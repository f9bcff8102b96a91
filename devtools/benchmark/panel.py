"""Scenario: the panel with 250 rows, and with 2,000."""

import csv
from io import StringIO
from statistics import median
import time

from playwright.async_api import Page, expect

from ..browser import open_page
from ..simulation import Line
from .figures import Figure
from .run import Run, line_of
from .site import Site

_BOARD = {"model": "damt3232m", "inputs": 32}
# People take an answer within this time for immediate.
_IMMEDIATE = 0.1
_NEXT_FRAME = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"


async def panel(run: Run) -> None:
    """Time an import, the opening of the table, and typing in it."""
    results = []
    for boards in (3, 25):
        line = line_of("Panel", boards, _BOARD, baudrate=115200)
        async with run.ours(line) as site, site.running(line):
            rows, importing = await _name_every_channel(site, line)
            async with open_page(site.url) as page:
                results.append((rows, importing, *await _work(page, line)))
    (few, *small), (many, *large) = results
    works = ("import that names every channel", "opening the table")
    for work, base, ours in zip(works, small, large, strict=False):
        run.figures.append(
            Figure(
                work=f"Panel, {many:,} rows: {work}",
                ours=ours,
                target=1.5 * base * many / few,
                rule=f"1.5 \N{MULTIPLICATION SIGN} {few} rows, per row",
            )
        )
    for work, ours in zip(("in a cell", "in the search"), large[2:], strict=True):
        run.figures.append(
            Figure(
                work=f"Panel, {many:,} rows: a keystroke {work}, median",
                ours=ours,
                target=_IMMEDIATE,
            )
        )


async def _name_every_channel(site: Site, line: Line) -> tuple[int, float]:
    exported = await site.api.command("relay_io/export", entry_id=line.entry_id)
    rows = list(csv.DictReader(StringIO(exported["csv"])))
    text = "board,channel,name,area\n" + "".join(
        f"{row['board']},{row['channel']},Thing {n},Room {n % 40}\n"
        for n, row in enumerate(rows)
    )
    start = time.monotonic()
    await site.api.call(
        "relay_io.import_channels", config_entry_id=line.entry_id, csv=text
    )
    return len(rows), time.monotonic() - start


async def _work(page: Page, line: Line) -> tuple[float, float, float]:
    await page.goto("/config/dashboard")
    await page.locator("#sidebar-panel-relay-io").hover()
    start = time.monotonic()
    await page.locator("#sidebar-panel-relay-io").click()
    cell = page.locator(f'[aria-label="{line.boards[0].title} Relay 1"]').locator(
        "[data-column=name]"
    )
    await expect(cell).to_have_text("Thing 0")
    await page.evaluate(_NEXT_FRAME)
    opening = time.monotonic() - start
    await cell.click()
    in_cell = await _type(page, "Kitchen ceiling")
    await page.locator("relay-io-panel input[type=search]").click()
    return opening, in_cell, await _type(page, "thing 1234")


async def _type(page: Page, text: str) -> float:
    times = []
    for character in text:
        start = time.monotonic()
        await page.keyboard.type(character)
        await page.evaluate(_NEXT_FRAME)
        times.append(time.monotonic() - start)
    return median(times)
