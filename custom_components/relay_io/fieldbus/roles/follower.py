"""Keeps a pump or a master valve on while any of its leaders is.

It acts when its decision changes, at a start, and when its board returns with the relay
changed. In between it leaves the relay alone, so that a maximum on-time or a person has
the last word.
"""

import asyncio
from collections.abc import Sequence
from contextlib import ExitStack, suppress
import logging
import math
from typing import Any

from ..errors import FieldbusError
from .base import Host
from .following import Following
from .links import Linked
from .things import Switchable

_LOGGER = logging.getLogger(__name__)

_RETRY_DELAY = 5.0


class Follower:
    """Switches one role after others."""

    def __init__(
        self,
        role: Switchable[Any],
        host: Host,
        leaders: Sequence[str],
        following: Following,
    ) -> None:
        self.leaders = [Linked(host, leader) for leader in leaders]
        self._role = role
        self._loop = host.board.loop
        self._following = following
        self._timer: asyncio.TimerHandle | None = None
        # The decision that has been carried out, and the one that is being.
        self._done: bool | None = None
        self._sending: bool | None = None
        self._last_seen: bool | None = None
        self._is_stopped = self._has_failed = self._was_away = False

    def start(self, subscriptions: ExitStack) -> None:
        """Follow until the subscriptions are closed."""
        for leader in self.leaders:
            subscriptions.callback(leader.watch_role(self.review))
        subscriptions.callback(self.stop)
        self.review()

    def stop(self) -> None:
        """Switch nothing more."""
        self._is_stopped = True
        if self._timer is not None:
            self._timer.cancel()

    async def leave(self, *, for_good: bool) -> bool:
        """Go off at once, unless a leader is on and we are to come back."""
        self.stop()
        is_needed = any(role.is_on for role in self._leading_roles()) and not for_good
        if self._role.is_on and not is_needed:
            with suppress(FieldbusError):
                await self._role.set(False)
                return not self._role.is_on
        return False

    def review(self) -> None:
        """Take in that a leader, or the role itself, may have changed."""
        if self._is_stopped:
            return
        # The loop may call a timer up to its clock's resolution early.
        now, following = self._loop.time() + 1e-6, self._following
        roles = self._leading_roles()
        absent = [None] * (len(self.leaders) - len(roles))
        following.update(
            now,
            [*(role.is_on for role in roles), *absent],
            is_starting=any(role.is_starting for role in roles),
        )
        wake_at, wanted = following.deadline, following.decision
        is_on = self._role.is_on
        if is_on is not None:
            if self._was_away and is_on is not self._last_seen:
                self._done = None
            self._last_seen = is_on
        self._was_away = is_on is None
        if None not in (is_on, wanted) and wanted not in (self._done, self._sending):
            assert wanted is not None
            if wanted and not any(role.is_on for role in roles):
                # Nothing is started for the rest of a stop delay.
                pass
            elif self._done is self._sending is None and is_on is wanted:
                self._done = wanted
            else:
                self._done, self._sending = None, wanted
                self._role.spawn(self._switch(wanted), "follow")
        if self._timer is not None:
            self._timer.cancel()
        if wake_at < math.inf:
            self._timer = self._loop.call_at(wake_at, self.review)

    async def _switch(self, on: bool) -> None:
        try:
            await self._role.set(on)
        except FieldbusError as error:
            if self._sending is not on:
                return
            if not self._has_failed:
                _LOGGER.warning("%s could not follow: %s", self._role.label, error)
            self._has_failed = True
            await asyncio.sleep(_RETRY_DELAY)
        else:
            self._has_failed = False
            if self._sending is on:
                self._done = on
        if self._sending is on:
            self._sending = None
            self.review()

    def _leading_roles(self) -> list[Switchable[Any]]:
        roles = (leader.role for leader in self.leaders)
        return [role for role in roles if isinstance(role, Switchable)]
