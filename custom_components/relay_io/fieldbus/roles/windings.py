"""The two ways in which a motor hangs on two relays."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple, override

from ..errors import NotDelivered, Superseded
from ..outputs import OWN_BOARD, PAUSE, Duty, Hold, Policy, RelayBank, Way
from .motor import OVERRUN, Direction
from .settings import Number

TRAVEL_TIME = Number(0.5, 600, "s")
UP_DOWN, DIRECTION = "up_down", "direction"


class MotorSettings(NamedTuple):
    """What a cover and a motorised valve both have."""

    close_relay: int
    open_time: float
    close_time: float
    start_delay: float = 0.0
    tilt_time: float = 0.0
    pause: float = PAUSE
    wiring: str = UP_DOWN

    def windings(self, channel: int) -> UpAndDown:
        """Return its relays, if it is on this channel."""
        kind = PowerAndDirection if self.wiring == DIRECTION else UpAndDown
        return kind(channel, self)

    def full_run(self, travel_time: float) -> float:
        """Return how long a run takes that must reach its end from anywhere."""
        return self.start_delay + self.tilt_time + travel_time * (1 + OVERRUN)


class UpAndDown:
    """A relay for each direction. An interlock keeps them apart."""

    def __init__(self, channel: int, settings: MotorSettings) -> None:
        self._settings = settings
        self._own, self._other = channel, settings.close_relay
        self.relays = (self._own, self._other)
        # Those that give the motor its power.
        self.feeding: tuple[int, ...] = self.relays

    def policies(self) -> dict[int, Policy]:
        """Return what may put them on."""
        settings, key = self._settings, f"{min(self.relays)}_{max(self.relays)}"
        times = {self._own: settings.open_time, self._other: settings.close_time}
        return {
            relay: self._policy(key, settings.full_run(travel_time))
            for relay, travel_time in times.items()
        }

    def ways(self, is_on: Callable[[int], object]) -> dict[int, Direction]:
        """Return which way each feeding relay would turn the motor."""
        return {self._own: Direction.OPENING, self._other: Direction.CLOSING}

    def direction_of(self, relay: int) -> Direction:
        """Return the direction that shows an installer this relay's work."""
        return Direction.OPENING if relay == self._own else Direction.CLOSING

    def holds(self, hold: Hold, is_on: Callable[[int], object]) -> Mapping[int, Hold]:
        """Keep each relay off whose way is not allowed. A stop always works."""
        return {
            relay: hold.for_run(ends_it=hold.is_active)
            for relay, way in self.ways(is_on).items()
            if not hold.allows(way is Direction.OPENING)
        }

    async def run(
        self,
        bank: RelayBank,
        direction: Direction,
        seconds: Callable[[], float],
        is_newest: Callable[[], bool],
    ) -> None:
        """Return once the motor has its power."""
        relay = self._own if direction is Direction.OPENING else self._other
        await bank.run(relay, seconds)

    def _policy(self, interlock: object, run_time: float | None) -> Policy:
        return Policy(
            duty=Duty.COVER,
            inverted=False,
            run_time=run_time,
            interlock=f"{OWN_BOARD}{interlock}",
            pause=self._settings.pause,
        )


class PowerAndDirection(UpAndDown):
    """Its own relay is the power. While the other is on, that closes it.

    The relay bank moves that other one only after the power has been off for the pause.
    """

    def __init__(self, channel: int, settings: MotorSettings) -> None:
        super().__init__(channel, settings)
        self.feeding = (channel,)

    @override
    def policies(self) -> dict[int, Policy]:
        settings, power, selector = self._settings, self._own, self._other
        longest = settings.full_run(max(settings.open_time, settings.close_time))
        return {
            power: self._policy(power, longest),
            selector: replace(
                self._policy(selector, None), feeder=power, held_by=f"motor_{power}"
            ),
        }

    @override
    def ways(self, is_on: Callable[[int], object]) -> dict[int, Direction]:
        closes = is_on(self._other)
        return {self._own: Direction.CLOSING if closes else Direction.OPENING}

    @override
    async def run(
        self,
        bank: RelayBank,
        direction: Direction,
        seconds: Callable[[], float],
        is_newest: Callable[[], bool],
    ) -> None:
        power, selector, closes = self._own, self._other, direction is Direction.CLOSING

        def is_selected() -> bool:
            return bank.is_on(selector) is closes

        def seconds_if_selected() -> float:
            if not is_selected():
                # A key or a dip in the supply has moved it meanwhile.
                raise NotDelivered("not_delivered")
            return seconds()

        if not is_selected() or bank.is_running(selector):
            if bank.is_on(power) is not False or bank.is_running(power):
                await bank.stop([power])
            if is_newest():
                await bank.switch({selector: closes}, Way.ROLE)
        if not is_newest():
            raise Superseded
        await bank.run(power, seconds_if_selected)
