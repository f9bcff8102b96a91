"""Valves and heating actuators."""

from typing import override

from homeassistant.components.valve import ValveEntity, ValveEntityFeature
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .entities.base import RoleEntity, command, shows
from .fieldbus import Valve
from .runtime.coordinator import RelayIoConfigEntry

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: RelayIoConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the valves."""
    entry.runtime_data.entities.async_add_platform(Platform.VALVE, async_add_entities)


@shows(Valve, Platform.VALVE)
class RelayValve(RoleEntity[Valve], ValveEntity):
    """A valve that is open or closed."""

    _attr_reports_position = False
    _attr_supported_features = ValveEntityFeature.OPEN | ValveEntityFeature.CLOSE

    @property
    @override
    def is_closed(self) -> bool | None:
        return None if (is_on := self.role.is_on) is None else not is_on

    @command
    @override
    async def async_open_valve(self) -> None:
        await self.role.set(True)

    @command
    @override
    async def async_close_valve(self) -> None:
        await self.role.set(False)

    @command
    @override
    async def async_toggle(self) -> None:
        await self.role.set(None)
