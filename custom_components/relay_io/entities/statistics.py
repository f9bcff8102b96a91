"""Keeps what the recorder and the Energy page hold of a sensor true.

Whatever changes the database is queued for the recorder's own thread. There it has its
place among the states, the changes of id and the compiling, however fast they come.

A meter that has been set shows by how much in its `offset`. Its state less that offset
is what it has counted, so each recorded state tells a jump from consumption by itself:

    state     0   1   8000   8002
    offset            7999   7999
    counted   0   1      1      3
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from itertools import count, pairwise
import logging
import math
from typing import Any, NamedTuple, override

from homeassistant.components.recorder import (
    DOMAIN as RECORDER,
    Recorder,
    history,
    statistics,
)
from homeassistant.components.recorder.models import StatisticMetaData
from homeassistant.components.recorder.tasks import RecorderTask
from homeassistant.components.sensor.recorder import EQUIVALENT_UNITS
from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT
from homeassistant.core import HomeAssistant, State, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.entity_platform import async_get_platforms
from homeassistant.helpers.recorder import get_instance, session_scope
from homeassistant.util import dt as dt_util
from homeassistant.util.unit_conversion import EnergyConverter, VolumeConverter
from sqlalchemy.exc import SQLAlchemyError

from ..const import DOMAIN
from ..fieldbus import is_number

_LOGGER = logging.getLogger(__name__)

ATTR_OFFSET = "offset"

# Each start and stop leaves a state or two that are no number.
_STATES_TO_SEARCH = 20
# The recorder compiles statistics for periods of this many seconds.
_PERIOD = 300
# Where a cost sensor keeps the meter's state that it has billed up to.
_BILLED_STATE = "_last_energy_sensor_state"
# Under these options, Home Assistant keeps a sensor in the unit that it had first.
_PINNED_UNIT = "sensor.private"
# Under these, a meter keeps the id that it last showed, and when it got its last few.
_IDS = f"{DOMAIN}.ids"
_KEPT_RENAMINGS = 10


class Meaning(NamedTuple):
    """What a sensor's numbers stand for."""

    unit: str | None
    # An analog input with no role shows its signal, and not what that measures.
    is_unscaled: bool


class Dial(NamedTuple):
    """A meter's total, and how much of that was set and not counted."""

    total: float
    offset: float

    @property
    def counted(self) -> float:
        """What its pulses add up to."""
        return self.total - self.offset


@dataclass(slots=True)
class _Work(RecorderTask):
    work: Callable[[Recorder], None]

    @override
    def run(self, instance: Recorder) -> None:
        self.work(instance)


def _queue(hass: HomeAssistant, work: Callable[[Recorder], None]) -> None:
    if RECORDER in hass.config.components:
        get_instance(hass).queue_task(_Work(work))


@callback
def async_follow_meaning(
    hass: HomeAssistant, entity_id: str, new: Meaning
) -> er.RegistryEntry:
    """Have a sensor's statistics go on. Call it before the first state of the new kind.

    What cannot be converted is set aside under another id, until it fits again. The
    meaning is noted in the registry's entry, which goes with the sensor through moves
    and other roles.
    """
    registry = er.async_get(hass)
    stored = registry.entities[entity_id].options.get(DOMAIN)
    old = new._replace(**stored) if stored else new
    _queue(hass, partial(_follow_meaning, entity_id, old, new))
    if old.unit != new.unit:
        registry.async_update_entity_options(entity_id, _PINNED_UNIT, None)
    return registry.async_update_entity_options(entity_id, DOMAIN, new._asdict())


def _follow_meaning(
    entity_id: str, old: Meaning, new: Meaning, recorder: Recorder
) -> None:
    def fits(stored: StatisticMetaData) -> bool:
        return _converts(stored["unit_class"], stored["unit_of_measurement"], new.unit)

    stored = _metadata(recorder, entity_id)
    is_other_kind = old.is_unscaled != new.is_unscaled
    if stored is None:
        goes_on = not is_other_kind and _converts(None, old.unit, new.unit)
    else:
        # After a crash, the registry may not know that this has been done already.
        is_done = old.unit != new.unit == stored["unit_of_measurement"]
        goes_on = is_done or (not is_other_kind and fits(stored))
    if not goes_on:
        _set_aside(recorder, entity_id, _shelf(entity_id, old))
        kept = statistics.get_metadata(recorder.hass, statistic_source=RECORDER)
        for name, (_, earlier) in sorted(kept.items()):
            if name.rpartition("_")[0] == _shelf(entity_id, new) and fits(earlier):
                with session_scope(session=recorder.get_session()) as session:
                    recorder.statistics_meta_manager.update_statistic_id(
                        session, RECORDER, name, entity_id
                    )
                break
    if old != new and new.unit and (stored := _metadata(recorder, entity_id)):
        unit = stored["unit_of_measurement"]
        if unit and not _is_same_unit(unit, new.unit):
            statistics.change_statistics_unit(recorder, entity_id, new.unit, unit)


