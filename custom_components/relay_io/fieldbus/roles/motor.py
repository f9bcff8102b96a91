"""Where a cover is, from how long its motor has run. Pure: the time is passed in.

Take a cover that opens in 20 s, and stands at 25. To reach 75 it runs for half of that,
10 s. To open fully it runs for 15 s, and 2 s more against its limit switch. Stopped
after 4 s, it stands at 45. From an unknown position, only a full run places it.
"""

from enum import IntEnum

CLOSED, OPEN = 0.0, 100.0
# A run to an end goes on by this share of the travel time, so that the motor's own
# limit switch takes out the error of earlier runs.
OVERRUN = 0.1


class Direction(IntEnum):
    """Which way the motor turns."""

    CLOSING = -1
    OPENING = 1

    @property
    def end(self) -> float:
        """The position that this direction leads to."""
        return OPEN if self is Direction.OPENING else CLOSED


class Motor:
    """A position from 0 to 100, or None while it is unknown."""

    def __init__(
        self, open_time: float, close_time: float, position: float | None
    ) -> None:
        self._times = {Direction.OPENING: open_time, Direction.CLOSING: close_time}
        self._position = position
        self._since = 0.0
        self.direction: Direction | None = None

    def position(self, now: float) -> float | None:
        """Return the position. A full run makes an unknown one known."""
        if self.direction is None:
            return self._position
        travelled = OPEN * max(now - self._since, 0) / self._times[self.direction]
        if travelled >= OPEN:
            return self.direction.end
        if self._position is None:
            return None
        return min(max(self._position + self.direction * travelled, CLOSED), OPEN)

    def start(self, direction: Direction, now: float) -> None:
        """Note that the motor began to turn."""
        self.stop(now)
        self.direction, self._since = direction, now

    def stop(self, now: float) -> None:
        """Note that the motor stopped."""
        self._position, self.direction = self.position(now), None

    def lose(self) -> None:
        """Note that the motor ran for a time that nobody knows."""
        self._position = self.direction = None

    def direction_to(self, target: float, now: float) -> Direction | None:
        """Return the way to a target, or None if there is no telling."""
        if target in (CLOSED, OPEN):
            return Direction.OPENING if target == OPEN else Direction.CLOSING
        if (position := self.position(now)) is None:
            return None
        return Direction.OPENING if target > position else Direction.CLOSING

    def seconds_to(self, target: float, direction: Direction, now: float) -> float:
        """Return how long to run in this direction. Past the target, that is 0."""
        position, full_run = self.position(now), self._times[direction]
        if target != direction.end:
            distance = 0.0 if position is None else (target - position) * direction
            return max(distance, 0.0) / OPEN * full_run
        # Asked for the end where we think it is: we may be wrong, so go all the way.
        if position is None or (position == target and self.direction is None):
            return full_run * (1 + OVERRUN)
        return full_run * (abs(target - position) / OPEN + OVERRUN)
