"""Work that belongs to the bus, and so outlives whoever asked for it."""

import asyncio
from collections.abc import Callable, Coroutine
import logging
import math
from typing import Any

from .errors import FieldbusError, NotDelivered

_LOGGER = logging.getLogger(__name__)

type Work = Callable[[], Coroutine[Any, Any, None]]


class Tasks:
    """The commands and chores of one bus."""

    def __init__(self) -> None:
        self.loop = asyncio.get_running_loop()
        self.closed = False
        self._running: set[asyncio.Task[None]] = set()
        self._chores: list[Chore] = []

    def start(self, work: Work) -> asyncio.Task[None]:
        """Begin work. Work that is begun in order takes its locks in order."""
        if self.closed:
            raise NotDelivered("stopping")
        task = self.loop.create_task(work(), name="relay_io command")
        self._running.add(task)
        task.add_done_callback(self._done)
        return task

    async def run(self, work: Work) -> None:
        """Do work to its end, even if the caller is cancelled."""
        await finished(self.start(work))

    def chore(self, work: Work) -> Chore:
        """Return a handle by which to have work done at a set time."""
        self._chores.append(chore := Chore(self, work))
        return chore

    async def close(self) -> None:
        """Take no more work, and wait for what has begun. All of it has deadlines."""
        self.closed = True
        for chore in self._chores:
            chore.at(math.inf)
        while self._running:
            await asyncio.wait(self._running)

    def _done(self, task: asyncio.Task[None]) -> None:
        self._running.discard(task)
        error = None if task.cancelled() else task.exception()
        if error is not None and not isinstance(error, FieldbusError):
            _LOGGER.error("Unexpected error in a command", exc_info=error)


class Chore:
    """Work that is done at a set time."""

    def __init__(self, tasks: Tasks, work: Work) -> None:
        self._tasks = tasks
        self._work = work
        self._timer: asyncio.TimerHandle | None = None

    def at(self, when: float) -> None:
        """Set the time, in place of any earlier one. Infinity is never."""
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None
        if when < math.inf and not self._tasks.closed:
            self._timer = self._tasks.loop.call_at(when, self._tasks.start, self._work)

    def after(self, delay: float) -> None:
        """Set the time from now."""
        self.at(self._tasks.loop.time() + delay)


async def finished(task: asyncio.Task[None]) -> None:
    """Wait for a task, and never cancel it."""
    # asyncio.shield would log the task's error once its caller has gone.
    await asyncio.wait([task])
    task.result()
