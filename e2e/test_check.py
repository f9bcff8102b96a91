"""An owner finds the mode numbers of a Juying board whose numbers are not ours."""

import json
import re

from playwright.async_api import expect

from devtools.cabinet import at_the_cabinet
from devtools.simulation import Board, Line

from .support import ready_entity

BENCH = Board(
    "Lights",
    {"model": "dam0808ta", "address": 1},
    hardware={"mode_numbers": ["normal", "interlock", "follow", "toggle"]},
)


async def test_mode_numbers(tmp_path):
    async with at_the_cabinet(tmp_path, [Line("Bench", [BENCH])]) as user:
        await user.open_panel()
        await user.button("Check this board").click()
        await user.dialog.get_by_label("I can press one").uncheck()
        await user.dialog.get_by_label("Find the numbers").check()
        await user.button("Start the check").click()

        status = user.dialog.get_by_role("status")
        for _ in range(5):
            for prompt, level in (
                ("Press input 1", True),
                ("Let go of input 1", False),
            ):
                await expect(status).to_contain_text(prompt, timeout=15_000)
                await user.simulation.act(BENCH, "input", channel=1, level=level)

        await expect(user.dialog).to_contain_text(
            "Normal: 0 Interlock: 1 Relay follows input: 2 Press toggles relay: 3",
            timeout=15_000,
        )
        await expect(user.dialog).not_to_contain_text(re.compile(r"[a-z]_[a-z]"))
        async with user.page.expect_download() as download:
            await user.button("Download the report").click()
        report = json.loads((await (await download.value).path()).read_text())
        assert report["findings"]["mode_numbers"]["toggle"] == 3
        assert report["capture"]["frames"]

        hass = user.hass
        mode = await ready_entity(hass, f"{BENCH.subentry_id}_mode", "normal")
        relay = await ready_entity(hass, f"{BENCH.subentry_id}_relay_2")
        await hass.api.call("select.select_option", entity_id=mode, option="toggle")
        await user.simulation.act(BENCH, "press", channel=2)
        await hass.api.wait_for_state(relay, "on")
        assert user.take_errors() == []
