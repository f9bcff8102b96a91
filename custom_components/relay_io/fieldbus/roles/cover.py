"""A shutter, a blind or an awning."""

from dataclasses import dataclass
from typing import override

from ..boards.driver import Kind
from ..outputs import PAUSE, Policy
from .actions import Action
from .actuator import Actuator
from .base import RoleConfig, Stored, declare
from .lock_setting import STAY, Locks
from .settings import Choice, DeviceClass, Number, OwnedChannel, setting
from .things import MOVING
from .windings import DIRECTION, TRAVEL_TIME, UP_DOWN, MotorSettings


@dataclass(frozen=True, kw_only=True)
class CoverConfig(RoleConfig):
    """It is stored under the relay that opens it, or that gives it power."""

    role = "cover"
    kinds = (Kind.RELAY,)
    rank = 4
    is_timed = True
    actions = (*MOVING, Action.MOVE)

    close_relay: int = setting(OwnedChannel(Kind.RELAY))
    open_time: float = setting(TRAVEL_TIME)
    close_time: float = setting(TRAVEL_TIME)
    tilt_time: float | None = setting(Number(0.2, 30, "s"), None)
    locks: list[Stored] | None = setting(
        Locks(("close", "open", STAY)), None, is_rare=True
    )
    wiring: str = setting(
        Choice((UP_DOWN, DIRECTION), "wiring"), UP_DOWN, sparse=True, is_rare=True
    )
    start_delay: float = setting(Number(0, 10, "s"), 0, sparse=True, is_rare=True)
    pause: float = setting(Number(0.1, 5, "s"), PAUSE, sparse=True, is_rare=True)
    device_class: str = setting(
        DeviceClass("cover"), "shutter", cosmetic=True, is_rare=True
    )

    @property
    def motor(self) -> MotorSettings:
        """The settings of its motor."""
        return MotorSettings(
            self.close_relay,
            self.open_time,
            self.close_time,
            self.start_delay,
            self.tilt_time or 0.0,
            self.pause,
            self.wiring,
        )

    @override
    def policies(self, channel: int) -> dict[int, Policy]:
        return self.motor.windings(channel).policies()


@declare(CoverConfig)
class Cover(Actuator[CoverConfig]):
    """A motor, and perhaps slats."""

    @property
    @override
    def settings(self) -> MotorSettings:
        return self.config.motor
