"""What may put a relay on, and for how long. Pure.

Each relay has one policy, which its role makes. It is enforced at two places. Before a
write, every "on" passes refusal(). After every read, edit, start and return, the
supervisor compares what is true with the policy, and puts that right.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto

from ..boards.linkages import Linkage
from ..causes import Cause
from ..errors import Locked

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
    # A write of a check of the board.
    TRIAL = auto()
    PULSE_OUTPUT = auto()
    POWER_ON = auto()
    # The state that the board's watchdog puts it in.
    SAFE_STATE = auto()
    # A work mode in which an input switches the relay, as a key would.
    INPUT_MODE = auto()
    # One in which the board ignores our "off", or may do anything.
    OVERRIDING_MODE = auto()


_MODES = {Way.INPUT_MODE, Way.OVERRIDING_MODE}
_PRESETS = {Way.POWER_ON, Way.SAFE_STATE}
_OF_THE_BOARD = {*_PRESETS, *_MODES}
_BY_HAND = {Way.COMMAND, Way.FLASH_ON, Way.FLASH_OFF}
# These put a load on at a time when nobody checks its guards.
_UNCHECKED = {Way.FLASH_OFF, Way.RESTORE, Way.PULSE_OUTPUT, *_PRESETS}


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
class Hold:
    """What a thing's locks demand now. For a cover, "on" is open."""

    # Whether a command may take it that way, and the state that it is to be put in.
    may_go_on: bool
    may_go_off: bool
    state: bool | None
    # False while it only waits for a cause to be read.
    is_active: bool
    cause: Cause
    # When that cause last came on, and what it is called now.
    since: float
    name: Callable[[], str]

    @property
    def error(self) -> Locked:
        """What a command against it is told."""
        return Locked("locked" if self.is_active else "lock_unread", cause=self.name())

    def allows(self, on: bool) -> bool:
        """Whether a command may take it this way."""
        return self.may_go_on if on else self.may_go_off

    def for_run(self, *, ends_it: bool) -> Hold:
        """Return what it demands of a relay whose run would go against it."""
        state = False if ends_it else None
        return replace(self, may_go_on=False, may_go_off=True, state=state)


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
    # Once it has gone off, it stays so for this long.
    min_off_time: float | None = None
    # The board switches it off this long after we last reached it.
    fail_safe: float | None = None
    # The time to which we set its board's watchdog, for this relay or another.
    watchdog_time: float | None = None
    has_locks: bool = False
    hold: Hold | None = None
    # Of the relays on a bus that share this key, at most one is on.
    interlock: str | None = None
    # But these relays of its board may be on together, and so may any part of each.
    combinations: frozenset[frozenset[int]] = frozenset()
    # It moves, either way, only while this relay of its board is off.
    feeder: int | None = None
    # The time between its "off" and the "on" of another relay of its interlock.
    pause: float = PAUSE
    # Names the fan, follower or motor that decides its state. It goes off when let go.
    held_by: str | None = None
    # These inputs of its board have a control on it, which a work mode would undo.
    controlled_by: frozenset[int] = frozenset()
    is_disabled: bool = False

    @property
    def is_guarded(self) -> bool:
        """Whether there are times at which it must not be on."""
        return self.has_locks or self._has_limits

    @property
    def _has_limits(self) -> bool:
        times = (self.max_on_time, self.min_off_time, self.fail_safe)
        return any(times) or self.interlock is not None

    @property
    def rests_off(self) -> bool:
        """Whether it is on only for a run of its role, or never."""
        return self.duty not in (Duty.FREE, Duty.FAN, Duty.FOLLOWER)

    def under(
        self, hold: Hold | None, *, is_lent_to_locks: bool, is_disabled: bool
    ) -> Policy:
        """Return it with what can change while its role stays the same."""
        is_held_on = hold is not None and hold.state and not self.rests_off
        run_time = None if is_held_on else self.run_time
        return replace(
            self,
            hold=hold,
            has_locks=self.has_locks or is_lent_to_locks,
            is_disabled=is_disabled,
            run_time=run_time,
        )

    def refusal_of(self, linkage: Linkage) -> str | None:
        """Return why an input may not work it on the board, as the key of an error."""
        way = Way.OVERRIDING_MODE if linkage.overrides else Way.INPUT_MODE
        # A lock may hold it on too.
        matters = self.has_locks or linkage.may_start(inverted=bool(self.inverted))
        if matters and (key := self.refusal(way)):
            return key
        is_undone = linkage.input in self.controlled_by and not linkage.is_fallback
        return "mode_would_undo_control" if is_undone else None

    def refusal(self, way: Way) -> str | None:
        """Return why the load may not come on this way, as the key of an error."""
        if way in _MODES:
            must_end = way is Way.OVERRIDING_MODE and (
                self.max_on_time or self.run_time or self.fail_safe
            )
            must_wait = self.has_locks or self.min_off_time or self.interlock
            is_refused = way not in self.duty.ways or must_wait or must_end
            return "mode_would_drive_relay" if is_refused else None
        # A restore is a write of ours, and so meets the locks as they are then.
        is_guarded = self._has_limits if way is Way.RESTORE else self.is_guarded
        if is_guarded and way in _UNCHECKED:
            return "relay_guarded"
        if way is Way.SAFE_STATE and self.watchdog_time:
            return "watchdog_would_start"
        if way not in self.duty.ways:
            return self.duty.error
        if self.is_disabled and way not in _OF_THE_BOARD:
            return "device_disabled"
        return "relay_guarded" if way is Way.RESTORE and self.run_time else None
