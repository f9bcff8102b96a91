"""Waveshare's Modbus RTU relay, IO and analog boards."""

from functools import partial
from typing import Any, ClassVar

from .base import Effect
from .modbus import ILLEGAL_VALUE, ModbusBoard, Refused, window
from .options import Options

ALL_RELAYS, FLASH_ON, FLASH_OFF = 0x00FF, 0x0200, 0x0400
TOGGLE = 0x5500
MODES, LINE, ADDRESS, FIRMWARE = 0x1000, 0x2000, 0x4000, 0x8000

BAUD_RATES = (4800, 9600, 19200, 38400, 57600, 115200, 128000, 256000)
PARITIES = ("N", "E", "O")
WORK_MODES = ("normal", "follow", "toggle", "toggle_on_edge")


class Waveshare(ModbusBoard):
    """The settings that the whole family shares."""

    takes_broadcasts = True
    mode_count: ClassVar[int]

    def __init__(self, address: int, options: Options) -> None:
        super().__init__(address, options)
        channels = len(self.analog_inputs) or (len(self.relays) if self.inputs else 0)
        self.modes = [options.mode] * channels
        baudrate = self.baudrate if self.baudrate in BAUD_RATES else 9600
        self.registers = {
            LINE: PARITIES.index(self.parity or "N") << 8 | BAUD_RATES.index(baudrate),
            ADDRESS: address,
            FIRMWARE: options.firmware,
        }

    def _read_register(self, address: int) -> int:
        if address in self.registers:
            return self.registers[address]
        return window(self.modes, address - MODES, 1)[0]

    def _write_register(self, address: int, value: int) -> Effect:
        store = partial(self.registers.__setitem__, address, value)
        if address == ADDRESS:
            if value not in self.addresses:
                raise Refused(ILLEGAL_VALUE)
            change = partial(self._change_address, value)
            return self._setting("address", address, value, store, change)
        if address == LINE:
            parity, baud = divmod(value, 256)
            if parity >= len(PARITIES) or baud >= len(BAUD_RATES):
                raise Refused(ILLEGAL_VALUE)
            change = partial(self._change_line, BAUD_RATES[baud], PARITIES[parity], 1)
            return self._setting("line", address, value, store, change)
        window(self.modes, address - MODES, 1)
        if value >= self.mode_count:
            raise Refused(ILLEGAL_VALUE)
        store = partial(self.modes.__setitem__, address - MODES, value)
        return self._setting("mode", address, value, store, self._follow_inputs)


class WaveshareRelay(Waveshare):
    """Relays with timers. Models with inputs have a mode for each relay."""

    model = "waveshare_relay"
    defaults: ClassVar[dict[str, Any]] = {"line_needs_power_cycle": False}
    functions = ModbusBoard.functions - {4}
    mode_count = len(WORK_MODES)

    def _work_mode(self, channel: int) -> str:
        mode = self.modes[channel - 1] if channel <= len(self.modes) else 0
        return WORK_MODES[mode] if mode < len(WORK_MODES) else "normal"

    def _write_coil(self, address: int, value: int) -> Effect:
        channels = range(1, len(self.relays) + 1)
        page, index = address & 0xFF00, address & 0xFF
        if page in {FLASH_ON, FLASH_OFF}:
            channel = window(channels, index, 1)[0]
            if value > 0x7FFF:
                raise Refused(ILLEGAL_VALUE)
            return partial(self._flash, channel, page == FLASH_ON, value / 10)
        chosen = channels if address == ALL_RELAYS else window(channels, address, 1)
        if value == TOGGLE:
            return partial(self._toggle, chosen)
        if value not in {0x0000, 0xFF00}:
            raise Refused(ILLEGAL_VALUE)
        return partial(self._set, dict.fromkeys(chosen, bool(value)))


class WaveshareAnalog(Waveshare):
    """Eight analog inputs. `modes` holds their ranges."""

    model = "waveshare_analog"
    defaults: ClassVar[dict[str, Any]] = {
        "relays": 0,
        "analog_inputs": 8,
        "line_needs_power_cycle": False,
    }
    functions = frozenset({3, 4, 6, 0x10})
    mode_count = 5


class WaveshareAnalogOutput(Waveshare):
    """Eight analog outputs, in µA or mV."""

    model = "waveshare_analog_output"
    defaults: ClassVar[dict[str, Any]] = {
        "relays": 0,
        "analog_outputs": 8,
        "line_needs_power_cycle": False,
    }
    functions = frozenset({3, 6, 0x10})
    mode_count = 0

    def _read_register(self, address: int) -> int:
        if address < len(self.analog_outputs):
            return self.analog_outputs[address]
        return super()._read_register(address)

    def _write_register(self, address: int, value: int) -> Effect:
        if address >= len(self.analog_outputs):
            return super()._write_register(address, value)
        if value > 20000:
            raise Refused(ILLEGAL_VALUE)
        return self._write_output(address, 0, value)
