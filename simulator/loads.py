"""Things on a board's relays: an impulse relay, a gate's drive, and a motor."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
import math
from typing import Any

from .agenda import Agenda, now
from .boards import Board
from .boards.base import check_channel
from .records import Move

# The share of a gate's travel for which a limit switch stays closed.
_SWITCH_TRAVEL = 0.02


class Load(ABC):
    """Is told of each move of its relays."""

    def __init__(self, board: Board, *relays: int | None) -> None:
        self._relays = [relay for relay in relays if relay is not None]
        for relay in self._relays:
            check_channel(relay, board.relays, "relay")
        self._agenda = Agenda()
        self._loads = board.loads
        self._loads.append(self._hear)

    def close(self) -> None:
        """End every timer, and take it off its relays."""
        self._agenda.clear()
        if self._hear in self._loads:
            self._loads.remove(self._hear)

    def _hear(self, move: Move) -> None:
        if move.relay in self._relays:
            self._moved(move)

    @abstractmethod
    def _moved(self, move: Move) -> None: ...


class ImpulseRelay(Load):
    """Turns over at each pulse. Its second contact is wired to an input."""

    def __init__(
        self,
        board: Board,
        relay: int,
        inputs: Board,
        feedback: int,
        delay: float = 0.03,
    ) -> None:
        super().__init__(board, relay)
        check_channel(feedback, inputs.inputs, "input")
        self.on = False
        # While it is, it ignores its relay.
        self.stuck = False
        self._inputs, self._feedback, self._delay = inputs, feedback, delay

    def pulse(self) -> None:
        """Turn it over."""
        self.on = not self.on
        self._agenda.at(
            now() + self._delay, self._inputs.set_input, self._feedback, self.on
        )

    def _moved(self, move: Move) -> None:
        if move.on and not self.stuck:
            self.pulse()


class GateDrive(Load):
    """Opens, stops, closes and stops at each pulse, or `reverses`. It begins closed.

    With a `close_relay` it has an input for each direction, and `relay` only opens it.
    """

    def __init__(
        self,
        board: Board,
        relay: int,
        inputs: Board | None = None,
        closed_contact: int | None = None,
        *,
        open_contact: int | None = None,
        travel_time: float = 10,
        reverses: bool = False,
        close_relay: int | None = None,
    ) -> None:
        super().__init__(board, relay, close_relay)
        self.direction = 0
        # While it is, it ignores its relays.
        self.stuck = False
        self._inputs, self._travel_time = inputs or board, travel_time
        self._reverses = reverses
        self._ways = {relay: 1, close_relay: -1} if close_relay else {}
        self._contacts = {-1: closed_contact, 1: open_contact}
        self._position = self._since = 0.0
        self._last_direction = -1
        self._set_contact(-1, True)

    @property
    def position(self) -> float:
        """From 0, closed, to 1."""
        travelled = self.direction * (now() - self._since) / self._travel_time
        return min(max(self._position + travelled, 0.0), 1.0)

    def pulse(self) -> None:
        """Take the next step of its sequence, as for its own remote control."""
        if self.direction and not self._reverses:
            self.halt()
        else:
            self._start(-self._last_direction)

    def halt(self) -> None:
        """Stop it where it is, as an obstacle does."""
        self._agenda.clear()
        self._position, self.direction = self.position, 0

    def _moved(self, move: Move) -> None:
        if not move.on or self.stuck:
            return
        if (way := self._ways.get(move.relay)) is None:
            self.pulse()
        elif way != self.direction and self.position != max(way, 0):
            self._start(way)

    def _start(self, way: int) -> None:
        self.halt()
        self.direction = self._last_direction = way
        self._since = now()
        left = 1 - self._position if way > 0 else self._position
        leaves_in = _SWITCH_TRAVEL * self._travel_time
        self._agenda.at(now() + leaves_in, self._set_contact, -way, False)
        self._agenda.at(now() + left * self._travel_time, self._arrive)

    def _arrive(self) -> None:
        way = self.direction
        self.halt()
        self._position = max(way, 0)
        self._set_contact(-way, False)
        self._set_contact(way, True)

    def _set_contact(self, end: int, level: bool) -> None:
        if (channel := self._contacts[end]) is not None:
            self._inputs.set_input(channel, level)


class Motor(Load):
    """A shutter's or a valve's, with a limit switch at each end.

    With the wiring `direction`, `relay` is its power, and `close_relay` turns it round.
    """

    def __init__(
        self,
        board: Board,
        relay: int,
        close_relay: int,
        *,
        open_time: float = 20,
        close_time: float = 20,
        start_delay: float = 0,
        wiring: str = "up_down",
        position: float = 0,
    ) -> None:
        if wiring not in ("up_down", "direction"):
            raise ValueError(f"There is no wiring {wiring!r}")
        super().__init__(board, relay, close_relay)
        # When its direction changed under power, or both of its windings got power.
        self.abuses: list[float] = []
        # The shortest time without power before it was driven the other way.
        self.shortest_reversal = math.inf
        self._has_selector = wiring == "direction"
        self._times = {1: open_time, -1: close_time}
        self._start_delay = start_delay
        self._coils = {each: board.relays[each - 1] for each in self._relays}
        self._position, self._since = position, now()
        self._last_direction = self.direction
        self._stopped_at = -math.inf

    @property
    def direction(self) -> int:
        """Which way it is driven: 1 to open, -1 to close, or 0."""
        own, other = self._coils.values()
        return own * (-1 if other else 1) if self._has_selector else own - other

    @property
    def position(self) -> float:
        """From 0, closed, to 1."""
        if not (way := self.direction):
            return self._position
        seconds = max(now() - self._since - self._start_delay, 0.0)
        return min(max(self._position + way * seconds / self._times[way], 0.0), 1.0)

    def _moved(self, move: Move) -> None:
        before, self._position = self.direction, self.position
        self._coils[move.relay], self._since = move.on, move.time
        way = self.direction
        is_shorted = all(self._coils.values()) and not self._has_selector
        # When the board's supply goes or returns, its relays move as one.
        if (before * way < 0 or is_shorted) and move.cause != "power":
            self.abuses.append(move.time)
        if before and not way:
            self._stopped_at = move.time
        elif way and move.cause != "power":
            if way == -self._last_direction:
                rest = 0 if before else move.time - self._stopped_at
                self.shortest_reversal = min(self.shortest_reversal, rest)
            self._last_direction = way


_KINDS: dict[str, Any] = {
    "impulse_relay": ImpulseRelay,
    "gate": GateDrive,
    "motor": Motor,
}


def create_load(boards: Mapping[str, Board], kind: str, **options: Any) -> Load:
    """Return a load whose `board`, and `inputs` if it has any, are named."""
    names = {key: options[key] for key in ("board", "inputs") if key in options}
    if kind not in _KINDS or not {*names.values()} <= boards.keys():
        raise ValueError(f"There is no load {kind!r} on {[*names.values()]}")
    load: Load = _KINDS[kind](**options | {k: boards[n] for k, n in names.items()})
    return load
