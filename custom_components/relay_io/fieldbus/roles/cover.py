"""A motor on two relays of one board."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, override

from ..alarm import Alarm
from ..boards.driver import Kind, Point
from ..causes import PRECAUTION, Cause, Why, current_cause
from ..errors import FieldbusError, InvalidCommand, NotDelivered, Superseded
from ..memory import is_number
from ..outputs import (
    OWN_BOARD,
    PAUSE,
    SHORTEST_RUN,
    Basis,
    Duty,
    Hold,
    Policy,
    RelayChange,
)
from .base import Host, RoleConfig, Stored, declare
from .lock_setting import STAY, Locks
from .motor import CLOSED, OPEN, OVERRUN, Direction, Motor
from .settings import DeviceClass, Number, OwnedChannel, setting
from .things import MOVING, Movable

_PROGRESS_INTERVAL = 1.0
TRAVEL_TIME = Number(0.5, 600, "s")
_TILT_STEPS = 5
# A run that ends this far short of its target has not been stopped, but has arrived.
_ARRIVAL_TIME = 0.2


@dataclass(frozen=True, kw_only=True)
class CoverConfig(RoleConfig):
    """It is stored under the relay that opens it."""

    role = "cover"
    kinds = (Kind.RELAY,)
    rank = 4
    is_timed = True
    actions = MOVING

    close_relay: int = setting(OwnedChannel(Kind.RELAY))
    open_time: float = setting(TRAVEL_TIME)
    close_time: float = setting(TRAVEL_TIME)
    tilt_time: float | None = setting(Number(0.2, 30, "s"), None)
    locks: list[Stored] | None = setting(
        Locks(("close", "open", STAY)), None, is_rare=True
    )
    pause: float = setting(Number(0.1, 5, "s"), PAUSE, sparse=True, is_rare=True)
    device_class: str = setting(
        DeviceClass("cover"), "shutter", cosmetic=True, is_rare=True
    )

    @override
    def policies(self, channel: int) -> dict[int, Policy]:
        times = {channel: self.open_time, self.close_relay: self.close_time}
        return {
            relay: Policy(
                duty=Duty.COVER,
                inverted=False,
                run_time=(self.tilt_time or 0.0) + travel_time * (1 + OVERRUN),
                interlock=f"{OWN_BOARD}{min(times)}_{max(times)}",
                pause=self.pause,
            )
            for relay, travel_time in times.items()
        }


class _Journey(NamedTuple):
    """A run to a position, and the angle that the slats are to have after it."""

    direction: Direction
    target: float
    tilt: float | None


@declare(CoverConfig)
class Cover(Movable[CoverConfig]):
    """Runs the motor through the interlock, and follows what its relays really do."""

    works_unheard = True

    def __init__(self, config: CoverConfig, point: Point, host: Host) -> None:
        super().__init__(config, point, host)
        self._relays = {
            Direction.OPENING: self.channel,
            Direction.CLOSING: config.close_relay,
        }
        stored = None if host.memory.outdated else host.memory.get(self._memory_key)
        if not isinstance(stored, dict):
            stored = {"position": stored}
        self._motor = Motor(
            config.open_time,
            config.close_time,
            _percentage(stored.get("position")),
            config.tilt_time or 0.0,
            _percentage(stored.get("tilt")) if config.tilt_time else None,
        )
        self._journey: _Journey | None = None
        self._commands = self._timed_command = 0
        self._is_tilting = False
        self._tilt_target: float | None = None
        self._last_direction = Direction.CLOSING
        # When its motor last started, and for how long it then ran.
        self._started_at = self._last_run = 0.0
        self._progress = Alarm(self._publish)
        self._states = {n: host.bank.is_on(n) for n in self._relays.values()}
        if any(self._states.values()):
            self._motor.lose()
        self._is_parked = False
        # The hold against which it has been stopped, and which then leaves it there.
        self._stopped_under: Hold | None = None

    @property
    def position(self) -> float | None:
        """From 0, closed, to 100, or None while it is unknown."""
        return self._motor.position(self._loop.time())

    @property
    def tilt(self) -> float | None:
        """The slats' angle from 0, closed, to 100, or None while it is unknown."""
        return self._motor.tilt(self._loop.time())

    @property
    def direction(self) -> Direction | None:
        """Which way it is moving, as the board last said."""
        moving = [
            direction
            for direction, relay in self._relays.items()
            if self._board.values.get(Kind.RELAY.key(relay))
        ]
        return moving[0] if len(moving) == 1 else None

    @property
    @override
    def is_moving(self) -> bool:
        return (self._is_ours or self.direction is not None) and not self._is_tilting

    @property
    @override
    def next_direction(self) -> Direction:
        at_end = (way for way in Direction if self.position == way.end)
        return next(at_end, self._last_direction).opposite

    @override
    def holds(self) -> dict[int, Hold]:
        """Keep the relay of each way off that is not allowed. A stop always works."""
        if (hold := self.locks.hold) is None:
            return {}
        return {
            relay: hold.for_run(ends_it=hold.is_active)
            for direction, relay in self._relays.items()
            if not hold.allows(direction is Direction.OPENING)
        }

    @override
    async def move(self, direction: Direction) -> None:
        await self.move_to(direction.end)

    async def move_to(self, target: float) -> None:
        """Return once the motor runs, or a newer command has taken over."""
        self._admit({OPEN: True, CLOSED: False}.get(target))
        motor, now = self._motor, self._loop.time
        if (direction := motor.direction_to(target, now())) is None:
            raise InvalidCommand("position_unknown")
        tilt = self.tilt
        if self._is_ours and self._journey is not None:
            tilt = self._journey.tilt
        elif self._is_ours and self._is_tilting and self._tilt_target is not None:
            tilt = self._tilt_target
        await self._run(
            direction,
            lambda: motor.seconds_to(target, direction, now()),
            _Journey(direction, target, None if target == direction.end else tilt),
        )

    async def tilt_to(self, target: float) -> None:
        """Turn the slats, or if it is on its way, turn them once it has arrived."""
        self._admit(None)
        if self._journey is not None and self._is_ours:
            self._journey = self._journey._replace(tilt=target)
            return
        motor, now = self._motor, self._loop.time
        if (direction := motor.direction_to_tilt(target, now())) is None:
            raise InvalidCommand("position_unknown")
        self._tilt_target = target
        await self._run(
            direction, lambda: motor.seconds_to_tilt(target, direction, now())
        )

    async def tilt_step(self, direction: Direction) -> None:
        """Turn the slats a little. Once they are at their end, that moves the blind."""
        self._admit(None)
        seconds = (self.config.tilt_time or 0.0) / _TILT_STEPS
        self._tilt_target = None
        await self._run(direction, lambda: max(seconds, SHORTEST_RUN))

    async def start_timing(self, direction: Direction) -> None:
        """Run the motor until stop_timing(), or for the longest travel time."""
        self._admit(None)
        journey = _Journey(direction, direction.end, None)
        # A run that is under way would count too.
        if self.is_moving:
            self._timed_command = self._commands + 1
            await self.stop()
            if self._timed_command != self._commands:
                return
        self._timed_command = self._commands + 1
        await self._run(direction, lambda: TRAVEL_TIME.high, journey)

    def abandon_timing(self) -> None:
        """Stop that run, unless a newer command or another role has taken over."""
        if self._timed_command == self._commands and not self._is_parked:
            self.spawn(self.stop(), "stop")

    async def stop_timing(self, direction: Direction) -> float | None:
        """Stop at the end. Return the travel time, unless the run was cut short."""
        if self._is_parked:
            return None
        was_running = self._motor.direction is direction and self._is_ours
        was_running &= self._timed_command == self._commands
        await self.stop()
        if not was_running:
            return None
        self._motor.place_at(direction)
        self._publish()
        return round(self._last_run - (self.config.tilt_time or 0.0), 1)

    @override
    async def stop(self) -> None:
        """Switch both relays off."""
        self._commands += 1
        self._journey, self._stopped_under = None, self.locks.hold
        try:
            await self._bank.stop(self._relays.values())
        finally:
            self._publish()

    @override
    def _direction_of(self, relay: int) -> Direction:
        return Direction.OPENING if relay == self.channel else Direction.CLOSING

    @override
    def _strays_from(self, state: bool) -> bool:
        way = Direction.OPENING if state else Direction.CLOSING
        if self._is_parked or self._stopped_under is self.locks.hold:
            return False
        if self._is_ours and self._journey is not None:
            return self._journey.target != way.end
        return self.position != way.end or self.direction is way.opposite

    @override
    async def _go_to(self, state: bool) -> None:
        await self.move_to(OPEN if state else CLOSED)

    @override
    def _moved(self, cause: Cause | None) -> None:
        # To arrive is part of the move that set it off.
        if cause is None or cause.why is not Why.TIMER:
            self.cause = cause

    async def _run(
        self,
        direction: Direction,
        seconds: Callable[[], float],
        journey: _Journey | None = None,
    ) -> None:
        """Start the motor. Without a journey, that is to turn the slats."""
        if self._is_parked:
            raise NotDelivered("stopping")
        self._commands += 1
        self._journey, self._is_tilting = journey, journey is None
        if journey is not None:
            self._last_direction = direction
        # Should we die from here on, the position must come back as unknown.
        self._memory.set(self._memory_key, None)
        self._report_progress(is_moving=True)
        try:
            await self._bank.run(self._relays[direction], seconds)
            # It may have taken over a run, with no move of a relay.
            self.cause = current_cause()
        except Superseded:
            if self._is_parked:
                raise NotDelivered("stopping") from None
        finally:
            self._publish()

    @override
    async def park(self) -> None:
        """Stop a run of ours, since nobody will be there to follow it."""
        self._is_parked = True
        if self._is_ours:
            with suppress(FieldbusError):
                await self.stop()

    @override
    def close(self) -> None:
        self._store()
        super().close()
        self._report_progress(is_moving=False)

    @override
    def _follow(self) -> None:
        self._watch_relays(self._relays.values(), self._publish)
        self._subscriptions.callback(self._bank.subscribe(self._relay_changed))
        self._store()

    def _store(self) -> bool:
        """Store the position if the motor is at rest, and return whether it is."""
        at_rest = self._motor.direction is None and not self._is_ours
        stored: object = self.position
        if self.config.tilt_time:
            stored = {"position": stored, "tilt": self.tilt}
        self._memory.set(self._memory_key, stored if at_rest else None)
        return at_rest

    @property
    def _is_ours(self) -> bool:
        return any(map(self._bank.is_running, self._relays.values()))

    def _relay_changed(self, change: RelayChange) -> None:
        if change.relay not in self._states:
            return
        before, self._states[change.relay] = self._states[change.relay], change.on
        if change.on is None or (change.on and change.basis is Basis.BOARD):
            self._stopped_under = None
        on = [way for way, relay in self._relays.items() if self._states[relay]]
        # It may have been a power cut, at any time since the last read.
        was_cut_short = (
            before
            and change.basis is Basis.BOARD
            and self._bank.is_running(change.relay)
        )
        if (
            change.basis is Basis.UNOBSERVED
            or {before, change.on} == {None, True}
            or was_cut_short
            or len(on) > 1
        ):
            self._motor.lose()
        stopped = self._motor.direction
        self._motor.stop(change.at)
        if len(on) == 1:
            self._motor.start(on[0], change.at)
            self._started_at = change.at
            if change.basis is Basis.BOARD:
                self._last_direction, self._is_tilting = on[0], False
                self._journey = None
        elif stopped is not None:
            self._last_run = change.at - self._started_at
            if change.basis in (Basis.WRITE, Basis.TIMER):
                self._check_arrival(stopped)
        self._publish()

    def _check_arrival(self, direction: Direction) -> None:
        journey, now = self._journey, self._loop.time()
        if journey is None or journey.direction is not direction:
            return
        if (position := self._motor.position(now)) is None:
            return
        config = self.config
        travel_time = max(config.open_time, config.close_time)
        short_by = (journey.target - position) * direction / OPEN * travel_time
        if short_by <= _ARRIVAL_TIME:
            self._journey = None
            if journey.tilt is not None:
                tilting = self._tilt_back(journey.tilt, self._commands)
                self.spawn(tilting, "tilt", self.cause or PRECAUTION)

    async def _tilt_back(self, tilt: float, commands: int) -> None:
        if commands == self._commands and not self._is_parked:
            await self.tilt_to(tilt)

    def _publish(self) -> None:
        # A command may outlast the role, whose stored state is then another's.
        if self._is_started:
            self._report_progress(is_moving=not self._store())
            self._listeners.notify()

    def _report_progress(self, *, is_moving: bool) -> None:
        self._progress.cancel()
        if is_moving:
            self._progress.ring_within(_PROGRESS_INTERVAL)


def _percentage(stored: object) -> float | None:
    return stored if is_number(stored) and CLOSED <= stored <= OPEN else None
