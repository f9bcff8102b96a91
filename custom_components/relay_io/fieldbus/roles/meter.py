"""A meter's pulses on an input, or on the counter behind it."""

from dataclasses import dataclass
import math
from typing import Any, override

from ..boards.driver import Kind, Point, Value
from ..listeners import Unsubscribe, together
from ..memory import Origin, is_number
from ..polling.board import ONLINE
from ..polling.demand import BUTTON, Need
from .base import Host, RoleConfig, declare
from .input_filter import InputFilter
from .inputs import InputRole
from .rate import Rate, counted_since
from .settings import Choice, Flag, Number, setting

_TOTAL_INTERVAL = 1.0
# Of the shortest pulse, so that a read which is a little late still sees it.
_PULSE_SHARE = 0.92
# A total that was shown has been rounded, and so has its offset.
_ROUNDING = 2e-6
# What each unit measures, and its size.
_UNITS = {"kWh": ("energy", 1), "m³": ("volume", 1000), "L": ("volume", 1)}


@dataclass(frozen=True, kw_only=True)
class MeterConfig(RoleConfig):
    """What a pulse stands for."""

    role = "meter"
    kinds = (Kind.INPUT,)
    rank = 3
    uses_counter = counts_pulses = is_sensor = True

    pulses_per_unit: float = setting(Number(0.001, 1_000_000), initial=1000)
    unit: str = setting(Choice(tuple(_UNITS)), initial="kWh")
    device_class: str | None = setting(
        Choice(("energy", "water", "gas"), "meter_class"), None, cosmetic=True
    )
    debounce: float | None = setting(Number(0, 10, "s"), None, is_rare=True)
    shortest_pulse: float | None = setting(Number(0.01, 60, "s"), None, is_rare=True)
    invert: bool = setting(Flag(), False, is_rare=True)

    @override
    def moved_state(self, state: Any) -> Any:
        """Keep the total, but not what the old input's counter showed."""
        return state | {"count": None} if isinstance(state, dict) else None


