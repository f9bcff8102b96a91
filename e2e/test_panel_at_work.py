"""The panel under a fast typist, with two tabs and two buses, and its tools for roles.

Keys are pressed with no wait between them, and Home Assistant's shortcuts are on.
"""

from dataclasses import replace
import re
import time

from playwright.async_api import expect
import pytest

from devtools.processes import wait_until

from .workshop import DAMAGED, LIGHTS, LONG_NAME, SHUTTERS

pytestmark = pytest.mark.asyncio(loop_scope="module")

_NOTE_ESCAPED_KEYS = """() => {
    window.escaped = [];
    addEventListener("keydown", (event) => escaped.push(event.key));
}"""
_CUT_AT_SAVE = """(isDelivered) => {
    const { socket } = document.querySelector("home-assistant").hass.connection;
    const send = socket.send.bind(socket);
    socket.send = (text) => {
        const isSave = text.includes('"step":"save"');
        if (isDelivered || !isSave) send(text);
        if (isSave) socket.close();
    };
}"""
_IS_WHOLE = """(node) => {
    const { left, right, bottom } = node.getBoundingClientRect();
    return node.scrollWidth <= node.clientWidth
        && node.scrollHeight <= node.clientHeight + 1
        && left >= 0 && right <= innerWidth && bottom <= innerHeight;
}"""


async def paste(user, text):
    await user.page.evaluate("(text) => navigator.clipboard.writeText(text)", text)
    await user.page.keyboard.press("Control+v")


async def work(user, channel, *, until):
    """Work an input until the page has seen it: the first read is never a press."""
    level = False

    async def is_seen():
        nonlocal level
        level = not level
        await user.simulation.act(SHUTTERS, "input", channel=channel, level=level)
        await lamp_shows(level)
        return await until.is_visible()

    async def lamp_shows(level):
        lamp = user.cell(f"Shutters Input {channel}", "state").locator(".lamp")
        await expect(lamp).to_have_attribute("data-state", "on" if level else "off")

    await wait_until(is_seen, f"a press of input {channel}")


async def test_no_key_reaches_home_assistants_shortcuts(user):
    keys, cell = user.page.keyboard, user.cell
    await user.page.evaluate(_NOTE_ESCAPED_KEYS)

    await cell("Lights Relay 3", "role").focus()
    await keys.type("Valve\nSwitch\nGate or\n")
    for relay, role in {3: "Valve", 4: "Switch", 5: "Gate"}.items():
        await expect(cell(f"Lights Relay {relay}", "role")).to_contain_text(role)

    await user.open_row("Lights Relay 2")
    await user.field("Role").focus()
    await keys.type("Valve")
    await expect(user.field("Maximum on-time")).to_have_value("60")

    # Each of these takes away the element that has the focus.
    await user.open_row("Shutters Relay 1")
    await user.button("Remove Shutters Relay 2").press("Enter")
    await keys.type("relay 3\n")
    await expect(user.button("Remove Shutters Relay 3")).to_be_visible()
    await user.open_row("Shutters Input 1")
    await user.field("Role").select_option("Wall button")
    for name in ("Remove this control", "Add a control"):
        await user.button(name).press("Enter")
        await keys.type("ace")
    user.page.once("dialog", lambda question: question.accept())
    await user.button("Discard").press("Enter")
    await keys.type("ace")

    assert await user.page.evaluate("escaped") == []


async def test_each_tab_keeps_its_own_drafts(user):
    await user.type_in("Lights Relay 6", "name", "First")
    # Like a duplicated tab, it begins with a copy of the session storage.
    async with user.page.expect_popup() as popup:
        await user.page.evaluate("void window.open('/relay-io')")
    other = replace(user, page=await popup.value)
    await other.type_in("Lights Relay 6", "name", "Second")
    await other.type_in("Lights Relay 7", "name", "Only there")

    for tab, names in ((user, ["First"]), (other, ["Second", "Only there"])):
        await tab.page.reload()
        await expect(tab.panel.locator(".drafted")).to_have_text(names)

    await other.page.goto("about:blank")
    await other.page.close()
    other = replace(user, page=await user.page.context.new_page())
    await other.page.goto("/relay-io")
    await expect(other.panel.locator(".drafted")).to_have_text(["Second", "Only there"])
    await other.page.evaluate("sessionStorage.clear()")
    await other.page.close()


