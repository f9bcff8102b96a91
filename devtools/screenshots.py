"""Retakes the images of the README and the docs."""

import asyncio
from io import BytesIO
from pathlib import Path
import sys
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.async_api import Locator, Page, expect

from . import ROOT
from .browser import open_page
from .cabinet import BOARDS, WIRING_LIST, at_the_cabinet
from .demo import house
from .demo.run import running_demo
from .newcomer import JUYING, arriving
from .processes import run_until_interrupted

IMAGES = ROOT / "docs" / "images"
# Icons and fonts arrive after the text that we can wait for.
_SETTLE_TIME = 1.5
_PLOT_TIME = 45


async def _save(name: str, page: Page, part: Locator | None = None) -> None:
    await page.mouse.move(0, 0)
    await asyncio.sleep(_SETTLE_TIME)
    image = Image.open(BytesIO(await (part or page).screenshot())).convert("RGB")
    # A palette keeps the file small.
    image.quantize(method=Image.Quantize.MAXCOVERAGE).save(
        IMAGES / f"{name}.png", optimize=True
    )
    print(f"docs/images/{name}.png")


async def _first_steps(folder: Path) -> None:
    async with arriving(folder) as user:
        page = user.page
        await user.add_integration()
        await user.scan()
        await _save("scan", page, user.dialog)
        await user.add_found_boards()
        await user.finish()
        size = page.viewport_size
        assert size is not None
        panel = await user.open_rows(JUYING)
        await panel.give_role(f"{JUYING.title} Input 1", "Wall button", "Hall button")
        await page.set_viewport_size({"width": 1500, "height": 760})
        await _save("roles", page, panel.panel)
        await page.set_viewport_size(size)
        await panel.save_drafts()
        await user.simulation.act(JUYING, "relay", channel=2, on=True)
        await user.open_device(JUYING)
        await expect(user.switch(JUYING, 2)).to_be_checked()
        await _save("board", page, page.locator("ha-config-device-page"))


async def _demo(folder: Path) -> None:
    async with (
        running_demo(folder) as demo,
        open_page(demo.hass.url, width=1500, height=1860) as page,
    ):
        shutter = await demo.hass.api.entity_id(house.HALL.unique_id("relay_3"))
        blind = await demo.hass.api.entity_id(house.HALL.unique_id("relay_6"))
        await demo.hass.api.call("cover.open_cover", entity_id=[shutter, blind])
        mixer = await demo.hass.api.entity_id(house.KITCHEN.unique_id("relay_5"))
        await demo.hass.api.call("valve.close_valve", entity_id=mixer)
        await demo.simulation.act(house.HALL, "input", channel=1, level=True)
        await demo.simulation.act(house.GARDEN, "input", channel=2, level=True)
        await page.goto(demo.url)
        tiles = page.locator("hui-tile-card")
        await expect(tiles.filter(has_text="Hall light")).to_contain_text("On")
        await demo.hass.api.wait_for_state(blind, "open")
        await demo.hass.api.wait_for_state(mixer, "closed")
        await expect(tiles.filter(has_text="Awning")).to_contain_text("Closed")
        await expect(tiles.filter(has_text="Unknown")).to_have_count(0)
        await _save("demo", page, page.locator("hui-root"))


async def _panel(folder: Path) -> None:
    async with at_the_cabinet(folder) as user:
        page = user.page
        await page.set_viewport_size({"width": 1500, "height": 640})
        await user.open_panel()
        await user.choose_file(WIRING_LIST)
        await user.save()
        for relay in (1, 3, 4, 7):
            await user.simulation.act(BOARDS["Lights"], "relay", channel=relay, on=True)
        await expect(
            user.cell("Lights Relay 7", "state").get_by_label("On")
        ).to_be_visible()
        await expect(user.panel.get_by_text("Saved.")).to_be_hidden()
        await _save("panel", page)
        await page.set_viewport_size({"width": 1500, "height": 900})
        await user.button("Line monitor").click()
        await asyncio.sleep(_PLOT_TIME)
        await _save("monitor", page, user.panel)


async def _main() -> None:
    IMAGES.mkdir(exist_ok=True)
    for scene in _first_steps, _demo, _panel:
        with TemporaryDirectory() as folder:
            await scene(Path(folder))


if __name__ == "__main__":
    sys.exit(not run_until_interrupted(_main()))
