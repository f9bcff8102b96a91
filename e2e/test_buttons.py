"""Core's own button triggers, on our event entities."""

from devtools.processes import wait_until
from devtools.simulation import Board, Line

from .support import ready_entity, running

BOARD = Board(
    "Board",
    {
        "model": "dam0808ta",
        "address": 1,
        "channels": {
            "input_1": {"role": "button"},
            "input_2": {"role": "button", "long_press": True},
        },
    },
)


async def test_pressed_and_held_triggers_fire(tmp_path):
    async with running(tmp_path, Line("Line", [BOARD])) as (hass, simulation):
        plain = await ready_entity(hass, BOARD.unique_id("input_1"), "unknown")
        holdable = await ready_entity(hass, BOARD.unique_id("input_2"), "unknown")
        marker = await ready_entity(hass, BOARD.unique_id("input_8"))
        events = await hass.api.subscribe(
            "subscribe_trigger",
            trigger=[
                {
                    "trigger": f"button.{kind}",
                    "id": kind,
                    "target": {"entity_id": [plain, holdable]},
                }
                for kind in ("pressed", "held")
            ],
        )

        async def fired():
            triggers = (event["variables"]["trigger"] for event in events)
            return [(trigger["id"], trigger["entity_id"]) for trigger in triggers]

        async def has_fired(kind, entity_id):
            async def check():
                return (kind, entity_id) in await fired()

            await wait_until(check, f"{entity_id} to be {kind}")

        # Each is held until its trigger fires, so that nothing depends on timing.
        await simulation.act(BOARD, "input", channel=1, level=True)
        await has_fired("pressed", plain)
        await simulation.act(BOARD, "input", channel=2, level=True)
        await has_fired("held", holdable)

        await simulation.act(BOARD, "input", channel=1, level=False)
        await simulation.act(BOARD, "input", channel=2, level=False)
        # One read covers all inputs: once this one shows, the releases have been seen.
        await simulation.act(BOARD, "input", channel=8, level=True)
        await hass.api.wait_for_state(marker, "on")
        assert await fired() == [("pressed", plain), ("held", holdable)]
    assert hass.warnings() == []
