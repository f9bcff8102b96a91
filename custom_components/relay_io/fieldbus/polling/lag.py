"""How old a board's reads can be, and so how far behind our writes."""

from typing import Self

from ..boards.driver import Driver
from ..line.bus import Bus
from ..line.quirks.copies import Copies
from ..protocols import Framing

# A board may acknowledge a write this long before it acts.
LONGEST_WRITE_DELAY = 1.0
# A gateway may answer a read from a copy of this age.
_OLDEST_COPY = 3.0
_MARGIN = 0.2
# A board whose reads follow a write within this time is prompt.
PROMPT = 0.1
# The share of a past lag that is remembered after each shorter one.
_MEMORY = 0.8


def settle_time(*, remote: bool) -> float:
    """Return the time after a write from which reads must show it, on any board."""
    return _OLDEST_COPY + 2 * _MARGIN if remote else LONGEST_WRITE_DELAY + _MARGIN


class ReadLag:
    """The limits that the link sets, and what this board has shown so far."""

    def __init__(
        self, *, remote: bool, may_be_copied: bool, copies: Copies | None = None
    ) -> None:
        """Share each lag with the link's `copies`, if a gateway could be its cause."""
        self._copies = copies
        self._remote = remote
        self._may_be_copied = may_be_copied
        # For how long reads went on showing the old state. None before any write.
        self.observed: float | None = None
        # The same of the last write alone.
        self.latest = 0.0
        if copies is not None and copies.read_age:
            self.observed = copies.read_age

    @classmethod
    def of(cls, driver: Driver, bus: Bus) -> Self:
        """Return that of a board on a bus."""
        is_modbus = driver.station[0] == "modbus"
        return cls(
            remote=bus.is_remote,
            may_be_copied=driver.spec.framing is Framing.TCP,
            copies=bus.quirks.copies if bus.is_remote and is_modbus else None,
        )

    def record(self, lag: float) -> None:
        """Take in how long reads contradicted a write that then showed."""
        self.latest = lag
        self.observed = max(lag, (self.observed or 0.0) * _MEMORY)
        if self._copies is not None:
            self._copies.lags.append(lag)

    @property
    def read_age(self) -> float:
        """The oldest that a read can be."""
        return _OLDEST_COPY if self._remote else self.observed or 0.0

    @property
    def copy_age(self) -> float:
        """The same where a gateway is known to answer from a copy, or else 0."""
        is_copied = self._copies is not None and self._copies.judge()
        return _OLDEST_COPY + _MARGIN / 2 if is_copied else 0.0

    @property
    def settle_time(self) -> float:
        """The time after a write from which every read must show it."""
        return settle_time(remote=self._remote) + (0 if self._remote else self.read_age)

    @property
    def seems_prompt(self) -> bool:
        """Whether, for all that we have seen, a read shows the present."""
        if self.observed is None:
            return not self._may_be_copied
        return self.observed < PROMPT

    @property
    def is_fresh(self) -> bool:
        """Whether that is sure enough for a read to be the reason to close a relay."""
        return self.seems_prompt and not self._may_be_copied
