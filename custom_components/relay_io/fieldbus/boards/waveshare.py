"""Waveshare's Modbus relay boards, and its Analog Input and Output 8CH."""

from collections.abc import Mapping, Sequence, Set
from itertools import batched

from ..protocols import Framing, Request
from .driver import (
    FIRMWARE,
    AddressSetup,
    BoardTimer,
    Kind,
    LineSetup,
    Pace,
    Spec,
    Values,
)
from .probing import Guess, Probe
from .standard import ModbusDriver, contiguous_runs
from .waveshare_order import CoilOrder, CoilOrderInference

RELAY_COUNTS = (4, 8, 16, 30, 32)
ANALOG_CHANNELS = 8

_FLASH_ON, _FLASH_OFF = 0x0200, 0x0400
# Modes on a relay board, ranges on an analog one.
_CHANNEL_SETTINGS = 0x1000
_ADDRESS = 0x4000
_FIRMWARE = 0x8000
_MODES = {"normal": 0, "follow": 1, "toggle": 2, "toggle_on_edge": 3}
_RANGES = {"0_5v": 0, "1_5v": 1, "0_20ma": 2, "4_20ma": 3, "raw": 4}
_UNITS: Mapping[object, str] = {0: "mV", 1: "mV", 2: "μA", 3: "μA"}
_BAUDRATES = (4800, 9600, 19200, 38400, 57600, 115200, 128000, 256000)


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
        self.polls.append(self.holding_poll(_FIRMWARE, 1, _decode_firmware, Pace.ONCE))
        self.address_setup = AddressSetup(
            self.modbus.read_holding(_ADDRESS, 1), _ADDRESS
        )

    def add_settings(self, kind: Kind, count: int, options: Mapping[str, int]) -> None:
        self.add_table(
            kind, self.holding, _CHANNEL_SETTINGS, count, Pace.SETTING, options=options
        )


class WaveshareAnalog(_Waveshare):
    """Eight analog inputs, each with its range."""

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        self.add_table(Kind.ANALOG_INPUT, self.input_registers, 0, ANALOG_CHANNELS)
        self.add_settings(Kind.ANALOG_RANGE, ANALOG_CHANNELS, _RANGES)
        self.add_identity()

    def analog_unit(self, channel: int, values: Values) -> str | None:
        """Tell millivolts from microamps by the range."""
        return _UNITS.get(values.get(Kind.ANALOG_RANGE.key(channel)))


class WaveshareAnalogOutput(_Waveshare):
    """Eight outputs in µA, or on the B model in mV. No register tells which."""

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        self.add_table(
            Kind.ANALOG_OUTPUT,
            self.holding,
            0,
            ANALOG_CHANNELS,
            scale=0.001,
            limits=(0, 20000),
        )
        self.add_identity()


class WaveshareRelay(_Waveshare):
    """A relay board, with or without inputs."""

    # Unconfirmed: one owner's board ignores a plain write while a flash runs.
    timer = BoardTimer(step=0.1, longest=3276.7, may_block_writes=True)

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        self._order: CoilOrderInference | None = None
        if spec.relays <= 8:
            self.add_relays()
        else:
            chosen = CoilOrder(spec.parameters["coil_order"])
            self._order = self.inference = CoilOrderInference(
                self.modbus, spec.relays, chosen, self.learned
            )
            self.add_bank(Kind.RELAY, self._order.whole, spec.relays)
            self.polls.append(self._order.short)
        self.add_inputs()
        self.add_settings(Kind.RELAY_MODE, min(spec.inputs, spec.relays), _MODES)
        self.add_identity()

    def needs_current(self, states: Mapping[int, bool]) -> bool:
        """Have a write show the order, against a read from just before it.

        Once that is known, one write also repeats the relays between those named.
        """
        if self._order is None:
            return super().needs_current(states)
        order = self._order.order
        if order is CoilOrder.AUTOMATIC:
            return True
        may_join = not self.has_interlocks and self.spec.framing is not Framing.TCP
        return may_join and len(states) < len(self._span(states))

    def switch(
        self, states: Mapping[int, bool], current: Mapping[int, bool], busy: Set[int]
    ) -> Sequence[Request]:
        """Write more than eight relays one by one, where a wrong order could harm."""
        if self._order is None:
            return super().switch(states, current, busy)
        order = self._order.order
        if order is CoilOrder.AUTOMATIC or self.has_interlocks:
            return self.switch_singly(states)
        span = self._span(states)
        between = set(span) - states.keys()
        if between and not (
            self.needs_current(states) and between <= current.keys() - busy
        ):
            # No order matters within one byte.
            runs = (
                part
                for run in contiguous_runs(states)
                for part in batched(run, 8, strict=False)
            )
            return [self.write_run(run, states) for run in runs]
        coils = [states[relay] if relay in states else current[relay] for relay in span]
        if len(coils) == 1:
            return self.switch_singly(states)
        reverse = order is CoilOrder.REVERSED
        return [self.modbus.write_coils(span[0] - 1, coils, reverse_bytes=reverse)]

    def _span(self, states: Mapping[int, bool]) -> range:
        """Return the relays that one write for these would set."""
        assert self._order is not None
        span = range(min(states), max(states) + 1)
        if self._order.order is CoilOrder.REVERSED and len(span) > 8:
            # Only a write of all the relays is known to have its bytes reversed.
            return range(1, self.spec.relays + 1)
        return span

    def flash(self, relay: int, on: bool, steps: int) -> Request:
        """Write the time to the relay's flash coil."""
        first = _FLASH_ON if on else _FLASH_OFF
        return self.modbus.write_coil_value(first + relay - 1, steps)


def _decode_firmware(words: list[int]) -> Values:
    return {FIRMWARE: f"{words[0] / 100:.2f}"}


async def identify(probe: Probe) -> Guess | None:
    """Know a Waveshare board by its address register, and its kind by its coils."""
    if await probe.holding(_FIRMWARE) is None:
        return None
    if await probe.holding(_ADDRESS) != [probe.address]:
        return None
    if relays := await probe.count(probe.modbus.read_coils, RELAY_COUNTS[::-1]):
        inputs = await probe.count(probe.modbus.read_discrete, (8, 4))
        counts = {"relays": relays, "inputs": inputs}
        return Guess("waveshare_relay", probe.address, counts, probe.counts_are_sure)
    if await probe.ask(probe.modbus.read_input_registers(0, ANALOG_CHANNELS)):
        return Guess("waveshare_analog", probe.address)
    if await probe.holding(0, ANALOG_CHANNELS):
        return Guess("waveshare_analog_output", probe.address)
    return Guess("waveshare_analog", probe.address, sure=False)
