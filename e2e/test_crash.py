"""Home Assistant dies, or its disk is damaged."""

import json
import time

from devtools import DOMAIN
from devtools.configuration import write_configuration
from devtools.home_assistant import HomeAssistant
from devtools.processes import wait_until
from devtools.simulation import Board, Line, Simulation

from .support import ready_entity

# It has no timer of its own, so the integration keeps the time.
VDO = {"model": "vdo", "address": 1}
PULSE = 15

PUMP, BOILER = 3, 4
# The shortest that there is, and twice that for the pump.
FAIL_SAFES = {PUMP: 20, BOILER: 10}
_FOLLOWER = {"role": "switch", "follows": ["relay_1", "relay_2"]}
HEATING = Board(
    "Heating",
    {
        "model": "dam0808ta",
        "address": 1,
        "channels": {
            "relay_1": {"role": "valve"},
            "relay_2": {"role": "valve"},
            "relay_3": _FOLLOWER | {"fail_safe": FAIL_SAFES[PUMP], "stop_delay": 5},
            "relay_4": _FOLLOWER | {"fail_safe": FAIL_SAFES[BOILER], "start_delay": 2},
        },
    },
)


async def timers_set(simulation, relay):
    """Return the seconds of each write to a relay, which are None for a plain one."""
    writes = await simulation.records(HEATING, "writes")
    return [write["seconds"] for write in writes if str(relay) in write["states"]]


async def test_a_pulse_a_boiler_and_its_pump_end_after_sigkill(tmp_path):
    board, heating = Board("Board", VDO), Line("Heating", [HEATING])
    lines = [Line("Line", [board]), heating]

    async def are_renewed():
        return all([len(await timers_set(simulation, n)) > 1 for n in FAIL_SAFES])

    async with Simulation(tmp_path, lines) as simulation:
        await simulation.act(HEATING, "relay", channel=2, on=True)
        buses = list(map(simulation.bus, lines))
        config = write_configuration(tmp_path / "config", buses=buses)
        async with HomeAssistant(config) as hass:
            pulsed = await ready_entity(hass, board.unique_id("relay_1"))
            steady = await ready_entity(hass, board.unique_id("relay_2"))
            await hass.api.call("switch.turn_on", entity_id=steady)
            await wait_until(are_renewed, "both fail-safes to be renewed")
            await hass.api.call("relay_io.flash_on", entity_id=pulsed, duration=PULSE)
            await hass.kill()
            killed = time.monotonic()
            assert all([await simulation.relay(HEATING, n) for n in FAIL_SAFES])
            await simulation.wait_for_relay(HEATING, BOILER, on=False)
            assert await simulation.relay(board, 1)

            # So the restart need not wait for the pump, which it would keep on.
            await simulation.unplug(heating)
            await hass.start()
            await simulation.wait_for_relay(board, 1, on=False)
            await hass.api.wait_for_state(pulsed, "off")
            assert await hass.api.state(steady) == "on"
            await simulation.wait_for_relay(HEATING, PUMP, on=False)

        moves = await simulation.records(board, "moves", killed)
        assert [(move["relay"], move["on"]) for move in moves] == [(1, False)]
        _, *moves = await simulation.records(HEATING, "moves")
        assert [(move["relay"], move["on"], move["cause"]) for move in moves] == [
            (PUMP, True, "write"),
            (BOILER, True, "write"),
            (BOILER, False, "timer"),
            (PUMP, False, "timer"),
        ]
        for relay, seconds in FAIL_SAFES.items():
            assert set(await timers_set(simulation, relay)) == {seconds}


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