async def test_a_press_waits_while_a_field_is_in_use(user):
    keys, heading = user.page.keyboard, user.details.get_by_role("heading")
    await user.button("Identify").click()
    await work(user, 2, until=heading.filter(has_text="Input 2"))
    await work(user, 8, until=user.button("Window"))

    await keys.type("By the")
    await work(user, 3, until=user.button("Shutters Input 3"))
    await keys.type(" door\nBy the bed")

    await expect(user.cell("Shutters Input 2", "name")).to_have_text("By the door")
    await expect(user.cell("Shutters Input 3", "name")).to_have_text("By the bed")
    await user.details.get_by_role("option", name="Pump").click()
    await work(user, 4, until=heading.filter(has_text="Input 4"))
    await user.field("Role").focus()
    await keys.type("Cont")
    await work(user, 6, until=user.button("Shutters Input 6"))
    await user.button("Window").click()
    await expect(user.field("Name")).to_have_value("Window")


async def test_somebody_elses_save_takes_no_letter(user):
    keys, header = user.page.keyboard, "board,channel,name,area,role\n"
    await user.open_row("Lights Relay 8")
    await keys.type("Hall ")
    await user.import_elsewhere(f"{header}Lights,R8,Theirs,Attic,light")
    await expect(user.field("Area")).to_have_value("Attic")
    await keys.type("lamp")
    await user.details.get_by_role("button", name="Keep mine").wait_for()
    for key in ("Tab", "Enter", "End"):
        await keys.press(key)
    await keys.type(" east")
    await expect(user.field("Name")).to_have_value("Hall lamp east")

    await user.cell("Lights Relay 9", "name").click()
    await keys.type("Por")
    await user.import_elsewhere(f"{header}Lights,R9,Theirs too,,")
    await user.button("Keep mine").wait_for()
    await keys.type("ch")
    await user.button("Keep mine").press("Enter")
    await keys.press("ArrowDown")
    await keys.type("Next\n")

    await user.save_drafts()
    for relay, name in {8: "Hall lamp east", 9: "Porch", 10: "Next"}.items():
        await expect(user.cell(f"Lights Relay {relay}", "name")).to_have_text(name)


async def test_a_pasted_column_and_drafts_on_two_buses(user):
    await user.cell("Lights Relay 11", "role").focus()
    await paste(user, "light\r\n\r\nPULSE\r\nlamp\r\n")
    for relay, role in {11: "Light", 12: "", 13: "Pulse"}.items():
        await expect(user.cell(f"Lights Relay {relay}", "role")).to_have_text(role)
    await expect(user.cell("Lights Relay 14", "role")).to_contain_text("does not fit")
    await paste(user, "light\n" * 200)
    await expect(user.panel).to_contain_text("Nothing was pasted")

    await user.panel.get_by_label("Bus").select_option("Garage")
    await user.type_in("Spare Relay 1", "name", "Charger")
    await user.page.reload()
    await expect(user.cell("Spare Relay 1", "name")).to_have_text("Charger")
    await user.button("Not saved on House: 3").click()

    await expect(user.cell("Lights Relay 11", "role")).to_have_text("Light")
    await expect(user.button("Not saved on Garage: 1")).to_be_visible()


async def test_a_pasted_cell_in_quotes_fills_one_row(user):
    await user.cell("Lights Relay 11", "name").focus()

    await paste(user, '6" pipe\r\n"Two\nlines"\r\n"Shed ""A"""\r\n"B" side\r\n')

    await expect(user.panel.locator(".drafted")).to_have_text(
        ['6" pipe', "Two lines", 'Shed "A"', '"B" side']
    )


