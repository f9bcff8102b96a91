"""Eletechsup boards, whose channels are holding registers."""

from functools import partial
from typing import Any, ClassVar

from .base import Effect, unpack
from .generic import words
from .modbus import ModbusBoard, Refused, window
from .options import Options

ON, OFF, TOGGLE, DELAY = 0x0100, 0x0200, 0x0300, 0x0600
OUTPUT_BITS, INPUTS, INPUT_BITS, MODE = 0x0070, 0x0081, 0x00C0, 0x00FD
MODES = ("normal", "toggle", "interlock", "follow")
NO_PROBE = 0x8000


class Eletechsup(ModbusBoard):
    """What the whole family shares. A bad request gets silence."""

    defaults: ClassVar[dict[str, Any]] = {"silent_on_error": True}
    functions = frozenset({3, 6})

    def _read_bitmaps(self, address: int) -> int:
        if address >= INPUT_BITS:
            return window(words(self.inputs), address - INPUT_BITS, 1)[0]
        return window(words(self._reported_relays()), address - OUTPUT_BITS, 1)[0]

    def _write_bitmap(self, index: int, value: int) -> Effect:
        window(words(self.relays), index, 1)
        before = 16 * index
        count = min(len(self.relays) - before, 16)
        return partial(self._set, unpack(value, count, before + 1))


class R421a08(Eletechsup):
    """Eight relays, each with a register that takes commands."""

    model = "r421a08"
    defaults: ClassVar[dict[str, Any]] = Eletechsup.defaults | {
        "timer_ignores_writes": True
    }

    def _read_register(self, address: int) -> int:
        return window(self._reported_relays(), address - 1, 1)[0]

    def _write_register(self, address: int, value: int) -> Effect:
        window(self.relays, address - 1, 1)
        if value in {ON, OFF}:
            return partial(self._set, {address: value == ON})
        if value == TOGGLE:
            return partial(self._toggle, [address])
        if value == DELAY:
            return partial(self._cancel_delay, address)
        if value & 0xFF00 == DELAY:
            return partial(self._flash, address, True, float(value & 0xFF))
        raise Refused

    def _cancel_delay(self, channel: int) -> None:
        self._log_write("cancel_timer", {channel: False})
        self._cancel(channel)
        self._move(channel, False, "write")


class R421b16(R421a08):
    """The same with sixteen relays."""

    model = "r421b16"
    defaults: ClassVar[dict[str, Any]] = R421a08.defaults | {"relays": 16}


class N4d8b08(R421a08):
    """Eight relays and eight inputs, which toggle the relays from the factory."""

    model = "n4d8b08"
    defaults: ClassVar[dict[str, Any]] = R421a08.defaults | {"inputs": 8, "mode": 1}

    def _work_mode(self, channel: int) -> str:
        return MODES[self.mode] if self.mode < len(MODES) else "normal"

    def _read_register(self, address: int) -> int:
        if address == MODE:
            return self.mode
        if address >= INPUTS:
            return window(self.inputs, address - INPUTS, 1)[0]
        return super()._read_register(address)

    def _write_register(self, address: int, value: int) -> Effect:
        if address == MODE and value < len(MODES):
            return self._setting("mode", address, value, partial(self._set_mode, value))
        return super()._write_register(address, value)


class N4d3e16(R421a08):
    """Sixteen of each, also as bitmaps. 0x00FD is no mode here."""

    model = "n4d3e16"
    defaults: ClassVar[dict[str, Any]] = R421b16.defaults | {"inputs": 16}

    def _read_register(self, address: int) -> int:
        if address == MODE:
            return 0
        if INPUTS <= address < INPUT_BITS:
            return window(self.inputs, address - INPUTS, 1)[0]
        if address >= OUTPUT_BITS:
            return self._read_bitmaps(address)
        return super()._read_register(address)

    def _write_register(self, address: int, value: int) -> Effect:
        if address == MODE:
            return self._setting("talks_unasked", address, value)
        if address >= OUTPUT_BITS:
            return self._write_bitmap(address - OUTPUT_BITS, value)
        return super()._write_register(address, value)


class N4dih32(Eletechsup):
    """Thirty-two inputs."""

    model = "n4dih32"
    defaults: ClassVar[dict[str, Any]] = Eletechsup.defaults | {
        "relays": 0,
        "inputs": 32,
    }

    def _read_register(self, address: int) -> int:
        if address >= INPUT_BITS:
            return self._read_bitmaps(address)
        return window(self.inputs, address - 0x0080, 1)[0]


class R4dcb08(Eletechsup):
    """Eight thermometers. A relay command would land in their stored corrections."""

    model = "r4dcb08"
    defaults: ClassVar[dict[str, Any]] = Eletechsup.defaults | {
        "relays": 0,
        "analog_inputs": 8,
    }

    def __init__(self, address: int, options: Options) -> None:
        super().__init__(address, options)
        self.analog_inputs[:] = [NO_PROBE] * len(self.analog_inputs)
        self.corrections = [0] * len(self.analog_inputs)

    def _read_register(self, address: int) -> int:
        return window([*self.analog_inputs, *self.corrections], address, 1)[0]

    def _write_register(self, address: int, value: int) -> Effect:
        index = address - len(self.analog_inputs)
        window(self.corrections, index, 1)
        store = partial(self.corrections.__setitem__, index, value)
        return self._setting("correction", address, value, store)
