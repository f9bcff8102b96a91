"""Waveshare's relay boards, some of which reverse the bytes of their coils."""

from collections.abc import Mapping, Sequence, Set
from itertools import batched

from ..protocols import Framing, Request
from .bitmap import Bitmap
from .driver import Kind
from .mapped import MappedDriver
from .register_map import Bank
from .standard import contiguous_runs
from .waveshare_order import CoilOrder, CoilOrderInference


class WaveshareRelay(MappedDriver):
    """Up to eight relays are as the map says. More have an order to be found."""

    _order: CoilOrderInference | None = None

    def add_relays(self, bank: Bank | None = None) -> Bitmap | None:
        """Declare them, with the shorter read that shows their order."""
        if (count := self.spec.relays) <= 8:
            return super().add_relays(bank)
        chosen = CoilOrder(self.spec.parameters["coil_order"])
        self._order = self.inference = CoilOrderInference(
            self.modbus, count, chosen, self.learned
        )
        self.add_bank(Kind.RELAY, self._order.whole, count)
        self.polls.append(self._order.short)
        return None

    def needs_current(self, states: Mapping[int, bool]) -> bool:
        """Have a write show the order, against a read from just before it.

        Once that is known, one write also repeats the relays between those named.
        """
        if self._order is None:
            return super().needs_current(states)
        order = self._order.order
        if order is CoilOrder.AUTOMATIC:
            return True
        may_join = not self.has_interlocks and self.spec.framing is not Framing.TCP
        return may_join and len(states) < len(self._span(states))

    def switch(
        self, states: Mapping[int, bool], current: Mapping[int, bool], busy: Set[int]
    ) -> Sequence[Request]:
        """Write more than eight relays one by one, where a wrong order could harm."""
        if self._order is None:
            return super().switch(states, current, busy)
        order = self._order.order
        if order is CoilOrder.AUTOMATIC or self.has_interlocks:
            return self.switch_singly(states)
        span = self._span(states)
        between = set(span) - states.keys()
        if between and not (
            self.needs_current(states) and between <= current.keys() - busy
        ):
            # No order matters within one byte.
            runs = (
                part
                for run in contiguous_runs(states)
                for part in batched(run, 8, strict=False)
            )
            return [self.write_run(run, states) for run in runs]
        coils = [states[relay] if relay in states else current[relay] for relay in span]
        if len(coils) == 1:
            return self.switch_singly(states)
        reverse = order is CoilOrder.REVERSED
        return [self.modbus.write_coils(span[0] - 1, coils, reverse_bytes=reverse)]

    def _span(self, states: Mapping[int, bool]) -> range:
        """Return the relays that one write for these would set."""
        assert self._order is not None
        span = range(min(states), max(states) + 1)
        if self._order.order is CoilOrder.REVERSED and len(span) > 8:
            # Only a write of all the relays is known to have its bytes reversed.
            return range(1, self.spec.relays + 1)
        return span
