"""The ART DAM-E3025."""

from dataclasses import replace
from functools import partial
import re

from ..protocols import Framing, Request, modbus, pack_bits, unpack_bits
from .driver import FIRMWARE, SERIAL_NUMBER, Kind, Pace, Poll, Read, Spec, Value, Values
from .probing import Guess, Probe
from .standard import ModbusDriver
from .table import Table, numbers

RELAYS, INPUTS = 5, 6

# Reserved gaps lie between these, and no read may cross one.
_STATE_COILS = {Kind.POWER_ON_STATE: 32, Kind.SAFE_STATE: 64}
_LATCHES = {Kind.RISING_LATCH: 32, Kind.FALLING_LATCH: 64}
_PULSE_WIDTHS = 0
_COUNTERS = 64
_MASKS = {
    Kind.PULSE_OUTPUT: 128,
    Kind.LATCH_ENABLED: 129,
    Kind.COUNTER_ENABLED: 130,
    Kind.COUNTER_EDGE: 131,
}
_WATCHDOG, _WATCHDOG_TIME, _WATCHDOG_FEED = 512, 513, 514
_ENABLED, _TRIPPED, _RESET = 0b001, 0b010, 0b100
# Unconfirmed: the manual gives this value and does not say what it does.
_FOOD = 0x55AA
_SHORTEST_WATCHDOG_MS = 1000
_DEFAULT_WATCHDOG_MS = 10_000

# The manual has the text at 0x20, and later models at 0. Unconfirmed: whether a
# record number counts bytes or words, which would make it 0x10.
_VERSION_RECORDS = (0x20, 0x00, 0x10)
_VERSION_WORDS = 21
# The manual does not say what stands between the fields.
_VERSION = re.compile(rb"DAM-?\w+[\s\0]+(V[\d.]+)(?:.*?ID: ?([!-~]+))?")


