"""What a board really did. Channels count from 1, and times are the loop's."""

from dataclasses import dataclass
import math
from typing import Literal

type Cause = Literal["write", "timer", "input", "hand", "power", "watchdog", "pulse"]
type WriteKind = Literal["set", "toggle", "flash_on", "flash_off", "cancel_timer"]


@dataclass(frozen=True, slots=True)
class Move:
    """A relay changed."""

    time: float
    relay: int
    on: bool
    cause: Cause


@dataclass(frozen=True, slots=True)
class Write:
    """A relay write reached the board, whether or not it changed anything."""

    time: float
    kind: WriteKind
    states: dict[int, bool]
    seconds: float | None = None
    # When the board heard the request. If not given, it is `time`.
    heard: float = math.nan
    # A running timer kept at least one of the relays from moving.
    ignored: bool = False

    def __post_init__(self) -> None:
        if math.isnan(self.heard):
            object.__setattr__(self, "heard", self.time)


@dataclass(frozen=True, slots=True)
class SettingWrite:
    """Any other write reached the board, a refused one included."""

    time: float
    what: str
    address: int
    values: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Edge:
    """An input changed."""

    time: float
    input: int
    level: bool
