"""Checks what a gate's drive or an impulse relay gets: length, rest and direction."""

from tests.soak import limits
from tests.soak.equipment import is_queued, read_age, timer_blocks_writes
from tests.soak.moves import ends_timer
from tests.soak.script import number_of


class Pulses:
    def __init__(self, record):
        self._record = record

    def written(self, track, write):
        """Check that no pulse begins while the last still runs."""
        is_pulse = write.kind == "flash_on" and not ends_timer(write)
        last = track.moves[-1]
        if (
            is_pulse
            and last.on
            and last.cause == "write"
            and self._is_exact(track, last)
        ):
            self._record.report("no rest", track, write, track.moves[-3:])

    def moved(self, track, move):
        """Check a move, before it is added to its track."""
        record, policy, last = self._record, track.policy, track.moves[-1]
        causes = {move.cause, last.cause}
        if not (causes <= {"write", "timer"} and self._is_exact(track, last)):
            if move.on and move.cause == "write" and self._is_exact(track, move):
                self._check_direction(track)
            return
        seconds = move.time - last.time + limits.TRANSIT
        if not move.on and seconds < policy.run_time and not self._is_cut(track, last):
            record.report("wrong length", track, last, move)
        elif move.on:
            was_ours = track.last_on and track.last_on.cause == "write"
            if was_ours and seconds < limits.RESTS[policy.thing]:
                record.report("no rest", track, track.moves[-2:], move)
            self._check_direction(track)

    def _is_cut(self, track, start):
        """Whether set_relays has asked for its "off"."""
        offs = (ask for ask in track.asks if ask.kind == "off" and not ask.implied)
        return any(ask.closes >= start.time for ask in offs)

    def _is_exact(self, track, move):
        """Whether each write since a move has acted just when it was meant to."""
        record, unit = self._record, track.unit
        since = move.time - limits.UNSEEN_WITH_FAULTS - (track.policy.run_time or 0)
        is_late = unit.sim.options.write_delay or is_queued(unit)
        return (
            track.policy.takes_pulses
            and track.is_steady(since)
            and record.troubled_until() < since
            and not (
                is_late
                or (timer_blocks_writes(unit) and unit.sim.model == "waveshare_relay")
            )
        )

    def _check_direction(self, track):
        record = self._record
        if track.policy.thing != "impulse":
            return
        board, key = track.policy.contacts[0]
        unit = record.rig.units[board - 1]
        is_on = record.layout.level(record.rig.units, board, key)
        edges = [edge for edge in unit.sim.edges[-20:] if edge.input == number_of(key)]
        settled_by = record.now - 0.3 - record.layout.delay(board, key)
        if read_age(unit) or (edges and edges[-1].time > settled_by):
            return
        asks = [
            ask
            for ask in track.asks
            if ask.kind != "off" and ask.closes >= record.now - 0.1
        ]
        if asks and is_on is not None and all(ask.wanted is is_on for ask in asks):
            record.report("pulse the wrong way", track, asks)
