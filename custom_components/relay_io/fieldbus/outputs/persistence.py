"""Stores a board's table of runs, with the wiring that it was meant for."""

from collections.abc import Collection, Mapping
from typing import Any

from ..boards.driver import Driver
from ..memory import Memory, Origin
from . import restore, stored_runs
from .runs import RelayRuns

_RUNS = "runs"
_LOCATION = "relay_location"
_TIMED_ONLY = "timed_only"


class Persistence:
    """One board's runs in its store."""

    def __init__(self, memory: Memory, driver: Driver) -> None:
        self._memory = memory
        self._driver = driver

    def load(
        self, relays: Collection[int], now: float
    ) -> tuple[dict[int, RelayRuns], set[int]]:
        """Return the table, and the relays whose "off" an edit has put out of reach."""
        memory = self._memory
        table = stored_runs.load(
            memory.get(_RUNS), memory.origin, memory.clock_offset, now
        )
        if memory.get(_LOCATION) not in (None, self._driver.relay_location):
            # These numbers now stand for other contacts.
            relays = ()
            memory.set(restore.KEY, None)
        self.relocate(self._driver)
        lost = {n for n, row in table.items() if row.needs_off and n not in relays}
        return {n: row for n, row in table.items() if n in relays}, lost

    def save(self, table: Mapping[int, RelayRuns]) -> None:
        """Store the table, if it has changed."""
        stored = stored_runs.dump(table, self._memory.clock_offset)
        self._memory.set(_RUNS, stored or None)

    def relocate(self, driver: Driver) -> None:
        """Note that this driver now reaches the very same relays."""
        self._memory.set(_LOCATION, driver.relay_location)

    def save_timed_only(self, relays: set[int]) -> None:
        """Store the relays of covers and pulses that nothing earlier has left on."""
        self._memory.set(_TIMED_ONLY, sorted(relays))

    def newly_timed_only(self, relays: set[int]) -> set[int]:
        """Return those of these relays that were not stored as such."""
        before: Any = self._memory.get(_TIMED_ONLY)
        if not isinstance(before, list) or self._memory.origin is Origin.BACKUP:
            return set()
        return {relay for relay in relays if relay not in before}
