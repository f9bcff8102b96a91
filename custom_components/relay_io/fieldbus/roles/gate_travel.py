"""Where a gate is, from its contacts and our pulses. Pure: the time is passed in.

A gate that leaves a contact is on its way to the other end, whoever sent it. It must
get there in its travel time and a margin, or else it has not arrived. At an end with no
contact, it is taken to be there once its travel time is up. A pulse of ours at a
contact changes nothing by itself: the gate must leave soon, or else it has not moved.

Between the ends, a pulse does what the drive's sequence says, whatever it was sent for.
Where we have lost that sequence, the gate is adrift: it may be moving either way, until
it reaches a contact or has had its time.
"""

from collections.abc import Collection
from enum import StrEnum, auto
import math
from typing import Any

from ..memory import is_number
from .motor import Direction

# Many drives flash a warning light for a few seconds before they start.
START_TIME = 6.0
_MARGIN_SHARE = 0.25
_MARGIN = 2.0
# A travel that should have ended longer ago than this says less than the contacts.
_LONGEST_MEMORY = 60.0
_STORED_WAYS = ("end", "direction", "last_direction", "sent", "contact")


class Drive(StrEnum):
    """What a pulse does to a gate that is moving."""

    # Open, stop, close, stop.
    STEP = auto()
    REVERSE = auto()
    # It has an input for each direction.
    SEPARATE = auto()


class GateFault(StrEnum):
    """What has gone wrong."""

    NOT_MOVING = auto()
    NOT_ARRIVING = auto()
    BOTH_CONTACTS = auto()
    PULSE_BROKEN = auto()


