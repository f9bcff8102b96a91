"""Fixtures of the whole suite."""

import asyncio
import logging

from hypothesis import settings
import pytest

from tests import clock
from tests.host import Host
from tests.rig import Rig
from tests.wiring import wired

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
async def integration(hass, enable_custom_integrations):
    """Let Home Assistant load the integration, without looking for USB devices."""
    hass.config.components.add("usb")


@pytest.fixture
async def rig(hass, integration, hass_storage, caplog):
    """Return a rig. Time is virtual: asyncio.sleep() costs only the work done in it."""
    loop, lines = asyncio.get_running_loop(), {}
    loop.set_debug(False)
    with clock.install(loop), wired(lines), Host(hass_storage).installed() as host:
        rig = Rig(hass, lines, host)
        yield rig
        try:
            await rig.finish()
        finally:
            for line in lines.values():
                line.close()
    crashes = [
        record
        for record in caplog.get_records("call")
        if record.levelno >= logging.ERROR and record.exc_info
    ]
    assert not crashes