def _shelf(entity_id: str, meaning: Meaning) -> str:
    return f"{entity_id}_{'unscaled' if meaning.is_unscaled else 'earlier'}"


def _set_aside(recorder: Recorder, entity_id: str, shelf: str) -> None:
    """Move the states too, or the period that is not compiled yet would mix both."""
    states, compiled = recorder.states_meta_manager, recorder.statistics_meta_manager
    with session_scope(session=recorder.get_session()) as session:
        name = next(
            name
            for name in (f"{shelf}_{number}" for number in count(1))
            if not states.get(name, session, True) and not compiled.get(session, name)
        )
        states.update_metadata(session, entity_id, name)
        compiled.update_statistic_id(session, RECORDER, entity_id, name)


def _metadata(recorder: Recorder, entity_id: str) -> StatisticMetaData | None:
    found = statistics.get_metadata(recorder.hass, statistic_ids={entity_id})
    return found[entity_id][1] if found else None


def _is_same_unit(one: str | None, other: str | None) -> bool:
    return EQUIVALENT_UNITS.get(one, one) == EQUIVALENT_UNITS.get(other, other)


def _converts(unit_class: str | None, old: str | None, new: str | None) -> bool:
    # The recorder would take a number with no unit for a share of 100 %.
    return _is_same_unit(old, new) or bool(
        old and new and statistics.can_convert_units(unit_class, old, new)
    )


def meter_factor(old: str | None, new: str | None) -> float:
    """Return the factor between two units of a meter, or 0 if there is none."""
    for converter in (EnergyConverter, VolumeConverter):
        if {old, new} <= converter.VALID_UNITS:
            return converter.convert(1, old, new)
    return 0.0


def _dials(states: Iterable[State], unit: str | None) -> Iterator[tuple[float, Dial]]:
    """Yield the time and the reading of those states that have one in this unit."""
    for state in states:
        factor = meter_factor(state.attributes.get(ATTR_UNIT_OF_MEASUREMENT), unit)
        if factor and state.state[:1].isdigit():
            total, offset = float(state.state), state.attributes.get(ATTR_OFFSET)
            offset = offset if is_number(offset) else 0.0
            yield state.last_updated_timestamp, Dial(total * factor, offset * factor)


def _last_dial(
    hass: HomeAssistant, entity_id: str, unit: str
) -> tuple[float, Dial] | None:
    states = history.get_last_state_changes(hass, _STATES_TO_SEARCH, entity_id)
    return next(_dials(reversed(states.get(entity_id, [])), unit), None)


async def async_last_dial(
    hass: HomeAssistant, entity_id: str, unit: str
) -> Dial | None:
    """Return the last reading of a meter that was recorded, in this unit."""
    if RECORDER not in hass.config.components:
        return None
    try:
        last = await get_instance(hass).async_add_executor_job(
            _last_dial, hass, entity_id, unit
        )
    except SQLAlchemyError as error:
        _LOGGER.warning("Could not read the last total of %s: %s", entity_id, error)
        return None
    return last[1] if last else None


def _keep_cost(
    hass: HomeAssistant, entity_id: str, dial: Dial, unit: str | None, *, is_other: bool
) -> None:
    """Have the Energy page bill only what was counted, when this is shown next.

    A cost sensor bills the difference from the last state that it saw, and has no
    public way to be told of a jump. So that state is put in the meter's new terms.
    With `is_other`, it was another meter's.
    """
    for platform in async_get_platforms(hass, "energy"):
        for sensor in platform.entities.values():
            billed = getattr(sensor, _BILLED_STATE, None)
            if not isinstance(billed, State) or billed.entity_id != entity_id:
                continue
            total = dial.total
            for _, before in _dials(() if is_other else [billed], unit):
                total = min(total, before.counted + dial.offset)
            attributes = {ATTR_UNIT_OF_MEASUREMENT: unit, ATTR_OFFSET: dial.offset}
            setattr(sensor, _BILLED_STATE, State(entity_id, str(total), attributes))


