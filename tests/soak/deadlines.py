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
    SECONDS_TIMER,
    has_timer,
    is_queued,
    timer_blocks_writes,
)
from tests.soak.tracks import ONS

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
        self._refused = None
        self._replaced = {}
        self._off_sent_at = defaultdict(lambda: -math.inf)
        # They only tell what a frame asks for.
        self._decoders = {}

    def decode(self, frame):
        """Return the board and the relay writes that a request is for, if any."""
        rig = self._record.rig
        framing = rig.line.framing
        if not is_write(frame, framing):
            return None, []
        for unit in rig.units:
            if (sim := unit.sim) not in self._decoders:
                relays = len(sim.relays)
                self._decoders[sim] = create_board(
                    sim.model, sim.address, relays=relays, any_unit=False
                )
            board = self._decoders[sim]
            _, effect = board.hear(frame, unwrap(frame, framing), framing) or (0, None)
            if effect:
                effect()
            board.close()
            if effect:
                writes, board.writes, board.moves = board.writes, [], []
                return unit, writes
        return None, []

    def fault(self, fault, frame):
        """Take in that a board refuses a write, which then changes nothing."""
        if fault in (Fault.BUSY, Fault.EXCEPTION):
            self._refused = (self._record.now, frame)
            for track, (replacing, before) in list(self._replaced.items()):
                if replacing == frame and self._record.rig.line.gateway:
                    self._put(track, before)

    def request(self, frame):
        unit, writes = self.decode(frame)
        is_refused = self._refused == (self._record.now, frame)
        may_be_stop = False
        for write in writes:
            for relay in write.states:
                track = self._record.layout.tracks[unit.number, relay]
                may_be_stop |= self._take_write(
                    track, track.write_of_load(write), None if is_refused else frame
                )
        if not may_be_stop:
            self._check_nothing_waits(frame)
        self.check()

    def _take_write(self, track, write, frame):
        """Take in one relay of a write. Return whether it may be a stop."""
        now, on, off = (
            self._record.now,
            write.states[track.relay],
            self._offs.get(track),
        )
        ends_timer = write.kind == "cancel_timer" or (
            write.seconds == 0.1 and write.kind == "flash_on"
        )
        self._off_sent_at[track] = -math.inf if on else now
        is_due = off is not None and off.due <= now + SAME_INSTANT
        if off is not None and (
            not on or (ends_timer and is_due and not self._starts(track))
        ):
            off.sent = off.sent or now
            if not on:
                off.due = min(off.due, now)
        elif on and frame and self._is_followed(track):
            self._switched_on(track, write, frame)
        # The "on" that ends a flash_off ranks as a stop too.
        is_edited = any(self._may_end_on(each) for each in track.formers) or (
            track.formers and track.formers[0].policy.inverted != track.policy.inverted
        )
        return not on or ends_timer or self._may_end_on(track) or bool(is_edited)

    def stop_asked(self, track, *, shows_on):
        """Take in an "off" for a relay that is in a run, or guarded and shown on."""
        now, off = self._record.now, self._offs.get(track)
        if not track.is_on or (off is not None and off.due <= now):
            return
        if off is None and now < self._off_sent_at[track] + limits.LATEST_WRITE:
            return
        unseen = self._record.unseen(track.unit)
        is_known = shows_on and track.moves[-1].time < now - unseen
        if self._is_followed(track) and (off or (track.policy.is_guarded and is_known)):
            self._offs[track] = DueOff("stop was late", off.began if off else now, now)

    def run_confirmed(self, track, ask):
        """Take in a run on a relay that was on already, where no frame tells of it."""
        is_last = track.asks[-1] is ask and self._open(track) == [ask]
        was_on = track.is_on and track.moves[-1].time < ask.began
        if is_last and was_on and track not in self._offs and self._is_followed(track):
            due = ask.ended + ask.longest + limits.TIMER_CHECK
            self._offs[track] = DueOff(self._rule(track), ask.began, due, by_board=True)

    def on_confirmed(self, track, ask):
        """Take in an "on" that has ended a run, though a refusal of it was lost."""
        off = self._offs.get(track)
        if off and off.began < ask.began and ask.ended < off.due:
            del self._offs[track]

    def limited_shown_on(self, track):
        """Start the count for a relay that a key has switched on."""
        now, longest = self._record.now, track.policy.max_on_time
        if track.is_on and track not in self._offs and self._is_followed(track):
            # The count waits until reads have settled any write of ours.
            due = now + longest + limits.TIMER_CHECK + self._record.unseen(track.unit)
            self._limits[track] = due
            self._offs[track] = DueOff(self._rule(track), now, due, by_board=True)

    def release(self, track):
        """Follow a relay no further. Return when it was due to go off, if it was."""
        self._replaced.pop(track, None)
        off = self._offs.pop(track, None)
        return off and off.due

    def forget(self, since):
        """Drop what only the board knew of, when the disk lacked it at a crash."""
        self._limits.clear()
        for track, off in list(self._offs.items()):
            is_stop = off.rule == "stop was late"
            if (off.by_board or is_stop) and max(
                off.began, off.due * is_stop
            ) >= since - 1:
                del self._offs[track]

    def moved(self, track, move):
        if not move.on or move.cause == "hand":
            self._limits.pop(track, None)
        if (off := self._offs.get(track)) is None:
            return
        if move.cause == "power":
            if move.on and track.policy.inverted and off.sent is not None:
                # Its "off" had acted, and the power cut has undone that.
                del self._offs[track]
            return
        if move.on and move.cause == "timer" and off.sent is not None:
            # A flash_off has followed it.
            del self._offs[track]
            return
        if not move.on and move.cause != "hand" and move.time > off.due:
            self._measure(track.unit, off, move.time - off.due)
        is_over = off.sent is not None or off.by_board or off.rule == "stop was late"
        late = limits.LATEST_WRITE + self._record.transit(track.unit)
        is_new = move.time - off.began < late
        if is_over and (
            move.cause == "hand" or not (move.on or (is_new and not off.sent))
        ):
            del self._offs[track]

    def check(self):
        """Report each relay that is still on past its time."""
        now = self._record.now
        for track, off in list(self._offs.items()):
            unit = track.unit
            if now <= off.due or not unit.sim.powered:
                continue
            if track.is_on:
                if now > self._latest(unit, off):
                    self._fail(track, off, "still on")
            elif off.sent is not None or off.by_board or off.rule == "stop was late":
                late = limits.LATEST_WRITE + self._record.transit(unit)
                if now > off.began + late:
                    del self._offs[track]
            elif self._record.unreachable_until(unit) >= off.due:
                # Its "off" went into a link that was lost, and it is off.
                del self._offs[track]
            elif now > self._latest(unit, off):
                self._fail(track, off, "no off was written")

    def _is_followed(self, track):
        """Whether its asks tell what each write is. Overstays checks the rest."""
        is_current = self._record.layout.tracks.get(track.place) is track
        is_settled = not track.formers or track.settled_at < self._record.now - 1
        is_free = max(track.driven_at, track.held_on_at) < self._record.now - 1
        return is_current and is_settled and is_free

    def _latest(self, unit, off):
        record = self._record
        troubled = record.offs_troubled_until(unit)
        if unit.sim.options.needs_pause:
            troubled = max(troubled, off.due)
        if timer_blocks_writes(unit) and unit.sim.model not in SECONDS_TIMER:
            # It takes a read to find out that the plain write was ignored.
            troubled = max(
                troubled, min(record.troubled_until(), off.due + limits.RETRY)
            )
            is_unread = (off.sent or math.inf) < off.began + limits.READ_BACK
            if is_unread and record.spoiled_write_at[unit.title] > -math.inf:
                # Once it has acted late, only a later read shows that it is blocked.
                troubled = max(troubled, off.due)
        if off.sent is None or troubled >= off.began - limits.LATEST_WRITE:
            return max(off.due, off.sent or 0, troubled) + limits.RETRY
        delay = unit.sim.options.write_delay + record.transit(unit)
        if timer_blocks_writes(unit):
            delay += limits.BLOCKED_STOP + 2 * unit.sim.options.write_delay
        return max(off.sent, off.due) + delay

    def _check_nothing_waits(self, frame):
        record, now = self._record, self._record.now
        for track, off in list(self._offs.items()):
            unit = track.unit
            if off.sent is not None or now <= off.due + SAME_INSTANT:
                continue
            if record.unreachable_until(unit) >= min(off.due, now) - SAME_INSTANT:
                continue
            if not track.is_on and (off.by_board or off.rule == "stop was late"):
                continue
            if unit.sim.model in BYTE_BOARDS and self._may_need_read(track, off):
                continue
            self._fail(track, off, "waited for", frame.hex(" "))

    def _may_need_read(self, track, off):
        """Whether a stop may wait for one read, to learn the relays that it repeats."""
        record, relays = self._record, track.sim.relays
        is_clean = record.troubled_until() < off.due - limits.UNSEEN_WITH_FAULTS
        has_neighbours = sum(relays) > relays[track.relay - 1]
        # That read follows the exchange in flight.
        latest = off.due + 0.05 + is_queued(track.unit) * limits.GATEWAY_PAUSE
        return not is_clean or (has_neighbours and record.now < latest)

    def _open(self, track):
        now = self._record.now
        return [
            ask
            for ask in track.asks
            if ask.kind in ONS and ask.began <= now <= ask.closes + SAME_INSTANT
        ]

    def _starts(self, track):
        return any(ask.shortest <= 0.1 for ask in self._open(track))

    def _may_end_on(self, track):
        kinds = {ask.kind for ask in track.asks}
        was_timer = any(move.cause != "write" for move in track.moves[-2:])
        return "flash_off" in kinds or ("flash_on" in kinds and was_timer)

    def _switched_on(self, track, write, frame):
        now, before, unit = self._record.now, self._offs.get(track), track.unit
        asks, is_on, policy = self._open(track), track.is_on, track.policy
        may_end_flash_off = write.kind == "set" and any(
            ask.kind == "flash_off"
            and ask.began + ask.shortest
            <= now
            <= ask.closes + ask.longest + limits.ON_GRACE
            for ask in track.asks
        )
        if not asks and not (may_end_flash_off and before and before.sent):
            return
        if (write.seconds or 0) >= max(
            (a.longest or math.inf for a in asks), default=0
        ) + 1:
            # It is a renewal, and the run has yet to be sent.
            return
        self._replaced[track] = (frame, before)
        # The frame may restore what a power cut took, while a flash still waits.
        may_restore = (
            unit.data.get("restore_outputs")
            and write.kind == "set"
            and track.moves[-1].cause == "power"
            and track.moves[-1].time > self._record.began_at
            and policy.is_plain
        )
        if (
            may_end_flash_off
            or may_restore
            or any(ask.kind != "flash_on" for ask in asks)
        ):
            self._put(track, None)
            return
        if write.kind != "flash_on" and has_timer(unit, inverted=policy.inverted):
            # It puts right what an overtaken timer has done.
            return
        due = now + max(ask.longest for ask in asks)
        if policy.max_on_time:
            if not is_on or track not in self._limits:
                self._limits[track] = now + policy.max_on_time
            due = min(due, max(self._limits[track], now))
        if unit.sim.model in BYTE_BOARDS and (is_on or before is not None):
            # The frame may be another relay's, and only repeat this one.
            if before is not None:
                self._put(track, DueOff(self._rule(track), now, max(due, before.due)))
            return
        by_board = write.kind == "flash_on"
        if by_board:
            due += limits.TIMER_CHECK + self._record.slowest_exchange(unit)
        self._put(track, DueOff(self._rule(track), now, due, by_board))

    def _put(self, track, off):
        if off is None:
            self._offs.pop(track, None)
        else:
            self._offs[track] = off

    def _rule(self, track):
        return "on past its maximum" if track.policy.max_on_time else "run too long"

    def _fail(self, track, off, *details):
        del self._offs[track]
        self._record.report(off.rule, track, off, *details, track.asks[-3:])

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
