"""Writes relays, and reads them back. The caller holds the board's lock."""

import asyncio
from collections.abc import Iterator, Mapping, Sequence, Set
from contextlib import contextmanager

from .board import Board
from .boards.driver import Kind
from .errors import (
    FieldbusError,
    Ignored,
    NoReply,
    NotDelivered,
    OutcomeUnknown,
    WriteLost,
)
from .protocols import Request

# A board may acknowledge a write some time before a read shows it.
SETTLE_TIME = 0.3
READ_BACK_PAUSE = 0.04
READ_BACK_TIME = 3.0


class Switcher:
    """Moves a board's relays. It returns only when a read has shown that they moved."""

    def __init__(self, board: Board) -> None:
        self.board = board
        self.numbers = board.driver.channels(Kind.RELAY)
        self._keys = {relay: Kind.RELAY.key(relay) for relay in self.numbers}
        self._loop = board.bus.loop
        # When each relay was last sent a write, and for which state.
        self.written: dict[int, tuple[bool, float]] = {}

    def state(self, relay: int) -> bool | None:
        """Return what the board last said of a relay."""
        value = self.board.values.get(self._keys[relay])
        return None if value is None else bool(value)

    def is_writing(self, relay: int, on: bool) -> bool:
        """Whether a write for this state is being read back."""
        return self.board.expected.get(self._keys[relay]) is on

    async def read(self, deadline: float) -> None:
        """Read the relays now."""
        poll = self.board.driver.points[self._keys[1]].poll
        await self.board.refresh(poll, deadline, self._keys.values())

    async def set(
        self,
        states: Mapping[int, bool],
        deadline: float,
        busy: Set[int],
        *,
        once: bool = False,
    ) -> None:
        """Bring relays to these states.

        A lost write is repeated if a read shows that it did not act, unless it is
        the start of a pulse, which goes out `once`.
        """
        driver = self.board.driver
        wanted, pending = dict(states), dict(states)
        with self._writing():
            while True:
                if driver.needs_current(pending):
                    await self.read(deadline)
                before = self._known()
                requests = driver.switch(pending, before, busy)
                acknowledged = await self._write_all(requests, pending, deadline)
                await self._await_states(pending)
                if not driver.has_checksum:
                    # A write that was corrupted on its way switched these on.
                    wanted |= {
                        relay: False
                        for relay, on in self._known().items()
                        if on and before.get(relay) is False and relay not in wanted
                    }
                pending = self._unmet(wanted)
                if not pending:
                    return
                if any(self.state(relay) is None for relay in pending):
                    raise OutcomeUnknown
                if acknowledged:
                    raise Ignored(set(pending))
                if once and not pending.keys().isdisjoint(states):
                    if strays := pending.keys() - states.keys():
                        await self.set(dict.fromkeys(strays, False), deadline, busy)
                    raise WriteLost(pending.keys() & states.keys())

    async def flash(
        self, relay: int, on: bool, steps: int, seconds: float, deadline: float
    ) -> None:
        """Start the board's own timer, with one write that is never repeated."""
        driver = self.board.driver
        with self._writing():
            if self.state(relay) is None:
                await self.read(deadline)
            before = self.state(relay)
            request = driver.flash(relay, on, steps)
            acknowledged = await self._write(request, {relay: on}, deadline)
            sent, seen_unmoved = self.written[relay][1], False
            while True:
                await self._read_back()
                state, elapsed = self.state(relay), self._loop.time() - sent
                if state is on and (acknowledged or before is (not on)):
                    return
                if state is not (not on):
                    raise OutcomeUnknown
                if elapsed >= seconds:
                    # It was over before any read could see it.
                    if acknowledged and not seen_unmoved:
                        return
                    raise OutcomeUnknown
                if self._has_settled(sent):
                    raise (Ignored if acknowledged else WriteLost)({relay})

                seen_unmoved = True
                await asyncio.sleep(READ_BACK_PAUSE)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        board = self.board
        try:
            yield
        except FieldbusError:
            board.hasten(board.driver.points[self._keys[1]].poll)
            raise
        finally:
            board.expected.clear()
            board.driver.write_ended()

    async def _write_all(
        self, requests: Sequence[Request], states: Mapping[int, bool], deadline: float
    ) -> bool:
        acknowledged = await self._write(requests[0], states, deadline)
        try:
            for request in requests[1:]:
                acknowledged &= await self._write(request, states, deadline)
        except NotDelivered:
            # Some relays have been sent their write, so "nothing happened" is untrue.
            raise OutcomeUnknown from None
        return acknowledged

    async def _write(
        self, request: Request, states: Mapping[int, bool], deadline: float
    ) -> bool:
        """Send one write, and return whether it was acknowledged."""
        try:
            await self.board.write(request, deadline)
        except NoReply:
            acknowledged = False
        else:
            acknowledged = request.reply_size > 0
        for relay, on in states.items():
            self.board.expected[self._keys[relay]] = on
            self.written[relay] = (on, self.board.written_at)
        return acknowledged

    async def _await_states(self, states: Mapping[int, bool]) -> None:
        sent = self.board.written_at
        await self._read_back()
        while self._unmet(states) and not self._has_settled(sent):
            await asyncio.sleep(READ_BACK_PAUSE)
            await self._read_back()

    def _has_settled(self, sent: float) -> bool:
        read_at = self.board.reading(self._keys[1]).read_at
        return read_at is None or read_at - sent >= SETTLE_TIME

    async def _read_back(self) -> None:
        try:
            await self.read(self._loop.time() + READ_BACK_TIME)
        except NotDelivered:
            raise OutcomeUnknown from None

    def _unmet(self, states: Mapping[int, bool]) -> dict[int, bool]:
        return {
            relay: on for relay, on in states.items() if self.state(relay) is not on
        }

    def _known(self) -> dict[int, bool]:
        return {
            relay: on for relay in self.numbers if (on := self.state(relay)) is not None
        }
