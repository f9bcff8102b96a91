"""A relay that is switched on and off."""

from dataclasses import dataclass
from typing import override

from ..boards.driver import Kind
from ..outputs import SHORTEST_RUN, Guard
from .base import Role, RoleConfig, declare
from .settings import GroupName, Number, setting
from .table import group_key

_WEEK = 7 * 86400


@dataclass(frozen=True, kw_only=True)
class SwitchConfig(RoleConfig):
    """A switch, and its two optional guards."""

    role = "switch"
    kinds = (Kind.RELAY,)
    rank = 1
    is_timed = True

    max_on_time: float | None = setting(Number(SHORTEST_RUN, _WEEK, "s", 1), None)
    interlock: str | None = setting(GroupName(), None)

    @override
    def guards(self, channel: int) -> dict[int, Guard]:
        group = group_key(self.interlock or "") or None
        return {channel: Guard(max_on_time=self.max_on_time, interlock=group)}


@declare(SwitchConfig, plain=True)
class Switch(Role[SwitchConfig]):
    """A relay's commands."""

    @property
    def is_on(self) -> bool | None:
        """What the board last said."""
        value = self._board.values.get(self.key)
        return None if value is None else bool(value)

    async def set(self, on: bool | None) -> None:
        """Switch it on or off. None toggles it."""
        await self._bank.switch({self.channel: on})

    async def flash(self, on: bool, seconds: float) -> None:
        """Switch it, and back after a time."""
        await self._bank.flash(self.channel, on, seconds)

    async def start_pulse_output(self, high: float, low: float) -> None:
        """Have the board switch it on and off."""
        await self._bank.start_pulse_output(self.channel, high, low)

    async def stop_pulse_output(self) -> None:
        """End that, and leave it off."""
        await self._bank.stop_pulse_output(self.channel)
