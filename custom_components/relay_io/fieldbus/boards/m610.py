"""The Ruibohua M610."""

from collections.abc import Mapping, Sequence, Set

from ..protocols import Request, m610, pack_bits
from ..protocols.m610 import M610Request, Opcode
from .driver import Driver, Kind, Poll, Read, Spec, Values

RELAYS, INPUTS = 17, 18

_BYTES = {Opcode.WRITE_OUT0: range(1, 9), Opcode.WRITE_OUT1: range(9, 17)}
_POWER_RELAY = 17


class M610(Driver):
    """Sixteen outputs in two bytes, a power relay, eighteen inputs and a lamp."""

    forgets_relays = True
    has_checksum = False

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        poll = Poll([Read(self._request(Opcode.STATUS), _decode)])
        self.add_bank(Kind.RELAY, poll, RELAYS)
        self.add_bank(Kind.INPUT, poll, INPUTS)
        self.add(Kind.LAMP, poll, write=lambda on, _: [self._request(Opcode.LAMP, on)])
        self.add(
            Kind.BLINK,
            poll,
            write=lambda *_: [self._request(Opcode.BLINK)],
            momentary=True,
        )

    def needs_current(self, states: Mapping[int, bool]) -> bool:
        """Nearly always: a write sets a whole byte."""
        return states.keys() != {_POWER_RELAY}

    def switch(
        self, states: Mapping[int, bool], current: Mapping[int, bool], busy: Set[int]
    ) -> Sequence[Request]:
        """Write each byte that has one of these relays in it."""
        wanted = {**current, **states}
        writes = [
            self._request(command, pack_bits([wanted[relay] for relay in relays]))
            for command, relays in _BYTES.items()
            if not states.keys().isdisjoint(relays)
        ]
        if _POWER_RELAY in states:
            writes.append(self._request(Opcode.POWER_RELAY, states[_POWER_RELAY]))
        return writes

    def _request(self, command: Opcode, data: int = 0) -> Request:
        return M610Request(self.spec.address, command, data)


def _decode(payload: bytes) -> Values:
    status = m610.status(payload)
    return {
        **Kind.RELAY.values(status.relays),
        **Kind.INPUT.values(status.inputs),
        Kind.LAMP.key(): status.lamp,
    }
