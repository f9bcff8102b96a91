"""Something that is on or off: a contact of any bus, or an entity."""

from typing import Protocol

from ..listeners import Listener, Unsubscribe, together
from .base import Host
from .directory import id_of, is_entity_id
from .handle import ChannelHandle


class Condition(Protocol):
    """What both kinds have."""

    # The entity's id, or the channel's.
    id: str

    @property
    def is_on(self) -> bool | None:
        """Its state, or None while that cannot be read."""

    def watch(self, listener: Listener) -> Unsubscribe:
        """Call back whenever that may have changed."""


def condition_of(host: Host, named: str, *, needs_supply: bool = False) -> Condition:
    """Return what a role of this board names.

    With `needs_supply`, an inverted contact is not on just because its supply is lost.
    """
    if is_entity_id(named):
        return _Entity(host, named)
    return _Contact(host, named, needs_supply=needs_supply)


class _Entity:
    def __init__(self, host: Host, entity_id: str) -> None:
        self.id = entity_id
        self._home = host.directory.home

    @property
    def is_on(self) -> bool | None:
        return self._home.is_on(self.id)

    def watch(self, listener: Listener) -> Unsubscribe:
        return self._home.watch(self.id, listener)


class _Contact:
    """It is read as often as a guarded relay at least."""

    def __init__(self, host: Host, reference: str, *, needs_supply: bool) -> None:
        self._needs_supply = needs_supply
        self._handle = handle = ChannelHandle(host, reference)
        self.id = id_of((handle.board_id, handle.key))

    @property
    def is_on(self) -> bool | None:
        level, host = self._handle.level, self._handle.host
        is_in_doubt = level and self._needs_supply and host and host.supply.is_lost
        return None if is_in_doubt else level

    def watch(self, listener: Listener) -> Unsubscribe:
        watching = self._handle.watch_level(lambda _: listener(), is_guard=True)
        if self._needs_supply:
            return together(watching, self._handle.watch_supply(listener))
        return watching
