"""A relay that closes for a moment, for a gate or a door strike."""

from dataclasses import dataclass
from typing import override

from ..boards.driver import Kind
from ..outputs import LONGEST_FLASH, SHORTEST_RUN, Guard
from .base import Role, RoleConfig, declare
from .settings import Number, setting


@dataclass(frozen=True, kw_only=True)
class PulseConfig(RoleConfig):
    """The length of the pulse."""

    role = "pulse"
    kinds = (Kind.RELAY,)
    rank = 2
    is_timed = True

    duration: float = setting(Number(SHORTEST_RUN, LONGEST_FLASH, "s"), initial=0.5)

    @override
    def guards(self, channel: int) -> dict[int, Guard]:
        return {channel: Guard(timed_only=True)}


@declare(PulseConfig)
class Pulse(Role[PulseConfig]):
    """Shows only whether it can be pressed."""

    async def press(self) -> None:
        """Send one pulse."""
        await self._bank.flash(self.channel, True, self.config.duration)

    @override
    def _follow(self) -> None:
        was_available = self.available

        def changed() -> None:
            nonlocal was_available
            if self.available is not was_available:
                was_available = self.available
                self._listeners.notify()

        self._watch(self.key, changed)
