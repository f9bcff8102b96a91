"""Asks all of a line's Wiren Board modules for their changes at once.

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

from ..alarm import Alarm
from ..boards.driver import MODEL, EventSetup, Kind, Pace, Value
from ..errors import NoReply, was_sent
from ..line.bus import Bus
from ..line.jobs import Job, Outcome, Slot
from ..line.receiver import EXTRA_READS_WINDOW
from ..listeners import Unsubscribe, together
from ..protocols.wiren_board import (
    ALL_MODULES,
    AskForEvents,
    EnableEvents,
    Packet,
    read_packet,
)
from .board import COMMAND_LIFE, ONLINE, Board
from .reading import Reading

# The lowest address wins the arbitration, so a busy module must give way in time.
_MOST_PACKETS_IN_A_ROW = 3
_PROMPT_RETRIES = 3
_LONGEST_RETRY_DELAY = 30.0
_TRIES_TO_ENABLE = 3
_WORD = 1 << 16
# In case the news of a reboot has gone astray.
_RENEWAL = 120.0
# After a start, the modules' settings take a minute to read. All else goes before them.
_HEAD_START = 120.0


class EventLine:
    """One bus's request for events, which recurs while any module reports."""

    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._modules: dict[int, _Module] = {}
        self._slot = Slot(AskForEvents(), self._finish)
        self._slot.cost = bus.endpoint.line_time(self._slot.request)
        self._silence = Alarm(partial(self._set_working, False))
        self._lowest = self._failures = self._in_a_row = self._last_unit = 0
        # How much had come that was no reply, at the last two replies.
        self._strays = self._strays_before = 0
        # The boards that have the address of all modules for their own.
        self._squatters = 0
        self.is_working = False
        bus.option_changes.subscribe(self.review)
        bus.keeper.changes.subscribe(self.review)

    def join(self, board: Board) -> Unsubscribe:
        """Have a board report its changes, if it can."""
        if board.driver.station == ("modbus", ALL_MODULES):
            self._count_squatters(1)
            return partial(self._count_squatters, -1)
        if (setup := board.driver.event_setup) is None:
            return together()
        address = board.driver.spec.address
        module = self._modules[address] = _Module(board, setup, self)

        def leave() -> None:
            module.close()
            if self._modules.get(address) is module:
                del self._modules[address]
            self.review()

        return leave

    def review(self) -> None:
        """Begin or end the requests."""
        bus, slot = self._bus, self._slot
        is_wanted = any(module.is_wanted for module in self._modules.values())
        if self._squatters or not (is_wanted and bus.options.polling and bus.is_up):
            bus.schedule.place(slot, math.inf)
            self._set_working(False)
            return
        if slot.interval != bus.options.input_interval or not slot.fast:
            bus.schedule.set_pace(slot, bus.options.input_interval, math.inf, fast=True)
        if slot.due == math.inf:
            self._failures = 0
            bus.schedule.place(slot, bus.loop.time() - _HEAD_START)
            bus.wake()

    def _count_squatters(self, step: int) -> None:
        self._squatters += step
        self.review()

    def _finish(self, outcome: Outcome, started: float) -> None:
        bus, slot = self._bus, self._slot
        if not was_sent(outcome) or slot.due == math.inf:
            return
        if not isinstance(outcome, bytes):
            self._failures += 1
            steps = min(self._failures - _PROMPT_RETRIES, 8)
            delay = min(0.1 * 2.0**steps, _LONGEST_RETRY_DELAY) if steps > 0 else 0
            bus.schedule.place(slot, bus.loop.time() + delay if delay else slot.due)
            return
        self._failures = 0
        bus.schedule.repeat(slot, started)
        packet = read_packet(outcome)
        is_sure = not bus.extra_reads_needed(slot.request)
        self._look_for_dropped_packets()
        self._ask_next(packet)
        self._set_working(True)
        if packet is not None:
            # Another module may be waiting, and after a power cut they all are.
            bus.schedule.place(slot, started - _HEAD_START * packet.has_rebooted)
            if (module := self._modules.get(packet.unit)) is not None:
                module.take(packet, started, is_sure=is_sure)

    def _look_for_dropped_packets(self) -> None:
        """Poll the last module if the reply that we took for its own was a late one.

        We have then acknowledged a packet that we dropped, which may have held more.
        """
        receiver = self._bus.link.receiver
        strays = receiver.stray_bytes + receiver.late_replies
        if strays != self._strays_before and self._last_unit in self._modules:
            self._modules[self._last_unit].poll()
        self._strays_before, self._strays = self._strays, strays

    def _ask_next(self, packet: Packet | None) -> None:
        if packet is None and not self._last_unit:
            return
        unit = packet.unit if packet else 0
        self._in_a_row = self._in_a_row + 1 if unit == self._last_unit else 1
        if packet is None:
            self._lowest = 0
        elif self._in_a_row >= _MOST_PACKETS_IN_A_ROW:
            self._lowest = unit + 1
        self._last_unit = unit
        self._slot.request = AskForEvents(self._lowest, packet)

    def _set_working(self, is_working: bool) -> None:
        # A press that is older than a command may be must not start anything.
        self._silence.set(
            self._bus.loop.time() + COMMAND_LIFE if is_working else math.inf
        )
        if is_working is not self.is_working:
            self.is_working = is_working
            for module in self._modules.values():
                module.begin_anew()


class _Module:
    """Has one module report its changes, and takes them in."""

    def __init__(self, board: Board, setup: EventSetup, line: EventLine) -> None:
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
            reading.head_start = _HEAD_START / 2
        board.readings[setup.model_poll].head_start = _HEAD_START
        self._enabled: set[Reading] = set()
        self._job: Job | None = None
        self._tries = 0
        self._renew_at = self._rebooted_at = -math.inf
        listeners: dict[Reading, Callable[[float], None]] = {
            **{each: partial(self._note_read, each) for each in self._readings},
            board.readings[setup.model_poll]: lambda _: self._review(),
        }
        self._unsubscribe = together(
            board.observe(ONLINE, self._note_reboot),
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
            self._note_reboot()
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
            value = number if is_count else bool(number)
            if reading in current and key in self._whole_keys:
                # A count that is behind is an old one, since a reboot ends all events.
                if (
                    not is_count
                    or (number - (board.counts(key) or 0)) % _WORD < _WORD / 2
                ):
                    values[key] = value
            elif not is_sure or board.values.get(key) != value or is_count:
                hinted.add(reading)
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

    def _note_reboot(self) -> None:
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
            self._job = Job(self._request, self._finish, takes_turns=True)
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
