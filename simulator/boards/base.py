"""What all boards share: channels, timers, power, and logs of the truth."""

from abc import ABC, abstractmethod
import asyncio
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar

from ..agenda import Agenda, now
from ..arbitration import Bid
from ..framing import Framing, Message
from ..records import Cause, Edge, Move, SettingWrite, Write, WriteKind
from .options import Options

type Effect = Callable[[], object]
# A write's effect is apart from its reply, so that a fault can drop or delay it.
type Answer = tuple[bytes | None, Effect | None]


def pack(bits: Iterable[bool]) -> int:
    """Return bits as a number, the first in bit 0."""
    return sum(1 << index for index, bit in enumerate(bits) if bit)


def unpack(value: int, count: int, first: int = 1) -> dict[int, bool]:
    """Return the bits of a number by channel."""
    return {first + index: bool(value >> index & 1) for index in range(count)}


def check_channel(channel: int, bank: Sequence[object], what: str) -> None:
    """Refuse a channel that the board lacks, and 0, which a list would accept."""
    if not 1 <= channel <= len(bank):
        raise ValueError(f"The board has no {what} {channel}")


class Board(ABC):
    """A board. Methods count channels from 1; the lists count from 0."""

    model: ClassVar[str]
    defaults: ClassVar[dict[str, Any]] = {}
    addresses: ClassVar[range] = range(1, 256)

    def __init__(self, address: int, options: Options) -> None:
        self.options = options
        self.address = address
        self.name = options.name or f"{self.model} {address}"
        self.turnaround = options.turnaround
        self.baudrate = options.baudrate
        self.parity = options.parity
        self.stopbits = options.stopbits
        self.powered = True
        self.neighbours: Sequence[Board] = ()

        self.relays = [False] * options.relays
        self.inputs = [False] * options.inputs
        self.analog_inputs = [0] * options.analog_inputs
        self.analog_outputs = [0] * options.analog_outputs
        self.mode = options.mode
        self.modes: list[int] = []
        self.counters: list[int] = []
        self.counted: list[tuple[float, int]] = []
        self.lamp: bool | None = None
        for channel in options.restarts_on:
            check_channel(channel, self.relays, "relay")

        self.moves: list[Move] = []
        self.writes: list[Write] = []
        self.setting_writes: list[SettingWrite] = []
        self.edges: list[Edge] = []
        self.on_move: Callable[[Move], object] | None = None
        # What is wired to its relays.
        self.loads: list[Callable[[Move], object]] = []
        self.on_write: Callable[[Write], object] | None = None
        self.on_input: Callable[[Edge], object] | None = None
        self.on_power: Callable[[bool], object] | None = None

        self._timers: dict[object, asyncio.TimerHandle] = {}
        # How its contacts really are, while they have no supply.
        self._unsupplied: list[bool] | None = None
        self._releases: dict[int, asyncio.TimerHandle] = {}
        self._late_writes = Agenda()
        self._late_count = 0
        self._late_until = 0.0
        self._late_heard: float | None = None
        self._unreported: deque[Move] = deque()
        self._restart_end = Agenda()
        self._remembered: list[bool] = []
        self._at_power_on: dict[str, Effect] = {}

    def __repr__(self) -> str:
        return f"<{self.model} at {self.address}>"

    @abstractmethod
    def hear(
        self, frame: bytes, message: Message | None, framing: Framing
    ) -> Answer | None:
        """Answer a frame, if it is for this board. `message` is it read as Modbus."""

    def bid(self, pdu: bytes) -> Bid | None:
        """Take part in answering a request for events, if the board has any."""
        return None

    def apply(self, effect: Effect, delay: float = 0) -> None:
        """Carry out a write, after the delay and after all earlier writes."""
        delay = max(delay, self.options.write_delay)
        if not delay and not self._late_count:
            effect()
            return
        self._late_count += 1
        self._late_until = max(self._late_until, now() + delay)
        self._late_writes.at(self._late_until, self._apply_late, effect, now())

    def set_input(self, channel: int, level: bool) -> None:
        """Set the level at an input."""
        check_channel(channel, self.inputs, "input")
        if release := self._releases.pop(channel, None):
            release.cancel()
        level = bool(level)
        if self._unsupplied is not None:
            self._unsupplied[channel - 1] = level
            return
        if self.inputs[channel - 1] == level:
            return
        self.inputs[channel - 1] = level
        self.edges.append(edge := Edge(now(), channel, level))
        if self.on_input:
            self.on_input(edge)
        if self.powered:
            self._input_changed(channel, level)

    def press(self, channel: int, seconds: float = 0.15) -> None:
        """Raise an input now, and drop it after the time."""
        self.set_input(channel, True)
        self._releases[channel] = asyncio.get_running_loop().call_later(
            seconds, self.set_input, channel, False
        )

    def flicker(self, channel: int, seconds: float, hertz: float = 50) -> None:
        """Turn an input on and off for a time, as AC or a broken contact does."""
        self.set_input(channel, not self.inputs[channel - 1] and seconds > 0)
        if seconds > 0:
            self._releases[channel] = asyncio.get_running_loop().call_later(
                0.5 / hertz, self.flicker, channel, seconds - 0.5 / hertz, hertz
            )

    def supply_inputs(self, is_supplied: bool) -> None:
        """Cut the supply of its contacts, so that all read off, or bring it back."""
        if is_supplied is (self._unsupplied is None):
            return
        levels, contacts = self._unsupplied, list(self.inputs)
        self._unsupplied = None
        for channel, level in enumerate(levels or [False] * len(contacts), 1):
            self.set_input(channel, level)
        self._unsupplied = None if is_supplied else contacts

    def set_analog(self, channel: int, raw: int) -> None:
        """Set an analog input's register."""
        check_channel(channel, self.analog_inputs, "analog input")
        if not 0 <= raw <= 0xFFFF:
            raise ValueError("A register holds 0 to 65535")
        self.analog_inputs[channel - 1] = raw

    def switch_by_hand(self, channel: int, on: bool) -> None:
        """Switch a relay at the board."""
        check_channel(channel, self.relays, "relay")
        if self.powered:
            self._move(channel, bool(on), "hand")

    def power_off(self) -> None:
        """Cut the power until `power_on`: relays drop, and timers are lost."""
        self._restart_end.clear()
        if self.powered:
            self._lose_power()

    def power_on(self) -> None:
        """Restore the power."""
        self._restart_end.clear()
        if self.powered:
            return
        self.powered = True
        while self._at_power_on:
            self._at_power_on.popitem()[1]()
        self._start()
        if self.on_power:
            self.on_power(True)

    def close(self) -> None:
        """End every timer."""
        self._restart_end.clear()
        self._stop_timers()
        while self._releases:
            self._releases.popitem()[1].cancel()

    def _lose_power(self) -> None:
        self.powered = False
        self._remembered = list(self.relays)
        self._stop_timers()
        self._move_all([False] * len(self.relays), "power")
        self.analog_outputs[:] = [0] * len(self.analog_outputs)
        if self.on_power:
            self.on_power(False)

    def _restart(self) -> None:
        self._restart_end.at(now() + self.options.restart_time, self.power_on)
        self._lose_power()

    def _start(self) -> None:
        if self.options.remembers_relays:
            self._move_all(self._remembered, "power")
        self._follow_inputs()

    def _work_mode(self, channel: int) -> str:
        """Return how the input of a channel drives its relay."""
        return "normal"

    def _set_mode(self, mode: int) -> None:
        self.mode = mode
        self._follow_inputs()

    def _input_changed(self, channel: int, level: bool) -> None:
        self._drive(channel, level, self._work_mode(channel))

    def _drive(self, channel: int, level: bool, mode: str) -> None:
        if channel > len(self.relays):
            return
        if mode == "follow":
            self._move(channel, level, "input")
        elif mode == "toggle_on_edge" or (mode == "toggle" and level):
            self._move(channel, not self.relays[channel - 1], "input")
        elif mode == "interlock" and level:
            for other in range(1, len(self.relays) + 1):
                if other != channel:
                    self._move(other, False, "input")
            self._move(channel, True, "input")

    def _follows(self, channel: int) -> bool:
        return channel <= len(self.inputs) and self._work_mode(channel) == "follow"

    def _follow_inputs(self) -> None:
        for channel in range(1, len(self.relays) + 1):
            if self._follows(channel):
                self._move(channel, self.inputs[channel - 1], "input")

    def _move(self, channel: int, on: bool, cause: Cause) -> None:
        if self.relays[channel - 1] == on:
            return
        if cause in {"write", "timer", "hand"} and self._follows(channel):
            return
        self.relays[channel - 1] = on
        self.moves.append(move := Move(now(), channel, on, cause))
        self._unreported.append(move)
        self._forget_reported()
        if not on:
            self._cancel(("restart", channel))
        elif channel in self.options.restarts_on and cause != "power":
            self._later(("restart", channel), self.options.restart_delay, self._restart)
        for load in self.loads:
            load(move)
        if self.on_move:
            self.on_move(move)

    def _forget_reported(self) -> None:
        shown_until = now() - self.options.read_lag
        while self._unreported and self._unreported[0].time <= shown_until:
            self._unreported.popleft()

    def _reported_relays(self) -> list[bool]:
        """Return the relays as a read shows them, which is `read_lag` behind."""
        self._forget_reported()
        relays = list(self.relays)
        for move in reversed(self._unreported):
            relays[move.relay - 1] = not move.on
        return relays

    def _move_all(self, states: Sequence[bool], cause: Cause) -> None:
        for channel, on in enumerate(states, 1):
            self._move(channel, on, cause)

    def _log_write(
        self,
        kind: WriteKind,
        states: dict[int, bool],
        seconds: float | None = None,
        ignored: bool = False,
    ) -> None:
        time = now()
        heard = time if self._late_heard is None else self._late_heard
        self.writes.append(write := Write(time, kind, states, seconds, heard, ignored))
        if self.on_write:
            self.on_write(write)

    def _log_setting(self, what: str, address: int, *values: int) -> None:
        self.setting_writes.append(SettingWrite(now(), what, address, values))

    def _set(self, states: dict[int, bool], kind: WriteKind = "set") -> None:
        cancels = self.options.write_cancels_timer
        ignores = self.options.timer_ignores_writes and not cancels
        timed = {each for each in states if ignores and each in self._timers}
        ignored = any(self.relays[each - 1] != states[each] for each in timed)
        self._log_write(kind, states, ignored=ignored)
        for channel, on in states.items():
            if cancels:
                self._cancel(channel)
            if channel not in timed:
                self._move(channel, on, "write")

    def _toggle(self, channels: Iterable[int]) -> None:
        self._set({each: not self.relays[each - 1] for each in channels}, "toggle")

    def _flash(self, channel: int, on: bool, seconds: float) -> None:
        self._log_write("flash_on" if on else "flash_off", {channel: on}, seconds)
        may_start = self.options.timer_restarts or channel not in self._timers
        if self.options.timer_runs and may_start:
            self._end_after(channel, seconds, not on)
        self._move(channel, on, "write")

    def _end_after(self, channel: int, seconds: float, on: bool) -> None:
        """Start a relay's timer, which leaves it in this state."""
        seconds *= 1 + self.options.clock_error
        self._later(channel, seconds, lambda: self._move(channel, on, "timer"))

    def _later(self, key: object, seconds: float, effect: Effect) -> None:
        """Start a timer, in place of any with the same key."""
        self._cancel(key)
        loop = asyncio.get_running_loop()
        self._timers[key] = loop.call_later(seconds, self._fire, key, effect)

    def _fire(self, key: object, effect: Effect) -> None:
        del self._timers[key]
        effect()

    def _cancel(self, key: object) -> None:
        if timer := self._timers.pop(key, None):
            timer.cancel()

    def _stop_timers(self) -> None:
        while self._timers:
            self._timers.popitem()[1].cancel()
        self._late_writes.clear()
        self._late_count, self._late_until = 0, 0.0

    def _apply_late(self, effect: Effect, heard: float) -> None:
        self._late_count -= 1
        self._late_heard = heard
        try:
            effect()
        finally:
            self._late_heard = None

    def _change_address(self, address: int) -> None:
        def change() -> None:
            self.address = address

        if self.options.address_needs_power_cycle:
            self._at_power_on["address"] = change
        else:
            change()

    def _change_line(self, baudrate: int, parity: str, stopbits: float) -> None:
        def change() -> None:
            self.baudrate, self.parity, self.stopbits = baudrate, parity, stopbits

        if self.options.line_needs_power_cycle:
            self._at_power_on["line"] = change
        else:
            change()
