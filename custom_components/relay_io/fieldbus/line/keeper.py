"""Keeps a link open, and knows since when and why it is not."""

import asyncio
from collections.abc import Callable
import logging

from ..errors import LinkError, NoReply
from ..listeners import Listeners
from ..protocols import Request
from .health import Outages, Streak
from .history import History
from .jobs import Outcome
from .link import Link

_LOGGER = logging.getLogger(__name__)

_REOPEN_DELAYS = (0.5, 1.0, 2.0, 3.0)
# A device that has just hung up may need a moment before it listens again.
_DELAYS_AFTER_A_HANG_UP = (0.01, 0.05, 0.2)
# A gateway that already has its one client accepts a second, and drops it at once.
_SHORT_LIFE = 1.0
# A gateway can keep its socket and hear nothing more. With a write in it, the socket
# is given up sooner, so that the write cannot arrive long after its command failed.
_SILENCE_TO_REOPEN = 5.0
_SILENCE_TO_REOPEN_AFTER_WRITE = 1.5


class LinkKeeper:
    """Opens a link again when it ends or falls silent. Only the bus's task calls it."""

    def __init__(
        self, link: Link, history: History, on_loss: Callable[[], None]
    ) -> None:
        self.error: LinkError | None = None
        self.lost_at: float | None = None
        self.changes = Listeners[()]()
        self.outages = Outages(_LOGGER)
        self._link = link
        self._history = history
        self._on_loss = on_loss
        self._clock = asyncio.get_running_loop().time
        self._silence = Streak()
        self._write_unanswered = False
        self._opened_at = 0.0
        self._failed_opens = 0

    @property
    def needs_work(self) -> bool:
        """Whether mend() must come before the next request."""
        return not self._link.is_open or self._link.is_spent or self._is_silent_socket

    async def open(self) -> None:
        """Open the link, or raise a LinkError."""
        await self._link.open()
        self._opened_at = self._clock()
        self._silence = Streak()
        self._write_unanswered = False

    def record(self, request: Request, outcome: Outcome, started: float) -> None:
        """Take in an exchange with a board that is set up, or with a guest."""
        if isinstance(outcome, NoReply) and not outcome.by_gateway:
            self._silence.extend(started)
            self._write_unanswered |= request.writes
        else:
            self._silence.failures = 0
            self._write_unanswered = False

    async def mend(self) -> None:
        """Take one step toward a link that can carry a request."""
        link = self._link
        if link.is_spent:
            await link.wait_for_hang_up()
        if not link.is_open:
            await self._recover()
        elif self._is_silent_socket:
            _LOGGER.debug("Reopening %s, which has gone silent", link.endpoint.label)
            await self.reopen()

    async def reopen(self) -> None:
        """Open the link anew. If that fails, it is lost."""
        link = self._link
        delays = list(_DELAYS_AFTER_A_HANG_UP if link.is_spent else ())
        while True:
            try:
                await self.open()
                break
            except LinkError as error:
                if not delays:
                    self._lose(error)
                    return
                await asyncio.sleep(delays.pop(0))
        if self.error is not None:
            await asyncio.sleep(_SHORT_LIFE)
            if link.is_open:
                label = link.endpoint.label
                self.outages.end(self._clock(), "The link to %s is back", label)
                self._set_error(None)

    def abandon(self) -> None:
        """Count the link as lost, for a reason that the caller has logged."""
        if self.error is None:
            self._failed_opens = 0
            self._set_error(self._link.down())
        self._on_loss()

    @property
    def _is_silent_socket(self) -> bool:
        if self._silence.failures < 2 or not self._link.endpoint.remote:
            return False
        limit = (
            _SILENCE_TO_REOPEN_AFTER_WRITE
            if self._write_unanswered
            else _SILENCE_TO_REOPEN
        )
        return self._clock() - self._silence.since >= limit

    async def _recover(self) -> None:
        """Reopen a link that has ended. One drop that mends at once is no outage."""
        link = self._link
        is_usual = link.has_hung_up or link.is_spent
        has_worked = is_usual or self._clock() - self._opened_at >= _SHORT_LIFE
        if self.error is None and has_worked:
            self._failed_opens = 0
        else:
            self._failed_opens += 1
            if self._failed_opens > 2:
                self._lose(link.down())
            delay = _REOPEN_DELAYS[min(self._failed_opens, len(_REOPEN_DELAYS)) - 1]
            await link.close()
            await asyncio.sleep(delay)
        was_up = self.error is None
        await self.reopen()
        if was_up and self.error is None and not is_usual:
            self._history.note_reconnection(self._clock())

    def _lose(self, error: LinkError) -> None:
        if self.error is None:
            label = self._link.endpoint.label
            self.outages.begin(
                self._clock(), "Lost the link to %s (%s)", label, error.key
            )
            self._set_error(error)
        self.error = error
        self._on_loss()

    def _set_error(self, error: LinkError | None) -> None:
        self.error = error
        self.lost_at = None if error is None else self._clock()
        if error is None:
            self._history.end_outage(None, self._clock())
        else:
            self._history.begin_outage(None, error.key, self._clock())
        self.changes.notify()
