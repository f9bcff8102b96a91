"""One board on a bus: its polls, its values and its health.

Each poll has a slot in the bus's schedule, at the pace that its listeners need. A reply
is decoded into values, and only the listeners of those that changed are called. A board
that fails three times over three seconds is offline: its values are dropped, and it
gets one ping now and then in place of its polls.
"""

import asyncio
from collections.abc import Collection, Set
from functools import partial
import logging
import math

from ..boards.driver import Driver, Kind, Pace, Poll, Value, Values
from ..errors import NoReply, NotDelivered, Refused, was_sent
from ..line.bus import Bus
from ..line.health import Outages
from ..line.history import error_name
from ..line.jobs import Outcome
from ..listeners import Listener, Unsubscribe, together
from ..protocols import Request
from .agreement import Agreement
from .demand import Need
from .health import Health
from .identity import Identity
from .lag import ReadLag
from .pacing import Pacing
from .reading import Reading
from .state import State
from .watchdog import Watchdog

_LOGGER = logging.getLogger(__name__)

# Announced like a value when the board comes or goes, and when the driver has learned.
ONLINE = "online"
LEARNED = "learned"
# Announced when its identity has been confirmed.
IDENTITY = "identity"
# Announced when a driver has failed to decode a reply.
UNDECODABLE = "undecodable"

# A command that cannot be sent within this many seconds is never sent.
COMMAND_LIFE = 4.0
BUSY_PAUSE = 0.05
# A board that only restarts is soon back, so its first ping is not rationed.
_FIRST_PING_DELAY = 5.0
# A reply that may be another board's is dropped, and the line left to the check.
_PAUSE_IN_DOUBT = 0.25
# A board in another's place may stay for days, and is read only to see it go.
_PAUSE_IN_LONG_DOUBT = 2.0
# A board moves a linked relay a moment after it shows the input.
_LINKED_RELAY_DELAY = 0.03
_PRESSES = {Kind.INPUT, Kind.COUNTER}


