"""A relay that closes for a moment, for a gate or a door strike."""

from dataclasses import dataclass
from typing import override

from ..boards.driver import Kind
from ..outputs import LONGEST_FLASH, SHORTEST_RUN, Duty, Policy
from .actions import Action
from .base import RoleConfig, Stored, declare
from .lock_setting import STAY, Locks
from .settings import Number, setting
from .things import Switchable


@dataclass(frozen=True, kw_only=True)
class PulseConfig(RoleConfig):
    """The length of the pulse."""

    role = "pulse"
    kinds = (Kind.RELAY,)
    rank = 7
    is_timed = True
    actions = (Action.TOGGLE, Action.TURN_ON)

    duration: float = setting(Number(SHORTEST_RUN, LONGEST_FLASH, "s"), initial=0.5)
    locks: list[Stored] | None = setting(Locks((STAY,)), None, is_rare=True)

    @override
    def policies(self, channel: int) -> dict[int, Policy]:
        return {
            channel: Policy(duty=Duty.PULSE, inverted=False, run_time=self.duration)
        }


@declare(PulseConfig)
class Pulse(Switchable[PulseConfig]):
    """Shows only whether it can be pressed."""

    takes_pulses = True

    async def press(self) -> None:
        """Send one pulse."""
        await self._bank.run(self.channel, lambda: self.config.duration)

    async def flash(self, on: bool, seconds: float) -> None:
        """Send one of another length."""
        await self._bank.flash(self.channel, on, seconds)

    @property
    @override
    def is_on(self) -> bool:
        return False

    @override
    async def set(self, on: bool | None) -> None:
        if on is not False:
            await self.press()

    @override
    def _follow(self) -> None:
        self._watch_availability()
