"""Starts timed runs, stores what they owe, and pays it."""

import asyncio
from collections.abc import Callable, Mapping
from functools import partial
import logging
import math
from typing import Any, NamedTuple

from .board import ONLINE
from .boards.driver import Kind
from .errors import FieldbusError, NotDelivered, Unmoved, WriteLost
from .ledger import TIMER_SLACK, Ledger, Run, Timer
from .memory import Memory
from .switching import Switcher
from .tasks import Tasks

_LOGGER = logging.getLogger(__name__)

SHORTEST_RUN = 0.1

_TOPIC = "runs"
# The read that checks the end of a run comes this long after the board's timer.
_CHECK_DELAY = 0.05
# An "on" that seemed to be ignored may yet be carried out, and is then owed its "off".
_WATCH_AFTER_IGNORED = 1.0
_RETRY_DELAYS = (0.2, 0.5, 1.0, 1.0, 2.0, 2.0, 5.0, 10.0)


class Flash(NamedTuple):
    """A timed run that is wanted."""

    on: bool
    seconds: float
    # The time at which a maximum on-time is up.
    limit: float | None = None


class Timekeeper:
    """Every write to a board's relays passes here, so that no debt is missed."""

    def __init__(self, switcher: Switcher, memory: Memory, tasks: Tasks) -> None:
        self.lock = asyncio.Lock()
        self.ledger = Ledger()
        self.guarded: set[int] = set()
        # Told how a relay is meant to stay, outside any run.
        self.on_lasting_state: Callable[[int, bool], None] = lambda relay, on: None
        self._switcher = switcher
        self._board = board = switcher.board
        self._memory = memory
        self._loop = tasks.loop
        self._chore = tasks.chore(self._pay)
        self._leaving = False
        self._failures = 0
        self._failed_at = -math.inf
        self._retry_at = 0.0
        self._ended_by_board: dict[int, float] = {}
        now = self._loop.time()
        self.ledger.load(
            memory.recall(_TOPIC), switcher.numbers, now, memory.wall_clock()
        )
        self._stored: dict[str, Any] = self.ledger.dump(0)
        for relay in switcher.numbers:
            board.subscribe(Kind.RELAY.key(relay), partial(self._observe, relay))
        board.subscribe(ONLINE, self._came_or_went)

    def guard(self, relay: int) -> None:
        """Never switch this relay on for a debt from before it was guarded."""
        self.guarded.add(relay)
        self.ledger.withdraw_on(relay)
        if relay not in self.ledger.runs:
            self.ledger.ask(relay, False)

    def moved_at(self, relay: int, on: bool) -> float | None:
        """Return when a relay that has just changed really moved, if we moved it."""
        if self._switcher.is_writing(relay, on):
            return self._switcher.written[relay][1]
        return None if on else self._ended_by_board.get(relay)

    def withdraw_on(self, relay: int) -> None:
        """Give up every reason to switch a relay on."""
        self.ledger.withdraw_on(relay)
        self.on_lasting_state(relay, False)
        self.changed()

    def ask(self, states: Mapping[int, bool]) -> None:
        """Note that relays are as they are meant to stay, which ends their runs."""
        for relay, on in states.items():
            self.ledger.ask(relay, on)
            self.on_lasting_state(relay, on)
        self.changed()

    async def set(self, states: Mapping[int, bool], deadline: float) -> None:
        """Switch relays for good. Their runs end only if that succeeds."""
        for relay, on in states.items():
            if not on:
                self.withdraw_on(relay)
        try:
            await self._write(states, deadline)
        except Unmoved as error:
            self.ask({r: on for r, on in states.items() if r not in error.relays})
            raise
        self.ask(states)

    async def flash(self, flashes: Mapping[int, Flash], deadline: float) -> None:
        """Start one run on the board's timer, or any number that we time."""
        now, previous = self._loop.time(), dict(self.ledger.runs)
        runs = {
            relay: Run(
                not flash.on, now + flash.seconds, flash.seconds, limit=flash.limit
            )
            for relay, flash in flashes.items()
        }
        self.ledger.runs.update({r: run for r, run in runs.items() if not run.ends_on})
        self.changed()
        failure: FieldbusError | None = None
        try:
            await self._start(flashes, runs, deadline)
        except FieldbusError as error:
            failure = error
        for relay, run in runs.items():
            if failure is None or (
                isinstance(failure, Unmoved) and relay not in failure.relays
            ):
                self._started(relay, run)
            elif not run.ends_on:
                self._keep_debt(relay, run, previous.get(relay), failure)
            self._observe(relay)
        if failure is not None:
            raise failure

    def board_steps(self, flash: Flash) -> int | None:
        """Return the steps of the board's timer that cover a run, if it can."""
        timer = self._board.driver.timer
        if timer is None or flash.seconds > timer.longest:
            return None
        if not flash.on and not timer.ends_on_too:
            return None
        return math.ceil(flash.seconds / timer.step - 1e-6)

    def own_runs(self) -> list[Run]:
        """Return each "on" that only we would end."""
        runs = self.ledger.runs.values()
        return [run for run in runs if not run.ends_on and not run.backed]

    async def end_own_runs(self) -> None:
        """End those now and start no more, since we are going away."""
        self._leaving = True
        async with self.lock:
            for run in self.own_runs():
                run.due = min(run.due, self._loop.time())
        await self._pay()

    def changed(self) -> None:
        """Store the ledger if it has changed, and set the time of the next payment."""
        if (plain := self.ledger.dump(0)) != self._stored:
            self._stored = plain
            to_wall = self._memory.wall_clock() - self._loop.time()
            self._memory.keep(_TOPIC, self.ledger.dump(to_wall) or None)
        due = min(map(self.ledger.next_due, self.ledger.relays()), default=math.inf)
        if due <= self._failed_at:
            # A debt that cannot be paid must not hold up one that falls due later.
            dues = map(self.ledger.next_due, self.ledger.relays())
            due = min([self._retry_at, *(due for due in dues if due > self._failed_at)])
        self._chore.at(due if self._board.health.online else math.inf)

    async def _start(
        self, flashes: Mapping[int, Flash], runs: Mapping[int, Run], deadline: float
    ) -> None:
        relay, timer = next(iter(flashes)), self._board.driver.timer
        if (
            timer is not None
            and (steps := self.board_steps(flashes[relay])) is not None
        ):
            await self._start_on_board(
                relay, runs[relay], steps, steps * timer.step, deadline
            )
            return
        states = {relay: flash.on for relay, flash in flashes.items()}
        if any(states.values()):
            if self._leaving:
                raise NotDelivered("stopping")
            await self._memory.commit()
        await self._write(states, deadline, once=True)

    def _started(self, relay: int, run: Run) -> None:
        if run.board_ends_at is None:
            run.due = self._switcher.written[relay][1] + run.length
        if run.limit is not None:
            run.due = min(run.due, run.limit + TIMER_SLACK)
        run.started = True
        self.ledger.runs[relay] = run
        self.on_lasting_state(relay, False)

    async def _start_on_board(
        self, relay: int, run: Run, steps: int, seconds: float, deadline: float
    ) -> None:
        def note_timer(*, confirmed: bool) -> None:
            earliest = self._switcher.written[relay][1] + seconds
            latest = earliest + self._board.write_time
            timer = Timer(run.ends_on, earliest, latest + TIMER_SLACK)
            self.ledger.add_timer(relay, timer, replaces=confirmed)
            run.backed = confirmed
            # A timer that is too coarse for the run serves only as a backstop.
            if math.isclose(seconds, run.length):
                run.board_ends_at, run.due = earliest, latest + _CHECK_DELAY

        try:
            await self._switcher.flash(relay, not run.ends_on, steps, seconds, deadline)
        except NotDelivered, Unmoved:
            raise
        except FieldbusError:
            note_timer(confirmed=False)
            raise
        note_timer(confirmed=True)

    def _keep_debt(
        self, relay: int, run: Run, previous: Run | None, error: FieldbusError
    ) -> None:
        """After a failed "on", owe whichever "off" comes first."""
        if isinstance(error, (NotDelivered, WriteLost)):
            self.ledger.runs.pop(relay, None)
            if previous is not None:
                self.ledger.runs[relay] = previous
        elif isinstance(error, Unmoved):
            run.due = min(run.due, self._loop.time() + _WATCH_AFTER_IGNORED)
        elif previous is not None and not previous.ends_on and previous.due < run.due:
            run.due, run.board_ends_at = previous.due, None

    async def _write(
        self, states: Mapping[int, bool], deadline: float, *, once: bool = False
    ) -> None:
        driver, values = self._board.driver, self._board.values
        busy = self.ledger.relays() | self.guarded
        if len(states) > 1:
            busy |= {
                relay
                for relay in self._switcher.numbers
                if driver.inputs_drive(relay, values)
                or values.get(Kind.PULSE_OUTPUT.key(relay))
            }
        await self._switcher.set(states, deadline, busy, once=once)

    def _observe(self, relay: int) -> None:
        self._ended_by_board.pop(relay, None)
        if relay in self.ledger.relays():
            now, state = self._loop.time(), self._switcher.state(relay)
            run = self.ledger.runs.get(relay)
            if run and run.board_ends_at and now >= run.board_ends_at - TIMER_SLACK:
                self._ended_by_board[relay] = min(run.board_ends_at, now)
            self.ledger.observe(relay, state, now)
        elif not self._stored:
            return
        self.changed()

    def _came_or_went(self) -> None:
        self._failed_at = -math.inf
        self._failures = 0
        self.changed()

    async def _pay(self) -> None:
        async with self.lock:
            now = self._loop.time() + 1e-6
            try:
                await self._pay_what_is_due(now)
            except FieldbusError as error:
                self._failures += 1
                if self._failures == len(_RETRY_DELAYS):
                    _LOGGER.warning(
                        "%s does not end a timed run (%s)", self._board.name, error
                    )
                delay = _RETRY_DELAYS[min(self._failures, len(_RETRY_DELAYS)) - 1]
                self._failed_at, self._retry_at = now, self._loop.time() + delay
            else:
                self._failed_at, self._failures = -math.inf, 0
            finally:
                self.changed()

    async def _pay_what_is_due(self, now: float) -> None:
        ledger, state = self.ledger, self._switcher.state
        due = [relay for relay in ledger.relays() if ledger.next_due(relay) <= now]
        deadline = self._board.deadline()
        if any(self._must_look_first(relay, now) for relay in due):
            await self._switcher.read(deadline)
        owed = {
            relay: debt
            for relay in due
            if (debt := ledger.owed(relay, now)) and state(relay) is not debt[0]
        }
        unpaid: dict[int, FieldbusError] = {}
        # An "off" must not share the short life of an "on".
        for on in (False, True):
            if untils := {r: debt[1] for r, debt in owed.items() if debt[0] is on}:
                unpaid |= await self._pay_all(on, untils)
        for relay in due:
            if relay not in unpaid:
                ledger.settle(relay, bool(state(relay)), now)
                if state(relay) and relay not in ledger.runs:
                    self.on_lasting_state(relay, True)
        if unpaid:
            raise unpaid[min(unpaid)]

    async def _pay_all(
        self, on: bool, untils: Mapping[int, float]
    ) -> dict[int, FieldbusError]:
        """Switch relays, each by its time or never. Return those that failed."""
        deadline = min(self._board.deadline(), *untils.values())
        try:
            await self._write(dict.fromkeys(untils, on), deadline)
        except FieldbusError as error:
            left = [relay for relay in untils if self._switcher.state(relay) is not on]
            if len(untils) == 1:
                return dict.fromkeys(left, error)
            # A relay that the board refuses must not take the others with it.
            unpaid: dict[int, FieldbusError] = {}
            for relay in left:
                unpaid |= await self._pay_all(on, {relay: untils[relay]})
            return unpaid
        return {}

    def _must_look_first(self, relay: int, now: float) -> bool:
        """Only a run that we time, and know to be running, is ended unread."""
        if (debt := self.ledger.owed(relay, now)) is None:
            return False
        run = self.ledger.runs.get(relay)
        ours = run is not None and run.due <= now and run.board_ends_at is None
        return not ours or self._switcher.state(relay) is not (not debt[0])
