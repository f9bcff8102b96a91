"""What users know our channels and other entities by, and our phrases."""

from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er, translation

from ..const import DOMAIN, PLATFORMS
from ..fieldbus import Channel, is_entity_id, one_line, place_of


def phrase(hass: HomeAssistant, key: str, **placeholders: object) -> str:
    """Return one of our common texts, in the server's language."""
    texts = translation.async_get_cached_translations(
        hass, hass.config.language, "common", DOMAIN
    )
    return texts.get(f"component.{DOMAIN}.common.{key}", key).format_map(placeholders)


def entity_id_of(hass: HomeAssistant, named: str) -> str | None:
    """Return an entity's id, or that of the entity which shows a channel."""
    if is_entity_id(named):
        return named
    registry = er.async_get(hass)
    found = (registry.async_get_entity_id(each, DOMAIN, named) for each in PLATFORMS)
    return next(filter(None, found), None)


def name_of(hass: HomeAssistant, named: str) -> str:
    """Return what the user knows an entity or a channel by."""
    entity_id = entity_id_of(hass, named) or ""
    if state := hass.states.get(entity_id):
        return one_line(state.name)
    if registered := er.async_get(hass).async_get(entity_id):
        return one_line(er.async_get_full_entity_name(hass, registered)) or entity_id
    if is_entity_id(named):
        return named
    board_id, key = place_of(named, "")
    kind, number = Channel.parse(key)
    terminal = phrase(hass, f"channel_{kind}", channel=number)
    for entry in hass.config_entries.async_entries(DOMAIN):
        if board := entry.subentries.get(board_id):
            return one_line(f"{board.title} {terminal}")
    return terminal
