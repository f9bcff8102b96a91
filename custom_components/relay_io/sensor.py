"""Analog inputs, counters, meters, and the figures of the line."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, override

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntity,
    SensorEntityDescription,
    SensorStateClass,
)
from homeassistant.components.sensor.const import DEVICE_CLASS_STATE_CLASSES
from homeassistant.const import (
    Platform,
    UnitOfEnergy,
    UnitOfPower,
    UnitOfVolume,
    UnitOfVolumeFlowRate,
)
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util.enum import try_parse_enum

from .coordinator import RelayIoConfigEntry
from .entity import BoardEntity, PointEntity, RoleEntity, described, shows
from .fieldbus import (
    AnalogInput,
    InstalledBoard,
    Kind,
    Meter,
    Role,
    Scaled,
    Unsubscribe,
)
from .line_sensors import board_sensors, line_sensors
from .recorded import Corrections, async_follow_unit, async_last_total

PARALLEL_UPDATES = 0

# Enough for any pulse or count, and short of where floats show their seams.
_DIGITS = 6
# Under these options, Home Assistant keeps a sensor in the unit that it had first.
_PINNED_UNIT = "sensor.private"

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
    coordinator = entry.runtime_data

    def of_board(board: InstalledBoard) -> Iterator[BoardEntity]:
        yield from described(CounterSensor, COUNTERS, board)
        yield from board_sensors(coordinator, board)

    async_add_entities(line_sensors(coordinator))
    coordinator.entities.async_add_platform(
        Platform.SENSOR, async_add_entities, of_board
    )


class RoleSensor[R: Role[Any]](RoleEntity[R], SensorEntity):
    """A sensor whose unit an edit can change."""

    _settled_unit: str | None = None

    @override
    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self._settled_unit = self.native_unit_of_measurement
        if self.is_from_edit:
            self.is_from_edit = False
            await self._async_follow_unit()

    @override
    async def async_edited(self) -> None:
        if self.is_added and self.native_unit_of_measurement != self._settled_unit:
            self._settled_unit = self.native_unit_of_measurement
            await self._async_follow_unit()

    async def _async_follow_unit(self) -> None:
        """Have its state and its statistics in the new unit."""
        if self.registry_entry and _PINNED_UNIT in self.registry_entry.options:
            self.registry_entry = er.async_get(self.hass).async_update_entity_options(
                self.entity_id, _PINNED_UNIT, None
            )
            self.async_registry_entry_updated()
        await async_follow_unit(
            self.hass, self.entity_id, self.unit_of_measurement, self.device_class
        )


@shows(AnalogInput, Platform.SENSOR)
class AnalogSensor(RoleSensor[AnalogInput]):
    """An analog input, as the board's manual reads it."""

    _attr_state_class = SensorStateClass.MEASUREMENT

    @override
    def configure(self) -> None:
        if self.point.scale == 0.001:
            self._attr_suggested_display_precision = 2

    @property
    @override
    def native_value(self) -> float | None:
        return _rounded(self.role.value)

    @property
    @override
    def native_unit_of_measurement(self) -> str | None:
        return self.role.unit


@shows(Scaled, Platform.SENSOR)
class ScaledSensor(RoleSensor[Scaled]):
    """An analog input, as what its transmitter measures."""

    @override
    def configure(self) -> None:
        config, measurement = self.role.config, SensorStateClass.MEASUREMENT
        device_class = try_parse_enum(SensorDeviceClass, config.device_class)
        self._attr_device_class = device_class
        self._attr_native_unit_of_measurement = config.unit
        self._attr_suggested_display_precision = config.precision
        is_measured = (
            not device_class or measurement in DEVICE_CLASS_STATE_CLASSES[device_class]
        )
        self._attr_state_class = measurement if is_measured else None

    @override
    async def async_edited(self) -> None:
        if self.is_added:
            # This stores the decimals that are to be shown.
            self.async_registry_entry_updated()
        await super().async_edited()

    @property
    @override
    def native_value(self) -> float | None:
        return _rounded(self.role.value)


@shows(Meter, Platform.SENSOR)
class MeterTotalSensor(RoleSensor[Meter]):
    """What a meter's pulses add up to."""

    _attr_state_class = SensorStateClass.TOTAL_INCREASING

    @override
    def configure(self) -> None:
        config = self.role.config
        chosen = try_parse_enum(SensorDeviceClass, config.device_class)
        self._attr_device_class = chosen or METER_UNITS[config.unit].total_class
        self._attr_native_unit_of_measurement = config.unit

    @override
    async def async_added_to_hass(self) -> None:
        if self.role.is_outdated:
            # The recorder would book a total that has fallen as a new meter's.
            unit = self.role.config.unit
            last = await async_last_total(self.hass, self.entity_id, unit)
            self.role.catch_up(last or 0.0)
        await super().async_added_to_hass()

    @override
    def subscribe(self) -> Iterable[Unsubscribe]:
        yield from super().subscribe()
        yield from Corrections(self.hass, self.entity_id, self.role).subscribe()

    @property
    @override
    def native_value(self) -> float | None:
        return _rounded(self.role.total)


@shows(Meter, Platform.SENSOR)
class MeterRateSensor(RoleSensor[Meter]):
    """The power or the flow that a meter's pulses show."""

    aspect = "rate"
    _attr_state_class = SensorStateClass.MEASUREMENT

    @override
    def configure(self) -> None:
        self._unit = METER_UNITS[self.role.config.unit]
        self._attr_translation_key = None
        self._attr_device_class = self._unit.rate_class
        self._attr_native_unit_of_measurement = self._unit.rate_unit

    @override
    def can_become(self, other: BoardEntity) -> bool:
        # It is named by its device class, and Home Assistant looks that name up once.
        return super().can_become(other) and other.device_class == self.device_class

    @property
    @override
    def native_value(self) -> float | None:
        rate = self.role.rate
        return None if rate is None else round(rate * self._unit.rate_factor, 3)


class CounterSensor(PointEntity, SensorEntity):
    """A counter of the board."""

    @property
    @override
    def native_value(self) -> int | None:
        return self.board.counts(self.point.key)


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, _DIGITS)
