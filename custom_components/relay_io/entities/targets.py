"""Finds the roles that an action's target stands for."""

from collections.abc import Awaitable, Callable, Mapping
from typing import Any, NamedTuple

from homeassistant.const import ATTR_ENTITY_ID, ENTITY_MATCH_ALL, Platform
from homeassistant.core import HassJob, HomeAssistant, ServiceCall, callback
from homeassistant.helpers import (
    config_validation as cv,
    entity_platform,
    entity_registry as er,
    service,
    target,
)
from homeassistant.helpers.entity import Entity
import probatio

from ..const import DOMAIN
from ..errors import translated_errors, validation_error
from ..fieldbus import Load, Meter, Pulse, Role
from .base import RoleEntity
from .causes import acting_for

_SHOW_AS = "switch_as_x"


class Target[R: Role[Any]](NamedTuple):
    """The roles that an action is for, and what any other entity is told."""

    platforms: tuple[Platform, ...]
    role: type[R]
    error: str
    # It is for these too, but only by name: an area must not stand for a door strike.
    named_role: type[Role[Any]] | None = None

    def takes(self, entity: Entity | None, *, is_named: bool) -> bool:
        """Whether the action is for this entity."""
        role = entity.role if isinstance(entity, RoleEntity) else None
        return isinstance(role, self.role) or (
            is_named and type(role) is self.named_role
        )


RELAYS = Target((Platform.SWITCH, Platform.LIGHT, Platform.VALVE), Load, "not_a_relay")
FLASHING = RELAYS._replace(
    platforms=(*RELAYS.platforms, Platform.BUTTON), named_role=Pulse
)
METERS = Target((Platform.SENSOR,), Meter, "not_a_meter")


@callback
def async_register_role_action[R: Role[Any]](
    hass: HomeAssistant,
    wanted: Target[R],
    name: str,
    handler: Callable[[R, ServiceCall], Awaitable[None]],
    *fields: str,
) -> None:
    """Register an action on entities, which also reaches those under "Show as"."""

    async def on_entity(entity: Entity, call: ServiceCall) -> None:
        assert isinstance(entity, RoleEntity)
        with translated_errors(entity.board.name), acting_for(call.context):
            await handler(entity.role, call)

    async def handle(call: ServiceCall) -> None:
        entities = {
            entity_id: entity
            for platform in entity_platform.async_get_platforms(hass, DOMAIN)
            if platform.domain in wanted.platforms
            for entity_id, entity in platform.entities.items()
        }
        named = target.TargetSelection(call.data).entity_ids
        if call.data.get(ATTR_ENTITY_ID) != ENTITY_MATCH_ALL:
            call = _with_entity_ids(call, wanted, entities)
        taken = {
            entity_id: entity
            for entity_id, entity in entities.items()
            if wanted.takes(entity, is_named=entity_id in named)
        }
        await service.entity_service_call(hass, taken, HassJob(on_entity), call)

    schema = cv.make_entity_service_schema(
        {probatio.Required(field): object for field in fields}
    )
    hass.services.async_register(DOMAIN, name, handle, schema)


def _with_entity_ids(
    call: ServiceCall, wanted: Target[Any], entities: dict[str, Entity]
) -> ServiceCall:
    """Return the call with our own entities added for those that wrap them.

    "Show as" hides the switch, so that a device or an area would skip it. A device or
    an area also brings its other entities along, which is no mistake.
    """
    registry, selection = er.async_get(call.hass), target.TargetSelection(call.data)
    selected = target.async_extract_referenced_entity_ids(call.hass, selection)
    named = set()
    for entity_id in selected.referenced | selected.indirectly_referenced:
        entry = registry.async_get(entity_id)
        options: Mapping[str, Any] = entry.options.get(_SHOW_AS, {}) if entry else {}
        own_id = options.get(ATTR_ENTITY_ID, entity_id)
        entity = entities.get(own_id)
        is_of_other_kind = (
            entry and entry.platform == DOMAIN and entry.domain not in wanted.platforms
        )
        if wanted.takes(entity, is_named=entity_id in selection.entity_ids):
            named.add(own_id)
        elif entity_id in selection.entity_ids and (
            entity or options or is_of_other_kind
        ):
            raise validation_error(wanted.error, name=entity_id)
        elif entity_id in selection.entity_ids:
            # Home Assistant says that it is missing.
            named.add(entity_id)
    data = {**call.data, ATTR_ENTITY_ID: sorted(named)}
    return ServiceCall(call.hass, call.domain, call.service, data, call.context)
