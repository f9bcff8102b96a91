"""Valves and heating actuators."""

from typing import override

from homeassistant.components.valve import ValveEntity, ValveEntityFeature
from homeassistant.const import Platform

from .entities.base import OutputEntity, command, shows
from .entities.manager import platform_setup
from .fieldbus import Valve

PARALLEL_UPDATES = 0


@shows(Valve, Platform.VALVE)
class RelayValve(OutputEntity[Valve], ValveEntity):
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


async_setup_entry = platform_setup(Platform.VALVE)
