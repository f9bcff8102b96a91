"""Keeps what the recorder holds of a sensor true, through edits and restores."""

from collections.abc import Iterable
from datetime import timedelta
from functools import partial
from typing import Any

from homeassistant.components.recorder import DOMAIN as RECORDER, history, statistics
from homeassistant.components.sensor import UNIT_CONVERTERS
from homeassistant.const import (
    ATTR_UNIT_OF_MEASUREMENT,
    EVENT_RECORDER_5MIN_STATISTICS_GENERATED,
)
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.event import async_track_time_interval
from homeassistant.helpers.recorder import get_instance
from homeassistant.util import dt as dt_util
from homeassistant.util.unit_conversion import EnergyConverter, VolumeConverter

from .fieldbus import Meter, Unsubscribe, is_number

# Each start and stop leaves a state or two that are no number.
_STATES_TO_SEARCH = 20
# The recorder compiles statistics for periods of this many seconds.
_PERIOD = 300
# It takes a total that falls below this share of the last for a new meter's.
_RESET_SHARE = 0.9
# Periods that it makes up for after a start come with no event.
_RETRY_INTERVAL = timedelta(minutes=1)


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


async def async_follow_unit(
    hass: HomeAssistant, entity_id: str, unit: str | None, device_class: Any
) -> None:
    """Put a sensor's statistics in its new unit, without which they would stop.

    Earlier values are converted where they can be, and otherwise keep their numbers.
    """
    if RECORDER not in hass.config.components:
        return
    recorder = get_instance(hass)
    found = await recorder.async_add_executor_job(
        partial(statistics.get_metadata, hass, statistic_ids={entity_id})
    )
    if entity_id not in found:
        return
    old_unit = found[entity_id][1]["unit_of_measurement"]
    old_class = found[entity_id][1]["unit_class"]
    if old_unit == unit:
        return
    if old_unit and unit and statistics.can_convert_units(old_class, old_unit, unit):
        recorder.async_change_statistics_unit(
            entity_id, new_unit_of_measurement=unit, old_unit_of_measurement=old_unit
        )
        return
    converter = UNIT_CONVERTERS.get(device_class)
    if converter is None or unit not in converter.VALID_UNITS:
        converter = statistics.STATISTIC_UNIT_TO_UNIT_CONVERTER.get(unit)
    recorder.async_update_statistics_metadata(
        entity_id,
        new_unit_class=converter.UNIT_CLASS if converter else None,
        new_unit_of_measurement=unit,
    )


class Corrections:
    """Takes the jump of a meter that is set out of its statistics.

    The recorder books the jump as consumption when it compiles that period, and only
    then can the sum be adjusted. Until then, the correction is stored with the meter.
    """

    def __init__(self, hass: HomeAssistant, entity_id: str, meter: Meter) -> None:
        self._hass = hass
        self._entity_id = entity_id
        self._meter = meter

    def subscribe(self) -> Iterable[Unsubscribe]:
        """Follow the meter and the recorder."""
        hass = self._hass
        if RECORDER in hass.config.components:
            yield self._meter.jumps.subscribe(self._note_jump)
            yield hass.bus.async_listen(
                EVENT_RECORDER_5MIN_STATISTICS_GENERATED, self._async_apply
            )
            yield async_track_time_interval(
                hass, self._async_apply, _RETRY_INTERVAL, cancel_on_shutdown=True
            )

    @callback
    def _note_jump(self, before: float, after: float) -> None:
        meter = self._meter
        if booked := after if after < _RESET_SHARE * before else after - before:
            period = dt_util.utcnow().timestamp() // _PERIOD * _PERIOD
            correction = {"period": period, "sum": -booked, "unit": meter.config.unit}
            meter.keep_corrections([*meter.corrections, correction])

    async def _async_apply(self, _: object) -> None:
        if not self._meter.corrections:
            return
        recorder, entity_id = get_instance(self._hass), self._entity_id
        rows = await recorder.async_add_executor_job(
            statistics.get_last_short_term_statistics,
            *(self._hass, 1, entity_id, False, {"sum"}),
        )
        if not rows.get(entity_id):
            return
        waiting = []
        for correction in filter(_is_sound, self._meter.corrections):
            if correction["period"] > rows[entity_id][0]["start"]:
                waiting.append(correction)
                continue
            start = dt_util.utc_from_timestamp(correction["period"])
            recorder.async_adjust_statistics(
                entity_id, start, correction["sum"], correction["unit"]
            )
        self._meter.keep_corrections(waiting)


def _is_sound(correction: object) -> bool:
    return (
        isinstance(correction, dict)
        and is_number(correction.get("period"))
        and is_number(correction.get("sum"))
        and isinstance(correction.get("unit"), str)
    )
