"""Where a gate is, from its contacts and our pulses. Pure: the time is passed in.

A gate that leaves a contact is on its way to the other end, whoever sent it. It must
get there in its travel time and a margin, or else it has not arrived. With no contact
at the open end, it counts as open once its travel time is up. A pulse of ours at a
contact changes nothing by itself: the gate must leave soon, or else it has not moved.
Between the ends no contact can tell, so there a pulse is taken to do what it was sent
for.
"""

from enum import StrEnum, auto
import math

from .motor import Direction

# Many drives flash a warning light for a few seconds before they start.
START_TIME = 6.0
_MARGIN_SHARE = 0.25
_MARGIN = 2.0


class GateFault(StrEnum):
    """What has gone wrong."""

    NOT_MOVING = auto()
    NOT_ARRIVING = auto()
    BOTH_CONTACTS = auto()


class GateTravel:
    """A gate's end, its direction and its fault."""

    def __init__(self, travel_time: float, *, has_open_contact: bool) -> None:
        self._travel_time = travel_time
        self._has_open_contact = has_open_contact
        # The end at which it is, named by the direction that leads there.
        self.end: Direction | None = None
        self.direction: Direction | None = None
        self.last_direction = Direction.CLOSING
        # Where a pulse of ours has sent it, until it is there.
        self.sent: Direction | None = None
        self.fault: GateFault | None = None
        # When to call expire(), if no contact has changed by then.
        self.deadline = math.inf
        self._contact: Direction | None = None
        # When it would reach the other end, if it has come all the way from one.
        self._arrives_at = -math.inf

    def see(self, closed: bool, opened: bool, now: float, *, is_baseline: bool) -> None:
        """Take in the contacts. A baseline says where it is, but not how it came."""
        contact = Direction.CLOSING if closed else Direction.OPENING if opened else None
        left, self._contact = self._contact, contact
        if closed and opened:
            self._contact = None
            self._rest(None, GateFault.BOTH_CONTACTS)
        elif is_baseline or self.fault is GateFault.BOTH_CONTACTS:
            is_open = not (closed or self._has_open_contact)
            self._rest(Direction.OPENING if is_open else contact)
        elif contact is not None and contact is not left:
            is_wrong_end = self.sent is contact.opposite
            self._rest(contact, GateFault.NOT_ARRIVING if is_wrong_end else None)
        elif contact is None and left is not None:
            self._travel(left.opposite, now)
            self._arrives_at = now + self._travel_time

    def needs_pulse(self, direction: Direction) -> bool:
        """Whether it is neither at that end, nor on its way there."""
        return direction not in (self.end, self.direction, self.sent)

    @property
    def is_starting(self) -> bool:
        """Whether it has had its pulse, and has not left its contact yet."""
        return self.sent is not None and self.direction is None

    def is_surely_moving(self, now: float, read_age: float) -> bool:
        """Whether it cannot have arrived unseen. A pulse would then start it again."""
        if self.direction is None:
            return False
        has_contact = self.direction is Direction.CLOSING or self._has_open_contact
        # An old read shows both its leaving and its arrival late.
        return (has_contact and not read_age) or now + 2 * read_age < self._arrives_at

    def pulsed(self, direction: Direction | None, now: float) -> None:
        """Take in a pulse that was to move it this way, or with None to stop it."""
        if direction is None:
            self._rest(self._contact)
        elif self._contact is None and self.direction is not direction:
            self._travel(direction, now)
            self.deadline += START_TIME
            self._arrives_at = -math.inf
        elif self._contact is not None:
            self.fault, self.deadline = None, now + START_TIME
        self.sent = direction

    def expire(self) -> None:
        """Take in that the deadline has passed."""
        if self.direction is None:
            self._rest(self._contact, GateFault.NOT_MOVING)
        elif self.direction is Direction.OPENING and not self._has_open_contact:
            self._rest(Direction.OPENING)
        else:
            self._rest(None, GateFault.NOT_ARRIVING)

    def _travel(self, direction: Direction, now: float) -> None:
        self.end = self.fault = None
        self.direction = self.last_direction = direction
        self.deadline = now + self._travel_time
        if direction is Direction.CLOSING or self._has_open_contact:
            self.deadline += self._travel_time * _MARGIN_SHARE + _MARGIN

    def _rest(self, end: Direction | None, fault: GateFault | None = None) -> None:
        self.end, self.fault = end, fault
        self.direction = self.sent = None
        self.last_direction = end or self.last_direction
        self.deadline = math.inf
