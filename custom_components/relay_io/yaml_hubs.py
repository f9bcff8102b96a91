"""Spares the hubs of core's `modbus` their minute's wait after each start.

They connect as soon as `modbus` is set up. That is mostly before we are, and nothing
lets us ask to go first. A hub that finds our port closed tries again only after 60 s.
"""

from collections.abc import Collection, Mapping

from homeassistant.const import CONF_HOST, CONF_PORT, SERVICE_RELOAD
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.start import async_at_start
from homeassistant.helpers.typing import ConfigType

from .fieldbus import LOOPBACK, GuestPorts, ports_from

_MODBUS = "modbus"


@callback
def async_reconnect_hubs(
    hass: HomeAssistant, config: ConfigType, opened: Collection[GuestPorts]
) -> None:
    """Have `modbus` reloaded, if a hub has tried these ports before they were open."""
    counts = {
        ports: count for ports in opened if (count := _count_hubs(config, ports.port))
    }
    was_first = _MODBUS in hass.config.components

    async def reconnect(_: HomeAssistant) -> None:
        is_missing = any(len(ports.clients) < count for ports, count in counts.items())
        if (was_first or is_missing) and _MODBUS in hass.config.components:
            await hass.services.async_call(_MODBUS, SERVICE_RELOAD, blocking=True)

    if counts:
        # Its platforms are loaded by then, and no automation uses them yet.
        async_at_start(hass, reconnect)


def _count_hubs(config: ConfigType, port: int) -> int:
    hubs = config.get(_MODBUS)
    ours = [str(each) for each in ports_from(port).values()] if port else []
    return sum(
        isinstance(hub, Mapping)
        and hub.get(CONF_HOST) in (LOOPBACK, "localhost")
        and str(hub.get(CONF_PORT)) in ours
        for hub in (hubs if isinstance(hubs, list) else [hubs])
    )
