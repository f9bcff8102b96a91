"""The ART DAM-E3025."""

from collections.abc import Sequence
from functools import partial
import struct
from typing import Any, ClassVar

from .base import Effect, unpack
from .modbus import ILLEGAL_VALUE, ModbusBoard, Refused, Served, window
from .options import Options

WIDTHS = range(12)
COUNTERS = range(64, 76)
PULSE_ON, LATCH_ON, COUNTER_ON, COUNT_RISING = range(128, 132)
WATCHDOG, WATCHDOG_TIME, WATCHDOG_FEED = range(512, 515)
ENABLED, TRIPPED, RESET, POWERED_UP = 0x0001, 0x0002, 0x0004, 0x8000
FOOD = 0x55AA

NAMES = dict.fromkeys(WIDTHS, "pulse_width") | dict.fromkeys(COUNTERS, "counter")
NAMES |= {
    PULSE_ON: "pulse_mask",
    LATCH_ON: "latch_mask",
    COUNTER_ON: "counter_mask",
    COUNT_RISING: "rising_mask",
    WATCHDOG: "watchdog",
    WATCHDOG_TIME: "watchdog_time",
    WATCHDOG_FEED: "watchdog_feed",
}

VERSION = b"DAM-E3025  V6.20  2006.09.01 ID:DAME123456"
# Address, gateway, mask and MAC, from the ranges reserved for documentation.
NETWORK = bytes.fromhex("C0000250 C0000201 FFFFFF00 00005E005301")


