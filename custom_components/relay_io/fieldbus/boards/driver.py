"""What a driver declares: what its board has, and the requests that work it."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto
from functools import lru_cache
import math
from typing import Any, NamedTuple, Protocol, Self

from ..protocols import Framing, Request, Station
from ..protocols.wiren_board import Register
from .linkages import MODE_EFFECTS, Linkage

type Value = bool | int | float | str | None
type Values = Mapping[str, Value]
# Builds a point's writes from its new value, and the board's values as just read.
type Writer = Callable[[int, Values], Sequence[Request]]

# Where a board's settings hold the numbers of its work modes, by their names.
MODE_NUMBERS = "mode_numbers"
# Keys that describe the board itself.
FIRMWARE = "firmware"
SERIAL_NUMBER = "serial_number"
MODEL = "model"


class Kind(StrEnum):
    """What a point is."""

    RELAY = auto()
    INPUT = auto()
    ANALOG_INPUT = auto()
    ANALOG_OUTPUT = auto()
    ANALOG_RANGE = auto()
    COUNTER = auto()
    COUNTER_ENABLED = auto()
    COUNTER_EDGE = auto()
    MODE = auto()
    RELAY_MODE = auto()
    INPUT_MODE = auto()
    # What one input does to one relay, and when a relay heeds the inputs.
    INPUT_EFFECT = auto()
    INPUT_USE = auto()
    SILENCE_TIME = auto()
    LAMP = auto()
    BLINK = auto()
    LATCH_ENABLED = auto()
    RISING_LATCH = auto()
    FALLING_LATCH = auto()
    CLEAR_LATCHES = auto()
    POWER_ON_MODE = auto()
    POWER_ON_STATE = auto()
    SAFE_STATE = auto()
    PULSE_OUTPUT = auto()
    PULSE_HIGH = auto()
    PULSE_LOW = auto()
    WATCHDOG = auto()
    WATCHDOG_TIME = auto()
    WATCHDOG_TRIPPED = auto()
    RESET_WATCHDOG = auto()

    def key(self, channel: int | None = None) -> str:
        """Return the key of this kind of point on a channel."""
        return self.value if channel is None else f"{self.value}_{channel}"

    def values(self, values: Iterable[Value], first: int = 1) -> dict[str, Value]:
        """Give keys to the values of consecutive channels."""
        return {self.key(number): value for number, value in enumerate(values, first)}


class Channel(NamedTuple):
    """One terminal of a board, such as relay 3."""

    kind: Kind
    number: int

    @classmethod
    @lru_cache(maxsize=1024)
    def parse(cls, key: str) -> Self:
        """Return the channel that a key stands for, or raise ValueError."""
        kind, _, number = key.rpartition("_")
        return cls(Kind(kind), int(number))

    @property
    def key(self) -> str:
        """Its name in what is stored, and among its board's values."""
        return self.kind.key(self.number)


class Pace(Enum):
    """How often a poll is read, unless a listener asks for the pace of inputs."""

    STATE = auto()
    SETTING = auto()
    ONCE = auto()
    ON_DEMAND = auto()


@dataclass(frozen=True)
class Read:
    """A request, and what its reply means."""

    request: Request
    decode: Callable[[bytes], Values]


@dataclass(frozen=True, eq=False)
class Poll:
    """Values that are read together. Its reads are tried in turn until one works."""

    reads: Sequence[Read]
    pace: Pace = Pace.STATE
    # Shorter reads that give the same values between them, for a line with buttons.
    pieces: Sequence[Read] = ()


@dataclass(frozen=True)
class Point:
    """A channel, setting or command of a board."""

    kind: Kind
    poll: Poll
    # With 0 it is the whole board's.
    channel: int = 0
    write: Writer | None = None
    options: Mapping[str, int] = field(default_factory=dict)
    # Numbers outside the options may be written too.
    takes_raw: bool = False
    limits: tuple[int, int] = (0, 0xFFFF)
    # From a register to the value that is shown, and to volts or milliamps.
    scale: float = 1.0
    signal_scale: float = 0.001
    # It is added to the value that is shown.
    offset: float = 0.0
    # Changes up to this many counts are noise.
    noise: int = 10
    # It has no value to read back.
    momentary: bool = False
    # With this value, the setting moves no relay.
    idle: int = 0
    # Few need its entity.
    is_rare: bool = False

    @property
    def key(self) -> str:
        """The point's name among the board's values."""
        return self.kind.key(self.channel or None)

    def option_of(self, value: Value) -> str | None:
        """Return the name of a value, if it is among the options."""
        return next((name for name, own in self.options.items() if own == value), None)


