"""What the roles of all outputs share: their locks.

The relay bank keeps a locked relay from closing, and opens it. What a lock has to start
needs the role's own logic, and so is done here: a cover's run, an impulse relay's pulse
or a load's "on".
"""

import asyncio
from collections.abc import Callable
from typing import ClassVar, override

from ..boards.driver import Point
from ..causes import AT_THE_BOARD, PRECAUTION, Cause
from ..errors import FieldbusError, InvalidCommand, NotDelivered, Refused
from ..listeners import Listeners, Unsubscribe
from ..outputs import HOLD_TIME, MOST_TRIES, RETRY_DELAY, Basis, Hold, RelayChange
from .base import Host, Role, RoleConfig
from .lock_setting import LOCKS, read_locks
from .locks import LockSet


class Output[C: RoleConfig](Role[C]):
    """A role that can have the setting `locks`."""

    # It has two directions, and not an "on" and an "off".
    travels: ClassVar[bool] = False
    # To go on, or to open, sets something running or flowing.
    is_load: ClassVar[bool] = True
    # Its relay gives pulses to something that has a life of its own.
    takes_pulses: ClassVar[bool] = False

    # Counts the commands that worked, for an "off" that must tell a newer one.
    commands = 0

    def __init__(self, config: C, point: Point, host: Host) -> None:
        super().__init__(config, point, host)
        self.lock_changes = Listeners[()]()
        self.locks = LockSet(
            read_locks(getattr(config, LOCKS, None)),
            host,
            f"{LOCKS}_{self.key}",
            travels=self.travels,
            is_load=self.is_load,
            on_change=self._hold_changed,
        )
        # We have given up on putting it where its lock wants it.
        self.defies_lock = False
        self._holding: asyncio.Task[None] | None = None

    @property
    def is_locked(self) -> bool:
        """Whether a lock is active."""
        return self.locks.hold is not None and self.locks.hold.is_active

    @override
    def holds(self) -> dict[int, Hold]:
        if (hold := self.locks.hold) is None:
            return {}
        return dict.fromkeys(self.config.policies(self.channel), hold)

    @override
    def start(self) -> None:
        super().start()
        self.locks.start()

    @override
    def close(self) -> None:
        self.locks.close()
        super().close()

    def subscribe_to_pulses(self, listener: Callable[[Cause], None]) -> Unsubscribe:
        """Call back with the cause each time that a relay of it is closed."""
        relays = self.config.policies(self.channel)

        def changed(change: RelayChange) -> None:
            if change.relay in relays and change.on:
                if change.basis is Basis.WRITE:
                    listener(self._bank.cause_of(change.relay, on=True) or PRECAUTION)
                elif change.basis is Basis.BOARD:
                    listener(AT_THE_BOARD)

        return self._bank.subscribe(changed)

    def _admit(self, on: bool | None) -> None:
        """Raise Locked unless it may go this way. None is for any other move."""
        hold = self.locks.hold
        if hold and not all(map(hold.allows, (True, False) if on is None else (on,))):
            raise hold.error

    def _strays_from(self, state: bool) -> bool:
        """Whether it is neither in a lock's state, nor on its way there."""
        return False

    async def _go_to(self, state: bool) -> None:
        """Put it in that state."""

    def _hold_changed(self) -> None:
        self._host.review_policies()
        self.defies_lock = False
        if self._holding is not None:
            self._holding.cancel()
        if (hold := self.locks.hold) and hold.state is not None:
            self._holding = self.spawn(
                self._keep(hold.state), "obey its lock", hold.cause
            )
        self.lock_changes.notify()

    async def _keep(self, state: bool) -> None:
        """Put it right each time that it strays, a few times in a row at most."""
        changed, tries, tried_at = asyncio.Event(), 0, 0.0
        unsubscribe = self.subscribe(changed.set)
        try:
            while True:
                changed.clear()
                if not (self.available and self._strays_from(state)):
                    self.defies_lock = False
                    await changed.wait()
                    if self._loop.time() >= tried_at + HOLD_TIME:
                        tries = 0
                elif tries >= MOST_TRIES:
                    self.defies_lock = True
                    await changed.wait()
                else:
                    tries, tried_at = tries + await self._try(state), self._loop.time()
                    await asyncio.sleep(RETRY_DELAY)
        finally:
            unsubscribe()

    async def _try(self, state: bool) -> int:
        """Return how many tries this counts as. One that sent nothing is none."""
        try:
            await self._go_to(state)
        except Refused:
            return 1
        except (InvalidCommand, NotDelivered) as error:
            return MOST_TRIES if error.key == "device_disabled" else 0
        except FieldbusError as error:
            # An impulse relay may have turned over, and a second pulse would undo that.
            return MOST_TRIES if error.key == "no_feedback" else 1
        return 1
