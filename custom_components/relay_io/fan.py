"""Fans with a relay for each speed."""

from typing import Any, override

from homeassistant.components.fan import FanEntity, FanEntityFeature
from homeassistant.const import Platform
from homeassistant.util.percentage import (
    ordered_list_item_to_percentage,
    percentage_to_ordered_list_item,
)

from .entities.base import OutputEntity, command, shows
from .entities.manager import platform_setup
from .fieldbus import Fan

PARALLEL_UPDATES = 0


@shows(Fan, Platform.FAN)
class RelayFan(OutputEntity[Fan], FanEntity):
    """A fan whose speeds are interlocked."""

    @override
    def configure(self) -> None:
        self._attr_speed_count = len(self.role.config.speed_relays)
        features = FanEntityFeature.TURN_ON | FanEntityFeature.TURN_OFF
        if self._attr_speed_count > 1:
            features |= FanEntityFeature.SET_SPEED
        self._attr_supported_features = features
        self._speeds = list(range(1, self._attr_speed_count + 1))

    @property
    @override
    def is_on(self) -> bool | None:
        return self.role.is_on

    @property
    @override
    def setting(self) -> object:
        return self.role.speed

    @property
    @override
    def percentage(self) -> int | None:
        speed = self.role.speed
        return speed and ordered_list_item_to_percentage(self._speeds, speed)

    @command
    @override
    async def async_set_percentage(self, percentage: int) -> None:
        # The frontend rounds two thirds up, to 67.
        await self.role.set_speed(
            percentage and percentage_to_ordered_list_item(self._speeds, percentage - 1)
        )

    @command
    @override
    async def async_turn_on(
        self,
        percentage: int | None = None,
        preset_mode: str | None = None,
        **kwargs: Any,
    ) -> None:
        if percentage is None:
            await self.role.set(True)
        else:
            await self.async_set_percentage(percentage)

    @command
    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        await self.role.set(False)


async_setup_entry = platform_setup(Platform.FAN)
