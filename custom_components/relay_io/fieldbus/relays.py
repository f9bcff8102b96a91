"""A board's relay commands, one after another, and its maximum on-times."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
import math

from .board import Board
from .boards.driver import Kind
from .errors import Ignored
from .ledger import TIMER_SLACK, Run
from .memory import Memory
from .settings import Settings
from .switching import Switcher
from .tasks import Tasks, finished
from .timekeeper import Timekeeper

SHORTEST_RUN = 0.1
# For this long after a read, a relay is taken to be as it showed.
_READ_FRESHNESS = 0.2


@dataclass
class _Batch:
    """Commands that came together, and go out in as few writes as may be."""

    deadline: float
    states: dict[int, bool | None] = field(default_factory=dict)
    read_first: bool = False
    task: asyncio.Task[None] = field(init=False)


class Relays:
    """Queues commands in the order in which they were given."""

    def __init__(
        self, board: Board, settings: Settings, memory: Memory, tasks: Tasks
    ) -> None:
        self.board = board
        self.switcher = Switcher(board)
        self.timekeeper = Timekeeper(self.switcher, memory, tasks)
        self.max_on_times: dict[int, float] = {}
        self._settings = settings
        self._tasks = tasks
        self._batch: _Batch | None = None

    def limit(self, relay: int, max_on_time: float) -> None:
        """Never leave a relay on for longer than this, whoever switched it."""
        self.max_on_times[relay] = max_on_time
        self.timekeeper.guard(relay)
        self.board.subscribe(Kind.RELAY.key(relay), partial(self._adopt, relay))

    async def switch(
        self,
        states: Mapping[int, bool | None],
        deadline: float,
        *,
        read_first: bool = False,
    ) -> None:
        """Switch relays, together with any other commands that are waiting.

        None toggles a relay. Its write names the new state, and so cannot act twice.
        """
        batch = self._batch
        if batch is None or not states.keys().isdisjoint(batch.states):
            batch = _Batch(deadline)
            batch.task = self._tasks.start(partial(self._run_batch, batch))
            self._batch = batch
        batch.states.update(states)
        batch.read_first |= read_first
        batch.deadline = min(batch.deadline, deadline)
        try:
            await finished(batch.task)
        except Ignored as error:
            if ours := error.relays & states.keys():
                raise Ignored(ours) from None

    async def flash(
        self, relay: int, on: bool, seconds: float, deadline: float
    ) -> None:
        """Switch a relay, and back after a time. Return once the start is confirmed."""

        async def work() -> None:
            await self._stop_pulse_output([relay], deadline)
            if relay in self.max_on_times:
                await self._run_limited(relay, seconds, deadline)
            else:
                await self.timekeeper.flash(relay, on, seconds, deadline)

        await self.exclusively(work)

    async def read(self, deadline: float) -> None:
        """Read the relays, after every command that is waiting."""
        await self.exclusively(partial(self.switcher.read, deadline))

    async def release(self, relays: Collection[int], deadline: float) -> None:
        """Switch a relay, and back after a time. Return once it has started."""

        async def work() -> None:
            for relay in relays:
                self.timekeeper.withdraw_on(relay)
            if not any(map(self.switcher.state, relays)):
                await self.switcher.read(deadline)
            if live := [
                relay for relay in relays if self.switcher.state(relay) is not False
            ]:
                await self.timekeeper.set(dict.fromkeys(live, False), deadline)

        await self.exclusively(work)

    async def exclusively(self, work: Callable[[], Awaitable[None]]) -> None:
        """Return once a fresh read shows these relays off, switching any if need be."""
        await finished(self._enqueue(work))

    def _enqueue(self, work: Callable[[], Awaitable[None]]) -> asyncio.Task[None]:
        async def in_turn() -> None:
            async with self.timekeeper.lock:
                await work()

        # A later command must not join a batch that is ahead of this one.
        self._batch = None
        return self._tasks.start(in_turn)

    async def _run_batch(self, batch: _Batch) -> None:
        async with self.timekeeper.lock:
            # The rest of a scene is a turn of the loop behind its first command.
            await asyncio.sleep(0)
            if self._batch is batch:
                self._batch = None
            await self._stop_pulse_output(batch.states, batch.deadline)
            if batch.read_first:
                await self.switcher.read(batch.deadline)
            states = {
                relay: not self.switcher.state(relay) if on is None else on
                for relay, on in batch.states.items()
            }
            limited = [r for r, on in states.items() if on and r in self.max_on_times]
            plain = {r: on for r, on in states.items() if r not in limited}
            steps = [partial(self._run_limited, relay, math.inf) for relay in limited]
            if plain:
                steps.insert(0, partial(self.timekeeper.set, plain))
            ignored: set[int] = set()
            for step in steps:
                try:
                    await step(batch.deadline)
                except Ignored as error:
                    ignored |= error.relays
            if ignored:
                raise Ignored(ignored)

    async def _stop_pulse_output(
        self, relays: Collection[int], deadline: float
    ) -> None:
        for relay in relays:
            if self.board.values.get(key := Kind.PULSE_OUTPUT.key(relay)):
                await self._settings.write_by(key, False, deadline)

    async def _run_limited(self, relay: int, seconds: float, deadline: float) -> None:
        if self.switcher.state(relay):
            await self.switcher.read(deadline)
        now, run = self._tasks.loop.time(), self.timekeeper.ledger.runs.get(relay)
        if not self.switcher.state(relay) or run is None or run.limit is None:
            max_on_time = self.max_on_times[relay]
            await self.timekeeper.flash(
                relay, True, min(seconds, max_on_time), deadline, now + max_on_time
            )
        elif now + seconds < run.limit or run.due < run.limit - TIMER_SLACK:
            await self._flash_within(relay, seconds, run.limit, deadline)

    async def _flash_within(
        self, relay: int, seconds: float, limit: float, deadline: float
    ) -> None:
        remaining = math.floor((limit - self._tasks.loop.time()) * 10) / 10
        if remaining >= SHORTEST_RUN:
            await self.timekeeper.flash(
                relay, True, min(seconds, remaining), min(deadline, limit), limit
            )

    def _adopt(self, relay: int) -> None:
        """Start the count for a relay that is seen on with none running."""
        ledger, max_on_time = self.timekeeper.ledger, self.max_on_times[relay]
        run, limit = ledger.runs.get(relay), self._tasks.loop.time() + max_on_time
        if not self.switcher.state(relay) or (run and run.limit and run.limit <= limit):
            return
        due = min(run.due, limit) if run else limit
        run = ledger.runs[relay] = Run(
            False, due, max_on_time, started=True, limit=limit
        )
        self.timekeeper.changed()

        async def hand_to_board() -> None:
            await self.switcher.read(self.board.deadline())
            if ledger.runs.get(relay) is run and self.switcher.state(relay):
                deadline = self._tasks.loop.time() + _READ_FRESHNESS
                await self._flash_within(relay, math.inf, limit, deadline)

        can_time_it = self.timekeeper.board_steps(True, max_on_time) is not None
        # The flash would switch the relay on, had we mistaken another for it.
        is_certain = not self.board.driver.may_confuse_relays
        if can_time_it and is_certain and due == limit and not self._tasks.closed:
            self._enqueue(hand_to_board)
