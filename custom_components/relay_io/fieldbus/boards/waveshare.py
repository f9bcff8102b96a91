"""Waveshare's Modbus relay boards, and its Analog Input 8CH."""

from collections.abc import Mapping, Sequence, Set
from enum import StrEnum, auto

from ..protocols import Request, modbus, unpack_bits
from .driver import (
    FIRMWARE,
    AddressSetup,
    BoardTimer,
    Kind,
    LineSetup,
    Pace,
    Poll,
    Read,
    Spec,
    Values,
)
from .probing import Guess, Probe
from .standard import ModbusDriver

RELAY_COUNTS = (4, 8, 16, 30, 32)
ANALOG_INPUTS = 8

_FLASH_ON, _FLASH_OFF = 0x0200, 0x0400
# Modes on a relay board, ranges on an analog one.
_CHANNEL_SETTINGS = 0x1000
_ADDRESS = 0x4000
_FIRMWARE = 0x8000
_MODES = {"normal": 0, "follow": 1, "toggle": 2, "toggle_on_edge": 3}
_RANGES = {"0_5v": 0, "1_5v": 1, "0_20ma": 2, "4_20ma": 3, "raw": 4}
_UNITS: Mapping[object, str] = {0: "mV", 1: "mV", 2: "μA", 3: "μA"}
_BAUDRATES = (4800, 9600, 19200, 38400, 57600, 115200, 128000, 256000)
_SHORT_READ_TRIES = 3


class CoilOrder(StrEnum):
    """The order of the bytes in a read of more than eight relays."""

    AUTOMATIC = auto()
    STANDARD = auto()
    REVERSED = auto()


class _Waveshare(ModbusDriver):
    line_setup = LineSetup(
        registers={"rs485": 0x2000},
        baudrates={baudrate: code for code, baudrate in enumerate(_BAUDRATES)},
        # Unconfirmed: which number is even and which odd.
        parities={"N": 0, "E": 1 << 8, "O": 2 << 8},
        stopbits={1: 0},
        needs_power_cycle=False,
    )

    def add_identity(self) -> None:
        read = Read(
            self.modbus.read_holding(_FIRMWARE, 1),
            lambda payload: {FIRMWARE: f"{modbus.registers(payload)[0] / 100:.2f}"},
        )
        self._identity = Poll([read], Pace.ONCE)
        self.polls.append(self._identity)
        self.address_setup = AddressSetup(
            self.modbus.read_holding(_ADDRESS, 1), _ADDRESS
        )


class WaveshareAnalog(_Waveshare):
    """Eight analog inputs, each with its range."""

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        self.add_analog_inputs()
        self.add_registers(
            Kind.ANALOG_RANGE,
            _CHANNEL_SETTINGS,
            ANALOG_INPUTS,
            Pace.SETTING,
            options=_RANGES,
        )
        self.add_identity()

    def analog_unit(self, channel: int, values: Values) -> str | None:
        """Tell millivolts from microamps by the range."""
        return _UNITS.get(values.get(Kind.ANALOG_RANGE.key(channel)))