async def test_a_cut_during_save_ends_with_the_truth(user):
    await user.type_in("Lights Relay 15", "name", "Cut off")
    await user.button("Review and save").click()

    await expect(user.button("Save")).to_be_enabled()
    await user.page.evaluate(_CUT_AT_SAVE, arg=False)
    await user.button("Save").click()
    await expect(user.button("Save")).to_be_enabled()
    await expect(user.panel.get_by_text("Saved.", exact=True)).to_have_count(0)
    await user.page.evaluate(_CUT_AT_SAVE, arg=True)
    await user.save()

    await expect(user.panel.get_by_text("Saved.", exact=True)).to_have_count(1)
    await expect(user.cell("Lights Relay 15", "name")).to_have_text("Cut off")
    await expect(user.panel.locator(".drafted")).to_have_count(0)


async def test_a_long_list_is_mended_in_its_dialog(user):
    keys, editor = user.page.keyboard, user.dialog.get_by_role("textbox")
    rows = [
        "board,channel,name",
        'Lights,R16,"Two\nlines"',
        *[""] * 80,
        "ights,R17,Far",
    ]
    await user.button("Import").click()
    await editor.fill("\n".join(rows))
    await keys.press("Escape")
    await expect(user.dialog).to_have_count(0)
    await user.button("Import").click()

    await user.dialog.get_by_role("button", name="Row 83").click()
    await expect(user.dialog.locator("mark")).to_have_text("83")
    await expect(user.dialog.locator("mark")).to_be_in_viewport()
    await keys.type("L")
    await user.save()

    await expect(user.cell("Lights Relay 17", "name")).to_have_text("Far")
    await user.button("Import").click()
    await expect(editor).to_have_value("")


async def test_a_file_shows_its_encoding_and_can_have_new_ids(user, tmp_path):
    text = "board;channel;name;area;entity_id\nLights;R18;Küche Süd;Büro;switch.a\n"
    text += "Lights;R19;Tür außen;Gästezimmer;switch.b\n"
    await user.import_elsewhere(
        "board,channel,entity_id\nLights,R20,switch.a\nLights,R21,switch.b"
    )
    (path := tmp_path / "list.csv").write_text(text, "cp1252")
    editor = user.dialog.get_by_role("textbox")

    await user.choose_file(path)
    await expect(editor).to_have_value(text)
    await user.dialog.get_by_label("Encoding").select_option("cp1251")
    await expect(editor).to_have_value(text.encode("cp1252").decode("cp1251"))
    await user.dialog.get_by_label("Encoding").select_option("cp1252")
    await expect(editor).to_have_value(text)
    await user.button("Make new entity IDs from the names").click()
    await user.save()

    await expect(user.cell("Lights Relay 18", "entity_id")).to_contain_text("kuche_sud")


async def test_names_and_buttons_are_whole_on_every_screen(user):
    name = user.cell("Lights Relay 1", "name").get_by_text(LONG_NAME)
    await user.type_in("Lights Relay 2", "name", "Draft")
    await user.cell("Lights Relay 2", "terminal").get_by_role("checkbox").click()
    await user.open_row("Lights Relay 1")
    assert await name.evaluate(_IS_WHOLE)
    await user.button("Close").click()

    for width, height in ((360, 740), (667, 375), (844, 390)):
        await user.page.set_viewport_size({"width": width, "height": height})
        await expect(user.panel).to_have_attribute("narrow", "")
        await name.scroll_into_view_if_needed()
        for part in (name, *await user.panel.locator(".channels > footer > *").all()):

            async def is_whole(part=part):
                return await part.evaluate(_IS_WHOLE)

            await wait_until(is_whole, f"{part} to be whole at {width}")
        table = await user.panel.locator(".table").bounding_box()
        assert table["height"] > height * 0.55


