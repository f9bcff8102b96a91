"""How well one board is doing."""

from dataclasses import dataclass, field

from ..line.health import Counts, Streak


@dataclass(slots=True)
class Health:
    """One board's record."""

    # None until it has answered, or has been given up.
    online: bool | None = None
    offline_since: float | None = None
    silence: Streak = field(default_factory=Streak)
    counts: Counts = field(default_factory=Counts)
