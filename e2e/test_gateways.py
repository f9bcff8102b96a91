"""In a browser: each kind of gateway with only its address typed."""

from playwright.async_api import expect
import pytest

from devtools.browser import open_page
from devtools.newcomer import arriving
from devtools.simulation import Board, Line
from e2e.support import ready_entity, running

BOARD = Board("Waveshare Modbus Relay", {"model": "waveshare_relay", "address": 1})
GATEWAYS = {
    "transparent": {"framing": "rtu"},
    "converting": {"gateway": {"kind": "queueing", "slow_functions": [0x14]}},
    "storage": {"gateway": {"kind": "storing", "period": 2}},
}


@pytest.mark.parametrize("kind", GATEWAYS)
async def test_from_add_integration_to_a_switched_relay(tmp_path, kind):
    line = Line("gateway", [BOARD], tcp=True, hardware=GATEWAYS[kind])
    async with arriving(tmp_path, line) as user:
        await user.add_integration()
        await user.scan()
        await user.button("Add these boards").click()
        await user.finish()

        await user.open_device(BOARD)
        await user.switch(BOARD, 3).click(force=True)

        await user.simulation.wait_for_relay(BOARD, 3, on=True)
        await expect(user.switch(BOARD, 3)).to_be_checked()
        writes = await user.simulation.records(BOARD, "writes")
        assert [write["states"] for write in writes] == [{"3": True}]
        assert user.hass.warnings() == []


async def test_a_chinese_user_of_an_english_server_gets_one_language(tmp_path):
    async with (
        running(tmp_path, Line("Line", [BOARD])) as (hass, _),
        open_page(hass.url, locale="zh-CN") as page,
    ):
        await ready_entity(hass, BOARD.unique_id("relay_1"))
        await page.goto("/config/integrations/integration/relay_io")
        row = page.locator("ha-config-sub-entry-row", has_text=BOARD.title)

        await row.get_by_role("button", name="重新配置模块").click()
        await page.locator("step-flow-menu").get_by_role("link").click()

        terminals = page.locator("[role=gridcell][data-column=terminal]")
        await expect(terminals.filter(has_text="继电器 8")).to_have_count(1)
        await expect(terminals.filter(has_text="Relay")).to_have_count(0)
        # On arrival, a letter is the panel's and no shortcut of Home Assistant's.
        await page.keyboard.type("a")
        await expect(page.locator(".editor")).to_have_value("a")
