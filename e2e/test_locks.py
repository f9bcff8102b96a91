"""Locks in the panel, and the causes of moves in it and in the logbook."""

import re

from playwright.async_api import expect

from devtools.cabinet import at_the_cabinet
from devtools.simulation import Board, Line

from .support import ready_entity

STOPS_PUMP = {"when": "active", "do": "turn_off", "targets": ["relay_1"]}
CHANNELS = {
    "relay_1": {"role": "switch", "name": "Pump", "fail_safe": 90, "min_off_time": 180},
    "input_1": {"role": "contact", "name": "Float", "controls": [STOPS_PUMP]},
}
YARD = Board("Yard", {"model": "dam0808ta", "address": 1, "channels": CHANNELS})
SETTINGS = {"logbook": {}, "input_boolean": {"away": {"name": "<b>Holiday</b>"}}}
LOCKS = (
    "Locks: <b>Holiday</b> (Keep as it is, released after {delay}, Ignore if unknown),"
    " Float (Keep off)"
)


async def test_an_alarm_becomes_a_lock_and_each_move_has_its_cause(tmp_path):
    async with at_the_cabinet(tmp_path, [Line("Garden", [YARD])], SETTINGS) as user:
        page, keys, form = user.page, user.page.keyboard, user.details
        pump = await ready_entity(user.hass, YARD.unique_id("relay_1"))
        row = user.cell("Yard Relay 1", "controls")
        await user.hass.api.call("switch.turn_on", entity_id=pump)
        await page.goto("/relay-io")

        await user.open_row("Yard Input 1")
        await user.button("Make it a lock").press("Enter")
        await expect(user.button("Make it a lock")).to_have_count(0)
        await expect(user.cell("Yard Input 1", "controls")).to_contain_text(
            "Lock for Pump (Keep off)"
        )

        await user.open_row("Yard Relay 1")
        await user.button("Add a lock").press("Enter")
        for typed in ("holiday\n", "Keep as", "soon"):
            await keys.type(typed)
            await keys.press("Tab")
        await keys.press("ArrowDown")
        await expect(form.get_by_role("alert")).to_contain_text("Enter a number")
        await keys.press("Shift+Tab")
        await keys.type("2 min")
        await expect(form.get_by_role("alert")).to_have_count(0)
        await user.button("More important").press("Enter")
        await expect(user.button("Less important").first).to_be_focused()
        await expect(row).to_contain_text(LOCKS.format(delay="2 min"))
        await user.save_drafts()

        await user.open_row("Yard Relay 1")
        moves = form.get_by_role("listitem")
        await expect(moves).to_have_text([re.compile(r"On\s*Demo$")])
        await user.simulation.act(YARD, "input", channel=1, level=True)
        await expect(row).to_contain_text("Locked now by Float")
        await expect(form.get_by_role("status")).to_have_text("Locked now by Float")
        await expect(moves.first).to_have_text(re.compile(r"Off\s*Lock: Float$"))
        await user.simulation.act(YARD, "input", channel=1, level=False)
        await expect(row).not_to_contain_text("Locked now")

        await user.button("Handover").click()
        paper = user.panel.frame_locator("iframe").get_by_role("row", name="Relay 1")
        await expect(paper).to_contain_text(
            f"{LOCKS.format(delay='120 s')} Fail-safe: 90 s Minimum off-time: 180 s"
        )

        await user.follow_link(f"/logbook?entity_id={pump}")
        await expect(page.locator("ha-logbook")).to_contain_text("Lock: Float")
        assert user.take_errors() == []
    assert user.hass.warnings() == []
