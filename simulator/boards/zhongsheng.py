"""Zhongsheng's relay boards."""

from functools import partial
from typing import Any, ClassVar

from .base import Effect
from .modbus import ILLEGAL_VALUE, ModbusBoard, Refused, window
from .options import Options

ADDRESS, ALL_RELAYS, MODES = 0x0032, 0x0034, 0x0096
# The sources give only the 0, and no unit for a timed on.
WORK_MODES = ("normal", "follow", "toggle")
TIME_STEP = 0.01


class Zhongsheng(ModbusBoard):
    """Relays that are both coils and holding registers."""

    model = "zhongsheng"
    defaults: ClassVar[dict[str, Any]] = {"inputs": 8}

    def __init__(self, address: int, options: Options) -> None:
        super().__init__(address, options)
        self.modes = [options.mode] * len(self.relays)
        self.registers = {ADDRESS: address, ALL_RELAYS: 0}

    def _work_mode(self, channel: int) -> str:
        mode = self.modes[channel - 1] if channel <= len(self.modes) else 0
        return WORK_MODES[mode] if mode < len(WORK_MODES) else "normal"

    def _read_register(self, address: int) -> int:
        if address in self.registers:
            return self.registers[address]
        if address >= MODES:
            return window(self.modes, address - MODES, 1)[0]
        return window(self._reported_relays(), address, 1)[0]

    def _write_register(self, address: int, value: int) -> Effect:
        if address == ADDRESS:
            if value not in self.addresses:
                raise Refused(ILLEGAL_VALUE)
            store = partial(self.registers.__setitem__, address, value)
            change = partial(self._change_address, value)
            return self._setting("address", address, value, store, change)
        if address == ALL_RELAYS:
            if value > 1:
                raise Refused(ILLEGAL_VALUE)
            channels = range(1, len(self.relays) + 1)
            return partial(self._set, dict.fromkeys(channels, bool(value)))
        if address >= MODES:
            window(self.modes, address - MODES, 1)
            if value >= len(WORK_MODES):
                raise Refused(ILLEGAL_VALUE)
            store = partial(self.modes.__setitem__, address - MODES, value)
            return self._setting("mode", address, value, store, self._follow_inputs)
        window(self.relays, address, 1)
        if value > 1:
            return partial(self._flash, address + 1, True, (value - 1) * TIME_STEP)
        return partial(self._set, {address + 1: bool(value)})
