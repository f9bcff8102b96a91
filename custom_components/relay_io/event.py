"""Wall buttons."""

from collections.abc import Iterable
from typing import override

from homeassistant.components.event import EventDeviceClass, EventEntity
from homeassistant.const import Platform
from homeassistant.core import callback

from .entities.base import RoleEntity, shows
from .entities.manager import platform_setup
from .fieldbus import MULTI_PRESS, Button, Gesture, Unsubscribe

PARALLEL_UPDATES = 0


@shows(Button, Platform.EVENT)
class WallButton(RoleEntity[Button], EventEntity):
    """A push button on an input."""

    _attr_device_class = EventDeviceClass.BUTTON

    @override
    def configure(self) -> None:
        # Core's triggers pick from the declared types, so we declare only what we send.
        self._attr_event_types = self.role.gesture_types

    @override
    def subscribe(self) -> Iterable[Unsubscribe]:
        yield from super().subscribe()
        yield self.role.gestures.subscribe(self._fire)

    @callback
    def _fire(self, gesture: Gesture) -> None:
        count = (
            {"press_count": gesture.presses} if gesture.type == MULTI_PRESS else None
        )
        self._trigger_event(gesture.type, count)
        self.async_write_ha_state()


async_setup_entry = platform_setup(Platform.EVENT)
