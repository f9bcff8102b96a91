"""The "offs" that a contact has asked for, each tried until it needs no further try."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
import logging
from typing import Any

from ..causes import Cause, Why
from ..errors import FieldbusError, Locked
from ..outputs import MOST_TRIES
from .base import Host, Role
from .directory import is_entity_id
from .handle import ChannelHandle
from .outsider import Outsider
from .things import Switchable

_LOGGER = logging.getLogger(__name__)

_RETRY_DELAY = 1.0


class OwedOffs:
    """A target's bus may not be running yet, or its board may be away."""

    def __init__(
        self, role: Role[Any], host: Host, changed: Callable[[], None]
    ) -> None:
        """Call back when the targets have changed, so that they can be stored."""
        self.targets: set[str] = set()
        self._role = role
        self._host = host
        self._changed = changed
        self._asked: dict[str, object] = {}

    def add(self, target: str, goes_first: bool = False) -> None:
        """Switch a target off."""
        self.targets.add(target)
        self._asked[target] = token = object()
        self._role.spawn(
            self._switch_off(target, token),
            f"switch off {target}",
            Cause(Why.CONTROL, self._role.id),
            goes_first=goes_first,
        )

    async def _switch_off(self, target: str, token: object) -> None:
        if is_entity_id(target):
            await self._switch_entity_off(target, token)
        else:
            await self._switch_channel_off(target, token)
        if self._asked[target] is token:
            self.targets.discard(target)
            self._changed()

    async def _switch_entity_off(self, entity_id: str, token: object) -> None:
        """Wait until it is there. No read of ours could confirm more than that."""
        entity = Outsider(self._host.directory.home, entity_id)
        for tries_left in reversed(range(MOST_TRIES)):
            while not entity.is_available and self._asked[entity_id] is token:
                await self._wait_for_a_change()
            try:
                if self._asked[entity_id] is token:
                    await entity.set(False)
            except FieldbusError as error:
                if not tries_left:
                    _LOGGER.warning("%s may still be on: %s", entity_id, error)
                await self._wait_for_a_change()
            else:
                return

    async def _switch_channel_off(self, target: str, token: object) -> None:
        handle, has_failed = ChannelHandle(self._host, target), False
        # The role that was tried last, and how many commands it had had by then.
        tried: tuple[Role[Any], int] | None = None
        while self._asked[target] is token:
            if isinstance(role := handle.role, Switchable):
                if tried is not None and tried[0] is role and tried[1] < role.commands:
                    break
                tried = (role, role.commands)
                try:
                    await role.switch_off()
                    break
                except FieldbusError as error:
                    if not (has_failed or isinstance(error, Locked)):
                        _LOGGER.warning("%s is not off yet: %s", role.label, error)
                    has_failed = True
            elif handle.board_id in self._host.directory.hosts:
                break
            await self._wait_for_a_change()

    async def _wait_for_a_change(self) -> None:
        changed = asyncio.Event()
        unsubscribe = self._host.directory.changes.subscribe(changed.set)
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(_RETRY_DELAY):
                    await changed.wait()
        finally:
            unsubscribe()
