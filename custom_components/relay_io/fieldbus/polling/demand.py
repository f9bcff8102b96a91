"""How often a poll must be read, for those who want its values. Pure."""

from collections import Counter
from enum import StrEnum, auto
import math
from typing import NamedTuple

from ..boards.driver import Pace
from ..line.bus import BusOptions
from ..line.mains import READS_TO_SEE_AC
from ..line.schedule import SHORTEST_PRESS


class Need(NamedTuple):
    """That an input is read at the pace of inputs, or at least within some seconds."""

    within: float
    # It holds even against a longer input interval.
    is_firm: bool = False
    may_be_ac: bool = False

    def bridging(self, gap: float) -> Need:
        """Return it for an input whose shorter gaps do not count, as those of AC."""
        return Need(min(self.within, gap / READS_TO_SEE_AC), self.is_firm, True)


BUTTON = Need(0.0)
CONTACT = Need(0.4)


class BoardPriority(StrEnum):
    """Where the user has put a board, for a line that is crowded."""

    NORMAL = auto()
    # Its contacts count as buttons, and all else on it as guarded relays.
    HIGH = auto()
    # Its buttons count as contacts, and its contacts wait four times as long.
    LOW = auto()


class Cadence(NamedTuple):
    """How often to read where the line has room, and at the least."""

    interval: float
    longest_wait: float
    is_fast: bool = False


_STATE = Cadence(0.8, 15.0)
_SETTING = Cadence(30.0, 120.0)
_NEVER = Cadence(math.inf, math.inf)
# With the "off" that follows, relays that are on together are parted within a second.
GUARDED_WAIT = 0.85
# With the failures that it takes, a dead board is given up within five seconds.
_SIGN_OF_LIFE_WAIT = 2.6
_LOW_FACTOR = 4


def carried(cadence: Cadence, carrier: Cadence) -> Cadence:
    """Return a poll's cadence, where another poll's reads can bring its values too."""
    wait = carrier.interval if carrier.is_fast else carrier.longest_wait
    is_enough = wait <= CONTACT.within and cadence.interval == _STATE.interval
    return _STATE._replace(interval=2 * GUARDED_WAIT) if is_enough else cadence


class Demand:
    """Who wants one poll's values."""

    def __init__(self, pace: Pace) -> None:
        self._pace = pace
        # A listener that names no need is counted under None.
        self.needs = Counter[Need | None]()
        # These want it even with polling switched off.
        self.guards = 0
        # Events tell of its changes, which meets every need.
        self.is_reported = False

    @property
    def has_needs(self) -> bool:
        """Whether anyone wants it at the pace of inputs."""
        return any(+self.needs)

    @property
    def may_be_ac(self) -> bool:
        """Whether any of them may have an input on AC."""
        return any(need and need.may_be_ac for need in +self.needs)

    def cadence(
        self, options: BusOptions, priority: BoardPriority, *, shows_life: bool
    ) -> Cadence:
        """Return how often it is to be read, for those who want it now."""
        if not options.polling and not self.guards:
            return _NEVER
        needs = [need for need in +self.needs if need and options.polling]
        if needs and not self.is_reported:
            cadence = _for_inputs(needs, options.input_interval, priority)
            if not self.guards or cadence.is_fast:
                return cadence
            return Cadence(
                min(cadence.interval, _STATE.interval),
                min(cadence.longest_wait, GUARDED_WAIT),
            )
        if self._pace in (Pace.ONCE, Pace.ON_DEMAND):
            return _NEVER
        if self._pace is Pace.SETTING or not (+self.needs or self.guards or shows_life):
            return _SETTING
        if self.guards or (priority is BoardPriority.HIGH and not self.is_reported):
            return _STATE._replace(longest_wait=GUARDED_WAIT)
        return (
            _STATE._replace(longest_wait=_SIGN_OF_LIFE_WAIT) if shows_life else _STATE
        )


def _for_inputs(needs: list[Need], interval: float, priority: BoardPriority) -> Cadence:
    waits = []
    for within, is_firm, _ in needs:
        if is_firm:
            interval = min(interval, within)
            waits.append(within)
        elif priority is BoardPriority.LOW:
            waits.append(max(within * _LOW_FACTOR, CONTACT.within))
        else:
            waits.append(within)
    if min(waits) <= SHORTEST_PRESS or priority is BoardPriority.HIGH:
        return Cadence(interval, math.inf, is_fast=True)
    return Cadence(interval, max(min(waits), interval))
