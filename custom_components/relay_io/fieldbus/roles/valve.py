"""A valve on one relay, or a motorised one on two."""

from dataclasses import dataclass
from typing import Any, override

from ..boards.driver import Kind
from ..errors import InvalidSetting
from ..outputs import Policy
from .actions import Action
from .actuator import Actuator
from .base import Role, Stored, declare
from .lock_setting import STAY, Locks
from .motor import CLOSED, Direction
from .settings import OwnedChannel, setting
from .switch import Load, LoadConfig
from .things import SWITCHING, Switchable
from .windings import TRAVEL_TIME, MotorSettings

_OF_A_MOTOR = ("close_relay", "open_time", "close_time")
_NOT_WITH_A_MOTOR = (
    *("invert", "max_on_time", "interlock", "follows", "stop_delay"),
    *("fail_safe", "min_off_time"),
)
_NEED_A_MOTOR = (Action.STOP, Action.STEP, Action.MOVE)


@dataclass(frozen=True, kw_only=True)
class ValveConfig(LoadConfig):
    """It is open while its relay is on, unless a second relay closes it."""

    role = "valve"
    rank = 3
    actions = (*SWITCHING, Action.OPEN, Action.CLOSE, *_NEED_A_MOTOR)

    locks: list[Stored] | None = setting(
        Locks(("close", "open", STAY), also=("turn_off", "turn_on")), None, is_rare=True
    )
    close_relay: int | None = setting(OwnedChannel(Kind.RELAY), None, is_rare=True)
    open_time: float | None = setting(TRAVEL_TIME, None, is_rare=True)
    close_time: float | None = setting(TRAVEL_TIME, None, is_rare=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        missing = [name for name in _OF_A_MOTOR if getattr(self, name) is None]
        if 0 < len(missing) < len(_OF_A_MOTOR):
            raise InvalidSetting(missing[0], "motor_incomplete")
        for name in () if missing else _NOT_WITH_A_MOTOR:
            if getattr(self, name):
                raise InvalidSetting(name, "not_with_a_motor")

    @property
    def motor(self) -> MotorSettings | None:
        """The settings of its motor, if it has one."""
        if not (self.close_relay and self.open_time and self.close_time):
            return None
        times = (self.open_time, self.close_time, self.start_delay or 0.0)
        return MotorSettings(self.close_relay, *times)

    @override
    def can(self, action: Action) -> bool:
        return super().can(action) and bool(self.motor or action not in _NEED_A_MOTOR)

    @override
    def policies(self, channel: int) -> dict[int, Policy]:
        if (motor := self.motor) is None:
            return super().policies(channel)
        return motor.windings(channel).policies()


@declare(ValveConfig)
class Valve(Load[ValveConfig]):
    """A solenoid, or a heating actuator."""

    @classmethod
    @override
    def variant_for(cls, config: ValveConfig) -> type[Role[Any]]:
        return MotorValve if config.motor else cls


class MotorValve(Actuator[ValveConfig], Switchable[ValveConfig]):
    """It travels like a cover. To controls and followers it is also on while open."""

    is_load = True

    @property
    @override
    def settings(self) -> MotorSettings:
        assert self.config.motor is not None
        return self.config.motor

    @property
    @override
    def is_on(self) -> bool | None:
        position = self.position if self.available else None
        return None if position is None else round(position) > CLOSED

    @override
    async def set(self, on: bool | None) -> None:
        if on is None:
            await self.step()
        else:
            await self.move(Direction.OPENING if on else Direction.CLOSING)

    @override
    async def switch_off(self) -> None:
        """Close it, unless it is on its way there."""
        if self.direction is not Direction.CLOSING or self._strays_from(False):
            await self.set(False)
