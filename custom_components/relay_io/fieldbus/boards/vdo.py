"""The VDO (WZH-K-R4)."""

from collections.abc import Mapping, Sequence, Set

from ..protocols import Request, vdo
from .driver import FIRMWARE, Driver, Kind, Pace, Poll, Read, Spec, Values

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
        version = Read(vdo.ReadVersion(spec.address), self._decode_version)
        self._version = Poll([version], Pace.ONCE)
        self.polls.append(self._version)

    @property
    def ping(self) -> Poll:
        """The version, once we know that we understand this board's.

        An unanswered read of relays holds up every other VDO.
        """
        return self._version if self.learned.get("tells_version") else self.polls[0]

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

    def _decode_version(self, payload: bytes) -> Values:
        self.learned["tells_version"] = True
        return {FIRMWARE: payload.decode().strip()}
