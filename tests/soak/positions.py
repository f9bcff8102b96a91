"""Follows where each cover really is, and checks the position that is shown.

The error that is allowed is in seconds of travel. It grows a little with each start and
stop, and by the time in doubt when a write is spoiled or a key is used. It shrinks
while the motor stands at its limit switch, as the real error does.
"""

import math

from tests.soak import limits
from tests.soak.equipment import BYTE_BOARDS, is_queued, timer_blocks_writes

# The position is shown as a whole number.
ROUNDING = 0.51
# A run's length is rounded to a tenth of a second, and its end waits for one exchange.
TARGET_ERROR = 0.2
# Slats that are this close to their end are taken to be there.
TILT_ROUNDING = 2.51


class Position:
    def __init__(self, record, tracks):
        """Take the tracks of its opening and its closing relay."""
        self._record = record
        self.tracks = tracks
        self.unit = self._unit = tracks[0].unit
        opening, closing, self._tilt_time = tracks[0].policy.travel
        self._times = {1: opening, -1: closing}
        self._longest = max(opening, closing) + self._tilt_time
        self._real = self._tilt = 50.0
        self._since = record.now
        self._direction = self._way()
        self._delay, self._turns_at = tracks[0].policy.start_delay, record.now
        # A cover that an edit has brought may have brought its position along.
        self._is_adrift = bool(tracks[0].formers)
        self._error = 0.0
        self._may_be_unknown = True
        self._run_began = record.now
        self._moved_at = self._cut_until = -math.inf
        self._target = None

    @property
    def busy_until(self):
        """Until when it has moved, or a command or a control may yet move it."""
        asks = (ask for track in self.tracks for ask in track.asks)
        ends = (
            ask.began + (ask.life if ask.gave_up else limits.LIFE)
            for ask in asks
            if ask.life < math.inf and (ask.kind != "off" or not ask.gave_up)
        )
        return max([self._moved_at, *ends])

    def asked(self):
        self._target = None
        if not self._unit.sim.powered or self._record.now < self._cut_until:
            self.lose(0)

    def cut_off(self, until=-math.inf):
        """Take in a loss of power or of the link, which may swallow a write."""
        self._cut_until = until
        if self._record.now < self.busy_until:
            self.lose(0)

    def interrupted(self):
        """Take in that the bus is going away, which stops the motor."""
        self._target = None

    def reached_for(self, target, ask):
        """Take in a command that has succeeded, and that no other has overlapped."""
        self._target = (target, ask)

    @property
    def is_moving(self):
        own, other = self.tracks
        return own.is_on or (other.is_on and not own.policy.has_selector)

    def lose(self, seconds=None):
        """Allow for travel that we could not have followed."""
        self._advance()
        seconds = self._longest if seconds is None else seconds
        self._error = min(self._error + seconds, self._longest)
        self._may_be_unknown, self._target = True, None
        self._run_began = self._record.now + seconds

    def moved(self, move):
        record, unit = self._record, self._unit
        self._advance()
        if not (self._direction or self.is_moving):
            # It is the direction relay alone, or the second of two that clashed.
            self._moved_at = move.time
            if move.cause != "write" or not self.tracks[0].policy.has_selector:
                self.lose()
            return
        was_full_run = self._direction and (
            move.time - self._run_began
            > self._times[self._direction] + self._tilt_time + self._delay + 0.2
        )
        is_ours = move.cause in ("write", "timer") and self.tracks[0].is_steady(
            self._run_began
        )
        if was_full_run and is_ours and record.troubled_until() < self._run_began:
            self._may_be_unknown = self._is_adrift = False
        is_brief = self._direction and move.time - self._run_began < limits.READ_BACK
        if is_brief and unit.sim.model == "m610":
            # It acknowledges nothing, and no read may have shown the run.
            self._may_be_unknown = True
        self._direction, self._run_began = self._way(), move.time
        self._moved_at, self._turns_at = move.time, move.time + self._delay
        if self._target and move.on and move.time > self._target[1].ended + 1:
            self._target = None
        self._error += limits.MOVE_ERROR + is_queued(unit) * limits.GATEWAY_PAUSE
        if timer_blocks_writes(unit) and not move.on:
            self._error += 0.1 + unit.sim.options.write_delay
        if unit.sim.model in BYTE_BOARDS and unit.sim.options.write_delay:
            # Nothing tells a write that acts late from its repeat in a later frame.
            self.lose(unit.sim.options.write_delay)
        if move.cause in ("hand", "power") or (self.is_moving and not self._direction):
            self.lose()
        elif record.writes_troubled_until(unit) > move.time - limits.UNSEEN_WITH_FAULTS:
            self.lose(limits.UNSEEN_WITH_FAULTS)

    def check(self, shown, shown_tilt):
        """Compare a position with the real one, if the cover has come to rest."""
        record, unit = self._record, self._unit
        rested = max(self.busy_until, record.unreachable_until(unit))
        is_driven = any(track.driven_at > self._run_began for track in self.tracks)
        if self.is_moving or record.now < rested + 2 * record.unseen(unit) or is_driven:
            return False
        if shown is None:
            if not self._may_be_unknown:
                record.report("position lost", self.tracks[0])
            return False
        if self._is_adrift:
            return False
        shortest = min(self._times.values())
        allowed = ROUNDING + 100 * self._error / shortest
        if self._tilt_time and shown_tilt is not None:
            tilt_allowed = TILT_ROUNDING + 100 * self._error / self._tilt_time
            if abs(shown_tilt - self._tilt) > tilt_allowed:
                record.report("wrong tilt", self.tracks[0], shown_tilt, self._tilt)
        if abs(shown - self._real) > allowed:
            record.report("wrong position", self.tracks[0], shown, self._real, allowed)
        elif (
            self._is_last_word() and record.troubled_until() < self._target[1].began - 2
        ):
            allowed += 100 * (TARGET_ERROR + record.transit(unit)) / shortest
            if abs(self._target[0] - self._real) > allowed:
                record.report("target missed", self.tracks[0], self._target, self._real)
        return allowed < 20

    def may_be_at(self, percent):
        """Whether we may rightly take it to be somewhere."""
        allowed = ROUNDING + 100 * self._error / min(self._times.values())
        return self._is_adrift or abs(self._real - percent) <= allowed

    def _is_last_word(self):
        """Whether it has a target, and no control or lock has had a wish since."""
        return self._target and all(
            self._made_by(ask) <= self._target[1].began
            for track in self.tracks
            for ask in track.asks
        )

    def _made_by(self, ask):
        """Return by when a wish has been made. A control's first waits for a read."""
        if ask.control:
            return (
                ask.began
                + ask.life
                - (limits.OFF_LIFE if ask.kind == "off" else limits.LIFE)
            )
        return ask.began if ask.life < math.inf else ask.ended

    def _way(self):
        own, other = self.tracks
        if own.policy.has_selector:
            return own.is_on * (-1 if other.is_on else 1)
        return own.is_on - other.is_on

    def _advance(self):
        """Move it until now. Its slats turn first."""
        now, way = self._record.now, self._direction
        seconds, self._since = now - max(self._since, self._turns_at), now
        if not way or seconds < 0:
            return
        if self._tilt_time:
            tilt = min(max(self._tilt + way * 100 * seconds / self._tilt_time, 0), 100)
            seconds -= abs(tilt - self._tilt) / 100 * self._tilt_time
            self._tilt = tilt
        free = self._real + way * 100 * seconds / self._times[way]
        self._real = min(max(free, 0), 100)
        if now > self._run_began:
            at_limit = abs(free - self._real) / 100 * min(self._times.values())
            self._error = max(self._error - min(at_limit, now - self._run_began), 0.0)
