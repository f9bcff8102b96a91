"""Fixtures of the whole suite."""

import asyncio
import logging
from types import SimpleNamespace

from homeassistant.components import usb
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from hypothesis import settings
import pytest

from tests import clock
from tests.host import Host
from tests.panel.client import Client
from tests.rig import Rig
from tests.sharing.support import Ports
from tests.wiring import wired

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _hold_clock(request):
    """Come before Home Assistant, which sets timers while it is built."""
    if {"rig", "hass"} <= {*request.fixturenames}:
        clock.hold(asyncio.get_event_loop())


@pytest.fixture
async def integration(hass, enable_custom_integrations):
    """Let Home Assistant load the integration, without looking for USB devices."""
    hass.config.components.add("usb")
    hass.data[usb._USB_DATA] = usb.USBDiscovery(hass, [])


@pytest.fixture
def show_as(hass):
    """Return what gives a switch a "Show as" helper, and returns that one's id."""

    async def add(entity_id, domain="light"):
        await async_setup_component(hass, "homeassistant", {})
        options = {"entity_id": entity_id, "target_domain": domain, "invert": False}
        result = await hass.config_entries.flow.async_init(
            "switch_as_x", context={"source": "user"}, data=options
        )
        await hass.async_block_till_done()
        registry, helper = er.async_get(hass), result["result"].entry_id
        return er.async_entries_for_config_entry(registry, helper)[0].entity_id

    return add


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


@pytest.fixture
async def ports(rig):
    """Return the ports on which a bus is shared, which are in memory."""
    with Ports().installed() as ports:
        yield ports


@pytest.fixture
async def connect(rig):
    """Return what opens a connection for the panel's commands."""
    clients = []

    def connect(*, is_admin=True):
        user = SimpleNamespace(is_admin=is_admin, id="user", name="Installer")
        clients.append(Client(rig, user))
        return clients[-1]

    yield connect
    for client in clients:
        client.close()
