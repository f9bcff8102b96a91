"""An analog output, with or without the range of a standard signal."""

from dataclasses import dataclass

from ..boards.driver import Kind
from .analog import OUTPUT_SIGNALS, SIGNALS, Signal
from .base import RoleConfig, Stored, declare
from .lock_setting import STAY, Locks
from .output import Output
from .settings import Choice, setting


@dataclass(frozen=True, kw_only=True)
class RangeConfig(RoleConfig):
    """The signal that the output is built for."""

    role = "range"
    kinds = (Kind.ANALOG_OUTPUT,)

    signal: str | None = setting(
        Choice(OUTPUT_SIGNALS), None, initial=OUTPUT_SIGNALS[0], cosmetic=True
    )
    locks: list[Stored] | None = setting(Locks((STAY,)), None, is_rare=True)


@declare(RangeConfig, plain=True)
class AnalogOutput(Output[RangeConfig]):
    """Its signal gives the output's register a unit and limits."""

    @property
    def signal(self) -> Signal | None:
        """The signal, if one was chosen."""
        return SIGNALS.get(self.config.signal or "")

    async def set_counts(self, counts: int) -> None:
        """Write its register."""
        self._admit(None)
        await self._bank.settings.set_value(self.key, counts)
