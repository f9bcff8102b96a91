"""Analog inputs, counters, meters, and the figures of the line."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import override

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntity,
    SensorEntityDescription,
    SensorStateClass,
)
from homeassistant.components.sensor.const import DEVICE_CLASS_STATE_CLASSES
from homeassistant.const import (
    CONF_DEVICE_CLASS,
    Platform,
    UnitOfEnergy,
    UnitOfPower,
    UnitOfVolume,
    UnitOfVolumeFlowRate,
)
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util.enum import try_parse_enum

from .const import CONF_PRECISION, CONF_UNIT, Role
from .coordinator import RelayIoConfigEntry
from .entity import GaugeEntity, PointEntity, async_add_board_entities, described
from .fieldbus.analog import Deadband
from .fieldbus.board import ONLINE
from .fieldbus.boards.driver import Kind, Point
from .history import async_last_total
from .line_sensors import error_sensors, line_sensors
from .runtime import BoardRuntime

PARALLEL_UPDATES = 0

# Enough for any pulse or count, and short of where floats show their seams.
_DIGITS = 6

COUNTERS = (
    SensorEntityDescription(
        key=Kind.COUNTER, state_class=SensorStateClass.TOTAL_INCREASING
    ),
)


@dataclass(frozen=True)
class MeterUnit:
    """What a meter's unit means for its total and its rate."""

    total_class: SensorDeviceClass
    rate_class: SensorDeviceClass
    rate_unit: str
    # From the meter's unit an hour.
    rate_factor: float


METER_UNITS: dict[str, MeterUnit] = {
    UnitOfEnergy.KILO_WATT_HOUR: MeterUnit(
        SensorDeviceClass.ENERGY, SensorDeviceClass.POWER, UnitOfPower.WATT, 1000
    ),
    UnitOfVolume.CUBIC_METERS: MeterUnit(
        SensorDeviceClass.WATER,
        SensorDeviceClass.VOLUME_FLOW_RATE,
        UnitOfVolumeFlowRate.CUBIC_METERS_PER_HOUR,
        1,
    ),
    UnitOfVolume.LITERS: MeterUnit(
        SensorDeviceClass.WATER,
        SensorDeviceClass.VOLUME_FLOW_RATE,
        UnitOfVolumeFlowRate.LITERS_PER_MINUTE,
        1 / 60,
    ),
}


