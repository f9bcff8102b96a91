"""Learns which fields of the Modbus TCP header a device fills in carelessly. Pure.

A reply that is whole and alone, and fits but for such fields, is first treated like any
other that does not fit: the request times out. If the next one is odd in the same way,
those fields are overlooked from then on. Without the transaction id, a late reply could
pass for a later one, so the receiver then guards the link as it does on RTU.
"""

from ...protocols import HeaderField, Reply, Request

# A reply with the id of one of this many earlier requests is late, and not odd.
_RECENT_REQUESTS = 64
_RIGHT_IDS_TO_TRUST = 3
# Without both, nothing would tell whose reply it is.
_IDENTITY = frozenset({HeaderField.TRANSACTION, HeaderField.UNIT})


class Header:
    """The odd fields, and the evidence for them."""

    def __init__(self) -> None:
        self.odd: frozenset[HeaderField] = frozenset()
        self._suspected: frozenset[HeaderField] = frozenset()
        self._right_ids = 0

    def overlook(self, fields: frozenset[HeaderField]) -> bool:
        """Add these to the odd fields, if that is safe. Return whether it was."""
        if is_safe := not (self.odd | fields) >= _IDENTITY:
            self.odd |= fields
        return is_safe

    def is_numbered(self, request: Request) -> bool:
        """Whether the reply to a request will name it."""
        return request.numbered and HeaderField.TRANSACTION not in self.odd

    def find_known(
        self, request: Request, received: bytes, transaction: int
    ) -> Reply | None:
        """Return the reply, wherever it stands among other bytes. Learn nothing."""
        found = request.find_odd(received, transaction) if self.odd else ()
        return request.find(received, transaction) or next(
            (reply for reply, odd in found if odd <= self.odd), None
        )

    def find(self, request: Request, received: bytes, transaction: int) -> Reply | None:
        """Return the reply to the request in flight, and learn from it."""
        if reply := request.find(received, transaction):
            if self.odd or self._suspected:
                self._note_fit(request, frozenset())
            return reply
        if not (self.odd or self._suspected):
            return None
        for reply, odd in request.find_odd(received, transaction):
            is_repeat = odd - self.odd <= self._suspected and (
                odd == self._oddity(request, received, transaction)
            )
            if odd <= self.odd or (is_repeat and self.overlook(odd)):
                self._note_fit(request, odd)
                return reply
        return None

    def timed_out(self, request: Request, received: bytes, transaction: int) -> None:
        """Take in what came in place of a reply."""
        self._suspected = (
            self._oddity(request, received, transaction) or self._suspected
        )

    def _note_fit(self, request: Request, odd: frozenset[HeaderField]) -> None:
        if not request.writes:
            self._suspected = frozenset()
        self._right_ids = 0 if HeaderField.TRANSACTION in odd else self._right_ids + 1
        if self._right_ids >= _RIGHT_IDS_TO_TRUST:
            self.odd -= {HeaderField.TRANSACTION}

    def _oddity(
        self, request: Request, received: bytes, transaction: int
    ) -> frozenset[HeaderField]:
        """Return the odd fields of bytes that are one reply and nothing else."""
        given = int.from_bytes(received[:2])
        is_late = given and 0 < (transaction - given) % 0xFFFF <= _RECENT_REQUESTS
        for reply, odd in request.find_odd(received, transaction):
            if reply.size == len(received) and not is_late:
                return odd
        return frozenset()
