"""What the entities of all platforms share."""

from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import suppress
from functools import wraps
from typing import Any, ClassVar, cast, override

from homeassistant.const import ATTR_DEVICE_ID, ATTR_ENTITY_ID, ATTR_NAME, Platform
from homeassistant.core import Context, callback
from homeassistant.helpers.entity import Entity, EntityDescription, ToggleEntity

from ..const import EVENT_PULSE, unique_id
from ..errors import translated_errors
from ..fieldbus import (
    Cause,
    InstalledBoard,
    Kind,
    Output,
    Point,
    Role,
    RoleConfig,
    Switchable,
    Unsubscribe,
    Value,
    logic_for,
)
from .causes import acting_for, async_context_for
from .names import name_of


def command[M: Callable[..., Awaitable[None]]](method: M) -> M:
    """Give an entity's method translated errors, and its moves their cause."""

    @wraps(method)
    async def translated(entity: BoardEntity, /, *args: Any, **kwargs: Any) -> None:
        with translated_errors(entity.board.name), acting_for(entity.action_context):
            await method(entity, *args, **kwargs)

    return cast(M, translated)


class BoardEntity(Entity):
    """An entity of a board. An edit binds it anew, so that its state has no gap."""

    _attr_has_entity_name = True
    _attr_should_poll = False

    # The key of the channel whose device it belongs to, if that has one.
    channel_key: str | None = None

    def __init__(self, board: InstalledBoard, key: str) -> None:
        self._attr_unique_id = unique_id(board.id, key)
        self.is_added = False
        self._subscriptions: list[Unsubscribe] = []
        self.bind(board)

    @property
    def action_context(self) -> Context | None:
        """The context of the action that is calling it at this moment."""
        return self._context

    def bind(self, board: InstalledBoard) -> None:
        """Take all that it shows from this board, as it is configured now."""
        self.board = board
        self.binding: object = board

    def subscribe(self) -> Iterable[Unsubscribe]:
        """Subscribe to whatever changes its state."""
        return ()

    def can_become(self, other: BoardEntity) -> bool:
        """Whether binding it anew makes it like one that is newly built."""
        return type(other) is type(self)

    @callback
    def async_rebind(self, board: InstalledBoard) -> None:
        """Go over to what an edit has put in place."""
        self.bind(board)
        self._replace_subscriptions(self.subscribe())

    @override
    async def async_added_to_hass(self) -> None:
        self.is_added = True
        self._replace_subscriptions(self.subscribe())

    @override
    async def async_will_remove_from_hass(self) -> None:
        self.is_added = False
        self._replace_subscriptions(())

    def _replace_subscriptions(self, new: Iterable[Unsubscribe]) -> None:
        # The new ones come first, so that a role is never without a listener.
        old, self._subscriptions = self._subscriptions, list(new)
        for unsubscribe in old:
            unsubscribe()


class PointEntity(BoardEntity):
    """An entity for a channel or a setting, which is woken by that value alone."""

    # Names a second entity beside the point's own.
    aspect: ClassVar[str | None] = None

    def __init__(
        self,
        board: InstalledBoard,
        point: Point,
        description: EntityDescription | None = None,
    ) -> None:
        self.channel_key = self._key = point.key
        if description is not None:
            self.entity_description = description
        self._attr_translation_key = self.aspect or point.kind.value
        if point.channel:
            self._attr_translation_placeholders = {"channel": str(point.channel)}
        if point.is_rare:
            self._attr_entity_registry_enabled_default = False
        super().__init__(board, self._key_for(point.key))

    @classmethod
    def unique_id_at(cls, board_id: str, point_key: str) -> str:
        """Return its unique id for a point of a board."""
        return unique_id(board_id, cls._key_for(point_key))

    @classmethod
    def _key_for(cls, point_key: str) -> str:
        return f"{point_key}_{cls.aspect}" if cls.aspect else point_key

    @override
    def bind(self, board: InstalledBoard) -> None:
        super().bind(board)
        self.point = board.driver.points[self._key]

    @override
    def subscribe(self) -> Iterable[Unsubscribe]:
        yield self.board.subscribe(self._key, self.async_write_ha_state)

    @property
    def reported(self) -> Value:
        """What the board last said."""
        return self.board.values.get(self._key)

    @property
    @override
    def available(self) -> bool:
        if self.point.momentary:
            return bool(self.board.is_online)
        return self._key in self.board.values

    async def async_set(self, value: int) -> None:
        """Write the point."""
        await self.board.bank.settings.set_value(self._key, value)

    @command
    async def async_update(self) -> None:
        """Read the value now. Only the update_entity action asks for this."""
        if self.board.is_online:
            await self.board.refresh(self.point)


