"""Stores a board's table of runs, with the wiring and roles that it was meant for."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from ..boards.driver import Driver
from ..memory import Memory, Origin
from . import restore, stored_runs
from .policy import Duty, Policy
from .record import RelayRecord
from .runs import RelayRuns

_RUNS = "runs"
_LOCATION = "relay_location"
_TIMED_ONLY = "timed_only"
_POLICIES = "policies"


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

    def save_policies(
        self, relays: Iterable[RelayRecord], unchecked: Collection[int]
    ) -> None:
        """Store what it takes to carry out an edit that is made while we are away."""
        timed_only, policies = [], {}
        for relay in relays:
            if relay.policy.rests_off and relay.number not in unchecked:
                timed_only.append(relay.number)
            if relay.inverted is not None:
                policies[str(relay.number)] = {
                    "duty": relay.policy.duty.name.lower(),
                    "inverted": relay.inverted,
                    "held_by": relay.policy.held_by,
                }
        self._memory.set(_TIMED_ONLY, timed_only)
        self._memory.set(_POLICIES, policies)

    def policy_before(self, relay: int, present: Policy) -> Policy:
        """Return that much of the policy which a relay had when we last ran."""
        policies = self._memory.get(_POLICIES)
        stored = policies.get(str(relay), {}) if isinstance(policies, dict) else None
        if not isinstance(stored, dict):
            stored = {"inverted": present.inverted}
        inverted, held_by = stored.get("inverted"), stored.get("held_by")
        timed_only: Any = self._memory.get(_TIMED_ONLY)
        is_known = (
            isinstance(timed_only, list) and self._memory.origin is not Origin.BACKUP
        )
        duty = Duty.__members__.get(str(stored.get("duty")).upper(), present.duty)
        return Policy(
            duty=Duty.FREE if is_known and relay not in timed_only else duty,
            inverted=inverted if isinstance(inverted, bool) else None,
            held_by=held_by if isinstance(held_by, str) else None,
        )
