"""From a copied folder, as HACS leaves it, to a relay that an input switches."""

import pytest

from devtools.configuration import write_configuration
from devtools.flows import add_bus
from devtools.home_assistant import HomeAssistant
from devtools.simulation import Board, Line, Simulation

from .support import ready_entity, running

LONE_BOARD = {"model": "dam0808ta", "address": 254}


@pytest.mark.parametrize(
    ("data", "tcp"),
    [(LONE_BOARD, False), ({"model": "dam_e3025", "address": 1}, True)],
    ids=["serial", "network"],
)
async def test_from_an_empty_configuration_to_an_automation(tmp_path, data, tcp):
    board = Board("Board", data, hardware={"address": 1})
    line = Line("Line", [board], tcp=tcp)
    async with (
        Simulation(tmp_path, [line]) as simulation,
        HomeAssistant(write_configuration(tmp_path / "config")) as hass,
    ):
        _, subentry_id = await add_bus(hass.api, simulation.link(line), data)
        first = await ready_entity(hass, f"{subentry_id}_relay_1")
        second = await ready_entity(hass, f"{subentry_id}_relay_2")
        contact = await ready_entity(hass, f"{subentry_id}_input_3")
        assert await simulation.records(board, "writes") == []

        await hass.api.call("switch.turn_on", entity_id=first)
        assert await hass.api.state(first) == "on"
        assert await simulation.relay(board, 1)

        await hass.api.add_automation(
            "follow",
            {
                "triggers": [{"trigger": "state", "entity_id": contact, "to": "on"}],
                "actions": [
                    {"action": "switch.turn_on", "target": {"entity_id": second}}
                ],
            },
        )
        await simulation.act(board, "input", channel=3, level=True)
        await hass.api.wait_for_state(second, "on")
        moves = await simulation.records(board, "moves")
    assert [(move["relay"], move["on"]) for move in moves] == [(1, True), (2, True)]
    # Checked after the shutdown, which can go wrong too.
    assert hass.warnings() == []


async def test_flash_on_sends_the_frame_of_the_manual(tmp_path):
    # With an address of its own, it would not be used at the manual's 254.
    board = Board("Board", LONE_BOARD)
    line = Line("Line", [board])
    async with running(tmp_path, line) as (hass, simulation):
        relay = await ready_entity(hass, board.unique_id("relay_1"))
        await hass.api.call("relay_io.flash_on", entity_id=relay, duration=1)
        await simulation.wait_for_relay(board, 1, on=False)
        await hass.api.wait_for_state(relay, "off")
        frames = [frame["data"] for frame in await simulation.frames(line)]
        moves = await simulation.records(board, "moves")
    assert frames.count("FE 10 00 03 00 02 04 00 04 00 0A 41 6B") == 1
    assert [(move["relay"], move["on"], move["cause"]) for move in moves] == [
        (1, True, "write"),
        (1, False, "timer"),
    ]
    assert hass.warnings() == []
