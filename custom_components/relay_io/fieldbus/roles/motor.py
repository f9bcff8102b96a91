"""Where a cover is, from how long its motor has run. Pure: the time is passed in.

Take a cover that opens in 20 s, and stands at 25. To reach 75 it runs for half of that,
10 s. To open fully it runs for 15 s, and 2 s more against its limit switch. Stopped
after 4 s, it stands at 45. From an unknown position, only a full run places it.

A blind's slats turn first, and it travels only once they are at their end. With a tilt
time of 2 s and its slats at 50, the same run to 75 takes 1 s more, and leaves them at
100. A motor with a start delay gets its power that much longer.
"""

from enum import IntEnum

CLOSED, OPEN = 0.0, 100.0
# A run to an end goes on by this share of the travel time, so that the motor's own
# limit switch takes out the error of earlier runs.
OVERRUN = 0.1
# The times of a run's two ends are not exact.
_ROUNDING = 2.0
_SHORTEST_TRAVEL = 0.05


class Direction(IntEnum):
    """Which way the motor turns."""

    CLOSING = -1
    OPENING = 1

    @property
    def end(self) -> float:
        """The position that this direction leads to."""
        return OPEN if self is Direction.OPENING else CLOSED

    @property
    def opposite(self) -> Direction:
        """The other way."""
        return Direction(-self)


class Motor:
    """A position and a tilt from 0 to 100, each None while it is unknown."""

    def __init__(
        self,
        open_time: float,
        close_time: float,
        position: float | None,
        tilt_time: float = 0.0,
        tilt: float | None = None,
        *,
        start_delay: float = 0.0,
    ) -> None:
        self._start_delay = start_delay
        self._times = {Direction.OPENING: open_time, Direction.CLOSING: close_time}
        self._position = position
        self._tilt_time = tilt_time
        self._tilt = tilt
        self._since = 0.0
        self.direction: Direction | None = None

    def position(self, now: float) -> float | None:
        """Return the position. A full run makes an unknown one known."""
        if self.direction is None:
            return self._position
        seconds = now - self._since - self._turn_time(self._tilt, self.direction)
        travelled = OPEN * max(seconds, 0) / self._times[self.direction]
        if travelled >= OPEN:
            return self.direction.end
        if self._position is None:
            return None
        return min(max(self._position + self.direction * travelled, CLOSED), OPEN)

    def tilt(self, now: float) -> float | None:
        """Return the slats' angle. A full turn makes an unknown one known."""
        if self.direction is None or not self._tilt_time:
            return self._tilt
        turned = OPEN * max(now - self._since, 0) / self._tilt_time
        if turned >= OPEN - _ROUNDING:
            return self.direction.end
        if self._tilt is None:
            return None
        return min(max(self._tilt + self.direction * turned, CLOSED), OPEN)

    def start(self, direction: Direction, now: float) -> None:
        """Note that the motor got its power."""
        self.stop(now)
        self.direction, self._since = direction, now + self._start_delay

    def with_start(self, seconds: float, direction: Direction, now: float) -> float:
        """Return for how long it needs power, to turn this way for so long."""
        is_starting = self.direction is direction
        delay = max(self._since - now, 0.0) if is_starting else self._start_delay
        return seconds + delay if seconds >= _SHORTEST_TRAVEL else seconds

    def stop(self, now: float) -> None:
        """Note that the motor stopped."""
        self._position, self._tilt = self.position(now), self.tilt(now)
        self.direction = None

    def place_at(self, direction: Direction) -> None:
        """Note that someone has seen it arrive at an end."""
        self._position = direction.end
        self._tilt = direction.end if self._tilt_time else None

    def lose(self) -> None:
        """Note that the motor ran for a time that nobody knows."""
        self._position = self._tilt = self.direction = None

    def direction_to(self, target: float, now: float) -> Direction | None:
        """Return the way to a target, or None if there is no telling."""
        return _direction(self.position(now), target)

    def seconds_to(self, target: float, direction: Direction, now: float) -> float:
        """Return how long to run in this direction. Past the target, that is 0."""
        position, full_run = self.position(now), self._times[direction]
        turn = self._turn_time(self.tilt(now), direction)
        if target != direction.end:
            distance = 0.0 if position is None else (target - position) * direction
            seconds = max(distance, 0.0) / OPEN * full_run
            # Where it is there already, its slats stay as they are.
            return seconds + turn if seconds >= _SHORTEST_TRAVEL else seconds
        # Asked for the end where we think it is: we may be wrong, so go all the way.
        if position is None or (position == target and self.direction is None):
            return self._tilt_time + full_run * (1 + OVERRUN)
        return turn + full_run * (abs(target - position) / OPEN + OVERRUN)

    def direction_to_tilt(self, target: float, now: float) -> Direction | None:
        """Return the way to an angle, or None if there is no telling."""
        return _direction(self.tilt(now), target)

    def seconds_to_tilt(self, target: float, direction: Direction, now: float) -> float:
        """Return how long to turn the slats this way. Past the target, that is 0."""
        tilt = self.tilt(now)
        angle = OPEN if tilt is None else max((target - tilt) * direction, 0.0)
        return angle / OPEN * self._tilt_time

    def _turn_time(self, tilt: float | None, direction: Direction) -> float:
        """Return how long the slats take to their end. An unknown angle is half way."""
        angle = OPEN / 2 if tilt is None else abs(direction.end - tilt)
        return angle / OPEN * self._tilt_time


def _direction(present: float | None, target: float) -> Direction | None:
    if target in (CLOSED, OPEN):
        return Direction.OPENING if target == OPEN else Direction.CLOSING
    if present is None:
        return None
    return Direction.OPENING if target > present else Direction.CLOSING
