"""Decides when a pump or a motion light is on: while any of its leaders is.

The relay bank carries each decision out, and again after a power cut. In between, a
maximum on-time or a person has the last word.
"""

from collections.abc import Sequence
from contextlib import ExitStack, suppress
import math
from typing import Any

from ..alarm import Alarm
from ..boards.driver import Kind
from ..causes import Cause, Why, caused_by
from ..errors import FieldbusError
from .base import Host
from .chatter import MOST_SWITCHINGS, Chatter
from .conditions import Condition, condition_of
from .delays import StartStopDelays
from .directory import is_reference
from .handle import ChannelHandle, watch_roles
from .things import Switchable

# A follower's own timer runs this much longer than it should need to. With a board that
# rounds it up and acts late, that is still within 5 s.
_GRACE = 3.0


class Follower:
    """Switches one role after others."""

    def __init__(
        self,
        role: Switchable[Any],
        host: Host,
        leaders: Sequence[str],
        delays: StartStopDelays,
    ) -> None:
        relays = [each for each in leaders if is_reference(each, (Kind.RELAY,))]
        self._loads = [ChannelHandle(host, each) for each in relays]
        self._conditions = [
            condition_of(host, each, needs_supply=True)
            for each in leaders
            if each not in relays
        ]
        self._role, self._directory = role, host.directory
        self._bank, self._loop = host.bank, host.board.loop
        self._delays = delays
        self.chatter = Chatter()
        self._was_called = False
        self._deadline = Alarm(self.review)
        self._is_stopped = self._was_needed = False
        # The leader that is on, or was so last.
        self._cause = Cause(Why.LEADER)

    def start(self, subscriptions: ExitStack) -> None:
        """Follow until the subscriptions are closed."""
        subscriptions.callback(watch_roles(self._directory, self._loads, self.review))
        for condition in self._conditions:
            subscriptions.callback(condition.watch(self._condition_changed))
        subscriptions.callback(self.stop)
        self._bank.end_by(self._role.channel, self._ends_by)
        subscriptions.callback(self._bank.end_by, self._role.channel, None)
        self.review()

    def stop(self) -> None:
        """Switch nothing more."""
        self._is_stopped = True
        self._bank.decide(self._role.channel, None)
        self._deadline.cancel()

    async def leave(self) -> bool:
        """Go off at once, unless a leader is on. Return whether it has."""
        self.stop()
        if self._role.is_on and not self._is_needed():
            with suppress(FieldbusError), caused_by(self._cause):
                await self._role.switch_off()
                return not self._role.is_on
        return False

    def _condition_changed(self) -> None:
        was_called, self._was_called = (
            self._was_called,
            any(condition.is_on for condition in self._conditions),
        )
        is_call = self._was_called and not was_called
        if is_call:
            self.chatter.note_event(self._loop.time())
            if not self._role.is_on:
                self.chatter.admits(self, MOST_SWITCHINGS)
        # New motion ends an "off" by hand, but not that of a maximum on-time.
        self.review(anew=is_call and not self._role.config.max_on_time)

    def review(self, *, anew: bool = False) -> None:
        """Take in that a leader may have changed."""
        if self._is_stopped:
            return
        delays, roles = self._delays, self._leading_roles()
        leaders: list[Switchable[Any] | Condition] = [*roles, *self._conditions]
        for leader in reversed(leaders):
            self._cause = Cause(Why.LEADER, leader.id) if leader.is_on else self._cause
        before = delays.decision
        delays.update(
            # The loop may call a timer up to its clock's resolution early.
            self._loop.time() + 1e-6,
            self._states(),
            is_starting=any(role.is_starting for role in roles),
        )
        was_needed, self._was_needed = self._was_needed, self._is_needed()
        # A leader that was on for less than the start delay still ends a run by hand.
        has_passed = was_needed and not self._was_needed and not delays.decision
        if delays.decision is not before or has_passed or (anew and before):
            self._bank.decide(
                self._role.channel, delays.decision, self._cause, self._may_start
            )
        self._deadline.set(delays.deadline)

    def _is_needed(self) -> bool:
        return any(self._states())

    def _states(self) -> list[bool | None]:
        roles = self._leading_roles()
        absent = [None] * (len(self._loads) - len(roles))
        conditions = (condition.is_on for condition in self._conditions)
        return [*(role.is_on for role in roles), *conditions, *absent]

    def _ends(self) -> list[float]:
        """Return when each leader that is on would go off without us."""
        return [
            *(role.board_ends_at for role in self._leading_roles() if role.is_on),
            *(math.inf for condition in self._conditions if condition.is_on),
        ]

    def _may_start(self) -> bool:
        """Whether a leader is on that cannot have been ended since it was read."""
        now = self._loop.time()
        return max(self._ends(), default=now) > now and not self.chatter.is_resting(now)

    def _ends_by(self) -> float:
        """Return when its board is to end it, since its leaders' boards end them."""
        config, now = self._role.config, self._loop.time()
        if ends := self._ends():
            return max(*ends, now) + (config.stop_delay or 0) + _GRACE
        own = self._role.board_ends_at
        if own == math.inf or self._delays.decision is False:
            return math.inf
        if None in self._states():
            return math.inf if config.fail_safe else own
        # Its timer has only to last until the stop delay is over.
        is_short = own < self._delays.deadline + _GRACE / 3
        return self._delays.deadline + _GRACE if is_short else own

    def _leading_roles(self) -> list[Switchable[Any]]:
        roles = (load.role for load in self._loads)
        return [role for role in roles if isinstance(role, Switchable)]
