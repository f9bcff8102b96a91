"""Looks for one board of a known model that is not in use, at any line settings.

It only reads. The bus takes other settings for one exchange at a time, so the boards in
use keep working.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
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
from .ping_timeouts import has_buttons, ping_timeout
from .scan_plan import BAUDRATES, LIKELY_ADDRESSES

# Most boards leave the factory with it.
USUAL_ADDRESS = 1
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
    # What answers for it may well be another board.
    is_in_doubt: bool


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
        # The addresses that have had too short a wait for a slow board.
        self._hurried: set[int] = set()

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
        """Return the board at a spot, or one heard late, but never a neighbour."""
        is_brisk = self.bus.is_remote and has_buttons(self.bus)
        if sighting := await self._look_at(spot, tries, is_brisk=is_brisk):
            return sighting
        if is_brisk and not self.holders(spot.address):
            self._hurried.add(spot.address)
        for protocol, address in tuple(self.bus.timeouts.latencies):
            if protocol == self.model.protocol and address in self._hurried:
                self._hurried.remove(address)
                if sighting := await self._look_at(Spot(self.home, address), tries):
                    return sighting
        return None

    async def _look_at(
        self, spot: Spot, tries: int, *, is_brisk: bool = False
    ) -> Sighting | None:
        listen = partial(self._listen, at=spot.endpoint, is_brisk=is_brisk)
        if spot.endpoint == self.home and (holders := self.holders(spot.address)):
            if await listen(holders[0].driver.ping.reads[0].request, tries=1) is None:
                self.contested.insert(0, spot)
            elif spot.address == USUAL_ADDRESS or holders[0].is_in_doubt:
                # A gateway hides a clash, and a planned board may be taken for there.
                self.contested.append(spot)
            return None
        is_answered = await listen(self._ping(spot), tries=tries)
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
        guess = await identify(
            self.bus, spot.address, endpoint=spot.endpoint, sought=self.model
        )
        if guess is None or await self._is_lone_neighbour():
            return None
        if MODELS[guess.model] is not self.model:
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

    async def _listen(
        self, ping: Request, at: Endpoint, tries: int, *, is_brisk: bool = False
    ) -> bool | None:
        """Return whether a read is answered, or None if only ever with garbage."""
        bus = self.bus

        def patience(failures: asking.Failures) -> float | None:
            match failures[-1:]:
                case [NoReply(garbled=True)]:
                    most = _TRIES_ON_GARBAGE
                case [] | [NoReply(by_gateway=False)]:
                    most = tries
                case _:
                    return None
            timeout = ping_timeout(bus, ping, for_slow_boards=not is_brisk)
            return timeout if len(failures) < most else None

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
