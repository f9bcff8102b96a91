"""Locks, the causes of moves, and the forms that reach the rest of the home."""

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


async def set_up_things_as_they_are_wired(user):
    """Give a valve a motor, a fan combined speeds, and a button other targets."""
    keys, form = user.page.keyboard, user.details
    await user.button("Channels").click()
    await user.import_elsewhere(
        "channel,name,area,role\nR2,Mixer,Barn,valve\nR8,Lamp,,light\nDI2,,,button"
    )
    await expect(user.cell("Yard Relay 2", "name")).to_have_text("Mixer")

    await user.open_row("Yard Relay 2")
    await form.get_by_text("More settings").press("Enter")
    await expect(form).not_to_contain_text(re.compile("Time to open|Time the runs"))
    await form.get_by_role("combobox", name="Relay that closes it").focus()
    await keys.type("relay 3\n")
    for _ in range(2):
        await keys.press("Tab")
        await keys.type("90")
    await expect(form).not_to_contain_text("Maximum on-time")
    await expect(user.button("Swap directions")).to_be_visible()

    await user.give_role("Yard Relay 4", "fan", "Vent")
    await user.button("Combine relays in a speed").press("Enter")
    await user.button("Add a speed").press("Enter")
    await keys.type("relay 4\nrelay 5\n")

    await user.give_role("Yard Relay 6", "gate", "Gate")
    await expect(form.locator(".chip")).to_have_count(0)

    await user.open_row("Yard Relay 8")
    await form.get_by_text("More settings").press("Enter")
    await form.get_by_role("combobox", name="Follows").focus()
    await keys.type("float\nholiday\n")

    await user.open_row("Yard Input 2")
    await user.field("Do").focus()
    await keys.type("Move")
    await keys.press("Tab")
    await keys.press("Tab")
    await keys.type("30")
    await keys.press("Tab")
    await expect(form.get_by_role("listbox").get_by_role("option")).to_have_text(
        [re.compile(r"^Mixer"), "Barn (area)"]
    )
    await keys.press("Enter")
    await user.button("Add a control").press("Enter")
    await keys.type("Long")
    for _ in range(3):
        await keys.press("Tab")
    await keys.type("holiday\nbarn area\n")
    await user.save_drafts()

    await user.button("Handover").click()
    paper = user.panel.frame_locator("iframe").locator("body")
    for text in (
        "Press: Move to 30% Mixer; Long press: Toggle <b>Holiday</b>, Barn (area)",
        "Relays of the speeds: Relay 4, Relay 4 + Relay 5",
        "Follows: Float, <b>Holiday</b>",
        "Relay that closes it: Relay 3 Time to open: 90 s Time to close: 90 s",
    ):
        await expect(paper).to_contain_text(text)


async def test_an_alarm_becomes_a_lock_and_each_move_has_its_cause(tmp_path):
    async with at_the_cabinet(tmp_path, [Line("Garden", [YARD])], SETTINGS) as user:
        page, keys, form = user.page, user.page.keyboard, user.details
        pump = await ready_entity(user.hass, YARD.unique_id("relay_1"))
        row = user.cell("Yard Relay 1", "controls")
        await user.hass.api.call("switch.turn_on", entity_id=pump)
        await page.goto("/relay-io")
        await expect(row).to_contain_text("Fail-safe: 90 s · Minimum off-time: 180 s")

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
        # Its control would switch the pump off first, and so be the cause.
        await user.import_elsewhere("channel,controls\nDI1,")
        await expect(user.cell("Yard Input 1", "controls")).not_to_contain_text("Goes")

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

        await set_up_things_as_they_are_wired(user)

        await user.follow_link(f"/logbook?entity_id={pump}")
        await expect(page.locator("ha-logbook")).to_contain_text("Lock: Float")
        assert user.take_errors() == []
    assert user.hass.warnings() == []