@dataclass(frozen=True)
class BoardTimer:
    """What a board's own flash timer can do, in seconds."""

    step: float
    longest: float
    ends_on_too: bool = True
    # Some boards of the family are known to ignore a plain write while it runs.
    may_block_writes: bool = False
    # No check has found fault with it. If one has, it is still set, as a backstop.
    is_trusted: bool = True

    def steps(self, seconds: float) -> int:
        """Return the fewest steps that last this long."""
        return math.ceil(seconds / self.step - 1e-6)


@dataclass(frozen=True)
class TimerEnd:
    """The write that makes a running timer do now what it would do at its end."""

    request: Request
    # For this long it holds the relay as the timer did, even one that has moved on.
    holds_for: float = 0.0


@dataclass(frozen=True)
class AddressSetup:
    """How a board's address is read and changed."""

    read_real: Request
    register: int
    # The register is added to DIP switches.
    is_offset: bool = False


@dataclass(frozen=True)
class LineSetup:
    """How a board's line settings are changed."""

    # By the name of the board's port.
    registers: Mapping[str, int]
    baudrates: Mapping[int, int]
    parities: Mapping[str, int]
    stopbits: Mapping[int, int]
    needs_power_cycle: bool
    # How many registers the value takes, with its highest word first.
    width: int = 1

    def encode(self, baudrate: int | None, parity: str, stopbits: int) -> int | None:
        """Return the register's value for these settings, if the board has them."""
        try:
            code = self.baudrates[baudrate or 0]
            return code | self.parities[parity] | self.stopbits[stopbits]
        except KeyError:
            return None


@dataclass(frozen=True, kw_only=True)
class Spec:
    """One board, as the user described it."""

    address: int
    framing: Framing
    relays: int = 0
    inputs: int = 0
    analog_inputs: int = 0
    analog_outputs: int = 0
    # The values of the model's own parameters.
    parameters: Mapping[str, Any] = field(default_factory=dict)
    # Its work modes, where a check has found them.
    mode_numbers: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class JointRead:
    """One read that may serve for those of the relays and of the inputs."""

    request: Request
    # Returns the replies that those two would have got, in that order.
    split: Callable[[bytes], tuple[bytes, bytes]]


@dataclass(frozen=True)
class EventSetup:
    """How a board is made to report its changes."""

    # It brings the board's MODEL, which must begin like this before it is asked.
    model_poll: Poll
    model: str
    # The key of the point that each register is, or is a part of.
    keys: Mapping[Register, str]


class Inference(Protocol):
    """Works out from evidence what a board's ambiguous replies mean.

    The same reply may mean something else the next time. Since the meaning rests on a
    guess, no read of such a board leads to an "on".
    """

    @property
    def conclusion(self) -> str | None:
        """What the evidence has shown, unless that is still open."""

    def expect(self, writes: Set[tuple[int, bool]]) -> None:
        """Learn which relays may be about to change, and to what, through us."""

    def next_poll(self, after: Poll) -> Poll | None:
        """Return a poll that the reply to this one calls for."""


