"""Drives a board's relays: feeds them its reads, and sends what they need.

Nothing here waits. Each event (a command, a read, the end of an exchange, a time that
has come) leads to a new agenda, in which every relay says what it needs next. The
writer and the reader then each keep one job in the bus's queue to match. A stop can
therefore never be held up by a lock, a read-back or the disk.
"""

import asyncio
from collections.abc import Callable, Collection
from contextvars import Context
from functools import partial
import logging
import math

from ..boards.driver import Kind
from ..errors import FieldbusError, OutcomeUnknown
from ..listeners import Listener
from ..polling.board import IDENTITY, ONLINE, UNDECODABLE, Board
from .commands import Agenda
from .reader import Reader
from .relay import Relay
from .writer import Writer

_LOGGER = logging.getLogger(__name__)

_RETRY_AFTER_ERROR = 1.0


class Dispatcher:
    """The loop of events and agendas for one board."""

    def __init__(
        self,
        board: Board,
        relays: dict[int, Relay],
        *,
        on_read: Callable[[Collection[int], Collection[int], float], None],
        on_agenda: Callable[[Agenda], None],
        on_news: Listener,
    ) -> None:
        """Report each agenda, and each read with the relays that changed unasked.

        Those that did so while they could not be read are given apart.
        """
        self._board = board
        self._relays = relays
        self._keys = {number: Kind.RELAY.key(number) for number in relays}
        self._on_read = on_read
        self._on_agenda = on_agenda
        self._on_news = on_news
        self._loop = board.loop
        self._timer: asyncio.Handle | None = None
        # Without its own, it would go on in that of the last command, with its cause.
        self._context = Context()
        self._wake_at = math.inf
        self._is_closed = self._has_failed = False
        self._reader = Reader(board, self._observe, self._take_news)
        self._writer = Writer(board, relays, self._take_news)
        self._subscriptions = [
            self._reader.close,
            board.bus.choices.subscribe(self._update_if_due),
            board.subscribe(ONLINE, self._came_or_went),
            board.subscribe(IDENTITY, self.wake),
            board.subscribe(UNDECODABLE, self._decoder_failed),
            *(
                board.subscribe(key, partial(self._check_readable, number))
                for number, key in self._keys.items()
            ),
        ]

    @property
    def is_writing(self) -> bool:
        """Whether a write is queued or on the wire."""
        return self._writer.is_busy

    def wake(self) -> None:
        """Make a new agenda before the bus next chooses, or else in a moment."""
        if self._wake_at > -math.inf and not self._is_closed:
            self._cancel_timer()
            self._wake_at = -math.inf
            # The rest of a scene is a turn of the loop behind its first command.
            self._timer = self._loop.call_soon(self._update_soon, context=self._context)

    def close(self, error: FieldbusError) -> None:
        """Fail whoever still waits, and send nothing more."""
        self._is_closed = True
        while self._subscriptions:
            self._subscriptions.pop()()
        self._cancel_timer()
        self._writer.withdraw()
        self._reader.withdraw()
        for relay in self._relays.values():
            relay.fail(error)

    def _cancel_timer(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._timer, self._wake_at = None, math.inf

    def _update_soon(self) -> None:
        self._timer = self._loop.call_soon(self._update, context=self._context)

    def _update_if_due(self) -> None:
        if self._wake_at <= self._loop.time():
            self._update()

    def _update(self) -> None:
        self._cancel_timer()
        # The loop may call a timer up to its clock's resolution early.
        agenda = Agenda(self._loop.time() + 1e-6)
        try:
            self._follow(agenda)
        except Exception:
            if not self._has_failed:
                _LOGGER.exception(
                    "Unexpected error in a command to %s", self._board.name
                )
            self._has_failed = True
            for relay in self._relays.values():
                relay.fail(OutcomeUnknown())
            agenda.wake(agenda.now + _RETRY_AFTER_ERROR)
        if self._timer is None and agenda.wake_at < math.inf and not self._is_closed:
            self._wake_at = agenda.wake_at
            self._timer = self._loop.call_at(
                agenda.wake_at, self._update, context=self._context
            )

    def _follow(self, agenda: Agenda) -> None:
        active = [relay for relay in self._relays.values() if not relay.is_idle]
        if not self._is_closed:
            for relay in active:
                relay.add_to(agenda)
        self._on_agenda(agenda)
        self._board.expect(
            {
                (relay.number, relay.coil(expectation.on))
                for relay in active
                for expectation in relay.pending
            }
        )
        if not self._is_closed:
            self._writer.follow(agenda)
            self._reader.follow(agenda, writing=self._writer.is_commanding)

    def _take_news(self) -> None:
        self._update()
        self._on_news()

    def _observe(self, read_at: float) -> None:
        board = self._board
        settled = [
            number
            for number, key in self._keys.items()
            if key in board.values and board.is_settled(key)
        ]
        # Only a whole read tells a power cut, or a corrupt write, from a single change.
        if board.driver.forgets_relays and len(settled) < len(self._keys):
            settled = []
        changed, returned = [], []
        for number in settled:
            value = board.values[self._keys[number]]
            relay = self._relays[number]
            reads_on = None if value is None else relay.coil(bool(value))
            if relay.on is None and relay.last_known not in (None, reads_on):
                returned.append(number)
            if relay.observe(reads_on, read_at):
                changed.append(number)
        if settled:
            self._on_read(changed, returned, read_at)
        self._take_news()

    def _check_readable(self, number: int) -> None:
        if self._keys[number] not in self._board.values:
            self._relays[number].lose_board(self._loop.time())
            self.wake()

    def _came_or_went(self) -> None:
        for relay in self._relays.values():
            if not self._board.is_online:
                relay.lose_board(self._loop.time())
            elif relay.ending is not None:
                relay.ending.board_returned()
        self.wake()
        self._on_news()

    def _decoder_failed(self) -> None:
        if self._board.relay_reading.decoder_failed:
            for relay in self._relays.values():
                relay.queue.fail_sent()
            self.wake()
