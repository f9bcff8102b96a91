"""Checks that each move of a relay was asked for, and that what was asked for lasts."""

import math

from tests.soak import limits
from tests.soak.equipment import (
    BYTE_BOARDS,
    FIRST_PLAIN,
    LIMITED,
    MAX_ON_TIME,
    is_queued,
)
from tests.soak.record import ONS

# The flash with which a driver ends a running timer.
SHORTEST_FLASH = 0.1
MOST_RESTORES = 3


class Moves:
    def __init__(self, record):
        self._record = record
        self._last_write = {}
        self._restores = {}

    def written(self, unit, write):
        """Check a write that a board has carried out. A flash may act only once."""
        self._last_write[unit.title] = write
        if write.kind not in ("flash_on", "flash_off") or self._ends_timer(write):
            return
        (relay,) = write.states
        place, record = (unit.title, relay), self._record
        asks = [
            ask
            for ask in record.asks[place]
            if ask.kind == write.kind and self._is_open(unit, ask, write.heard)
        ]
        # One board's timer counts whole seconds.
        step = 1 if unit.sim.model == "n4d8b08" else 0.01
        fitting = [
            ask
            for ask in asks
            if ask.shortest - 0.01 <= write.seconds < ask.longest + step
            or relay == LIMITED
        ]
        if ask := next((ask for ask in fitting if not ask.flashed), None):
            ask.flashed = True
        elif relay == LIMITED and write.seconds <= MAX_ON_TIME:
            # It is handed to the board's timer whenever we find it on.
            pass
        elif asks and not fitting:
            record.report("wrong length", place, write, asks)
        elif not (fitting and self._gateway_may_repeat(unit)):
            self._unexplained(unit, place, write.kind == "flash_on", write)

    def moved(self, unit, move):
        place = (unit.title, move.relay)
        if move.cause == "write":
            write = self._last_write[unit.title]
            if not self._explain(unit, place, move, write):
                self._unexplained(unit, place, move.on, write)

    def returned(self, unit, relay, ask, state):
        """Check an "on" or an "off" that has just returned without an error."""
        record, place, on = self._record, (unit.title, relay), ask.kind == "on"
        since = ask.began - record.unseen(unit)
        contested = any(
            move.time >= since and move.cause != "write" for move in record.moves[place]
        ) or any(
            other is not ask and other.closes + record.transit(unit) >= ask.began
            for other in record.asks[place]
        )
        if unit.sim.model == "waveshare_relay":
            # In the other byte order, a key there looks just like our write.
            mirror = record.moves[unit.title, (relay + 7) % 16 + 1]
            contested |= any(m.time >= since and m.cause == "hand" for m in mirror)
        if not contested and (
            unit.sim.relays[relay - 1] is not on
            or state not in (ask.kind, "unavailable")
        ):
            record.report("wrong on return", place, ask, state)

    def check_lasting(self, unit, relay):
        """Check that a relay is as its last command left it, once that is overdue."""
        record, place = self._record, (unit.title, relay)
        asks = [ask for ask in record.asks[place] if not ask.implied]
        if not asks or not (ask := asks[-1]).succeeded or ask.kind == "toggle":
            return
        wanted = ask.kind in ("on", "flash_off")
        overlaps = any(
            other.closes + record.transit(unit) >= ask.began
            and not (other.kind == ask.kind and ask.kind in ("on", "off"))
            for other in asks[:-1]
        )
        moves = record.moves[place]
        since = ask.began - record.unseen(unit)
        disturbed = any(m.time >= since and m.cause in ("hand", "power") for m in moves)
        if overlaps or disturbed or any(other.forgotten for other in asks):
            return
        timers = [m.time for m in moves if m.cause == "timer" and m.time > ask.began]
        changed_at = max([ask.ended + ask.longest, *timers])
        troubled = record.writes_troubled_until(unit)
        if not wanted:
            if unit.sim.options.needs_pause:
                troubled = record.unreachable_until(unit)
            overdue = max(changed_at, troubled) + limits.RETRY + record.unseen(unit)
        elif relay < FIRST_PLAIN or not unit.sim.powered:
            return
        elif ask.kind == "on" and not timers:
            overdue = ask.ended + limits.LATEST_WRITE
        elif record.restarted_at > ask.began or self._on_may_have_expired(unit, ask):
            return
        else:
            overdue = changed_at + limits.PUT_RIGHT + record.transit(unit)
        if record.now > overdue and unit.sim.relays[relay - 1] is not wanted:
            rules = {"flash_on": "run never ended", "flash_off": "run never ended on"}
            rule = rules.get(ask.kind, f"{ask.kind} did not last")
            record.report(rule, place, asks[-3:], moves[-4:])

    def _on_may_have_expired(self, unit, ask):
        """Whether an "on" that was due may have found no way in its few seconds."""
        record = self._record
        if ask.kind == "on":
            # It is due only once a read has shown the timer's effect.
            return record.troubled_until() > ask.began
        return record.writes_troubled_until(unit) > ask.began + ask.shortest - 1

    def _is_open(self, unit, ask, heard):
        return ask.began <= heard <= ask.closes + self._record.transit(unit)

    def _gateway_may_repeat(self, unit):
        return is_queued(unit) and self._record.transit(unit) == limits.GATEWAY_QUEUE

    def _ends_timer(self, write):
        return write.kind != "set" and write.seconds == SHORTEST_FLASH

    def _explain(self, unit, place, move, write):
        record, heard = self._record, write.heard
        asks, earlier = record.asks[place], record.moves[place]
        if any(self._ends_run(unit, ask, asks, move.on, heard) for ask in asks):
            return True
        if earlier and self._undoes_board(unit, asks, move, write, earlier):
            return True
        if not move.on and any(self._may_yet_switch_off(unit, a, heard) for a in asks):
            return True
        if not move.on and (
            self._is_off_from_old_file(asks, earlier, heard)
            or self._undoes_unknown_timer(asks, heard)
        ):
            return True
        # Commands act in their order, and each may move its relay once.
        for ask in asks:
            if (
                self._is_open(unit, ask, heard)
                and ask.allows(move.on)
                and not ask.moved
            ):
                may_be_restore = move.on and self._may_restore(unit, place)
                ask.moved = not (ask.implied or may_be_restore)
                return True
        if move.on:
            return self._restores_output(unit, place)
        return self._is_guards_off(unit, place, heard)

    def _is_off_from_old_file(self, asks, earlier, heard):
        """Whether the disk still had an overtaken timer, and lacked the newer "on"."""
        timers = [move.time for move in earlier if move.cause == "timer" and move.on]
        newer = [a for a in asks if timers and a.began > timers[-1] and a.succeeded]
        return (
            bool(newer)
            and all(ask.forgotten for ask in newer)
            and heard - self._record.restarted_at < 30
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

    def _may_yet_switch_off(self, unit, ask, heard):
        """Whether a neighbour's frame may end a toggle, or take back an old "on"."""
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
        return unit.sim.model in BYTE_BOARDS and is_unsettled and ask.kind in ONS

    def _ends_run(self, unit, ask, asks, on, heard):
        """Whether a write ends this command's run, or is a late try at its off."""
        transit = self._record.transit(unit)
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
        elif not ask.persists:
            return False
        return not any(
            newer.succeeded
            and not newer.implied
            and not newer.forgotten
            and ask.ended < newer.began
            and newer.ended + transit < heard
            and self._takes_over(newer, on, heard)
            for newer in asks
        )

    def _takes_over(self, newer, on, heard):
        if newer.kind == ("flash_off" if on else "flash_on"):
            return heard < newer.began + newer.shortest - 0.01
        return newer.kind == ("off" if on else "on")

    def _undoes_board(self, unit, asks, move, write, earlier):
        """Whether a write rightly undoes, or cannot know of, the relay's last move."""
        record, last = self._record, earlier[-1]
        since_last = write.heard - last.time
        if last.cause == "timer":
            # A newer command has overtaken that timer.
            soon = not move.on or since_last < limits.ON_GRACE + record.transit(unit)
            if soon and any(ask.allows(move.on) for ask in asks):
                return True
        if (
            self._ends_timer(write)
            and any(ask.kind == write.kind and ask.began < write.heard for ask in asks)
        ) or (self._ends_timer(write) and move.relay == LIMITED):
            # It closes a relay that opened late, or in a way that we have not seen.
            late = record.writes_troubled_until(unit) > write.heard - 3
            if late or (last.cause != "write" and since_last < record.unseen(unit)):
                return True
        if len(earlier) > 1 and last.cause == "write":
            if self._was_brief(unit, last):
                return True
            if unit.sim.model in BYTE_BOARDS and earlier[-2].cause == "power":
                # A frame has undone a power cut, which a read had shown meanwhile.
                return not move.on and since_last < record.unseen(unit)
        if last.cause not in ("hand", "power"):
            return False
        if since_last < limits.RACE + record.transit(unit):
            return True
        if since_last >= record.unseen(unit):
            return self._mistaken_for_timer(unit, asks, move, last)
        # A byte write repeats it, or it hid that a write with no reply had acted.
        return (
            unit.sim.model in BYTE_BOARDS
            or any(
                ask.allows(move.on) and self._is_open(unit, ask, write.heard)
                for ask in asks
            )
            or self._mistaken_for_timer(unit, asks, move, last)
        )

    def _was_brief(self, unit, last):
        """Whether the last move was that of a flash which only ended a timer."""
        return any(
            write.time == last.time and self._ends_timer(write)
            for write in unit.sim.writes[-6:]
        )

    def _mistaken_for_timer(self, unit, asks, move, last):
        """Whether a key or a power cut came just when an overtaken timer was due."""
        unseen = self._record.unseen(unit) + limits.LATEST_WRITE + 2.5
        overtaken = "flash_on" if move.on else "flash_off"
        return any(
            flash.kind == overtaken
            and flash.began + flash.shortest - unseen <= last.time
            and (
                last.time <= flash.closes + flash.longest + 1 + unseen
                or self._record.unreachable_until(unit) > flash.began
            )
            and any(ask.allows(move.on) and ask.closes > flash.began for ask in asks)
            for flash in asks
        )

    def _restores_output(self, unit, place):
        """Whether a relay that a power cut took is put back, three times at most."""
        if not self._may_restore(unit, place):
            return False
        now = self._record.now
        asks = self._record.asks[place]
        last_ask = max((ask.began for ask in asks if ask.kind in ONS), default=0)
        since = max(last_ask, self._record.restarted_at, self._record.reloaded_at)
        recent = [t for t in self._restores.get(place, ()) if t > max(since, now - 20)]
        self._restores[place] = [*recent, now]
        last_on = max((ask.closes for ask in asks if ask.kind in ONS), default=0)
        was_switched_off = any(
            ask.kind == "off" and ask.succeeded and not ask.forgotten
            for ask in asks
            if ask.began > last_on
        )
        return not was_switched_off and len(recent) < MOST_RESTORES

    def _may_restore(self, unit, place):
        moves = self._record.moves[place]
        is_kept = unit.data.get("restore_outputs") and place[1] >= FIRST_PLAIN
        # The disk may lack the command that switched it off.
        is_forgotten = any(ask.forgotten for ask in self._record.asks[place][-1:])
        return bool(is_kept and moves) and (moves[-1].cause == "power" or is_forgotten)

    def _is_guards_off(self, unit, place, heard):
        """Whether a maximum on-time is up for a relay that we did not switch on."""
        if place[1] != LIMITED:
            return False
        key_at, unseen = math.inf, self._record.unseen(unit)
        for move in reversed(self._record.moves[place]):
            if move.on and heard - move.time >= MAX_ON_TIME - 0.2:
                return True
            if move.on:
                key_at = move.time if move.cause == "hand" else math.inf
            elif move.cause == "write" and key_at - move.time > unseen:
                # Otherwise a key undid our "off" before a read had to show it.
                break
        last_move = self._record.moves[place][-1]
        return self._record.ended_runs_at[unit.title] >= last_move.time - 15

    def _unexplained(self, unit, place, on, write):
        asks = self._record.asks[place]
        fitting = [ask for ask in asks if ask.allows(on) and not ask.implied]
        if any(self._is_open(unit, ask, write.heard) for ask in fitting):
            rule = "acted twice"
        elif fitting and not (fitting[-1].succeeded or fitting[-1].moved):
            rule = "delivered late"
        else:
            rule = "moved unasked"
        self._record.report(
            rule, place, write, asks[-4:], self._record.moves[place][-3:]
        )
