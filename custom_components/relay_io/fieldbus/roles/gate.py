"""A gate or a garage door, whose drive takes a pulse, perhaps with contacts."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
import math
from typing import override

from ..alarm import Alarm
from ..boards.driver import Kind, Point
from ..causes import OUTSIDE, current_cause
from ..errors import InvalidCommand, NotDelivered, OutcomeUnknown
from ..outputs import OWN_BOARD, SHORTEST_RUN, Duty, Policy
from .base import Host, RoleConfig, Stored, declare
from .gate_travel import Drive, GateFault, GateTravel
from .handle import ChannelHandle
from .impulses import ImpulseSender
from .lock_setting import STAY, Locks
from .motor import Direction
from .settings import (
    BorrowedChannel,
    Choice,
    DeviceClass,
    Number,
    OwnedChannel,
    setting,
)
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

    closed_contact: str | None = setting(_CONTACT, None)
    open_contact: str | None = setting(_CONTACT, None)
    travel_time: float = setting(Number(1, 600, "s"), 20)
    locks: list[Stored] | None = setting(Locks((STAY,)), None, is_rare=True)
    drive: str = setting(
        Choice((Drive.STEP.value, Drive.REVERSE.value), "drive"),
        Drive.STEP.value,
        sparse=True,
        is_rare=True,
    )
    close_relay: int | None = setting(OwnedChannel(Kind.RELAY), None, is_rare=True)
    duration: float = setting(Number(SHORTEST_RUN, 5, "s", 1), 0.5, is_rare=True)
    device_class: str = setting(
        DeviceClass("cover"), "garage", cosmetic=True, is_rare=True
    )

    @override
    def policies(self, channel: int) -> dict[int, Policy]:
        policy = Policy(duty=Duty.IMPULSE, inverted=False, run_time=self.duration)
        if self.close_relay is None:
            return {channel: policy}
        relays = sorted((channel, self.close_relay))
        interlock = OWN_BOARD + "_".join(map(str, relays))
        return dict.fromkeys(relays, replace(policy, interlock=interlock))


@declare(GateConfig)
class Gate(Movable[GateConfig]):
    """Sends at most one pulse for a command, and none unasked."""

    works_unheard = takes_pulses = True

    def __init__(self, config: GateConfig, point: Point, host: Host) -> None:
        super().__init__(config, point, host)
        references = {
            Direction.CLOSING: config.closed_contact,
            Direction.OPENING: config.open_contact,
        }
        self._contacts = {
            end: ChannelHandle(host, each) for end, each in references.items() if each
        }
        drive = Drive.SEPARATE if config.close_relay else Drive(config.drive)
        self._travel = GateTravel(config.travel_time, self._contacts, drive)
        if not (memory := host.memory).outdated:
            stored = memory.get(self._memory_key)
            self._travel.load(stored, memory.clock_offset, self._loop.time())
        self._has_contacts = False
        self._impulses = ImpulseSender(host, self.channel, config.duration, _REST)
        self._deadline = Alarm(self._expire)

    @property
    @override
    def available(self) -> bool:
        return super().available and self._has_contacts

    @property
    def is_assumed(self) -> bool:
        """Whether it has no contact, so that only our pulses tell its state."""
        return not self._contacts

    @property
    @override
    def can_stop(self) -> bool:
        return self._travel.drive is Drive.STEP

    @property
    def is_closed(self) -> bool | None:
        """Whether it is at its closed end. None where nothing tells."""
        is_lost = self._travel.last_direction is None
        if self.fault is GateFault.BOTH_CONTACTS or (
            is_lost and Direction.CLOSING not in self._contacts
        ):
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
        return (self._travel.last_direction or Direction.OPENING).opposite

    @override
    async def move(self, direction: Direction) -> None:
        await self._impulses.take_turn(partial(self._send, direction))

    @override
    async def stop(self) -> None:
        await self._impulses.take_turn(partial(self._send, None))

    @override
    async def step(self) -> None:
        """Give a pulse, whatever it does, as the drive's own button would."""
        await self._impulses.take_turn(self._send_step)

    @override
    async def try_relay(self, relay: int) -> None:
        if self.config.close_relay is None:
            await self.step()
        else:
            opens = relay == self.channel
            await self.move(Direction.OPENING if opens else Direction.CLOSING)

    @override
    async def park(self) -> None:
        await self._impulses.wait_for_commands()

    @override
    def _follow(self) -> None:
        self._watch_availability()
        for contact in self._contacts.values():
            self._subscriptions.callback(contact.watch_level(self._see))
        self._subscriptions.callback(self._deadline.cancel)
        self._see(True)

    async def _send(self, wish: Direction | None) -> None:
        await self._read_contacts(waits=wish is not None)
        if self._travel.needs_pulse(wish):
            contacts = self._contacts.values()
            read_age = max((each.copy_age + each.delay for each in contacts), default=0)
            if key := self._travel.refusal(wish, self._loop.time(), read_age):
                raise InvalidCommand(key, thing=self.title)
            await self._pulse(wish)

    async def _send_step(self) -> None:
        await self._read_contacts(waits=not self.is_moving)
        if self._travel.is_starting:
            raise InvalidCommand("gate_unsure", thing=self.title)
        await self._pulse(self.next_direction)

    async def _read_contacts(self, *, waits: bool) -> None:
        for contact in list(self._contacts.values())[:waits]:
            await contact.wait_out_copies()
        for contact in self._contacts.values():
            await contact.read()
        if self.fault is GateFault.BOTH_CONTACTS:
            raise InvalidCommand("gate_contacts", thing=self.title)

    async def _pulse(self, wish: Direction | None) -> None:
        closes = wish is Direction.CLOSING
        relay = (closes and self.config.close_relay) or self.channel
        timeouts, contact = self._board.health.counts.timeouts, self._travel.contact
        try:
            await self._impulses.pulse(relay)
        except OutcomeUnknown:
            # It may be on its way, and a second pulse would stop it.
            self._pulsed(wish, contact, is_sure=False)
            raise
        self._pulsed(wish, contact, is_sure=True)
        if self._board.driver.remembers_relays:
            self.spawn(self._watch_pulse(relay, timeouts), "watch its pulse")

    def _pulsed(
        self, wish: Direction | None, contact: Direction | None, *, is_sure: bool
    ) -> None:
        if self._travel.contact is contact:
            self._travel.pulsed(wish, self._loop.time(), is_sure=is_sure)
        elif contact is not None:
            # It has left that contact before the pulse was confirmed.
            self._travel.sent = self._travel.direction
        self.cause = current_cause()
        self._publish()

    async def _watch_pulse(self, relay: int, timeouts: int) -> None:
        """Tell a dip in the supply, after which such a board closes the relay again.

        The board then has missed a request, and has lost the timer that ends the pulse.
        Where no read has shown that, a single request may just have been lost.
        """
        has_overrun = await self._bank.wait_for_end(relay)
        missed = self._board.health.counts.timeouts - timeouts
        if has_overrun is not False and missed > (0 if has_overrun else 1):
            self._travel.break_pulse(self._loop.time())
            self._publish()

    def _see(self, is_baseline: bool) -> None:
        levels = {end: contact.level for end, contact in self._contacts.items()}
        had_contacts = self._has_contacts
        self._has_contacts = None not in levels.values()
        is_baseline |= not (had_contacts and self._has_contacts)
        if is_baseline or not (self._travel.sent or self.is_moving):
            self.cause = self._impulses.cause or (None if is_baseline else OUTSIDE)
        if self._has_contacts:
            closed, opened = (bool(levels.get(end)) for end in Direction)
            self._travel.see(closed, opened, self._loop.time(), is_baseline=is_baseline)
        if self.fault is GateFault.NOT_ARRIVING:
            self.cause = OUTSIDE
        self._publish()

    def _publish(self) -> None:
        if self._is_started:
            travel = self._travel
            # While its contacts cannot be read, nothing tells whether it has arrived.
            self._deadline.set(travel.deadline if self._has_contacts else math.inf)
            if self._has_contacts:
                stored = travel.dump(self._memory.clock_offset)
                self._memory.set(self._memory_key, stored)
            self._listeners.notify()

    def _expire(self) -> None:
        self.spawn(self._expire_after_a_read(self._travel.deadline), "be read")

    async def _expire_after_a_read(self, deadline: float) -> None:
        with suppress(NotDelivered):
            for contact in self._contacts.values():
                await contact.read()
        if self._travel.deadline == deadline and self._has_contacts:
            self._travel.expire()
            self._publish()
