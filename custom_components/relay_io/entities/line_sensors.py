"""The diagnostic sensors of a line and of its boards, which change slowly."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from operator import attrgetter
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
class FigureDescription[T](SensorEntityDescription):
    """A figure of the line's timing or of a board. By default it is a time."""

    value: Callable[[T], float | None]
    factor: float = 1000
    # A change is shown if it exceeds both this share and this amount.
    jitter: tuple[float, float] = (0, 0)
    initial: int | None = None
    device_class: SensorDeviceClass | None = SensorDeviceClass.DURATION
    native_unit_of_measurement: str | None = UnitOfTime.MILLISECONDS
    state_class: SensorStateClass = SensorStateClass.MEASUREMENT
    entity_category: EntityCategory = EntityCategory.DIAGNOSTIC
    suggested_display_precision: int | None = 0


LINE_FIGURES: tuple[FigureDescription[Timing], ...] = (
    FigureDescription(
        key="input_cycle", value=lambda timing: timing.input_cycle, jitter=(0.05, 2)
    ),
    FigureDescription(
        key="shortest_press",
        # It follows the worst moment of each stretch, and so is never quite still.
        entity_registry_enabled_default=False,
        value=lambda timing: timing.shortest_press,
        jitter=(0.1, 5),
    ),
    FigureDescription(
        key="line_load",
        device_class=None,
        native_unit_of_measurement=PERCENTAGE,
        value=lambda timing: timing.load,
        factor=100,
        jitter=(0.05, 4),
    ),
)
# How many of a board's exchanges have failed in one way, since the last start.
ERROR_COUNTS: tuple[FigureDescription[InstalledBoard], ...] = tuple(
    FigureDescription(
        key=key,
        device_class=None,
        native_unit_of_measurement=None,
        state_class=SensorStateClass.TOTAL_INCREASING,
        suggested_display_precision=None,
        value=attrgetter(f"health.counts.{key}"),
        factor=1,
        initial=0,
    )
    for key in ("timeouts", "corrupt_replies", "exceptions")
)
# The longest time between two reads of a board's inputs, lately.
LONGEST_CYCLE: FigureDescription[InstalledBoard] = FigureDescription(
    key="longest_cycle", value=lambda board: board.longest_cycle, jitter=(0.1, 5)
)


def line_sensors(coordinator: Coordinator, entry_id: str) -> list[SensorEntity]:
    """Return the sensors of a bus."""
    return [LineSensor(coordinator, entry_id, each) for each in LINE_FIGURES]


def board_sensors(
    coordinator: Coordinator, board: InstalledBoard
) -> Iterator[BoardEntity]:
    """Yield a board's error counts, and the cycle of its inputs."""
    yield from (BoardSensor(coordinator, board, each) for each in ERROR_COUNTS)
    if board.driver.spec.inputs:
        yield BoardSensor(coordinator, board, LONGEST_CYCLE)


class FigureSensor[T](SensorEntity):
    """A figure that holds still while the line's use does."""

    _attr_has_entity_name = True
    _attr_native_value: int | None
    entity_description: FigureDescription[T]

    def _describe(self, figure: FigureDescription[T]) -> None:
        self.entity_description = figure
        self._attr_translation_key = figure.key
        self._attr_native_value = figure.initial

    @callback
    def _async_measure(self, source: T | None) -> None:
        figure, shown = self.entity_description, self._attr_native_value
        measured = None if source is None else figure.value(source)
        value = None if measured is None else round(measured * figure.factor)
        if value is None or shown is None:
            has_moved = value != shown
        else:
            share, amount = figure.jitter
            has_moved = abs(value - shown) > max(share * shown, amount)
        if has_moved:
            self._attr_native_value = value
            self.async_write_ha_state()


class LineSensor(CoordinatorEntity[Coordinator], FigureSensor[Timing]):
    """A figure of the line."""

    def __init__(
        self, coordinator: Coordinator, entry_id: str, figure: FigureDescription[Timing]
    ) -> None:
        super().__init__(coordinator)
        self._describe(figure)
        self._attr_unique_id = f"{entry_id}_{figure.key}"
        self._attr_device_info = DeviceInfo(identifiers={(DOMAIN, entry_id)})

    @callback
    @override
    def _handle_coordinator_update(self) -> None:
        self._async_measure(self.coordinator.data)


class BoardSensor(BoardEntity, FigureSensor[InstalledBoard]):
    """A figure of one board, which is looked at with those of the line."""

    _attr_entity_registry_enabled_default = False

    def __init__(
        self,
        coordinator: Coordinator,
        board: InstalledBoard,
        figure: FigureDescription[InstalledBoard],
    ) -> None:
        super().__init__(board, figure.key)
        self._describe(figure)
        self._coordinator = coordinator

    @override
    def subscribe(self) -> Iterable[Unsubscribe]:
        yield self._coordinator.async_add_listener(
            lambda: self._async_measure(self.board)
        )
