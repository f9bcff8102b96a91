"""Things on a relay that answer through inputs: an impulse relay, and a gate."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

from .agenda import Agenda, now
from .boards import Board
from .boards.base import check_channel
from .records import Move

# The share of a gate's travel for which a limit switch stays closed.
_SWITCH_TRAVEL = 0.02


class Load(ABC):
    """Takes each closing of one relay as a pulse."""

    def __init__(self, board: Board, relay: int) -> None:
        check_channel(relay, board.relays, "relay")
        # While it is, it ignores every pulse.
        self.stuck = False
        self._relay = relay
        self._agenda = Agenda()
        self._loads = board.loads
        self._loads.append(self._moved)

    @abstractmethod
    def pulse(self) -> None:
        """Work it as its relay does, or as a person does by other means."""

    def close(self) -> None:
        """End every timer, and take it off its relay."""
        self._agenda.clear()
        if self._moved in self._loads:
            self._loads.remove(self._moved)

    def _moved(self, move: Move) -> None:
        if move.relay == self._relay and move.on and not self.stuck:
            self.pulse()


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
        self._inputs, self._feedback, self._delay = inputs, feedback, delay

    def pulse(self) -> None:
        """Turn it over."""
        self.on = not self.on
        self._agenda.at(
            now() + self._delay, self._inputs.set_input, self._feedback, self.on
        )


class GateDrive(Load):
    """Opens, stops, closes and stops at each pulse. It begins closed."""

    def __init__(
        self,
        board: Board,
        relay: int,
        inputs: Board,
        closed_contact: int,
        *,
        open_contact: int | None = None,
        travel_time: float = 10,
    ) -> None:
        super().__init__(board, relay)
        self.direction = 0
        self._inputs, self._travel_time = inputs, travel_time
        self._contacts = {-1: closed_contact, 1: open_contact}
        self._position = self._since = 0.0
        self._last_direction = -1
        inputs.set_input(closed_contact, True)

    @property
    def position(self) -> float:
        """From 0, closed, to 1."""
        travelled = self.direction * (now() - self._since) / self._travel_time
        return min(max(self._position + travelled, 0.0), 1.0)

    def pulse(self) -> None:
        """Stop it, or start it the other way."""
        if self.direction:
            self.halt()
            return
        way = self.direction = self._last_direction = -self._last_direction
        self._since = now()
        left = 1 - self._position if way > 0 else self._position
        leaves_in = _SWITCH_TRAVEL * self._travel_time
        self._agenda.at(now() + leaves_in, self._set_contact, -way, False)
        self._agenda.at(now() + left * self._travel_time, self._arrive)

    def halt(self) -> None:
        """Stop it where it is, as an obstacle does."""
        self._agenda.clear()
        self._position, self.direction = self.position, 0

    def _arrive(self) -> None:
        way = self.direction
        self.halt()
        self._position = max(way, 0)
        self._set_contact(-way, False)
        self._set_contact(way, True)

    def _set_contact(self, end: int, level: bool) -> None:
        if (channel := self._contacts[end]) is not None:
            self._inputs.set_input(channel, level)


_KINDS: dict[str, Any] = {"impulse_relay": ImpulseRelay, "gate": GateDrive}


def create_load(
    boards: Mapping[str, Board], kind: str, board: str, inputs: str, **options: Any
) -> Load:
    """Return a load on boards that are named."""
    if kind not in _KINDS or not {board, inputs} <= boards.keys():
        raise ValueError(f"There is no load {kind!r} on {board!r} and {inputs!r}")
    load: Load = _KINDS[kind](boards[board], inputs=boards[inputs], **options)
    return load
