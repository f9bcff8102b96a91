"""Relays, and the settings that are on or off."""

from collections.abc import Iterator
from typing import Any, override

from homeassistant.components.switch import SwitchEntity, SwitchEntityDescription
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .const import Role
from .coordinator import RelayIoConfigEntry
from .entity import PointEntity, async_add_board_entities, command, described
from .fieldbus.boards.driver import Kind
from .runtime import BoardRuntime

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
    async_add_board_entities(entry, async_add_entities, Platform.SWITCH, _entities)


def _entities(board: BoardRuntime) -> Iterator[SwitchEntity]:
    for point in board.points(Kind.RELAY, None, Role.SWITCH):
        yield RelaySwitch(board, point)
    for point, description in described(board, SETTINGS):
        yield SettingSwitch(board, point, description)


class _Switch(PointEntity, SwitchEntity):
    @property
    @override
    def is_on(self) -> bool | None:
        return None if self.reported is None else bool(self.reported)


class RelaySwitch(_Switch):
    """A relay."""

    @command
    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        await self.runtime.bank.switch({self.channel: True})

    @command
    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        await self.runtime.bank.switch({self.channel: False})

    @command
    @override
    async def async_toggle(self, **kwargs: Any) -> None:
        await self.runtime.bank.switch({self.channel: None})


class SettingSwitch(_Switch):
    """A setting of the board, or its lamp."""

    @command
    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        await self.runtime.bank.set_value(self.point.key, True)

    @command
    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        await self.runtime.bank.set_value(self.point.key, False)
