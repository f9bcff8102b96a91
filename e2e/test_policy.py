"""What the panel does not let switch a relay, on a board as it leaves the factory."""

import asyncio
from contextlib import asynccontextmanager
import re

from playwright.async_api import expect

from devtools.browser import open_page
from devtools.cabinet import Installer
from devtools.processes import wait_until
from devtools.simulation import Board, Line

from .support import ready_entity, running

# Each of its inputs toggles the relay of the same number.
YARD = Board("Yard", {"model": "n4d8b08", "address": 1})
RESET = "Change that on the board when saving"


@asynccontextmanager
async def at_the_panel(folder):
    async with (
        running(folder, Line("Garden", [YARD])) as (hass, simulation),
        open_page(hass.url) as page,
    ):
        await ready_entity(hass, YARD.unique_id("relay_1"))
        await page.goto("/relay-io")
        yield Installer(hass, simulation, page)
    assert hass.warnings() == []


async def draft_role(user, terminal, role):
    await user.cell(f"Yard {terminal}", "terminal").get_by_text(terminal).click()
    await user.details.get_by_label("Role", exact=True).select_option(role)


async def pick(user, field, terminal):
    await user.details.get_by_role("combobox", name=field).fill(terminal)
    await user.details.get_by_role("option", name=terminal).click()


async def try_relay(user, relay):
    await user.cell(f"Yard Relay {relay}", "state").get_by_role("button").click()


async def test_a_gate_is_saved_only_with_a_reset_of_the_work_mode(tmp_path):
    async with at_the_panel(tmp_path) as user:
        simulation = user.simulation
        await draft_role(user, "Relay 1", "gate")
        await pick(user, "Closed contact", "Input 2")
        await user.button("Review and save").click()
        await expect(user.dialog).to_contain_text("its inputs can switch relay 1")
        await expect(user.button("Save")).to_be_disabled()
        await user.button(RESET).click()
        await expect(user.dialog).to_contain_text("sets the work mode of Yard")

        # Until it is saved, the board keeps its mode.
        await simulation.act(YARD, "input", channel=8, level=True)
        assert await simulation.relay(YARD, 8)

        await user.save()
        gate = await ready_entity(user.hass, YARD.unique_id("relay_1"), "open")
        await simulation.act(YARD, "input", channel=1, level=True)
        await simulation.act(YARD, "input", channel=2, level=True)
        await user.hass.api.wait_for_state(gate, "closed")
        moves = await simulation.records(YARD, "moves")
        assert [move["relay"] for move in moves] == [8]


async def test_a_light_that_is_bound_on_its_board_outlasts_sigkill(tmp_path):
    async with at_the_panel(tmp_path) as user:
        hass, simulation = user.hass, user.simulation
        device = await hass.api.entity_id(YARD.unique_id("mode"))
        await hass.api.call("select.select_option", entity_id=device, option="normal")
        await draft_role(user, "Relay 3", "light")
        await draft_role(user, "Input 3", "button")
        await pick(user, "Targets", "Relay 3")
        await user.save_drafts()
        await user.open_row("Yard Input 3")
        await expect(user.details).to_contain_text("To switch Yard Relay 3 without it")
        await user.field("Runs on the board").select_option(label="Yes")
        await user.button("Review and save").click()
        await expect(user.dialog).to_contain_text("Relay 1 from Yard Input 1")
        await user.save()
        await user.button("Handover").click()
        rows = user.panel.frame_locator("iframe").get_by_role("row")
        row = rows.filter(has_text=re.compile("^Input 3")).filter(has_text="Button")
        await expect(row).to_contain_text("Works without Home Assistant")
        await hass.api.wait_for_state(device, "toggle")
        light = await ready_entity(hass, YARD.unique_id("relay_3"))

        async def press(*, on):
            await simulation.act(YARD, "press", channel=3, seconds=0.2)
            await simulation.wait_for_relay(YARD, 3, on=on)
            await asyncio.sleep(0.3)

        await press(on=True)
        await hass.api.wait_for_state(light, "on")
        await press(on=False)
        await hass.api.wait_for_state(light, "off")
        await wait_until(lambda: is_stored(hass), "the role to be stored")
        await user.page.close()
        await hass.kill()
        await press(on=True)
        await hass.start()

        await hass.api.wait_for_state(light, "on")
        assert await hass.api.state(device) == "toggle"
        assert await simulation.records(YARD, "writes") == []


async def is_stored(hass):
    entries = hass.folder / ".storage" / "core.config_entries"
    return "on_board" in entries.read_text()


async def test_try_waits_for_a_drafted_role_but_not_for_a_name(tmp_path):
    async with at_the_panel(tmp_path) as user:
        # A cover begins with the next relay as the one that closes it.
        await draft_role(user, "Relay 1", "cover")
        await draft_role(user, "Relay 3", "pulse")
        await user.cell("Yard Relay 4", "name").click()
        await user.page.keyboard.type("Lamp\n")
        await expect(user.panel).to_contain_text("Channels not saved: 3")

        for relay in (1, 2, 3):
            await try_relay(user, relay)
            await expect(user.panel.get_by_text("Save this role first")).to_be_visible()
        await try_relay(user, 4)
        await user.simulation.wait_for_relay(YARD, 4, on=True)
        writes = await user.simulation.records(YARD, "writes")
        assert [write["states"] for write in writes] == [{"4": True}]
