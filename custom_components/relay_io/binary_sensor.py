"""Inputs, latches, and what shows a problem."""

from collections.abc import Iterator
from typing import override

from homeassistant.components.binary_sensor import (
    BinarySensorDeviceClass,
    BinarySensorEntity,
    BinarySensorEntityDescription,
)
from homeassistant.const import CONF_DEVICE_CLASS, EntityCategory, Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util.enum import try_parse_enum

from .const import CONF_DEBOUNCE, CONF_INVERT, CONF_SIGNAL, Role
from .coordinator import RelayIoConfigEntry
from .entity import (
    BoardEntity,
    GaugeEntity,
    PointEntity,
    async_add_board_entities,
    described,
)
from .fieldbus.analog import SIGNALS
from .fieldbus.board import ONLINE
from .fieldbus.boards.driver import Kind, Point
from .fieldbus.inputs import Contact
from .runtime import BoardRuntime

PARALLEL_UPDATES = 0

FLAGS = (
    BinarySensorEntityDescription(
        key=Kind.WATCHDOG_TRIPPED,
        device_class=BinarySensorDeviceClass.PROBLEM,
        entity_category=EntityCategory.DIAGNOSTIC,
    ),
    *(
        BinarySensorEntityDescription(key=kind, entity_registry_enabled_default=False)
        for kind in (Kind.RISING_LATCH, Kind.FALLING_LATCH)
    ),
)


async def async_setup_entry(
    hass: HomeAssistant,
    entry: RelayIoConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the binary sensors."""
    async_add_board_entities(
        entry, async_add_entities, Platform.BINARY_SENSOR, _entities
    )


def _entities(board: BoardRuntime) -> Iterator[BinarySensorEntity]:
    yield ConnectivitySensor(board, "connectivity")
    for point in board.points(Kind.INPUT, None, Role.CONTACT):
        yield InputSensor(board, point)
    for point in board.points(Kind.ANALOG_INPUT, Role.SCALED):
        if SIGNALS[board.roles[point.key][CONF_SIGNAL]].broken_below is not None:
            yield LoopFaultSensor(board, point)
    for point, description in described(board, FLAGS):
        yield FlagSensor(board, point, description)


class InputSensor(PointEntity, BinarySensorEntity):
    """An input, plain or as a contact."""

    def __init__(self, runtime: BoardRuntime, point: Point) -> None:
        super().__init__(runtime, point)
        self._attr_device_class = try_parse_enum(
            BinarySensorDeviceClass, self.role.get(CONF_DEVICE_CLASS)
        )
        self._contact = Contact(
            self.board,
            self.channel,
            invert=self.role.get(CONF_INVERT, False),
            debounce=self.role.get(CONF_DEBOUNCE, 0),
        )

    @override
    async def async_added_to_hass(self) -> None:
        self._contact.start(self.value_changed)
        self.async_on_remove(self._contact.stop)

    @property
    @override
    def is_on(self) -> bool | None:
        return self._contact.state


class FlagSensor(PointEntity, BinarySensorEntity):
    """A bit that the board sets."""

    @property
    @override
    def is_on(self) -> bool:
        return bool(self.reported)


class LoopFaultSensor(GaugeEntity, BinarySensorEntity):
    """On while a 4-20 mA or 1-5 V loop is broken."""

    _attr_device_class = BinarySensorDeviceClass.PROBLEM
    _attr_entity_category = EntityCategory.DIAGNOSTIC

    def __init__(self, runtime: BoardRuntime, point: Point) -> None:
        super().__init__(runtime, point, aspect="fault")

    @callback
    @override
    def value_changed(self) -> None:
        before = self.gauge.broken
        self.gauge.update(self.counts)
        if self.gauge.broken != before:
            self.async_write_ha_state()

    @property
    @override
    def is_on(self) -> bool | None:
        return self.gauge.broken


class ConnectivitySensor(BoardEntity, BinarySensorEntity):
    """On while the board answers."""

    _attr_device_class = BinarySensorDeviceClass.CONNECTIVITY
    _attr_entity_category = EntityCategory.DIAGNOSTIC

    @override
    async def async_added_to_hass(self) -> None:
        self.async_on_remove(self.board.subscribe(ONLINE, self.async_write_ha_state))

    @property
    @override
    def is_on(self) -> bool | None:
        return self.board.health.online
