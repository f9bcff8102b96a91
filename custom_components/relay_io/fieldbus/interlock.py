"""Relays of which at most one is ever on: a cover's pair, or an interlock group."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterable
from functools import partial
from typing import NamedTuple

from .board import COMMAND_LIFE
from .boards.driver import Kind
from .errors import FieldbusError, InvalidCommand, Superseded
from .relays import Relays
from .tasks import Tasks, finished

# A motor must come to rest, and an arc must die, before the other relay closes.
PAUSE = 0.5
_RETRY_DELAY = 1.0


class Member(NamedTuple):
    """One relay of one board."""

    relays: Relays
    relay: int

    @property
    def state(self) -> bool | None:
        """What the board last said of it."""
        return self.relays.switcher.state(self.relay)


class Interlock:
    """Breaks before it makes, and parts relays that it finds on together."""

    def __init__(
        self, tasks: Tasks, on_conflict: Callable[[list[Member]], None]
    ) -> None:
        self.members: list[Member] = []
        self._tasks = tasks
        self._on_conflict = on_conflict
        self._lock = asyncio.Lock()
        self._claim: tuple[Member, object] | None = None
        self._under_way: list[tuple[Member, object]] = []
        self._off_since: dict[Member, float] = {}
        self._parting = tasks.chore(self._part)

    def add(self, member: Member) -> None:
        """Take a relay into the group."""
        self.members.append(member)
        member.relays.timekeeper.guard(member.relay)
        key = Kind.RELAY.key(member.relay)
        member.relays.board.subscribe(key, partial(self._observe, member))

    async def engage(
        self, member: Member, switch_on: Callable[[float], Awaitable[None]]
    ) -> None:
        """Switch the others off, pause, and call `switch_on` with its deadline."""
        for other in self.members:
            board = other.relays.board
            if board.driver.inputs_drive(other.relay, board.values):
                raise InvalidCommand(
                    "mode_drives_relay", board=board.name, relay=other.relay
                )
            timers = other.relays.timekeeper.ledger.timers.get(other.relay, ())
            if other != member and any(timer.sets_on for timer in timers):
                raise InvalidCommand(
                    "timer_will_switch_on", board=board.name, relay=other.relay
                )
        if self._claim is None or self._claim[0] != member:
            self._claim = (member, object())
        deadline = self._tasks.loop.time() + COMMAND_LIFE + PAUSE
        claim = self._claim
        task = self._tasks.start(partial(self._engage, claim, switch_on, deadline))
        self._under_way.append(claim)
        task.add_done_callback(lambda _: self._under_way.remove(claim))
        await finished(task)

    def is_engaged(self, member: Member) -> bool:
        """Whether a relay is on, or a command to switch it on is under way."""
        claim = self._claim
        return bool(member.state) or (claim in self._under_way and claim[0] == member)

    def withdraw(self, member: Member) -> None:
        """Drop any command that is still waiting to switch this relay on."""
        if self._claim is not None and self._claim[0] == member:
            self._claim = None

    async def _engage(
        self,
        claim: tuple[Member, object],
        switch_on: Callable[[float], Awaitable[None]],
        deadline: float,
    ) -> None:
        member = claim[0]
        others = [other for other in self.members if other != member]
        async with self._lock:
            while self._claim is claim:
                await self._release(others, deadline)
                now = self._tasks.loop.time()
                since = [self._off_since.setdefault(other, now) for other in others]
                if (pause := max(since, default=0) + PAUSE - now) <= 1e-6:
                    break
                await asyncio.sleep(pause)
            if self._claim is not claim:
                raise Superseded
            try:
                await switch_on(deadline)
            finally:
                # It may have been on, or may yet go on, without a read seeing it.
                self._off_since.pop(member, None)

    async def _release(self, members: Iterable[Member], deadline: float) -> None:
        """Try every board, though one of them fails."""
        failure: FieldbusError | None = None
        for relays, numbers in _by_board(members).items():
            try:
                await relays.release(numbers, deadline)
            except FieldbusError as error:
                # The board at fault may not be the one that was commanded.
                error.placeholders.setdefault("board", relays.board.name)
                failure = error
        if failure is not None:
            raise failure

    def _observe(self, member: Member) -> None:
        if member.state is False:
            self._off_since[member] = self._tasks.loop.time()
            return
        self._off_since.pop(member, None)
        if len(self._on()) > 1:
            self._parting.after(0)

    def _on(self) -> list[Member]:
        return [member for member in self.members if member.state]

    async def _part(self) -> None:
        async with self._lock:
            deadline = self._tasks.loop.time() + COMMAND_LIFE
            try:
                # What we hold of another board may be a second old.
                if len(self._on()) > 1:
                    for relays in _by_board(self._on()):
                        await relays.read(deadline)
                if len(on := self._on()) > 1:
                    self._on_conflict(on)
                    await self._release(on, deadline)
            except FieldbusError:
                self._parting.after(_RETRY_DELAY)


def _by_board(members: Iterable[Member]) -> dict[Relays, list[int]]:
    boards = defaultdict(list)
    for relays, relay in members:
        boards[relays].append(relay)
    return boards
