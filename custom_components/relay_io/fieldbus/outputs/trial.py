"""Lends relays and settings to a check of the board, and sees that they come back.

A check must send single writes and watch what comes of them, while a command would put
that right. So a trial's writes may pass the relay's queue by. What it has borrowed is
on the disk before the first of them: after a crash, the next start switches the relays
off and gives the settings back.
"""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Mapping

from ..boards.driver import Kind
from ..causes import current_cause
from ..errors import FieldbusError, InvalidCommand, NoReply, NotDelivered, Refused
from ..memory import Memory
from ..polling.board import Board
from ..polling.requests import refresh, write
from ..protocols.modbus import UNKNOWN_TO_THE_BOARD
from .board_settings import BoardSettings
from .persistence import ON_TRIAL
from .policy import Way
from .relay import Relay
from .runs import Timer

_TRIES = 3
_READ_PAUSE = 0.1


class Trial:
    """One board's. It runs one check at a time."""

    def __init__(
        self,
        board: Board,
        memory: Memory,
        relays: Mapping[int, Relay],
        settings: BoardSettings,
        command: Callable[..., Awaitable[None]],
    ) -> None:
        self._board, self._memory, self._relays = board, memory, relays
        self._settings, self._command = settings, command
        self._work: asyncio.Task[None] | None = None
        self._ending: asyncio.Task[FieldbusError | None] | None = None
        # When each relay had the last write that the trial asked for.
        self._written_at: dict[int, float] = {}

    def require_free(self, numbers: Collection[int]) -> None:
        """Raise an error unless a trial of these relays can begin now."""
        self._board.require_online()
        if self._ending is not None and not self._ending.done():
            raise InvalidCommand("check_running")
        for relay in map(self._relays.__getitem__, numbers):
            relay.admit(Way.TRIAL)
            if not (relay.surely_reads(False) and relay.is_at_rest):
                raise InvalidCommand("check_relay_on", relay=relay.number)

    async def run(
        self, numbers: Collection[int], work: Callable[[], Awaitable[None]]
    ) -> None:
        """Do work with these relays, which are off before it and after it."""

        async def begin() -> None:
            await self._commit()
            await work()

        if numbers:
            await refresh(self._board, self._board.relay_reading.poll)
        self.require_free(numbers)
        for number in numbers:
            self._relays[number].is_on_trial = True
        self._store()
        self._work = task = asyncio.create_task(begin())
        self._ending = ending = asyncio.create_task(self._end_after(task))
        try:
            await asyncio.wait([ending])
        finally:
            task.cancel()
        if error := ending.result():
            raise error
        if task.cancelled():
            raise NotDelivered("check_disturbed")
        task.result()

    async def end(self) -> None:
        """Break off any trial, and wait until all is given back."""
        if self._work and self._ending and not self._ending.done():
            self._work.cancel()
            await asyncio.wait([self._ending])

    async def switch(self, states: Mapping[int, bool]) -> None:
        """Switch relays as any command does."""
        try:
            await self._command(states, way=Way.TRIAL)
        finally:
            self._written_at |= {n: self._relays[n].written_at for n in states}

    async def send(self, number: int, on: bool, steps: int = 0) -> None:
        """Send a plain write, or a flash. Raise Refused if the board lacks that."""
        board, relay = self._board, self._relays[number]
        relay.admit(Way.TRIAL)
        (request,) = (
            [relay.flash(on, steps)]
            if steps
            else board.driver.switch({number: on}, {}, set())
        )
        started, deadline = board.loop.time(), board.deadline()
        if steps and (timer := board.driver.timer):
            ends = (started + steps * timer.step, deadline + steps * timer.step)
            relay.runs.add_timer(Timer(not on, *ends, certain=False), replaces=False)
            relay.flashed = True
        relay.switched_on |= on
        relay.expect(on, started, started, acknowledged=False, cause=current_cause())
        relay.wake()
        for _ in range(_TRIES):
            try:
                await write(board, request, deadline)
            except (NoReply, Refused) as error:
                if error.code in UNKNOWN_TO_THE_BOARD:
                    raise
            else:
                return

    async def shows(self, number: int, on: bool, *, by: float) -> bool:
        """Read a relay until it is like this, or a read from that time says no."""
        board, key = self._board, Kind.RELAY.key(number)
        while True:
            started = board.loop.time()
            await refresh(board, board.relay_reading.poll, [key])
            if self._relays[number].written_at != self._written_at[number]:
                raise NotDelivered("check_disturbed")
            if board.values[key] is on or started >= by:
                return board.values[key] is on
            await asyncio.sleep(_READ_PAUSE)

    async def set(self, values: Mapping[str, int]) -> None:
        """Change settings of the board until the trial ends."""
        points = self._board.driver.points
        for poll in dict.fromkeys(points[key].poll for key in values):
            await refresh(self._board, poll)
        self._settings.on_trial.borrow(values)
        await self._commit()
        for key, value in values.items():
            await self._settings.write(key, value)

    @property
    def _lent(self) -> list[Relay]:
        return [relay for relay in self._relays.values() if relay.is_on_trial]

    def _store(self) -> None:
        self._memory.set(ON_TRIAL, {str(r.number): True for r in self._lent} or None)

    async def _commit(self) -> None:
        # Others wait for the same write, so it must not be cancelled with the trial.
        if not await asyncio.shield(self._memory.commit()):
            raise NotDelivered("storage_failed")

    async def _end_after(self, work: asyncio.Task[None]) -> FieldbusError | None:
        """Return what could not be undone now. The bank goes on trying that."""
        self._settings.on_trial.is_in_use = True
        await asyncio.wait([work])
        if not work.cancelled():
            # Its caller may be gone.
            work.exception()
        try:
            try:
                # In some modes the board would ignore an "off".
                await self._settings.on_trial.give_back()
            finally:
                offs = {relay.number: False for relay in self._lent}
                await self._command(offs, insists=True)
        except FieldbusError as error:
            return error
        finally:
            for relay in self._lent:
                relay.is_on_trial = False
            self._store()
            self._settings.on_trial.is_in_use = False
            self._settings.compare()
        return None
