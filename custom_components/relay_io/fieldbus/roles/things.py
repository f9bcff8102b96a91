"""The two kinds of thing that a control or a follower can work with."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from contextlib import suppress
import math
from typing import ClassVar, override

from ..boards.driver import Point
from ..errors import OffUnconfirmed, OffWaitsForBoard, Superseded
from .actions import Action
from .base import Host, RoleConfig
from .hours import HOURS, HourMeter
from .motor import Direction
from .output import Output

SWITCHING = (Action.TOGGLE, Action.TURN_ON, Action.TURN_OFF)
MOVING = (Action.OPEN, Action.CLOSE, Action.STOP, Action.STEP, Action.TOGGLE)


class Switchable[C: RoleConfig](Output[C], ABC):
    """Something that is on or off."""

    def __init__(self, config: C, point: Point, host: Host) -> None:
        super().__init__(config, point, host)
        key = f"{HOURS}_{self.key}"
        self.hours = HourMeter(host.memory, key, lambda: self.is_on, self.subscribe)

    @property
    @abstractmethod
    def is_on(self) -> bool | None:
        """What the board last said of the load."""

    @property
    def is_starting(self) -> bool:
        """Whether it has been told to go on, and does not show that yet."""
        return False

    @property
    def board_ends_at(self) -> float:
        """When its board would switch it off without us, if at all."""
        return math.inf

    @override
    def close(self) -> None:
        self.hours.close()
        super().close()

    @abstractmethod
    async def set(self, on: bool | None) -> None:
        """Switch it on or off. None toggles it."""

    @override
    async def try_relay(self, relay: int) -> None:
        await self.set(None)

    async def switch_off(self) -> None:
        """Switch it off for a contact. An error means that it is to be tried again."""
        await self.set(False)

    @override
    async def _go_to(self, state: bool) -> None:
        await self.set(state)

    async def _insist_on_off(self, relays: Collection[int]) -> None:
        """Hand the "off" to the relay bank, which tries until it is confirmed."""
        with suppress(OffUnconfirmed, OffWaitsForBoard, Superseded):
            await self._bank.stop(relays, insists=True)


class Movable[C: RoleConfig](Output[C], ABC):
    """Something that opens and closes."""

    travels = True
    is_load: ClassVar[bool] = False

    @property
    def can_stop(self) -> bool:
        """Whether it can be stopped between its ends."""
        return True

    @property
    @abstractmethod
    def is_moving(self) -> bool:
        """Whether it travels, or is about to."""

    @property
    @abstractmethod
    def next_direction(self) -> Direction:
        """Away from the end that it is at, or else back the way it came."""

    @abstractmethod
    async def move(self, direction: Direction) -> None:
        """Send it to one end."""

    @abstractmethod
    async def stop(self) -> None:
        """Stop it where it is."""

    async def step(self) -> None:
        """Take the next of open, stop, close, stop."""
        await (self.stop() if self.is_moving else self.move(self.next_direction))
