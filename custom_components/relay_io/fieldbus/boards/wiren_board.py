"""What Wiren Board's modules have beyond a register map: counters, events, linkages."""

from collections.abc import Collection
from functools import partial
from typing import Any, ClassVar

from ..protocols import Framing, modbus
from ..protocols.wiren_board import Register, Space
from .driver import FIRMWARE, MODEL, EventSetup, Kind, Pace, Point, Spec, Values
from .linkages import Effect, Linkage, Move
from .mapped import MappedDriver
from .register_map import Bank, RegisterMap
from .table import Table, numbers

MODEL_REGISTER = 200
_FIRMWARE_REGISTER = 250

_MR6C_RELAYS = range(1, 7)
# The maker's "input 0". It stands beyond a hole, which no read may cross.
_SPARE_INPUT = 7
_INPUTS = range(1, 8)
_LEGACY_MODE, _POWER_ON_MODE, _SILENCE_TIME, _INPUT_MODES = 5, 6, 8, 9
_COUNTERS, _EDGE_MATRIX, _SAFE_STATES, _INPUT_USES = 32, 384, 930, 946

_MODES = {"toggle": 0, "latching": 1, "all_off": 2, "normal": 3, "edge_matrix": 4}
_PRESS_MATRIX = 6
_EFFECTS = {
    "toggle": Effect(Move.TOGGLE),
    "latching": Effect(Move.ON, Move.OFF),
    "all_off": Effect(Move.OFF),
}
# By their numbers in a matrix.
_MOVES = (Move.NONE, Move.OFF, Move.ON, Move.TOGGLE)
_ONLY_IN_SAFE_MODE = 2
# Each module is asked something every three seconds, and a reply may be lost.
_LEAST_SILENCE, _USUAL_SILENCE = 6, 10


