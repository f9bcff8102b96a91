"""Home Assistant dies, or its disk is damaged."""

import json
import time

from devtools import DOMAIN
from devtools.configuration import write_configuration
from devtools.home_assistant import HomeAssistant
from devtools.simulation import Board, Line, Simulation

from .support import ready_entity, running

# It has no timer of its own, so the integration keeps the time.
VDO = {"model": "vdo", "address": 1}
PULSE = 10


async def test_a_pulse_ends_after_sigkill(tmp_path):
    board = Board("Board", VDO)
    async with running(tmp_path, Line("Line", [board])) as (hass, simulation):
        pulsed = await ready_entity(hass, board.unique_id("relay_1"))
        steady = await ready_entity(hass, board.unique_id("relay_2"))
        await hass.api.call("switch.turn_on", entity_id=steady)
        await hass.api.call("relay_io.flash_on", entity_id=pulsed, duration=PULSE)
        await hass.kill()
        killed = time.monotonic()
        assert await simulation.relay(board, 1)

        await hass.start()
        await simulation.wait_for_relay(board, 1, on=False)
        await hass.api.wait_for_state(pulsed, "off")
        assert await hass.api.state(steady) == "on"
        moves = await simulation.records(board, "moves", killed)
    assert [(move["relay"], move["on"]) for move in moves] == [(1, False)]


def _stored(data):
    return json.dumps({"version": 1, "minor_version": 1, "key": DOMAIN, "data": data})


DAMAGE = {
    "cut short": _stored({"boards": {}})[:30].encode(),
    "empty": b"",
    "not text": b"\xff\x00\xfe" * 100,
    "no envelope": b"[1, 2, 3]",
    "wrong shape": _stored(["relay_1", None]).encode(),
    "from the future": _stored({}).replace('"version": 1', '"version": 999').encode(),
}


async def test_damaged_storage_does_not_stop_set_up(tmp_path):
    # One bus for each kind of damage, since a start takes seconds.
    lines = [Line(name, [Board(name, VDO)]) for name in DAMAGE]
    async with Simulation(tmp_path, lines) as simulation:
        config = write_configuration(
            tmp_path / "config", buses=[simulation.bus(line) for line in lines]
        )
        files = [config / ".storage" / f"{DOMAIN}.{line.entry_id}" for line in lines]
        for file, content in zip(files, DAMAGE.values(), strict=True):
            file.write_bytes(content)

        async with HomeAssistant(config) as hass:
            entries = await hass.api.command("config_entries/get", domain=DOMAIN)
            states = {entry["title"]: entry["state"] for entry in entries}
            assert states == dict.fromkeys(DAMAGE, "loaded")
            for line, file in zip(lines, files, strict=True):
                (board,) = line.boards
                relay = await ready_entity(hass, board.unique_id("relay_1"))
                assert await simulation.records(board, "writes") == []
                await hass.api.call("relay_io.flash_on", entity_id=relay, duration=600)
                assert await simulation.relay(board, 1)
                # The run is stored anew, which also shows that this is the file.
                assert board.subentry_id in file.read_text()
