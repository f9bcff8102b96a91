"""Bounds each run's length, each maximum on-time and each stop's delay.

From the frames on the wire and the commands, it works out when each relay is due to go
off. From then on, nothing but other stops may be sent until its "off" has been. And
once that has been sent, the relay must really be off within its equipment's delay.
"""

from collections import defaultdict
from dataclasses import dataclass
import math

from simulator import Fault, create_board, is_write
from simulator.framing import unwrap
from tests.soak import limits
from tests.soak.equipment import (
    BYTE_BOARDS,
    LIMITED,
    MAX_ON_TIME,
    WITHOUT_TIMER,
    is_queued,
    timer_blocks_writes,
)
from tests.soak.record import ONS

# A request that starts this soon after an "off" is due was chosen before it.
SAME_INSTANT = 0.002


@dataclass
class DueOff:
    rule: str
    began: float
    due: float
    by_board: bool = False
    sent: float | None = None


class Deadlines:
    def __init__(self, record):
        self._record = record
        self._offs = {}
        self._limits = {}
        self._units = {unit.title: unit for unit in record.rig.units}
        self._refused = None
        self._replaced = {}
        self._off_sent_at = defaultdict(lambda: -math.inf)
        # They only tell what a frame asks for.
        self._decoders = {
            title: create_board(
                unit.sim.model, unit.sim.address, relays=len(unit.sim.relays)
            )
            for title, unit in self._units.items()
        }

    def decode(self, frame):
        """Return the board and the relay writes that a request is for, if any."""
        framing = self._record.rig.line.framing
        if not is_write(frame, framing):
            return None, []
        for title, board in self._decoders.items():
            _, effect = board.hear(frame, unwrap(frame, framing), framing) or (0, None)
            if effect:
                effect()
                board.close()
                writes, board.writes, board.moves = board.writes, [], []
                return self._units[title], writes
        return None, []

    def fault(self, fault, frame):
        """Take in that a board refuses a write, which then changes nothing."""
        if fault in (Fault.BUSY, Fault.EXCEPTION):
            self._refused = (self._record.now, frame)
            for place, (replacing, before) in list(self._replaced.items()):
                if replacing == frame and self._record.rig.line.gateway:
                    self._put(place, before)

    def request(self, frame):
        unit, writes = self.decode(frame)
        is_refused = self._refused == (self._record.now, frame)
        may_be_stop = False
        for write in writes:
            ends_timer = write.seconds == 0.1 and write.kind == "flash_on"
            for relay, on in write.states.items():
                place = (unit.title, relay)
                self._off_sent_at[place] = -math.inf if on else self._record.now
                off = self._offs.get(place)
                is_due = off is not None and off.due <= self._record.now + SAME_INSTANT
                # The "on" that ends a flash_off ranks as a stop too.
                may_be_stop |= not on or ends_timer or self._may_end_on(place)
                if off is not None and (
                    not on or (ends_timer and is_due and not self._starts(place))
                ):
                    off.sent = off.sent or self._record.now
                    if not on:
                        off.due = min(off.due, self._record.now)
                elif on and not is_refused:
                    self._switched_on(unit, place, write, frame)
        if not may_be_stop:
            self._check_nothing_waits(frame)
        self.check()

    def stop_asked(self, unit, relay, *, shows_on):
        """Take in an "off" for a relay that is in a run, or guarded and shown on."""
        place, now = (unit.title, relay), self._record.now
        off = self._offs.get(place)
        if not unit.sim.relays[relay - 1] or (off is not None and off.due <= now):
            return
        if off is None and now < self._off_sent_at[place] + limits.LATEST_WRITE:
            return
        moves = self._record.moves[place]
        is_known = shows_on and moves[-1].time < now - self._record.unseen(unit)
        if off is not None or (relay <= LIMITED and is_known):
            self._offs[place] = DueOff("stop was late", off.began if off else now, now)

    def run_confirmed(self, unit, relay, ask):
        """Take in a run on a relay that was on already, where no frame tells of it."""
        place = (unit.title, relay)
        is_last = self._record.asks[place][-1] is ask and len(self._open(place)) == 1
        moves = self._record.moves[place]
        was_on = unit.sim.relays[relay - 1] and moves[-1].time < ask.began
        if is_last and was_on and place not in self._offs:
            due = ask.ended + ask.longest + limits.TIMER_CHECK
            self._offs[place] = DueOff(self._rule(relay), ask.began, due, by_board=True)

    def limited_shown_on(self, unit):
        """Start the count for a relay that a key has switched on."""
        place, now = (unit.title, LIMITED), self._record.now
        if unit.sim.relays[LIMITED - 1] and place not in self._offs:
            # The count waits until reads have settled any write of ours.
            due = now + MAX_ON_TIME + limits.TIMER_CHECK + self._record.unseen(unit)
            self._limits[place] = due
            self._offs[place] = DueOff(self._rule(LIMITED), now, due, by_board=True)

    def forget(self, since):
        """Drop what only the board knew of, when the disk lacked it at a crash."""
        self._limits.clear()
        for place, off in list(self._offs.items()):
            is_stop = off.rule == "stop was late"
            if (off.by_board or is_stop) and max(
                off.began, off.due * is_stop
            ) >= since - 1:
                del self._offs[place]

    def moved(self, unit, move):
        place = (unit.title, move.relay)
        if not move.on or move.cause == "hand":
            self._limits.pop(place, None)
        if (off := self._offs.get(place)) is None or move.cause == "power":
            return
        if move.on and move.cause == "timer" and off.sent is not None:
            # A flash_off has followed it.
            del self._offs[place]
            return
        if not move.on and move.cause != "hand" and move.time > off.due:
            self._measure(unit, off, move.time - off.due)
        is_over = off.sent is not None or off.by_board or off.rule == "stop was late"
        is_new = move.time - off.began < limits.LATEST_WRITE + self._record.transit(
            unit
        )
        if is_over and (
            move.cause == "hand" or not (move.on or (is_new and not off.sent))
        ):
            del self._offs[place]

    def check(self):
        """Report each relay that is still on past its time."""
        now = self._record.now
        for place, off in list(self._offs.items()):
            unit = self._units[place[0]]
            if now <= off.due or not unit.sim.powered:
                continue
            if unit.sim.relays[place[1] - 1]:
                if now > self._latest(unit, off):
                    self._fail(place, off, "still on")
            elif off.sent is not None or off.by_board or off.rule == "stop was late":
                late = limits.LATEST_WRITE + self._record.transit(unit)
                if now > off.began + late:
                    del self._offs[place]
            elif self._record.unreachable_until(unit) >= off.due:
                # Its "off" went into a link that was lost, and it is off.
                del self._offs[place]
            elif now > self._latest(unit, off):
                self._fail(place, off, "no off was written")

    def _latest(self, unit, off):
        record = self._record
        troubled = record.writes_troubled_until(unit)
        if unit.sim.options.needs_pause:
            troubled = max(
                record.spoiled_write_at[unit.title],
                record.unreachable_until(unit),
                off.due,
            )
        is_blocked = timer_blocks_writes(unit) and unit.sim.model != "n4d8b08"
        if is_blocked:
            # It takes a read to find out that the plain write was ignored.
            troubled = max(
                troubled, min(record.troubled_until(), off.due + limits.RETRY)
            )
        if off.sent is None or troubled >= off.began - limits.LATEST_WRITE:
            return max(off.due, off.sent or 0, troubled) + limits.RETRY
        delay = unit.sim.options.write_delay + record.transit(unit)
        if timer_blocks_writes(unit):
            delay += limits.BLOCKED_STOP + 2 * unit.sim.options.write_delay
        return max(off.sent, off.due) + delay

    def _check_nothing_waits(self, frame):
        record, now = self._record, self._record.now
        for place, off in list(self._offs.items()):
            unit = self._units[place[0]]
            if off.sent is not None or now <= off.due + SAME_INSTANT:
                continue
            if record.unreachable_until(unit) >= min(off.due, now) - SAME_INSTANT:
                continue
            is_on = unit.sim.relays[place[1] - 1]
            if not is_on and (off.by_board or off.rule == "stop was late"):
                continue
            if unit.sim.model in BYTE_BOARDS and self._may_need_read(unit, off):
                continue
            self._fail(place, off, "waited for", frame.hex(" "))

    def _may_need_read(self, unit, off):
        """Whether a stop may wait for one read, to learn the relays that it repeats."""
        record = self._record
        is_clean = record.troubled_until() < off.due - limits.UNSEEN_WITH_FAULTS
        return not is_clean or (
            sum(unit.sim.relays) > 1 and record.now < off.due + 0.05
        )

    def _open(self, place):
        now = self._record.now
        return [
            ask
            for ask in self._record.asks[place]
            if ask.kind in ONS and ask.began <= now <= ask.closes + SAME_INSTANT
        ]

    def _starts(self, place):
        return any(ask.shortest <= 0.1 for ask in self._open(place))

    def _may_end_on(self, place):
        kinds = {ask.kind for ask in self._record.asks[place]}
        return "flash_off" in kinds or ("flash_on" in kinds and self._was_timer(place))

    def _was_timer(self, place):
        moves = self._record.moves[place]
        return any(move.cause != "write" for move in moves[-2:])

    def _switched_on(self, unit, place, write, frame):
        now, before = self._record.now, self._offs.get(place)
        asks, is_on = self._open(place), unit.sim.relays[place[1] - 1]
        may_end_flash_off = write.kind == "set" and any(
            ask.kind == "flash_off"
            and ask.began + ask.shortest
            <= now
            <= ask.closes + ask.longest + limits.ON_GRACE
            for ask in self._record.asks[place]
        )
        if not asks and not (may_end_flash_off and before and before.sent):
            return
        self._replaced[place] = (frame, before)
        if may_end_flash_off or any(ask.kind != "flash_on" for ask in asks):
            self._put(place, None)
            return
        if write.kind == "set" and unit.sim.model not in WITHOUT_TIMER:
            # It puts right what an overtaken timer has done.
            return
        due = now + max(ask.longest for ask in asks)
        if place[1] == LIMITED:
            if not is_on or place not in self._limits:
                self._limits[place] = now + MAX_ON_TIME
            due = min(due, max(self._limits[place], now))
        if unit.sim.model in BYTE_BOARDS and (is_on or before is not None):
            # The frame may be another relay's, and only repeat this one.
            if before is not None:
                self._put(
                    place, DueOff(self._rule(place[1]), now, max(due, before.due))
                )
            return
        by_board = write.kind == "flash_on"
        if by_board:
            due += limits.TIMER_CHECK + self._record.slowest_exchange(unit)
        self._put(place, DueOff(self._rule(place[1]), now, due, by_board))

    def _put(self, place, off):
        if off is None:
            self._offs.pop(place, None)
        else:
            self._offs[place] = off

    def _rule(self, relay):
        return "on past its maximum" if relay == LIMITED else "run too long"

    def _fail(self, place, off, *details):
        del self._offs[place]
        self._record.report(off.rule, place, off, *details)

    def _measure(self, unit, off, late):
        record, options = self._record, unit.sim.options
        if record.unreachable_until(unit) >= off.began or off.by_board:
            return
        if record.troubled_until() >= off.began - limits.UNSEEN_WITH_FAULTS:
            line = "with faults"
        elif options.write_delay:
            line = "clean line, board that acts late"
        elif timer_blocks_writes(unit):
            line = "clean line, timer that blocks writes"
        else:
            line = "clean line"
        gateway = ", gateway that queues" if is_queued(unit) else ""
        what = "stop" if off.rule == "stop was late" else "end of a run that we time"
        record.measure(f"{what}: {line}{gateway}", late)
