"""An analog input with no role, as the board's manual reads it."""

from dataclasses import dataclass
from typing import override

from ..boards.driver import Kind, Point
from .analog import Deadband
from .base import Host, Role, RoleConfig, declare


@dataclass(frozen=True, kw_only=True)
class AnalogInputConfig(RoleConfig):
    """It is never stored, and so has no name as a role."""

    kinds = (Kind.ANALOG_INPUT,)

    @override
    def memory_key(self, channel: int) -> str:
        return Kind.ANALOG_INPUT.key(channel)


@declare(AnalogInputConfig, plain=True)
class AnalogInput(Role[AnalogInputConfig]):
    """A reading that holds still within the input's noise."""

    def __init__(self, config: AnalogInputConfig, point: Point, host: Host) -> None:
        super().__init__(config, point, host)
        self._deadband = Deadband(point.noise)
        self._range_key = Kind.ANALOG_RANGE.key(self.channel)

    @property
    @override
    def available(self) -> bool:
        # A reading with no unit would spoil the statistics of those with one.
        has_range = self._range_key in self._board.driver.points
        return super().available and (
            not has_range or self._range_key in self._board.values
        )

    @property
    def value(self) -> float | None:
        """The reading, in its unit."""
        counts = self._deadband.value
        if counts is None or (self.point.scale, self.point.offset) == (1, 0):
            return counts
        return counts * self.point.scale + self.point.offset

    @property
    def unit(self) -> str | None:
        """The unit, where the board tells it."""
        return self._board.driver.analog_unit(self.channel, self._board.values)

    @override
    def _follow(self) -> None:
        self._deadband.update(self._board.measurement(self.key))
        self._watch(self.key, self._changed)
        self._watch(self._range_key, self._listeners.notify)

    def _changed(self) -> None:
        if self._deadband.update(self._board.measurement(self.key)):
            self._listeners.notify()
