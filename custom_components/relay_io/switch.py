"""Relays, and the settings that are on or off."""

from functools import partial
from typing import Any, override

from homeassistant.components.switch import SwitchEntity, SwitchEntityDescription
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .entities.base import OnOffEntity, PointEntity, command, described, shows
from .fieldbus import Kind, Switch
from .runtime.coordinator import RelayIoConfigEntry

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


async def async_setup_entry(
    hass: HomeAssistant,
    entry: RelayIoConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the switches."""
    entry.runtime_data.entities.async_add_platform(
        Platform.SWITCH, async_add_entities, partial(described, SettingSwitch, SETTINGS)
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
