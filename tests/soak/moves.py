"""Checks that each move of a relay was asked for, and that what was asked for lasts."""

import math

from tests.soak import limits
from tests.soak.equipment import BYTE_BOARDS, is_queued, timer_step
from tests.soak.policy import DAMAGED, FOLLOWER, FREE, SELECTOR, TIMED
from tests.soak.tracks import ONS

# The flash with which a driver ends a running timer.
SHORTEST_FLASH = 0.1
# A flash of at least this length puts a timer off.
PUT_OFF = 3000
MOST_RESTORES = 3


class Moves:
    def __init__(self, record, leases):
        self._record = record
        self._leases = leases
        self._last_write = {}
        self._restores = {}

    def written(self, unit, write):
        """Check a write that a board has carried out. A flash may act only once."""
        self._last_write[unit.title] = write
        if write.kind not in ("flash_on", "flash_off"):
            return
        track = self._record.layout.tracks[unit.number, *write.states]
        faults = (
            self._fault_of_flash(each, each.write_of_load(write))
            for each in self._in_charge(track, write, write.states[track.relay])
        )
        if not ends_timer(write) and (fault := next(faults)) and all(faults):
            self._record.report(fault, track, write, track.asks[-4:], track.moves[-3:])
        self._leases.flashed(track, write)

    def moved(self, track, move):
        """Check a move of a coil, before it is added to its tracks."""
        if move.cause != "write":
            return
        write = self._last_write[track.unit.title]
        if not any(
            self._explain(each, each.of_load(move), each.write_of_load(write))
            for each in self._in_charge(track, write, move.on)
        ):
            rule = self._name_of_fault(track, track.of_load(move).on, write)
            self._record.report(rule, track, write, track.asks[-4:], track.moves[-3:])

    def returned(self, track, ask, is_shown_on):
        """Check an "on" or an "off" that has just returned without an error."""
        record, unit, on = self._record, track.unit, ask.kind == "on"
        since = ask.began - record.unseen(unit)
        contested = any(
            move.time >= since and move.cause != "write" for move in track.moves
        ) or any(
            other is not ask and other.closes + record.transit(unit) >= ask.began
            for other in track.asks
        )
        if unit.sim.model == "waveshare_relay":
            # In the other byte order, a key there looks just like our write.
            mirror = record.layout.tracks.get((unit.number, (track.relay + 7) % 16 + 1))
            moves = mirror.moves if mirror else ()
            contested |= any(m.time >= since and m.cause == "hand" for m in moves)
        contested |= track is not record.layout.tracks.get(track.place)
        contested |= not track.is_steady(since) or track.policy.kind == FOLLOWER
        if not contested and (track.is_on is not on or is_shown_on is (not on)):
            record.report("wrong on return", track, ask, is_shown_on)

    def check_lasting(self, track):
        """Check that a relay is as its last command left it, once that is overdue."""
        record, unit = self._record, track.unit
        asks = [ask for ask in track.asks if not ask.implied]
        if not asks or not (ask := asks[-1]).succeeded or ask.kind == "toggle":
            return
        since = ask.began - record.unseen(unit)
        if track.policy.kind == FOLLOWER or not track.is_steady(since):
            return
        wanted = ask.kind in ("on", "flash_off")
        overlaps = any(
            other.closes + record.transit(unit) >= ask.began
            and not (other.kind == ask.kind and ask.kind in ("on", "off"))
            for other in asks[:-1]
        )
        moves = track.moves
        disturbed = any(m.time >= since and m.cause in ("hand", "power") for m in moves)
        if overlaps or disturbed or any(other.forgotten for other in asks):
            return
        timers = [m.time for m in moves if m.cause == "timer" and m.time > ask.began]
        changed_at = max([ask.ended + ask.longest, *timers])
        standing = (a for a in track.asks if a.life == math.inf and a.allows(True))
        if not unit.sim.powered or any(a.closes > since for a in standing):
            return
        if not wanted:
            troubled = record.offs_troubled_until(unit)
            overdue = max(changed_at, troubled) + limits.RETRY + record.unseen(unit)
        elif not track.policy.is_plain or self._may_be_held_off(track, ask):
            return
        elif ask.kind == "on" and not timers:
            overdue = ask.ended + limits.LATEST_WRITE
        elif record.restarted_at > ask.began or self._on_may_have_expired(unit, ask):
            return
        else:
            overdue = changed_at + limits.PUT_RIGHT + record.transit(unit)
        if record.now > overdue and track.is_on is not wanted:
            rules = {"flash_on": "run never ended", "flash_off": "run never ended on"}
            rule = rules.get(ask.kind, f"{ask.kind} did not last")
            record.report(rule, track, asks[-3:], moves[-4:])

    def _may_be_held_off(self, track, ask):
        """Whether a disabled device, or a contact that was read late, came between."""
        return self._record.disabled_until > ask.began or any(
            other.kind == "off" and other.persists and other.ended > ask.began
            for other in track.asks
        )

    def _in_charge(self, track, write, coil):
        """Yield the relay's track, and those from before an edit that may still act."""
        yield track
        for former in track.formers:
            late = self._record.transit(track.unit)
            on = coil is not former.policy.inverted
            if write.heard <= former.retired_at + late or on in former.outlasting:
                yield former

    def _fault_of_flash(self, track, write):
        policy, step = track.policy, timer_step(track.unit)
        asks = [
            ask
            for ask in track.asks
            if ask.kind == write.kind and self._is_open(track, ask, write.heard)
        ]
        fitting = self._flashing(track, write)
        if self._leases.takes(track, write):
            pass
        elif ask := _unused(fitting, "flashed"):
            ask.flashed = [] if ask.implied else fitting
        elif write.kind == "flash_off" and write.seconds >= PUT_OFF:
            # It replaces a timer that would have closed the coil.
            is_timed = policy.kind in (TIMED, DAMAGED, SELECTOR)
            return None if is_timed or _was_put_off(track, write) else "moved unasked"
        elif write.kind == "flash_on" and self._may_hand_over(track, write, step):
            pass
        elif asks and not fitting:
            return "wrong length"
        elif not (fitting and self._gateway_may_repeat(track.unit)):
            return self._name_of_fault(track, write.kind == "flash_on", write)
        return None

    def _may_hand_over(self, track, write, step):
        """Whether a relay that is found on may be handed to the board's timer."""
        last_on = track.last_on
        is_found = last_on and (
            last_on.cause != "write" or last_on.time < track.settled_at + limits.LIFE
        )
        is_new = write.heard < track.settled_at + limits.LIFE
        return write.seconds < track.policy.limit + step < math.inf and bool(
            track.policy.max_on_time or is_found or (is_new and track.policy.auto_off)
        )

    def _on_may_have_expired(self, unit, ask):
        """Whether an "on" that was due may have found no way in its few seconds."""
        record = self._record
        if ask.kind == "on":
            # It is due only once a read has shown the timer's effect.
            return record.troubled_until() > ask.began
        return record.writes_troubled_until(unit) > ask.began + ask.shortest - 1

    def _is_open(self, track, ask, heard):
        return ask.began <= heard <= ask.closes + self._record.transit(track.unit)

    def _gateway_may_repeat(self, unit):
        return is_queued(unit) and self._record.transit(unit) == limits.GATEWAY_QUEUE

    def _explain(self, track, move, write):
        heard, asks = write.heard, track.asks
        if any(self._ends_run(track, ask, move.on, heard) for ask in asks):
            return True
        is_leased = move.on and self._leases.is_lease(track, write)
        if is_leased and not self._moving(track, True, heard):
            return self._leases.may_close(track, write)
        if self._undoes_board(track, move, write):
            return True
        if not move.on and (
            any(self._may_yet_switch_off(track, ask, heard) for ask in asks)
            or self._is_off_from_old_file(track, heard)
            or self._undoes_unknown_timer(asks, heard)
        ):
            return True
        if ask := _unused(self._moving(track, move.on, heard), "moved"):
            if not (ask.implied or self._may_restore(track, move)):
                ask.moved = self._moving(track, move.on, heard)
            return True
        if self._restores_output(track, move):
            return True
        return not move.on and self._is_guards_off(track, heard)

    def _moving(self, track, on, heard):
        """Return the commands that may make a move."""
        asks = (ask for ask in track.asks if self._is_open(track, ask, heard))
        return [ask for ask in asks if ask.allows(on)]

    def _flashing(self, track, write):
        """Return the commands that may send a flash."""
        step = timer_step(track.unit)
        return [
            ask
            for ask in track.asks
            if ask.kind == write.kind and self._is_open(track, ask, write.heard)
            if ask.shortest - 0.01 <= write.seconds < ask.longest + step
            or track.policy.max_on_time
        ]

    def _is_off_from_old_file(self, track, heard):
        """Whether the disk still had an overtaken timer, and lacked the newer "on"."""
        timers = [m.time for m in track.moves if m.cause == "timer" and m.on]
        newer = [
            a for a in track.asks if timers and a.began > timers[-1] and a.succeeded
        ]
        is_old = bool(newer) and all(ask.forgotten for ask in newer)
        return heard - self._record.restarted_at < 30 and (
            is_old or self._hides_overtaken_timer(track.asks, heard)
        )

    def _hides_overtaken_timer(self, asks, heard):
        """Whether an unstored "on" came first, so that such a timer moved nothing."""
        stored_ons = (
            a for a in asks if a.allows(True) and a.succeeded and not a.forgotten
        )
        since = max((ask.began for ask in stored_ons), default=0)
        return any(
            (timer.kind, off.kind) == ("flash_off", "off")
            and max(timer.began, since)
            < off.began
            < timer.began + timer.shortest
            <= heard
            for timer in asks
            for off in asks
        )

    def _undoes_unknown_timer(self, asks, heard):
        """Whether a lost "off" looks like one that a timer's "on" has undone."""
        unknown = [ask for ask in asks if ask.error == "outcome_unknown"]
        return any(
            timer.kind == "flash_off"
            and off.kind in ("off", "toggle")
            and timer.began
            < off.began
            < timer.began + timer.shortest
            <= heard
            < off.began + 30
            for timer in unknown
            for off in unknown
        )

    def _may_yet_switch_off(self, track, ask, heard):
        """Whether a neighbour's frame may end a toggle, or take back an old "on"."""
        unit = track.unit
        retried = 0 if ask.succeeded else limits.UNSEEN_WITH_FAULTS
        is_unsettled = (
            ask.began + limits.COMMAND_LIFE
            <= heard
            <= min(ask.ended + self._record.transit(unit) + retried, ask.began + 30)
        )
        if ask.kind == "flash_off":
            expiry = ask.longest + limits.ON_GRACE
            latest = ask.closes + expiry + limits.UNSEEN_WITH_FAULTS
            is_unsettled = ask.began + expiry <= heard <= latest
        # An edit of "invert" makes an unconfirmed "on" of an unconfirmed "off".
        is_turned = not ask.succeeded and any(
            ask in former.asks and former.policy.inverted is not track.policy.inverted
            for former in track.formers
        )
        is_on = ask.kind in ONS or is_turned
        return unit.sim.model in BYTE_BOARDS and is_unsettled and is_on

    def _ends_run(self, track, ask, on, heard):
        """Whether a write ends this command's run, or is a late try at its off."""
        transit = self._record.transit(track.unit)
        if heard < ask.began:
            return False
        if on:
            earliest = ask.began + ask.shortest
            latest = ask.closes + ask.longest + limits.ON_GRACE + transit
            if ask.kind != "flash_off" or not earliest - 0.01 <= heard <= latest:
                return False
        elif ask.kind == "flash_on":
            # A start that has failed is followed by its "off" at once.
            has_failed = not ask.succeeded and (ask.gave_up or ask.closes <= heard)
            is_early = heard < ask.began + ask.shortest - 0.01
            if is_early and not (has_failed or ask.persists):
                return False
        elif ask.kind != "off" and track.policy.is_guarded and not ask.succeeded:
            # So is the "on" of an interlocked relay, which may have acted.
            if not (ask.gave_up or ask.closes <= heard):
                return False
        elif not ask.persists:
            return False
        return not any(
            newer.succeeded
            and not newer.implied
            and not newer.forgotten
            and ask.ended < newer.began
            and newer.ended + transit < heard
            and self._takes_over(newer, on, heard)
            for newer in track.asks
        )

    def _takes_over(self, newer, on, heard):
        if newer.kind == ("flash_off" if on else "flash_on"):
            return heard < newer.began + newer.shortest - 0.01
        return newer.kind == ("off" if on else "on")

    def _undoes_board(self, track, move, write):
        """Whether a write rightly undoes, or cannot know of, the relay's last move."""
        record, unit = self._record, track.unit
        asks, earlier, last = track.asks, track.moves, track.moves[-1]
        since_last = write.heard - last.time
        if last.cause == "timer":
            # A newer command has overtaken that timer.
            soon = not move.on or since_last < limits.ON_GRACE + record.transit(unit)
            if soon and any(ask.allows(move.on) for ask in asks):
                return True
        if ends_timer(write) and (
            any(ask.kind == write.kind and ask.began < write.heard for ask in asks)
            or track.policy.max_on_time
            or self._leases.has_had_one(track)
        ):
            # It closes a relay that opened late, or in a way that we have not seen.
            late = record.writes_troubled_until(unit) > write.heard - 3
            if late or (last.cause != "write" and since_last < record.unseen(unit)):
                return True
        if len(earlier) > 1 and last.cause == "write":
            if self._was_brief(unit, last):
                return True
            cut = next((m for m in reversed(earlier) if m.cause != "write"), last)
            is_cut_unseen = write.heard - cut.time < record.unseen(unit)
            if unit.sim.model in BYTE_BOARDS and cut.cause == "power" and is_cut_unseen:
                # Frames repeat it as it was read, before the cut or since.
                return True
            if unit.sim.model in BYTE_BOARDS and earlier[-2].cause == "power":
                # A frame has undone a power cut, which a read had shown meanwhile.
                opens = move.on is track.policy.inverted
                return opens and write.heard < record.seen_by(unit, last.time)
        if last.cause not in ("hand", "power"):
            return False
        if since_last < limits.RACE + record.transit(unit):
            return True
        if since_last >= record.unseen(unit):
            return self._mistaken_for_timer(track, move, last)
        # A byte write repeats it, or it hid that a write with no reply had acted.
        return (
            unit.sim.model in BYTE_BOARDS
            or any(
                ask.allows(move.on) and self._is_open(track, ask, write.heard)
                for ask in asks
            )
            or self._mistaken_for_timer(track, move, last)
        )

    def _was_brief(self, unit, last):
        """Whether the last move was that of a flash which only ended a timer."""
        return any(
            write.time == last.time and ends_timer(write)
            for write in unit.sim.writes[-6:]
        )

    def _mistaken_for_timer(self, track, move, last):
        """Whether a key or a power cut came just when an overtaken timer was due."""
        unseen = self._record.unseen(track.unit) + limits.LATEST_WRITE + 2.5
        overtaken = "flash_on" if move.on else "flash_off"
        return any(
            flash.kind == overtaken
            and flash.began + flash.shortest - unseen <= last.time
            and (
                last.time <= flash.closes + flash.longest + 1 + unseen
                or self._record.unreachable_until(track.unit) > flash.began
            )
            and any(a.allows(move.on) and a.closes > flash.began for a in track.asks)
            for flash in track.asks
        )

    def _restores_output(self, track, move):
        """Whether a coil that a power cut took is put back, three times at most."""
        if not self._may_restore(track, move):
            return False
        record, now = self._record, self._record.now
        closing = [a for a in track.asks if a.allows(move.on) or a.kind[0] == "f"]
        last_ask = max((ask.began for ask in closing), default=0)
        since = max(last_ask, record.restarted_at, record.reloaded_at)
        recent = [t for t in self._restores.get(track, ()) if t > max(since, now - 20)]
        self._restores[track] = [*recent, now]
        last_closed = max((ask.closes for ask in closing), default=0)
        for each in track.moves:
            if each.on is move.on and each.cause != "power":
                last_closed = max(last_closed, each.time)
        was_opened = any(
            ask.kind == ("off" if move.on else "on")
            and ask.succeeded
            and not (ask.forgotten or ask.implied)
            for ask in track.asks
            if ask.began > last_closed
        )
        return not was_opened and len(recent) < MOST_RESTORES

    def _may_restore(self, track, move):
        record, unit, policy = self._record, track.unit, track.policy
        # To put an inverted relay back is to switch its load off, which no guard minds.
        is_free = not (policy.has_limits or policy.auto_off)
        is_allowed = policy.kind == FREE and (is_free or policy.inverted)
        is_kept = unit.data.get("restore_outputs") and is_allowed
        if not (is_kept and move.on is not policy.inverted):
            return False
        last = track.moves[-1]
        # A key that drops the last coil looks like a power cut, if the board is silent.
        is_like_a_cut = last.cause == "hand" and (
            record.troubled_until() > last.time - limits.UNSEEN_WITH_FAULTS
        )
        # The disk may lack the command that switched it off.
        is_forgotten = any(ask.forgotten for ask in track.asks[-1:])
        was_closed = last.time > record.began_at
        return (last.cause == "power" and was_closed) or is_like_a_cut or is_forgotten

    def _is_guards_off(self, track, heard):
        """Whether its time is up for a relay that we did not switch on."""
        record, limit = self._record, track.policy.limit
        if self._leases.may_be_refused(track):
            return True
        if limit == math.inf:
            # A direction relay's time is for Directions to check.
            return track.policy.kind == SELECTOR
        key_at, unseen = math.inf, record.unseen(track.unit)
        for move in reversed(track.moves):
            if move.on and heard - move.time >= limit - 0.2:
                return True
            if move.on:
                key_at = move.time if move.cause != "write" else math.inf
            elif move.cause == "write" and key_at - move.time > unseen:
                # Otherwise a key undid our "off" before a read had to show it.
                break
        ended_at = record.ended_runs_at[track.unit.title]
        if track.policy.kind != FREE:
            ended_at = max(ended_at, record.reloaded_at)
        return ended_at >= track.moves[-1].time - 15

    def _name_of_fault(self, track, on, write):
        if on and self._leases.is_lease(track, write):
            return "closed by a renewal"
        fitting = [ask for ask in track.asks if ask.allows(on) and not ask.implied]
        if any(self._is_open(track, ask, write.heard) for ask in fitting):
            return "acted twice"
        if fitting and not (fitting[-1].succeeded or fitting[-1].moved):
            return "delivered late"
        return "moved unasked"


def _was_put_off(track, write):
    """Whether an earlier role's timer is still being kept from closing a relay."""
    return not track.is_on and any(
        (each.kind, *each.states) == ("flash_off", track.relay)
        and each.seconds >= PUT_OFF
        and each.time < write.time
        for each in track.sim.writes
    )


def _unused(asks, deed):
    """Return the first of these commands that has yet to do a deed, which it may once.

    Controls and slats act out of order. So if none is left, one is freed whose deed
    may have been another's.
    """
    if unused := [ask for ask in asks if not getattr(ask, deed)]:
        return unused[0]
    for ask in asks:
        for other in (doers := getattr(ask, deed)):
            if not getattr(other, deed):
                setattr(other, deed, [] if other.implied else doers)
                setattr(ask, deed, [])
                return ask
    return None


def ends_timer(write):
    return write.kind != "set" and write.seconds == SHORTEST_FLASH
