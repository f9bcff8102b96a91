"""Decides which exchanges of a line go wrong: by plan, or at random."""

from collections import Counter
from collections.abc import Callable, Iterable
from random import Random

from . import faults
from .faults import Fault, PlannedFault
from .framing import Framing


class FaultSource:
    """The part of a line that picks its faults."""

    def __init__(self, framing: Framing, seed: int) -> None:
        self.framing: Framing = framing
        self.fault_rate = 0.0
        self.fault_kinds: Iterable[Fault] = tuple(Fault)
        self.fault_filter: Callable[[Fault, bytes], bool] | None = None
        self.faults: Counter[Fault] = Counter()
        self.on_fault: Callable[[Fault, bytes, float], object] | None = None
        self._random = Random(seed)
        self._planned: list[PlannedFault] = []

    def fail_next(
        self,
        fault: Fault,
        when: Callable[[bytes], bool] | None = None,
        times: int = 1,
        delay: float | None = None,
    ) -> None:
        """Spoil the next requests that the fault can befall and `when` accepts."""
        if times > 0:
            self._planned.append(PlannedFault(fault, when, times, delay))

    def clear_faults(self) -> None:
        """Stop the random faults and forget the planned ones."""
        self.fault_rate = 0.0
        self._planned.clear()

    def _pick_fault(
        self, request: bytes, among: Iterable[Fault] = Fault
    ) -> tuple[Fault | None, float]:
        unlucky = self.fault_rate and self._random.random() < self.fault_rate
        if not unlucky and not self._planned:
            return None, 0.0
        possible = faults.possible_faults(request, self.framing).intersection(among)
        for plan in self._planned:
            if plan.fault in possible and (not plan.when or plan.when(request)):
                plan.times -= 1
                self._planned = [each for each in self._planned if each.times]
                fault, delay = plan.fault, plan.delay
                break
        else:
            # In the enum's order, since that of a set differs from run to run.
            wanted = possible.intersection(self.fault_kinds if unlucky else ())
            kinds = [
                kind
                for kind in Fault
                if kind in wanted
                and (not self.fault_filter or self.fault_filter(kind, request))
            ]
            if not kinds:
                return None, 0.0
            fault, delay = self._random.choice(kinds), None
        self.faults[fault] += 1
        if delay is None:
            delay = self._random.uniform(*faults.DELAYS.get(fault, (0, 0)))
        if self.on_fault:
            self.on_fault(fault, request, delay)
        return fault, delay
