"""A button gets its control in the browser, and then works its light."""

from playwright.async_api import expect

from devtools.newcomer import JUYING, arriving
from devtools.simulation import Line


async def test_a_control_from_its_form_to_its_relay(tmp_path):
    async with arriving(tmp_path, Line("rs485", [JUYING])) as user:
        page = user.page
        await user.add_integration()
        await user.scan()
        await user.button("Add these boards").click()
        await user.finish()
        await user.choose_channel(JUYING, "Input 1")
        await user.button("Wall button").click()
        await page.locator("ha-selector-object").get_by_role("button").click()
        targets = page.locator("dialog-form").get_by_role("toolbar", name="Targets")
        await targets.get_by_role("button", name="Add").click()
        await page.get_by_role("option", name="Relay 3").click()
        await expect(page.get_by_role("listbox")).to_have_count(0)
        await page.locator("dialog-form").get_by_role("button", name="Add").last.click()
        await expect(page.locator("ha-selector-object")).to_contain_text("Relay 3")
        await user.button("Submit").click()
        await expect(page.locator("step-flow-abort")).to_contain_text("configur")

        await user.simulation.act(JUYING, "input", channel=1, level=True)

        await user.simulation.wait_for_relay(JUYING, 3, on=True)
        moves = await user.simulation.records(JUYING, "moves")
        assert [move["relay"] for move in moves] == [3]
