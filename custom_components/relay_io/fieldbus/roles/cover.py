"""A motor on two relays of one board."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass
from typing import override

from ..boards.driver import Kind, Point
from ..errors import FieldbusError, InvalidCommand, NotDelivered, Superseded
from ..memory import is_number
from ..outputs import OWN_BOARD, Cause, Guard, RelayChange
from .base import Host, Role, RoleConfig, declare
from .motor import CLOSED, OPEN, Direction, Motor
from .settings import Channel, DeviceClass, Number, setting

_PROGRESS_INTERVAL = 1.0
_TRAVEL_TIME = Number(0.5, 600, "s")


@dataclass(frozen=True, kw_only=True)
class CoverConfig(RoleConfig):
    """It is stored under the relay that opens it."""

    role = "cover"
    kinds = (Kind.RELAY,)
    rank = 3
    is_timed = True

    close_relay: int = setting(Channel(Kind.RELAY))
    open_time: float = setting(_TRAVEL_TIME)
    close_time: float = setting(_TRAVEL_TIME)
    device_class: str = setting(DeviceClass("cover"), "shutter", cosmetic=True)

    @override
    def guards(self, channel: int) -> dict[int, Guard]:
        relays = sorted((channel, self.close_relay))
        pair = f"{OWN_BOARD}{relays[0]}_{relays[1]}"
        return dict.fromkeys(
            relays, Guard(interlock=pair, timed_only=True, in_cover=True)
        )


@declare(CoverConfig)
class Cover(Role[CoverConfig]):
    """Runs the motor through the interlock, and follows what its relays really do."""

    works_unheard = True

    def __init__(self, config: CoverConfig, point: Point, host: Host) -> None:
        super().__init__(config, point, host)
        self._loop = host.board.loop
        self._relays = {
            Direction.OPENING: self.channel,
            Direction.CLOSING: config.close_relay,
        }
        self._memory_key = config.memory_key(self.channel)
        stored = None if host.memory.outdated else host.memory.get(self._memory_key)
        known = is_number(stored) and CLOSED <= stored <= OPEN
        self._motor = Motor(
            config.open_time, config.close_time, stored if known else None
        )
        self._progress: asyncio.TimerHandle | None = None
        self._states = {n: host.bank.is_on(n) for n in self._relays.values()}
        if any(self._states.values()):
            self._motor.lose()
        self._is_parked = False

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
        self._memory.set(self._memory_key, None)
        self._report_progress(is_moving=True)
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
        for relay in self._relays.values():
            self._watch(Kind.RELAY.key(relay), self._publish)
        self._subscriptions.callback(self._bank.subscribe(self._relay_changed))
        self._store()

    def _store(self) -> bool:
        """Store the position if the motor is at rest, and return whether it is."""
        at_rest = self._motor.direction is None and not self._is_ours
        self._memory.set(self._memory_key, self.position if at_rest else None)
        return at_rest

    @property
    def _is_ours(self) -> bool:
        return any(map(self._bank.is_running, self._relays.values()))

    def _relay_changed(self, change: RelayChange) -> None:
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
        # A command may outlast the role, whose stored state is then another's.
        if self._is_started:
            self._report_progress(is_moving=not self._store())
            self._listeners.notify()

    def _report_progress(self, *, is_moving: bool) -> None:
        if self._progress is not None:
            self._progress.cancel()
        if is_moving:
            self._progress = self._loop.call_later(_PROGRESS_INTERVAL, self._publish)
