"""Shutters and blinds on two relays."""

from collections.abc import Iterator
from typing import Any, override

from homeassistant.components.cover import (
    ATTR_POSITION,
    CoverDeviceClass,
    CoverEntity,
    CoverEntityFeature,
)
from homeassistant.const import CONF_DEVICE_CLASS, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .const import Role
from .coordinator import RelayIoConfigEntry
from .entity import PointEntity, async_add_board_entities, command
from .fieldbus.boards.driver import Kind, Point
from .fieldbus.motor import CLOSED, OPEN, Direction
from .runtime import BoardRuntime

# A stop must be able to overtake a command that is waiting out the pause.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: RelayIoConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the covers."""
    async_add_board_entities(entry, async_add_entities, Platform.COVER, _entities)


def _entities(board: BoardRuntime) -> Iterator[CoverEntity]:
    for point in board.points(Kind.RELAY, Role.COVER):
        yield RelayCover(board, point)


class RelayCover(PointEntity, CoverEntity):
    """A motor whose position is reckoned from its travel times."""

    # Keeps both arrows usable at the ends, where the reckoning may be wrong.
    _attr_assumed_state = True
    _attr_supported_features = (
        CoverEntityFeature.OPEN
        | CoverEntityFeature.CLOSE
        | CoverEntityFeature.STOP
        | CoverEntityFeature.SET_POSITION
    )

    def __init__(self, runtime: BoardRuntime, point: Point) -> None:
        super().__init__(runtime, point)
        self._shutter = runtime.shutters[point.key]
        self._attr_device_class = CoverDeviceClass(
            self.role.get(CONF_DEVICE_CLASS, CoverDeviceClass.SHUTTER)
        )

    @override
    async def async_added_to_hass(self) -> None:
        self._shutter.listeners.append(self.value_changed)
        self.async_on_remove(lambda: self._shutter.listeners.remove(self.value_changed))

    @property
    @override
    def current_cover_position(self) -> int | None:
        position = self._shutter.position
        return None if position is None else round(position)

    @property
    @override
    def is_closed(self) -> bool | None:
        position = self.current_cover_position
        return None if position is None else position == CLOSED

    @property
    @override
    def is_opening(self) -> bool:
        return self._shutter.direction is Direction.OPENING

    @property
    @override
    def is_closing(self) -> bool:
        return self._shutter.direction is Direction.CLOSING

    @command
    @override
    async def async_open_cover(self, **kwargs: Any) -> None:
        await self._shutter.move_to(OPEN)

    @command
    @override
    async def async_close_cover(self, **kwargs: Any) -> None:
        await self._shutter.move_to(CLOSED)

    @command
    @override
    async def async_set_cover_position(self, **kwargs: Any) -> None:
        await self._shutter.move_to(kwargs[ATTR_POSITION])

    @command
    @override
    async def async_stop_cover(self, **kwargs: Any) -> None:
        await self._shutter.stop()
