"""Spares the hubs of core's `modbus` their minute's wait after each start.

They connect as soon as `modbus` is set up. That is mostly before we are, and nothing
lets us ask to go first. A hub that finds our port closed tries again only after 60 s.

Our only remedy is `modbus.reload`. That closes every hub, and an integration that holds
one keeps the closed one for good. So wherever others would notice, the hubs must wait.
"""

from collections.abc import Collection, Mapping

from homeassistant.const import CONF_HOST, CONF_PORT, SERVICE_RELOAD
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.start import async_at_start
from homeassistant.helpers.typing import ConfigType
from homeassistant.loader import Integration, async_get_integrations

from ..fieldbus import LOOPBACK, GuestPorts, ports_from

_MODBUS = "modbus"


@callback
def async_reconnect_hubs(
    hass: HomeAssistant, config: ConfigType, opened: Collection[GuestPorts]
) -> None:
    """Have `modbus` reloaded, if a hub has tried these ports before they were open."""
    hubs = config.get(_MODBUS)
    hubs = hubs if isinstance(hubs, list) else [hubs]
    counts = {ports: sum(_is_on(hub, ports.port) for hub in hubs) for ports in opened}
    was_first = _MODBUS in hass.config.components

    async def reconnect(_: HomeAssistant) -> None:
        is_missing = any(len(ports.clients) < count for ports, count in counts.items())
        if (
            (was_first or is_missing)
            and _MODBUS in hass.config.components
            and not await _async_others_use_modbus(hass)
        ):
            await hass.services.async_call(_MODBUS, SERVICE_RELOAD, blocking=True)

    if hubs and sum(counts.values()) == len(hubs):
        # Its platforms are loaded by then, and no automation uses them yet.
        async_at_start(hass, reconnect)


def _is_on(hub: object, port: int) -> bool:
    ours = [str(each) for each in ports_from(port).values()] if port else []
    return (
        isinstance(hub, Mapping)
        and hub.get(CONF_HOST) in (LOOPBACK, "localhost")
        and str(hub.get(CONF_PORT)) in ours
    )


async def _async_others_use_modbus(hass: HomeAssistant) -> bool:
    loaded = await async_get_integrations(hass, tuple(hass.config.top_level_components))
    return any(
        _MODBUS in (*each.dependencies, *each.after_dependencies)
        for each in loaded.values()
        if isinstance(each, Integration)
    )
