"""All that one line of the soak is and goes through, as plain data.

Boards, relays and inputs count from 1. A role names a channel as "board2_input_3".
"""

from dataclasses import asdict, dataclass, field
import json
from typing import NamedTuple

# What a lock can name beside a contact. Each is off at first.
ENTITIES = ("binary_sensor.wind", "input_boolean.holiday")


class Step(NamedTuple):
    """Something that is done to a board. It does not wait for the steps before it."""

    # Seconds since the step before.
    wait: float
    name: str
    board: int
    arguments: dict

    def __str__(self):
        arguments = " ".join(f"{k}={v}" for k, v in self.arguments.items())
        return f"+{self.wait:.2f} s  board {self.board}: {self.name} {arguments}"


@dataclass
class Round:
    """Steps, and then a rest after which all must have come right."""

    fault_rate: float
    steps: list


@dataclass
class Hardware:
    model: str
    # What the integration is told of it, and the simulator's options.
    data: dict = field(default_factory=dict)
    sim: dict = field(default_factory=dict)
    roles: dict = field(default_factory=dict)
    # The coils that it closes by itself, its watchdog and its counts, as it comes.
    presets: dict = field(default_factory=dict)


@dataclass
class Script:
    seed: str
    link: dict
    boards: list
    rounds: list
    # The faults' names, unless it is all of them.
    faults: list | None = None
    has_guests: bool = False

    def to_json(self):
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text):
        script = cls(**json.loads(text))
        script.boards = [Hardware(**board) for board in script.boards]
        script.rounds = [
            Round(each["fault_rate"], [Step(*step) for step in each["steps"]])
            for each in script.rounds
        ]
        return script

    def __str__(self):
        lines = [f"Line {self.seed}: {self.link}{', with guests' * self.has_guests}"]
        for number, board in enumerate(self.boards, 1):
            traits = board.data | board.sim | board.presets
            lines.append(f"Board {number}: {board.model} {traits or ''}")
            lines += [f"  {key}: {role}" for key, role in board.roles.items()]
        for each in self.rounds:
            lines.append(f"A round with a fault rate of {each.fault_rate}")
            lines += [f"  {step}" for step in each.steps]
        return "\n".join(lines)


def board_id(number):
    """Return the id of a board's subentry."""
    return f"board{number}"


def place_of(reference, own_board):
    """Return the board's number and the key of the channel that a role names."""
    if not reference.startswith("board"):
        return own_board, reference
    board, key = reference.removeprefix("board").split("_", 1)
    return int(board), key


def number_of(key):
    return int(key.rpartition("_")[2])