class Board:
    """Keeps a board's values fresh, and its trouble to itself."""

    def __init__(
        self, bus: Bus, name: str, driver: Driver, *, is_planned: bool = False
    ) -> None:
        self.bus = bus
        self.loop = bus.loop
        self.name = name
        self.driver = driver
        self.health = Health()
        self.outages = Outages(_LOGGER)
        self.identity = Identity(is_planned=is_planned)
        self.lag = ReadLag.of(driver, bus)
        # How often other hardware has been put in its place.
        self.replacements = 0
        self._state = State()
        self.values: Values = self._state.values
        self._agreement = Agreement(bus, driver, self.values)
        self._schedule = bus.schedule
        self.readings = {poll: Reading(poll, self._finish) for poll in driver.polls}
        feed = driver.keepalive
        self.watchdog = Watchdog(bus, feed, self.record) if feed else None
        self._is_closed = False
        self._first_reads = asyncio.Event()
        self.pacing = Pacing(bus, self.readings.values(), self._ping, self.poll_soon)
        self._unsubscribe = together(
            bus.keeper.changes.subscribe(self._link_changed),
            bus.option_changes.subscribe(self.pacing.review),
        )
        self._schedule_ping(self.loop.time())
        if is_planned or bus.link_error is not None:
            self._go_offline()
        bus.wake()

    @property
    def is_online(self) -> bool | None:
        """Whether it answers. None until it has, or has been given up."""
        return self.health.online

    @property
    def obstacle(self) -> NotDelivered | None:
        """Why it cannot be sent a command, if it cannot."""
        if self._is_closed:
            return NotDelivered("stopping")
        if not self.bus.is_up:
            return self.bus.link.down()
        return None if self.health.online else NotDelivered("board_offline")

    @property
    def relay_reading(self) -> Reading:
        """The reading that brings its relays."""
        return self.reading(Kind.RELAY.key(1))

    def close(self) -> None:
        """Send it nothing more."""
        self._is_closed = True
        self.bus.rationing.note(self, is_answering=None)
        self._unsubscribe()
        for reading in self.readings.values():
            self._schedule.place(reading.slot, math.inf)
        self._pace_watchdog()

    async def wait_for_first_reads(self) -> None:
        """Return once all has been asked for, or the board has failed to answer."""
        await self._first_reads.wait()

    def skip_first_reads(self) -> None:
        """Have nobody wait for them any longer."""
        self._first_reads.set()

    def subscribe(
        self, key: str, listener: Listener, need: Need | None = None
    ) -> Unsubscribe:
        """Call back when a value changes. An input's listener says how soon."""
        unsubscribe = self._state.subscribe(key, listener)
        if key not in self.driver.points:
            return unsubscribe
        return together(unsubscribe, self.pacing.add_listener(self.reading(key), need))

    def observe(self, key: str, listener: Listener) -> Unsubscribe:
        """Call back when a value changes, without having it read any sooner."""
        return self._state.subscribe(key, listener)

    def require(self, key: str) -> Unsubscribe:
        """Have a value read as a guard needs it, even with polling switched off."""
        return self.pacing.add_guard(self.reading(key))

    def set_reported(self, reading: Reading, *, is_reported: bool) -> None:
        """Say whether events keep a reading current."""
        if reading.demand.is_reported is not is_reported:
            reading.demand.is_reported = is_reported
            self.pacing.review()

    def take_reported(
        self, values: Values, current: Collection[Reading], as_of: float
    ) -> None:
        """Take in events, which count as a read of these readings."""
        changed = self._state.update(values, lambda *_: 1)
        for reading in current:
            reading.payload = None
            reading.succeed(as_of)
        self._state.announce(changed)
        for reading in current:
            reading.reads.notify(as_of)

    def expect(self, writes: Set[tuple[int, bool]]) -> None:
        """Learn which relays may be about to change, and to what, through us."""
        self._agreement.expected = {(Kind.RELAY.key(relay), on) for relay, on in writes}
        if self.driver.inference is not None:
            self.driver.inference.expect(writes)

    def reading(self, key: str) -> Reading:
        """Return the reading that brings a point's value."""
        return self.readings[self.driver.points[key].poll]

    def after_read(self, key: str, when: float, listener: Listener) -> Unsubscribe:
        """Call back once a read of this value, sent at `when` or later, has come."""

        def check(read_at: float) -> None:
            if read_at >= when:
                unsubscribe()
                listener()
            elif self.loop.time() >= when:
                # This read was under way when the next was asked for.
                ask()

        def ask() -> None:
            # With events or counters, no read may come by itself for a long time.
            if self.driver.counts_presses and not reading.slot.fast:
                self.poll_soon(reading.poll)

        reading, timer = self.reading(key), self.loop.call_at(when, ask)
        unsubscribe = together(reading.reads.subscribe(check), timer.cancel)
        return unsubscribe

    def counts(self, key: str) -> int | None:
        """Return the value of a point that is a register."""
        return value if isinstance(value := self.values.get(key), int) else None

    def measurement(self, key: str) -> float | None:
        """Return the value of an analog input, which may be a float."""
        value = self.values.get(key)
        return value if isinstance(value, (int, float)) else None

    def inputs_drive(self, relay: int) -> bool:
        """Whether it is in a mode in which its inputs may move this relay."""
        return bool(self.driver.linkages(relay, self.values))

    def is_settled(self, key: str) -> bool:
        """Whether the last read agreed with this value."""
        return key not in self._state.unsettled

    def poll_soon(self, poll: Poll, delay: float = 0.0) -> None:
        """Have a poll read soon."""
        if self.health.online and not self._is_closed:
            reading = self.readings[poll]
            self._schedule.poll_soon(
                reading.slot, reading.due_in(delay, self.loop.time())
            )
            self.bus.wake()

    def shortest_pulse(self, key: str) -> float:
        """Return the shortest level of an input that polling is sure to see."""
        cycle = self._schedule.longest_cycle(
            self.reading(key).slot, self.bus.options.input_interval
        )
        return cycle * self._agreement.reads_for_an_edge

    def lap(self) -> float | None:
        """Return the longest time between two reads of its inputs, and begin anew."""
        if not self.driver.spec.inputs:
            return None
        reading = self.reading(Kind.INPUT.key(1))
        longest, reading.longest_cycle = reading.longest_cycle, None
        is_polled = reading.demand.has_needs and not reading.demand.is_reported
        return longest if is_polled else None

    def deadline(self) -> float:
        """Return the time by which a command that is given now must be sent."""
        return self.loop.time() + COMMAND_LIFE

    def record(self, outcome: Outcome, started: float) -> None:
        """Count an exchange with this board toward its health."""
        if not was_sent(outcome) or self._is_closed:
            return
        health = self.health
        health.counts.record(outcome)
        if isinstance(outcome, NoReply):
            health.note_silence(outcome, started)
            self.identity.doubt(self.loop.time())
            if health.is_gone(outcome, self.loop.time()):
                since = max(health.silence.since, health.offline_since or -math.inf)
                self._give_up("%s does not answer", error_name(outcome), since)
        else:
            health.note_answer(started)
            if not health.online and self.identity.is_in_doubt:
                self.identity.hear()
            elif not health.online:
                self._come_online()

    def confirm_identity(self, as_of: float) -> None:
        """Take in that the board at its address was still the same at this time."""
        self.identity.confirm(as_of, self.loop.time())
        if not self.health.online and not self.identity.is_in_doubt:
            self._schedule_ping(self.loop.time())
            self.bus.wake()
        self._state.announce([IDENTITY])

    def confirm_model(self) -> None:
        """Take in that a planned board fits, and begin to use it."""
        self.identity.is_planned = False
        # For as long as it was only planned, it has not been away.
        self.health.offline_since = self.loop.time()
        self._ping.streak.failures = 0
        self.confirm_identity(-math.inf)

    def disown(self) -> None:
        """Take in that another board answers at its address."""
        self.identity.doubt(self.loop.time())
        message = "Another board answers at the address of %s"
        self._give_up(message, "other_board", self.loop.time())

    def set_aside(self, is_aside: bool) -> None:
        """Neither believe nor write to what answers at its address, or end that."""
        if is_aside is self.identity.is_set_aside:
            return
        self.identity.is_set_aside, now = is_aside, self.loop.time()
        self.identity.doubt(now)
        # If it stays away, that has another cause from now on.
        self.bus.history.end_outage(self.driver.station, now)
        if is_aside:
            self._give_up("%s is set aside for another board", "set_aside", now)
        else:
            self._ping_afresh()
            self.bus.wake()

    def learn(self, key: str, value: object) -> None:
        """Keep a fact about this hardware with the driver's own. None forgets it."""
        before = self.driver.learned.pop(key, None)
        if value is not None:
            self.driver.learned[key] = value
        if value != before:
            self._state.announce([LEARNED])

    def adapt(self, request: Request, refusal: Refused) -> bool:
        """Whether the driver has found another way for a write that was refused."""
        if has_adapted := self.driver.adapt(request, refusal.code):
            self._state.announce([LEARNED])
        return has_adapted

    def require_online(self) -> None:
        """Raise its obstacle, if it has one."""
        if error := self.obstacle:
            raise error

    def extra_reads(self, reading: Reading) -> int:
        """Return how many replies in a row to a poll could be late ones."""
        return self.bus.extra_reads_needed(reading.slot.request)

    @property
    def _ping(self) -> Reading:
        return self.readings[self.driver.ping]

    def _finish(self, reading: Reading, outcome: Outcome, started: float) -> None:
        if not was_sent(outcome) or self._is_closed:
            return
        self.record(outcome, started)
        if isinstance(outcome, NoReply) and not outcome.by_gateway:
            reading.lost.add(started, self._state.levels(reading.keys))
        if not isinstance(outcome, bytes):
            self._fail(reading, started)
        elif self.identity.is_in_doubt:
            may_last = self.identity.is_planned or self.identity.is_set_aside
            pause = _PAUSE_IN_LONG_DOUBT if may_last else _PAUSE_IN_DOUBT
            self._schedule.place(reading.slot, started + pause, urgent=True)
        elif outcome == reading.payload and self._state.is_settled(reading.keys):
            self._succeed(reading, started, [])
        else:
            self._decode(reading, outcome, started)
        if not self._first_reads.is_set() and not self._awaits_first_reads():
            self._first_reads.set()

    def _awaits_first_reads(self) -> bool:
        if self.health.online is None and not self.health.silence.failures:
            # It has answered, and waits for the check of its identity.
            return self.identity.is_in_doubt
        return bool(self.health.online) and any(
            reading.poll.pace is not Pace.ON_DEMAND
            and not reading.streak.failures
            and (reading.read_at is None or bool(self._state.unsettled))
            for reading in self.readings.values()
        )

    def _decode(self, reading: Reading, payload: bytes, started: float) -> None:
        learned = dict(self.driver.learned)
        try:
            values = reading.read.decode(payload)
        except ValueError:
            self._fail(reading, started)
            return
        except Exception:
            if not reading.decoder_failed:
                _LOGGER.exception("Cannot decode a reply from %s", self.name)
            reading.decoder_failed = True
            self._fail(reading, started)
            self._state.announce([UNDECODABLE])
            return
        reading.decoder_failed = False
        inference = self.driver.inference
        # An inference must see every reply, and each piece has its own.
        may_skip = inference is None or (values and Kind.RELAY.key(1) not in values)
        reading.payload = payload if may_skip and not reading.poll.pieces else None
        reading.keys = tuple(dict.fromkeys([*reading.keys, *values]))
        reads_needed = partial(self._agreement.reads_needed, reading)
        known = set(self.values)
        changed = self._state.update(values, reads_needed)
        reading.lost.note_reply(values.items())
        if self.driver.learned != learned:
            changed.append(LEARNED)
        self._succeed(reading, started, changed)
        # A measured value may never read the same twice, and waits for its next turn.
        is_measured = reading.poll.pace is Pace.STATE and not reading.demand.is_reported
        if any(
            _is_flag(values[key]) or not is_measured
            for key in values.keys() & self._state.unsettled.keys()
        ):
            self.poll_soon(reading.poll)
        if inference and (poll := inference.next_poll(reading.poll)):
            self.poll_soon(poll)
        if changed:
            self._pace_watchdog()
        kinds = map(self.driver.kind_of, known.intersection(changed))
        if not _PRESSES.isdisjoint(kinds) and any(
            map(self.inputs_drive, self.driver.channels(Kind.RELAY))
        ):
            delay = started + _LINKED_RELAY_DELAY - self.loop.time()
            self.poll_soon(self.relay_reading.poll, delay)

    def _succeed(self, reading: Reading, started: float, changed: list[str]) -> None:
        slot = reading.slot
        reading.succeed(started)
        if slot.fast and (cycle := reading.last_cycle) < math.inf:
            self.bus.stopwatch.add_cycle(cycle, self._agreement.reads_for_an_edge)
        reading.lost.note_reply()
        self._schedule.repeat(slot, started)
        if reading.poll.pieces:
            self.pacing.choose_piece(reading)
        self._state.announce(changed)
        reading.reads.notify(started)

    def _pace_watchdog(self) -> None:
        if self.watchdog is not None:
            interval = self.driver.keepalive_interval(self.values)
            self.watchdog.set_interval(None if self._is_closed else interval)

    def _fail(self, reading: Reading, started: float) -> None:
        now, slot = self.loop.time(), reading.slot
        reading.fail(started)
        rationed = self.bus.rationing.delay_after(now - started)
        if not self.health.online:
            self._schedule.place(slot, math.inf)
            delay = 0.0
            if (since := self.health.offline_since) is not None:
                if since >= started:
                    rationed = min(rationed, _FIRST_PING_DELAY)
                elif not self.bus.quirks.gateway.timeout:
                    # The link may only have been slow for a moment.
                    rationed = min(rationed, max(now - since, _FIRST_PING_DELAY))
                delay = max(self._ping.ping_delay(), rationed)
            self._schedule_ping(now + delay)
            return
        if reading.poll.pace is Pace.ON_DEMAND and slot.interval == math.inf:
            self._schedule.place(slot, math.inf)
            return
        if delay := reading.retry_delay():
            delay = max(delay, rationed)
        # A fast read that fails once keeps its place, and so is sent again at once.
        is_first = slot.fast and reading.streak.failures == 1
        due = min(slot.due, now) if is_first else reading.due_in(delay, now)
        self._schedule.place(slot, due, urgent=True)
        if reading.streak.has_reached_limit(now) and reading.poll.pace is not Pace.ONCE:
            # A board must know the reads of its channels.
            slot.is_trial &= reading.poll.pace is not Pace.STATE
            reading.reset()
            self._state.announce(self._state.forget(reading.keys))
        elif reading.streak.failures <= 2 and self.bus.may_get_late_reply(slot.request):
            self._poll_something_else(reading)

    def _poll_something_else(self, failed: Reading) -> None:
        """Get a later reply, which shows that the lost one will not come late."""
        for other in self.readings.values():
            differs = other.slot.request.reply_key != failed.slot.request.reply_key
            if differs and other.read_at is not None:
                self.poll_soon(other.poll)
                return

    def _schedule_ping(self, due: float) -> None:
        self._schedule.place(self._ping.slot, due, urgent=True)

    def _come_online(self) -> None:
        self.outages.end(self.loop.time(), "%s answers again", self.name)
        self.bus.history.end_outage(self.driver.station, self.loop.time())
        self.health.online = True
        self.health.offline_since = None
        self.bus.rationing.note(self, is_answering=True)
        for reading in self.readings.values():
            reading.streak.failures = 0
            if reading.poll.pace is not Pace.ON_DEMAND:
                self.poll_soon(reading.poll)
        self._state.announce([ONLINE])

    def _give_up(self, message: str, cause: str, since: float) -> None:
        if self.identity.is_planned:
            return
        # One that went with the link has an outage of its own only if it stays away.
        self.bus.history.begin_outage(self.driver.station, cause, since)
        if self.health.online is not False:
            self.outages.begin(self.loop.time(), message, self.name)
            self._go_offline()

    def _go_offline(self) -> None:
        now = self.loop.time()
        self.health.online = False
        self.health.offline_since = now
        self.health.absences += 1
        self.identity.doubt(now)
        self.bus.rationing.note(self, is_answering=False)
        self._first_reads.set()
        for reading in self.readings.values():
            reading.reset()
            self._schedule.place(reading.slot, math.inf)
        self._schedule_ping(now)
        gone = self._state.forget([*self.values, *self._state.unsettled])
        self._pace_watchdog()
        self._state.announce([*gone, ONLINE])

    def _link_changed(self) -> None:
        if self.bus.link_error is not None:
            self._go_offline()
        else:
            self._ping_afresh()

    def _ping_afresh(self) -> None:
        self.health.offline_since = self.loop.time()
        self._ping.streak.failures = 0
        self._schedule_ping(self.loop.time())


def _is_flag(value: Value) -> bool:
    return value is None or isinstance(value, bool)
