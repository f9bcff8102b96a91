"""The rest of Home Assistant, as roles know it."""

from typing import override

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import STATE_OFF, STATE_ON
from homeassistant.core import CoreState, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er, translation
from homeassistant.helpers.event import async_track_state_change_event

from ..const import DOMAIN, PLATFORMS
from ..fieldbus import (
    Channel,
    Home,
    Listener,
    Unsubscribe,
    is_entity_id,
    one_line,
    place_of,
)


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


class HassHome(Home):
    """Its states and its registries."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass

    @override
    def is_on(self, entity_id: str) -> bool | None:
        state = self._hass.states.get(entity_id)
        return {STATE_ON: True, STATE_OFF: False}.get(state.state) if state else None

    @override
    def watch(self, entity_id: str, listener: Listener) -> Unsubscribe:
        return async_track_state_change_event(
            self._hass, entity_id, callback(lambda _: listener())
        )

    @override
    def is_gone(self, named: str) -> bool:
        hass = self._hass
        if is_entity_id(named):
            # Its integration may still be starting.
            return hass.state is CoreState.running and hass.states.get(named) is None
        board_id, key = place_of(named, "")
        for entry in hass.config_entries.async_entries(DOMAIN):
            if board_id in entry.subentries:
                is_loaded = entry.state is ConfigEntryState.LOADED
                board = entry.runtime_data.boards.get(board_id) if is_loaded else None
                return board is not None and (
                    key not in board.driver.points or board.host.is_damaged(key)
                )
        return True

    @override
    def name_of(self, named: str) -> str:
        return name_of(self._hass, named)
