"""Ebyte's MA01 and ME31."""

from collections.abc import Sequence
from functools import partial
import struct
from typing import Any, ClassVar

from ..records import WriteKind
from .base import Effect, unpack
from .modbus import ILLEGAL_VALUE, ModbusBoard, Refused, in_turn, window
from .options import Options

POWER_ON_STATES, MODES, MODEL_TEXT = 0x0064, 0x0578, 0x07D0
# The sources give only the 0.
PLAIN, PULSE, FOLLOW = range(3)
PULSE_SECONDS = 1.0


class Ebyte(ModbusBoard):
    """Relays with a mode and a power-on state each."""

    model = "ebyte"
    defaults: ClassVar[dict[str, Any]] = {
        "relays": 4,
        "inputs": 4,
        "model_text": "MA01-AXCX4040",
    }

    def __init__(self, address: int, options: Options) -> None:
        super().__init__(address, options)
        self.modes = [options.mode] * len(self.relays)
        self.power_on_states = [False] * len(self.relays)
        text = options.model_text.encode().ljust(14, b"\0")
        self._text: Sequence[int] = struct.unpack_from(">7H", text)

    def _start(self) -> None:
        self._move_all(self.power_on_states, "power")
        self._follow_inputs()

    def _work_mode(self, channel: int) -> str:
        follows = channel <= len(self.modes) and self.modes[channel - 1] == FOLLOW
        return "follow" if follows else "normal"

    def _set(self, states: dict[int, bool], kind: WriteKind = "set") -> None:
        super()._set(states, kind)
        for channel, on in states.items():
            if on and self.modes[channel - 1] == PULSE:
                self._end_after(channel, PULSE_SECONDS, False)

    def _read_coils(self, start: int, count: int) -> Sequence[bool]:
        if start >= POWER_ON_STATES:
            return window(self.power_on_states, start - POWER_ON_STATES, count)
        return super()._read_coils(start, count)

    def _write_coils(self, start: int, count: int, bits: int) -> Effect:
        if start < POWER_ON_STATES:
            return super()._write_coils(start, count, bits)
        self._read_coils(start, count)
        effects = []
        for address, on in unpack(bits, count, start).items():
            index = address - POWER_ON_STATES
            store = partial(self.power_on_states.__setitem__, index, on)
            effects.append(self._setting("power_on_state", address, int(on), store))
        return in_turn(effects)

    def _read_register(self, address: int) -> int:
        if address >= MODEL_TEXT:
            return window(self._text, address - MODEL_TEXT, 1)[0]
        return window(self.modes, address - MODES, 1)[0]

    def _write_register(self, address: int, value: int) -> Effect:
        window(self.modes, address - MODES, 1)
        if value > FOLLOW:
            raise Refused(ILLEGAL_VALUE)
        store = partial(self.modes.__setitem__, address - MODES, value)
        return self._setting("mode", address, value, store, self._follow_inputs)
