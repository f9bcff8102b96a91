"""Any other Modbus board, by where its channels are and how they are written."""

from collections.abc import Mapping, Sequence, Set
from functools import partial
import math
import struct

from ..protocols import Request, modbus
from .bitmap import Bitmap
from .driver import Kind, Pace, Spec, Value
from .probing import Guess, Probe
from .standard import ModbusDriver, bank_poll, flags

RELAY_TABLES = ("coil", "register", "bits")
INPUT_TABLES = ("discrete", "coil", "register", "bits", "input_register", "input_bits")
ANALOG_TYPES = {
    "uint16": struct.Struct(">H"),
    "int16": struct.Struct(">h"),
    "uint32": struct.Struct(">I"),
    "int32": struct.Struct(">i"),
    "float32": struct.Struct(">f"),
}

_COIL_ON = 0xFF00
_WRITE_COIL, _WRITE_REGISTER = 0x05, 0x06
# All that a float of 32 bits holds.
_FLOAT_DIGITS = 7


class GenericModbus(ModbusDriver):
    """Writes one coil or register at a time, which is all that some boards take."""

    has_keys = True

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        settings = spec.parameters
        self.first_relay = settings["first_relay"]
        self._table = settings["relay_table"]
        self._usual_values = (0, _COIL_ON if self._table == "coil" else 1)
        self._values = tuple(
            usual if settings[key] is None else settings[key]
            for key, usual in zip(
                ("off_value", "on_value"), self._usual_values, strict=True
            )
        )
        self._bitmap: Bitmap | None = None
        if spec.relays:
            self._add_relays()
        if spec.inputs:
            self._add_inputs(settings["input_table"], settings["first_input"])
        self._add_analog_inputs()
        self.add_registers(
            Kind.ANALOG_OUTPUT,
            settings["first_analog_output"],
            spec.analog_outputs,
            Pace.STATE,
            scale=settings["analog_output_scale"],
        )

    @property
    def relay_location(self) -> list[int]:
        """Also the table and the values, where they are not those of plain coils."""
        place = [RELAY_TABLES.index(self._table), *self._values]
        return super().relay_location + ([] if place == [0, 0, _COIL_ON] else place)

    def unfit_setting(self) -> str | None:
        """Refuse values that mean nothing, or that could not be told apart."""
        is_unusual = self._values != self._usual_values
        if self._values[0] == self._values[1] or (is_unusual and self._table == "bits"):
            return "on_value"
        return None

    @property
    def can_switch(self) -> bool:
        """A register's bits beyond the relays are written back as they were read."""
        return self._bitmap is None or self._bitmap.is_read

    def needs_current(self, states: Mapping[int, bool]) -> bool:
        """Only a register of bits has neighbours to repeat."""
        return self._bitmap is not None

    def switch(
        self, states: Mapping[int, bool], current: Mapping[int, bool], busy: Set[int]
    ) -> Sequence[Request]:
        """Write each relay alone, those that go off first, or each register of bits."""
        if self._bitmap is not None:
            registers = self._bitmap.registers_for(states, current)
            return [self.write_register(*each) for each in registers.items()]
        write = self._write_coil if self._table == "coil" else self.write_register
        return [
            write(self.first_relay + relay - 1, self._values[on])
            for relay, on in sorted(states.items(), key=lambda state: state[::-1])
        ]

    def write_register(self, register: int, value: int) -> Request:
        """Use function 10 on a board that lacks 06."""
        if self._lacks(_WRITE_REGISTER):
            return self.modbus.write_registers(register, [value])
        return super().write_register(register, value)

    def adapt(self, request: Request, refusal: int) -> bool:
        """Go over to the functions for several, if the board lacks those for one."""
        function = request.function if isinstance(request, modbus.ModbusRequest) else 0
        has_other_way = function == _WRITE_REGISTER or (
            function == _WRITE_COIL and {*self._values} == {0, _COIL_ON}
        )
        if refusal != modbus.ILLEGAL_FUNCTION or not has_other_way:
            return False
        self.learned[f"lacks_function_{function}"] = True
        return True

    def _lacks(self, function: int) -> bool:
        is_chosen = self.spec.parameters["write_function"] == "multiple"
        return is_chosen or bool(self.learned.get(f"lacks_function_{function}"))

    def _write_coil(self, coil: int, value: int) -> Request:
        if self._lacks(_WRITE_COIL) and value in (0, _COIL_ON):
            return self.modbus.write_coils(coil, [bool(value)])
        return self.modbus.write_coil_value(coil, value)

    def _add_relays(self) -> None:
        read, first, count = (
            self.modbus.read_holding,
            self.first_relay,
            self.spec.relays,
        )
        if self._table == "bits":
            self._bitmap = Bitmap(Kind.RELAY, read, first, count)
            poll = self._bitmap.poll
        elif self._table == "register":
            poll = bank_poll(Kind.RELAY, read, self._register_states, first, count)
        else:
            read, states = self.modbus.read_coils, self._coil_states
            poll = bank_poll(Kind.RELAY, read, states, first, count, whole_banks=True)
        self.add_bank(Kind.RELAY, poll, count)

    def _coil_states(self, payload: bytes) -> list[bool]:
        # A coil that is written 0 for "on" reads 0 while it is on.
        is_reversed = self._values == (_COIL_ON, 0)
        return [bit is not is_reversed for bit in modbus.bits(payload)]

    def _register_states(self, payload: bytes) -> list[bool]:
        """Take a register to hold what was written, or else 0 for off."""
        off, on = self._values
        return [
            value == on or value not in (off, 0) for value in modbus.registers(payload)
        ]

    def _add_inputs(self, table: str, first: int) -> None:
        requests, count = self.modbus, self.spec.inputs
        read = {
            "discrete": requests.read_discrete,
            "coil": requests.read_coils,
            "register": requests.read_holding,
            "bits": requests.read_holding,
        }.get(table, requests.read_input_registers)
        if table.endswith("bits"):
            poll = Bitmap(Kind.INPUT, read, first, count).poll
        elif table.endswith("register"):
            poll = bank_poll(Kind.INPUT, read, flags, first, count)
        else:
            bits = modbus.bits
            poll = bank_poll(Kind.INPUT, read, bits, first, count, whole_banks=True)
        self.add_bank(Kind.INPUT, poll, count)

    def _add_analog_inputs(self) -> None:
        settings, count = self.spec.parameters, self.spec.analog_inputs
        layout = ANALOG_TYPES[settings["analog_type"]]
        width, scale = layout.size // 2, settings["analog_scale"]
        is_input = settings["analog_table"] == "input"
        read = (
            self.modbus.read_input_registers if is_input else self.modbus.read_holding
        )
        poll = bank_poll(
            Kind.ANALOG_INPUT,
            read,
            partial(_numbers, layout, settings["word_order"] == "low_first"),
            settings["first_analog_input"],
            count,
            whole_banks=is_input and width == 1,
            width=width,
        )
        noise = 2 if width == 1 else 0
        self.add_bank(
            Kind.ANALOG_INPUT, poll, count, scale=scale, signal_scale=scale, noise=noise
        )


def _numbers(layout: struct.Struct, low_first: bool, payload: bytes) -> list[Value]:
    data, values = modbus.data(payload), list[Value]()
    for start in range(0, len(data), layout.size):
        raw = data[start : start + layout.size]
        (value,) = layout.unpack(raw[2:] + raw[:2] if low_first else raw)
        if isinstance(value, float):
            value = (
                float(f"{value:.{_FLOAT_DIGITS}g}") if math.isfinite(value) else None
            )
        values.append(value)
    return values


async def identify(probe: Probe) -> Guess:
    """Count what can be read. A bank may be larger than what is fitted, so ask."""
    return Guess("generic_modbus", probe.address, await probe.count_all(), sure=False)
