"""Asks all of a line's Wiren Board modules for their changes at once."""

from functools import partial
import math

from ..alarm import Alarm
from ..errors import was_sent
from ..line.bus import Bus
from ..line.jobs import Outcome, Slot
from ..listeners import Unsubscribe, together
from ..protocols.wiren_board import ALL_MODULES, AskForEvents, Packet, read_packet
from .board import COMMAND_LIFE, Board
from .reporter import HEAD_START, Reporter

# The lowest address wins the arbitration, so a busy module must give way in time.
_MOST_PACKETS_IN_A_ROW = 3
_PROMPT_RETRIES = 3
_LONGEST_RETRY_DELAY = 30.0


class EventLine:
    """One bus's request for events, which recurs while any module reports."""

    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._modules: dict[int, Reporter] = {}
        self._slot = Slot(AskForEvents(), self._finish, is_trial=True)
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
        module = self._modules[address] = Reporter(board, setup, self)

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
            bus.schedule.place(slot, bus.loop.time() - HEAD_START)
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
        self._failures, slot.is_trial = 0, False
        if self.is_working:
            # However long it is, it loses no press.
            bus.stopwatch.add_cycle(started - slot.read_at, reads_needed=0)
        bus.schedule.repeat(slot, started)
        packet = read_packet(outcome)
        is_sure = not bus.extra_reads_needed(slot.request)
        self._look_for_dropped_packets()
        self._ask_next(packet)
        self._set_working(True)
        if packet is not None:
            # Another module may be waiting, and after a power cut they all are.
            bus.schedule.place(slot, started - HEAD_START * packet.has_rebooted)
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
