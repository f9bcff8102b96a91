"""Decides when a pump or a master valve is on: while any of its leaders is.

The relay bank carries each decision out, and again after a power cut. In between, a
maximum on-time or a person has the last word.
"""

from collections.abc import Sequence
from contextlib import ExitStack, suppress
from typing import Any

from ..alarm import Alarm
from ..errors import FieldbusError
from .base import Host
from .delays import StartStopDelays
from .handle import ChannelHandle
from .things import Switchable


class Follower:
    """Switches one role after others."""

    def __init__(
        self,
        role: Switchable[Any],
        host: Host,
        leaders: Sequence[str],
        delays: StartStopDelays,
    ) -> None:
        self.leaders = [ChannelHandle(host, leader) for leader in leaders]
        self._role = role
        self._bank, self._loop = host.bank, host.board.loop
        self._delays = delays
        self._deadline = Alarm(self.review)
        self._is_stopped = self._was_needed = False

    def start(self, subscriptions: ExitStack) -> None:
        """Follow until the subscriptions are closed."""
        for leader in self.leaders:
            subscriptions.callback(leader.watch_role(self.review))
        subscriptions.callback(self.stop)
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
            with suppress(FieldbusError):
                await self._role.switch_off()
                return not self._role.is_on
        return False

    def review(self) -> None:
        """Take in that a leader may have changed."""
        if self._is_stopped:
            return
        delays, roles = self._delays, self._leading_roles()
        before, absent = delays.decision, [None] * (len(self.leaders) - len(roles))
        delays.update(
            # The loop may call a timer up to its clock's resolution early.
            self._loop.time() + 1e-6,
            [*(role.is_on for role in roles), *absent],
            is_starting=any(role.is_starting for role in roles),
        )
        was_needed, self._was_needed = self._was_needed, self._is_needed()
        # A leader that was on for less than the start delay still ends a run by hand.
        has_passed = was_needed and not self._was_needed and delays.decision is False
        if delays.decision is not before or has_passed:
            self._bank.decide(self._role.channel, delays.decision, self._is_needed)
        self._deadline.set(delays.deadline)

    def _is_needed(self) -> bool:
        return any(role.is_on for role in self._leading_roles())

    def _leading_roles(self) -> list[Switchable[Any]]:
        roles = (leader.role for leader in self.leaders)
        return [role for role in roles if isinstance(role, Switchable)]
