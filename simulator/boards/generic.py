"""A Modbus board whose channels are wherever its options put them."""

from collections.abc import Sequence
from functools import partial
import struct
from typing import Any, ClassVar

from ..records import WriteKind
from .base import Effect, check_channel, pack, unpack
from .modbus import ILLEGAL_VALUE, ModbusBoard, Refused, in_turn, window
from .options import Options

_FORMATS = {"uint16": "H", "int16": "h", "uint32": "I", "int32": "i", "float32": "f"}
_READ_FUNCTIONS = {
    "coil": 1,
    "discrete": 2,
    "register": 3,
    "bits": 3,
    "input_register": 4,
    "input_bits": 4,
}


def words(bits: Sequence[bool]) -> list[int]:
    """Return bits as registers, sixteen to each and the lowest first."""
    return [pack(bits[start : start + 16]) for start in range(0, len(bits), 16)]


class GenericModbus(ModbusBoard):
    """By default coils, discrete inputs and input registers, and nothing else."""

    model = "generic_modbus"
    defaults: ClassVar[dict[str, Any]] = {"inputs": 8}
    addresses = range(256)
    takes_broadcasts = True

    def __init__(self, address: int, options: Options) -> None:
        super().__init__(address, options)
        on = 0xFF00 if options.relay_table == "coil" else 1
        self._states = {
            on if options.on_value is None else options.on_value: True,
            options.off_value or 0: False,
        }
        # What the last register of relay bits holds beyond the relays.
        self.spare_bits = 0
        self.commands = list(self.relays)
        self._state_table = options.state_table
        if options.first_state is not None:
            self._state_table = options.state_table or options.relay_table

    def set_analog(self, channel: int, raw: Any) -> None:
        """Set an analog input to a value of its type."""
        if self.options.analog_type == "uint16":
            super().set_analog(channel, raw)
            return
        check_channel(channel, self.analog_inputs, "analog input")
        try:
            self._encode(raw)
        except struct.error as error:
            raise ValueError(f"This is no {self.options.analog_type}") from error
        self.analog_inputs[channel - 1] = raw

    def _start(self) -> None:
        super()._start()
        self.commands[:] = self.relays

    def _set(self, states: dict[int, bool], kind: WriteKind = "set") -> None:
        for channel, on in states.items():
            self.commands[channel - 1] = on
        super()._set(states, kind)

    def _read_back(self) -> list[bool]:
        """Return what the coils or registers that take commands show."""
        return self.commands if self._state_table else self._reported_relays()

    def _state_values(self, table: str) -> Sequence[int]:
        on = 1 if self.options.state_on is None else self.options.state_on
        if table.endswith("register"):
            off = self.options.state_off
            values = int(not on) if off is None else off, on
            return [values[state] for state in self._reported_relays()]
        bits = [state == bool(on) for state in self._reported_relays()]
        return words(bits) if table.endswith("bits") else bits

    def _read_table(self, function: int, start: int, count: int) -> Sequence[int]:
        read, table = partial(super()._read_table, function), self._state_table
        if not table or _READ_FUNCTIONS[table] != function:
            return read(start, count)
        if (first := self.options.first_state) is None:
            first = self.options.first_relay
        states = dict(enumerate(self._state_values(table), first))
        addresses = range(start, start + count)
        if states.keys().isdisjoint(addresses):
            return read(start, count)
        return [states[at] if at in states else read(at, 1)[0] for at in addresses]

    def _encode(self, value: float) -> list[int]:
        data = struct.pack(f">{_FORMATS[self.options.analog_type]}", value)
        registers = list(struct.unpack(f">{len(data) // 2}H", data))
        return registers[::-1] if self.options.word_order == "low_first" else registers

    def _analog_registers(self) -> list[int]:
        return [word for value in self.analog_inputs for word in self._encode(value)]

    def _input_registers(self) -> Sequence[int]:
        is_packed = self.options.input_table.endswith("bits")
        return words(self.inputs) if is_packed else self.inputs

    def _read_coils(self, start: int, count: int) -> Sequence[bool]:
        first = self.options.first_input
        if self.options.input_table == "coil" and 0 <= start - first < len(self.inputs):
            return window(self.inputs, start - first, count)
        if self.options.relay_table != "coil":
            raise Refused
        start -= self.options.first_relay
        return self._read_bits(self._read_back(), start, count)

    def _read_inputs(self, start: int, count: int) -> Sequence[bool]:
        if self.options.input_table != "discrete":
            raise Refused
        return super()._read_inputs(start, count)

    def _read_analog(self, start: int, count: int) -> Sequence[int]:
        index = start - self.options.first_input
        if self.options.input_table.startswith("input_") and (
            0 <= index < len(self._input_registers())
        ):
            return window(self._input_registers(), index, count)
        if self.options.analog_table != "input":
            raise Refused
        registers = self._analog_registers()
        if self.options.whole_bank_only and count != len(registers):
            raise Refused
        return window(registers, start - self.options.first_analog_input, count)

    def _read_register(self, address: int) -> int:
        options, relays = self.options, self._read_back()
        banks: list[tuple[int, Sequence[int]]] = [
            (options.first_analog_output, self.analog_outputs)
        ]
        if options.relay_table == "bits" and relays:
            *full, last = words(relays)
            banks.append((options.first_relay, [*full, last | self.spare_bits]))
        elif options.relay_table == "register":
            values = {on: value for value, on in self._states.items()}
            as_written = options.reads_as_written or self._state_table
            shown = [values[on] if as_written else on for on in relays]
            banks.append((options.first_relay, shown))
        if options.input_table in ("register", "bits"):
            banks.append((options.first_input, self._input_registers()))
        if options.analog_table == "holding":
            banks.append((options.first_analog_input, self._analog_registers()))
        for first, bank in banks:
            if 0 <= address - first < len(bank):
                return bank[address - first]
        raise Refused

    def _write_coil(self, address: int, value: int) -> Effect:
        if value not in self._states:
            raise Refused(ILLEGAL_VALUE)
        return self._write_coils(address, 1, self._states[value])

    def _write_coils(self, start: int, count: int, bits: int) -> Effect:
        if self.options.relay_table != "coil":
            raise Refused
        return super()._write_coils(start, count, bits)

    def _write_register(self, address: int, value: int) -> Effect:
        table, index = self.options.relay_table, address - self.options.first_relay
        if table == "register" and 0 <= index < len(self.relays):
            if value not in self._states:
                raise Refused(ILLEGAL_VALUE)
            return partial(self._set, {index + 1: self._states[value]})
        if table == "bits" and 0 <= index < len(words(self.relays)):
            count = min(len(self.relays) - 16 * index, 16)
            effects: list[Effect] = [
                partial(self._set, unpack(value, count, 16 * index + 1))
            ]
            if count < 16:
                spare = value >> count << count
                effects.append(partial(setattr, self, "spare_bits", spare))
            return in_turn(effects)
        return self._write_output(address, self.options.first_analog_output, value)
