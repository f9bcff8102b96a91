"""Sets a board's watchdog for its fail-safes, and afterwards as the user had it."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress

from ..boards.driver import Kind
from ..errors import FieldbusError
from ..memory import Memory
from ..polling.board import Board
from .attempts import MOST_TRIES
from .tasks import Tasks

# The values that we have changed, as they were before.
_BEFORE = "watchdog_before"


class WatchdogSetting:
    """One board's."""

    def __init__(
        self,
        board: Board,
        memory: Memory,
        tasks: Tasks,
        write: Callable[[str, int], Awaitable[None]],
        on_finish: Callable[[], None],
    ) -> None:
        self._board, self._memory, self._tasks = board, memory, tasks
        self._write, self._on_finish = write, on_finish
        self._task: asyncio.Task[None] | None = None
        self._tries = 0

    @property
    def is_changed(self) -> bool:
        """Whether it is not as the user had it."""
        return bool(self._before)

    def follow(self, wanted: dict[str, int] | None) -> bool:
        """Set these values, or with None the user's. Return if that is under way."""
        if self._task is not None and not self._task.done():
            return True
        if wanted is None:
            wanted = self._still_to_give_back()
        elif wanted:
            present = {key: int(self._board.values[key] or 0) for key in wanted}
            self._memory.set(_BEFORE, present | self._before)
        self._tries = self._tries + 1 if wanted else 0
        if not 0 < self._tries <= MOST_TRIES:
            return False
        self._task = self._tasks.start(self._set(wanted))
        self._task.add_done_callback(lambda _: self._on_finish())
        return True

    async def give_back(self) -> None:
        """Set the user's values now, if the board can be reached."""
        self._tries = MOST_TRIES
        self._task = self._tasks.start(self._set(self._still_to_give_back()))
        with suppress(FieldbusError):
            await self._task

    @property
    def _before(self) -> dict[str, int]:
        stored = self._memory.get(_BEFORE)
        stored = stored if isinstance(stored, dict) else {}
        # In this order it is off before its time changes.
        keys = (Kind.WATCHDOG, Kind.WATCHDOG_TIME)
        return {key: stored[key] for key in keys if type(stored.get(key)) is int}

    def _still_to_give_back(self) -> dict[str, int]:
        before, values = self._before, self._board.values
        left = {key: each for key, each in before.items() if values.get(key) != each}
        if not left:
            self._memory.set(_BEFORE, None)
        return left if values.keys() >= left.keys() else {}

    async def _set(self, values: dict[str, int]) -> None:
        for key, value in values.items():
            await self._write(key, value)