class WaveshareRelay(_Waveshare):
    """A relay board, with or without inputs.

    Some firmware reverses the bytes of a read of more than eight relays, and nothing
    says which. Until evidence settles it, a relay on which the two readings differ is
    unknown. Single writes name their relay, so they are right in either order.
    """

    # Unconfirmed: one owner's board ignores a plain write while a flash runs.
    timer = BoardTimer(step=0.1, longest=3276.7, may_block_writes=True)

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        self._chosen_order = CoilOrder(spec.parameters["coil_order"])
        self._coils = b""
        self._written: Set[tuple[int, bool]] = frozenset()
        self._short_reply: tuple[bytes, bytes] | None = None
        self._short_reads = 0
        self._short_poll: Poll | None = None
        if spec.relays <= 8:
            self.add_relays()
        else:
            self.may_confuse_relays = True
            self._add_relays_of_unknown_order()
        self.add_inputs()
        if linked := min(spec.inputs, spec.relays):
            self.add_registers(
                Kind.RELAY_MODE, _CHANNEL_SETTINGS, linked, Pace.SETTING, options=_MODES
            )
        self.add_identity()

    def needs_current(self, states: Mapping[int, bool]) -> bool:
        """Have a write show the order, against a read from just before it."""
        if self._short_poll is None:
            return super().needs_current(states)
        return self._order is CoilOrder.AUTOMATIC

    def switch(
        self, states: Mapping[int, bool], current: Mapping[int, bool], busy: Set[int]
    ) -> Sequence[Request]:
        """Write more than eight relays one by one, where no order can mislead."""
        if self._short_poll is None:
            return super().switch(states, current, busy)
        return self.switch_singly(states)

    def flash(self, relay: int, on: bool, steps: int) -> Request:
        """Write the time to the relay's flash coil."""
        first = _FLASH_ON if on else _FLASH_OFF
        return self.modbus.write_coil_value(first + relay - 1, steps)

    def expect(self, writes: Set[tuple[int, bool]]) -> None:
        """Only a change that we caused is evidence of the order."""
        self._written = writes

    def follow_up(self, poll: Poll) -> Poll | None:
        """Put a shorter read between two whole ones, to find or check the order."""
        if self._short_poll is None or self._chosen_order is not CoilOrder.AUTOMATIC:
            return None
        if poll is self._short_poll:
            return self.polls[0]
        if poll is self._identity:
            # The board has been away, and may be another one now.
            self._short_reads = 0
        # Older firmware never answers it.
        tries = _SHORT_READ_TRIES if self._order is CoilOrder.AUTOMATIC else 1
        telling = poll is self.polls[0] and len(set(self._coils)) > 1
        if telling and self._short_reads < tries:
            self._short_reads += 1
            return self._short_poll
        return None

    @property
    def _order(self) -> CoilOrder:
        chosen, learned = self._chosen_order, self.learned.get("coil_order")
        if chosen is CoilOrder.AUTOMATIC and learned in tuple(CoilOrder):
            return CoilOrder(learned)
        return chosen

    def _add_relays_of_unknown_order(self) -> None:
        count = self.spec.relays
        whole = Read(self.modbus.read_coils(0, count), self._decode_relays)
        self.add_bank(Kind.RELAY, Poll([whole], stateful=True), count)
        # One byte fewer: the order says from which end it goes missing.
        short = Read(
            self.modbus.read_coils(0, (count - 1) // 8 * 8), self._note_short_read
        )
        self._short_poll = Poll([short], Pace.ON_DEMAND, stateful=True)
        self.polls.append(self._short_poll)

    def _note_short_read(self, payload: bytes) -> Values:
        self._short_reply = (self._coils, modbus.data(payload))
        return {}

    def _decode_relays(self, payload: bytes) -> Values:
        coils = modbus.data(payload)
        if self._short_reply is not None:
            before, short = self._short_reply
            self._short_reply = None
            if before == coils:
                self._learn(coils.startswith(short), coils.endswith(short))
        if self._written and self._coils and coils != self._coils:
            self._learn(*(self._follows_write(coils, end) for end in (False, True)))
        self._coils = coils
        standard, reverse = self._relays(coils, False), self._relays(coils, True)
        if self._order is CoilOrder.AUTOMATIC:
            pairs = zip(standard, reverse, strict=True)
            return Kind.RELAY.values(
                one if one == other else None for one, other in pairs
            )
        return Kind.RELAY.values(
            standard if self._order is CoilOrder.STANDARD else reverse
        )

    def _relays(self, coils: bytes, reverse: bool) -> list[bool]:
        packed = int.from_bytes(coils, "big" if reverse else "little")
        return unpack_bits(packed, self.spec.relays)

    def _follows_write(self, coils: bytes, reverse: bool) -> bool:
        """Whether, read in this order, just relays that we wrote have moved."""
        pairs = zip(
            self._relays(self._coils, reverse),
            self._relays(coils, reverse),
            strict=True,
        )
        moved = {relay: new for relay, (old, new) in enumerate(pairs, 1) if old != new}
        return bool(moved) and moved.items() <= self._written

    def _learn(self, fits_standard: bool, fits_reversed: bool) -> None:
        if fits_standard == fits_reversed:
            return
        order = CoilOrder.STANDARD if fits_standard else CoilOrder.REVERSED
        if self.learned.setdefault("coil_order", order.value) == order:
            self._short_reads = _SHORT_READ_TRIES
        else:
            # One contradiction may be chance, so it only reopens the question.
            del self.learned["coil_order"]
            self._short_reads = 0


async def identify(probe: Probe) -> Guess | None:
    """Know a Waveshare board by its address register, and its kind by its coils."""
    if await probe.registers(probe.modbus.read_holding(_FIRMWARE, 1)) is None:
        return None
    if await probe.registers(probe.modbus.read_holding(_ADDRESS, 1)) != [probe.address]:
        return None
    if relays := await probe.count(probe.modbus.read_coils, RELAY_COUNTS[::-1]):
        inputs = await probe.count(probe.modbus.read_discrete, (8, 4))
        counts = {"relays": relays, "inputs": inputs}
        return Guess("waveshare_relay", probe.address, counts, probe.counts_are_sure)
    analog = await probe.ask(probe.modbus.read_input_registers(0, ANALOG_INPUTS))
    return Guess("waveshare_analog", probe.address, sure=analog is not None)
