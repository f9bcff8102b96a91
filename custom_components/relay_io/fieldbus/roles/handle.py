"""A role's hold on another channel, whose board or role an edit may replace."""

import asyncio
from collections.abc import Callable, Sequence
from typing import Any

from ..boards.driver import Channel, Kind
from ..causes import Cause
from ..errors import NotDelivered
from ..listeners import Unsubscribe, together
from ..outputs import Hold
from ..polling.demand import CONTACT
from ..polling.requests import refresh
from .base import Host, Role
from .directory import Directory, place_of
from .inputs import InputRole, ReadWait

# After a longer gap between two reads, nothing tells when a change came.
_LONGEST_GAP = 5.0
_READ_PAUSE = 0.05


class ChannelHandle:
    """One such channel. It is looked up anew at each use."""

    def __init__(self, host: Host, reference: str) -> None:
        self._directory = host.directory
        self.board_id, self.key = place_of(reference, host.board_id)
        self._channel = Channel.parse(self.key)

    @property
    def host(self) -> Host | None:
        """Its board, if that is running and has the channel."""
        host = self._directory.hosts.get(self.board_id)
        return host if host and self.key in host.board.driver.points else None

    @property
    def role(self) -> Role[Any] | None:
        """The role that owns it."""
        return (host := self.host) and host.role_at(self.key)

    @property
    def level(self) -> bool | None:
        """Its state, turned round and filtered if its own role says so."""
        if contact := self._filtering:
            return contact.is_active
        return self._unfiltered

    @property
    def delay(self) -> float:
        """For how long that may lag behind the channel."""
        return contact.delay if (contact := self._filtering) else 0.0

    @property
    def _filtering(self) -> InputRole[Any] | None:
        role = self.role
        return role if isinstance(role, InputRole) and role.delay else None

    @property
    def _unfiltered(self) -> bool | None:
        if (host := self.host) is None or self._is_inverted is None:
            return None
        value = host.board.values.get(self.key)
        return None if value is None else bool(value) is not self._is_inverted

    @property
    def cause(self) -> Cause | None:
        """Why it has just moved, if it is a relay."""
        return (host := self.host) and host.bank.cause_of(self._channel.number)

    @property
    def copy_age(self) -> float:
        """How old a read can be, where a gateway is known to answer from a copy."""
        return host.board.lag.copy_age if (host := self.host) else 0.0

    async def wait_out_copies(self) -> None:
        """Return once a read must show what has happened so far."""
        await asyncio.sleep(self.copy_age)

    async def read(self) -> bool:
        """Return its state from a read that is sent now, once that is filtered."""
        board = self._require_host().board
        deadline = board.deadline() + self.delay
        while True:
            await refresh(board, board.reading(self.key).poll, [self.key])
            if self.level is self._unfiltered:
                break
            if board.loop.time() >= deadline:
                raise NotDelivered("contact_unsettled")
            await asyncio.sleep(_READ_PAUSE)
        if (level := self.level) is None:
            raise NotDelivered("borrowed_channel_gone")
        return level

    async def switch(self, on: bool) -> None:
        """Switch it, if it is a relay."""
        await self._require_host().bank.switch({self._channel.number: on})

    def hold(self, hold: Hold | None) -> None:
        """Put it under a role's locks, which now demand this, if it is a relay."""
        self._directory.holds[self.board_id, self.key] = hold
        self._review_policies()

    def release(self) -> None:
        """End that."""
        self._directory.holds.pop((self.board_id, self.key), None)
        self._review_policies()

    def watch_level(
        self, listener: Callable[[bool], None], *, is_guard: bool = False
    ) -> Unsubscribe:
        """Call back at each change, with whether it is only a new baseline."""
        need = CONTACT if self._channel.kind is Kind.INPUT else None

        def subscribe() -> Unsubscribe:
            if (host := self.host) is None:
                return together()
            reading = host.board.reading(self.key)
            if contact := self._filtering:
                watching = contact.subscribe(lambda: listener(contact.is_late))
            else:
                watching = host.board.subscribe(
                    self.key, lambda: listener(reading.last_cycle > _LONGEST_GAP), need
                )
            required = host.board.require(self.key) if is_guard else together()
            return together(watching, required)

        return _follow_edits(
            self._directory,
            lambda: (
                (host := self.host) and host.board,
                self._is_inverted,
                self._filtering,
            ),
            subscribe,
            lambda: listener(True),
        )

    def watch_supply(self, listener: Callable[[], None]) -> Unsubscribe:
        """Call back when its board's input supply is back, and its level stands."""

        def settled() -> None:
            if self.level is self._unfiltered:
                listener()

        def subscribe() -> Unsubscribe:
            if (host := self.host) is None:
                return together()
            wait = ReadWait(host.board, self.key)
            returned = host.supply.returns.subscribe(lambda at: wait.set(at, settled))
            return together(returned, wait.cancel)

        return _follow_edits(
            self._directory,
            lambda: (host := self.host) and host.supply,
            subscribe,
            listener,
        )

    @property
    def _is_inverted(self) -> bool | None:
        """Whether its role turns it round. Of a damaged one, that is not known."""
        if (host := self.host) and host.is_damaged(self.key):
            return None
        return (role := self.role) is not None and getattr(role.config, "invert", False)

    def _review_policies(self) -> None:
        if host := self.host:
            host.review_policies()

    def _require_host(self) -> Host:
        if (host := self.host) is None:
            raise NotDelivered("borrowed_channel_gone")
        return host


def watch_roles(
    directory: Directory[Host],
    handles: Sequence[ChannelHandle],
    listener: Callable[[], None],
) -> Unsubscribe:
    """Call back whenever what their roles show may have changed.

    An edit that replaces many of them is one call.
    """

    def roles() -> list[Role[Any]]:
        return [role for handle in handles if (role := handle.role)]

    def subscribe() -> Unsubscribe:
        return together(*(role.subscribe(listener) for role in roles()))

    return _follow_edits(directory, roles, subscribe, listener)


def _follow_edits(
    directory: Directory[Host],
    identify: Callable[[], object],
    subscribe: Callable[[], Unsubscribe],
    on_replacement: Callable[[], None],
) -> Unsubscribe:
    identity, unsubscribe = identify(), subscribe()

    def review() -> None:
        nonlocal identity, unsubscribe
        if identity != identify():
            # The new ones come first, so that a role which stays is heard throughout.
            end_old, identity, unsubscribe = unsubscribe, identify(), subscribe()
            end_old()
            on_replacement()

    def end() -> None:
        unsubscribe()

    return together(directory.changes.subscribe(review), end)
