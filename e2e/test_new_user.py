"""From "Add integration" to a switched relay, in a browser, with no number typed."""

from playwright.async_api import expect

from devtools.newcomer import ELETECHSUP, JUYING, LINE, WAVESHARE, arriving
from devtools.processes import wait_until

WALL_BUTTON = "event.juying_dam0808ta_hall_button"


async def test_new_user(tmp_path):
    async with arriving(tmp_path) as user:
        page, api, simulation = user.page, user.hass.api, user.simulation

        async def writes(board):
            records = await simulation.records(board, "writes")
            return [(w["kind"], w["states"], w["seconds"]) for w in records]

        await user.add_integration()
        await user.scan()
        for board in LINE.boards:
            await expect(page.locator("step-flow-menu")).to_contain_text(
                f"{board.title} at address {board.data['address']}"
            )
        await user.add_found_boards()
        for board in LINE.boards:
            await expect(page.locator("step-flow-create-entry")).to_contain_text(
                board.title
            )
        await user.finish()

        await user.open_rows(ELETECHSUP)
        panel = await user.open_rows(JUYING)
        await panel.give_role(f"{JUYING.title} Input 1", "Wall button", "Hall button")
        await panel.save_drafts()
        await api.wait_for_state(WALL_BUTTON, "unknown")
        await simulation.act(JUYING, "input", channel=1, level=True)

        async def last_event():
            return (await api.states())[WALL_BUTTON]["attributes"]["event_type"]

        assert await wait_until(last_event, "the press") == "press_start"
        assert [await writes(board) for board in LINE.boards] == [[], [], []]

        await user.open_device(ELETECHSUP)
        await user.switch(ELETECHSUP, 3).click(force=True)
        await simulation.wait_for_relay(ELETECHSUP, 3, on=True)
        await expect(user.switch(ELETECHSUP, 3)).to_be_checked()

        await user.flash_on(WAVESHARE, 2)
        await wait_until(lambda: writes(WAVESHARE), "the flash")
        await simulation.wait_for_relay(WAVESHARE, 2, on=False)

        assert [await writes(board) for board in LINE.boards] == [
            [],
            [("flash_on", {"2": True}, 1)],
            [("set", {"3": True}, None)],
        ]
        assert user.hass.warnings() == []
