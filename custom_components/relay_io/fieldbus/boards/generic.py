"""Any other Modbus board, by where its channels are and how they are written."""

from dataclasses import replace
from functools import partial
import math
import struct

from ..protocols import Request, modbus
from ..protocols.modbus import COIL_ON
from .driver import Kind, Spec, Value
from .probing import Guess, Probe
from .standard import SingleWriteDriver
from .table import ReadBuilder, Table, flags

RELAY_TABLES = ("coil", "register", "bits")
INPUT_TABLES = ("discrete", "coil", "register", "bits", "input_register", "input_bits")
ANALOG_TYPES = {
    "uint16": struct.Struct(">H"),
    "int16": struct.Struct(">h"),
    "uint32": struct.Struct(">I"),
    "int32": struct.Struct(">i"),
    "float32": struct.Struct(">f"),
}

_WRITE_COIL, _WRITE_REGISTER = 0x05, 0x06
# All that a float of 32 bits holds.
_FLOAT_DIGITS = 7


class GenericModbus(SingleWriteDriver):
    """A board that its user has described."""

    has_keys = True

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        settings = spec.parameters
        self.first_relay = settings["first_relay"]
        self._table = settings["relay_table"]
        self._usual_values = (0, COIL_ON if self._table == "coil" else 1)
        off, on = settings["off_value"], settings["on_value"]
        self._values = (off or 0, self._usual_values[1] if on is None else on)
        if spec.relays:
            self._add_relays()
        if spec.inputs:
            self._add_inputs(settings["input_table"], settings["first_input"])
        self._add_analog_inputs()
        self.add_table(
            Kind.ANALOG_OUTPUT,
            self.holding,
            settings["first_analog_output"],
            spec.analog_outputs,
            scale=settings["analog_output_scale"],
        )

    @property
    def relay_location(self) -> list[int]:
        """Also the table and the values, where they are not those of plain coils."""
        place = [RELAY_TABLES.index(self._table), *self._values]
        return super().relay_location + ([] if place == [0, 0, COIL_ON] else place)

    def unfit_setting(self) -> str | None:
        """Refuse values that mean nothing, or that could not be told apart."""
        is_unusual = self._values != self._usual_values
        if self._values[0] == self._values[1] or (is_unusual and self._table == "bits"):
            return "on_value"
        return None

    @property
    def can_switch(self) -> bool:
        """A register's bits beyond the relays are written back as they were read."""
        return self.relay_bits is None or self.relay_bits.is_read

    def write_relay(self, relay: int, on: bool) -> Request:
        """Use function 0F on a board that lacks 05, for a value that it can carry."""
        address, value = self.first_relay + relay - 1, self._values[on]
        if self._table == "register":
            return self.write_register(address, value)
        if self._lacks(_WRITE_COIL) and value in (0, COIL_ON):
            return self.modbus.write_coils(address, [bool(value)])
        return self.modbus.write_coil_value(address, value)

    def write_register(self, register: int, value: int) -> Request:
        """Use function 10 on a board that lacks 06."""
        if self._lacks(_WRITE_REGISTER):
            return self.modbus.write_registers(register, [value])
        return super().write_register(register, value)

    def adapt(self, request: Request, refusal: int) -> bool:
        """Go over to the functions for several, if the board lacks those for one."""
        function = request.function if isinstance(request, modbus.ModbusRequest) else 0
        has_other_way = function == _WRITE_REGISTER or (
            function == _WRITE_COIL and {*self._values} == {0, COIL_ON}
        )
        if refusal != modbus.ILLEGAL_FUNCTION or not has_other_way:
            return False
        self.learned[f"lacks_function_{function}"] = True
        return True

    def _lacks(self, function: int) -> bool:
        is_chosen = self.spec.parameters["write_function"] == "multiple"
        return is_chosen or bool(self.learned.get(f"lacks_function_{function}"))

    def _add_relays(self) -> None:
        first, count = self.first_relay, self.spec.relays
        if self._table == "bits":
            self.relay_bits = self.add_bitmap(Kind.RELAY, first, count)
            return
        if self._table == "register":
            table = Table(self.modbus.read_holding, self._register_states)
        else:
            table = replace(self.coils, unpack=self._coil_states)
        self.add_table(Kind.RELAY, table, first, count)

    def _coil_states(self, payload: bytes) -> list[bool]:
        # A coil that is written 0 for "on" reads 0 while it is on.
        is_reversed = self._values == (COIL_ON, 0)
        return [bit is not is_reversed for bit in modbus.bits(payload)]

    def _register_states(self, payload: bytes) -> list[bool]:
        """Take a register to hold what was written, or else 0 for off."""
        off, on = self._values
        return [
            value == on or value not in (off, 0) for value in modbus.registers(payload)
        ]

    def _add_inputs(self, name: str, first: int) -> None:
        count, read = self.spec.inputs, self._register_read(name)
        if name.endswith("bits"):
            self.add_bitmap(Kind.INPUT, first, count, read)
        else:
            of_bits = {"discrete": self.discrete, "coil": self.coils}
            table = of_bits.get(name, Table(read, flags))
            self.add_table(Kind.INPUT, table, first, count)

    def _add_analog_inputs(self) -> None:
        settings = self.spec.parameters
        layout = ANALOG_TYPES[settings["analog_type"]]
        width, scale = layout.size // 2, settings["analog_scale"]
        table = Table(
            self._register_read(settings["analog_table"]),
            partial(_numbers, layout, settings["word_order"] == "low_first"),
            whole_banks=settings["analog_table"] == "input" and width == 1,
            width=width,
        )
        self.add_table(
            Kind.ANALOG_INPUT,
            table,
            settings["first_analog_input"],
            self.spec.analog_inputs,
            scale=scale,
            signal_scale=scale,
            noise=2 if width == 1 else 0,
        )

    def _register_read(self, table: str) -> ReadBuilder:
        return (
            self.input_registers if table.startswith("input") else self.holding
        ).read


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
