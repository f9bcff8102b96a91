"""Shutters and blinds on two relays, and gates."""

from typing import Any, override

from homeassistant.components.cover import (
    ATTR_POSITION,
    ATTR_TILT_POSITION,
    CoverDeviceClass,
    CoverEntity,
    CoverEntityFeature,
)
from homeassistant.const import Platform
from homeassistant.util.enum import try_parse_enum

from .entities.base import OutputEntity, command, shows
from .entities.manager import platform_setup
from .fieldbus import CLOSED, OPEN, Cover, Direction, Gate

# A stop must be able to overtake a command that is waiting out the pause.
PARALLEL_UPDATES = 0

_MOVING = CoverEntityFeature.OPEN | CoverEntityFeature.CLOSE | CoverEntityFeature.STOP
_TILTING = (
    CoverEntityFeature.OPEN_TILT
    | CoverEntityFeature.CLOSE_TILT
    | CoverEntityFeature.STOP_TILT
    | CoverEntityFeature.SET_TILT_POSITION
)


class MovingCover[R: (Cover, Gate)](OutputEntity[R], CoverEntity):
    """What both kinds share."""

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
        await self.role.move(Direction.OPENING)

    @command
    @override
    async def async_close_cover(self, **kwargs: Any) -> None:
        await self.role.move(Direction.CLOSING)

    @command
    @override
    async def async_stop_cover(self, **kwargs: Any) -> None:
        await self.role.stop()


@shows(Cover, Platform.COVER)
class RelayCover(MovingCover[Cover]):
    """A motor whose position is reckoned from its travel times."""

    # Keeps both arrows usable at the ends, where the reckoning may be wrong.
    _attr_assumed_state = True

    @override
    def configure(self) -> None:
        chosen = try_parse_enum(CoverDeviceClass, self.role.config.device_class)
        self._attr_device_class = chosen or CoverDeviceClass.SHUTTER
        self._attr_supported_features = _MOVING | CoverEntityFeature.SET_POSITION
        if self.role.config.tilt_time:
            self._attr_supported_features |= _TILTING

    @property
    @override
    def current_cover_tilt_position(self) -> int | None:
        return None if (tilt := self.role.tilt) is None else round(tilt)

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

    @command
    @override
    async def async_set_cover_position(self, **kwargs: Any) -> None:
        await self.role.move_to(kwargs[ATTR_POSITION])

    @command
    @override
    async def async_open_cover_tilt(self, **kwargs: Any) -> None:
        await self.role.tilt_to(OPEN)

    @command
    @override
    async def async_close_cover_tilt(self, **kwargs: Any) -> None:
        await self.role.tilt_to(CLOSED)

    @command
    @override
    async def async_set_cover_tilt_position(self, **kwargs: Any) -> None:
        await self.role.tilt_to(kwargs[ATTR_TILT_POSITION])

    @override
    async def async_stop_cover_tilt(self, **kwargs: Any) -> None:
        await self.async_stop_cover()


@shows(Gate, Platform.COVER)
class GateCover(MovingCover[Gate]):
    """A gate or a garage door, as its contacts show it."""

    shows_pulses = True

    @override
    def configure(self) -> None:
        chosen = try_parse_enum(CoverDeviceClass, self.role.config.device_class)
        self._attr_device_class = chosen or CoverDeviceClass.GARAGE
        self._attr_assumed_state = self.role.is_assumed
        self._attr_supported_features = _MOVING
        if not self.role.can_stop:
            self._attr_supported_features &= ~CoverEntityFeature.STOP

    @property
    @override
    def is_closed(self) -> bool | None:
        return self.role.is_closed

    @command
    @override
    async def async_toggle(self, **kwargs: Any) -> None:
        await self.role.step()


async_setup_entry = platform_setup(Platform.COVER)
