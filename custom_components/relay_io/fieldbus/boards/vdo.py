"""The VDO (WZH-K-R4)."""

from collections.abc import Mapping, Sequence, Set

from ..protocols import Request, vdo
from .driver import FIRMWARE, Driver, Kind, Pace, Poll, Read, Spec

RELAYS = 8


class Vdo(Driver):
    """Eight relays in one byte."""

    forgets_relays = True

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        # Unconfirmed: that this reports the live state.
        relays = Read(
            vdo.ReadRelays(spec.address),
            lambda payload: Kind.RELAY.values(vdo.relays(payload)),
        )
        self.add_bank(Kind.RELAY, Poll([relays]), RELAYS)
        version = Read(
            vdo.ReadVersion(spec.address),
            lambda payload: {FIRMWARE: payload.decode().strip()},
        )
        self._version = Poll([version], Pace.ONCE)
        self.polls.append(self._version)

    @property
    def probe(self) -> Poll:
        """The version, since an unanswered read of relays holds up every other VDO."""
        return self._version

    def needs_current(self, states: Mapping[int, bool]) -> bool:
        """Nearly always: a write sets all eight."""
        return len(states) < RELAYS

    def switch(
        self, states: Mapping[int, bool], current: Mapping[int, bool], busy: Set[int]
    ) -> Sequence[Request]:
        """Write all eight."""
        wanted = {**current, **states}
        bits = [wanted[relay] for relay in range(1, RELAYS + 1)]
        return [vdo.WriteRelays(self.spec.address, bits)]
