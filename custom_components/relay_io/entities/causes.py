"""Tells Home Assistant why a thing has moved, as its logbook wants it.

The logbook puts a state down to the first event that has the same context. An action
brings its own. For any other cause we fire one.
"""

from contextlib import AbstractContextManager

from homeassistant.core import Context, HomeAssistant, callback

from ..const import EVENT_CAUSE
from ..fieldbus import Cause, Why, caused_by
from .names import entity_id_of, name_of


def acting_for(context: Context | None) -> AbstractContextManager[object]:
    """Put what is asked for within a `with` block down to an action."""
    return caused_by(Cause(Why.ACTION, context=context))


@callback
def async_context_for(
    hass: HomeAssistant, entity_id: str, cause: Cause | None
) -> Context:
    """Return the context for an entity's move."""
    if cause is not None and isinstance(cause.context, Context):
        return cause.context
    context = Context()
    if cause is not None and cause.why is not Why.ACTION:
        # With an `entity_id`, the thing's own logbook would have each move twice.
        data = {
            "cause": cause.why.value,
            "thing": entity_id,
            "thing_name": name_of(hass, entity_id),
            "by": cause.by and entity_id_of(hass, cause.by),
            "by_name": cause.by and name_of(hass, cause.by),
        }
        hass.bus.async_fire(EVENT_CAUSE, data, context=context)
    return context
