"""Analog inputs, counters, meters, and the figures of the line."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, override

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntity,
    SensorEntityDescription,
    SensorStateClass,
)
from homeassistant.components.sensor.const import DEVICE_CLASS_STATE_CLASSES
from homeassistant.const import (
    ATTR_UNIT_OF_MEASUREMENT,
    EVENT_RECORDER_5MIN_STATISTICS_GENERATED,
    Platform,
    UnitOfEnergy,
    UnitOfPower,
    UnitOfTime,
    UnitOfVolume,
    UnitOfVolumeFlowRate,
)
from homeassistant.core import HomeAssistant, callback
from homeassistant.core_config import DATA_CUSTOMIZE
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util.enum import try_parse_enum

from .entities.base import BoardEntity, PointEntity, RoleEntity, described, shows
from .entities.line_sensors import board_sensors, line_sensors
from .entities.statistics import (
    ATTR_OFFSET,
    Dial,
    Ledger,
    Meaning,
    async_follow_meaning,
    async_last_dial,
    meter_factor,
)
from .fieldbus import (
    PLAIN_CONFIGS,
    AnalogInput,
    InstalledBoard,
    Kind,
    Meter,
    Role,
    RoleConfig,
    Scaled,
    Switchable,
    Unsubscribe,
)
from .runtime.coordinator import RelayIoConfigEntry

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
    coordinator = entry.runtime_data

    def of_board(board: InstalledBoard) -> Iterator[BoardEntity]:
        yield from described(CounterSensor, COUNTERS, board)
        yield from board_sensors(coordinator, board)

    async_add_entities(line_sensors(coordinator, entry.entry_id))
    coordinator.entities.async_add_platform(
        Platform.SENSOR, async_add_entities, of_board
    )


class RoleSensor[R: Role[Any]](RoleEntity[R], SensorEntity):
    """A sensor whose numbers can come to stand for something else."""

    # The id and the meaning that its statistics were last put right for.
    _followed: tuple[str, Meaning] | None = None

    @override
    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self._async_prepare_state()

    @callback
    @override
    def async_rebind(self, board: InstalledBoard) -> None:
        super().async_rebind(board)
        self._async_prepare_state()
        # This takes up the unit and the decimals that are to be shown.
        self.async_registry_entry_updated()

    @override
    def subscribe(self) -> Iterable[Unsubscribe]:
        yield self.role.subscribe(self._async_show)

    @callback
    def _async_show(self) -> None:
        self._async_prepare_state()
        self.async_write_ha_state()

    @callback
    def _async_prepare_state(self) -> None:
        """Do what must come before the recorder gets the next state."""
        unit = self.native_unit_of_measurement
        if customized := self.hass.data.get(DATA_CUSTOMIZE):
            unit = customized.get(self.entity_id).get(ATTR_UNIT_OF_MEASUREMENT, unit)
        new = Meaning(unit, is_unscaled=isinstance(self.role, AnalogInput))
        # While a board is away, it may not have told the unit.
        if self._followed == (self.entity_id, new) or not self.available:
            return
        self._followed = (self.entity_id, new)
        self.registry_entry = async_follow_meaning(self.hass, self.entity_id, new)
        self.async_registry_entry_updated()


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

    @property
    @override
    def native_value(self) -> float | None:
        return _rounded(self.role.value)


@shows(Meter, Platform.SENSOR)
class MeterTotalSensor(RoleSensor[Meter]):
    """What a meter's pulses add up to."""

    _attr_state_class = SensorStateClass.TOTAL_INCREASING
    # The id, the unit and the offset of the last state.
    _shown: tuple[str, str | None, float] | None = None

    @cached_property
    def _ledger(self) -> Ledger:
        return Ledger(self.hass)

    @override
    def configure(self) -> None:
        config = self.role.config
        chosen = try_parse_enum(SensorDeviceClass, config.device_class)
        self._attr_device_class = chosen or METER_UNITS[config.unit].total_class
        self._attr_native_unit_of_measurement = config.unit

    @override
    async def async_added_to_hass(self) -> None:
        meter, unit = self.role, self.role.config.unit
        if meter.may_be_behind:
            meter.may_be_behind = False
            self._ledger.async_add_corrections(meter.corrections)
            # The recorder would book a total that has fallen as a new meter's.
            if last := await async_last_dial(self.hass, self.entity_id, unit):
                meter.catch_up(*last)
        await super().async_added_to_hass()

    @override
    def subscribe(self) -> Iterable[Unsubscribe]:
        yield from super().subscribe()
        yield self.hass.bus.async_listen(
            EVENT_RECORDER_5MIN_STATISTICS_GENERATED,
            callback(lambda _: self._ledger.async_check(self.entity_id)),
        )

    @callback
    @override
    def async_registry_entry_updated(self) -> None:
        super().async_registry_entry_updated()
        # The user may have chosen another unit to show it in.
        self._async_prepare_state()

    @callback
    @override
    def _async_prepare_state(self) -> None:
        super()._async_prepare_state()
        entity_id, unit, dial = self.entity_id, self.unit_of_measurement, self._dial
        if self._shown == (entity_id, unit, dial.offset) or not self.available:
            return
        self._shown = (entity_id, unit, dial.offset)
        self.registry_entry = self._ledger.async_follow_dial(
            entity_id, dial, unit, self.role.config.unit
        )

    @property
    def _dial(self) -> Dial:
        """Its reading, in the unit that is shown."""
        factor = meter_factor(self.role.config.unit, self.unit_of_measurement)
        total, offset = (round(n, _DIGITS) for n in (self.role.total, self.role.offset))
        return Dial(total * factor, offset * factor)

    @property
    @override
    def extra_state_attributes(self) -> dict[str, float] | None:
        return {ATTR_OFFSET: offset} if (offset := self._dial.offset) else None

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


class MachineSensor(RoleEntity[Switchable[Any]], SensorEntity):
    """A total of a load's runs. They are counted only while one of these is enabled."""

    _attr_state_class = SensorStateClass.TOTAL_INCREASING
    _attr_entity_registry_enabled_default = False

    @classmethod
    @override
    def is_for(cls, config: RoleConfig) -> bool:
        return config.has_hours and config is not PLAIN_CONFIGS[Kind.RELAY]

    @override
    def subscribe(self) -> Iterable[Unsubscribe]:
        yield self.role.hours.subscribe(self.async_write_ha_state)

    @property
    @override
    def available(self) -> bool:
        return True


@shows(Switchable, Platform.SENSOR)
class HoursSensor(MachineSensor):
    """For how long it has been on."""

    aspect = "hours"
    _attr_device_class = SensorDeviceClass.DURATION
    _attr_native_unit_of_measurement = UnitOfTime.HOURS
    _attr_suggested_display_precision = 2

    @property
    @override
    def native_value(self) -> float:
        return round(self.role.hours.seconds / 3600, 4)


@shows(Switchable, Platform.SENSOR)
class StartsSensor(MachineSensor):
    """How often it has come on."""

    aspect = "starts"

    @property
    @override
    def native_value(self) -> int:
        return self.role.hours.starts


class CounterSensor(PointEntity, SensorEntity):
    """A counter of the board."""

    @property
    @override
    def native_value(self) -> int | None:
        return self.board.counts(self.point.key)


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, _DIGITS)
