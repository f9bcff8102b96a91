"""An energy meter: no relay board, but a guest on the line."""

from collections.abc import Sequence
from functools import partial
import struct
from typing import Any, ClassVar

from .base import Effect
from .modbus import ILLEGAL_VALUE, ModbusBoard, Refused, Served, window
from .options import Options

VOLTAGE, POWER, ENERGY = 0, 12, 72
_INPUT_REGISTERS = 400
_HOLDING_REGISTERS = 128


class EnergyMeter(ModbusBoard):
    """Readings as 32-bit floats in input registers, and settings in holding ones."""

    model = "energy_meter"
    defaults: ClassVar[dict[str, Any]] = {"relays": 0, "turnaround": 0.005}
    functions = frozenset({3, 4, 6, 0x10, 0x16, 0x17})

    def __init__(self, address: int, options: Options) -> None:
        super().__init__(address, options)
        # By their first register, in V, W and kWh.
        self.readings = {VOLTAGE: 230.2, POWER: 1840.0, ENERGY: 5321.5}
        self.registers = [0] * _HOLDING_REGISTERS

    def _serve(self, pdu: bytes) -> Served:
        if pdu[0] == 0x16 and len(pdu) == 7:
            address, keep, add = struct.unpack_from(">HHH", pdu, 1)
            value = self._read_register(address) & keep | add & ~keep
            return pdu, self._write_register(address, value)
        if pdu[0] == 0x17 and len(pdu) > 10:
            # The write comes first, and the read shows it.
            _, effect = super()._serve(b"\x10" + pdu[5:])
            first, count, written = struct.unpack_from(">HHH", pdu, 1)
            after = bytearray(struct.pack(f">{len(self.registers)}H", *self.registers))
            after[2 * written : 2 * written + pdu[9]] = pdu[10:]
            data = bytes(window(after, 2 * first, 2 * count))
            return bytes((0x17, len(data))) + data, effect
        if pdu[0] in {0x16, 0x17}:
            raise Refused(ILLEGAL_VALUE)
        return super()._serve(pdu)

    def _read_analog(self, start: int, count: int) -> Sequence[int]:
        if start % 2 or count % 2:
            # Such meters do not give out half a value.
            raise Refused
        firsts = window(range(_INPUT_REGISTERS), start, count)[::2]
        values = [self.readings.get(first, 0.0) for first in firsts]
        return struct.unpack(f">{count}H", struct.pack(f">{len(values)}f", *values))

    def _read_register(self, address: int) -> int:
        return window(self.registers, address, 1)[0]

    def _write_register(self, address: int, value: int) -> Effect:
        window(self.registers, address, 1)
        store = partial(self.registers.__setitem__, address, value)
        return self._setting("register", address, value, store)
