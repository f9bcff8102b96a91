"""Work that outlives whoever asked for it."""

import asyncio
from collections.abc import Callable, Coroutine
import logging
from typing import Any

from ..errors import FieldbusError, NotDelivered

_LOGGER = logging.getLogger(__name__)


class Tasks:
    """Tasks that nobody cancels, and that take turns. Each must have its deadline."""

    def __init__(self) -> None:
        # Held by the work whose turn it is.
        self.turn = asyncio.Lock()
        self._is_closed = False
        self._running: set[asyncio.Task[None]] = set()

    async def run(self, work: Callable[[], Coroutine[Any, Any, None]]) -> None:
        """Do work in its turn and to its end, even if the caller is cancelled."""
        if self._is_closed:
            raise NotDelivered("stopping")

        async def in_turn() -> None:
            async with self.turn:
                await work()

        task = self.start(in_turn())
        # asyncio.shield would log the task's error once its caller has gone.
        await asyncio.wait([task])
        task.result()

    def start(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        """Begin work that no caller need wait for."""
        task = asyncio.create_task(work, name="relay_io command")
        self._running.add(task)
        task.add_done_callback(self._done)
        return task

    async def close(self) -> None:
        """Take no more work, and wait for what has begun."""
        self._is_closed = True
        while self._running:
            await asyncio.wait(self._running)

    def _done(self, task: asyncio.Task[None]) -> None:
        self._running.discard(task)
        error = None if task.cancelled() else task.exception()
        if error is not None and not isinstance(error, FieldbusError):
            _LOGGER.error("Unexpected error in a command", exc_info=error)
