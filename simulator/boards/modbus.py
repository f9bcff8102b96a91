"""A Modbus server with standard banks, which the families extend."""

from collections.abc import Sequence
from functools import partial
import struct
from typing import ClassVar

from ..framing import WRITE_FUNCTIONS, Framing, Message, wrap
from .base import Answer, Board, Effect, pack, unpack

ILLEGAL_FUNCTION = 1
ILLEGAL_ADDRESS = 2
ILLEGAL_VALUE = 3

type Served = tuple[bytes, Effect | None]


class Refused(Exception):
    """The request gets a Modbus exception, or silence on some boards."""

    def __init__(self, code: int = ILLEGAL_ADDRESS) -> None:
        self.code = code


def window[T](bank: Sequence[T], start: int, count: int) -> Sequence[T]:
    """Return a part of a bank, if it lies wholly within it."""
    if start < 0 or start + count > len(bank):
        raise Refused
    return bank[start : start + count]


def in_turn(effects: Sequence[Effect]) -> Effect:
    """Return one effect made of several."""
    return lambda: [effect() for effect in effects]


class ModbusBoard(Board):
    """Checks a whole request before any of it takes effect."""

    functions: ClassVar[frozenset[int]] = frozenset({1, 2, 3, 4, 5, 6, 0x0F, 0x10})
    takes_broadcasts: ClassVar[bool] = False

    def hear(
        self, frame: bytes, message: Message | None, framing: Framing
    ) -> Answer | None:
        """Serve a valid frame for this board's address."""
        if message is None:
            return None
        unit, pdu, transaction = message
        addressed = self._answers_to(unit)
        if not addressed and (unit or not self.takes_broadcasts):
            return None
        try:
            if pdu[0] not in self.functions or pdu[0] in self.options.lacks:
                raise Refused(ILLEGAL_FUNCTION)  # noqa: TRY301
            reply, effect = self._serve(pdu)
        except Refused as refusal:
            reply, effect = bytes((pdu[0] | 0x80, refusal.code)), None
            addressed = addressed and not self.options.silent_on_error
            if pdu[0] in WRITE_FUNCTIONS:
                address = int.from_bytes(pdu[1:3])
                effect = partial(self._log_setting, "refused", address, *pdu[3:])
        else:
            if pdu[0] in WRITE_FUNCTIONS:
                addressed = addressed and self.options.acknowledges != "never"
                if self.options.acknowledges == "wrongly":
                    reply = reply[:3] + bytes(byte ^ 0x01 for byte in reply[3:])
        if not addressed:
            return None, effect
        return wrap(Message(unit, reply, transaction), framing), effect

    def _answers_to(self, unit: int) -> bool:
        return unit == self.address or self.options.any_unit

    def _serve(self, pdu: bytes) -> Served:
        function = pdu[0]
        if len(pdu) < 5 or (function <= 6 and len(pdu) != 5):
            raise Refused(ILLEGAL_VALUE)
        start, value = struct.unpack_from(">HH", pdu, 1)
        if function <= 4:
            data = self._read(function, start, value)
            return bytes((function, len(data))) + data, None
        if function == 5:
            return pdu, self._write_coil(start, value)
        if function == 6:
            return pdu, self._write_register(start, value)
        data = pdu[6:]
        size = (value + 7) // 8 if function == 0x0F else 2 * value
        if not value or len(data) != size or pdu[5] != size:
            raise Refused(ILLEGAL_VALUE)
        if function == 0x10:
            values = struct.unpack(f">{value}H", data)
            return pdu[:5], self._write_registers(start, values)
        bits = int.from_bytes(data, "big" if self.options.reversed_coils else "little")
        return pdu[:5], self._write_coils(start, value, bits)

    def _read(self, function: int, start: int, count: int) -> bytes:
        if not 1 <= count <= (2000 if function <= 2 else 125):
            raise Refused(ILLEGAL_VALUE)
        values = self._read_table(function, start, count)
        if function <= 2:
            data = pack(map(bool, values)).to_bytes((count + 7) // 8, "little")
            return data[::-1] if function == 1 and self.options.reversed_coils else data
        return struct.pack(f">{count}H", *values)

    def _read_table(self, function: int, start: int, count: int) -> Sequence[int]:
        if function == 3:
            return [self._read_register(each) for each in range(start, start + count)]
        if function == 4:
            return self._read_analog(start, count)
        return (self._read_coils if function == 1 else self._read_inputs)(start, count)

    def _read_bits(self, bank: list[bool], start: int, count: int) -> Sequence[bool]:
        size = self.options.bank_size
        if size and bank:
            bank = bank + [False] * (size - len(bank))
        if (size or self.options.whole_bank_only) and (start, count) != (0, len(bank)):
            raise Refused
        return window(bank, start, count)

    def _read_coils(self, start: int, count: int) -> Sequence[bool]:
        start -= self.options.first_relay
        return self._read_bits(self._reported_relays(), start, count)

    def _read_inputs(self, start: int, count: int) -> Sequence[bool]:
        return self._read_bits(self.inputs, start - self.options.first_input, count)

    def _read_analog(self, start: int, count: int) -> Sequence[int]:
        start -= self.options.first_analog_input
        if self.options.whole_bank_only and count != len(self.analog_inputs):
            raise Refused
        return window(self.analog_inputs, start, count)

    def _read_register(self, address: int) -> int:
        raise Refused

    def _write_coil(self, address: int, value: int) -> Effect:
        if value not in {0x0000, 0xFF00}:
            raise Refused(ILLEGAL_VALUE)
        return self._write_coils(address, 1, value >> 15)

    def _write_coils(self, start: int, count: int, bits: int) -> Effect:
        start -= self.options.first_relay
        window(self.relays, start, count)
        return partial(self._set, unpack(bits, count, start + 1))

    def _write_register(self, address: int, value: int) -> Effect:
        raise Refused

    def _write_registers(self, start: int, values: Sequence[int]) -> Effect:
        return in_turn(
            [self._write_register(*each) for each in enumerate(values, start)]
        )

    def _write_output(self, address: int, first: int, value: int) -> Effect:
        window(self.analog_outputs, address - first, 1)
        store = partial(self.analog_outputs.__setitem__, address - first, value)
        return self._setting("analog_output", address, value, store)

    def _setting(self, what: str, address: int, value: int, *then: Effect) -> Effect:
        """Return the effect of a write to a setting, which is logged first."""
        return in_turn([partial(self._log_setting, what, address, value), *then])
