"""What the library asks of whoever stores things for it."""

import asyncio
from enum import Enum, auto
import math
from typing import Any, Protocol, TypeGuard


class Origin(Enum):
    """Where the stored data has come from, which decides how far it is trusted."""

    # Handed over within this process. It is complete, and its times are right.
    RELOAD = auto()
    # From disk, where the last changes may be missing. Its times are right.
    RESTART = auto()
    # The same, but nothing tells how much time has passed.
    REBOOT = auto()
    # From a restored backup. It says nothing about the present.
    BACKUP = auto()


class Memory(Protocol):
    """One board's store, by key. What it returns may be damaged."""

    @property
    def origin(self) -> Origin:
        """Where the data has come from."""

    @property
    def outdated(self) -> bool:
        """Whether the data is so old that the house has moved on."""

    @property
    def clock_offset(self) -> float:
        """What turns a time of the event loop into one that can be stored."""

    def get(self, key: str) -> Any:
        """Return what was stored, or None."""

    def keys(self) -> list[str]:
        """Return the keys that have something stored."""

    def set(self, key: str, data: Any, *, lazily: bool = False) -> None:
        """Store plain data soon, or in a while. None removes the key."""

    def commit(self) -> asyncio.Future[bool]:
        """Return a future that tells whether all that was set has reached the disk."""


def is_number(value: object) -> TypeGuard[float]:
    """Whether a stored value can be calculated with."""
    return type(value) in (int, float) and math.isfinite(value)  # type: ignore[arg-type]
