"""Eletechsup boards, whose relays and inputs are registers or the bits of registers."""

from collections.abc import Mapping, Sequence, Set

from ..protocols import Request
from .bitmap import Bitmap
from .driver import BoardTimer, Kind, Spec, TimerEnd
from .probing import Guess, Probe
from .standard import ModbusDriver, bank_poll, flags

BITMAP_COUNTS = (8, 16, 24, 32, 48, 64)
INPUT_BITS = 0x00C0

_FIRST_RELAY = 0x0001
_RELAY_BITS = 0x0070
_FIRST_INPUT = 0x0081
# On the N4D8B08 alone. On the N4D3E16 it makes the board talk unasked, and its
# neighbour is a factory reset.
_MODE = 0x00FD
_ON, _OFF, _DELAY = 0x0100, 0x0200, 0x0600
_MODES = {"normal": 0, "toggle": 1, "interlock": 2, "follow": 3}
# No board of the family has this register: one that answers it answers any.
_UNUSED = 0x3000


class _Commanded(ModbusDriver):
    """Relay n takes its commands in register n."""

    timer = BoardTimer(step=1, longest=255, ends_on_too=False, may_block_writes=True)

    def needs_current(self, states: Mapping[int, bool]) -> bool:
        """Each write names one relay."""
        return False

    def switch(
        self, states: Mapping[int, bool], current: Mapping[int, bool], busy: Set[int]
    ) -> Sequence[Request]:
        """Write each relay's register."""
        return [
            self.modbus.write_register(relay, _ON if on else _OFF)
            for relay, on in sorted(states.items(), key=lambda state: state[::-1])
        ]

    def flash(self, relay: int, on: bool, steps: int) -> Request:
        """Switch on for whole seconds."""
        return self.modbus.write_register(relay, _DELAY | steps)

    def end_timer(self, relay: int, on: bool) -> TimerEnd | None:
        """Start a delay of 0, which on a related board switches off at once."""
        return None if on else TimerEnd(self.flash(relay, True, 0))


class Eletechsup(_Commanded):
    """The R421A08 and R421B16, and the N4D8B08 with its inputs and its mode."""

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        self._add_flags(Kind.RELAY, _FIRST_RELAY, spec.relays)
        if spec.inputs:
            self._add_flags(Kind.INPUT, _FIRST_INPUT, spec.inputs)
            self.add_register(Kind.MODE, _MODE, options=_MODES)

    def _add_flags(self, kind: Kind, first: int, count: int) -> None:
        poll = bank_poll(kind, self.modbus.read_holding, flags, first, count)
        self.add_bank(kind, poll, count)


class N4d3e16(_Commanded):
    """Read as bitmaps, which takes a third of the time."""

    # Unconfirmed: whether its inputs can move its relays.
    has_keys = True

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        _add_bitmap(self, Kind.RELAY, _RELAY_BITS, spec.relays)
        _add_bitmap(self, Kind.INPUT, INPUT_BITS, spec.inputs)


class Bitmaps(ModbusDriver):
    """The 23IO series, and the N4DIH32, which has no relays."""

    first_relay = _RELAY_BITS
    has_keys = True

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        if spec.relays:
            self._relays = _add_bitmap(self, Kind.RELAY, _RELAY_BITS, spec.relays)
        _add_bitmap(self, Kind.INPUT, INPUT_BITS, spec.inputs)

    def needs_current(self, states: Mapping[int, bool]) -> bool:
        """Say yes, since a write sets sixteen relays."""
        return True

    def switch(
        self, states: Mapping[int, bool], current: Mapping[int, bool], busy: Set[int]
    ) -> Sequence[Request]:
        """Write each register that has one of these relays."""
        registers = self._relays.registers_for(states, current)
        return [self.write_register(*each) for each in registers.items()]


def _add_bitmap(driver: ModbusDriver, kind: Kind, first: int, count: int) -> Bitmap:
    bitmap = Bitmap(kind, driver.modbus.read_holding, first, count)
    driver.add_bank(kind, bitmap.poll, count)
    return bitmap


async def identify(probe: Probe) -> Guess | None:
    """Know these boards by their registers. In doubt, take the model that writes least.

    A meter or a thermostat whose registers happen to be 0 can look the same, so no
    guess is sure.
    """
    if await probe.ask(probe.modbus.read_coils(0, 8)) is not None:
        return None
    if await _has(probe, INPUT_BITS, 1):
        return None if await _has(probe, _UNUSED, 1) else await _with_bitmaps(probe)
    # The R4DCB08 has temperatures from register 0, and stores what is written after.
    if not await _has_flags(probe, _FIRST_RELAY, 8) or await _has(probe, 0, 1):
        return None
    has_inputs = await _has(probe, _FIRST_INPUT, 8)
    if await _has_flags(probe, _FIRST_RELAY, 16):
        model = "n4d3e16" if has_inputs else "r421b16"
    else:
        model = "n4d8b08" if has_inputs else "r421a08"
    return Guess(model, probe.address, sure=False)


async def _with_bitmaps(probe: Probe) -> Guess:
    if not await _has(probe, _RELAY_BITS, 1):
        return Guess("n4dih32", probe.address, sure=False)
    words = 1
    while words < BITMAP_COUNTS[-1] // 16 and await _has(probe, _RELAY_BITS, words + 1):
        words += 1
    is_commanded = words == 1 and await _has_flags(probe, _FIRST_RELAY, 16)
    if is_commanded and not await _has(probe, 0, 1):
        return Guess("n4d3e16", probe.address, sure=False)
    counts = {"relays": 16 * words, "inputs": 16 * words}
    return Guess("23io", probe.address, counts, sure=False)


async def _has(probe: Probe, first: int, count: int) -> bool:
    return await probe.ask(probe.modbus.read_holding(first, count)) is not None


async def _has_flags(probe: Probe, first: int, count: int) -> bool:
    values = await probe.registers(probe.modbus.read_holding(first, count))
    return values is not None and max(values) <= 1
