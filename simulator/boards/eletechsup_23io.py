"""The Eletechsup 23IO series, whose jumper M0 chooses between two maps."""

from functools import partial
from typing import Any, ClassVar

from .base import Effect
from .eletechsup import INPUT_BITS, OFF, ON, OUTPUT_BITS, Eletechsup
from .generic import words
from .modbus import Refused, window
from .options import Options

INPUTS = 0x0080
SECOND_OUTPUT_BITS, SECOND_INPUT_BITS = 0x0080, 0x0090
MODEL, MODE, FACTORY_RESET, BAUD_RATE = 0x00F7, 0x00FA, 0x00FB, 0x00FE

MODES = ("normal", "toggle", "interlock", "momentary", "pair_interlock", "follow")
BAUD_RATES = (1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200)
MOMENTARY_SECONDS = 1.0


class Io23Series(Eletechsup):
    """8 to 64 channels, and the settings that both maps have."""

    defaults: ClassVar[dict[str, Any]] = Eletechsup.defaults | {"inputs": 8}

    def __init__(self, address: int, options: Options) -> None:
        super().__init__(address, options)
        baudrate = self.baudrate if self.baudrate in BAUD_RATES else 9600
        self._baud_code = BAUD_RATES.index(baudrate)

    def _work_mode(self, channel: int) -> str:
        return MODES[self.mode] if self.mode < len(MODES) else "normal"

    def _drive(self, channel: int, level: bool, mode: str) -> None:
        super()._drive(channel, level, mode)
        if not level or channel > len(self.relays):
            return
        if mode == "momentary":
            self._end_after(channel, MOMENTARY_SECONDS, False)
            self._move(channel, True, "input")
        elif mode == "pair_interlock":
            partner = channel + 1 if channel % 2 else channel - 1
            if partner <= len(self.relays):
                self._move(partner, False, "input")
            self._move(channel, True, "input")

    def _read_register(self, address: int) -> int:
        if address not in {MODE, BAUD_RATE}:
            raise Refused
        return self.mode if address == MODE else self._baud_code

    def _write_register(self, address: int, value: int) -> Effect:
        if address == MODE and value < len(MODES):
            return self._setting("mode", address, value, partial(self._set_mode, value))
        if address == BAUD_RATE and value < len(BAUD_RATES):
            return self._setting("line", address, value, partial(self._set_baud, value))
        if address in {BAUD_RATE, FACTORY_RESET}:
            return self._setting("factory_reset", address, value, self._reset)
        raise Refused

    def _set_baud(self, code: int) -> None:
        self._baud_code = code
        self._change_line(BAUD_RATES[code], "N", 1)

    def _reset(self) -> None:
        self._set_mode(0)
        self._set_baud(BAUD_RATES.index(9600))
        self._change_address(1)


class Io23(Io23Series):
    """M0 open: a register for each channel, and bitmaps."""

    model = "23io"

    def _read_register(self, address: int) -> int:
        if address >= MODEL:
            return super()._read_register(address)
        if INPUTS <= address < INPUT_BITS:
            return window(self.inputs, address - INPUTS, 1)[0]
        if address >= OUTPUT_BITS:
            return self._read_bitmaps(address)
        return window(self._reported_relays(), address, 1)[0]

    def _write_register(self, address: int, value: int) -> Effect:
        if address >= MODEL:
            return super()._write_register(address, value)
        if address >= OUTPUT_BITS:
            return self._write_bitmap(address - OUTPUT_BITS, value)
        window(self.relays, address, 1)
        if value not in {ON, OFF}:
            raise Refused
        return partial(self._set, {address + 1: value == ON})


class Io23Coils(Io23Series):
    """M0 closed: coils and discrete inputs, and bitmaps elsewhere."""

    model = "23io_coils"
    functions = Eletechsup.functions | {1, 2, 5, 0x0F}

    def _read_register(self, address: int) -> int:
        if address == MODEL:
            return 2300 + max(len(self.relays), len(self.inputs))
        if address > MODEL:
            return super()._read_register(address)
        if address >= SECOND_INPUT_BITS:
            return window(words(self.inputs), address - SECOND_INPUT_BITS, 1)[0]
        relays = words(self._reported_relays())
        return window(relays, address - SECOND_OUTPUT_BITS, 1)[0]

    def _write_register(self, address: int, value: int) -> Effect:
        if address >= MODEL:
            return super()._write_register(address, value)
        return self._write_bitmap(address - SECOND_OUTPUT_BITS, value)
