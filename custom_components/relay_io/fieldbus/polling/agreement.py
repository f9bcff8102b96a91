"""How many reads in a row must agree before a new value is believed."""

from collections.abc import Set

from ..boards.driver import Driver, Kind, Value, Values
from ..line.bus import Bus
from .reading import Reading


class Agreement:
    """One, unless a reply has no checksum or could be a late one."""

    def __init__(self, bus: Bus, driver: Driver, values: Values) -> None:
        self._bus = bus
        self._values = values
        self._driver = driver
        self.reads_for_an_edge = 1 if driver.has_checksum else 2
        # The relays that may be about to change through us, and to what.
        self.expected: Set[tuple[str, bool]] = frozenset()

    def reads_needed(self, reading: Reading, key: str, value: Value) -> int:
        """Return how many a reading needs now, to give a key this value."""
        bus, request = self._bus, reading.slot.request
        extra = bus.extra_reads_needed(request)
        if (
            extra
            and self._driver.kind_of(key) is Kind.INPUT
            and key in self._values
            and bus.repeats_lost_request(request)
        ):
            extra -= min(reading.lost.ruled_out((key, value), bus.loop.time()), extra)
        if not self._driver.has_checksum and self._driver.kind_of(key) is Kind.RELAY:
            # A wrong relay would be copied into the next write, so it takes one more.
            extra += (key, value) not in self.expected
        if self._driver.counts_presses and self._driver.kind_of(key) is Kind.COUNTER:
            # Before a fall is taken for a wrap, a module has time to tell of a reboot.
            extra += int(value or 0) < int(self._values.get(key) or 0)
        return self.reads_for_an_edge + extra
