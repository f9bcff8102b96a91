"""Analog outputs, and the settings that are times."""

from collections.abc import Iterator
import math
from typing import override

from homeassistant.components.number import (
    NumberDeviceClass,
    NumberEntity,
    NumberEntityDescription,
    NumberMode,
)
from homeassistant.const import EntityCategory, Platform, UnitOfTime
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .const import CONF_SIGNAL, Role
from .coordinator import RelayIoConfigEntry
from .entity import PointEntity, async_add_board_entities, command, described
from .fieldbus.analog import SIGNALS
from .fieldbus.boards.driver import Kind, Point
from .fieldbus.errors import InvalidCommand
from .runtime import BoardRuntime

PARALLEL_UPDATES = 0

TIMES = tuple(
    NumberEntityDescription(
        key=kind,
        device_class=NumberDeviceClass.DURATION,
        native_unit_of_measurement=UnitOfTime.MILLISECONDS,
        entity_category=EntityCategory.CONFIG,
        entity_registry_enabled_default=kind is Kind.WATCHDOG_TIME,
    )
    for kind in (Kind.WATCHDOG_TIME, Kind.PULSE_HIGH, Kind.PULSE_LOW)
)
_SIGNAL_CLASSES = {"mA": NumberDeviceClass.CURRENT, "V": NumberDeviceClass.VOLTAGE}


async def async_setup_entry(
    hass: HomeAssistant,
    entry: RelayIoConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the numbers."""
    async_add_board_entities(entry, async_add_entities, Platform.NUMBER, _entities)


def _entities(board: BoardRuntime) -> Iterator[NumberEntity]:
    for point in board.points(Kind.ANALOG_OUTPUT, None, Role.RANGE):
        yield RegisterNumber(board, point)
    for point, description in described(board, TIMES):
        yield RegisterNumber(board, point, description)


class RegisterNumber(PointEntity, NumberEntity):
    """A register that holds a quantity."""

    _attr_mode = NumberMode.BOX

    def __init__(
        self,
        runtime: BoardRuntime,
        point: Point,
        description: NumberEntityDescription | None = None,
    ) -> None:
        super().__init__(runtime, point, description)
        self._attr_native_step = point.scale
        low, high = (limit * point.scale for limit in point.limits)
        if CONF_SIGNAL in self.role:
            signal = SIGNALS[self.role[CONF_SIGNAL]]
            low, high = signal.low, signal.high
            self._attr_native_unit_of_measurement = signal.unit
            self._attr_device_class = _SIGNAL_CLASSES[signal.unit]
        self._attr_native_min_value, self._attr_native_max_value = low, high

    @property
    @override
    def native_value(self) -> float | None:
        return None if self.counts is None else round(self.counts * self.point.scale, 6)

    @command
    @override
    async def async_set_native_value(self, value: float) -> None:
        if math.isnan(value):
            # Home Assistant's own check of the range lets it through.
            raise InvalidCommand(
                "value_range", low=f"{self.min_value:g}", high=f"{self.max_value:g}"
            )
        await self.runtime.bank.set_value(
            self.point.key, round(value / self.point.scale)
        )
