"""Gives the pulses of a relay whose load turns over at each of them."""

import asyncio
from collections.abc import Awaitable, Callable

from ..causes import Cause, current_cause
from ..errors import NotDelivered
from ..outputs import Tasks
from .base import Host


class ImpulseSender:
    """One command at a time, each to its end, and a rest after each pulse."""

    def __init__(self, host: Host, relay: int, seconds: float, rest: float) -> None:
        self.seconds = seconds
        # The cause of a pulse, from when it is asked for until its command is over.
        self.cause: Cause | None = None
        self._board, self._bank = host.board, host.bank
        self._relay = relay
        self._rest = rest
        self._tasks = Tasks()
        self._free_at = self._deadline = 0.0

    async def take_turn(self, command: Callable[[], Awaitable[None]]) -> None:
        """Carry out a command, which may call pulse() once."""
        deadline = self._board.deadline()

        async def work() -> None:
            self._deadline = deadline
            await asyncio.sleep(max(self._free_at - self._board.loop.time(), 0))
            self._check_deadline()
            try:
                await command()
            finally:
                self.cause = None

        await self._tasks.run(work)

    async def pulse(self, relay: int | None = None) -> None:
        """Send the pulse, perhaps on another relay, unless it has waited too long."""
        self._check_deadline()
        self.cause = current_cause()
        try:
            await self._bank.run(relay or self._relay, lambda: self.seconds)
        finally:
            self._free_at = self._board.loop.time() + self.seconds + self._rest

    async def wait_for_commands(self) -> None:
        """Return once those that have been given have their results."""
        async with self._tasks.turn:
            pass

    def _check_deadline(self) -> None:
        if self._board.loop.time() >= self._deadline:
            raise NotDelivered("not_delivered")
