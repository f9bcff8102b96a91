"""The demo, started as a person starts it, in a browser."""

import asyncio
from asyncio.subprocess import PIPE
from functools import partial
import os
from pathlib import Path
import re
import signal
import sys
from urllib.parse import urlsplit

from playwright.async_api import expect
import psutil
import pytest

from devtools import ROOT
from devtools.browser import open_page
from devtools.client import Client
from devtools.demo import house
from devtools.demo.dashboard import model
from devtools.home_assistant import HUB_WAS_FIRST, warnings_in
from devtools.processes import end_process, wait_until


@pytest.fixture
async def demo(tmp_path):
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "devtools.demo", "--port", "0"),
        cwd=ROOT,
        env={**os.environ, "TMPDIR": str(tmp_path)},
        stdout=PIPE,
    )
    yield process
    await end_process(process)


async def read_announcement(process):
    text = (await process.stdout.readuntil(b"Ctrl-C")).decode()
    pairs = (line.split(":", 1) for line in text.splitlines() if line.startswith(" "))
    return {label.strip(): value.strip() for label, value in pairs}


async def check_that_what_the_editors_save_appears(url):
    api = await Client.log_in(f"http://{urlsplit(url).netloc}")
    try:
        light = next(each for each in await api.states() if each.startswith("light."))
        steps = [{"delay": 1}]
        triggers = [{"trigger": "event", "event_type": "never"}]
        for domain, config in {
            "scene": {"name": "Saved", "entities": {light: "on"}},
            "script": {"alias": "Saved", "sequence": steps},
            "automation": {"alias": "Saved", "triggers": triggers, "actions": steps},
        }.items():
            await api.rest("POST", f"/api/config/{domain}/config/saved", config)
            saved = f"{domain}.saved"
            assert await wait_until(partial(api.state, saved), saved) != "unavailable"
    finally:
        await api.close()


async def test_demo_in_a_browser(demo, tmp_path):
    printed = await read_announcement(demo)
    spare_port, log = Path(printed["Spare port"]), Path(printed["Log"])
    assert spare_port.is_char_device()

    async with open_page(printed["Open"]) as page:
        await page.goto(printed["Open"])
        boards = page.frame_locator("iframe")

        def tile(name):
            return page.locator("hui-tile-card", has_text=re.compile(name))

        def lamp(board, name):
            card = boards.get_by_role("article", name=board.title)
            return card.get_by_role("button", name=name, exact=True)

        for board in house.BOARDS:
            await expect(tile(model(board))).to_contain_text("Connected")
        await expect(tile("Tank level")).to_contain_text("65")
        await expect(tile("Voltage")).to_contain_text("230.2")
        await expect(tile("Unavailable")).to_have_count(0)

        light = lamp(house.HALL, "relay 1")
        await expect(light).to_have_attribute("aria-pressed", "false")
        # Held until it has worked, so that a slow machine cannot miss the press.
        await lamp(house.HALL, "input 1").hover()
        await page.mouse.down()
        await expect(light).to_have_attribute("aria-pressed", "true")
        await page.mouse.up()
        await expect(tile("Hall light")).to_contain_text("On")

        await tile("Irrigation").click()
        valve = lamp(house.GARDEN, "relay 1")
        await expect(valve).to_have_attribute("aria-pressed", "true")
        await expect(tile("Pump")).to_contain_text("On")

        main_valve = lamp(house.GARDEN, "relay 9")
        await tile("Main valve").click()
        await tile("Well pump").click()
        for relay in (main_valve, lamp(house.GARDEN, "relay 10")):
            await expect(relay).to_have_attribute("aria-pressed", "true")
        for sensor in ("input 2", "input 3"):
            await lamp(house.GARDEN, sensor).click(modifiers=["Shift"])
        await expect(main_valve).to_have_attribute("aria-pressed", "false")
        await expect(tile("Storm lock")).to_contain_text("Locked")
        await expect(tile("Awning")).to_contain_text(re.compile("Closing|Closed"))

        await tile("Garage door").get_by_role("button", name="Open").click()
        await expect(tile("Garage door")).to_contain_text("Opening")

        await page.goto("/energy/electricity")
        await expect(page.locator("hui-energy-usage-graph-card")).to_be_visible()
    await check_that_what_the_editors_save_appears(printed["Open"])
    assert warnings_in(log.read_text(), HUB_WAS_FIRST) == []

    children = psutil.Process(demo.pid).children(recursive=True)
    assert len(children) == 2
    demo.send_signal(signal.SIGINT)
    assert await demo.wait() == 0
    assert [child for child in children if child.is_running()] == []
    assert list(tmp_path.iterdir()) == []
