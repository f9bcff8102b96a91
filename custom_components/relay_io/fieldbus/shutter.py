"""A motor on two relays of one board."""

from contextlib import suppress
from functools import partial
import math

from .boards.driver import Kind
from .controls import Controls
from .errors import (
    FieldbusError,
    InvalidCommand,
    NotDelivered,
    OutcomeUnknown,
    Superseded,
)
from .interlock import Interlock
from .memory import is_number
from .motor import CLOSED, OPEN, Direction, Motor
from .state import Listener, notify
from .timekeeper import SHORTEST_RUN

_PROGRESS_INTERVAL = 1.0


class Shutter:
    """Runs the motor through the interlock, and follows what its relays really do."""

    def __init__(
        self,
        controls: Controls,
        interlock: Interlock,
        relays: tuple[int, int],
        times: tuple[float, float],
    ) -> None:
        self.listeners: list[Listener] = []
        self._controls = controls
        self._relays = controls.relays
        self._interlock = interlock
        self._loop = controls.tasks.loop
        self._members = {
            direction: controls.join(relay, interlock)
            for direction, relay in zip(
                (Direction.OPENING, Direction.CLOSING), relays, strict=True
            )
        }
        controls.cover_relays.update(relays)
        self._topic = f"cover_{relays[0]}_{relays[1]}"
        stored = controls.memory.recall(self._topic)
        known = is_number(stored) and CLOSED <= stored <= OPEN
        self._motor = Motor(*times, stored if known else None)
        self._progress = controls.tasks.chore(self._report_progress)
        self._states: dict[Direction, bool | None] = dict.fromkeys(Direction)
        self._starts = 0
        self._our_run = self._parked = False
        for direction, member in self._members.items():
            key = Kind.RELAY.key(member.relay)
            controls.board.subscribe(key, partial(self._observe, direction))

    @property
    def position(self) -> float | None:
        """From 0, closed, to 100, or None while it is unknown."""
        return self._motor.position(self._loop.time())

    @property
    def direction(self) -> Direction | None:
        """Which way it is moving."""
        return self._motor.direction

    async def move_to(self, target: float) -> None:
        """Return once the motor runs, or a newer command has taken over."""
        direction = self._motor.direction_to(target, self._loop.time())
        if direction is None:
            raise InvalidCommand("position_unknown")
        try:
            await self._interlock.engage(
                self._members[direction], partial(self._run, direction, target)
            )
        except Superseded:
            if self._parked:
                raise NotDelivered("stopping") from None

    async def stop(self) -> None:
        """Switch both relays off."""
        for member in self._members.values():
            self._interlock.withdraw(member)
        states = {member.relay: False for member in self._members.values()}
        await self._relays.switch(states, self._controls.board.deadline())

    async def park(self) -> None:
        """Stop a run of ours, since nobody will be there to follow it."""
        self._parked = True
        for member in self._members.values():
            self._interlock.withdraw(member)
        if self._our_run:
            with suppress(FieldbusError):
                await self.stop()

    async def _run(self, direction: Direction, target: float, deadline: float) -> None:
        relay, starts = self._members[direction].relay, self._starts
        seconds = round(self._motor.seconds_to(target, direction, self._loop.time()), 1)
        if seconds < SHORTEST_RUN:
            await self._relays.release([relay], deadline)
            return
        was_moving = self.direction is direction
        # Should we die from here on, the position must come back as unknown.
        self._controls.memory.keep(self._topic, None)
        self._our_run = True
        try:
            await self._relays.flash(relay, True, seconds, deadline)
        except OutcomeUnknown:
            if self.direction is None:
                self._motor.lose()
            raise
        else:
            if self._starts == starts and not was_moving:
                # It was over before any read saw it.
                began = self._relays.switcher.written[relay][1]
                self._motor.start(direction, began)
                self._motor.stop(began + seconds)
        finally:
            self._publish()

    def _observe(self, direction: Direction) -> None:
        member, motor = self._members[direction], self._motor
        before, state = self._states[direction], member.state
        self._states[direction] = state
        now = self._loop.time()
        moved_at = (
            None
            if state is None
            else self._relays.timekeeper.moved_at(member.relay, state)
        )
        if state:
            self._starts += 1
            both_on = all(other.state for other in self._members.values())
            if before is None or both_on or motor.direction is not None:
                motor.lose()
            if not both_on:
                motor.start(direction, moved_at or now)
        elif motor.direction is direction:
            if state is None or (moved_at is None and self._our_run):
                motor.lose()
            else:
                motor.stop(moved_at or now)
        self._publish()

    def _publish(self) -> None:
        moving = self.direction is not None
        timekeeper = self._relays.timekeeper
        self._our_run = any(
            member.relay in timekeeper.ledger.runs for member in self._members.values()
        )
        at_rest = not moving and not self._our_run
        self._controls.memory.keep(self._topic, self.position if at_rest else None)
        self._progress.after(math.inf if at_rest else _PROGRESS_INTERVAL)
        for listener in self.listeners:
            notify(listener)

    async def _report_progress(self) -> None:
        self._publish()
