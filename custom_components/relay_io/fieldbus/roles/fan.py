"""A fan with a relay for each speed."""

from dataclasses import dataclass
import math
from typing import override

from ..boards.driver import Kind, Point
from ..errors import InvalidSetting
from ..outputs import OWN_BOARD, Duty, Policy, Way
from .base import Host, RoleConfig, Stored, declare
from .lock_setting import STAY, Locks
from .settings import OwnedChannels, setting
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

    speed_relays: list[int] = setting(OwnedChannels(Kind.RELAY, most=8))
    locks: list[Stored] | None = setting(Locks(("turn_off", STAY)), None, is_rare=True)
    fail_safe: int | None = setting(FAIL_SAFE, None, is_rare=True)
    min_off_time: float | None = setting(MIN_OFF_TIME, None, is_rare=True)

    @override
    def check_on(self, channel: int) -> None:
        if channel not in self.speed_relays:
            raise InvalidSetting("speed_relays", "own_relay_missing", relay=channel)

    @override
    def policies(self, channel: int) -> dict[int, Policy]:
        policy = Policy(
            duty=Duty.FAN,
            held_by=self.memory_key(channel),
            inverted=False,
            min_off_time=self.min_off_time,
            fail_safe=self.fail_safe,
            interlock=OWN_BOARD + "_".join(map(str, sorted(self.speed_relays))),
        )
        return dict.fromkeys(self.speed_relays, policy)


@declare(FanConfig)
class Fan(Switchable[FanConfig]):
    """Its relays are interlocked, so one speed is off before the next goes on."""

    works_unheard = True

    def __init__(self, config: FanConfig, point: Point, host: Host) -> None:
        super().__init__(config, point, host)
        self._keys = [Kind.RELAY.key(relay) for relay in config.speed_relays]
        self._changes_under_way = 0

    @property
    def speed(self) -> int | None:
        """From 1 up, or 0 while it is off, as the board last said."""
        states = [self._board.values.get(key) for key in self._keys]
        if None in states:
            return None
        return max((speed for speed, on in enumerate(states, 1) if on), default=0)

    @property
    @override
    def is_on(self) -> bool | None:
        return None if (speed := self.speed) is None else speed > 0

    @property
    @override
    def is_starting(self) -> bool:
        return any(map(self._bank.is_starting, self.config.speed_relays))

    @property
    @override
    def board_ends_at(self) -> float:
        relays = filter(self._bank.is_on, self.config.speed_relays)
        return max(map(self._bank.board_ends_at, relays), default=math.inf)

    @override
    async def set(self, on: bool | None) -> None:
        """Switch it off, or on at the speed that it last had."""
        if on is None:
            on = not (self.is_on or self.is_starting)
        last = self._memory.get(self._memory_key)
        is_known = type(last) is int and 0 < last <= len(self._keys)
        await self.set_speed((last if is_known else 1) if on else 0)

    @override
    async def switch_off(self) -> None:
        await self._insist_on_off(self.config.speed_relays)

    @override
    async def try_relay(self, relay: int) -> None:
        speed = self.config.speed_relays.index(relay) + 1
        await self.set_speed(0 if speed == self.speed else speed)

    async def set_speed(self, speed: int) -> None:
        """Go to a speed, or with 0 off."""
        relays = self.config.speed_relays
        if not speed:
            await self._bank.stop(relays)
            return
        self._changes_under_way += 1
        try:
            await self._bank.switch({relays[speed - 1]: True}, Way.ROLE)
            self.commands += 1
        finally:
            self._changes_under_way -= 1
            self._changed()

    @override
    def _follow(self) -> None:
        self._watch_relays(self.config.speed_relays, self._changed)

    def _changed(self) -> None:
        speed = self.speed
        if speed and self._is_started:
            self._memory.set(self._memory_key, speed)
        # An automation would take the break between two speeds for an "off".
        if speed != 0 or not self._changes_under_way:
            self._listeners.notify()
