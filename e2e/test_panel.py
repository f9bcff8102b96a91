"""The panel in a browser, on the reference house."""

import asyncio
import re

from playwright.async_api import expect

from devtools.cabinet import BOARDS, WIRING_LIST, at_the_cabinet

LIGHTS, BUTTONS = BOARDS["Lights"], BOARDS["Buttons"]
MARKUP = "<img src=x onerror=alert(1)> Küche"


async def test_the_house_from_one_file_to_its_handover(tmp_path):
    async with at_the_cabinet(tmp_path) as user:
        page, cell = user.page, user.cell
        await user.open_panel()
        await user.choose_file(WIRING_LIST)
        await expect(user.dialog).to_contain_text("Channels that change: 102")
        await user.save()
        assert user.clicks < 10
        await expect(cell("Lights Relay 3", "name")).to_have_text("Kitchen ceiling")
        await expect(cell("Lights Relay 3", "controls")).to_contain_text("All off")
        await expect(cell("Tank Analog input 1", "state")).to_contain_text("65")

        await user.simulation.act(BUTTONS, "input", channel=3, level=True)
        await user.simulation.wait_for_relay(LIGHTS, 3, on=True)
        await expect(cell("Lights Relay 3", "state").get_by_label("On")).to_be_visible()
        await cell("Lights Relay 3", "state").get_by_role("button").click()
        await user.simulation.wait_for_relay(LIGHTS, 3, on=False)

        await user.panel.get_by_role("searchbox").fill("kitchen shutter")
        await expect(user.panel.locator("[data-id]:visible")).to_have_count(4)
        entity_id = await cell("Shutters east Relay 1", "entity_id").text_content()
        await user.move("Shutters east Relay 1", "relay 7", "relay 8")
        await user.panel.get_by_role("searchbox").fill("")
        await expect(cell("Buttons Relay 7", "entity_id")).to_have_text(entity_id)

        async with page.expect_download() as download:
            await user.button("Export").click()
        await user.choose_file(await (await download.value).path())
        await expect(user.dialog).to_contain_text("Nothing would change")
        await user.button("Cancel").click()

        await user.button("Line monitor").click()
        await expect(user.panel.get_by_role("article", name="Buttons")).to_contain_text(
            "ms"
        )
        await user.simulation.act(BOARDS["Tank"], "power", on=False)
        await user.panel.get_by_label("Show").select_option("Errors")
        await expect(user.panel.locator("tr.failed").first).to_contain_text("No reply")
        history = user.panel.get_by_role("article", name="What went wrong")
        await expect(history).to_contain_text("Tank Did not answer (not over yet)")
        errors = history.get_by_role("group").filter(has_text="Tank No reply")
        await errors.locator("summary").click()
        await expect(errors.locator("tr.failed").first).to_contain_text("→ ")
        await expect(errors.locator("tr").first).to_be_visible()

        await user.button("Handover").click()
        paper = user.panel.frame_locator("iframe")
        row = paper.get_by_role("row").filter(has_text="Stairs light").first
        await expect(row).to_contain_text("Staircase time: 120 s")
        row = paper.get_by_role("row").filter(has_text="Ventilation").first
        await expect(row).to_contain_text("Relay 1, Relay 2, Relay 3")

        devices = await user.hass.api.command("config/device_registry/list")
        tank = next(device for device in devices if device["name"] == "Tank")
        await page.goto(f"/config/devices/device/{tank['id']}")
        await page.get_by_role("link", name="Visit").click()
        await expect(cell("Tank Analog input 1", "name")).to_be_in_viewport()
        await expect(user.panel.get_by_text("Does not answer")).to_be_visible()
        assert user.take_errors() == []


async def test_naming_by_press_and_by_keyboard_loses_nothing(tmp_path):
    async with at_the_cabinet(tmp_path) as user:
        page, cell, keys = user.page, user.cell, user.page.keyboard
        await user.import_elsewhere("board,channel,name,role\nLights,R5,Lamp,light")
        await user.open_panel()
        await user.click(user.button("Identify"))
        level = False
        while not await user.details.is_visible():
            level = not level
            await user.simulation.act(BUTTONS, "input", channel=17, level=level)
            await asyncio.sleep(0.4)
        await user.simulation.act(BUTTONS, "input", channel=17, level=False)
        await expect(cell("Buttons Input 17", "name")).to_be_in_viewport()
        await keys.type("By the door")
        await user.click(user.details.get_by_role("option", name="Lamp"))
        await user.save_drafts()
        assert user.clicks < 6
        await expect(cell("Buttons Input 17", "entity_id")).to_have_text(
            re.compile(r"event\..*by_the_door")
        )
        await user.button("Identify").click()
        await user.simulation.act(BUTTONS, "input", channel=17, level=True)
        await user.simulation.wait_for_relay(LIGHTS, 5, on=True)

        await cell("Lights Relay 1", "name").click()
        await keys.insert_text(MARKUP)
        await keys.press("Enter")
        await keys.type("Second\nOops")
        for key in ("Escape", "Shift+ArrowUp", "ArrowRight"):
            await keys.press(key)
        await keys.type("Attic")
        await keys.press("Tab")
        await keys.press("End")
        await keys.type("light.wrong\n")
        await expect(cell("Lights Relay 2", "entity_id")).to_contain_text("must begin")
        await expect(cell("Lights Relay 3", "area")).to_have_text("Attic")
        await expect(cell("Lights Relay 3", "name")).to_have_text("")
        await keys.press("ArrowUp")
        await keys.press("Delete")

        await user.import_elsewhere("board,channel,name\nLights,R2,Theirs")
        await expect(cell("Lights Relay 2", "name")).to_contain_text("Somebody else")
        await user.button("Keep mine").click()
        await user.hass.stop()
        await expect(user.panel).to_contain_text("cannot be reached")
        await cell("Lights Relay 4", "name").click()
        await keys.type("Offline\n")
        await user.hass.start()
        await user.import_elsewhere("board,channel,name\nLights,R6,Back")
        await expect(cell("Lights Relay 6", "name")).to_have_text("Back")
        await page.reload()
        await user.save_drafts()

        for relay, name in {1: MARKUP, 2: "Second", 4: "Offline"}.items():
            await expect(cell(f"Lights Relay {relay}", "name")).to_have_text(name)
        await expect(user.panel.locator(".drafted, img")).to_have_count(0)
        assert user.take_errors() == []
    assert user.hass.warnings() == []