class Driver:
    """The base of all drivers. A driver builds requests, and sends none."""

    timer: BoardTimer | None = None
    address_setup: AddressSetup | None = None
    line_setup: LineSetup | None = None
    # The write that feeds its watchdog.
    keepalive: Request | None = None
    inference: Inference | None = None
    joint_read: JointRead | None = None
    event_setup: EventSetup | None = None
    # The holding registers that would reset it, or do worse.
    never_write: Collection[int] = ()
    # Its counters are debounced, so that each count is one press.
    counts_presses = False
    # It has no keys, and comes back from a power cut with all relays off.
    forgets_relays = False
    # It puts its relays back, or in states of its own, so we must not.
    remembers_relays = False
    # For all we know, a person can switch its relays at the board in any mode.
    has_keys = False
    has_checksum = True
    # Set while any of its relays belongs to a cover or an interlock group.
    has_interlocks = False

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.points: dict[str, Point] = {}
        # The first is the one that shows whether the board is alive.
        self.polls: list[Poll] = []
        # What the driver has found out about its board. It is stored.
        self.learned: dict[str, Any] = {}

    @property
    def ping(self) -> Poll:
        """The one poll that a silent board is sent."""
        return self.polls[0]

    @property
    def station(self) -> Station:
        """Its protocol and its address."""
        return self.ping.reads[0].request.station

    @property
    def relay_location(self) -> list[int]:
        """All that decides which contact a relay's number stands for."""
        return [self.spec.address]

    def longest_fail_safe(self, *, inverted: bool) -> float:
        """Return for how long it can hold a load on by itself, which may be 0."""
        if self.timer is not None:
            return self.timer.longest if self.timer.ends_on_too or not inverted else 0.0
        watchdog = self.points.get(Kind.WATCHDOG_TIME)
        return watchdog.limits[1] / 1000 if watchdog else 0.0

    def channels(self, kind: Kind) -> list[int]:
        """Return the channels that have a point of this kind."""
        return [
            point.channel
            for point in self.points.values()
            if point.kind is kind and point.channel
        ]

    def kind_of(self, key: str) -> Kind | None:
        """Return the kind of the point that has a key, if one has."""
        return self.points[key].kind if key in self.points else None

    def add(self, kind: Kind, poll: Poll, channel: int = 0, **traits: Any) -> None:
        """Declare a point."""
        point = Point(kind, poll, channel, **traits)
        self.points[point.key] = point
        if poll not in self.polls:
            self.polls.append(poll)

    def add_bank(self, kind: Kind, poll: Poll, count: int, **traits: Any) -> None:
        """Declare channels 1 to `count`."""
        for channel in range(1, count + 1):
            self.add(kind, poll, channel, **traits)

    def adapt(self, request: Request, refusal: int) -> bool:
        """Learn from a refused write. Return whether it will now be built otherwise."""
        return False

    @property
    def can_switch(self) -> bool:
        """Whether it has read what a write must repeat, besides other relays."""
        return True

    def needs_current(self, states: Mapping[int, bool]) -> bool:
        """Whether switch() must be given relays that were read just now."""
        return False

    def switch(
        self, states: Mapping[int, bool], current: Mapping[int, bool], busy: Set[int]
    ) -> Sequence[Request]:
        """Build the writes for these states, sparing `busy` relays if it can."""
        raise NotImplementedError

    def flash(self, relay: int, on: bool, steps: int) -> Request:
        """Build the write that switches a relay, and back after steps of the timer."""
        raise NotImplementedError

    def end_timer(self, relay: int, on: bool) -> TimerEnd | None:
        """Build the write that ends a timer which is to leave the relay like this.

        A new flash replaces the countdown, so the shortest one ends it.
        """
        if self.timer is None or (on and not self.timer.ends_on_too):
            return None
        return TimerEnd(self.flash(relay, not on, 1), self.timer.step)

    def mode_points(self, relay: int) -> list[Point]:
        """Return the points that say what the inputs do to a relay."""
        keys = (Kind.RELAY_MODE.key(relay), Kind.MODE)
        return [self.points[key] for key in keys if key in self.points]

    def linkages(self, relay: int, values: Values) -> list[Linkage]:
        """Return how inputs work a relay, as far as these values tell."""
        found = []
        for point in Driver.mode_points(self, relay):
            if (value := values.get(point.key)) not in (None, point.idle):
                mode = point.option_of(value)
                # Some boards have cycling modes, at numbers that no manual gives.
                overrides = mode in (None, "follow")
                effect = MODE_EFFECTS.get(mode or "")
                found.append(Linkage(relay, relay, effect, False, point.key, overrides))
        return found

    def settings_for(
        self, wishes: Collection[Linkage], values: Values
    ) -> dict[str, int] | None:
        """Return the settings that make all these linkages, in the order to set them.

        They may make others too. None means that the board cannot do it.
        """
        settings: dict[str, int] = {}
        for wish in wishes:
            fitting = [
                (point.key, value)
                for point in self.mode_points(wish.relay)
                for mode, value in point.options.items()
                if MODE_EFFECTS.get(mode) == wish.effect
            ]
            if not fitting or wish.input != wish.relay or wish.is_fallback:
                return None
            if settings.setdefault(*fitting[0]) != fitting[0][1]:
                return None
        return settings

    def follows_input(self, relay: int, values: Values) -> bool:
        """Whether the board is in a mode in which this relay is just as its input."""
        return any(
            each.overrides and each.effect for each in self.linkages(relay, values)
        )

    def keepalive_interval(self, values: Values) -> float | None:
        """Return how often the board's watchdog must be fed, if it is running."""
        return None

    def analog_unit(self, channel: int, values: Values) -> str | None:
        """Return the unit of an analog input, where the board tells it."""
        return None