class GateTravel:
    """A gate's end, its direction and its fault. An end is named by the way there."""

    def __init__(
        self,
        travel_time: float,
        contacts: Collection[Direction],
        drive: Drive = Drive.STEP,
    ) -> None:
        """Take the ends that have a contact."""
        self._travel_time, self._contacts, self.drive = travel_time, contacts, drive
        self.end: Direction | None = None
        self.direction: Direction | None = None
        # None where the sequence is lost.
        self.last_direction: Direction | None = None
        # Where a pulse of ours has sent it, until it is there.
        self.sent: Direction | None = None
        self.contact: Direction | None = None
        self.fault: GateFault | None = None
        # When to call expire(), if no contact has changed by then.
        self.deadline = math.inf
        self._is_known = self._is_adrift_by_pulse = False
        # When it would reach the end, if we know where it set off.
        self._arrives_at = -math.inf
        # How long it takes back to the end that it came from, once it has been stopped.
        self._way_back: float | None = None

    @property
    def is_starting(self) -> bool:
        """Whether it has had its pulse, and has not left its contact yet."""
        return self.sent is not None and self.direction is None

    @property
    def is_adrift(self) -> bool:
        """Whether it may be moving, and nothing tells which way."""
        return self.deadline < math.inf and not (self.direction or self.sent)

    def dump(self, offset: float) -> dict[str, Any]:
        """Return it as plain data, with its times moved by an offset."""
        times = {"deadline": self.deadline, "arrives_at": self._arrives_at}
        return {
            **{
                name: way.value for name in _STORED_WAYS if (way := getattr(self, name))
            },
            **{name: at + offset for name, at in times.items() if math.isfinite(at)},
            "fault": self.fault and self.fault.value,
        }

    def load(self, stored: object, offset: float, now: float) -> None:
        """Go on from that. The next see() tells what has happened since."""
        if not isinstance(stored, dict):
            return
        deadline, arrives_at = stored.get("deadline"), stored.get("arrives_at")
        ways = {
            name: next((way for way in Direction if way == stored.get(name)), None)
            for name in _STORED_WAYS
        }
        is_old = is_number(deadline) and deadline - offset < now - _LONGEST_MEMORY
        # An edit may have given its end a contact, or taken that away.
        if ways["end"] not in self._contacts:
            ways["contact"] = None
        elif ways["contact"] is None:
            return
        if is_old and self._contacts:
            return
        if is_number(deadline):
            self.deadline = min(deadline - offset, now + self._longest_travel)
        for name, way in ways.items():
            setattr(self, name, way)
        if is_number(arrives_at):
            self._arrives_at = min(arrives_at - offset, now + self._travel_time)
        self.fault = next((f for f in GateFault if f == stored.get("fault")), None)
        self._is_known = True
        if is_old:
            self.expire()

    def see(self, closed: bool, opened: bool, now: float, *, is_baseline: bool) -> None:
        """Take in the contacts. A baseline says where it is, but not how it came."""
        contact = Direction.CLOSING if closed else Direction.OPENING if opened else None
        left, self.contact = self.contact, contact
        was_known, self._is_known = self._is_known, True
        if closed and opened:
            self.contact = None
            self._rest(None, GateFault.BOTH_CONTACTS)
        elif not was_known or self.fault is GateFault.BOTH_CONTACTS:
            unseen = (way for way in Direction if way not in self._contacts)
            self._rest(contact or next(unseen, None))
        elif contact is not None and contact is not left:
            is_wrong_end = self.sent is contact.opposite and not is_baseline
            self._rest(contact, GateFault.NOT_ARRIVING if is_wrong_end else None)
        elif contact is None and left is not None:
            if self.is_adrift or (is_baseline and self.sent is None):
                self._drift(now, self.fault if self.is_adrift else None)
            else:
                seconds = None if is_baseline else self._travel_time
                self._travel(left.opposite, now, seconds)

    def needs_pulse(self, wish: Direction | None) -> bool:
        """Whether it is not yet doing this. None is a wish to stop it."""
        if wish is None:
            return self.deadline < math.inf
        if self.is_starting:
            return wish is not self.sent
        # An end that no contact shows is a guess, and such a pulse does no harm.
        is_guess = self.drive is Drive.SEPARATE or not self._contacts
        return wish not in (
            self.contact if is_guess else self.end,
            self.direction,
            self.sent,
        )

    def refusal(
        self, wish: Direction | None, now: float, read_age: float
    ) -> str | None:
        """Return why one pulse cannot do that, as the key of an error."""
        if wish is None and self.drive is not Drive.STEP:
            return "gate_cannot_stop"
        if self.is_starting:
            return "gate_unsure"
        if self.drive is Drive.SEPARATE:
            return None
        if self.is_adrift or not (wish or self.is_surely_moving(now, read_age)):
            return "gate_unsure"
        if wish is None or self.last_direction is None:
            return None if wish is None or self._contacts else "gate_lost"
        if self.direction is not None and self.drive is Drive.STEP:
            return "gate_would_stop"
        if wish is self.end:
            return "gate_assumed_there"
        return "gate_would_turn" if wish is self.last_direction else None

    def is_surely_moving(self, now: float, read_age: float) -> bool:
        """Whether it cannot have arrived unseen. A pulse would then start it again."""
        if self.direction is None or now >= self.deadline:
            return False
        has_contact = self.direction in self._contacts
        # An old read shows both its leaving and its arrival late.
        return (has_contact and not read_age) or now + 2 * read_age < self._arrives_at

    def pulsed(
        self, wish: Direction | None, now: float, *, is_sure: bool = True
    ) -> None:
        """Take in a pulse, which may have been lost unless it `is_sure`."""
        is_separate, last = self.drive is Drive.SEPARATE, self.last_direction
        way = wish if is_separate else last and last.opposite
        way_back = self._travel_time if self.end else self._way_back
        if self.direction is not None:
            is_timed = now < self._arrives_at and way is not self.direction
            way_back = now + self._travel_time - self._arrives_at if is_timed else None
        if self.contact is not None:
            self.fault, self.deadline = None, now + START_TIME
            self.sent = self.contact.opposite
        elif way is None or not is_sure:
            self._drift(now)
            self._is_adrift_by_pulse = is_sure
        elif self.direction is not None and self.drive is Drive.STEP:
            if self.is_surely_moving(now, 0.0):
                self._rest(None)
                self.last_direction, self._way_back = last, way_back
            else:
                self._drift(now)
        elif way is not self.end:
            self._travel(way, now, way_back)
            self.deadline += START_TIME * (way in self._contacts)
            self.sent = way

    def break_pulse(self, now: float) -> None:
        """Take in that the drive may have had one pulse as two."""
        self._drift(now, GateFault.PULSE_BROKEN)

    def expire(self) -> None:
        """Take in that the deadline has passed."""
        unseen = [way for way in Direction if way not in self._contacts]
        if self.is_starting:
            self._rest(self.contact, GateFault.NOT_MOVING)
        elif self.direction in unseen:
            self._rest(self.direction)
        elif self.direction or (self._is_adrift_by_pulse and not unseen):
            self._rest(None, GateFault.NOT_ARRIVING)
        else:
            # It has not come to the one contact, and so has gone the other way.
            is_there = len(unseen) == 1 and not self.fault
            self._rest(self.contact or (unseen[0] if is_there else None), self.fault)

    @property
    def _longest_travel(self) -> float:
        return self._travel_time * (1 + _MARGIN_SHARE) + _MARGIN + START_TIME

    def _travel(self, direction: Direction, now: float, seconds: float | None) -> None:
        """Take in that it is on its way, and how long that takes if it is known."""
        self.end = self.fault = None
        self.direction = self.last_direction = direction
        self._arrives_at = -math.inf if seconds is None else now + seconds
        self.deadline = now + (self._travel_time if seconds is None else seconds)
        if direction in self._contacts:
            self.deadline = now + self._travel_time * (1 + _MARGIN_SHARE) + _MARGIN

    def _drift(self, now: float, fault: GateFault | None = None) -> None:
        self._rest(self.contact, fault)
        self.deadline = now + self._longest_travel

    def _rest(self, end: Direction | None, fault: GateFault | None = None) -> None:
        self.end = self.last_direction = end
        self.direction = self.sent = self._way_back = None
        self.fault, self.deadline = fault, math.inf
        self._is_adrift_by_pulse = False
