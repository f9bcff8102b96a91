"""Follows where each cover really is, and checks the position that is shown.

The error that is allowed is in seconds of travel. It grows a little with each start and
stop, and by the time in doubt when a write is spoiled or a key is used. It shrinks
while the motor stands at its limit switch, as the real error does.
"""

import math

from tests.soak import limits
from tests.soak.equipment import (
    BYTE_BOARDS,
    CLOSE,
    OPEN,
    TRAVEL,
    is_queued,
    timer_blocks_writes,
)

# The position is shown as a whole number.
ROUNDING = 0.51
# A run's length is rounded to a tenth of a second, and its end waits for one exchange.
TARGET_ERROR = 0.2


class Position:
    def __init__(self, record, unit):
        self._record = record
        self._unit = unit
        self._real = 50.0
        self._since = record.now
        self._direction = 0
        self._error = 0.0
        self._may_be_unknown = True
        self._run_began = record.now
        self.busy_until = self._cut_until = -math.inf
        self._target = None

    def asked(self):
        self._target = None
        self.busy_until = self._record.now + limits.LIFE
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

    def lose(self, seconds=TRAVEL):
        """Allow for travel that we could not have followed."""
        self._advance()
        self._error = min(self._error + seconds, TRAVEL)
        self._may_be_unknown, self._target = True, None
        self._run_began = self._record.now + seconds

    def moved(self, move):
        record, unit = self._record, self._unit
        self._advance()
        was_full_run = self._direction and move.time - self._run_began > TRAVEL + 0.2
        if was_full_run and record.troubled_until() < self._run_began:
            self._may_be_unknown = False
        opens, closes = (unit.sim.relays[relay - 1] for relay in (OPEN, CLOSE))
        self._direction, self._run_began = opens - closes, move.time
        self.busy_until = max(self.busy_until, move.time)
        self._error += limits.MOVE_ERROR + is_queued(unit) * limits.GATEWAY_PAUSE
        if timer_blocks_writes(unit) and not move.on:
            self._error += 0.1 + unit.sim.options.write_delay
        if unit.sim.model in BYTE_BOARDS and unit.sim.options.write_delay:
            # Nothing tells a write that acts late from its repeat in a later frame.
            self.lose(unit.sim.options.write_delay)
        if move.cause in ("hand", "power") or (opens and closes):
            self.lose(TRAVEL)
        elif record.writes_troubled_until(unit) > move.time - limits.UNSEEN_WITH_FAULTS:
            self.lose(limits.UNSEEN_WITH_FAULTS)

    def check(self, shown):
        """Compare a position with the real one, if the cover has come to rest."""
        record, unit = self._record, self._unit
        rested = max(self.busy_until, record.unreachable_until(unit))
        if any(unit.sim.relays[:CLOSE]) or record.now < rested + 2 * record.unseen(
            unit
        ):
            return False
        if shown is None:
            if not self._may_be_unknown:
                record.report("position lost", unit.title)
            return False
        allowed = ROUNDING + 100 * self._error / TRAVEL
        if abs(shown - self._real) > allowed:
            record.report("wrong position", unit.title, shown, self._real, allowed)
        elif self._target and record.troubled_until() < self._target[1].began - 2:
            allowed += 100 * (TARGET_ERROR + record.transit(unit)) / TRAVEL
            if abs(self._target[0] - self._real) > allowed:
                record.report("target missed", unit.title, self._target, self._real)
        return allowed < 20

    def _advance(self):
        now = self._record.now
        free = self._real + self._direction * 100 * (now - self._since) / TRAVEL
        self._real, self._since = min(max(free, 0), 100), now
        if now > self._run_began:
            at_limit = min(abs(free - self._real) * TRAVEL / 100, now - self._run_began)
            self._error = max(self._error - at_limit, 0.0)
