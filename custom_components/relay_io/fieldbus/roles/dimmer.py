"""A light on an analog output, and perhaps a relay that cuts its supply."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, override

from ..boards.driver import Kind, Point
from ..causes import AT_THE_BOARD, RESTORE, Cause, current_cause
from ..errors import FieldbusError, InvalidCommand
from ..memory import is_number
from ..outputs import LIT, Tasks
from ..polling.requests import refresh
from .actions import Action
from .analog import OUTPUT_SIGNALS, SIGNALS
from .base import Host, RoleConfig, Stored, declare
from .handle import ChannelHandle
from .lock_setting import STAY, Locks
from .settings import BorrowedChannel, Choice, Number, setting
from .things import SWITCHING, Switchable

# A level is from LOWEST to 1, or 0 for off.
LOWEST = 1 / 255
# The pause between two writes of a transition. On a busy line they take turns as well.
_STEP_INTERVAL = 0.1
# Holding a button goes through the whole range in this time.
_RAMP_TIME = 5.0
_BEFORE_THE_START = -1


@dataclass(frozen=True, kw_only=True)
class DimmerConfig(RoleConfig):
    """The minimum is the signal at the lowest brightness, in volts or milliamps."""

    role = "dimmer"
    kinds = (Kind.ANALOG_OUTPUT,)
    rank = 1
    actions = (*SWITCHING, Action.DIM)

    signal: str = setting(Choice(OUTPUT_SIGNALS), initial="0-10V")
    minimum: float = setting(Number(0, 20), 0, is_rare=True)
    relay: str | None = setting(BorrowedChannel(Kind.RELAY, "switch"), None)
    locks: list[Stored] | None = setting(
        Locks(("turn_off", "turn_on", STAY)), None, is_rare=True
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        Number(0, SIGNALS[self.signal].high - 1).check("minimum", self.minimum)

    @override
    def moved_state(self, state: Any) -> Any:
        return _level_in(state)


@declare(DimmerConfig)
class Dimmer(Switchable[DimmerConfig]):
    """The newest command wins, and ends any transition."""

    def __init__(self, config: DimmerConfig, point: Point, host: Host) -> None:
        super().__init__(config, point, host)
        signal = SIGNALS[config.signal]
        self._off, self._high = signal.low, signal.high
        self._low = max(config.minimum, self._off + (self._high - self._off) * LOWEST)
        self._relay = ChannelHandle(host, config.relay) if config.relay else None
        self._tasks = Tasks()
        self._newest = 0
        # While a transition runs: where it has got to, and where it is to end.
        self._passing: float | None = None
        self._goal = 0.0
        self._last_ramp_was_up = self._was_available = self._was_restored = False
        # How often its board had been silent, when it was last seen lit.
        self._lit_at_silences: int | None = None
        stored = None if host.memory.outdated else host.memory.get(self._memory_key)
        if isinstance(stored, dict):
            self._lit_at_silences = _BEFORE_THE_START

    @property
    @override
    def available(self) -> bool:
        return self.level is not None

    @property
    def level(self) -> float | None:
        """How bright it is, as the boards last said."""
        counts = self._board.counts(self.key)
        is_fed = True if self._relay is None else self._relay.level
        if counts is None or is_fed is None:
            return None
        signal = counts * self.point.scale
        is_dark = signal < self._off + (self._high - self._off) * LOWEST / 2
        if not is_fed or (is_dark and self._relay is None):
            return 0.0
        share = (signal - self._low) / (self._high - self._low)
        return LOWEST + (1 - LOWEST) * min(max(share, 0.0), 1.0)

    @property
    @override
    def is_on(self) -> bool | None:
        return None if (level := self.level) is None else level > 0

    @property
    def last_level(self) -> float:
        """The level at which it was last left on."""
        stored = _level_in(self._memory.get(self._memory_key))
        return stored if is_number(stored) and LOWEST <= stored <= 1 else 1.0

    @property
    def ramps_up_next(self) -> bool:
        """Whether holding a button would now make it brighter."""
        level = self.level or 0.0
        return level < 2 * LOWEST or (level < 1 - LOWEST and not self._last_ramp_was_up)

    @override
    async def set(self, on: bool | None) -> None:
        if on is None:
            on = not (self.is_on if self._passing is None else self._goal)
        await self.set_level(self.last_level if on else 0.0)

    async def set_level(self, level: float, seconds: float = 0.0) -> None:
        """Go to a level. With a time, return once the transition has begun."""
        if level and self.is_disabled:
            raise InvalidCommand("device_disabled")
        self._admit(level > 0)
        self._newest += 1
        await self._tasks.run(partial(self._begin, self._newest, level, seconds))
        self.commands += 1

    async def start_ramp(self, *, up: bool) -> None:
        """Dim toward one end, until end_ramp()."""
        self._last_ramp_was_up = up
        level = 1.0 if up else LOWEST
        if up or self.is_on:
            await self.set_level(level, abs(level - self._present) * _RAMP_TIME)

    async def end_ramp(self) -> None:
        """Stay as bright as it has got."""
        self._newest += 1
        await self._tasks.run(partial(self._begin, self._newest, None, 0.0))

    @override
    async def park(self) -> None:
        """Take a transition to its end, since nobody will go on with it."""
        with suppress(FieldbusError):
            if self._passing is not None:
                await self.set_level(self._goal)

    @override
    def start(self) -> None:
        if self._relay is not None and self.config.locks:
            self._relay.hold(None)
        super().start()

    @override
    def close(self) -> None:
        if self._relay is not None and self.config.locks:
            self._relay.release()
        super().close()

    @override
    def _hold_changed(self) -> None:
        if self._relay is not None:
            self._relay.hold(self.locks.hold)
        super()._hold_changed()

    @override
    def _follow(self) -> None:
        self._was_available = self.available
        self._watch(self.key, self._changed)
        if (relay := self._relay) is not None:
            watching = relay.watch_level(lambda _: self._changed(relay.cause))
            self._subscriptions.callback(watching)
        self._review_restore(None)

    def _changed(self, cause: Cause | None = None) -> None:
        was_available, self._was_available = self._was_available, self.available
        if self._passing is None and not self._tasks.turn.locked():
            self.cause = (cause or AT_THE_BOARD) if was_available else None
            self._review_restore(cause)
        self._listeners.notify()

    def _review_restore(self, cause: Cause | None) -> None:
        """Put its level back after a power cut, where outputs are restored."""
        self._was_restored |= cause == RESTORE
        if not self.available:
            return
        is_dark, silences = self._is_dark, self._board.health.silences
        was_cut = self._lit_at_silences not in (None, silences) and self._bank.restores
        is_fed = self._relay is None or self._relay.level
        if is_fed and (self._was_restored or (is_dark and was_cut)):
            self.spawn(self._restore(self._newest), "be restored", RESTORE)
        self._note_lit(not is_dark)
        self._was_restored = False

    async def _restore(self, newest: int) -> None:
        # Its relay is read more often, so the level may date from before the cut.
        await refresh(self._board, self.point.poll, [self.key])
        # A disk that is full may lack a later "off", so the file must prove writable.
        if self._is_dark and await self._memory.commit() and newest == self._newest:
            await self.set_level(self.last_level)

    @property
    def _is_dark(self) -> bool:
        counts = self._board.counts(self.key)
        return counts is not None and counts < self._counts(LOWEST)

    def _note_lit(self, is_lit: bool) -> None:
        self._lit_at_silences = self._board.health.silences if is_lit else None
        level = _level_in(self._memory.get(self._memory_key))
        is_kept = is_lit and self._bank.restores
        if self._is_started:
            self._memory.set(self._memory_key, {LIT: level} if is_kept else level)

    @override
    def _strays_from(self, state: bool) -> bool:
        return self.is_on is not state or (
            self._passing is not None and bool(self._goal) is not state
        )

    @property
    def _present(self) -> float:
        return self._passing or self.level or 0.0

    async def _begin(self, command: int, level: float | None, seconds: float) -> None:
        if command != self._newest or level is self._passing is None:
            return
        if level is not None:
            # A lock may have come while it waited.
            self._admit(level > 0)
        start, self._passing, self.cause = self._present, None, current_cause()
        if level is None:
            await self._write(start)
            return
        fades = bool(seconds and (start or level))
        if not fades:
            await self._write(level)
        elif not start:
            await self._bank.settings.set_value(self.key, self._counts(start := LOWEST))
        if level and self._relay is not None and not (fades and self.is_on):
            await self._relay.switch(True)
        if fades:
            self._passing, self._goal = start, level
            self.spawn(
                self._fade(command, start, seconds),
                "finish its transition",
                current_cause(),
            )

    async def _fade(self, command: int, start: float, seconds: float) -> None:
        began, end = self._loop.time(), max(self._goal, LOWEST)
        while True:
            await asyncio.sleep(_STEP_INTERVAL)
            async with self._tasks.turn:
                if command != self._newest:
                    return
                share = (self._loop.time() - began) / seconds
                if share >= 1:
                    self._passing = None
                    await self._write(self._goal)
                    return
                level = start + (end - start) * share
                # A step that is lost does no harm.
                with suppress(FieldbusError):
                    if self._counts(level) != self._counts(self._present):
                        await self._bank.settings.pass_through(
                            self.key, self._counts(level)
                        )
                    self._passing = level

    async def _write(self, level: float) -> None:
        if level:
            self._memory.set(self._memory_key, level)
        try:
            if self._relay is not None and not level:
                await self._relay.switch(False)
        finally:
            await self._bank.settings.set_value(self.key, self._counts(level))
            self._note_lit(bool(level))

    def _counts(self, level: float) -> int:
        share = (level - LOWEST) / (1 - LOWEST)
        signal = self._low + share * (self._high - self._low) if level else self._off
        return round(signal / self.point.scale)


def _level_in(stored: object) -> object:
    return stored.get(LIT) if isinstance(stored, dict) else stored
