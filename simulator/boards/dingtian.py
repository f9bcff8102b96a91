"""Dingtian's boards of up to eight relays."""

from functools import partial
from typing import Any, ClassVar

from .base import Effect, pack, unpack
from .modbus import ModbusBoard, Refused

COUNT, RELAYS, COMMAND, INPUTS = 0, 1, 2, 0x000A


class Dingtian(ModbusBoard):
    """Bits in holding registers, written under a mask."""

    model = "dingtian"
    defaults: ClassVar[dict[str, Any]] = {"inputs": 8}
    functions = frozenset({3, 6})

    def _read_register(self, address: int) -> int:
        if address == COUNT:
            return len(self.relays)
        if address not in {RELAYS, INPUTS}:
            raise Refused
        return pack(self._reported_relays() if address == RELAYS else self.inputs)

    def _write_register(self, address: int, value: int) -> Effect:
        if address != COMMAND:
            raise Refused
        mask, states = (unpack(byte, len(self.relays)) for byte in divmod(value, 256))
        return partial(self._set, {n: on for n, on in states.items() if mask[n]})