async def async_setup_entry(
    hass: HomeAssistant,
    entry: RelayIoConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the sensors."""

    def entities(board: BoardRuntime) -> Iterator[SensorEntity]:
        for point in board.points(Kind.ANALOG_INPUT):
            yield AnalogSensor(board, point)
        for point in board.points(Kind.ANALOG_INPUT, Role.SCALED):
            yield ScaledSensor(board, point)
        for point in board.points(Kind.INPUT, Role.METER):
            yield MeterTotalSensor(board, point)
            yield MeterRateSensor(board, point)
        for point, description in described(board, COUNTERS):
            yield CounterSensor(board, point, description)
        yield from error_sensors(entry.runtime_data, board)

    async_add_entities(line_sensors(entry.runtime_data))
    async_add_board_entities(entry, async_add_entities, Platform.SENSOR, entities)


class AnalogSensor(PointEntity, SensorEntity):
    """An analog input, as the board's manual reads it."""

    _attr_state_class = SensorStateClass.MEASUREMENT

    def __init__(self, runtime: BoardRuntime, point: Point) -> None:
        super().__init__(runtime, point)
        self._deadband = Deadband(point.noise)
        self._range_key = Kind.ANALOG_RANGE.key(self.channel)
        if point.scale == 0.001:
            self._attr_suggested_display_precision = 2

    @override
    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self._deadband.update(self.counts)
        self.async_on_remove(
            self.board.subscribe(self._range_key, self.async_write_ha_state)
        )

    @callback
    @override
    def value_changed(self) -> None:
        if self._deadband.update(self.counts):
            self.async_write_ha_state()

    @property
    @override
    def available(self) -> bool:
        # A reading with no unit would spoil the statistics of those with one.
        has_range = self._range_key in self.board.driver.points
        return super().available and (
            not has_range or self._range_key in self.board.values
        )

    @property
    @override
    def native_value(self) -> float | None:
        counts = self._deadband.value
        if counts is None or self.point.scale == 1:
            return counts
        return round(counts * self.point.scale, _DIGITS)

    @property
    @override
    def native_unit_of_measurement(self) -> str | None:
        return self.board.driver.analog_unit(self.channel, self.board.values)


class ScaledSensor(GaugeEntity, SensorEntity):
    """An analog input, as what its transmitter measures."""

    def __init__(self, runtime: BoardRuntime, point: Point) -> None:
        super().__init__(runtime, point)
        device_class = try_parse_enum(
            SensorDeviceClass, self.role.get(CONF_DEVICE_CLASS)
        )
        self._attr_device_class = device_class
        self._attr_native_unit_of_measurement = self.role.get(CONF_UNIT)
        self._attr_suggested_display_precision = self.role.get(CONF_PRECISION, 2)
        measurement = SensorStateClass.MEASUREMENT
        if (
            device_class is None
            or measurement in DEVICE_CLASS_STATE_CLASSES[device_class]
        ):
            self._attr_state_class = measurement

    @callback
    @override
    def value_changed(self) -> None:
        if self.gauge.update(self.counts):
            self.async_write_ha_state()

    @property
    @override
    def native_value(self) -> float | None:
        value = self.gauge.value
        return None if value is None else round(value, _DIGITS)


class CounterSensor(PointEntity, SensorEntity):
    """A counter of the board."""

    @property
    @override
    def native_value(self) -> int | None:
        return self.counts


class _MeterSensor(PointEntity, SensorEntity):
    def __init__(
        self, runtime: BoardRuntime, point: Point, aspect: str | None = None
    ) -> None:
        super().__init__(runtime, point, aspect=aspect)
        self.meter = runtime.meters[point.key]
        self._unit = METER_UNITS[self.role[CONF_UNIT]]

    @override
    async def async_added_to_hass(self) -> None:
        self.follow(ONLINE)
        self.async_on_remove(self.meter.subscribe(self.value_changed))

    @property
    @override
    def available(self) -> bool:
        return bool(self.board.health.online)


class MeterTotalSensor(_MeterSensor):
    """What a meter's pulses add up to."""

    _attr_state_class = SensorStateClass.TOTAL_INCREASING

    def __init__(self, runtime: BoardRuntime, point: Point) -> None:
        super().__init__(runtime, point)
        chosen = try_parse_enum(SensorDeviceClass, self.role.get(CONF_DEVICE_CLASS))
        self._attr_device_class = chosen or self._unit.total_class
        self._attr_native_unit_of_measurement = self.role[CONF_UNIT]

    @override
    async def async_added_to_hass(self) -> None:
        if self.meter.is_outdated:
            # The recorder would book a total that has fallen as a new meter's.
            unit = self.role[CONF_UNIT]
            self.meter.catch_up(
                await async_last_total(self.hass, self.entity_id, unit) or 0.0
            )
        await super().async_added_to_hass()

    @property
    @override
    def native_value(self) -> float:
        return round(self.meter.total, _DIGITS)


class MeterRateSensor(_MeterSensor):
    """The power or the flow that a meter's pulses show."""

    _attr_state_class = SensorStateClass.MEASUREMENT

    def __init__(self, runtime: BoardRuntime, point: Point) -> None:
        super().__init__(runtime, point, "rate")
        # Named by its device class.
        self._attr_translation_key = None
        self._attr_device_class = self._unit.rate_class
        self._attr_native_unit_of_measurement = self._unit.rate_unit

    @property
    @override
    def native_value(self) -> float | None:
        rate = self.meter.rate
        return None if rate is None else round(rate * self._unit.rate_factor, 3)
