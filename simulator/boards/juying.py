"""Juying DAM boards."""

from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar

from .base import Effect, pack, unpack
from .modbus import ILLEGAL_VALUE, ModbusBoard, Refused, Served, in_turn, window
from .options import Options

ANY_BOARD = 254
ANALOG_OUTPUTS = 400
LINE, SECOND_LINE, OFFSET, MODE, DELAY = range(1000, 1005)
MASKS = range(1050, 1056)
FLASH_KINDS = {4: True, 2: False}

BAUD_RATES = (9600, 2400, 4800, 9600, 19200, 38400, 115200, 57600, 56000, 14400, 1200)
PARITIES = ("N", "E", "O")
STOP_BITS = (1, 2, 1.5)


class Dam(ModbusBoard):
    """A Juying board with any counts of channels."""

    model = "dam"
    defaults: ClassVar[dict[str, Any]] = {"inputs": 8}
    settings: ClassVar[range] = range(LINE, DELAY + 1)
    line_codes: ClassVar[range] = range(0x0C00)

    def __init__(self, address: int, options: Options) -> None:
        super().__init__(address, options)
        if options.address_unset:
            self.address = address = 0
        if address < self._dip():
            raise ValueError("The address cannot be below that of the DIP switches")
        self.registers = dict.fromkeys(set(self.settings) - {MODE}, 0)
        self.registers[OFFSET] = address - self._dip()
        baudrate = self.baudrate if self.baudrate in BAUD_RATES else 9600
        self.registers[self._line_register()] = (
            BAUD_RATES.index(baudrate)
            | PARITIES.index(self.parity or "N") << 8
            | STOP_BITS.index(self.stopbits or 1) << 10
        )

    def _dip(self) -> int:
        return self.options.dip

    def _line_register(self) -> int:
        return LINE

    def _answers_to(self, unit: int) -> bool:
        return unit > 0 and (unit == ANY_BOARD or super()._answers_to(unit))

    def _work_mode(self, channel: int) -> str:
        names = self.options.mode_numbers
        return names[self.mode] if self.mode < len(names) else "normal"

    def _input_changed(self, channel: int, level: bool) -> None:
        mode = self._work_mode(channel)
        if not mode.startswith("paired_"):
            super()._input_changed(channel, level)
            return
        # The frames between a pair are unpublished, so none appear on the line.
        for peer in self.neighbours:
            if peer is self or not peer.powered or not isinstance(peer, Dam):
                continue
            if (peer.address, Dam._work_mode(peer, channel)) == (self.address, mode):
                Dam._drive(peer, channel, level, mode.removeprefix("paired_"))

    def _serve(self, pdu: bytes) -> Served:
        reply, effect = super()._serve(pdu)
        if self.options.long_ack_quantity and pdu == b"\x0f\0\0\0\x08\x01\xff":
            reply = b"\x0f\0\0\0\x0a"
        return reply, effect

    def _read_analog(self, start: int, count: int) -> Sequence[int]:
        if (start, count) == (1000, 1) and not self.options.hides_address:
            return [self.address]
        return super()._read_analog(start, count)

    def _read_register(self, address: int) -> int:
        if address in self.settings:
            return self.mode if address == MODE else self.registers[address]
        return window(self.analog_outputs, address - ANALOG_OUTPUTS, 1)[0]

    def _write_registers(self, start: int, values: Sequence[int]) -> Effect:
        index, rest = divmod(start - 3, 5)
        if rest or len(values) != 2 or not 0 <= index < len(self.relays):
            return super()._write_registers(start, values)
        kind, tenths = values
        if kind not in FLASH_KINDS:
            raise Refused(ILLEGAL_VALUE)
        return partial(self._flash, index + 1, FLASH_KINDS[kind], tenths / 10)

    def _write_register(self, address: int, value: int) -> Effect:
        if address not in self.settings:
            return self._write_output(address, ANALOG_OUTPUTS, value)
        if address == MODE:
            return self._setting("mode", address, value, partial(self._set_mode, value))
        store = partial(self.registers.__setitem__, address, value)
        if address == OFFSET:
            if value + self._dip() > 255:
                raise Refused(ILLEGAL_VALUE)
            change = partial(self._change_address, value + self._dip() or 1)
            return self._setting("address", address, value, store, change)
        if address == self._line_register():
            change = partial(self._change_line, *self._decode_line(value))
            return self._setting("line", address, value, store, change)
        return self._setting("register", address, value, store)

    def _decode_line(self, value: int) -> tuple[int, str, float]:
        baud, parity = value & 0xFF, value >> 8 & 3
        if value not in self.line_codes or baud >= len(BAUD_RATES) or parity == 3:
            raise Refused(ILLEGAL_VALUE)
        return BAUD_RATES[baud], PARITIES[parity], STOP_BITS[value >> 10]


class Dam0808ta(Dam):
    """Eight relays with keys and a memory, eight inputs, and DIP switches."""

    model = "dam0808ta"
    defaults: ClassVar[dict[str, Any]] = {"inputs": 8, "remembers_relays": True}
    line_codes = range(6)

    def _dip(self) -> int:
        return self.options.dip or 1  # All switches off counts as 1.

    def _read_analog(self, start: int, count: int) -> Sequence[int]:
        layout = self.options.state_registers
        if start >= 3 or layout == "absent":
            return super()._read_analog(start, count)
        banks = [pack(self._reported_relays()), pack(self.inputs)]
        if layout != "low":
            banks = [(bits & 0xFF) << 8 | bits >> 8 for bits in banks]
        if layout == "swapped":
            banks.reverse()
        return window([0, *banks], start, count)


class Damt3232m(Dam):
    """Up to 32 relays with mask writes, analog channels, and no work mode."""

    model = "damt3232m"
    defaults: ClassVar[dict[str, Any]] = {
        "relays": 32,
        "inputs": 16,
        "analog_inputs": 16,
        "analog_outputs": 2,
    }
    settings = range(LINE, OFFSET + 1)

    def _line_register(self) -> int:
        return LINE if self.options.port == "rs232" else SECOND_LINE

    def _write_registers(self, start: int, values: Sequence[int]) -> Effect:
        if start not in MASKS:
            return super()._write_registers(start, values)
        window(MASKS, start - MASKS.start, len(values))
        masks = sum(
            value << 16 * index
            for index, value in enumerate(values, start - MASKS.start)
        )
        on, off, toggle = (
            [n for n, bit in unpack(masks >> shift, len(self.relays)).items() if bit]
            for shift in (0, 32, 64)
        )
        states = dict.fromkeys(on, True) | dict.fromkeys(off, False)
        effects: list[Effect] = []
        if states or not toggle:
            effects.append(partial(self._set, states))
        if toggle:
            effects.append(partial(self._toggle, toggle))
        return in_turn(effects)
