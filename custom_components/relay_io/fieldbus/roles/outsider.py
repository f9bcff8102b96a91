"""An entity of another integration, which a control works as it does our own things."""

import asyncio

from .actions import Action
from .directory import Home
from .motor import Direction

# Holding a button takes a lamp through its range in five seconds, as it does a dimmer.
_DIM_STEP, _DIM_INTERVAL = 10, 0.5
_OFF = (None, "unavailable", "unknown", "off", "closed", "closing", "locked", "standby")


class Outsider:
    """It keeps no state: Home Assistant has that."""

    is_starting = is_locked = False
    can_stop = True

    def __init__(self, home: Home, entity_id: str) -> None:
        self.id = self.label = entity_id
        self._home = home
        self._domain = domain = entity_id.partition(".")[0]
        self.travels = domain in ("cover", "valve", "lock")
        # To close it is to end something.
        self.is_valve = domain == "valve"
        # It may be a door, for all that we know.
        self.takes_pulses = self.travels or domain in ("button", "script")

    @property
    def is_available(self) -> bool:
        """Whether its integration runs, and can reach it."""
        return self._home.state_of(self.id) not in (None, "unavailable")

    @property
    def is_on(self) -> bool:
        """Whether it is anything but off. A scene's or a button's state is a time."""
        has_state = self._domain not in ("scene", "button", "input_button")
        return has_state and self._home.state_of(self.id) not in _OFF

    @property
    def is_moving(self) -> bool:
        """Whether it travels."""
        return self._home.state_of(self.id) in ("opening", "closing")

    @property
    def next_direction(self) -> Direction:
        """Where it goes, if it is one of several."""
        return Direction.CLOSING if self.is_on else Direction.OPENING

    async def set(self, on: bool | None) -> None:
        """Switch it on or off. None toggles it."""
        action = {True: Action.TURN_ON, False: Action.TURN_OFF, None: Action.TOGGLE}[on]
        await self._home.act(self.id, action, None)

    async def move(self, direction: Direction) -> None:
        """Send it to one end."""
        action = Action.OPEN if direction is Direction.OPENING else Action.CLOSE
        await self._home.act(self.id, action, None)

    async def move_to(self, target: float) -> None:
        """Send it to a position."""
        await self._home.act(self.id, Action.MOVE, round(target))

    async def stop(self) -> None:
        """Stop it where it is."""
        await self._home.act(self.id, Action.STOP, None)

    async def step(self) -> None:
        """Take the next of open, stop, close, stop."""
        await self._home.act(self.id, Action.STEP, None)

    async def dim(self, *, up: bool) -> None:
        """Dim toward one end, until this is cancelled."""
        step = _DIM_STEP if up else -_DIM_STEP
        for _ in range(100 // _DIM_STEP):
            await self._home.act(self.id, Action.DIM, step)
            await asyncio.sleep(_DIM_INTERVAL)
