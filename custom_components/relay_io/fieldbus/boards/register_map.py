"""A Modbus board as data: where its channels are, and how they are worked.

Addresses are those on the wire, from 0. The one driver in `mapped` runs any such map.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from enum import StrEnum, auto

from ..protocols.modbus import COIL_ON
from .driver import BoardTimer, LineSetup


class Layout(StrEnum):
    """The table in which channels stand, and how they fill it."""

    DISCRETE = auto()
    COIL = auto()
    # A holding register each, or sixteen to one, from its lowest bit.
    REGISTER = auto()
    BITS = auto()
    INPUT_REGISTER = auto()
    INPUT_BITS = auto()


@dataclass(frozen=True)
class Bank:
    """Where channels that are on or off are read."""

    layout: Layout
    first: int = 0
    # What one reads as. With None, that is any value but the other.
    on: int | None = None
    off: int | None = 0

    def is_on(self, value: int) -> bool:
        """Tell what a value means. Where both are given, a third is on unless 0."""
        if self.on is None or self.off is None:
            return value == self.on if self.off is None else value != self.off
        return value == self.on or value not in (self.off, 0)


@dataclass(frozen=True)
class Coils:
    """Each relay is written as a coil."""

    first: int = 0
    on: int = COIL_ON
    off: int = 0
    # It may lack the function that writes several.
    singly: bool = False
    misreports_quantity: bool = False


@dataclass(frozen=True)
class Registers:
    """Each relay is written as a holding register."""

    first: int
    on: int = 1
    off: int = 0


@dataclass(frozen=True)
class Bits:
    """A write of a holding register sets sixteen relays."""

    first: int


@dataclass(frozen=True)
class MaskedByte:
    """One register takes a mask of the relays in its high byte, and their states."""

    register: int


@dataclass(frozen=True)
class Masks:
    """Two registers name the relays that go on, and the next two those that go off."""

    first: int


@dataclass(frozen=True)
class CoilFlash:
    """A relay's time is written to a coil of its own, from one of these addresses."""

    on: int
    off: int


@dataclass(frozen=True)
class PairFlash:
    """Two registers of each relay take one of these codes, and the time."""

    first: int
    stride: int
    on: int
    off: int


@dataclass(frozen=True)
class CommandFlash:
    """A relay's own register takes this command plus the time, and 0 ends it."""

    command: int


@dataclass(frozen=True)
class Timer:
    """What the board's timer can do, and how it is started."""

    traits: BoardTimer
    flash: CoilFlash | PairFlash | CommandFlash


@dataclass(frozen=True)
class Modes:
    """The register that says what the inputs do to the relays. 0 must be nothing."""

    register: int
    options: Mapping[str, int]
    # Each relay has one, from that register on; or only each that has an input.
    per_relay: bool = False
    needs_input: bool = False
    takes_raw: bool = False


@dataclass(frozen=True)
class Analog:
    """Where analog channels stand, and what a count of theirs is."""

    layout: Layout
    first: int = 0
    scale: float = 1.0
    offset: float = 0.0
    # From a count to volts or milliamps.
    signal_scale: float = 0.001
    noise: int = 10
    limits: tuple[int, int] = (0, 0xFFFF)
    type: str = "uint16"
    low_word_first: bool = False


@dataclass(frozen=True)
class Ranges:
    """The registers of the analog inputs' ranges, and the unit in each range."""

    first: int
    options: Mapping[str, int]
    units: Mapping[str, str]


@dataclass(frozen=True)
class Address:
    """The holding register of the board's address."""

    register: int
    # The input register that tells the address in use, if that one does not.
    real: int | None = None
    # The register is added to DIP switches.
    is_offset: bool = False


@dataclass(frozen=True, kw_only=True)
class RegisterMap:
    """All that is known of one kind of board. Its counts come from its model."""

    relays: Bank = field(default=Bank(Layout.COIL))
    writes: Coils | Registers | Bits | MaskedByte = field(default=Coils())
    masks: Masks | None = None
    timer: Timer | None = None
    inputs: Bank = field(default=Bank(Layout.DISCRETE))
    # Two input registers from here may show eight relays and inputs, from bit 8.
    joint_read: int | None = None
    modes: Modes | None = None
    # The first of the coils that hold the relays' states after power-on.
    power_on_states: int | None = None
    analog_inputs: Analog = field(default=Analog(Layout.INPUT_REGISTER))
    ranges: Ranges | None = None
    analog_outputs: Analog = field(default=Analog(Layout.REGISTER))
    # The holding register with the firmware's version, in hundredths.
    firmware: int | None = None
    address: Address | None = None
    line: LineSetup | None = None
    never_write: Collection[int] = ()
    # Stored runs know its relays by the board's address and by this, so it must stay.
    location: tuple[int, ...] = (0,)
    has_keys: bool = False
    remembers_relays: bool = False
    # It lacks functions 05 and 06. With None, a refusal tells.
    lacks_single_writes: bool | None = False
