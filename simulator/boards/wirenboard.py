"""What Wiren Board modules share, and the WB-MCM8, which has little more."""

from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar

from ..agenda import has_loop, now
from ..arbitration import Bid
from ..framing import CONFIGURE_EVENTS, EVENTS, EVERY_MODULE, Framing, Message, wrap
from .base import Answer, Effect
from .modbus import ILLEGAL_VALUE, ModbusBoard, Refused
from .options import Options
from .wirenboard_events import COIL, DISCRETE, HOLDING, INPUT, Events

MODES, DEBOUNCE = 9, 20
BAUD_RATE, PARITY, STOP_BITS, SPANS_HOLES = 110, 111, 112, 114
RESTART, ADDRESS, BOOTLOADER = 120, 128, (129, 131)
MODEL_TEXT, FIRMWARE_TEXT = range(200, 220), range(250, 266)
SINGLE, LONG, DOUBLE = range(3)
PRESS_COUNTERS = (464, 480, 496)
# The sources give neither time.
LONG_PRESS_SECONDS, SECOND_PRESS_SECONDS = 1.0, 0.3

BAUD_CODES = (12, 24, 48, 96, 192, 384, 576, 1152)
PARITIES = ("N", "O", "E")
INPUT_MODES = (0, 1, 2, 3, 4, 6)


def _text(addresses: range, text: str) -> dict[int, int]:
    characters = text.encode().ljust(len(addresses), b"\0")
    return dict(zip(addresses, characters, strict=False))


