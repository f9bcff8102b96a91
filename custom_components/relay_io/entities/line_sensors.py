"""The diagnostic sensors of a line and of its boards, which change slowly."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import override

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntity,
    SensorEntityDescription,
    SensorStateClass,
)
from homeassistant.const import PERCENTAGE, EntityCategory, UnitOfTime
from homeassistant.core import callback
from homeassistant.helpers.device_registry import DeviceInfo
from homeassistant.helpers.update_coordinator import (
    CoordinatorEntity,
    DataUpdateCoordinator,
)

from ..const import DOMAIN
from ..fieldbus import InstalledBoard, Timing, Unsubscribe
from .base import BoardEntity

type Coordinator = DataUpdateCoordinator[Timing | None]


@dataclass(frozen=True, kw_only=True)
class LineSensorDescription(SensorEntityDescription):
    """A figure of the line."""

    value: Callable[[Timing], float | None]
    factor: float
    # A change is shown if it exceeds both this share and this amount.
    jitter: tuple[float, float]
    state_class: SensorStateClass = SensorStateClass.MEASUREMENT
    entity_category: EntityCategory = EntityCategory.DIAGNOSTIC
    suggested_display_precision: int = 0


LINE_SENSORS = (
    LineSensorDescription(
        key="input_cycle",
        device_class=SensorDeviceClass.DURATION,
        native_unit_of_measurement=UnitOfTime.MILLISECONDS,
        value=lambda timing: timing.input_cycle,
        factor=1000,
        jitter=(0.05, 2),
    ),
    LineSensorDescription(
        key="shortest_press",
        device_class=SensorDeviceClass.DURATION,
        native_unit_of_measurement=UnitOfTime.MILLISECONDS,
        # It follows the worst moment of each stretch, and so is never quite still.
        entity_registry_enabled_default=False,
        value=lambda timing: timing.shortest_press,
        factor=1000,
        jitter=(0.1, 5),
    ),
    LineSensorDescription(
        key="line_load",
        native_unit_of_measurement=PERCENTAGE,
        value=lambda timing: timing.load,
        factor=100,
        jitter=(0.05, 4),
    ),
)
ERROR_COUNTS = ("timeouts", "corrupt_replies", "exceptions")


def line_sensors(coordinator: Coordinator, entry_id: str) -> list[SensorEntity]:
    """Return the sensors of a bus."""
    return [LineSensor(coordinator, entry_id, each) for each in LINE_SENSORS]


def board_sensors(
    coordinator: Coordinator, board: InstalledBoard
) -> Iterator[BoardEntity]:
    """Yield a board's error counts, and the cycle of its inputs."""
    yield from (ErrorCountSensor(coordinator, board, key) for key in ERROR_COUNTS)
    if board.driver.spec.inputs:
        yield LongestCycleSensor(coordinator, board, "longest_cycle")


def _has_moved(
    shown: int | None, value: int | None, jitter: tuple[float, float]
) -> bool:
    if value is None or shown is None:
        return value != shown
    share, amount = jitter
    return abs(value - shown) > max(share * shown, amount)


class LineSensor(CoordinatorEntity[Coordinator], SensorEntity):
    """A figure of the line, which holds still while the line's use does."""

    _attr_has_entity_name = True
    entity_description: LineSensorDescription

    def __init__(
        self,
        coordinator: Coordinator,
        entry_id: str,
        description: LineSensorDescription,
    ) -> None:
        super().__init__(coordinator)
        self.entity_description = description
        self._attr_translation_key = description.key
        self._attr_unique_id = f"{entry_id}_{description.key}"
        self._attr_device_info = DeviceInfo(identifiers={(DOMAIN, entry_id)})
        self._shown: int | None = None

    @property
    @override
    def native_value(self) -> int | None:
        return self._shown

    @callback
    @override
    def _handle_coordinator_update(self) -> None:
        description, timing = self.entity_description, self.coordinator.data
        measured = None if timing is None else description.value(timing)
        value = None if measured is None else round(measured * description.factor)
        if _has_moved(self._shown, value, description.jitter):
            self._shown = value
            self.async_write_ha_state()


class BoardFigureSensor(BoardEntity, SensorEntity):
    """A figure of one board, which is looked at with those of the line."""

    _attr_entity_category = EntityCategory.DIAGNOSTIC
    _attr_entity_registry_enabled_default = False
    _attr_native_value: int | None = None
    _jitter = (0.0, 0.0)

    def __init__(
        self, coordinator: Coordinator, board: InstalledBoard, key: str
    ) -> None:
        super().__init__(board, key)
        self._coordinator = coordinator
        self._attr_translation_key = self._key = key

    @override
    def subscribe(self) -> Iterable[Unsubscribe]:
        yield self._coordinator.async_add_listener(self._review)

    @abstractmethod
    def _measure(self) -> int | None: ...

    @callback
    def _review(self) -> None:
        if _has_moved(self._attr_native_value, value := self._measure(), self._jitter):
            self._attr_native_value = value
            self.async_write_ha_state()


class ErrorCountSensor(BoardFigureSensor):
    """How many of a board's exchanges have failed in one way, since the last start."""

    _attr_state_class = SensorStateClass.TOTAL_INCREASING
    _attr_native_value = 0

    @override
    def _measure(self) -> int:
        return int(getattr(self.board.health.counts, self._key))


class LongestCycleSensor(BoardFigureSensor):
    """The longest time between two reads of a board's inputs, lately."""

    _attr_device_class = SensorDeviceClass.DURATION
    _attr_native_unit_of_measurement = UnitOfTime.MILLISECONDS
    _attr_state_class = SensorStateClass.MEASUREMENT
    _attr_suggested_display_precision = 0
    _jitter = (0.1, 5)

    @override
    def _measure(self) -> int | None:
        seconds = self.board.longest_cycle
        return None if seconds is None else round(seconds * 1000)
