"""A board's relay commands: in their order, and together where they came together."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
import math

from .board import Board
from .boards.driver import Kind
from .errors import FieldbusError, Unmoved
from .limits import Limits
from .memory import Memory
from .settings import Settings
from .switching import Switcher
from .tasks import Tasks, finished
from .timekeeper import Flash, Timekeeper


@dataclass(frozen=True)
class _Order:
    """What is wanted of one relay."""

    # None toggles. The write still names the new state, and so cannot act twice.
    on: bool | None
    seconds: float = math.inf
    # A fresh read that shows the relay off will do.
    only_if_on: bool = False


@dataclass
class _Batch:
    """Commands that came together, and go out in as few writes as may be."""

    deadline: float
    orders: dict[int, _Order] = field(default_factory=dict)
    read_first: bool = False
    errors: dict[int, FieldbusError] = field(default_factory=dict)
    task: asyncio.Task[None] = field(init=False)


class Relays:
    """Queues commands. Each returns once a read has shown its result."""

    def __init__(
        self, board: Board, settings: Settings, memory: Memory, tasks: Tasks
    ) -> None:
        self.board = board
        self.switcher = Switcher(board)
        self.timekeeper = Timekeeper(self.switcher, memory, tasks)
        self.limits = Limits(self.switcher, self.timekeeper, tasks)
        self._settings = settings
        self._tasks = tasks
        self._batch: _Batch | None = None

    async def switch(
        self,
        states: Mapping[int, bool | None],
        deadline: float,
        *,
        read_first: bool = False,
    ) -> None:
        """Switch relays on and off. None toggles one."""
        orders = {relay: _Order(on) for relay, on in states.items()}
        await self._submit(orders, deadline, read_first=read_first)

    async def flash(
        self, relay: int, on: bool, seconds: float, deadline: float
    ) -> None:
        """Switch a relay, and back after a time. Return once it has started."""
        await self._submit({relay: _Order(on, seconds)}, deadline)

    async def release(self, relays: Collection[int], deadline: float) -> None:
        """Return once a fresh read shows these relays off, switching any if need be."""
        await self._submit(
            dict.fromkeys(relays, _Order(False, only_if_on=True)), deadline
        )

    async def read(self, deadline: float) -> None:
        """Read the relays, after every command that is waiting."""
        await self._submit({}, deadline, read_first=True)

    async def exclusively(self, work: Callable[[], Awaitable[None]]) -> None:
        """Do work in its turn, with no other command to these relays beside it."""

        async def in_turn() -> None:
            async with self.timekeeper.lock:
                await work()

        # A later command must not join a batch that is ahead of this one.
        self._batch = None
        await self._tasks.run(in_turn)

    async def _submit(
        self, orders: Mapping[int, _Order], deadline: float, *, read_first: bool = False
    ) -> None:
        batch = self._batch
        if batch is None or not orders.keys().isdisjoint(batch.orders):
            batch = _Batch(deadline)
            batch.task = self._tasks.start(partial(self._run, batch))
            self._batch = batch
        batch.orders.update(orders)
        batch.read_first |= read_first
        batch.deadline = min(batch.deadline, deadline)
        await finished(batch.task)
        if failed := orders.keys() & batch.errors.keys():
            error = batch.errors[min(failed)]
            raise type(error)(failed) if isinstance(error, Unmoved) else error

    async def _run(self, batch: _Batch) -> None:
        async with self.timekeeper.lock:
            # The rest of a scene is a turn of the loop behind its first command.
            await asyncio.sleep(0)
            if self._batch is batch:
                self._batch = None
            await self._prepare(batch)
            states, flashes = self._resolve(batch.orders)
            keeper = self.timekeeper
            # One write starts all the runs that we time. A board's timer takes its own.
            ours = {r: f for r, f in flashes.items() if keeper.board_steps(f) is None}
            groups = [ours, *({r: f} for r, f in flashes.items() if r not in ours)]
            await self._attempt(batch, states, keeper.set)
            for group in groups:
                await self._attempt(batch, group, keeper.flash)

    async def _prepare(self, batch: _Batch) -> None:
        must_read = batch.read_first
        for relay, order in batch.orders.items():
            if self.board.values.get(key := Kind.PULSE_OUTPUT.key(relay)):
                await self._settings.write_by(key, False, batch.deadline)
            if order.only_if_on:
                self.timekeeper.withdraw_on(relay)
            state = self.switcher.state(relay)
            if order.only_if_on:
                must_read |= not state
            elif order.on is None:
                must_read |= state is None
            elif order.on and relay in self.limits.max_on_times:
                must_read |= state is not False
        if must_read:
            await self.switcher.read(batch.deadline)

    def _resolve(
        self, orders: Mapping[int, _Order]
    ) -> tuple[dict[int, bool], dict[int, Flash]]:
        """Sort orders into lasting states and timed runs, as the relays are now."""
        states: dict[int, bool] = {}
        flashes: dict[int, Flash] = {}
        for relay, order in orders.items():
            state = self.switcher.state(relay)
            on = not state if order.on is None else order.on
            if order.only_if_on and state is False:
                self.timekeeper.ask({relay: False})
            elif on and relay in self.limits.max_on_times:
                if flash := self.limits.flash_for(relay, order.seconds):
                    flashes[relay] = flash
            elif order.seconds < math.inf:
                flashes[relay] = Flash(on, order.seconds)
            else:
                states[relay] = on
        return states, flashes

    async def _attempt[T](
        self,
        batch: _Batch,
        wanted: Mapping[int, T],
        step: Callable[[Mapping[int, T], float], Awaitable[None]],
    ) -> None:
        """Do one step. Its failure is only that of the commands that it was for."""
        try:
            if wanted:
                await step(wanted, batch.deadline)
        except FieldbusError as error:
            failed = error.relays if isinstance(error, Unmoved) else wanted
            batch.errors |= dict.fromkeys(failed, error)
