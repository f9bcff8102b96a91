"""Analog outputs, and the settings that are times."""

from functools import partial
import math
from typing import override

from homeassistant.components.number import (
    NumberDeviceClass,
    NumberEntity,
    NumberEntityDescription,
    NumberMode,
)
from homeassistant.const import EntityCategory, Platform, UnitOfTime

from .entities.base import PointEntity, RoleEntity, command, described, shows
from .entities.manager import platform_setup
from .fieldbus import AnalogOutput, InstalledBoard, InvalidCommand, Kind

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


class RegisterNumber(PointEntity, NumberEntity):
    """A register that holds a quantity."""

    _attr_mode = NumberMode.BOX

    @override
    def bind(self, board: InstalledBoard) -> None:
        super().bind(board)
        scale, (low, high) = self.point.scale, self.point.limits
        self._attr_native_step = scale
        self._attr_native_min_value = low * scale
        self._attr_native_max_value = high * scale

    @property
    @override
    def native_value(self) -> float | None:
        counts = self.board.counts(self.point.key)
        return None if counts is None else round(counts * self.point.scale, 6)

    @command
    @override
    async def async_set_native_value(self, value: float) -> None:
        if math.isnan(value):
            # Home Assistant's own check of the range lets it through.
            raise InvalidCommand(
                "value_range", low=f"{self.min_value:g}", high=f"{self.max_value:g}"
            )
        await self.async_set(round(value / self.point.scale))


@shows(AnalogOutput, Platform.NUMBER)
class OutputNumber(RoleEntity[AnalogOutput], RegisterNumber):
    """An analog output."""

    @override
    def configure(self) -> None:
        signal = self.role.signal
        self._attr_native_unit_of_measurement = signal.unit if signal else None
        self._attr_device_class = _SIGNAL_CLASSES[signal.unit] if signal else None
        if signal is not None:
            self._attr_native_min_value = signal.low
            self._attr_native_max_value = signal.high

    @override
    async def async_set(self, value: int) -> None:
        await self.role.set_counts(value)


async_setup_entry = platform_setup(
    Platform.NUMBER, partial(described, RegisterNumber, TIMES)
)
