"""Shutters and blinds on two relays."""

from typing import Any, override

from homeassistant.components.cover import (
    ATTR_POSITION,
    CoverDeviceClass,
    CoverEntity,
    CoverEntityFeature,
)
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util.enum import try_parse_enum

from .coordinator import RelayIoConfigEntry
from .entity import RoleEntity, command, shows
from .fieldbus import CLOSED, OPEN, Cover, Direction

# A stop must be able to overtake a command that is waiting out the pause.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: RelayIoConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the covers."""
    entry.runtime_data.entities.async_add_platform(Platform.COVER, async_add_entities)


@shows(Cover, Platform.COVER)
class RelayCover(RoleEntity[Cover], CoverEntity):
    """A motor whose position is reckoned from its travel times."""

    # Keeps both arrows usable at the ends, where the reckoning may be wrong.
    _attr_assumed_state = True
    _attr_supported_features = (
        CoverEntityFeature.OPEN
        | CoverEntityFeature.CLOSE
        | CoverEntityFeature.STOP
        | CoverEntityFeature.SET_POSITION
    )

    @override
    def configure(self) -> None:
        chosen = try_parse_enum(CoverDeviceClass, self.role.config.device_class)
        self._attr_device_class = chosen or CoverDeviceClass.SHUTTER

    @property
    @override
    def current_cover_position(self) -> int | None:
        position = self.role.position
        return None if position is None else round(position)

    @property
    @override
    def is_closed(self) -> bool | None:
        position = self.current_cover_position
        return None if position is None else position == CLOSED

    @property
    @override
    def is_opening(self) -> bool:
        return self.role.direction is Direction.OPENING

    @property
    @override
    def is_closing(self) -> bool:
        return self.role.direction is Direction.CLOSING

    @command
    @override
    async def async_open_cover(self, **kwargs: Any) -> None:
        await self.role.move_to(OPEN)

    @command
    @override
    async def async_close_cover(self, **kwargs: Any) -> None:
        await self.role.move_to(CLOSED)

    @command
    @override
    async def async_set_cover_position(self, **kwargs: Any) -> None:
        await self.role.move_to(kwargs[ATTR_POSITION])

    @command
    @override
    async def async_stop_cover(self, **kwargs: Any) -> None:
        await self.role.stop()
