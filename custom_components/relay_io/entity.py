"""What the entities of all platforms share."""

from collections.abc import Awaitable, Callable, Iterable
from functools import wraps
from typing import Any, cast, override

from homeassistant.const import Platform
from homeassistant.core import callback
from homeassistant.helpers.entity import Entity, EntityDescription
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .const import CONF_DEADBAND, CONF_HIGH, CONF_LOW, CONF_SIGNAL
from .coordinator import RelayIoConfigEntry
from .devices import device_info
from .errors import translated_errors
from .fieldbus.analog import SIGNALS, Gauge
from .fieldbus.boards.driver import Kind, Point, Value
from .runtime import BoardRuntime


@callback
def async_add_board_entities(
    entry: RelayIoConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
    platform: Platform,
    entities_of: Callable[[BoardRuntime], Iterable[Entity]],
) -> None:
    """Add each board's entities to its subentry, and note that they are wanted."""
    coordinator = entry.runtime_data
    for board in coordinator.boards.values():
        # One that was removed during the set-up goes with the next reload.
        if board.id in entry.subentries and (entities := list(entities_of(board))):
            coordinator.entities.update(
                (platform, str(entity.unique_id)) for entity in entities
            )
            async_add_entities(entities, config_subentry_id=board.id)


def described[D: EntityDescription](
    board: BoardRuntime, descriptions: Iterable[D]
) -> Iterable[tuple[Point, D]]:
    """Pair each description with the board's points of the kind that is its key."""
    for description in descriptions:
        for point in board.points(Kind(description.key)):
            yield point, description


def command[M: Callable[..., Awaitable[None]]](method: M) -> M:
    """Give an entity's method translated errors."""

    @wraps(method)
    async def translated(entity: BoardEntity, /, *args: Any, **kwargs: Any) -> None:
        with translated_errors(entity.runtime.name):
            await method(entity, *args, **kwargs)

    return cast(M, translated)


class BoardEntity(Entity):
    """An entity of a board."""

    _attr_has_entity_name = True
    _attr_should_poll = False

    def __init__(
        self, runtime: BoardRuntime, key: str, point: Point | None = None
    ) -> None:
        self.runtime = runtime
        self.board = runtime.board
        self._attr_unique_id = f"{runtime.id}_{key}"
        self._attr_device_info = device_info(runtime, point)


class PointEntity(BoardEntity):
    """An entity for a channel or a setting, which is woken by that value alone."""

    def __init__(
        self,
        runtime: BoardRuntime,
        point: Point,
        description: EntityDescription | None = None,
        *,
        aspect: str | None = None,
    ) -> None:
        """Describe a point itself, or with `aspect` a second entity beside it."""
        super().__init__(
            runtime, f"{point.key}_{aspect}" if aspect else point.key, point
        )
        self.point = point
        self.channel = point.channel or 0
        self.role = runtime.roles.get(point.key, {})
        if description is not None:
            self.entity_description = description
        self._attr_translation_key = aspect or point.kind.value
        if self.role and not aspect:
            # It takes the name of its own device.
            self._attr_name = None
        elif point.channel is not None:
            self._attr_translation_placeholders = {"channel": str(point.channel)}

    @property
    def reported(self) -> Value:
        """What the board last said."""
        return self.board.values.get(self.point.key)

    @property
    def counts(self) -> int | None:
        """The same, of a point that is a register."""
        return value if isinstance(value := self.reported, int) else None

    @property
    @override
    def available(self) -> bool:
        if self.point.momentary:
            return bool(self.board.health.online)
        return self.point.key in self.board.values

    @override
    async def async_added_to_hass(self) -> None:
        self.follow(self.point.key)

    @command
    async def async_update(self) -> None:
        """Read the value now. Only the update_entity action asks for this."""
        if self.board.health.online:
            await self.board.refresh(self.point.poll, self.board.deadline(), ())

    def follow(self, key: str) -> None:
        """Be woken when a value of the board changes."""
        self.async_on_remove(self.board.subscribe(key, self.value_changed))

    @callback
    def value_changed(self) -> None:
        """Show the change."""
        self.async_write_ha_state()


class GaugeEntity(PointEntity):
    """An entity for an analog input that has the scaled role."""

    def __init__(
        self, runtime: BoardRuntime, point: Point, *, aspect: str | None = None
    ) -> None:
        super().__init__(runtime, point, aspect=aspect)
        self.gauge = Gauge(
            SIGNALS[self.role[CONF_SIGNAL]],
            (self.role[CONF_LOW], self.role[CONF_HIGH]),
            signal_per_count=point.signal_scale,
            noise=point.noise,
            deadband=self.role.get(CONF_DEADBAND),
        )

    @override
    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self.gauge.update(self.counts)
