"""A gate or a garage door, whose drive takes a pulse, with contacts at its ends."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import override

from ..alarm import Alarm
from ..boards.driver import Kind, Point
from ..causes import OUTSIDE, current_cause
from ..errors import InvalidCommand, NotDelivered, OutcomeUnknown
from ..outputs import SHORTEST_RUN, Duty, Policy
from .base import Host, RoleConfig, Stored, declare
from .gate_travel import GateFault, GateTravel
from .handle import ChannelHandle
from .impulses import ImpulseSender
from .lock_setting import STAY, Locks
from .motor import Direction
from .settings import BorrowedChannel, DeviceClass, Number, setting
from .things import MOVING, Movable

# A drive takes two pulses that are closer together than this for one.
_REST = 0.5
_CONTACT = BorrowedChannel(Kind.INPUT, "contact")


@dataclass(frozen=True, kw_only=True)
class GateConfig(RoleConfig):
    """Each contact is on while the gate is at its end."""

    role = "gate"
    kinds = (Kind.RELAY,)
    rank = 5
    is_timed = True
    actions = MOVING

    closed_contact: str = setting(_CONTACT)
    open_contact: str | None = setting(_CONTACT, None)
    travel_time: float = setting(Number(1, 600, "s"), 20)
    locks: list[Stored] | None = setting(Locks((STAY,)), None, is_rare=True)
    duration: float = setting(Number(SHORTEST_RUN, 5, "s", 1), 0.5, is_rare=True)
    device_class: str = setting(
        DeviceClass("cover"), "garage", cosmetic=True, is_rare=True
    )

    @override
    def policies(self, channel: int) -> dict[int, Policy]:
        return {
            channel: Policy(duty=Duty.IMPULSE, inverted=False, run_time=self.duration)
        }


@declare(GateConfig)
class Gate(Movable[GateConfig]):
    """Sends at most one pulse for a command, and none unasked."""

    works_unheard = True

    def __init__(self, config: GateConfig, point: Point, host: Host) -> None:
        super().__init__(config, point, host)
        references = filter(None, (config.closed_contact, config.open_contact))
        self._contacts = [ChannelHandle(host, reference) for reference in references]
        self._travel = GateTravel(
            config.travel_time, has_open_contact=len(self._contacts) > 1
        )
        self._has_contacts = False
        self._impulses = ImpulseSender(host, self.channel, config.duration, _REST)
        self._deadline = Alarm(self._expire)

    @property
    @override
    def available(self) -> bool:
        return super().available and self._has_contacts

    @property
    def is_closed(self) -> bool | None:
        """Whether it is at its closed contact. None while the two disagree."""
        if self.fault is GateFault.BOTH_CONTACTS:
            return None
        return self._travel.end is Direction.CLOSING

    @property
    def direction(self) -> Direction | None:
        """Which way it is travelling."""
        return self._travel.direction

    @property
    def fault(self) -> GateFault | None:
        """What has gone wrong, until it next moves."""
        return self._travel.fault

    @property
    @override
    def is_moving(self) -> bool:
        return self.direction is not None

    @property
    @override
    def next_direction(self) -> Direction:
        return self._travel.last_direction.opposite

    @override
    async def move(self, direction: Direction) -> None:
        await self._impulses.take_turn(partial(self._send, direction))

    @override
    async def stop(self) -> None:
        await self._impulses.take_turn(partial(self._send, None))

    @override
    async def park(self) -> None:
        await self._impulses.wait_for_commands()

    @override
    def _follow(self) -> None:
        self._watch_availability()
        for contact in self._contacts:
            self._subscriptions.callback(contact.watch_level(self._see))
        self._subscriptions.callback(self._deadline.cancel)
        self._see(True)

    async def _send(self, direction: Direction | None) -> None:
        if direction is not None:
            await self._contacts[0].wait_out_copies()
        for contact in self._contacts:
            await contact.read()
        if self.fault is GateFault.BOTH_CONTACTS:
            raise InvalidCommand("gate_contacts")
        if not self._needs_pulse(direction):
            return
        try:
            await self._impulses.pulse()
        except OutcomeUnknown:
            # It may be on its way, and a second pulse would stop it.
            self._pulsed(direction)
            raise
        self._pulsed(direction)

    def _needs_pulse(self, direction: Direction | None) -> bool:
        travel = self._travel
        if travel.is_starting and direction is not travel.sent:
            raise InvalidCommand("gate_unsure")
        if direction is not None:
            return travel.needs_pulse(direction)
        read_age = max(contact.copy_age for contact in self._contacts)
        if self.is_moving and not travel.is_surely_moving(self._loop.time(), read_age):
            raise InvalidCommand("gate_unsure")
        return self.is_moving

    def _pulsed(self, direction: Direction | None) -> None:
        self._travel.pulsed(direction, self._loop.time())
        self.cause = current_cause()
        self._publish()

    def _see(self, is_baseline: bool) -> None:
        levels = [contact.level for contact in self._contacts]
        had_contacts, self._has_contacts = self._has_contacts, None not in levels
        closed, opened, *_ = map(bool, [*levels, False])
        is_baseline |= not (had_contacts and self._has_contacts)
        if is_baseline or not (self._travel.sent or self.is_moving):
            self.cause = self._impulses.cause or (None if is_baseline else OUTSIDE)
        self._travel.see(closed, opened, self._loop.time(), is_baseline=is_baseline)
        if self.fault is GateFault.NOT_ARRIVING:
            self.cause = OUTSIDE
        self._publish()

    def _publish(self) -> None:
        if self._is_started:
            self._deadline.set(self._travel.deadline)
            self._listeners.notify()

    def _expire(self) -> None:
        self.spawn(self._expire_after_a_read(self._travel.deadline), "be read")

    async def _expire_after_a_read(self, deadline: float) -> None:
        with suppress(NotDelivered):
            for contact in self._contacts:
                await contact.read()
        if self._travel.deadline == deadline:
            self._travel.expire()
            self._publish()
