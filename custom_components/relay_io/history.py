"""Asks the recorder what an entity last showed."""

from homeassistant.components.recorder import DOMAIN as RECORDER, history
from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT
from homeassistant.core import HomeAssistant
from homeassistant.helpers.recorder import get_instance
from homeassistant.util.unit_conversion import EnergyConverter, VolumeConverter

# Each start and stop leaves a state or two that are no number.
_STATES_TO_SEARCH = 20


async def async_last_total(
    hass: HomeAssistant, entity_id: str, unit: str
) -> float | None:
    """Return the last total of a meter that was recorded, in this unit."""
    if RECORDER not in hass.config.components:
        return None
    states = await get_instance(hass).async_add_executor_job(
        history.get_last_state_changes, hass, _STATES_TO_SEARCH, entity_id
    )
    for state in reversed(states.get(entity_id, [])):
        units = {unit, shown_unit := state.attributes.get(ATTR_UNIT_OF_MEASUREMENT)}
        for converter in (EnergyConverter, VolumeConverter):
            if units <= converter.VALID_UNITS and state.state[:1].isdigit():
                return converter.convert(float(state.state), shown_unit, unit)
    return None