class _Module(MappedDriver):
    # How the text in its model register begins.
    model: ClassVar[str]
    counts_presses = True

    def __init__(self, board_map: RegisterMap, spec: Spec) -> None:
        self._event_keys: dict[Register, str] = {}
        super().__init__(board_map, spec)
        model = self.holding_poll(MODEL_REGISTER, 6, partial(_text, MODEL), Pace.ONCE)
        version = partial(_text, FIRMWARE)
        self.polls += [
            model,
            self.holding_poll(_FIRMWARE_REGISTER, 16, version, Pace.ONCE),
        ]
        # A gateway that converts to Modbus TCP cannot carry them.
        if spec.framing is Framing.RTU:
            self.event_setup = EventSetup(model, self.model, self._event_keys)

    def _add_counters(self, table: Table, first: int, channels: range) -> None:
        self.add_table(
            Kind.COUNTER,
            table,
            first,
            len(channels),
            from_channel=channels[0],
            limits=(0, 2 ** (16 * table.width) - 1),
            is_rare=True,
        )
        self._report(Kind.COUNTER, Space.INPUT, first, channels, table.width)

    def _report(
        self, kind: Kind, space: Space, first: int, channels: range, width: int = 1
    ) -> None:
        for offset in range(len(channels) * width):
            key = kind.key(channels[offset // width])
            self._event_keys[Register(space, first + offset)] = key


class Mcm8(_Module):
    """Eight inputs, each with a counter."""

    model = "WBMCM8"

    def add_inputs(self, bank: Bank = RegisterMap.inputs) -> None:
        """Declare them with their counters."""
        super().add_inputs(bank)
        self._report(Kind.INPUT, Space.DISCRETE, 0, range(1, 9))
        read = self.modbus.read_input_registers
        self._add_counters(
            numbers(read, "uint32", low_word_first=False), 60, range(1, 9)
        )


class Mr6c(_Module):
    """Six relays, and seven inputs of which each can work any relay."""

    model = "WBMR6C"

    def __init__(self, board_map: RegisterMap, spec: Spec) -> None:
        super().__init__(board_map, spec)
        self._report(Kind.RELAY, Space.COIL, 0, _MR6C_RELAYS)
        # Only we change these, and sixteen modules' would fill the line.
        once: dict[str, Any] = {"pace": Pace.ONCE, "is_rare": True}
        self.add_register(Kind.MODE, _LEGACY_MODE, options={"normal": 0}, **once)
        self.add_register(Kind.SILENCE_TIME, _SILENCE_TIME, idle=_USUAL_SILENCE, **once)
        options = {"safe_state": 0, "last_state": 1, "as_inputs": 2}
        self.add_register(Kind.POWER_ON_MODE, _POWER_ON_MODE, options=options, **once)
        count = len(_MR6C_RELAYS)
        self.add_table(Kind.SAFE_STATE, self.holding, _SAFE_STATES, count, **once)
        self.add_table(Kind.INPUT_USE, self.holding, _INPUT_USES, count, **once)
        for number in _INPUTS:
            first, cell = _EDGE_MATRIX + 8 * _index(number), _cell(number, 1)
            self.add_table(
                Kind.INPUT_EFFECT, self.holding, first, count, from_channel=cell, **once
            )

    def add_inputs(self, bank: Bank = RegisterMap.inputs) -> None:
        """Declare them with their counters and modes, on either side of the hole."""
        levels = Table(self.modbus.read_discrete, modbus.bits)
        counters = Table(self.modbus.read_input_registers, modbus.registers)
        for channels in (_INPUTS[:-1], _INPUTS[-1:]):
            index, count, first = _index(channels[0]), len(channels), channels[0]
            self.add_table(Kind.INPUT, levels, index, count, from_channel=first)
            self._report(Kind.INPUT, Space.DISCRETE, index, channels)
            self._add_counters(counters, _COUNTERS + index, channels)
            self.add_table(
                Kind.INPUT_MODE,
                self.holding,
                _INPUT_MODES + index,
                count,
                Pace.SETTING,
                from_channel=first,
                options=_MODES,
                idle=_MODES["normal"],
            )

    def mode_points(self, relay: int) -> list[Point]:
        """Every input's mode counts, and its cell of the matrix."""
        keys = [Kind.MODE, Kind.INPUT_USE.key(relay)]
        keys += (Kind.INPUT_MODE.key(number) for number in _INPUTS)
        keys += (Kind.INPUT_EFFECT.key(_cell(number, relay)) for number in _INPUTS)
        return [self.points[key] for key in keys]

    def linkages(self, relay: int, values: Values) -> list[Linkage]:
        """Take a mode whose effect we do not read to work every relay."""
        found = super().linkages(relay, values)
        is_fallback = values.get(Kind.INPUT_USE.key(relay)) == _ONLY_IN_SAFE_MODE
        for number in _INPUTS:
            point = self.points[Kind.INPUT_MODE.key(number)]
            if (value := values.get(point.key)) in (None, point.idle):
                continue
            mode, setting = point.option_of(value), point.key
            effect = _EFFECTS.get(mode or "")
            if mode == "edge_matrix":
                setting = Kind.INPUT_EFFECT.key(_cell(number, relay))
                if not (code := int(values.get(setting) or 0)):
                    continue
                effect = Effect(_MOVES[code >> 2 & 3], _MOVES[code & 3])
            elif mode in ("toggle", "latching") and number != relay:
                # Unconfirmed: what these do on the input that has no relay.
                if number != _SPARE_INPUT:
                    continue
                effect = None
            overrides = mode is None and value != _PRESS_MATRIX
            found.append(
                Linkage(number, relay, effect, is_fallback, setting, overrides)
            )
        return found

    def settings_for(
        self, wishes: Collection[Linkage], values: Values
    ) -> dict[str, int] | None:
        """Fill in the edge matrix, and only then have the inputs go by it."""
        inputs = sorted({wish.input for wish in wishes})
        settings = {
            Kind.INPUT_EFFECT.key(_cell(number, relay)): 0
            for number in inputs
            for relay in _MR6C_RELAYS
        }
        for wish in wishes:
            assert wish.effect is not None
            closing, opening = map(_MOVES.index, wish.effect)
            cell = Kind.INPUT_EFFECT.key(_cell(wish.input, wish.relay))
            settings[cell] = closing << 2 | opening
            use = _ONLY_IN_SAFE_MODE * wish.is_fallback
            if settings.setdefault(Kind.INPUT_USE.key(wish.relay), use) != use:
                return None
        silence = int(values.get(Kind.SILENCE_TIME, _USUAL_SILENCE) or 0)
        if silence < _LEAST_SILENCE and any(wish.is_fallback for wish in wishes):
            settings[Kind.SILENCE_TIME] = _USUAL_SILENCE
        modes = {Kind.INPUT_MODE.key(n): _MODES["edge_matrix"] for n in inputs}
        return settings | modes | ({Kind.MODE: 0} if wishes else {})


def _index(number: int) -> int:
    """Return an input's place in each table."""
    return number if number == _SPARE_INPUT else number - 1


def _cell(number: int, relay: int) -> int:
    """Return the channel of the matrix's point for an input and a relay."""
    return (number - 1) * len(_MR6C_RELAYS) + relay


def _text(key: str, words: list[int]) -> Values:
    return {key: "".join(map(chr, words)).partition("\0")[0]}
