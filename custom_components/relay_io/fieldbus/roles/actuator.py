"""A motor on two relays of one board, whose position is reckoned from its runs."""

from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple, override

from ..alarm import Alarm
from ..boards.driver import Kind, Point
from ..causes import PRECAUTION, Cause, Why, current_cause
from ..errors import FieldbusError, InvalidCommand, NotDelivered, Superseded
from ..memory import is_number
from ..outputs import SHORTEST_RUN, Basis, Hold, RelayChange
from .base import Host, RoleConfig
from .motor import CLOSED, OPEN, Direction, Motor
from .things import Movable
from .windings import TRAVEL_TIME, MotorSettings

_PROGRESS_INTERVAL = 1.0
_TILT_STEPS = 5
# A run that ends this far short of its target has not been stopped, but has arrived.
_ARRIVAL_TIME = 0.2


class _Journey(NamedTuple):
    """A run to a position, and the angle that the slats are to have after it."""

    direction: Direction
    target: float
    tilt: float | None


class Actuator[C: RoleConfig](Movable[C]):
    """Runs the motor through its windings, and follows what its relays really do."""

    works_unheard = True

    def __init__(self, config: C, point: Point, host: Host) -> None:
        super().__init__(config, point, host)
        settings = self.settings
        self._windings = settings.windings(self.channel)
        stored = None if host.memory.outdated else host.memory.get(self._memory_key)
        if not isinstance(stored, dict):
            stored = {"position": stored}
        self._motor = Motor(
            settings.open_time,
            settings.close_time,
            _percentage(stored.get("position")),
            settings.tilt_time,
            _percentage(stored.get("tilt")) if settings.tilt_time else None,
            start_delay=settings.start_delay,
        )
        self._journey: _Journey | None = None
        self._commands = self._timed_command = self._starting = 0
        self._is_tilting = False
        self._tilt_target: float | None = None
        self._last_direction = Direction.CLOSING
        # When its motor last started, and for how long it then ran.
        self._started_at = self._last_run = 0.0
        self._progress = Alarm(self._publish)
        self._states = {n: host.bank.is_on(n) for n in self._windings.relays}
        self._silences = host.board.health.silences
        if any(self._states[relay] for relay in self._windings.feeding):
            self._motor.lose()
        self._is_parked = False
        # The hold against which it has been stopped, and which then leaves it there.
        self._stopped_under: Hold | None = None

    @property
    @abstractmethod
    def settings(self) -> MotorSettings:
        """Those of its config that are its motor's."""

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
            for relay, direction in self._windings.ways(self._reads_on).items()
            if self._reads_on(relay)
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
        hold = self.locks.hold
        return {**self._windings.holds(hold, self._reads_on)} if hold else {}

    @override
    async def move(self, direction: Direction) -> None:
        """Run it to an end, even if it is there: the reckoning may be wrong."""
        await self._travel_to(direction.end)

    async def move_to(self, target: float) -> None:
        """Run it to a position, unless it rests there, as for a scene that tilts."""
        if self.position == target and not (self._is_ours or self.direction):
            self._admit({OPEN: True, CLOSED: False}.get(target))
        else:
            await self._travel_to(target)

    async def _travel_to(self, target: float) -> None:
        """Return once the motor runs, or a newer command has taken over."""
        self._admit({OPEN: True, CLOSED: False}.get(target))
        motor, now = self._motor, self._loop.time
        if (direction := motor.direction_to(target, now())) is None:
            raise InvalidCommand("position_unknown", thing=self.title)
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
            raise InvalidCommand("position_unknown", thing=self.title)
        self._tilt_target = target
        await self._run(
            direction, lambda: motor.seconds_to_tilt(target, direction, now())
        )

    async def tilt_step(self, direction: Direction) -> None:
        """Turn the slats a little. Once they are at their end, that moves the blind."""
        self._admit(None)
        seconds = self.settings.tilt_time / _TILT_STEPS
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
        settings = self.settings
        self._motor.place_at(direction)
        self._publish()
        return round(self._last_run - settings.tilt_time - settings.start_delay, 1)

    @override
    async def stop(self) -> None:
        """Take the motor's power away."""
        self._commands += 1
        self._journey, self._stopped_under = None, self.locks.hold
        try:
            await self._bank.stop(self._windings.feeding)
        finally:
            self._publish()

    @override
    async def try_relay(self, relay: int) -> None:
        direction = self._windings.direction_of(relay)
        await (self.stop() if self.is_moving else self.move(direction))

    def _reads_on(self, relay: int) -> bool:
        return bool(self._board.values.get(Kind.RELAY.key(relay)))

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
        await self._travel_to(OPEN if state else CLOSED)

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
        command, motor = self._commands, self._motor
        self._starting += 1
        try:
            await self._windings.run(
                self._bank,
                direction,
                lambda: motor.with_start(seconds(), direction, self._loop.time()),
                lambda: command == self._commands,
            )
            # It may have taken over a run, with no move of a relay.
            self.cause = current_cause()
            self.commands += 1
        except Superseded:
            if self._is_parked:
                raise NotDelivered("stopping") from None
        finally:
            self._starting -= 1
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
        self._watch_relays(self._windings.feeding, self._publish)
        for relay in {*self._windings.relays} - {*self._windings.feeding}:
            self._watch(Kind.RELAY.key(relay), self._direction_changed)
        self._subscriptions.callback(self._bank.subscribe(self._relay_changed))
        self._store()

    def _direction_changed(self) -> None:
        if self.locks.hold is not None:
            self._host.review_policies()
        self._publish()

    def _store(self) -> bool:
        """Store the position if the motor is at rest, and return whether it is."""
        at_rest = self._motor.direction is None and not self._is_ours
        stored: object = self.position
        if self.settings.tilt_time:
            stored = {"position": stored, "tilt": self.tilt}
        self._memory.set(self._memory_key, stored if at_rest else None)
        return at_rest

    @property
    def _is_ours(self) -> bool:
        feeding = self._windings.feeding
        return bool(self._starting) or any(map(self._bank.is_running, feeding))

    def _relay_changed(self, change: RelayChange) -> None:
        if change.relay not in self._states:
            return
        before, self._states[change.relay] = self._states[change.relay], change.on
        ways = self._windings.ways(self._states.get)
        on = [way for relay, way in ways.items() if self._states[relay]]
        if change.relay not in ways:
            if on:
                self._lose_direction(change)
            return
        if change.on is None or (change.on and change.basis is Basis.BOARD):
            self._stopped_under = None
        # It may have been a power cut, at any time since the last read.
        was_cut_short = (
            before
            and change.basis is Basis.BOARD
            and self._bank.is_running(change.relay)
        )
        # A board that remembers its relays shows no cut but by its silence.
        silences, self._silences = self._silences, self._board.health.silences
        was_silent = silences != self._silences and self._board.driver.remembers_relays
        if (
            (before and was_silent)
            or change.basis is Basis.UNOBSERVED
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

    def _lose_direction(self, change: RelayChange) -> None:
        """Take in that something else has moved the direction relay under power."""
        self._motor.lose()
        if change.on is not None and change.basis is Basis.BOARD:
            self._journey = self._stopped_under = None
            self.spawn(self._bank.stop(self._windings.feeding), "stop")
        self._publish()

    def _check_arrival(self, direction: Direction) -> None:
        journey, now = self._journey, self._loop.time()
        if journey is None or journey.direction is not direction:
            return
        if (position := self._motor.position(now)) is None:
            return
        travel_time = max(self.settings.open_time, self.settings.close_time)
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
