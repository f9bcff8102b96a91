"""Stores a board's table of runs, with the wiring and roles that it was meant for."""

from collections.abc import Collection, Iterable, Mapping
import math
from typing import Any

from ..boards.driver import Driver
from ..memory import Memory, Origin, is_number
from . import restore, stored_runs
from .policy import Duty, Policy
from .relay import Relay
from .runs import RelayRuns

ON_TRIAL = "on_trial"
_RUNS = "runs"
_LOCATION = "relay_location"
_TIMED_ONLY = "timed_only"
_POLICIES = "policies"
_LEASES = "leases"
_RESTS = "rests"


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
        for number in relays:
            stored = self._entry(_LEASES, number)
            if lease := stored_runs.load_lease(stored, memory.clock_offset, now):
                table.setdefault(number, RelayRuns()).timers.append(lease)
            if self._entry(ON_TRIAL, number):
                table.setdefault(number, RelayRuns()).end_now(False, now)
        memory.set(ON_TRIAL, None)
        if memory.get(_LOCATION) not in (None, self._driver.relay_location):
            # These numbers now stand for other contacts.
            relays = ()
            restore.forget_outputs(memory)
            memory.set(_RESTS, None)
        self.relocate(self._driver)
        lost = {n for n, row in table.items() if row.needs_off and n not in relays}
        return {n: row for n, row in table.items() if n in relays}, lost

    def save(self, table: Mapping[int, RelayRuns]) -> None:
        """Store the table, if it has changed."""
        memory = self._memory
        memory.set(_RUNS, stored_runs.dump(table, memory.clock_offset) or None)
        leases, before = (
            stored_runs.dump_leases(table, memory.clock_offset),
            memory.get(_LEASES),
        )
        is_renewal = isinstance(before, dict) and before.keys() == leases.keys()
        memory.set(_LEASES, leases or None, lazily=is_renewal)

    def save_rests(self, relays: Iterable[Relay], now: float) -> None:
        """Store when each load that is resting went off, and which ones are on."""
        rests = {
            str(relay.number): "on"
            if since == math.inf
            else since + self._memory.clock_offset
            for relay in relays
            if (seconds := relay.policy.min_off_time)
            and (since := relay.rest.since) + seconds > now
        }
        self._memory.set(_RESTS, rests or None)

    def rest_since(self, relay: int, now: float) -> float:
        """Return what was stored of a relay's rest."""
        if is_number(stored := self._entry(_RESTS, relay)):
            return min(stored - self._memory.clock_offset, now)
        return math.inf if stored else -math.inf

    def relocate(self, driver: Driver) -> None:
        """Note that this driver now reaches the very same relays."""
        self._memory.set(_LOCATION, driver.relay_location)

    def save_policies(
        self, relays: Iterable[Relay], unchecked: Collection[int]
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
                    **({"feeder": relay.feeder.number} if relay.feeder else {}),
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
            feeder=feeder if type(feeder := stored.get("feeder")) is int else None,
        )

    def _entry(self, key: str, relay: int) -> object:
        """Return what is stored of one relay, unless that is from a backup."""
        stored = None if self._memory.origin is Origin.BACKUP else self._memory.get(key)
        return stored.get(str(relay)) if isinstance(stored, dict) else None
