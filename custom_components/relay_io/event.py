"""Wall buttons."""

from collections.abc import Iterator
from typing import override

from homeassistant.components.event import EventDeviceClass, EventEntity
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .const import CONF_INVERT, CONF_LONG_PRESS, CONF_MULTI_PRESS, Role
from .coordinator import RelayIoConfigEntry
from .entity import PointEntity, async_add_board_entities
from .fieldbus.boards.driver import Kind, Point
from .fieldbus.gestures import MULTI_PRESS, Gesture, Gestures
from .fieldbus.inputs import Button
from .runtime import BoardRuntime

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: RelayIoConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the wall buttons."""
    async_add_board_entities(entry, async_add_entities, Platform.EVENT, _entities)


def _entities(board: BoardRuntime) -> Iterator[EventEntity]:
    for point in board.points(Kind.INPUT, Role.BUTTON):
        yield WallButton(board, point)


class WallButton(PointEntity, EventEntity):
    """A push button on an input."""

    _attr_device_class = EventDeviceClass.BUTTON

    def __init__(self, runtime: BoardRuntime, point: Point) -> None:
        super().__init__(runtime, point)
        gestures = Gestures(
            multi_press=self.role.get(CONF_MULTI_PRESS, False),
            long_press=self.role.get(CONF_LONG_PRESS, False),
        )
        # Core's triggers pick from the declared types, so we declare only what we send.
        self._attr_event_types = gestures.types
        invert = self.role.get(CONF_INVERT, False)
        self._button = Button(self.board, self.channel, gestures, invert=invert)

    @override
    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self._button.start(self._fire)
        self.async_on_remove(self._button.stop)

    @callback
    def _fire(self, gesture: Gesture) -> None:
        count = (
            {"press_count": gesture.presses} if gesture.type == MULTI_PRESS else None
        )
        self._trigger_event(gesture.type, count)
        self.async_write_ha_state()