class RoleEntity[R: Role[Any]](PointEntity):
    """Shows a role. Decorate a subclass with shows()."""

    role: R

    @classmethod
    def is_for(cls, config: RoleConfig) -> bool:
        """Whether a role with these settings has this entity."""
        return True

    def configure(self) -> None:
        """Set the attributes that depend on the role's settings."""

    @override
    def bind(self, board: InstalledBoard) -> None:
        super().bind(board)
        self.role = cast(R, board.roles[self._key])
        has_own_device = self._key in board.config.roles.configs
        self.binding = (self.role, self.role.config, has_own_device)
        if has_own_device and not self.aspect:
            self._attr_name = None
        else:
            with suppress(AttributeError):
                del self._attr_name
        self.configure()

    @override
    def subscribe(self) -> Iterable[Unsubscribe]:
        yield self.role.subscribe(self.async_write_ha_state)

    @property
    @override
    def available(self) -> bool:
        return self.role.available


class OutputEntity[R: Output[Any]](RoleEntity[R]):
    """Shows something that moves, and gives each state the context of its own cause."""

    # Its relay gives pulses, which no state need show.
    shows_pulses = False
    # What it showed last, and the context of the move that led there.
    _shown: tuple[object, Context]

    @override
    def subscribe(self) -> Iterable[Unsubscribe]:
        yield self.role.subscribe(self._async_show)
        self._shown = ((self.available, self.setting), Context())
        self.async_set_context(self._shown[1])
        if self.shows_pulses:
            yield self.role.subscribe_to_pulses(self._async_log_pulse)

    @property
    def setting(self) -> object:
        """What changes when it moves."""
        return self.state

    @callback
    def _async_show(self) -> None:
        if (setting := (self.available, self.setting)) != self._shown[0]:
            cause = self.role.cause if self.available else None
            self._shown = (setting, async_context_for(self.hass, self.entity_id, cause))
        self.async_set_context(self._shown[1])
        self.async_write_ha_state()

    @callback
    def _async_log_pulse(self, cause: Cause) -> None:
        hass, entity_id = self.hass, self.entity_id
        data = {
            ATTR_ENTITY_ID: entity_id,
            ATTR_DEVICE_ID: self.device_entry and self.device_entry.id,
            ATTR_NAME: name_of(hass, entity_id),
        }
        context = async_context_for(hass, entity_id, cause)
        hass.bus.async_fire(EVENT_PULSE, data, context=context)


class OnOffEntity[R: Switchable[Any]](OutputEntity[R], ToggleEntity):
    """Shows a role that is on or off."""

    @property
    @override
    def is_on(self) -> bool | None:
        return self.role.is_on

    @command
    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        await self.role.set(True)

    @command
    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        await self.role.set(False)

    @command
    @override
    async def async_toggle(self, **kwargs: Any) -> None:
        await self.role.set(None)


_ROLE_ENTITIES: list[tuple[type[Role[Any]], Platform, type[RoleEntity[Any]]]] = []


def shows[E: type[RoleEntity[Any]]](
    role: type[Role[Any]], platform: Platform
) -> Callable[[E], E]:
    """Decorate an entity class, to have each such role get one."""

    def declare(entity: E) -> E:
        _ROLE_ENTITIES.append((role, platform, entity))
        return entity

    return declare


def entities_for(
    config: RoleConfig,
) -> Iterator[tuple[Platform, type[RoleEntity[Any]]]]:
    """Yield the entities that show a role, of the platforms that have been imported."""
    logic = logic_for(config)
    for role, platform, entity in _ROLE_ENTITIES:
        if issubclass(logic, role) and entity.is_for(config):
            yield platform, entity


def described[E: PointEntity](
    entity: Callable[[InstalledBoard, Point, Any], E],
    descriptions: Iterable[EntityDescription],
    board: InstalledBoard,
) -> Iterator[E]:
    """Yield an entity for each point whose kind is the key of a description."""
    for description in descriptions:
        for point in board.driver.points.values():
            if point.kind is Kind(description.key):
                yield entity(board, point, description)
