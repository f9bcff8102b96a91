"""A light on a relay: plain, on a staircase timer, or behind an impulse relay."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
import logging
import math
from typing import Any, override

from ..boards.driver import Kind, Point
from ..causes import OUTSIDE
from ..errors import (
    FieldbusError,
    InvalidCommand,
    InvalidSetting,
    Locked,
    NotDelivered,
    OutcomeUnknown,
)
from ..outputs import SHORTEST_RUN, Duty, Hold, Policy
from .base import Host, Role, declare
from .handle import ChannelHandle
from .impulses import ImpulseSender
from .settings import BorrowedChannel, Number, setting
from .switch import RUN_TIME, Load, LoadConfig

_LOGGER = logging.getLogger(__name__)

_USUAL_PULSE = 0.4
# An impulse relay needs a moment at rest before it takes the next pulse.
_REST = 0.2
_FEEDBACK_READ_INTERVAL = 0.3
_NOT_ON_AN_IMPULSE_RELAY = (
    "auto_off",
    "invert",
    "max_on_time",
    "interlock",
    "follows",
    "fail_safe",
    "min_off_time",
)


@dataclass(frozen=True, kw_only=True)
class LightConfig(LoadConfig):
    """With a feedback input, its relay only gives pulses."""

    role = "light"
    rank = 2

    auto_off: float | None = setting(RUN_TIME, None)
    feedback: str | None = setting(
        BorrowedChannel(Kind.INPUT, "contact"), None, is_rare=True
    )
    duration: float | None = setting(
        Number(SHORTEST_RUN, 5, "s", 1), None, is_rare=True
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in _NOT_ON_AN_IMPULSE_RELAY if self.feedback else ():
            if getattr(self, name):
                raise InvalidSetting(name, "not_on_impulse_relay")

    @override
    def policies(self, channel: int) -> dict[int, Policy]:
        policy = super().policies(channel)[channel]
        if self.feedback:
            return {channel: replace(policy, duty=Duty.IMPULSE, run_time=self.pulse)}
        return {channel: replace(policy, run_time=self.auto_off)}

    @property
    def pulse(self) -> float:
        """The length of an impulse relay's pulse."""
        return self.duration or _USUAL_PULSE


@declare(LightConfig)
class Light(Load[LightConfig]):
    """The relay bank keeps a staircase's time, so that every "on" meets it."""

    @classmethod
    @override
    def variant_for(cls, config: LightConfig) -> type[Role[Any]]:
        return ImpulseLight if config.feedback else cls


class ImpulseLight(Light):
    """Each pulse turns the light over, and only the feedback tells how it is."""

    works_unheard = takes_pulses = True

    def __init__(self, config: LightConfig, point: Point, host: Host) -> None:
        super().__init__(config, point, host)
        self._feedback = ChannelHandle(host, config.feedback or "")
        self._impulses = ImpulseSender(host, self.channel, config.pulse, _REST)
        self._changed = asyncio.Event()

    @property
    @override
    def available(self) -> bool:
        return super().available and self.is_on is not None

    @property
    @override
    def is_on(self) -> bool | None:
        return self._feedback.level

    @property
    @override
    def board_ends_at(self) -> float:
        return math.inf

    @override
    def holds(self) -> dict[int, Hold]:
        """Allow just the pulse that takes the light where it may go."""
        hold, is_on = self.locks.hold, self.is_on
        if hold is None or (is_on is not None and hold.allows(not is_on)):
            return {}
        return {self.channel: hold.for_run(ends_it=False)}

    @override
    async def set(self, on: bool | None) -> None:
        await self._impulses.take_turn(partial(self._set, on))
        self.commands += 1

    @override
    async def switch_off(self) -> None:
        try:
            await self.set(False)
        except NotDelivered, Locked:
            raise
        except FieldbusError as error:
            # Its pulse has been sent, and a second one could switch it on.
            _LOGGER.warning("%s may still be on: %s", self.label, error)

    @override
    async def flash(self, on: bool, seconds: float) -> None:
        raise InvalidCommand("impulse_relay", relay=self.channel)

    @override
    async def start_pulse_output(self, high: float, low: float) -> None:
        raise InvalidCommand("impulse_relay", relay=self.channel)

    @override
    async def park(self) -> None:
        await self._impulses.wait_for_commands()

    @override
    def _follow(self) -> None:
        self._watch_availability()
        self._subscriptions.callback(self._feedback.watch_level(self._feedback_changed))

    @override
    def _strays_from(self, state: bool) -> bool:
        return self.is_on is not state

    def _feedback_changed(self, is_baseline: bool) -> None:
        self.cause = self._impulses.cause or (None if is_baseline else OUTSIDE)
        if self.locks.hold is not None:
            self._host.review_policies()
        self._changed.set()
        self._listeners.notify()

    async def _set(self, on: bool | None) -> None:
        await self._feedback.wait_out_copies()
        if (is_on := await self._feedback.read()) is not on:
            # The feedback will tell.
            with suppress(OutcomeUnknown):
                await self._impulses.pulse()
            await self._wait_for_feedback(not is_on)

    async def _wait_for_feedback(self, on: bool) -> None:
        host, seconds = self._feedback.host or self._host, self._impulses.seconds
        until = self._loop.time() + seconds + host.board.lag.settle_time
        until += self._feedback.delay
        while self.is_on is not on:
            self._changed.clear()
            try:
                async with asyncio.timeout(_FEEDBACK_READ_INTERVAL):
                    await self._changed.wait()
            except TimeoutError:
                is_last = self._loop.time() >= until
                try:
                    await self._feedback.read()
                except NotDelivered:
                    raise OutcomeUnknown from None
                if is_last and self.is_on is not on:
                    raise FieldbusError("no_feedback", relay=self.channel) from None
