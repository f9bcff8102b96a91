"""Keeps each poll of a board at the pace that its listeners need."""

from collections.abc import Callable, Collection
from functools import partial

from ..boards.driver import Poll
from ..line.bus import Bus
from ..listeners import Unsubscribe
from .demand import BoardPriority, Cadence, Need, carried
from .reading import Reading


class Pacing:
    """Counts who wants each reading, and tells the schedule."""

    def __init__(
        self,
        bus: Bus,
        readings: Collection[Reading],
        ping: Reading,
        poll_soon: Callable[[Poll], None],
    ) -> None:
        self._bus = bus
        self._readings = readings
        self._ping = ping
        self._poll_soon = poll_soon
        self._priority = BoardPriority.NORMAL
        for reading in readings:
            reading.slot.cost = bus.endpoint.line_time(reading.slot.request)
        self.review()

    def add_listener(self, reading: Reading, need: Need | None) -> Unsubscribe:
        """Count one more who wants a reading's values."""
        needs = reading.demand.needs

        def count(step: int) -> None:
            is_news = needs[need] == (step < 0)
            needs[need] += step
            if is_news:
                self.review()

        count(1)
        return partial(count, -1)

    def add_guard(self, reading: Reading) -> Unsubscribe:
        """Count one more who needs them even with polling switched off."""

        def count(step: int) -> None:
            reading.demand.guards += step
            self.review()

        count(1)
        return partial(count, -1)

    def set_priority(self, priority: BoardPriority) -> None:
        """Have all read sooner or later than their listeners alone call for."""
        self._priority = priority
        self.review()

    def review(self) -> None:
        """Give each reading the pace that is wanted now."""
        for reading in self._readings:
            slot, cadence = reading.slot, self._cadence_of(reading)
            if reading.carrier is not None:
                cadence = carried(cadence, self._cadence_of(reading.carrier))
            slot.sees_ac = reading.demand.may_be_ac
            if cadence != (slot.interval, slot.longest_wait, slot.fast):
                is_sooner = cadence.interval < slot.interval
                self._bus.schedule.set_pace(
                    slot, cadence.interval, cadence.longest_wait, fast=cadence.is_fast
                )
                if is_sooner:
                    self._poll_soon(reading.poll)

    def choose_piece(self, reading: Reading) -> None:
        """Go on to a long read's next piece, or decide whether it needs pieces."""
        slot, bus = reading.slot, self._bus
        line_time = bus.endpoint.line_time
        delay = slot.cost - line_time(slot.request)
        whole = line_time(reading.poll.reads[0].request) + delay
        reading.advance(may_split=bus.schedule.should_split(whole))
        slot.cost = line_time(slot.request) + delay
        bus.schedule.place(slot, bus.loop.time() if reading.is_partway else slot.due)

    def _cadence_of(self, reading: Reading) -> Cadence:
        shows_life = reading is self._ping and not (
            reading.demand.needs[None] > 0
            and any(
                r.demand.has_needs and not r.demand.is_reported for r in self._readings
            )
        )
        return reading.demand.cadence(
            self._bus.options, self._priority, shows_life=shows_life
        )