async def test_a_button_gets_its_control_and_what_its_board_offers(user):
    await user.open_row("Shutters Input 5")
    await user.field("Role").select_option("Wall button")
    await expect(user.details).to_contain_text("Runs on the board")
    await user.details.get_by_role("combobox", name="Targets").fill("lights relay 22")
    await user.page.keyboard.press("Enter")
    await user.save_drafts()

    await user.simulation.act(SHUTTERS, "input", channel=5, level=True)

    await user.simulation.wait_for_relay(LIGHTS, 22, on=True)
    moves = await user.simulation.records(LIGHTS, "moves")
    assert [move["relay"] for move in moves] == [22]


async def test_rare_settings_are_folded_away_until_they_matter(user):
    await user.open_row("Shutters Relay 1")
    pause = user.field("Reversing pause")
    await expect(user.details).to_contain_text("The board has its own timer")
    await expect(pause).to_be_hidden()
    await user.details.locator("summary").click()
    await pause.fill("2")
    await user.open_row("Shutters Relay 1")
    await expect(pause).to_be_visible()


async def test_a_cover_is_timed_and_its_directions_are_swapped(user):
    simulation, api = user.simulation, user.hass.api
    entity_id = await api.entity_id(SHUTTERS.unique_id("relay_1"))
    await user.open_row("Shutters Relay 1")
    await user.button("Time the runs").click()

    async def has_moved_for_a_second():
        run = (await simulation.records(SHUTTERS, "moves"))[-1]
        return time.monotonic() - run["time"] > 1

    await user.button("Start closing").click()
    await simulation.wait_for_relay(SHUTTERS, 2, on=True)
    await wait_until(has_moved_for_a_second, "the cover to run")
    await user.button("Stop").click()
    await user.button("Start closing").dispatch_event("click", {"detail": 2})
    await expect(user.button("Stop")).to_have_count(0)
    await expect(user.field("Time to close")).to_have_value(
        re.compile(r"^\d\d?(\.\d)?$")
    )

    # Closing the dialog, leaving the panel and leaving the page all stop the motor.
    for leave in (
        lambda: user.page.keyboard.press("Escape"),
        lambda: user.follow_link("/config/dashboard"),
        user.reload,
    ):
        await user.button("Start opening").click()
        await simulation.wait_for_relay(SHUTTERS, 1, on=True)
        await leave()
        await simulation.wait_for_relay(SHUTTERS, 1, on=False)
        await user.follow_link("/relay-io")
        await user.open_row("Shutters Relay 1")
        await expect(user.field("Time to open")).to_have_value("500")
        await user.button("Time the runs").click()
    await user.page.keyboard.press("Escape")
    await user.save_drafts()

    await user.open_row("Shutters Relay 1")
    await user.button("Swap directions").click()
    await user.save()
    await expect(user.cell("Shutters Relay 2", "entity_id")).to_have_text(entity_id)
    await user.open_row("Shutters Relay 2")
    await user.button("Swap directions").click()
    await user.save()
    await expect(user.cell("Shutters Relay 1", "entity_id")).to_have_text(entity_id)


async def test_a_link_leads_to_a_boards_rows_where_they_are_mended(user):
    await user.panel.get_by_role("searchbox").fill("pump")
    await user.button("Handover").click()
    await user.follow_link(f"/relay-io?board={SHUTTERS.subentry_id}")
    await expect(user.cell("Shutters Relay 1", "name")).to_be_in_viewport()
    await user.follow_link(f"/relay-io?board={DAMAGED.subentry_id}")

    await user.open_row("Damaged Relay 1")
    await expect(user.details).to_contain_text('{"max_on_time": "soon"}')
    await user.button("Mend with the settings below").click()
    await user.open_row("Damaged relay_99")
    await user.button("Remove this role").click()
    await user.panel.get_by_role("button", name="Mend damaged roles").click()
    await user.button("Mend with the settings below").click()
    await user.save_drafts()

    await expect(user.cell("Damaged Relay 1", "role")).to_have_text("Switch")
    await expect(user.panel.locator(".damaged, .drafted")).to_have_count(0)
    await expect(user.cell("Damaged relay_99", "role")).to_have_count(0)
    assert (await user.hass.api.command("repairs/list_issues"))["issues"] == []
