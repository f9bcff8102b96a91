"""The driver that runs a register map."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import replace
from typing import Any

from ..protocols import Request, modbus, pack_bits
from ..protocols.modbus import COIL_ON
from .bitmap import Bitmap
from .driver import (
    FIRMWARE,
    AddressSetup,
    JointRead,
    Kind,
    Pace,
    Spec,
    TimerEnd,
    Values,
)
from .register_map import (
    Analog,
    Bits,
    CoilFlash,
    Coils,
    CommandFlash,
    Layout,
    MaskedByte,
    Modes,
    PairFlash,
    RegisterMap,
    Registers,
)
from .standard import ModbusDriver
from .table import Table, numbers, read_of

_WRITE_COIL, _WRITE_REGISTER = 0x05, 0x06


class MappedDriver(ModbusDriver):
    """Any board that a register map describes."""

    def __init__(self, board_map: RegisterMap, spec: Spec) -> None:
        self.map, self.never_write = board_map, board_map.never_write
        super().__init__(spec)
        self.has_keys = board_map.has_keys
        self.remembers_relays = board_map.remembers_relays
        self.timer = board_map.timer.traits if board_map.timer else None
        self.line_setup = board_map.line
        if isinstance(coils := board_map.writes, Coils):
            self.first_relay = coils.first
            self.misreports_quantity = coils.misreports_quantity
        bitmap = self.add_relays(board_map.relays)
        # The registers that are written, if the relays have none of their own.
        self._written_bits: Bitmap | None = None
        if isinstance(board_map.writes, Bits) and spec.relays:
            self._written_bits = bitmap
        self.add_inputs(board_map.inputs)
        self._add_analog(Kind.ANALOG_INPUT, board_map.analog_inputs, spec.analog_inputs)
        self._add_analog(
            Kind.ANALOG_OUTPUT, board_map.analog_outputs, spec.analog_outputs
        )
        self._add_settings()
        if (first := board_map.joint_read) is not None:
            read = self.modbus.read_input_registers(first, 2)
            self.joint_read = JointRead(read, _split_high_bytes)

    @property
    def relay_location(self) -> list[int]:
        """The address, and the map's own."""
        return [self.spec.address, *self.map.location]

    @property
    def can_switch(self) -> bool:
        """A register's bits beyond the relays are written back as they were read."""
        return self._written_bits is None or self._written_bits.is_read

    def needs_current(self, states: Mapping[int, bool]) -> bool:
        """Only a register of bits, or a run of coils, has neighbours to repeat."""
        if self._writes_runs:
            return super().needs_current(states)
        return self._written_bits is not None

    def switch(
        self, states: Mapping[int, bool], current: Mapping[int, bool], busy: Set[int]
    ) -> Sequence[Request]:
        """Write as many relays at once as the map allows."""
        if self._writes_runs:
            return super().switch(states, current, busy)
        if self._written_bits is not None:
            registers = self._written_bits.registers_for(states, current)
            return [self.write_register(*each) for each in registers.items()]
        ons, offs = (_mask(states, wanted) for wanted in (True, False))
        if isinstance(masked := self.map.writes, MaskedByte):
            return [self.write_register(masked.register, (ons | offs) << 8 | ons)]
        if self.map.masks is None or len(states) == 1:
            return self.switch_singly(states)
        words = [w for mask in (ons, offs) if mask for w in (mask & 0xFFFF, mask >> 16)]
        first = self.map.masks.first + (0 if ons else 2)
        return [self.modbus.write_registers(first, words)]

    def write_relay(self, relay: int, on: bool) -> Request:
        """Use function 0F on a board that lacks 05, for a value that it can carry."""
        writes = self.map.writes
        assert isinstance(writes, (Coils, Registers))
        address, value = writes.first + relay - 1, writes.on if on else writes.off
        if isinstance(writes, Registers):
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
        writes = self.map.writes
        is_plain = isinstance(writes, Coils) and {writes.on, writes.off} == {0, COIL_ON}
        has_other_way = self.map.lacks_single_writes is None and (
            function == _WRITE_REGISTER or (function == _WRITE_COIL and is_plain)
        )
        if refusal != modbus.ILLEGAL_FUNCTION or not has_other_way:
            return False
        self.learned[f"lacks_function_{function}"] = True
        return True

    def flash(self, relay: int, on: bool, steps: int) -> Request:
        """Start the relay's timer."""
        assert self.map.timer is not None
        match flash := self.map.timer.flash:
            case CoilFlash():
                first = flash.on if on else flash.off
                return self.modbus.write_coil_value(first + relay - 1, steps)
            case PairFlash():
                return self.modbus.write_registers(
                    flash.first + flash.stride * (relay - 1),
                    [flash.on if on else flash.off, steps],
                )
            case CommandFlash():
                assert isinstance(self.map.writes, Registers)
                register = self.map.writes.first + relay - 1
                return self.write_register(register, flash.command | steps)

    def end_timer(self, relay: int, on: bool) -> TimerEnd | None:
        """Start a time of 0, on a board where that switches off at once."""
        if self.map.timer and isinstance(self.map.timer.flash, CommandFlash):
            return None if on else TimerEnd(self.flash(relay, True, 0))
        return super().end_timer(relay, on)

    def analog_unit(self, channel: int, values: Values) -> str | None:
        """Tell it by the channel's range."""
        if (ranges := self.map.ranges) is None:
            return None
        point = self.points[Kind.ANALOG_RANGE.key(channel)]
        return ranges.units.get(point.option_of(values.get(point.key)) or "")

    @property
    def _writes_runs(self) -> bool:
        writes = self.map.writes
        return isinstance(writes, Coils) and not (writes.singly or self.map.masks)

    def _lacks(self, function: int) -> bool:
        is_learned = self.learned.get(f"lacks_function_{function}")
        return bool(self.map.lacks_single_writes or is_learned)

    def _add_analog(self, kind: Kind, analog: Analog, count: int) -> None:
        read = read_of(self.modbus, analog.layout)
        table = numbers(read, analog.type, low_word_first=analog.low_word_first)
        is_plain = analog.layout is Layout.INPUT_REGISTER and table.width == 1
        write = self.write_register if kind is Kind.ANALOG_OUTPUT else None
        self.add_table(
            kind,
            replace(table, write=write, whole_banks=is_plain),
            analog.first,
            count,
            scale=analog.scale,
            offset=analog.offset,
            signal_scale=analog.signal_scale,
            noise=analog.noise,
            limits=analog.limits,
        )

    def _add_settings(self) -> None:
        board_map, spec = self.map, self.spec
        if board_map.modes is not None and spec.relays:
            self._add_modes(board_map.modes)
        if (ranges := board_map.ranges) is not None:
            where = (self.holding, ranges.first, spec.analog_inputs, Pace.SETTING)
            self.add_table(Kind.ANALOG_RANGE, *where, options=ranges.options)
        if (first := board_map.power_on_states) is not None:
            coils = Table(self.modbus.read_coils, modbus.bits, self.modbus.write_coil)
            self.add_table(Kind.POWER_ON_STATE, coils, first, spec.relays, Pace.SETTING)
        if (register := board_map.firmware) is not None:
            self.polls.append(self.holding_poll(register, 1, _firmware, Pace.ONCE))
        if (address := board_map.address) is not None:
            read = self.modbus.read_holding(address.register, 1)
            if address.real is not None:
                read = self.modbus.read_input_registers(address.real, 1)
            self.address_setup = AddressSetup(read, address.register, address.is_offset)

    def _add_modes(self, modes: Modes) -> None:
        spec = self.spec
        options, found = modes.options, spec.mode_numbers if modes.takes_raw else {}
        # No check can find a paired mode. Its guess stands only if the others did.
        if found and found != {k: n for k, n in options.items() if "paired" not in k}:
            options = {name: found[name] for name in options if name in found}
        idle = options["normal"]
        traits: dict[str, Any] = {
            # A board with no inputs may have cycling modes at the same numbers.
            "options": options if spec.inputs else {"normal": idle},
            "takes_raw": modes.takes_raw,
            "idle": idle,
        }
        if modes.per_relay:
            count = min(spec.inputs, spec.relays) if modes.needs_input else spec.relays
            where = (self.holding, modes.register, count, Pace.SETTING)
            self.add_table(Kind.RELAY_MODE, *where, **traits)
        else:
            self.add_register(Kind.MODE, modes.register, **traits)


def _mask(states: Mapping[int, bool], on: bool) -> int:
    return pack_bits([states.get(relay) is on for relay in range(1, max(states) + 1)])


def _firmware(words: list[int]) -> Values:
    return {FIRMWARE: f"{words[0] / 100:.2f}"}


def _split_high_bytes(payload: bytes) -> tuple[bytes, bytes]:
    relays, _, inputs, _ = modbus.data(payload)
    return bytes([0x01, 1, relays]), bytes([0x02, 1, inputs])