class DamE3025(ModbusBoard):
    """Five relays and six inputs, with counters, latches and a watchdog."""

    model = "dam_e3025"
    defaults: ClassVar[dict[str, Any]] = {"relays": 5, "inputs": 6}
    addresses = range(256)
    functions = ModbusBoard.functions | {0x14, 0x15}

    def __init__(self, address: int, options: Options) -> None:
        super().__init__(address, options)
        self.counters = [0] * 6
        self.power_on_states = [False] * len(self.relays)
        self.safe_states = [False] * len(self.relays)
        self.rising_latches = [False] * len(self.inputs)
        self.falling_latches = [False] * len(self.inputs)
        self.registers = dict.fromkeys(NAMES.keys() - COUNTERS, 0) | {
            LATCH_ON: options.latch_mask,
            COUNTER_ON: options.counter_mask,
            COUNT_RISING: options.rising_mask,
            WATCHDOG: POWERED_UP,
        }
        self.files = [bytearray(1024) for _ in range(8)]
        self.files[0][: len(NETWORK)] = NETWORK
        start = self._file_offset(options.version_record)
        self.files[0][start : start + len(VERSION)] = VERSION

    def _start(self) -> None:
        self.counters[:] = [0] * len(self.counters)
        self._keep_latches(0)
        self.registers[PULSE_ON] = 0
        self.registers[WATCHDOG] = self.registers[WATCHDOG] & ENABLED | POWERED_UP
        self._move_all(self.power_on_states, "power")
        self._wind_watchdog()

    def _input_changed(self, channel: int, level: bool) -> None:
        index, bit = channel - 1, 1 << channel - 1
        if self.registers[LATCH_ON] & bit:
            (self.rising_latches if level else self.falling_latches)[index] = True
        rising = bool(self.registers[COUNT_RISING] & bit)
        if self.registers[COUNTER_ON] & bit and level == rising:
            self.counters[index] = (self.counters[index] + 1) & 0xFFFFFFFF

    def _read_coils(self, start: int, count: int) -> Sequence[bool]:
        banks = (self._reported_relays(), self.power_on_states, self.safe_states)
        return window(window(banks, start // 32, 1)[0], start % 32, count)

    def _read_inputs(self, start: int, count: int) -> Sequence[bool]:
        banks = (self.inputs, self.rising_latches, self.falling_latches)
        return window(window(banks, start // 32, 1)[0], start % 32, count)

    def _write_coils(self, start: int, count: int, bits: int) -> Effect:
        if start < 32:
            return super()._write_coils(start, count, bits)
        self._read_coils(start, count)
        states = unpack(bits, count, start % 32)

        def store() -> None:
            what = "power_on_state" if start < 64 else "safe_state"
            self._log_setting(what, start, *map(int, states.values()))
            for index, on in states.items():
                (self.power_on_states if start < 64 else self.safe_states)[index] = on

        return store

    def _read_register(self, address: int) -> int:
        if address not in NAMES:
            raise Refused
        if address in COUNTERS:
            index, high = divmod(address - COUNTERS.start, 2)
            return self.counters[index] >> 16 * high & 0xFFFF
        return self.registers[address]

    def _write_register(self, address: int, value: int) -> Effect:
        if address not in NAMES:
            raise Refused
        store = partial(self._store, address, value)
        return self._setting(NAMES[address], address, value, store)

    def _store(self, address: int, value: int) -> None:
        if address in COUNTERS:
            index, high = divmod(address - COUNTERS.start, 2)
            kept = self.counters[index] & (0xFFFF if high else 0xFFFF0000)
            self.counters[index] = kept | value << 16 * high
            return
        old = self.registers[address]
        if address == WATCHDOG:
            tripped = 0 if value & RESET else old & TRIPPED
            value = value & ENABLED | tripped | old & value & POWERED_UP
        self.registers[address] = value
        if address in {WATCHDOG, WATCHDOG_TIME} or (address, value) == (
            WATCHDOG_FEED,
            FOOD,
        ):
            self._wind_watchdog()
        elif address == LATCH_ON and not self.options.keeps_latches:
            self._keep_latches(value)
        elif address == PULSE_ON:
            for channel, on in unpack(value, len(self.relays)).items():
                if not on:
                    # The manual is silent on it, so the relay stays as it is.
                    self._cancel(channel)
                elif not old >> channel - 1 & 1:
                    self._pulse(channel, True)

    def _keep_latches(self, mask: int) -> None:
        for index, kept in unpack(mask, len(self.inputs), 0).items():
            if not kept:
                self.rising_latches[index] = self.falling_latches[index] = False

    def _pulse(self, channel: int, high: bool) -> None:
        if width := self.registers[2 * (channel - 1) + high]:
            if high or not self.options.pulses_once:
                self._later(
                    channel, width / 1000, partial(self._pulse, channel, not high)
                )
            self._move(channel, high, "pulse")
        elif not high:
            self._move(channel, False, "pulse")

    def _wind_watchdog(self) -> None:
        self._cancel("watchdog")
        if self.registers[WATCHDOG] & ENABLED and self.registers[WATCHDOG_TIME]:
            self._later("watchdog", self.registers[WATCHDOG_TIME] / 1000, self._trip)

    def _trip(self) -> None:
        self.registers[WATCHDOG] |= TRIPPED
        self._store(PULSE_ON, 0)
        self._move_all(self.safe_states, "watchdog")

    def _file_offset(self, record: int) -> int:
        return record * 2 if self.options.record_unit == "word" else record

    def _serve(self, pdu: bytes) -> Served:
        if pdu[0] not in {0x14, 0x15}:
            return super()._serve(pdu)
        # The board takes one file at a time.
        if len(pdu) < 9 or pdu[1] != len(pdu) - 2 or pdu[2] != 6:
            raise Refused(ILLEGAL_VALUE)
        number, record, words = struct.unpack_from(">HHH", pdu, 3)
        size, data = 2 * words, pdu[9:]
        if not 1 <= words <= 121 or len(data) != (size if pdu[0] == 0x15 else 0):
            raise Refused(ILLEGAL_VALUE)
        file, start = window(self.files, number, 1)[0], self._file_offset(record)
        stored = bytes(window(file, start, size))
        if pdu[0] == 0x14:
            return bytes((0x14, size + 2, size + 1, 6)) + stored, None

        def store() -> None:
            self._log_setting(f"file_{number}", record, *data)
            file[start : start + size] = data

        return pdu, store
