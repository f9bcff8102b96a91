"""A motor on two relays of one board."""

from contextlib import suppress
import math

from .board import Board
from .boards.driver import Kind
from .errors import FieldbusError, InvalidCommand, NotDelivered, Superseded
from .memory import Memory, is_number
from .motor import CLOSED, OPEN, Direction, Motor
from .outputs import Cause, Interlock, RelayBank, RelayChange
from .state import Listener, notify
from .tasks import Tasks

_PROGRESS_INTERVAL = 1.0


class Shutter:
    """Runs the motor through the interlock, and follows what its relays really do."""

    def __init__(
        self,
        board: Board,
        bank: RelayBank,
        memory: Memory,
        tasks: Tasks,
        *,
        interlock: Interlock,
        relays: tuple[int, int],
        times: tuple[float, float],
    ) -> None:
        self.listeners: list[Listener] = []
        self._board = board
        self._bank = bank
        self._memory = memory
        self._loop = tasks.loop
        self._relays = {Direction.OPENING: relays[0], Direction.CLOSING: relays[1]}
        self._key = f"cover_{relays[0]}_{relays[1]}"
        stored = None if memory.outdated else memory.get(self._key)
        known = is_number(stored) and CLOSED <= stored <= OPEN
        self._motor = Motor(*times, stored if known else None)
        self._progress = tasks.chore(self._report_progress)
        self._states: dict[int, bool | None] = dict.fromkeys(relays)
        self._is_parked = False
        for relay in relays:
            bank.join(relay, interlock)
            bank.reserve(relay, for_cover=True)
            board.subscribe(Kind.RELAY.key(relay), self._publish)
        bank.subscribe(self._follow)
        self.store()

    @property
    def position(self) -> float | None:
        """From 0, closed, to 100, or None while it is unknown."""
        return self._motor.position(self._loop.time())

    @property
    def direction(self) -> Direction | None:
        """Which way it is moving, as the board last said."""
        moving = [
            direction
            for direction, relay in self._relays.items()
            if self._board.values.get(Kind.RELAY.key(relay))
        ]
        return moving[0] if len(moving) == 1 else None

    async def move_to(self, target: float) -> None:
        """Return once the motor runs, or a newer command has taken over."""
        direction = self._motor.direction_to(target, self._loop.time())
        if direction is None:
            raise InvalidCommand("position_unknown")
        if self._is_parked:
            raise NotDelivered("stopping")

        def seconds() -> float:
            time = self._motor.seconds_to(target, direction, self._loop.time())
            return round(time, 1)

        # Should we die from here on, the position must come back as unknown.
        self._memory.set(self._key, None)
        self._progress.after(_PROGRESS_INTERVAL)
        try:
            await self._bank.run(self._relays[direction], seconds)
        except Superseded:
            if self._is_parked:
                raise NotDelivered("stopping") from None
        finally:
            self._publish()

    async def stop(self) -> None:
        """Switch both relays off."""
        try:
            await self._bank.stop(self._relays.values())
        finally:
            self._publish()

    async def park(self) -> None:
        """Stop a run of ours, since nobody will be there to follow it."""
        self._is_parked = True
        if self._is_ours:
            with suppress(FieldbusError):
                await self.stop()

    def store(self) -> bool:
        """Store the position if the motor is at rest, and return whether it is."""
        at_rest = self._motor.direction is None and not self._is_ours
        self._memory.set(self._key, self.position if at_rest else None)
        return at_rest

    @property
    def _is_ours(self) -> bool:
        return any(map(self._bank.is_running, self._relays.values()))

    def _follow(self, change: RelayChange) -> None:
        if change.relay not in self._states:
            return
        before, self._states[change.relay] = self._states[change.relay], change.on
        on = [way for way, relay in self._relays.items() if self._states[relay]]
        # It may have been a power cut, at any time since the last read.
        was_cut_short = (
            before
            and change.cause is Cause.BOARD
            and self._bank.is_running(change.relay)
        )
        if (
            change.cause is Cause.UNOBSERVED
            or {before, change.on} == {None, True}
            or was_cut_short
            or len(on) > 1
        ):
            self._motor.lose()
        self._motor.stop(change.at)
        if len(on) == 1:
            self._motor.start(on[0], change.at)
        self._publish()

    def _publish(self) -> None:
        self._progress.after(math.inf if self.store() else _PROGRESS_INTERVAL)
        for listener in self.listeners:
            notify(listener)

    async def _report_progress(self) -> None:
        self._publish()