class DamE3025(ModbusDriver):
    """Five relays and six inputs, with counters, latches, pulses and a watchdog."""

    remembers_relays = True

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        coils = Table(self.modbus.read_coils, modbus.bits)
        discrete = Table(self.modbus.read_discrete, modbus.bits)
        self.add_table(Kind.RELAY, coils, 0, RELAYS)
        self.add_table(Kind.INPUT, discrete, 0, INPUTS)
        self._add_watchdog()
        counters = numbers(self.modbus.read_holding, "uint32", low_word_first=True)
        self.add_table(Kind.COUNTER, counters, _COUNTERS, INPUTS, limits=(0, 2**32 - 1))
        self._add_masks()
        for kind, first in _LATCHES.items():
            self.add_table(kind, discrete, first, INPUTS)
        states = replace(coils, write=self.modbus.write_coil)
        for kind, first in _STATE_COILS.items():
            self.add_table(kind, states, first, RELAYS, Pace.SETTING)
        self._add_pulse_widths()
        reads = [
            Read(self.modbus.read_file(0, record, _VERSION_WORDS), _decode_version)
            for record in _VERSION_RECORDS
        ]
        self.polls.append(Poll(reads, Pace.ONCE))

    def keepalive_interval(self, values: Values) -> float | None:
        """Feed four times in each period, so that a lost feed does no harm."""
        if not values.get(Kind.WATCHDOG):
            return None
        return min(max(_number(values, Kind.WATCHDOG_TIME) / 4000, 0.05), 5.0)

    def _add_watchdog(self) -> None:
        poll = self.holding_poll(_WATCHDOG, 2, _decode_watchdog, Pace.STATE)
        self.add(Kind.WATCHDOG, poll, write=self._enable_watchdog)
        self.add(Kind.WATCHDOG_TRIPPED, poll)
        self.add(Kind.RESET_WATCHDOG, poll, write=self._reset_watchdog, momentary=True)
        self.add(
            Kind.WATCHDOG_TIME,
            poll,
            write=self.holding.writer(_WATCHDOG_TIME),
            limits=(_SHORTEST_WATCHDOG_MS, 0xFFFF),
        )
        self.keepalive = self.modbus.write_register(_WATCHDOG_FEED, _FOOD)

    def _add_masks(self) -> None:
        first = min(_MASKS.values())
        poll = self.holding_poll(first, len(_MASKS), _decode_masks, Pace.SETTING)
        for kind in _MASKS:
            options = {"falling": 0, "rising": 1} if kind is Kind.COUNTER_EDGE else {}
            count = RELAYS if kind is Kind.PULSE_OUTPUT else INPUTS
            for channel in range(1, count + 1):
                write = partial(self._write_mask_bit, kind, channel)
                self.add(kind, poll, channel, write=write, options=options)
        self.add(Kind.CLEAR_LATCHES, poll, write=self._clear_latches, momentary=True)

    def _add_pulse_widths(self) -> None:
        poll = self.holding_poll(
            _PULSE_WIDTHS, 2 * RELAYS, _decode_widths, Pace.SETTING
        )
        for index in range(RELAYS):
            for offset, kind in enumerate((Kind.PULSE_LOW, Kind.PULSE_HIGH)):
                write = self.holding.writer(_PULSE_WIDTHS + 2 * index + offset)
                self.add(kind, poll, index + 1, write=write, limits=(1, 0xFFFF))

    def _write_mask_bit(
        self, kind: Kind, channel: int, value: int, values: Values
    ) -> list[Request]:
        mask = _mask(kind, {**values, kind.key(channel): value})
        return [self.modbus.write_register(_MASKS[kind], mask)]

    def _clear_latches(self, _: int, values: Values) -> list[Request]:
        # Unconfirmed: that switching a latch off and on clears it.
        register = _MASKS[Kind.LATCH_ENABLED]
        masks = (0, _mask(Kind.LATCH_ENABLED, values))
        return [self.modbus.write_register(register, mask) for mask in masks]

    def _enable_watchdog(self, value: int, values: Values) -> list[Request]:
        writes = [self.modbus.write_register(_WATCHDOG, _ENABLED if value else 0)]
        if value and _number(values, Kind.WATCHDOG_TIME) < _SHORTEST_WATCHDOG_MS:
            # It would trip before our first feed.
            time = self.modbus.write_register(_WATCHDOG_TIME, _DEFAULT_WATCHDOG_MS)
            writes.insert(0, time)
        return writes

    def _reset_watchdog(self, _: int, values: Values) -> list[Request]:
        enabled = _ENABLED if values[Kind.WATCHDOG] else 0
        return [self.modbus.write_register(_WATCHDOG, enabled | _RESET)]


def _number(values: Values, key: str) -> int:
    return int(values.get(key) or 0)


def _mask(kind: Kind, values: Values) -> int:
    return pack_bits([bool(values.get(kind.key(n))) for n in range(1, INPUTS + 1)])


def _decode_masks(words: list[int]) -> Values:
    values: dict[str, Value] = {}
    for kind, mask in zip(_MASKS, words, strict=True):
        values |= kind.values(unpack_bits(mask, INPUTS))
    return values


def _decode_widths(words: list[int]) -> Values:
    return Kind.PULSE_LOW.values(words[::2]) | Kind.PULSE_HIGH.values(words[1::2])


def _decode_watchdog(words: list[int]) -> Values:
    control, time = words
    return {
        Kind.WATCHDOG.key(): bool(control & _ENABLED),
        Kind.WATCHDOG_TRIPPED.key(): bool(control & _TRIPPED),
        Kind.WATCHDOG_TIME.key(): time,
    }


def _decode_version(payload: bytes) -> Values:
    if (match := _VERSION.match(modbus.file_data(payload))) is None:
        raise ValueError("The record is not the version text")
    return {
        FIRMWARE: match[1].decode(),
        SERIAL_NUMBER: (match[2] or b"").decode() or None,
    }


async def identify(probe: Probe) -> Guess | None:
    """Know the board by the model in its version text."""
    if probe.framing is not Framing.TCP:
        return None
    for record in _VERSION_RECORDS:
        payload = await probe.ask(probe.modbus.read_file(0, record, _VERSION_WORDS))
        if payload is not None and _VERSION.match(modbus.file_data(payload)):
            return Guess(
                "dam_e3025", probe.address, sure=b"E3025" in payload, alone=True
            )
    return None