@declare(MeterConfig)
class Meter(InputRole[MeterConfig]):
    """A total that is stored, from the board's counter or else from its input."""

    works_unheard = True

    def __init__(self, config: MeterConfig, point: Point, host: Host) -> None:
        # A bounce, at either end of a pulse, is a pause that is too short.
        level = InputFilter(0, config.debounce or 0)
        super().__init__(config, point, host, invert=config.invert, level=level)
        self._cancel_wait: Unsubscribe = together()
        memory, channel = host.memory, self.channel
        self._enabled_key = Kind.COUNTER_ENABLED.key(channel)
        self._pulses_per_unit = config.pulses_per_unit
        self._rate = Rate()
        self._counting = False
        self._reboots = host.board.health.possible_reboots
        self._stop_polling: Unsubscribe | None = None
        self._told_at = -math.inf
        self._untold = False
        stored = memory.get(self._memory_key)
        stored = stored if isinstance(stored, dict) else {}
        total, count = stored.get("total"), stored.get("count")
        offset = stored.get("offset")
        factor = _conversion(stored.get("unit", config.unit), config.unit)
        self._base = total * factor if is_number(total) and total >= 0 else 0.0
        # How much of the total was set, and not counted.
        self.offset = offset * factor if is_number(offset) else 0.0
        self._pulses = 0
        # The counter runs while we are away, so what it then shows is not lost.
        self._last_count = int(count) if is_number(count) else None
        is_of_another_board = stored.get("replacements", 0) != host.board.replacements
        if memory.origin is Origin.BACKUP or is_of_another_board or config.debounce:
            self._last_count = None
        # Of the pulses that the counter has yet to tell, those that the total has.
        self._caught_up = 0
        # The total may have got further since it was stored.
        self.may_be_behind = memory.origin is not Origin.RELOAD
        self._is_outdated = memory.outdated
        # What its statistics were still owed, from before a meter had an offset.
        corrections = None if memory.outdated else stored.get("corrections")
        self.corrections = corrections if isinstance(corrections, list) else []

    @property
    @override
    def available(self) -> bool:
        return bool(self._board.is_online)

    @property
    def total(self) -> float:
        """The reading, in the meter's unit."""
        return self._base + self._pulses / self._pulses_per_unit

    @property
    def rate(self) -> float | None:
        """The meter's unit an hour."""
        pulses = self._rate.value
        return None if pulses is None else pulses * 3600 / self._pulses_per_unit

    async def set_total(self, total: float) -> None:
        """Go on from the reading on the meter's own dial."""
        self._restart_total(total, self.offset + total - self.total)
        await self._memory.commit()

    def catch_up(self, total: float, offset: float) -> None:
        """Go on from what was last shown if that is newer, so that it never falls."""
        # The total can be set back, so only what was counted tells which is newer.
        counted = self.total - self.offset
        if (missed := total - offset - counted) > _ROUNDING:
            if self._count is None and self._last_count is not None:
                self._caught_up = round(missed * self._pulses_per_unit)
            self._restart_total(total, offset)
        elif self._is_outdated:
            self._restart_total(counted + offset, offset)

    def _restart_total(self, total: float, offset: float) -> None:
        self._base, self._pulses, self.offset = total, 0, offset
        self._store(lazily=False)
        self._tell()

    @override
    def _follow(self) -> None:
        super()._follow()
        self._store(lazily=True)
        self._watch(ONLINE, self._listeners.notify)
        self._subscriptions.callback(self._poll, False)
        self._subscriptions.callback(lambda: self._cancel_wait())  # noqa: PLW0108
        if self._has_counter:
            self._watch(self._enabled_key, self._choose_source)
            self._watch(self._counter_key, self._counted)
        self._choose_source()

    def _choose_source(self) -> None:
        enabled = self._is_counter_enabled
        self._poll(enabled is False)
        self._counted()
        if enabled is False and self._has_counter:
            # The counter may hold pulses from just before it was switched off.
            now = self._loop.time()
            self._subscriptions.callback(
                self._board.after_read(self._counter_key, now, self._leave_counter)
            )

    @property
    def _is_counter_enabled(self) -> Value:
        if self._has_counter and self._enabled_key in self._board.driver.points:
            return self._board.values.get(self._enabled_key)
        return self._has_counter

    def _leave_counter(self) -> None:
        if not self._counting:
            self._last_count = None
            self._store(lazily=True)

    def _poll(self, wanted: bool) -> None:
        if wanted and self._stop_polling is None:
            self._restart_rate(self._active is not None)
            need = BUTTON
            if pulse := self.config.shortest_pulse:
                reads = 1 if self._board.driver.has_checksum else 2
                need = Need(pulse * _PULSE_SHARE / reads, is_firm=True)
            self._stop_polling = self._watch_level(need)
        elif not wanted and self._stop_polling is not None:
            self._stop_polling()
            self._stop_polling = None

    @override
    def _input_changed(self) -> None:
        if self._active and self._last_read is False:
            # A short pause may show in one read alone, so it counts until now.
            self._filter.update(self._read_at(self.key), False)
        super()._input_changed()

    @override
    def _take_baseline(self) -> None:
        super()._take_baseline()
        self._restart_rate(self._active is not None)

    @override
    def _take_level(self, *, has_changed: bool) -> None:
        if has_changed and self._filter.level:
            self._add(1, self.key)

    def _counted(self) -> None:
        count, was_counting = self._count, self._counting
        self._counting = count is not None and bool(self._is_counter_enabled)
        if self._counting != was_counting and self._stop_polling is None:
            self._restart_rate(self._counting)
        if count is None or (not self._counting and self._last_count is None):
            return
        before, self._last_count = self._last_count, count
        _, highest = self._board.driver.points[self._counter_key].limits
        reboots, self._reboots = self._reboots, self._board.health.possible_reboots
        # A counter of one word is near its end too often to take that for a wrap.
        if before and count < before and reboots != self._reboots and highest < 2**16:
            before = 0
        pulses = 0 if before is None else counted_since(before, count, highest)
        pulses, self._caught_up = max(pulses - self._caught_up, 0), 0
        # What was counted while we were away says nothing of the rate now.
        self._add(pulses, self._counter_key if was_counting else None)

    def _restart_rate(self, watching: bool) -> None:
        self._untold |= self._rate.value is not None
        if watching:
            self._rate.begin(self._loop.time())
        else:
            self._rate.reset()
        self._review()

    def _add(self, pulses: int, timed_by: str | None) -> None:
        self._pulses += pulses
        if pulses and timed_by is not None:
            now = self._read_at(timed_by)
            since = self._board.reading(timed_by).read_before or now
            self._rate.add(pulses, now, now - since)
        self._store(lazily=True)
        self._untold = True
        self._review()

    def _review(self) -> None:
        """Tell the listeners, at most once a second, and let an overdue rate fall."""
        now = self._loop.time()
        if self._rate.deadline is not None and now >= self._rate.deadline:
            self._rate.expire(now)
            self._untold = True
        if self._untold and now >= self._told_at + _TOTAL_INTERVAL:
            self._told_at = now
            self._tell()
        until = self._told_at + _TOTAL_INTERVAL if self._untold else self._rate.deadline
        self._cancel_wait()
        if until is not None:
            key = self._counter_key if self._counting else self.key
            self._cancel_wait = self._board.after_read(key, until, self._review)

    def _tell(self) -> None:
        self._untold = False
        self._listeners.notify()

    def _store(self, *, lazily: bool) -> None:
        stored: dict[str, Any] = {
            "total": self.total,
            "count": None if self._caught_up else self._last_count,
            "unit": self.config.unit,
        }
        if self._board.replacements:
            stored["replacements"] = self._board.replacements
        if self.offset:
            stored["offset"] = self.offset
        self._memory.set(self._memory_key, stored, lazily=lazily)


def _conversion(before: object, unit: str) -> float:
    """Return the factor from one unit to another, or 0 if they measure other things."""
    quantity, size = _UNITS.get(str(before), (None, 0))
    return size / _UNITS[unit][1] if quantity == _UNITS[unit][0] else 0.0
