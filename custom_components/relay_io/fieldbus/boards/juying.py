"""Juying DAM boards: the DAM0808TA, the DAMT3232M and their relatives."""

from collections.abc import Mapping, Sequence, Set

from ..protocols import Request
from .driver import AddressSetup, BoardTimer, Kind, LineSetup, Spec
from .probing import Guess, Probe
from .standard import ModbusDriver

# Every Juying board answers here, besides its own address.
UNIVERSAL_ADDRESS = 254

_ANALOG_OUTPUTS = 400
_REAL_ADDRESS = 1000
_ADDRESS_OFFSET = 1002
_WORK_MODE = 1003
# Two registers each, side by side.
_ON_MASK, _OFF_MASK = 1050, 1052
_FLASH_ON, _FLASH_OFF = 4, 2

# Unconfirmed: the manual lists the modes in this order, and gives no numbers.
_MODES = {
    "normal": 0,
    "follow": 1,
    "toggle": 2,
    "interlock": 3,
    "paired_follow": 4,
    "paired_toggle": 5,
}
_BAUDRATES = {2400: 1, 4800: 2, 9600: 3, 19200: 4, 38400: 5}
# Unconfirmed, but for 115200.
_MORE_BAUDRATES = {115200: 6, 57600: 7, 56000: 8, 14400: 9, 1200: 10}
# Relays, inputs, analog inputs and analog outputs, of the models with no entry of ours.
_KNOWN_COUNTS = (
    *((4, 0, 0, 0), (8, 0, 0, 0), (32, 0, 0, 0), (16, 24, 0, 0)),
    *((4, 0, 8, 0), (4, 4, 4, 4), (8, 8, 8, 0)),
)
# The DAM0808TA shows its relays and its inputs again, in input registers 1 and 2.
_DAM0808TA_COUNTS = ((8, 8, 0, 0), (8, 8, 3, 0))


class _Juying(ModbusDriver):
    timer = BoardTimer(step=0.1, longest=3276.7)
    # The DAM0808TA's manual acknowledges ten relays for a write of eight.
    misreports_quantity = True
    has_dip_switches = True
    has_keys = True

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        self.add_relays()
        self.add_inputs()
        self.add_table(
            Kind.ANALOG_INPUT, self.input_registers, 0, spec.analog_inputs, scale=0.001
        )
        self.add_table(
            Kind.ANALOG_OUTPUT,
            self.holding,
            _ANALOG_OUTPUTS,
            spec.analog_outputs,
            scale=0.01,
            limits=(0, 2000),
        )
        self.address_setup = AddressSetup(
            self.modbus.read_input_registers(_REAL_ADDRESS, 1),
            _ADDRESS_OFFSET,
            is_offset=self.has_dip_switches,
        )

    def flash(self, relay: int, on: bool, steps: int) -> Request:
        return self.modbus.write_registers(
            3 + 5 * (relay - 1), [_FLASH_ON if on else _FLASH_OFF, steps]
        )


class Dam(_Juying):
    """Boards like the DAM0808TA, with any counts."""

    # Register 1001 must never be written on these.
    line_setup = LineSetup(
        registers={"rs485": 1000},
        baudrates=_BAUDRATES,
        parities={"N": 0},
        stopbits={1: 0},
        needs_power_cycle=True,
    )

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        if spec.relays:
            self.add_register(
                Kind.MODE,
                _WORK_MODE,
                # A board with no inputs may have cycling modes at the same numbers.
                options=_MODES if spec.inputs else {"normal": _MODES["normal"]},
                takes_raw=True,
            )


class Dam0808ta(Dam):
    """The one model that is known to keep its relays through a power cut."""

    remembers_relays = True


class Damt3232m(_Juying):
    """The DAMT3232M, which has masks in place of work modes."""

    has_dip_switches = False
    line_setup = LineSetup(
        registers={"rs485": 1001, "rs232": 1000},
        baudrates=_BAUDRATES | _MORE_BAUDRATES,
        parities={"N": 0, "E": 1 << 8, "O": 2 << 8},
        stopbits={1: 0, 2: 1 << 10},
        needs_power_cycle=True,
    )

    def needs_current(self, states: Mapping[int, bool]) -> bool:
        """Never: a mask leaves the other relays alone."""
        return False

    def switch(
        self, states: Mapping[int, bool], current: Mapping[int, bool], busy: Set[int]
    ) -> Sequence[Request]:
        """Move any set of relays in one write."""
        if len(states) == 1:
            return self.switch_singly(states)
        words: list[int] = []
        for wanted in (True, False):
            if mask := sum(1 << r - 1 for r, on in states.items() if on is wanted):
                words += [mask & 0xFFFF, mask >> 16]
        first = _ON_MASK if any(states.values()) else _OFF_MASK
        return [self.modbus.write_registers(first, words)]


async def identify(probe: Probe) -> Guess | None:
    """Know a Juying board by the register that holds its real address."""
    real = await probe.registers(probe.modbus.read_input_registers(_REAL_ADDRESS, 1))
    if real is None or real[0] > 255 or probe.address not in (*real, UNIVERSAL_ADDRESS):
        return None
    # Some leave the factory with 0, and answer only at the universal address.
    address = real[0] or UNIVERSAL_ADDRESS
    counts = await probe.count_all()
    outputs = await probe.count(
        lambda first, count: probe.modbus.read_holding(_ANALOG_OUTPUTS + first, count),
        (4, 2, 1),
    )
    found = (*counts.values(), outputs)
    if not probe.counts_are_sure or found in _DAM0808TA_COUNTS:
        return Guess("dam0808ta", address, sure=probe.counts_are_sure)
    if counts["relays"] and counts["inputs"] >= 16 and counts["analog_inputs"] >= 16:
        return Guess("damt3232m", address, counts)
    counts["analog_outputs"] = outputs
    return Guess("dam", address, counts, sure=found in _KNOWN_COUNTS)
