"""Gives a board that a search has found a free address, and the line's settings.

The address comes first, so that the board never joins the line at one that is taken.
Where it was found it is written to only at the start: once the user has been asked to
switch its power, another board may answer there.
"""

from contextlib import suppress

from ..errors import FieldbusError, InvalidCommand
from .access import DirectAccess
from .line_move import can_work_at, set_line
from .readdressing import Readdressing, anyone_at
from .search import Search, Sighting, Spot

# Few boards are put here. Each has its lower neighbour to itself as well.
_DETOURS = range(200, 230, 2)


class Arrival:
    """One board's way onto the line: begin(), then advance() until it is there."""

    def __init__(self, search: Search, sighting: Sighting, address: int) -> None:
        self._search, self._sighting = search, sighting
        self.goal = Spot(search.home, address)
        # Where it may answer next. No other board does.
        self._addresses = [address]
        # It answers at its new address, and only its line settings are left.
        self.has_address = False

    async def begin(self) -> None:
        """Make sure that only this board hears it, and write its address."""
        search, spot, goal = self._search, self._sighting.spot, self.goal
        board = search.access(spot)
        if spot == goal:
            return
        if spot.endpoint != goal.endpoint and not can_work_at(
            board.driver, goal.endpoint
        ):
            raise InvalidCommand("line_unfit", line=goal.endpoint.settings)
        if search.model.protocol == "modbus" and await anyone_at(
            search.bus, goal.address
        ):
            raise InvalidCommand("address_answers", address=goal.address)
        if goal.address == spot.address:
            return
        is_waiting = await self._readdress(spot, self._sighting.own_address)
        has_to_move = board.driver.line_setup and spot.endpoint != goal.endpoint
        if is_waiting and has_to_move and not search.hearers(spot.address):
            # One power cycle then serves for both. If this fails, it takes two.
            with suppress(FieldbusError):
                await set_line(board, goal.endpoint)

    async def advance(self) -> bool:
        """Write whatever is due, and return whether the board is on the line."""
        goal, spot = self.goal, await self._locate()
        if spot and spot.address != goal.address:
            await self._readdress(spot, spot.address)
            spot = await self._locate()
        self.has_address = spot is not None and spot.address == goal.address
        if spot and self.has_address and spot != goal:
            board = self._search.access(spot)
            if board.driver.line_setup:
                await self._require_no_stranger(spot)
                await set_line(board, goal.endpoint)
                spot = await self._locate()
        return spot == goal

    async def _readdress(self, spot: Spot, own: int) -> bool:
        """Write a new address. Return whether the board still answers at the old."""
        search = self._search
        taken = {address for each in search.neighbours for address in each.addresses}
        detours = (one for one in _DETOURS if taken.isdisjoint((one, one - 1)))
        change = Readdressing(search.driver_at, spot.address, self.goal.address, ())
        try:
            await change.check(search.bus, taken, spot.endpoint)
        except InvalidCommand as error:
            if error.key != "address_neighbour" or not (detour := next(detours, 0)):
                raise
            # Where it lands among free addresses shows what its DIP switches add.
            change = Readdressing(search.driver_at, spot.address, detour, ())
            await change.check(search.bus, taken, spot.endpoint)
        await self._require_alone(spot, own)
        now = await change.apply(search.bus)
        is_unmoved = now.address == spot.address
        if is_unmoved and not now.pending:
            raise FieldbusError("setting_ignored")
        self._addresses = now.pending or [now.address or 0]
        return is_unmoved

    async def _require_alone(self, spot: Spot, own: int) -> None:
        """Refuse unless the board that was found is the only one to hear a write."""
        search = self._search
        for each in search.hearers(spot.address):
            neighbour = DirectAccess(search.bus, each.driver, spot.endpoint)
            # At the board's own addresses, it is the board itself that would answer.
            is_apart = each.driver.spec.address not in (spot.address, own)
            if is_apart and await neighbour.answers():
                raise InvalidCommand("not_alone", board=each.name)
        if await search.access(spot).real_address() != own:
            raise InvalidCommand("board_swapped")
        await self._require_no_stranger(spot)

    async def _require_no_stranger(self, spot: Spot) -> None:
        """Refuse if a device is there too that is not set up, and ignores our read."""
        board = self._search.access(spot)
        is_universal = spot.address == self._search.model.universal_address
        can_tell = board.driver.address_setup and not is_universal
        if can_tell and not await board.is_alone_there():
            raise InvalidCommand("address_crowded", address=spot.address)

    async def _locate(self) -> Spot | None:
        for endpoint in dict.fromkeys(
            (self.goal.endpoint, self._sighting.spot.endpoint)
        ):
            for address in self._addresses:
                board = self._search.access(spot := Spot(endpoint, address))
                can_tell = board.driver.address_setup is not None
                if await (board.is_there() if can_tell else board.answers()):
                    return spot
        return None
