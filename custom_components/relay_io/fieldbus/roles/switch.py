"""A relay that is switched on and off."""

from dataclasses import dataclass
from typing import ClassVar, override

from ..boards.driver import Kind, Point
from ..errors import InvalidSetting
from ..outputs import SHORTEST_RUN, Duty, Policy
from .actions import Action
from .base import Host, RoleConfig, Stored, declare
from .delays import StartStopDelays
from .follower import Follower
from .lock_setting import LOCKS, STAY, Locks, read_locks
from .settings import Flag, GroupName, Leaders, Number, setting
from .table import group_key
from .things import SWITCHING, Switchable

RUN_TIME = Number(SHORTEST_RUN, 7 * 86400, "s", 1)
_DELAY = Number(0, 3600, "s")
# Up to what the longest of the boards' timers can do.
FAIL_SAFE = Number(10, 3276, "s", 0)
MIN_OFF_TIME = Number(1, 86400, "s", 1)


@dataclass(frozen=True, kw_only=True)
class LoadConfig(RoleConfig):
    """What a switch, a light and a valve share. All of it speaks of the load."""

    kinds = (Kind.RELAY,)
    is_timed = has_hours = True
    actions: ClassVar[tuple[Action, ...]] = SWITCHING

    invert: bool = setting(Flag(), False, sparse=True, is_rare=True)
    max_on_time: float | None = setting(RUN_TIME, None)
    locks: list[Stored] | None = setting(
        Locks(("turn_off", "turn_on", STAY)), None, is_rare=True
    )
    fail_safe: int | None = setting(FAIL_SAFE, None, is_rare=True)
    min_off_time: float | None = setting(MIN_OFF_TIME, None, is_rare=True)
    interlock: str | None = setting(GroupName(), None, is_rare=True)
    follows: list[str] | None = setting(Leaders(), None, is_rare=True)
    start_delay: float | None = setting(_DELAY, None, is_rare=True)
    stop_delay: float | None = setting(_DELAY, None, is_rare=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_locks(self.locks)

    def check_locks(self, locks: list[Stored] | None) -> None:
        """Raise InvalidSetting if one of these could keep it on against its guards."""
        is_held_on = any(lock.state for lock in read_locks(locks))
        if is_held_on and (self.max_on_time or self.interlock):
            raise InvalidSetting(LOCKS, "guarded_held_on")

    @override
    def policies(self, channel: int) -> dict[int, Policy]:
        policy = Policy(
            duty=Duty.FOLLOWER if self.follows else Duty.FREE,
            held_by="follower" if self.follows else None,
            inverted=self.invert,
            max_on_time=self.max_on_time,
            min_off_time=self.min_off_time,
            fail_safe=self.fail_safe,
            interlock=group_key(self.interlock or "") or None,
        )
        return {channel: policy}


class Load[C: LoadConfig](Switchable[C]):
    """A relay's commands."""

    def __init__(self, config: C, point: Point, host: Host) -> None:
        super().__init__(config, point, host)
        self._follower: Follower | None = None
        if config.follows:
            delays = StartStopDelays(config.start_delay or 0, config.stop_delay or 0)
            self._follower = Follower(self, host, config.follows, delays)
            self.works_unheard = True

    @property
    @override
    def is_on(self) -> bool | None:
        value = self._board.values.get(self.key)
        return None if value is None else bool(value) is not self.config.invert

    @property
    @override
    def is_starting(self) -> bool:
        return self._bank.is_starting(self.channel)

    @property
    @override
    def board_ends_at(self) -> float:
        return self._bank.board_ends_at(self.channel)

    @property
    @override
    def chattered_at(self) -> float:
        follower = self._follower
        return follower.chatter.rested_at if follower else super().chattered_at

    @override
    async def set(self, on: bool | None) -> None:
        await self._bank.switch({self.channel: on})
        self.commands += 1

    @override
    async def switch_off(self) -> None:
        await self._insist_on_off([self.channel])

    async def flash(self, on: bool, seconds: float) -> None:
        """Switch it, and back after a time."""
        await self._bank.flash(self.channel, on, seconds)

    async def start_pulse_output(self, high: float, low: float) -> None:
        """Have the board switch it on and off."""
        times = (low, high) if self.config.invert else (high, low)
        await self._bank.settings.start_pulse_output(self.channel, *times)

    async def stop_pulse_output(self) -> None:
        """End that, and leave it off."""
        await self._bank.settings.stop_pulse_output(self.channel)

    @override
    async def park(self) -> None:
        if self._follower is not None:
            self._follower.stop()

    @override
    async def leave(self) -> bool:
        return bool(self._follower and await self._follower.leave())

    @override
    def _strays_from(self, state: bool) -> bool:
        return state and (self.is_on is False or self._bank.will_end(self.channel))

    @override
    def _follow(self) -> None:
        self._watch_relays([self.channel], self._listeners.notify)
        if self._follower is not None:
            self._follower.start(self._subscriptions)


@dataclass(frozen=True, kw_only=True)
class SwitchConfig(LoadConfig):
    """A switch."""

    role = "switch"
    rank = 1


@declare(SwitchConfig, plain=True)
class Switch(Load[SwitchConfig]):
    """Any load."""
