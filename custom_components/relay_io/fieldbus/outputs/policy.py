"""What may put a relay on, and for how long. Pure.

Each relay has one policy, which its role makes. It is enforced at two places. Before a
write, every "on" passes refusal(). After every read, edit, start and return, the
supervisor compares what is true with the policy, and puts that right.
"""

from dataclasses import dataclass
from enum import Enum, auto

# A motor must come to rest, and an arc must die, before the other relay closes.
PAUSE = 0.5
# An interlock's key that starts with this holds for one board. No group's name can.
OWN_BOARD = " "


class Way(Enum):
    """A way in which a load comes on."""

    # A run or a decision of the relay's own role.
    ROLE = auto()
    # An "on" from an entity, an action, a control or the panel.
    COMMAND = auto()
    FLASH_ON = auto()
    # The "on" that ends it.
    FLASH_OFF = auto()
    RESTORE = auto()
    PULSE_OUTPUT = auto()
    # The board's power-on state or safe state.
    PRESET = auto()
    # A work mode in which an input switches the relay, as a key would.
    INPUT_MODE = auto()
    # One in which the board ignores our "off", or may do anything.
    OVERRIDING_MODE = auto()


_MODES = {Way.INPUT_MODE, Way.OVERRIDING_MODE}
_OF_THE_BOARD = {Way.PRESET, *_MODES}
_BY_HAND = {Way.COMMAND, Way.FLASH_ON, Way.FLASH_OFF}
# These put a load on at a time when nobody checks its guards.
_UNCHECKED = {Way.FLASH_OFF, Way.RESTORE, Way.PULSE_OUTPUT, Way.PRESET}


class Duty(Enum):
    """What a relay is for: the ways that it takes, and the error for any other."""

    FREE = (set(Way) - {Way.ROLE}, "superseded")
    COVER = ({Way.ROLE}, "relay_of_cover")
    # The relay of a gate or of an impulse light.
    IMPULSE = ({Way.ROLE}, "relay_only_pulses")
    PULSE = ({Way.ROLE, Way.FLASH_ON}, "relay_of_pulse")
    FAN = ({Way.ROLE}, "relay_of_fan")
    FOLLOWER = ({Way.ROLE, *_BY_HAND}, "relay_follows")
    OUT_OF_ORDER = (set[Way](), "role_damaged")

    def __init__(self, ways: set[Way], error: str) -> None:
        self.ways, self.error = ways, error


@dataclass(frozen=True, kw_only=True)
class Policy:
    """What a role demands of one relay. All of it speaks of the load."""

    duty: Duty = Duty.FREE
    # Its load is on while its coil is off. None where no role says how it is wired.
    inverted: bool | None = None
    # However it comes on, it goes off after this long, unless a run says otherwise.
    run_time: float | None = None
    # The same, but no run or second "on" gets past it.
    max_on_time: float | None = None
    # Of the relays on a bus that share this key, at most one is on.
    interlock: str | None = None
    # The time between its "off" and the "on" of another relay of its interlock.
    pause: float = PAUSE
    # Names the fan or the follower that decides its state. It goes off when let go.
    held_by: str | None = None
    # The input of its own number has a control on it, which a work mode would undo.
    has_own_control: bool = False
    is_disabled: bool = False

    @property
    def is_guarded(self) -> bool:
        """Whether it is interlocked, or has a maximum on-time."""
        return self.max_on_time is not None or self.interlock is not None

    @property
    def rests_off(self) -> bool:
        """Whether it is on only for a run of its role, or never."""
        return self.duty not in (Duty.FREE, Duty.FAN, Duty.FOLLOWER)

    def refusal(self, way: Way) -> str | None:
        """Return why the load may not come on this way, as the key of an error."""
        if way in _MODES:
            must_end = way is Way.OVERRIDING_MODE and (
                self.max_on_time or self.run_time
            )
            if way not in self.duty.ways or self.interlock is not None or must_end:
                return "mode_would_drive_relay"
            return "mode_would_undo_control" if self.has_own_control else None
        if self.is_guarded and way in _UNCHECKED:
            return "relay_guarded"
        if way not in self.duty.ways:
            return self.duty.error
        if self.is_disabled and way not in _OF_THE_BOARD:
            return "device_disabled"
        return "relay_guarded" if way is Way.RESTORE and self.run_time else None
