"""Relays, and the settings that are on or off."""

from functools import partial
from typing import Any, override

from homeassistant.components.switch import SwitchEntity, SwitchEntityDescription
from homeassistant.const import EntityCategory, Platform

from .entities.base import OnOffEntity, PointEntity, command, described, shows
from .entities.manager import platform_setup
from .fieldbus import Kind, Switch

# The bus queues commands itself, and joins those that come together.
PARALLEL_UPDATES = 0

SETTINGS = (
    SwitchEntityDescription(key=Kind.LAMP),
    *(
        SwitchEntityDescription(key=kind, entity_category=EntityCategory.CONFIG)
        for kind in (
            Kind.WATCHDOG,
            Kind.SAFE_STATE,
            Kind.POWER_ON_STATE,
            Kind.COUNTER_ENABLED,
        )
    ),
    *(
        SwitchEntityDescription(
            key=kind,
            entity_category=EntityCategory.CONFIG,
            entity_registry_enabled_default=False,
        )
        for kind in (Kind.LATCH_ENABLED, Kind.PULSE_OUTPUT)
    ),
)


@shows(Switch, Platform.SWITCH)
class RelaySwitch(OnOffEntity[Switch], SwitchEntity):
    """A relay."""


class SettingSwitch(PointEntity, SwitchEntity):
    """A setting of the board, or its lamp."""

    @property
    @override
    def is_on(self) -> bool | None:
        return None if self.reported is None else bool(self.reported)

    @command
    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        await self.async_set(True)

    @command
    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        await self.async_set(False)


async_setup_entry = platform_setup(
    Platform.SWITCH, partial(described, SettingSwitch, SETTINGS)
)