class WirenBoard(ModbusBoard):
    """Debounced inputs with counters, a map with holes, and events."""

    defaults: ClassVar[dict[str, Any]] = {"line_needs_power_cycle": False}
    addresses = range(1, 248)
    # Where each channel's input is, within every bank.
    indexes: ClassVar[Sequence[int]]
    first_counter: ClassVar[int]
    counter_words: ClassVar[int]
    press_mode: ClassVar[int]

    def __init__(self, address: int, options: Options) -> None:
        super().__init__(address, options)
        if (options.relays, options.inputs) != (
            self.defaults["relays"],
            len(self.indexes),
        ):
            raise ValueError(f"The counts of a {self.model} are fixed")
        self.modes = [options.mode] * len(self.inputs)
        self.levels = list(self.inputs)
        self.counters = [0] * len(self.inputs)
        self.press_counters = [[0] * len(self.inputs) for _ in PRESS_COUNTERS]
        self.in_bootloader = False
        self.events = Events(self._value, options.refuses_events, options.repeats_stale)
        self.registers = {
            **{DEBOUNCE + index: 50 for index in self.indexes},
            **dict.fromkeys((SPANS_HOLES, RESTART, *BOOTLOADER), 0),
            BAUD_RATE: (self.baudrate or 9600) // 100,
            PARITY: PARITIES.index(self.parity or "N"),
            STOP_BITS: int(self.stopbits or 2),
            ADDRESS: address,
        }
        self._texts = _text(MODEL_TEXT, options.model_text)
        self._texts |= _text(FIRMWARE_TEXT, options.firmware_text)
        self._positions = {index: at for at, index in enumerate(self.indexes)}

    def hear(
        self, frame: bytes, message: Message | None, framing: Framing
    ) -> Answer | None:
        """Serve a frame for this module. A request for events goes to `bid`."""
        if message is None or self.in_bootloader:
            return None
        unit, pdu, _ = message
        if (unit, pdu[0]) == (EVERY_MODULE, EVENTS) or not self._answers_to(unit):
            return None
        self._polled()
        has_events = self.options.has_events and framing == "rtu"
        if not has_events or pdu[:2] != bytes((EVENTS, CONFIGURE_EVENTS)):
            return super().hear(frame, message, framing)
        try:
            reply, effect = self.events.configure(pdu)
        except Refused as refusal:
            reply, effect = bytes((EVENTS | 0x80, refusal.code)), None
        return wrap(Message(unit, reply)), effect

    def bid(self, pdu: bytes) -> Bid | None:
        """Take part in answering a request for events."""
        if self.in_bootloader or not self.options.has_events:
            return None
        if self.options.events_feed_safe_mode:
            self._polled()
        return self.events.bid(self.address, pdu)

    def _polled(self) -> None:
        """Note that the master is there."""

    def _start(self) -> None:
        self.in_bootloader = False
        self.registers[SPANS_HOLES] = 0
        self.levels[:] = self.inputs
        for counters in self.counters, *self.press_counters:
            counters[:] = [0] * len(counters)
        self.events.reboot()

    def _enter_bootloader(self) -> None:
        self.in_bootloader = True
        self._stop_timers()
        self._move_all([False] * len(self.relays), "power")

    def _input_changed(self, channel: int, level: bool) -> None:
        self._cancel(("debounce", channel))
        if self.in_bootloader or level == self.levels[channel - 1]:
            return
        settle = partial(self._settle, channel, level)
        seconds = self.registers[DEBOUNCE + self.indexes[channel - 1]] / 1000
        if seconds and has_loop():
            self._later(("debounce", channel), seconds, settle)
        else:
            settle()

    def _settle(self, channel: int, level: bool) -> None:
        self.levels[channel - 1] = level
        self.events.changed(DISCRETE, self.indexes[channel - 1])
        if level:
            self._count(channel)
        if self._input_mode(channel) == self.press_mode:
            self._time_press(channel, level)

    def _input_mode(self, channel: int) -> int:
        return self.modes[channel - 1]

    def _count(self, channel: int) -> None:
        words = self.counter_words
        count = (self.counters[channel - 1] + 1) % (1 << 16 * words)
        self.counters[channel - 1] = count
        self.counted.append((now(), channel))
        first = self.first_counter + words * self.indexes[channel - 1]
        if not count & 0xFFFF:
            self.events.changed(INPUT, first)
        self.events.changed(INPUT, first + words - 1)

    def _time_press(self, channel: int, level: bool) -> None:
        held, released = ("held", channel), ("released", channel)
        pressed = partial(self._pressed, channel)
        if level and released in self._timers:
            self._cancel(released)
            pressed(DOUBLE)
        elif level:
            self._later(held, LONG_PRESS_SECONDS, partial(pressed, LONG))
        elif held in self._timers:
            self._cancel(held)
            self._later(released, SECOND_PRESS_SECONDS, partial(pressed, SINGLE))

    def _pressed(self, channel: int, kind: int) -> None:
        counters = self.press_counters[kind]
        counters[channel - 1] = (counters[channel - 1] + 1) & 0xFFFF
        self.events.changed(INPUT, PRESS_COUNTERS[kind] + self.indexes[channel - 1])

    def _at_index(self, bank: Sequence[int], index: int) -> int | None:
        return bank[self._positions[index]] if index in self._positions else None

    def _value(self, kind: int, address: int) -> int | None:
        """Return what a register holds, or None for a hole."""
        if kind == COIL:
            return self.relays[address] if address < len(self.relays) else None
        if kind == DISCRETE:
            return self._at_index(self.levels, address)
        if kind not in {HOLDING, INPUT}:
            return None
        if address in self._texts:
            return self._texts[address]
        if kind == INPUT:
            return self._counter_value(address)
        return self.registers.get(address, self._at_index(self.modes, address - MODES))

    def _counter_value(self, address: int) -> int | None:
        for first, counters in zip(PRESS_COUNTERS, self.press_counters, strict=True):
            if (count := self._at_index(counters, address - first)) is not None:
                return count
        index, word = divmod(address - self.first_counter, self.counter_words)
        if (count := self._at_index(self.counters, index)) is None:
            return None
        if self.options.word_order == "high_first":
            word = self.counter_words - 1 - word
        return count >> 16 * word & 0xFFFF

    def _read_table(self, function: int, start: int, count: int) -> Sequence[int]:
        # An event's type is the number of the function that reads its register.
        if function == COIL:
            return super()._read_table(function, start, count)
        values = [self._value(function, each) for each in range(start, start + count)]
        holes = values.count(None)
        if holes == count or (holes and self.registers[SPANS_HOLES] != 1):
            raise Refused
        return [value or 0 for value in values]

    def _write_register(self, address: int, value: int) -> Effect:
        if address == RESTART:
            return self._setting("restart", address, value, self._restart)
        if address in BOOTLOADER:
            return self._setting("bootloader", address, value, self._enter_bootloader)
        if address == ADDRESS:
            change = partial(self._change_address, value)
            return self._stored("address", address, value, self.addresses, change)
        if address in {BAUD_RATE, PARITY, STOP_BITS}:
            allowed = (BAUD_CODES, range(len(PARITIES)), (1, 2))[address - BAUD_RATE]
            change = partial(self._change_line_setting, address, value)
            return self._stored("line", address, value, allowed, change)
        if address == SPANS_HOLES:
            return self._stored("spans_holes", address, value, range(2))
        if address - MODES in self._positions:
            return self._stored("mode", address, value, INPUT_MODES)
        if address - DEBOUNCE in self._positions:
            return self._stored("debounce", address, value, range(0x10000))
        raise Refused

    def _stored(
        self, what: str, address: int, value: int, allowed: Sequence[int], *then: Effect
    ) -> Effect:
        if value not in allowed:
            raise Refused(ILLEGAL_VALUE)
        store = partial(self._store, address, value)
        return self._setting(what, address, value, store, *then)

    def _store(self, address: int, value: int) -> None:
        if value != self._value(HOLDING, address):
            self.events.changed(HOLDING, address)
        if address in self.registers:
            self.registers[address] = value
        else:
            self.modes[self._positions[address - MODES]] = value

    def _change_line_setting(self, address: int, value: int) -> None:
        # One at a time, so that a setting left to the line's own stays so.
        def change() -> None:
            if address == BAUD_RATE:
                self.baudrate = 100 * value
            elif address == PARITY:
                self.parity = PARITIES[value]
            else:
                self.stopbits = value

        if self.options.line_needs_power_cycle:
            self._at_power_on[f"line {address}"] = change
        else:
            change()


class WbMcm8(WirenBoard):
    """Eight inputs with 32-bit counters, the high word first."""

    model = "wb_mcm8"
    defaults: ClassVar[dict[str, Any]] = WirenBoard.defaults | {
        "relays": 0,
        "inputs": 8,
        "model_text": "WBMCM8",
    }
    indexes = range(8)
    first_counter = 60
    counter_words = 2
    press_mode = 1
