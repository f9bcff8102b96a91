"""Checks that interlocked relays are never on together, and are parted if they are."""

from tests.soak import limits
from tests.soak.equipment import CLOSE, GROUPED, OPEN


class Interlocks:
    def __init__(self, record):
        self._record = record
        units = record.rig.units
        self._groups = [[(unit, OPEN), (unit, CLOSE)] for unit in units]
        self._groups.append([(unit, GROUPED) for unit in units])
        self._together_since = {}

    def moved(self, unit, move):
        """Check a move. Return the relays that it may have us switch off."""
        for index, group in enumerate(self._groups):
            if not any(u is unit and relay == move.relay for u, relay in group):
                continue
            others = [(u, r) for u, r in group if u is not unit or r != move.relay]
            if move.on and move.cause == "write":
                self._check_alone(unit, move, others)
            on = [(u, relay) for u, relay in group if u.sim.relays[relay - 1]]
            if len(on) < 2:
                self._together_since.pop(index, None)
            elif move.on:
                self._together_since[index] = move.time
            if move.on and any(self._may_read_on(*other) for other in others):
                return group
        return []

    def check(self):
        record = self._record
        for index, since in list(self._together_since.items()):
            units = [unit for unit, _ in self._groups[index]]
            troubled = record.troubled_until()
            allowed = 2 * max(map(record.unseen, units)) + 2 * limits.LATEST_WRITE
            if troubled > since - limits.UNSEEN_WITH_FAULTS:
                allowed += limits.RETRY
                outages = (record.writes_troubled_until(unit) for unit in units)
                allowed += (
                    max([since, *(t for t in outages if t != record.now)]) - since
                )
            if record.now > since + allowed:
                del self._together_since[index]
                record.report(
                    "never parted", [(u.title, r) for u, r in self._groups[index]]
                )

    def _may_read_on(self, unit, relay):
        moves = self._record.moves[unit.title, relay]
        since = self._record.now - self._record.unseen(unit)
        return unit.sim.relays[relay - 1] or (moves and moves[-1].time > since)

    def _check_alone(self, unit, move, others):
        record, place = self._record, (unit.title, move.relay)
        for other, relay in others:
            moves = record.moves[other.title, relay]
            unseen = record.unseen(other) + limits.LATEST_WRITE + record.transit(unit)
            last_on = next((m for m in reversed(moves) if m.on), None)
            if (
                last_on
                and last_on.cause == "hand"
                and move.time - last_on.time < unseen
            ):
                continue
            if other.sim.relays[relay - 1]:
                record.report("on together", place, (other.title, relay), moves[-3:])
            elif moves and move.time - moves[-1].time < limits.PAUSE - 1e-6:
                record.report("no pause", place, (other.title, relay), moves[-3:])
