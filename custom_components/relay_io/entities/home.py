"""The rest of Home Assistant, as roles know it."""

from typing import override

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import STATE_OFF, STATE_ON
from homeassistant.core import CoreState, HomeAssistant, callback
from homeassistant.helpers.event import async_track_state_change_event

from ..const import DOMAIN
from ..fieldbus import (
    Action,
    Home,
    Listener,
    Unsubscribe,
    current_cause,
    is_entity_id,
    is_outside,
    place_of,
)
from . import outsiders
from .causes import async_context_for
from .names import name_of


class HassHome(Home):
    """Its states and its registries."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass

    @override
    def is_on(self, entity_id: str) -> bool | None:
        return {STATE_ON: True, STATE_OFF: False}.get(self.state_of(entity_id) or "")

    @override
    def watch(self, entity_id: str, listener: Listener) -> Unsubscribe:
        return async_track_state_change_event(
            self._hass, entity_id, callback(lambda _: listener())
        )

    @override
    def state_of(self, entity_id: str) -> str | None:
        return state.state if (state := self._hass.states.get(entity_id)) else None

    @override
    def members(self, target: str, action: Action) -> list[str]:
        return outsiders.members(self._hass, target, action)

    @override
    async def act(self, entity_id: str, action: Action, amount: int | None) -> None:
        context = async_context_for(self._hass, entity_id, current_cause())
        await outsiders.async_act(self._hass, entity_id, action, amount, context)

    @override
    def is_gone(self, named: str) -> bool:
        hass = self._hass
        if is_entity_id(named):
            # Its integration may still be starting.
            return hass.state is CoreState.running and hass.states.get(named) is None
        if is_outside(named):
            return outsiders.group_id(hass, *named.split(":")) is None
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
