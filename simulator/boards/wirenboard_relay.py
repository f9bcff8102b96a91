"""The Wiren Board WB-MR6C, whose inputs work its relays."""

from typing import Any, ClassVar

from ..agenda import has_loop
from ..records import Cause
from .base import Effect, check_channel
from .options import Options
from .wirenboard import WirenBoard
from .wirenboard_events import COIL

LEGACY_MODE, POWER_ON, SAFE_TIMEOUT = 5, 6, 8
EDGE_MATRIX, PRESS_MATRICES = 384, (544, 608, 672)
SAFE_STATES, SAFE_ACTIONS, INPUT_CONTROL = 930, 938, 946

BUTTON, LATCHING, ALL_OFF, EDGES, PRESSES = 0, 1, 2, 4, 6
NOTHING, OFF, ON, TOGGLE = range(4)
INPUT_0 = 7
ANY_VALUE = range(0x10000)


class WbMr6c(WirenBoard):
    """Six relays with an input each, and the maker's "input 0" as channel 7."""

    model = "wb_mr6c"
    defaults: ClassVar[dict[str, Any]] = WirenBoard.defaults | {
        "relays": 6,
        "inputs": 7,
        "model_text": "WBMR6C",
    }
    indexes = (0, 1, 2, 3, 4, 5, 7)
    first_counter = 32
    counter_words = 1
    press_mode = PRESSES

    def __init__(self, address: int, options: Options) -> None:
        super().__init__(address, options)
        self.modes[INPUT_0 - 1] = ALL_OFF
        self.safe_mode = False
        self._settings = {
            LEGACY_MODE: ("legacy_mode", ANY_VALUE),
            POWER_ON: ("power_on", range(3)),
            SAFE_TIMEOUT: ("safe_timeout", ANY_VALUE),
        }
        for relay in range(len(self.relays)):
            self._settings[SAFE_STATES + relay] = "safe_state", range(2)
            self._settings[SAFE_ACTIONS + relay] = "safe_action", range(2)
            self._settings[INPUT_CONTROL + relay] = "input_control", range(3)
            for cell in (8 * index + relay for index in self.indexes):
                self._settings[EDGE_MATRIX + cell] = "edge_matrix", range(16)
                for first in PRESS_MATRICES:
                    self._settings[first + cell] = "press_matrix", range(4)
        self.registers |= dict.fromkeys(self._settings, 0) | {SAFE_TIMEOUT: 10}
        self._polled()

    def links(self) -> dict[tuple[int, int], tuple[int, int]]:
        """Return the actions on closing and on opening, by input and relay."""
        return {
            (channel, relay): actions
            for channel in range(1, len(self.inputs) + 1)
            for relay in range(1, len(self.relays) + 1)
            if any(actions := self._link(channel, relay))
        }

    def acts_on(self, relay: int) -> bool:
        """Tell whether inputs act on a relay just now."""
        check_channel(relay, self.relays, "relay")
        control = self.registers[INPUT_CONTROL + relay - 1]
        return control != (1 if self.safe_mode else 2)

    def _input_mode(self, channel: int) -> int:
        if self.registers[LEGACY_MODE] and channel != INPUT_0:
            return LATCHING
        return super()._input_mode(channel)

    def _cell(self, matrix: int, channel: int, relay: int) -> int:
        return self.registers[matrix + 8 * self.indexes[channel - 1] + relay - 1]

    def _link(self, channel: int, relay: int) -> tuple[int, int]:
        mode = self._input_mode(channel)
        if mode == BUTTON and channel in {relay, INPUT_0}:
            return TOGGLE, NOTHING
        if mode == LATCHING and channel in {relay, INPUT_0}:
            return ON, OFF
        if mode == ALL_OFF:
            return OFF, NOTHING
        if mode == EDGES:
            return divmod(self._cell(EDGE_MATRIX, channel, relay), 4)
        if mode == PRESSES and any(
            self._cell(matrix, channel, relay) for matrix in PRESS_MATRICES
        ):
            return TOGGLE, NOTHING
        return NOTHING, NOTHING

    def _settle(self, channel: int, level: bool) -> None:
        super()._settle(channel, level)
        if self._input_mode(channel) != PRESSES:
            for relay in range(1, len(self.relays) + 1):
                closing, opening = self._link(channel, relay)
                self._act(relay, closing if level else opening)

    def _pressed(self, channel: int, kind: int) -> None:
        super()._pressed(channel, kind)
        for relay in range(1, len(self.relays) + 1):
            self._act(relay, self._cell(PRESS_MATRICES[kind], channel, relay))

    def _act(self, relay: int, action: int) -> None:
        if action != NOTHING and self.acts_on(relay):
            on = not self.relays[relay - 1] if action == TOGGLE else action == ON
            self._move(relay, on, "input")

    def _move(self, channel: int, on: bool, cause: Cause) -> None:
        if self.relays[channel - 1] != on:
            self.events.changed(COIL, channel - 1)
        super()._move(channel, on, cause)

    def _polled(self) -> None:
        self.safe_mode = False
        self._cancel("safe_mode")
        if (seconds := self.registers[SAFE_TIMEOUT]) and has_loop():
            seconds_here = seconds * (1 + self.options.clock_error)
            self._later("safe_mode", seconds_here, self._enter_safe_mode)

    def _enter_safe_mode(self) -> None:
        self.safe_mode = True
        for index, on in enumerate(self._safe_states()):
            if self.registers[SAFE_ACTIONS + index]:
                self._move(index + 1, on, "watchdog")

    def _safe_states(self) -> list[bool]:
        indexes = range(len(self.relays))
        return [bool(self.registers[SAFE_STATES + index]) for index in indexes]

    def _start(self) -> None:
        super()._start()
        self._polled()
        choices = self._safe_states(), self._remembered, self.levels[: len(self.relays)]
        self._move_all(choices[self.registers[POWER_ON]], "power")

    def _write_register(self, address: int, value: int) -> Effect:
        if address not in self._settings:
            return super()._write_register(address, value)
        what, allowed = self._settings[address]
        # A new timeout counts from its own write.
        then = [self._polled] if address == SAFE_TIMEOUT else []
        return self._stored(what, address, value, allowed, *then)
