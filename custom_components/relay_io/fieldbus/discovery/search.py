"""Looks for one board of a known model that is not in use, at any line settings.

It only reads. The bus takes other settings for one exchange at a time, so the boards in
use keep working.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

from ..boards.driver import Driver
from ..boards.model import Model
from ..boards.models import MODELS
from ..boards.probing import Guess
from ..errors import LinkError, NoReply, Refused
from ..line.bus import Bus
from ..line.endpoint import Endpoint
from ..protocols import Request
from . import asking
from .access import DirectAccess
from .identification import identify
from .line_move import can_work_at
from .scan_plan import BAUDRATES, LIKELY_ADDRESSES

# Most boards leave the factory with it.
USUAL_ADDRESS = 1
# Waits beyond the time on the wire. Wall buttons are not read meanwhile.
_WAIT_LOCAL = 0.07
_WAIT_REMOTE = 0.3
# Noise passes, and two boards at one address garble every reply.
_TRIES_ON_GARBAGE = 3
_FORMATS = (("N", 1), ("N", 2), ("E", 1), ("O", 1))


class Spot(NamedTuple):
    """An address, at one setting of the line."""

    endpoint: Endpoint
    address: int


class Neighbour(NamedTuple):
    """A board that is set up on the bus, and must not be taken for the one sought."""

    id: str
    name: str
    model: Model
    driver: Driver
    # Where it is, and where it may be after a power cycle.
    addresses: Collection[int]


@dataclass(frozen=True)
class Sighting:
    """A board that has been found."""

    # Where it is reached, which may be at a universal address.
    spot: Spot
    # 0 if it has none.
    own_address: int
    counts: Mapping[str, int]


class Search:
    """Its attributes tell what the last run has met besides the board."""

    def __init__(self, bus: Bus, model: Model, neighbours: Iterable[Neighbour]) -> None:
        self.bus, self.model, self.home = bus, model, bus.endpoint
        self.neighbours = [n for n in neighbours if n.model.protocol == model.protocol]
        # Where the board may be that a neighbour hides, the likeliest first.
        self.contested: list[Spot] = []
        # An address at which two boards answer that are not set up.
        self.crowded: int | None = None
        self.other_model: Guess | None = None

    def driver_at(self, address: int) -> Driver:
        """Return a driver for the model, with its usual counts."""
        return self.model.build(self.home.framing, {"address": address})

    def access(self, spot: Spot) -> DirectAccess:
        """Return the way to whatever answers at a spot."""
        return DirectAccess(self.bus, self.driver_at(spot.address), spot.endpoint)

    def holders(self, address: int) -> list[Neighbour]:
        """Return the neighbours that are set up at an address."""
        return [each for each in self.neighbours if address in each.addresses]

    def hearers(self, address: int) -> list[Neighbour]:
        """Return those, and the ones that answer there besides their own address."""
        return [
            each
            for each in self.neighbours
            if address in (*each.addresses, each.model.universal_address)
        ]

    def likely_spots(self, known: Sequence[int]) -> list[Spot]:
        """Return the `known` and the factory's addresses anywhere, and a few more."""
        home, *others = self._settings(_FORMATS)
        first = dict.fromkeys([*known, self.model.factory_address, USUAL_ADDRESS])
        taken = [each.driver.spec.address for each in self.neighbours]
        return [
            *(Spot(*each) for each in product([home, *others], first)),
            *(Spot(home, address) for address in sorted({*taken, *LIKELY_ADDRESSES})),
        ]

    def all_spots(self) -> list[Spot]:
        """Return every address, at the line's parity and stop bits before any other."""
        own = (self.home.parity, self.home.stopbits)
        # Wiren Board's modules come with 8N2, each with an address of its own.
        factory = [each for each in self._settings(_FORMATS) if each.baudrate == 9600]
        settings = [self.home, *factory[:3], *self._settings([own, *_FORMATS])]
        addresses = [address for address in self.model.addresses if address]
        return [Spot(*each) for each in product(dict.fromkeys(settings), addresses)]

    async def look_at(self, spot: Spot, *, tries: int) -> Sighting | None:
        """Return the board at a spot, unless that could be a neighbour."""
        if spot.endpoint == self.home and (holders := self.holders(spot.address)):
            ping = holders[0].driver.ping.reads[0].request
            if await self._listen(ping, spot.endpoint, 1) is None:
                self.contested.insert(0, spot)
            elif spot.address == USUAL_ADDRESS:
                # A gateway hides a clash, and a planned board may be taken for there.
                self.contested.append(spot)
            return None
        is_answered = await self._listen(self._ping(spot), spot.endpoint, tries)
        if is_answered is None and spot.address != self.model.universal_address:
            self.crowded = spot.address
        if not is_answered or (sighting := await self.examine(spot)) is None:
            return None
        if await self._may_be_neighbour(sighting):
            if spot.endpoint != self.home:
                self.contested.append(Spot(spot.endpoint, sighting.own_address))
            return None
        return sighting

    async def is_silent(self, spot: Spot) -> bool:
        """Whether no board at all answers at a spot, not even with garbage."""
        pings = [self._ping(spot)]
        pings += (n.driver.ping.reads[0].request for n in self.hearers(spot.address))
        for ping in pings:
            if await self._listen(ping, spot.endpoint, asking.TRIES) is not False:
                return False
        return True

    async def examine(self, spot: Spot) -> Sighting | None:
        """Return the board at a spot, if its registers are those of the model."""
        board = self.access(spot)
        if self.model.protocol != "modbus":
            # Twice: these replies have no checksum, or no address.
            is_there = await board.answers() and await board.answers()
            return Sighting(spot, spot.address, {}) if is_there else None
        guess = await identify(self.bus, spot.address, endpoint=spot.endpoint)
        if guess is None or await self._is_lone_neighbour():
            return None
        if not self._fits(guess):
            if not self.holders(guess.address):
                self.other_model = guess
            return None
        if spot.address != self.model.universal_address:
            return Sighting(spot, spot.address, guess.counts)
        if guess.address == spot.address:
            return Sighting(spot, 0, guess.counts)
        own = Spot(spot.endpoint, guess.address)
        if not self.holders(own.address) and await self.access(own).is_alone_there():
            spot = own
        return Sighting(spot, own.address, guess.counts)

    def _fits(self, guess: Guess) -> bool:
        """Whether what we would write means the same to that board as to the model."""
        found = MODELS[guess.model]
        driver = found.build(self.home.framing, {"address": USUAL_ADDRESS})
        return self.model.maker is None or (found.maker, driver.line_setup) == (
            self.model.maker,
            self.driver_at(USUAL_ADDRESS).line_setup,
        )

    async def _may_be_neighbour(self, sighting: Sighting) -> bool:
        spot = sighting.spot
        for each in self.hearers(spot.address):
            if {spot.address, sighting.own_address}.isdisjoint(each.addresses):
                continue
            # One that answers at the line's settings is not at others too.
            at_home = DirectAccess(self.bus, each.driver)
            if spot.endpoint == self.home or not await at_home.answers():
                return True
        return False

    async def _is_lone_neighbour(self) -> bool:
        """Whether the endpoint is one board in use, which answers at every address."""

        async def answers_at(address: int) -> bool:
            return await identify(self.bus, address) is not None

        return bool(self.neighbours) and await asking.answers_everywhere(
            self.bus, answers_at, on_suspicion=False
        )

    def _settings(self, formats: Iterable[tuple[str, int]]) -> list[Endpoint]:
        """Return the line's settings, and then the others that the model can have."""
        home, driver = self.home, self.driver_at(USUAL_ADDRESS)
        others = (
            replace(home, baudrate=baudrate, parity=parity, stopbits=stopbits)
            for (parity, stopbits), baudrate in product(formats, BAUDRATES)
        )
        possible = (e for e in others if home.tunable and can_work_at(driver, e))
        return list(dict.fromkeys([home, *possible]))

    def _ping(self, spot: Spot) -> Request:
        driver = self.driver_at(spot.address)
        setup = driver.address_setup
        return setup.read_real if setup else driver.ping.reads[0].request

    async def _listen(self, ping: Request, at: Endpoint, tries: int) -> bool | None:
        """Return whether a read is answered, or None if only ever with garbage."""
        bus, timeouts = self.bus, self.bus.timeouts
        wait = ping.turnaround + (_WAIT_REMOTE if bus.is_remote else _WAIT_LOCAL)

        def patience(failures: asking.Failures) -> float | None:
            match failures[-1:]:
                case [NoReply(garbled=True)]:
                    most = _TRIES_ON_GARBAGE
                case [] | [NoReply(by_gateway=False)]:
                    most = tries
                case _:
                    return None
            least = max(timeouts.least, timeouts.for_gateway(ping))
            return max(wait, least) if len(failures) < most else None

        try:
            with suppress(Refused):
                await asking.ask(bus, ping, patience, in_background=True, endpoint=at)
        except NoReply as error:
            return None if error.garbled else False
        except LinkError:
            # The adapter lacks these settings, unless it fails at its own too.
            bus.require_up()
            return False
        return True