class Ledger:
    """Takes the jumps of a meter out of its statistics.

    The recorder books a jump as consumption when it compiles that period, and only then
    can the sum be adjusted. The right sum follows from the recorded states and the
    times of the meter's new ids, so it does no harm to check twice, or after a crash.
    """

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        # These belong to the recorder's thread. First, the times that need a check.
        self._since, self._until = math.inf, -math.inf
        self._renamed_at: list[float] = []
        self._corrections: list[tuple[float, float, str]] = []

    @callback
    def async_follow_dial(
        self, entity_id: str, dial: Dial, shown_unit: str | None, own_unit: str
    ) -> er.RegistryEntry:
        """Note that the next state, this reading, is of a new id, unit or offset."""
        registry = er.async_get(self._hass)
        ids: Mapping[str, Any] = registry.entities[entity_id].options.get(_IDS, {})
        renamed_at = list(ids.get("renamed_at", ()))
        # An id that it is given may come with the statistics of another meter.
        if is_other := ids.get("last", entity_id) != entity_id:
            renamed_at.append(dt_util.utcnow().timestamp())
        ids = {"last": entity_id, "renamed_at": renamed_at[-_KEPT_RENAMINGS:]}
        entry = registry.async_update_entity_options(entity_id, _IDS, ids)
        _keep_cost(self._hass, entity_id, dial, shown_unit, is_other=is_other)
        self._expect_jump(entity_id, own_unit, renamed_at)
        return entry

    def _expect_jump(self, entity_id: str, unit: str, renamed_at: list[float]) -> None:
        """Check from the last state to the next. One before a new id is not ours."""
        now = dt_util.utcnow().timestamp()

        def note(recorder: Recorder) -> None:
            last = _last_dial(self._hass, entity_id, unit)
            # We may have gone away before we could check the period before that.
            self._since = min(self._since, (last[0] if last else now) - 2 * _PERIOD)
            self._until = now + _PERIOD
            self._renamed_at = renamed_at

        _queue(self._hass, note)
        self.async_check(entity_id)

    @callback
    def async_add_corrections(self, stored: Iterable[object]) -> None:
        """Take over those that were stored before a meter had an offset."""
        for each in stored:
            match each:
                case {"period": at, "sum": size, "unit": str(unit)}:
                    if is_number(at) and is_number(size):
                        self._corrections.append((at, size, unit))

    @callback
    def async_check(self, entity_id: str) -> None:
        """Put right what has been compiled so far."""
        _queue(self._hass, partial(self._check, entity_id))

    def _check(self, entity_id: str, recorder: Recorder) -> None:
        if self._since == math.inf or not (stored := _metadata(recorder, entity_id)):
            return
        unit = stored["unit_of_measurement"] or ""
        periods = max(dt_util.utcnow().timestamp() - self._since, 0) // _PERIOD + 2
        rows = statistics.get_last_short_term_statistics(
            self._hass, int(periods), entity_id, False, {"sum"}
        ).get(entity_id, [])[::-1]
        if not rows:
            return
        excesses = list(self._excesses(entity_id, unit, rows))
        for correction in tuple(self._corrections):
            at, size, its_unit = correction
            if at <= rows[-1]["start"]:
                self._corrections.remove(correction)
                excesses.append((at, -size * meter_factor(its_unit, unit)))
        for at, excess in excesses:
            start = dt_util.utc_from_timestamp(at)
            statistics.adjust_statistics(recorder, entity_id, start, -excess, unit)
        if rows[-1]["end"] > self._until:
            self._since = math.inf

    def _has_hours_before(self, entity_id: str, time: float) -> bool:
        hour = time // 3600 * 3600
        span = dt_util.utc_from_timestamp(0), dt_util.utc_from_timestamp(hour)
        return bool(
            statistics.statistics_during_period(
                self._hass, *span, {entity_id}, "hour", None, {"sum"}
            )
        )

    def _excesses(
        self, entity_id: str, unit: str, rows: list[statistics.StatisticsRow]
    ) -> Iterator[tuple[float, float]]:
        """Yield each period with a jump, and by how much it has booked too much."""
        earlier = [row for row in rows if row["end"] <= self._since]
        if not earlier and self._has_hours_before(entity_id, rows[0]["start"]):
            # It is not the first period, but only the first that a purge has left.
            earlier = rows[:1]
        rows = rows[len(earlier) :]
        # The row before has a reading, however long the board was away after it.
        start = (earlier[-1] if earlier else rows[0])["start"]
        states = history.get_significant_states(
            self._hass,
            dt_util.utc_from_timestamp(start) - timedelta.resolution,
            entity_ids=[entity_id],
            significant_changes_only=False,
        ).get(entity_id, [])
        dials = list(_dials((s for s in states if isinstance(s, State)), unit))
        # The state before a long rest may have been purged.
        unset = [(start, Dial(first.counted, 0)) for _, first in dials[:1]]
        steps = deque(pairwise(unset + dials))
        begin, booked = (earlier[-1]["end"], earlier[-1]["sum"]) if earlier else (0, 0)
        for row in rows:
            counted, has_jump = 0.0, False
            while steps and steps[0][1][0] < row["end"]:
                (then, old), (now, new) = steps.popleft()
                if now >= begin:
                    is_other = any(then < at <= now for at in self._renamed_at)
                    has_jump |= is_other or not math.isclose(old.offset, new.offset)
                    # The count falls where a meter was removed and made anew.
                    counted += 0 if is_other else max(new.counted - old.counted, 0)
            if has_jump:
                yield row["start"], (row["sum"] or 0) - (booked or 0) - counted
            begin, booked = row["end"], row["sum"]
