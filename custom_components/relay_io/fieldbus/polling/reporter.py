"""Has one Wiren Board module report its changes, and takes them in.

A module's inputs and counters are polled like any other board's, until it has been told
to report them and a request for events has been answered. From its next read on, such a
reading is `reported`: the events keep it current, and it is polled only now and then.

An event carries its register's value, and presses are the differences of counters, so
an event that comes twice does no harm. For a while after any lost reply, a packet may
be a late or a repeated one, with old values. A count that has risen is true even then,
but a level could invent an edge, so its event only has its reading polled. So has that
of any relay, whose reads keep to one path.
"""

from collections.abc import Callable, Collection
from functools import partial
import math
from typing import Protocol

from ..boards.driver import MODEL, EventSetup, Kind, Pace, Value
from ..errors import NoReply, was_sent
from ..line.jobs import Job, Outcome
from ..line.receiver import EXTRA_READS_WINDOW
from ..listeners import together
from ..protocols.wiren_board import EnableEvents, Packet
from .board import ONLINE, Board
from .reading import Reading

# After a start, the modules' settings take a minute to read. All else goes before them.
HEAD_START = 120.0
_TRIES_TO_ENABLE = 3
# In case the news of a reboot has gone astray.
_RENEWAL = 120.0
_WORD = 1 << 16


class Line(Protocol):
    """What asks all modules for their events."""

    is_working: bool

    def review(self) -> None:
        """Begin or end the requests."""


class Reporter:
    """One module's."""

    def __init__(self, board: Board, setup: EventSetup, line: Line) -> None:
        self._board, self._setup, self._line = board, setup, line
        self._request = EnableEvents(board.driver.spec.address, setup.keys)
        keys = list(setup.keys.values())
        # An event with half of a counter says only that it has changed.
        self._whole_keys = {key for key in keys if keys.count(key) == 1}
        self._readings = {
            board.reading(key): board.driver.kind_of(key) for key in dict.fromkeys(keys)
        }
        self._counters = [r for r, k in self._readings.items() if k is Kind.COUNTER]
        for reading in self._readings:
            reading.head_start = HEAD_START / 2
        board.readings[setup.model_poll].head_start = HEAD_START
        self._enabled: set[Reading] = set()
        self._job: Job | None = None
        self._tries = 0
        self._renew_at = self._rebooted_at = -math.inf
        listeners: dict[Reading, Callable[[float], None]] = {
            **{each: partial(self._note_read, each) for each in self._readings},
            board.readings[setup.model_poll]: lambda _: self._review(),
        }
        self._unsubscribe = together(
            board.observe(ONLINE, self._lose_events),
            *(each.reads.subscribe(listener) for each, listener in listeners.items()),
        )

    @property
    def is_wanted(self) -> bool:
        """Whether it reports anything that somebody needs at the pace of inputs."""
        return any(reading.demand.has_needs for reading in self._enabled)

    def close(self) -> None:
        """Ask it nothing more."""
        self._unsubscribe()
        if self._job is not None:
            self._board.bus.withdraw(self._job)

    def begin_anew(self) -> None:
        """Trust no event until a read has shown what it starts from."""
        for reading in self._readings:
            self._board.set_reported(reading, is_reported=False)

    def take(self, packet: Packet, started: float, *, is_sure: bool) -> None:
        """Take in its events. Unless it is sure, they may be old."""
        board = self._board
        board.health.note_answer(started)
        if packet.has_rebooted:
            board.health.reboots += 1
            self._rebooted_at = started
            self._lose_events()
            for poll in board.driver.polls:
                if poll.pace is Pace.ONCE:
                    board.poll_soon(poll)
            return
        current = {
            reading
            for reading in self._readings
            if self._is_current(reading) and (is_sure or self._may_be_old(reading))
        }
        values: dict[str, Value] = {}
        hinted: set[Reading] = set()
        for register, number in packet.events.items():
            if (key := self._setup.keys.get(register)) is None:
                continue
            reading = board.reading(key)
            is_count = reading in self._counters
            if reading not in current or key not in self._whole_keys:
                if is_count or not is_sure or board.values.get(key) != bool(number):
                    hinted.add(reading)
            elif not is_count:
                values[key] = bool(number)
            # A count that is behind is an old one, since a reboot ends all events.
            elif (number - (board.counts(key) or 0)) % _WORD < _WORD / 2:
                values[key] = number
        board.take_reported(values, current - hinted, started)
        self.poll(hinted)

    def poll(self, readings: Collection[Reading] | None = None) -> None:
        """Have its readings read, or these. One that nobody waits for falls behind."""
        # The counters come first, so that a relay's move has its press for a cause.
        for reading in dict.fromkeys([*self._counters, *self._readings]):
            if readings is not None and reading not in readings:
                continue
            if reading.demand.has_needs or self._readings[reading] is Kind.RELAY:
                self._board.poll_soon(reading.poll)
            else:
                self._board.set_reported(reading, is_reported=False)

    def _may_be_old(self, reading: Reading) -> bool:
        """Whether an old value for it would do no harm."""
        if reading in self._counters:
            return self._board.loop.time() > self._rebooted_at + EXTRA_READS_WINDOW
        # Such a level only ends a press.
        return not reading.demand.has_needs

    def _is_current(self, reading: Reading) -> bool:
        is_settled = all(map(self._board.is_settled, reading.keys))
        # A count needs no read that is still to come: it says all by itself.
        is_owed = reading.slot.urgent and reading not in self._counters
        return reading.demand.is_reported and is_settled and not is_owed

    def _note_read(self, reading: Reading, _: float) -> None:
        if reading.poll is self._board.driver.ping:
            self._review()
        is_reported = reading in self._enabled and self._line.is_working
        if is_reported and self._readings[reading] is not Kind.RELAY:
            self._board.set_reported(reading, is_reported=True)

    def _lose_events(self) -> None:
        self._enabled.clear()
        self._tries, self._renew_at = 0, -math.inf
        self.begin_anew()
        self._review()

    def _review(self) -> None:
        board = self._board
        # Other makers use the same function for their settings.
        is_ours = str(board.values.get(MODEL)).startswith(self._setup.model)
        is_due = self._job is None and board.loop.time() >= self._renew_at
        if is_ours and is_due and board.obstacle is None:
            self._job = Job(
                self._request, self._finish, takes_turns=True, is_trial=True
            )
            board.bus.submit(self._job)
        if not (self._line.is_working and self.is_wanted):
            self._line.review()

    def _finish(self, outcome: Outcome, started: float) -> None:
        self._job, board = None, self._board
        board.record(outcome, started)
        self._tries = self._tries + 1 if isinstance(outcome, NoReply) else 0
        if was_sent(outcome) and not 0 < self._tries < _TRIES_TO_ENABLE:
            self._renew_at = started + _RENEWAL
        if isinstance(outcome, bytes):
            keys = self._setup.keys
            lacking = keys.keys() - set(self._request.enabled(outcome))
            enabled = self._readings.keys() - {board.reading(keys[r]) for r in lacking}
            if enabled != self._enabled:
                self._enabled = enabled
                self.begin_anew()
        self._review()
