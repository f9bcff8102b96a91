"""Keeps the ports on which each bus is lent to other integrations as its options say.

They belong to the entry and not to its set-up. Core's `modbus` waits a minute when it
finds a port closed, so they open before the link does, and stay open through a reload.
"""

import asyncio
from contextlib import ExitStack, suppress
from datetime import timedelta

from homeassistant.components import usb
from homeassistant.components.usb.models import SerialDevice
from homeassistant.config_entries import (
    SIGNAL_CONFIG_ENTRY_CHANGED,
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigEntryChange,
    ConfigEntryState,
)
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.event import async_track_time_interval
from homeassistant.helpers.typing import ConfigType
from homeassistant.util.hass_dict import HassKey

from ..const import CONF_SHARE_PORT, DOMAIN, NAME
from ..fieldbus import (
    LOOPBACK,
    FieldbusError,
    Framing,
    GuestPorts,
    GuestQueue,
    InvalidSetting,
    ports_from,
    try_port,
)
from ..runtime.config import share_port_of
from ..runtime.coordinator import RelayIoConfigEntry
from ..runtime.issues import Issues
from .yaml_hubs import async_reconnect_hubs

_SHARED: HassKey[dict[str, SharedBus]] = HassKey(f"{DOMAIN}_shared_buses")
_USUAL_PORT = 5020
_ISSUE = "share_port"
_RETRY_INTERVAL = timedelta(seconds=5)


def settings_for_guests(port: int) -> dict[str, str]:
    """Return what to type into another integration, for a bus shared from this port."""
    ports = ports_from(port)
    return {
        "host": LOOPBACK,
        "tcp_port": str(ports[Framing.TCP]),
        "rtu_port": str(ports[Framing.RTU]),
        "url": f"socket://{LOOPBACK}:{ports[Framing.RTU]}",
    }


async def async_setup_sharing(hass: HomeAssistant, config: ConfigType) -> None:
    """Open the ports of every bus, and follow the entries from now on."""
    shared = hass.data[_SHARED] = {}

    def bus_of(entry: ConfigEntry) -> SharedBus:
        return shared.setdefault(entry.entry_id, SharedBus(hass, entry))

    @callback
    def changed(change: ConfigEntryChange, entry: ConfigEntry) -> None:
        if entry.entry_id in shared or (
            entry.domain == DOMAIN and share_port_of(entry)
        ):
            # Not at once, or a reload would pass for an unload.
            hass.async_create_task(
                bus_of(entry).async_follow(),
                f"share {entry.entry_id}",
                eager_start=False,
            )
            if change is ConfigEntryChange.REMOVED:
                del shared[entry.entry_id]

    @callback
    def stop(_: Event) -> None:
        disconnect()
        for bus in shared.values():
            bus.async_close()

    disconnect = async_dispatcher_connect(hass, SIGNAL_CONFIG_ENTRY_CHANGED, changed)
    hass.bus.async_listen_once(EVENT_HOMEASSISTANT_STOP, stop)
    for entry in hass.config_entries.async_entries(DOMAIN, include_disabled=False):
        if port := share_port_of(entry):
            await bus_of(entry).async_serve(port)
    async_reconnect_hubs(hass, config, [bus.ports for bus in shared.values()])


async def async_check_port(hass: HomeAssistant, entry: ConfigEntry, port: int) -> None:
    """Raise InvalidSetting unless a bus could be shared from this port on."""
    bus = hass.data.get(_SHARED, {}).get(entry.entry_id)
    own = ports_from(bus.ports.port).values() if bus and bus.ports.port else ()
    for each in ports_from(port).values():
        refuse_shared_port(hass, each, unless_of=entry)
        try:
            if each not in own:
                await try_port(each)
        except FieldbusError as error:
            raise InvalidSetting(CONF_SHARE_PORT, error.key, port=each) from error


async def async_free_port(
    hass: HomeAssistant, entry: ConfigEntry, above: int = 0
) -> int:
    """Return the first of the usual ports from which a bus could be shared."""
    port = max(_USUAL_PORT, above + 2)
    while True:
        with suppress(InvalidSetting):
            await async_check_port(hass, entry, port)
            return port
        port += 2


def refuse_shared_port(
    hass: HomeAssistant, port: int | None, unless_of: ConfigEntry | None = None
) -> None:
    """Raise InvalidSetting if a bus is shared on this port, or will be once it runs."""
    for entry in hass.config_entries.async_entries(DOMAIN):
        first = 0 if entry is unless_of else share_port_of(entry)
        if first and port in ports_from(first).values():
            raise InvalidSetting(
                CONF_SHARE_PORT, "share_port_used", port=port, bus=entry.title
            )


def describe_ports(hass: HomeAssistant, entry: ConfigEntry) -> dict[str, int]:
    """Return which ports are open for a bus, and how many clients they have."""
    bus = hass.data.get(_SHARED, {}).get(entry.entry_id)
    return {"port": bus.ports.port, "clients": len(bus.ports.clients)} if bus else {}


class SharedBus:
    """One bus's ports, their place in the pickers, and the repair if they are taken."""

    def __init__(self, hass: HomeAssistant, entry: RelayIoConfigEntry) -> None:
        self._hass = hass
        self._entry = entry
        self.ports = GuestPorts(self._find_guests)
        self._subscriptions = ExitStack()
        self._lock = asyncio.Lock()

    async def async_follow(self, _: object = None) -> None:
        """Open, move or close the ports, as the entry now stands."""
        entry = self._entry
        is_gone = self._hass.config_entries.async_get_entry(entry.entry_id) is None
        is_unloaded = entry.state is ConfigEntryState.NOT_LOADED and not any(
            entry.async_get_active_flows(self._hass, {SOURCE_RECONFIGURE})
        )
        is_off = is_gone or is_unloaded or entry.disabled_by or self._hass.is_stopping
        await self.async_serve(0 if is_off else share_port_of(entry))

    async def async_serve(self, port: int) -> None:
        """Listen from this port on, or with 0 on none. If it is taken, keep trying."""
        async with self._lock:
            if port and port == self.ports.port:
                return
            self.async_close()
            issues = Issues(self._hass, self._entry)
            try:
                if port:
                    await self.ports.open(port)
            except FieldbusError as error:
                issues.async_set(_ISSUE, error.key, **error.placeholders)
                self._subscriptions.callback(
                    async_track_time_interval(
                        self._hass, self.async_follow, _RETRY_INTERVAL
                    )
                )
                return
            issues.async_clear(_ISSUE)
            if port:
                self._subscriptions.callback(
                    usb.async_register_serial_port_scanner(self._hass, self._list_port)
                )
            elif guests := self._find_guests():
                guests.forget()

    @callback
    def async_close(self) -> None:
        """Close the ports, and stop trying."""
        self._subscriptions.close()
        self.ports.close()

    def _find_guests(self) -> GuestQueue | None:
        coordinator = getattr(self._entry, "runtime_data", None)
        if coordinator is None or not coordinator.bus.is_running:
            return None
        return self._entry.runtime_data.guests

    def _list_port(self, _: HomeAssistant) -> list[SerialDevice]:
        return [
            SerialDevice(
                device=settings_for_guests(self.ports.port)["url"],
                serial_number=None,
                manufacturer=NAME,
                description=self._entry.title,
            )
        ]
