"""A fan with a relay, or a combination of relays, for each speed."""

from dataclasses import dataclass
import math
from typing import Any, override

from ..boards.driver import Kind, Point
from ..errors import InvalidSetting
from ..outputs import OWN_BOARD, Duty, Policy, Way
from .base import Host, RoleConfig, Stored, declare
from .lock_setting import STAY, Locks
from .settings import setting
from .speed_setting import Speeds, relays_of
from .switch import FAIL_SAFE, MIN_OFF_TIME
from .things import SWITCHING, Switchable


@dataclass(frozen=True, kw_only=True)
class FanConfig(RoleConfig):
    """Its relays, from the slowest speed up."""

    role = "fan"
    kinds = (Kind.RELAY,)
    rank = 6
    has_hours = True
    actions = SWITCHING

    speed_relays: list[Any] = setting(Speeds())
    locks: list[Stored] | None = setting(Locks(("turn_off", STAY)), None, is_rare=True)
    fail_safe: int | None = setting(FAIL_SAFE, None, is_rare=True)
    min_off_time: float | None = setting(MIN_OFF_TIME, None, is_rare=True)

    @property
    def speeds(self) -> list[frozenset[int]]:
        """The relays that are on at each speed."""
        return [frozenset(relays_of(each)) for each in self.speed_relays]

    @property
    def relays(self) -> list[int]:
        """All of them."""
        return sorted(frozenset[int]().union(*self.speeds))

    @override
    def check_on(self, channel: int) -> None:
        if channel not in self.relays:
            raise InvalidSetting("speed_relays", "own_relay_missing", relay=channel)

    @override
    def policies(self, channel: int) -> dict[int, Policy]:
        combinations = [each for each in self.speeds if len(each) > 1]
        # With other combinations its relays join a new group, as they are then.
        group = [*self.relays, *sorted(map(sorted, combinations))]
        policy = Policy(
            duty=Duty.FAN,
            held_by=self.memory_key(channel),
            inverted=False,
            min_off_time=self.min_off_time,
            fail_safe=self.fail_safe,
            interlock=OWN_BOARD + "_".join(map(str, group)),
            combinations=frozenset(combinations),
        )
        return dict.fromkeys(self.relays, policy)


@declare(FanConfig)
class Fan(Switchable[FanConfig]):
    """Its relays are interlocked, so what a speed lacks is off before it goes on."""

    works_unheard = True

    def __init__(self, config: FanConfig, point: Point, host: Host) -> None:
        super().__init__(config, point, host)
        self._speeds, self._relays = config.speeds, config.relays
        self._changes_under_way = 0

    @property
    def speed(self) -> int | None:
        """From 1 up, or 0 while it is off, as the board last said."""
        states = {n: self._board.values.get(Kind.RELAY.key(n)) for n in self._relays}
        if None in states.values():
            return None
        on = {relay for relay, state in states.items() if state}
        # Keys may make any combination, which then shows as the nearest.
        distances = [len(on ^ each) for each in (frozenset[int](), *self._speeds)]
        speeds = range(len(self._speeds), 0, -1) if on else [0]
        return min(speeds, key=distances.__getitem__)

    @property
    @override
    def is_on(self) -> bool | None:
        return None if (speed := self.speed) is None else speed > 0

    @property
    @override
    def is_starting(self) -> bool:
        return any(map(self._bank.is_starting, self._relays))

    @property
    @override
    def board_ends_at(self) -> float:
        relays = filter(self._bank.is_on, self._relays)
        return max(map(self._bank.board_ends_at, relays), default=math.inf)

    @override
    async def set(self, on: bool | None) -> None:
        """Switch it off, or on at the speed that it last had."""
        if on is None:
            on = not (self.is_on or self.is_starting)
        last = self._memory.get(self._memory_key)
        is_known = type(last) is int and 0 < last <= len(self._speeds)
        await self.set_speed((last if is_known else 1) if on else 0)

    @override
    async def switch_off(self) -> None:
        await self._insist_on_off(self._relays)

    @override
    async def try_relay(self, relay: int) -> None:
        speed = next(n for n, each in enumerate(self._speeds, 1) if relay in each)
        await self.set_speed(0 if speed == self.speed else speed)

    async def set_speed(self, speed: int) -> None:
        """Go to a speed, or with 0 off."""
        if not speed:
            await self._bank.stop(self._relays)
            return
        self._changes_under_way += 1
        try:
            states = dict.fromkeys(self._speeds[speed - 1], True)
            await self._bank.switch(states, Way.ROLE)
            self.commands += 1
        finally:
            self._changes_under_way -= 1
            self._changed()

    @override
    def _follow(self) -> None:
        self._watch_relays(self._relays, self._changed)

    def _changed(self) -> None:
        # An automation would take what lies between two speeds for one, or for "off".
        if self._changes_under_way and self.speed is not None:
            return
        if (speed := self.speed) and self._is_started:
            self._memory.set(self._memory_key, speed)
        self._listeners.notify()
