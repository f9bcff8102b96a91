"""Words the causes of moves, and pulses, for the logbook."""

from collections.abc import Callable
from typing import Any

from homeassistant.components.logbook import (
    LOGBOOK_ENTRY_ENTITY_ID,
    LOGBOOK_ENTRY_MESSAGE,
    LOGBOOK_ENTRY_NAME,
    LazyEventPartialState,
)
from homeassistant.const import ATTR_ENTITY_ID, ATTR_NAME
from homeassistant.core import HomeAssistant, callback

from .const import DOMAIN, EVENT_CAUSE, EVENT_PULSE
from .entities.names import phrase

type Describe = Callable[[LazyEventPartialState], dict[str, Any]]


@callback
def async_describe_events(
    hass: HomeAssistant, async_describe_event: Callable[[str, str, Describe], None]
) -> None:
    """Describe our two events."""

    def describe_cause(event: LazyEventPartialState) -> dict[str, Any]:
        data = event.data
        # Beside the thing's own entry, the frontend shows the name alone.
        return {
            LOGBOOK_ENTRY_NAME: phrase(
                hass, f"cause_{data['cause']}", by=data["by_name"] or "?"
            ),
            LOGBOOK_ENTRY_MESSAGE: phrase(hass, "has_moved", thing=data["thing_name"]),
        }

    def describe_pulse(event: LazyEventPartialState) -> dict[str, Any]:
        return {
            LOGBOOK_ENTRY_NAME: event.data[ATTR_NAME],
            LOGBOOK_ENTRY_MESSAGE: phrase(hass, "was_pulsed"),
            LOGBOOK_ENTRY_ENTITY_ID: event.data[ATTR_ENTITY_ID],
        }

    async_describe_event(DOMAIN, EVENT_CAUSE, describe_cause)
    async_describe_event(DOMAIN, EVENT_PULSE, describe_pulse)
