"""What a control does to the entities of other integrations, to areas and to labels."""

from homeassistant.components.cover import CoverDeviceClass
from homeassistant.components.light import ATTR_BRIGHTNESS, ATTR_BRIGHTNESS_STEP_PCT
from homeassistant.const import ATTR_DEVICE_CLASS, ATTR_ENTITY_ID
from homeassistant.core import Context, HomeAssistant, split_entity_id
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import (
    area_registry as ar,
    entity_registry as er,
    label_registry as lr,
    target,
)

from ..const import DOMAIN
from ..fieldbus import Action, FieldbusError, is_entity_id, is_reference, settings

_SWITCHING = {
    each.value: each.value for each in (Action.TURN_ON, Action.TURN_OFF, Action.TOGGLE)
}


def _started_by(service: str) -> dict[str, str]:
    return {Action.TURN_ON: service, Action.TOGGLE: service}


def _moving(domain: str) -> dict[str, str]:
    services = {each.value: f"{each}_{domain}" for each in _MOVES}
    stepping = dict.fromkeys((Action.STEP.value, Action.TOGGLE.value), "toggle")
    return services | stepping | {Action.MOVE: f"set_{domain}_position"}


_MOVES = (Action.OPEN, Action.CLOSE, Action.STOP)
# Any other domain is switched, if it has the actions for that.
_SERVICES: dict[str, dict[str, str]] = {
    "light": _SWITCHING | {Action.DIM.value: "turn_on"},
    "scene": _started_by("turn_on"),
    "script": _SWITCHING | _started_by("turn_on"),
    "button": _started_by("press"),
    "input_button": _started_by("press"),
    "cover": _moving("cover"),
    "valve": _moving("valve")
    | {Action.TURN_ON.value: "open_valve", Action.TURN_OFF.value: "close_valve"},
    "lock": {Action.OPEN: "unlock", Action.CLOSE: "lock"},
}
# An area or a label must not stand for a door, a valve, a scene or an automation.
_SWITCHED_IN_GROUPS = ("light", "switch", "fan")
_SHOW_AS = "switch_as_x"
_DOORS = (CoverDeviceClass.DOOR, CoverDeviceClass.GARAGE, CoverDeviceClass.GATE)


def service_for(hass: HomeAssistant, entity_id: str, action: str) -> str | None:
    """Return the action of an entity's domain that does what a control says."""
    domain = split_entity_id(entity_id)[0]
    if domain in _SERVICES:
        return _SERVICES[domain].get(action)
    is_known = action in _SWITCHING and hass.services.has_service(domain, action)
    return action if is_known else None


def group_id(hass: HomeAssistant, kind: str, name: str) -> str | None:
    """Return the id of the area or the label that has this id or name."""
    if kind == "area":
        areas = ar.async_get(hass)
        area = areas.async_get_area(name) or areas.async_get_area_by_name(name)
        return area.id if area else None
    labels = lr.async_get(hass)
    label = labels.async_get_label(name) or labels.async_get_label_by_name(name)
    return label.label_id if label else None


def members(hass: HomeAssistant, named: str, action: Action) -> list[str]:
    """Return the entities that a target stands for, with our own as their channels."""
    entity_ids = [named]
    if not is_entity_id(named):
        kind, _, group = named.partition(":")
        selection = target.TargetSelection({f"{kind}_id": group})
        found = target.async_extract_referenced_entity_ids(hass, selection)
        entity_ids = sorted(
            each
            for each in found.indirectly_referenced
            if _is_meant(hass, each, action)
        )
    return [_channel_of(hass, each) or each for each in entity_ids]


async def async_act(
    hass: HomeAssistant,
    entity_id: str,
    action: Action,
    amount: int | None,
    context: Context,
) -> None:
    """Do it, unless the entity has no such action, as a scene has no "off"."""
    if (service := service_for(hass, entity_id, action)) is None:
        return
    data: dict[str, object] = {ATTR_ENTITY_ID: entity_id}
    if action is Action.MOVE:
        data["position"] = amount
    elif action is Action.DIM and amount is not None:
        state = hass.states.get(entity_id)
        brightness = (state and state.attributes.get(ATTR_BRIGHTNESS)) or 0
        if brightness / 255 * 100 + amount < 1:
            # Dimming down must not switch it off.
            return
        data[ATTR_BRIGHTNESS_STEP_PCT] = amount
    domain = split_entity_id(entity_id)[0]
    try:
        await hass.services.async_call(domain, service, data, True, context)
    except HomeAssistantError as error:
        raise FieldbusError("entity_failed", reason=str(error)) from error


def wrapped_by(hass: HomeAssistant, entity_id: str) -> set[str]:
    """Return an entity with all that it stands for, as a group or under "Show as"."""
    found, pending = set[str](), [entity_id]
    while pending:
        if (each := pending.pop()) in found:
            continue
        found.add(each)
        state, entry = hass.states.get(each), er.async_get(hass).async_get(each)
        inner = state and state.attributes.get(ATTR_ENTITY_ID)
        if entry and _SHOW_AS in entry.options:
            inner = [entry.options[_SHOW_AS].get(ATTR_ENTITY_ID)]
        pending += filter(
            is_entity_id, inner if isinstance(inner, (list, tuple)) else ()
        )
    return found


def _is_meant(hass: HomeAssistant, entity_id: str, action: Action) -> bool:
    """Whether an area or a label stands for it. It may not be loaded yet."""
    domain = split_entity_id(entity_id)[0]
    if action is Action.DIM:
        return domain == "light"
    if action in _SWITCHING:
        return domain in _SWITCHED_IN_GROUPS
    states = filter(None, map(hass.states.get, wrapped_by(hass, entity_id)))
    has_door = any(each.attributes.get(ATTR_DEVICE_CLASS) in _DOORS for each in states)
    is_known = hass.states.get(entity_id) or _channel_of(hass, entity_id)
    return domain == "cover" and bool(is_known) and not has_door


def _channel_of(hass: HomeAssistant, entity_id: str) -> str | None:
    entry = er.async_get(hass).async_get(entity_id)
    if entry is None or entry.platform != DOMAIN:
        return None
    is_thing = is_reference(entry.unique_id, settings.TARGET_KINDS)
    return entry.unique_id if is_thing else None
