"""Maximum on-times, counted from when a relay was first seen on."""

from functools import partial
import math

from .boards.driver import Kind
from .ledger import TIMER_SLACK, Run
from .switching import Switcher
from .tasks import Tasks
from .timekeeper import SHORTEST_RUN, Flash, Timekeeper

# For this long after a read, a relay is taken to be as it showed.
_READ_FRESHNESS = 0.2


class Limits:
    """Turns every "on" of a limited relay into a timed run, whoever switched it."""

    def __init__(
        self, switcher: Switcher, timekeeper: Timekeeper, tasks: Tasks
    ) -> None:
        self.max_on_times: dict[int, float] = {}
        self._switcher = switcher
        self._timekeeper = timekeeper
        self._runs = timekeeper.ledger.runs
        self._tasks = tasks

    def add(self, relay: int, max_on_time: float) -> None:
        """Never leave a relay on for longer than this."""
        self.max_on_times[relay] = max_on_time
        self._timekeeper.guard(relay)
        self._switcher.board.subscribe(
            Kind.RELAY.key(relay), partial(self._adopt, relay)
        )

    def flash_for(self, relay: int, seconds: float) -> Flash | None:
        """Return the run for an "on" of this length, or None if it adds nothing."""
        now, run = self._tasks.loop.time(), self._runs.get(relay)
        if not self._switcher.state(relay) or run is None or run.limit is None:
            max_on_time = self.max_on_times[relay]
            return Flash(True, min(seconds, max_on_time), now + max_on_time)
        if now + seconds >= run.limit and run.due >= run.limit - TIMER_SLACK:
            return None
        return self._within(seconds, run.limit)

    def _within(self, seconds: float, limit: float) -> Flash | None:
        remaining = math.floor((limit - self._tasks.loop.time()) * 10) / 10
        if remaining < SHORTEST_RUN:
            return None
        return Flash(True, min(seconds, remaining), limit)

    def _adopt(self, relay: int) -> None:
        """Start the count for a relay that is seen on with none running."""
        max_on_time, run = self.max_on_times[relay], self._runs.get(relay)
        limit = self._tasks.loop.time() + max_on_time
        if not self._switcher.state(relay) or (
            run and run.limit and run.limit <= limit
        ):
            return
        due = min(run.due, limit) if run else limit
        run = self._runs[relay] = Run(
            False, due, max_on_time, started=True, limit=limit
        )
        self._timekeeper.changed()
        can_time_it = self._timekeeper.board_steps(Flash(True, max_on_time)) is not None
        # The flash would switch the relay on, had we mistaken another for it.
        is_certain = not self._switcher.board.driver.may_confuse_relays
        if can_time_it and is_certain and due == limit and not self._tasks.closed:
            self._tasks.start(partial(self._hand_to_board, relay, run, limit))

    async def _hand_to_board(self, relay: int, run: Run, limit: float) -> None:
        async with self._timekeeper.lock:
            await self._switcher.read(self._switcher.board.deadline())
            still_on = self._runs.get(relay) is run and self._switcher.state(relay)
            if still_on and (flash := self._within(math.inf, limit)):
                deadline = self._tasks.loop.time() + _READ_FRESHNESS
                await self._timekeeper.flash({relay: flash}, deadline)
