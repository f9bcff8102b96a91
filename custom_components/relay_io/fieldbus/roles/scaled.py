"""An analog input, as what its transmitter measures."""

from dataclasses import dataclass
from typing import override

from ..boards.driver import Kind, Point
from ..errors import InvalidSetting
from .analog import SIGNALS, Gauge
from .base import Host, Role, RoleConfig, declare
from .settings import Choice, DeviceClass, Number, Text, setting

_VALUE = Number(-1e9, 1e9)


@dataclass(frozen=True, kw_only=True)
class ScaledConfig(RoleConfig):
    """The signal, and what its two ends stand for."""

    role = "scaled"
    kinds = (Kind.ANALOG_INPUT,)

    signal: str = setting(Choice(tuple(SIGNALS)), initial="4-20mA")
    low: float = setting(_VALUE, initial=0)
    high: float = setting(_VALUE, initial=100)
    unit: str | None = setting(Text(), None, cosmetic=True)
    device_class: str | None = setting(DeviceClass("sensor"), None, cosmetic=True)
    precision: int = setting(
        Number(0, 6, digits=0), 2, initial=1, cosmetic=True, is_rare=True
    )
    deadband: float | None = setting(Number(0, _VALUE.high), None, is_rare=True)

    @override
    def __post_init__(self) -> None:
        super().__post_init__()
        if self.low == self.high:
            raise InvalidSetting("high", "equal_ends")
        Number(0, abs(self.high - self.low) / 2).check("deadband", self.deadband or 0)

    @property
    def detects_faults(self) -> bool:
        """Whether its signal can tell a failed loop from a reading."""
        return SIGNALS[self.signal].valid is not None


@declare(ScaledConfig)
class Scaled(Role[ScaledConfig]):
    """A reading, and whether its loop has failed."""

    def __init__(self, config: ScaledConfig, point: Point, host: Host) -> None:
        super().__init__(config, point, host)
        self._gauge = Gauge(
            SIGNALS[config.signal],
            (config.low, config.high),
            signal_per_count=point.signal_scale,
            noise=point.noise,
            deadband=config.deadband,
        )

    @property
    def value(self) -> float | None:
        """The reading, or None while the loop has failed."""
        return self._gauge.value

    @property
    def has_fault(self) -> bool | None:
        """Whether the loop has failed."""
        return self._gauge.broken

    @override
    def _follow(self) -> None:
        self._gauge.update(self._board.measurement(self.key))
        self._watch(self.key, self._changed)

    def _changed(self) -> None:
        if self._gauge.update(self._board.measurement(self.key)):
            self._listeners.notify()
