"""Works out in which order a Waveshare board sends the bytes of its relays.

Some firmware reverses the bytes of a read of more than eight relays, and nothing says
which. Two things are evidence: from which end a shorter read loses its byte, and where
a write of ours shows. Until the order is settled, a relay on which the two readings
differ is unknown.
"""

from collections.abc import Set
from enum import StrEnum, auto
from typing import Any

from ..protocols import modbus, unpack_bits
from .driver import Kind, Pace, Poll, Read, Values

_SHORT_READ_TRIES = 3


class CoilOrder(StrEnum):
    """The order of the bytes in a read of more than eight relays."""

    AUTOMATIC = auto()
    STANDARD = auto()
    REVERSED = auto()


class CoilOrderInference:
    """The two polls of such a board's relays, and what they have shown."""

    def __init__(
        self,
        requests: modbus.Modbus,
        count: int,
        chosen: CoilOrder,
        learned: dict[str, Any],
    ) -> None:
        self.whole = Poll([Read(requests.read_coils(0, count), self._decode_relays)])
        short = requests.read_coils(0, (count - 1) // 8 * 8)
        self.short = Poll([Read(short, self._note_short_read)], Pace.ON_DEMAND)
        self._count = count
        self._chosen = chosen
        self._learned = learned
        self._coils = b""
        self._written: Set[tuple[int, bool]] = frozenset()
        self._short_reply: tuple[bytes, bytes] | None = None
        self._short_reads = 0
        self._is_in_doubt = False

    @property
    def order(self) -> CoilOrder:
        """The order that was chosen or learned, or AUTOMATIC while it is open."""
        learned = self._learned.get("coil_order")
        if self._chosen is CoilOrder.AUTOMATIC and learned in tuple(CoilOrder):
            return CoilOrder(learned)
        return self._chosen

    @property
    def conclusion(self) -> str | None:
        """The same, or None."""
        return None if self.order is CoilOrder.AUTOMATIC else self.order.value

    def expect(self, writes: Set[tuple[int, bool]]) -> None:
        """Only a change that we caused is evidence of the order."""
        self._written = writes

    def next_poll(self, after: Poll) -> Poll | None:
        """Put a shorter read between two whole ones, to find or check the order."""
        if self._chosen is not CoilOrder.AUTOMATIC:
            return None
        if after is self.short:
            return self.whole
        if after.pace is Pace.ONCE:
            # The board has been away, and may be another one now.
            self._short_reads = 0
        # Older firmware never answers it.
        tries = _SHORT_READ_TRIES if self.order is CoilOrder.AUTOMATIC else 1
        telling = after is self.whole and len(set(self._coils)) > 1
        if telling and self._short_reads < tries:
            self._short_reads += 1
            return self.short
        return None

    def _note_short_read(self, payload: bytes) -> Values:
        self._short_reply = (self._coils, modbus.data(payload))
        return {}

    def _decode_relays(self, payload: bytes) -> Values:
        coils = modbus.data(payload)
        if self._short_reply is not None:
            before, short = self._short_reply
            self._short_reply = None
            if before == coils:
                self._learn(coils.startswith(short), coils.endswith(short))
        if self._written and self._coils and coils != self._coils:
            was_open = self.order is CoilOrder.AUTOMATIC
            fits = [self._follows_write(coils, end) for end in (False, True)]
            # The key that put the order in doubt must not also overturn it.
            if not (self._is_in_doubt and self._short_reads < _SHORT_READ_TRIES):
                self._learn(*fits)
            if was_open and self.order is not CoilOrder.AUTOMATIC:
                # A key may have passed for our write, and scenes will rest on this.
                self._short_reads = 0
        self._coils = coils
        standard, reverse = self._relays(coils, False), self._relays(coils, True)
        if self.order is CoilOrder.AUTOMATIC:
            pairs = zip(standard, reverse, strict=True)
            return Kind.RELAY.values(
                one if one == other else None for one, other in pairs
            )
        return Kind.RELAY.values(
            standard if self.order is CoilOrder.STANDARD else reverse
        )

    def _relays(self, coils: bytes, reverse: bool) -> list[bool]:
        packed = int.from_bytes(coils, "big" if reverse else "little")
        return unpack_bits(packed, self._count)

    def _follows_write(self, coils: bytes, reverse: bool) -> bool:
        """Whether, read in this order, just relays that we wrote have moved."""
        pairs = zip(
            self._relays(self._coils, reverse),
            self._relays(coils, reverse),
            strict=True,
        )
        moved = {relay: new for relay, (old, new) in enumerate(pairs, 1) if old != new}
        return bool(moved) and moved.items() <= self._written

    def _learn(self, fits_standard: bool, fits_reversed: bool) -> None:
        if fits_standard == fits_reversed:
            return
        order = CoilOrder.STANDARD if fits_standard else CoilOrder.REVERSED
        if self._learned.setdefault("coil_order", order.value) == order:
            self._short_reads, self._is_in_doubt = _SHORT_READ_TRIES, False
        else:
            # One contradiction may be chance, so it only reopens the question.
            del self._learned["coil_order"]
            self._short_reads, self._is_in_doubt = 0, True
