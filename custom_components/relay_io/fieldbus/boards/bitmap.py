"""Channels that are the bits of registers: sixteen to each, the lowest first."""

from collections.abc import Mapping

from ..protocols import modbus, unpack_bits
from .driver import Kind, Poll, Read, Values
from .register_map import Bank
from .table import ReadBuilder

_WIDTH = 16


class Bitmap:
    """One bank of such channels. A write sets a whole register."""

    def __init__(self, kind: Kind, read: ReadBuilder, bank: Bank, count: int) -> None:
        self._kind = kind
        self._bank = bank
        self._count = count
        self._words = [0] * -(-count // _WIDTH)
        self.is_read = False
        self.poll = Poll([Read(read(bank.first, len(self._words)), self._decode)])

    def registers_for(
        self, states: Mapping[int, bool], current: Mapping[int, bool]
    ) -> dict[int, int]:
        """Return the registers to write. Bits beyond the channels stay as last read."""
        registers = {}
        for index in sorted({(channel - 1) // _WIDTH for channel in states}):
            before = index * _WIDTH
            used = min(self._count - before, _WIDTH)
            word = self._words[index] >> used << used
            for bit, channel in enumerate(range(before + 1, before + used + 1)):
                word |= states.get(channel, current.get(channel, False)) << bit
            registers[self._bank.first + index] = word
        return registers

    def _decode(self, payload: bytes) -> Values:
        self._words, self.is_read = modbus.registers(payload), True
        bits = [bit for word in self._words for bit in unpack_bits(word, _WIDTH)]
        return self._kind.values(map(self._bank.is_on, bits[: self._count]))
