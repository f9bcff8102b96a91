"""What the library asks of whoever stores things for it."""

import math
from typing import Any, Protocol, TypeGuard


class Memory(Protocol):
    """One board's store, by topic. What it returns may be damaged."""

    def recall(self, topic: str) -> Any:
        """Return what was kept, or None."""

    def keep(self, topic: str, data: Any, *, lazily: bool = False) -> None:
        """Store plain data soon, or in a while. None removes the topic."""

    async def commit(self) -> None:
        """Return once all is on disk, or raise NotDelivered."""

    def wall_clock(self) -> float:
        """Return a time that goes on through a restart."""


def is_number(value: object) -> TypeGuard[float]:
    """Whether a recalled value can be calculated with."""
    return type(value) in (int, float) and math.isfinite(value)  # type: ignore[arg-type]
