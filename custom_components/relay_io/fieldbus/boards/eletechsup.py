"""Eletechsup boards, whose relays and inputs are registers or the bits of registers."""

from ..protocols import Request
from .driver import BoardTimer, Kind, Spec, TimerEnd
from .probing import Guess, Probe
from .standard import SingleWriteDriver
from .table import Table, flags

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


class _Commanded(SingleWriteDriver):
    """Relay n takes its commands in register n."""

    timer = BoardTimer(step=1, longest=255, ends_on_too=False, may_block_writes=True)

    def write_relay(self, relay: int, on: bool) -> Request:
        """Write the relay's register."""
        return self.modbus.write_register(relay, _ON if on else _OFF)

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
        table = Table(self.modbus.read_holding, flags)
        self.add_table(Kind.RELAY, table, _FIRST_RELAY, spec.relays)
        if spec.inputs:
            self.add_table(Kind.INPUT, table, _FIRST_INPUT, spec.inputs)
            self.add_register(Kind.MODE, _MODE, options=_MODES)


class N4d3e16(_Commanded):
    """Read as bitmaps, which takes a third of the time."""

    # Unconfirmed: whether its inputs can move its relays.
    has_keys = True

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        self.add_bitmap(Kind.RELAY, _RELAY_BITS, spec.relays)
        self.add_bitmap(Kind.INPUT, INPUT_BITS, spec.inputs)


class Bitmaps(SingleWriteDriver):
    """The 23IO series, and the N4DIH32, which has no relays."""

    first_relay = _RELAY_BITS
    has_keys = True

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        if spec.relays:
            self.relay_bits = self.add_bitmap(Kind.RELAY, _RELAY_BITS, spec.relays)
        self.add_bitmap(Kind.INPUT, INPUT_BITS, spec.inputs)


async def identify(probe: Probe) -> Guess | None:
    """Know these boards by their registers. In doubt, take the model that writes least.

    A meter or a thermostat whose registers happen to be 0 can look the same, so no
    guess is sure.
    """
    if await probe.ask(probe.modbus.read_coils(0, 8)) is not None:
        return None
    if await probe.holding(INPUT_BITS):
        return None if await probe.holding(_UNUSED) else await _with_bitmaps(probe)
    # The R4DCB08 has temperatures from register 0, and stores what is written after.
    if not await _has_flags(probe, _FIRST_RELAY, 8) or await probe.holding(0):
        return None
    has_inputs = await probe.holding(_FIRST_INPUT, 8)
    if await _has_flags(probe, _FIRST_RELAY, 16):
        model = "n4d3e16" if has_inputs else "r421b16"
    else:
        model = "n4d8b08" if has_inputs else "r421a08"
    return Guess(model, probe.address, sure=False)


async def _with_bitmaps(probe: Probe) -> Guess:
    if not await probe.holding(_RELAY_BITS):
        return Guess("n4dih32", probe.address, sure=False)
    words = 1
    while words < BITMAP_COUNTS[-1] // 16 and await probe.holding(
        _RELAY_BITS, words + 1
    ):
        words += 1
    is_commanded = words == 1 and await _has_flags(probe, _FIRST_RELAY, 16)
    if is_commanded and not await probe.holding(0):
        return Guess("n4d3e16", probe.address, sure=False)
    counts = {"relays": 16 * words, "inputs": 16 * words}
    return Guess("23io", probe.address, counts, sure=False)


async def _has_flags(probe: Probe, first: int, count: int) -> bool:
    values = await probe.holding(first, count)
    return values is not None and max(values) <= 1
