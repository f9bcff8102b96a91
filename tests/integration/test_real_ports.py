"""Real ptys and sockets, on the real clock. No result depends on a time."""

import asyncio
import os

from homeassistant.config_entries import ConfigEntryState
import pytest

from simulator import PtyPort, TcpPort
from tests.host import Host
from tests.rig import Rig


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.02)


@pytest.fixture
async def host(hass_storage):
    with Host(hass_storage).installed() as host:
        yield host


@pytest.fixture(params=["pty", "socket", "socket URL"])
async def real_rig(request, hass, integration, host, socket_enabled, tmp_path):
    hass.loop.set_debug(False)
    rig = Rig(hass, {}, host)
    rig.board(channels={"input_1": {"role": "button"}})
    rig.wire(network=request.param == "socket", baudrate=115200)
    port = (
        PtyPort(rig.line, tmp_path / "by-id")
        if request.param == "pty"
        else TcpPort(rig.line)
    )
    await port.start()
    if request.param == "socket":
        rig.entry_data["port"] = port.port
    elif request.param == "pty":
        rig.entry_data["device"] = str(tmp_path / "by-id")
    else:
        rig.entry_data["device"] = f"socket://127.0.0.1:{port.port}"
    # A loaded machine may stall for longer than a board would.
    rig.add_entry(options={"timeout": 3000})
    await hass.config_entries.async_setup(rig.entry.entry_id)
    yield rig
    try:
        await rig.finish(0.2)
    finally:
        await port.stop()
        rig.line.close()


async def test_a_port_that_vanishes_and_returns(real_rig):
    rig, (unit,) = real_rig, real_rig.units
    await until(lambda: unit.state("relay_1") == "off")

    rig.line.unplug()
    await until(lambda: unit.state("relay_1") == "unavailable")
    rig.line.plug_in()
    await until(lambda: unit.state("relay_1") == "off")
    await unit.call("switch.turn_on", "relay_1")

    unit.assert_writes({1: True})


@pytest.mark.parametrize("real_rig", ["pty", "socket"], indirect=True)
async def test_a_hundred_reloads_leak_nothing(real_rig):
    rig, loop = real_rig, asyncio.get_running_loop()

    async def resources():
        await rig.hass.config_entries.async_unload(rig.entry.entry_id)
        await rig.hass.async_block_till_done()
        await until(
            lambda: not rig.line.connected or rig.entry_data["type"] == "serial"
        )
        await asyncio.sleep(0.2)
        timers = [
            timer
            for timer in loop._scheduled
            if not timer.cancelled() and "Store" not in repr(timer)
        ]
        found = len(asyncio.all_tasks()), len(timers), len(os.listdir("/dev/fd"))  # noqa: PTH208
        return found, rig.hass.bus.async_listeners().get("homeassistant_stop")

    before = await resources()
    for _ in range(100):
        await rig.reload()
        assert rig.entry.state is ConfigEntryState.LOADED

    assert await resources() == before
    rig.units[0].assert_writes()
