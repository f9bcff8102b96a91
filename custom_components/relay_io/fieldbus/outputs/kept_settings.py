"""The settings that we give a board for its roles, and afterwards take back."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Iterable
from typing import override

from ..boards.linkages import Linkage
from ..memory import Memory
from ..polling.board import Board
from .attempts import MOST_TRIES
from .tasks import Tasks

SETTINGS_BEFORE_TRIAL = "settings_before_trial"
# The keys of the work modes that we have set.
_MODES_SET = "modes_set"


class _KeptSettings:
    """Writes values in the background, a few times at most."""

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
    def _is_busy(self) -> bool:
        return self._task is not None and not self._task.done()

    def try_again(self) -> None:
        """Forget the failures, since the board may have been away."""
        self._tries = 0

    def _try(self, values: dict[str, int]) -> bool:
        """Begin to set these, and return True, unless that has failed too often."""
        self._tries = self._tries + 1 if values else 0
        if not 0 < self._tries <= MOST_TRIES:
            return False
        self._task = self._tasks.start(self._set(values))
        self._task.add_done_callback(lambda _: self._on_finish())
        return True

    async def _set(self, values: dict[str, int]) -> None:
        for key, value in values.items():
            await self._write(key, value)


class BorrowedSettings(_KeptSettings):
    """Settings that we change for a time, and afterwards set as the user had them."""

    # The key under which the user's values are stored.
    key: str
    # Whoever has borrowed them is changing them just now.
    is_in_use = False

    @property
    def is_changed(self) -> bool:
        """Whether it is not as the user had it."""
        return bool(self._before)

    def follow(self, wanted: dict[str, int] | None) -> bool:
        """Set these values, or with None the user's. Return if that is under way."""
        if self._is_busy or self.is_in_use:
            return True
        if wanted is None:
            wanted = self._still_to_give_back()
        elif wanted:
            self.borrow(wanted)
        return self._try(wanted)

    def borrow(self, keys: Iterable[str]) -> None:
        """Store the present values of those that are still the user's."""
        present = {key: int(self._board.values[key] or 0) for key in keys}
        self._memory.set(self.key, present | self._before)

    async def give_back(self) -> None:
        """Set the user's values now, or raise an error."""
        self.is_in_use = True
        await self._set(self._before)
        self._memory.set(self.key, None)

    @property
    def _before(self) -> dict[str, int]:
        stored = self._memory.get(self.key)
        stored = stored if isinstance(stored, dict) else {}
        # In the points' order, a watchdog is off before its time changes.
        keys = self._board.driver.points if stored else ()
        return {key: stored[key] for key in keys if type(stored.get(key)) is int}

    def _still_to_give_back(self) -> dict[str, int]:
        before, values = self._before, self._board.values
        left = {key: each for key, each in before.items() if values.get(key) != each}
        if not left:
            self._memory.set(self.key, None)
        return left if values.keys() >= left.keys() else {}


class WatchdogSetting(BorrowedSettings):
    """The watchdog, for the board's fail-safes."""

    key = "watchdog_before"


class TrialSettings(BorrowedSettings):
    """What a check of the board sets."""

    key = SETTINGS_BEFORE_TRIAL


class ModeSetting(_KeptSettings):
    """Sets the work modes for the controls that run on a board, and ends them after."""

    wishes: Collection[Linkage] = ()
    # The board would not take them.
    has_failed = False

    def want(self, wishes: Collection[Linkage]) -> None:
        """Have the board make these linkages from now on."""
        if wishes != self.wishes:
            self.wishes, self._tries, self.has_failed = wishes, 0, False

    def wanted(self, wishes: Collection[Linkage] | None = None) -> dict[str, int]:
        """Return the settings that those wishes need, or these."""
        wishes = self.wishes if wishes is None else wishes
        return self._board.driver.settings_for(wishes, self._board.values) or {}

    def planned(self, wishes: Collection[Linkage] | None = None) -> dict[str, int]:
        """Return the same, after the idle value of each that is no longer needed."""
        stored, points = self._memory.get(_MODES_SET), self._board.driver.points
        keys = reversed(stored) if isinstance(stored, list) else ()
        wanted = self.wanted(wishes)
        left = (key for key in keys if isinstance(key, str) and key not in wanted)
        return {key: points[key].idle for key in left if key in points} | wanted

    @property
    def coming(self) -> dict[str, int]:
        """The values that it has, or is going to have, through us."""
        return {} if self.has_failed else self.planned()

    def follow(self) -> None:
        """Set what is due."""
        planned, values = self.planned(), self._board.values
        if self._is_busy:
            return
        if unread := planned.keys() - values.keys():
            self.has_failed = bool(self._board.is_online) and any(
                self._board.reading(key).streak.failures >= MOST_TRIES for key in unread
            )
            return
        due = {key: each for key, each in planned.items() if values[key] != each}
        self._memory.set(_MODES_SET, [*(due | self.wanted())] or None)
        self.has_failed = not self._try(due) and bool(due)

    @override
    async def _set(self, values: dict[str, int]) -> None:
        wishes = self.wishes
        for key, value in values.items():
            if self.wishes is wishes:
                await self._write(key, value)
