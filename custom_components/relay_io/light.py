"""Lights on relays, and on analog outputs."""

from typing import Any, override

from homeassistant.components.light import ATTR_BRIGHTNESS, ATTR_TRANSITION, LightEntity
from homeassistant.components.light.const import ColorMode, LightEntityFeature
from homeassistant.const import Platform

from .entities.base import OnOffEntity, OutputEntity, command, shows
from .entities.manager import platform_setup
from .fieldbus import Dimmer, Light

PARALLEL_UPDATES = 0

_FULL = 255


@shows(Light, Platform.LIGHT)
class RelayLight(OnOffEntity[Light], LightEntity):
    """A light that is on or off."""

    _attr_color_mode = ColorMode.ONOFF
    _attr_supported_color_modes = {ColorMode.ONOFF}  # noqa: RUF012


@shows(Dimmer, Platform.LIGHT)
class DimmedLight(OutputEntity[Dimmer], LightEntity):
    """A light on a 0-10 V or 4-20 mA output."""

    _attr_color_mode = ColorMode.BRIGHTNESS
    _attr_supported_color_modes = {ColorMode.BRIGHTNESS}  # noqa: RUF012
    _attr_supported_features = LightEntityFeature.TRANSITION

    @property
    @override
    def is_on(self) -> bool | None:
        return self.role.is_on

    @property
    @override
    def setting(self) -> object:
        # The steps of a transition are one move.
        return (self.state, self.role.cause)

    @property
    @override
    def brightness(self) -> int | None:
        return round(level * _FULL) if (level := self.role.level) else None

    @command
    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        level = kwargs.get(ATTR_BRIGHTNESS, 0) / _FULL or self.role.last_level
        await self.role.set_level(level, kwargs.get(ATTR_TRANSITION, 0))

    @command
    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        await self.role.set_level(0, kwargs.get(ATTR_TRANSITION, 0))


async_setup_entry = platform_setup(Platform.LIGHT)
