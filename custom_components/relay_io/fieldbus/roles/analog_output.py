"""An analog output, with or without the range of a standard signal."""

from dataclasses import dataclass

from ..boards.driver import Kind
from .analog import OUTPUT_SIGNALS, SIGNALS, Signal
from .base import Role, RoleConfig, declare
from .settings import Choice, setting


@dataclass(frozen=True, kw_only=True)
class RangeConfig(RoleConfig):
    """The signal that the output is built for."""

    role = "range"
    kinds = (Kind.ANALOG_OUTPUT,)

    signal: str | None = setting(
        Choice(OUTPUT_SIGNALS), None, initial=OUTPUT_SIGNALS[0], cosmetic=True
    )


@declare(RangeConfig, plain=True)
class AnalogOutput(Role[RangeConfig]):
    """Its signal gives the output's register a unit and limits."""

    @property
    def signal(self) -> Signal | None:
        """The signal, if one was chosen."""
        return SIGNALS.get(self.config.signal or "")
