"""Eletechsup boards, whose relays are holding registers."""

from functools import partial
from typing import Any, ClassVar

from .base import Effect
from .modbus import ModbusBoard, Refused, window

ON, OFF, TOGGLE, DELAY = 0x0100, 0x0200, 0x0300, 0x0600
INPUTS, MODE = 0x0081, 0x00FD
MODES = ("normal", "toggle", "interlock", "follow")


class R421a08(ModbusBoard):
    """Eight relays. A bad request gets silence."""

    model = "r421a08"
    defaults: ClassVar[dict[str, Any]] = {
        "silent_on_error": True,
        "timer_ignores_writes": True,
    }
    functions = frozenset({3, 6})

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
