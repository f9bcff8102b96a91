"""Acts on what nobody commanded: relays that are found on, and "offs" that fail."""

from collections.abc import Callable, Collection, Mapping
import math

from ..polling.board import Board
from .alerts import Alert, OnAlert
from .commands import Command, Plan
from .relay import Relay
from .runs import Run
from .timing import RunRequest, timer_steps

# An "off" that is not confirmed within this many seconds is reported.
OFF_ALERT_AFTER = 10.0


class Supervisor:
    """Looks over one board's relays after each read and each plan."""

    def __init__(
        self,
        board: Board,
        relays: Mapping[int, Relay],
        submit: Callable[..., list[Command]],
        on_alert: OnAlert,
    ) -> None:
        self._board = board
        self._relays = relays
        self._submit = submit
        self._on_alert = on_alert
        # Relays that may be on from before their role, and since when they have it.
        self.unchecked: dict[int, float] = {}
        # The commands that undo a corrupt write. Its caller waits for them too.
        self.corrections: list[Command] = []
        self._unconfirmed: set[int] = set()
        self._off_before: set[int] = set()
        self._read_at = -math.inf

    def switch_off_if_on(self, number: int) -> None:
        """Take in that a relay has just got a role that never leaves it on."""
        relay = self._relays[number]
        now = self.unchecked[number] = self._board.loop.time()
        relay.queue.cancel_ons()
        if relay.record.tracker.on or relay.in_flight:
            relay.stop()
        relay.want_read(now + relay.record.lag.read_age)

    def review_read(self, changed: Collection[int], read_at: float) -> None:
        """Take in a read, and the relays that it shows to have changed unasked."""
        written_at = max(relay.record.written_at for relay in self._relays.values())
        may_be_corrupt = (
            not self._board.driver.has_checksum
            and self._read_at < written_at <= read_at
        )
        self.corrections = [c for c in self.corrections if not c.done.is_set()]
        for number, relay in self._relays.items():
            tracker = relay.record.tracker
            if tracker.pending or tracker.reads_on is None:
                continue
            has_new_role = self._check_new_role(relay, read_at)
            if not tracker.reads_on:
                continue
            if has_new_role:
                relay.stop()
            elif may_be_corrupt and number in changed and number in self._off_before:
                self.corrections += self._submit({number: False})
            else:
                self._time_if_found_on(relay)
        self._read_at = read_at
        self._off_before = {
            number
            for number, relay in self._relays.items()
            if relay.record.tracker.reads_on is False
        }

    def review_plan(self, plan: Plan) -> None:
        """Report each "off" that has gone unconfirmed for too long, once."""
        unconfirmed = {
            number
            for number, relay in self._relays.items()
            if relay.ending is not None
            and not relay.ending.on
            and plan.has_reached(relay.ending.since + OFF_ALERT_AFTER)
        }
        if unconfirmed != self._unconfirmed:
            self._unconfirmed = unconfirmed
            self._on_alert(Alert.OFF_UNCONFIRMED, unconfirmed)

    def _check_new_role(self, relay: Relay, read_at: float) -> bool:
        """Return whether an "on" that this read shows is from before the role."""
        record = relay.record
        if (since := self.unchecked.get(record.number)) is None:
            return False
        is_in_use = record.written_at > since
        is_sure = read_at >= since + record.lag.read_age
        if is_in_use or is_sure or record.tracker.reads_on:
            del self.unchecked[record.number]
        return not is_in_use

    def _time_if_found_on(self, relay: Relay) -> None:
        record, now = relay.record, self._board.loop.time()
        if record.auto_off and record.runs.run is None and not relay.queue:
            seconds = record.auto_off
            record.runs.start(Run(False, now + seconds, seconds, adopted=True))
        if record.max_on_time is not None:
            self._count_on_time(relay, record.max_on_time)

    def _count_on_time(self, relay: Relay, max_on_time: float) -> None:
        """Start the count for a relay that is on, whoever switched it."""
        record, driver = relay.record, self._board.driver
        is_new = record.runs.limit_to(max_on_time, self._board.loop.time())
        # The flash would switch the relay on, were the read old or of another relay.
        is_certain = record.lag.is_fresh and driver.inference is None
        can_time_it = timer_steps(record, RunRequest(True, max_on_time)) is not None
        if is_new and is_certain and can_time_it and not relay.queue:
            self._submit({record.number: True}, hands_over=True)
