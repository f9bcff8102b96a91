"""Keeps the requests that guests are sent from moving our own relays."""

import asyncio
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from weakref import WeakKeyDictionary

from ..boards.models import MODELS
from ..discovery import commissioning
from ..errors import FieldbusError, NoReply, NotDelivered, Refused
from ..line.bus import Bus
from ..line.pause import Station
from ..protocols import Framing, Request, m610, vdo
from .board import InstalledBoard

_BROADCAST = 0
# On Modbus TCP, this is the device at the other end of the socket.
_ENDPOINT_ITSELF = 255
_UNIVERSAL = {model.universal_address for model in MODELS.values()} - {None}
_EVERY_ADDRESS = range(256)
# Whatever answers at these ignores the address.
_UNLIKELY_ADDRESSES = (233, 246)
# These boards know no gaps, and find their requests anywhere in what they hear.
_LOOKALIKES = {"m610": m610.could_write, "vdo": vdo.could_write}


class GuestGuard:
    """Knows every address at which a board of one bus answers."""

    def __init__(
        self,
        bus: Bus,
        boards: Mapping[str, InstalledBoard],
        stored: Callable[[], Iterable[Station]],
    ) -> None:
        """Take pending addresses, and boards that do not run, from `stored`."""
        self._bus = bus
        self._boards = boards
        self._stored = stored
        # Each board's further addresses, and how often it had been away by then.
        self._aliases = WeakKeyDictionary[InstalledBoard, tuple[Collection[int], int]]()
        self._searching = asyncio.Lock()

    def is_ours(self, address: int) -> bool:
        """Whether one of our boards answers at this Modbus address."""
        return ("modbus", address) in self._stations() or any(
            address in self._aliases[board][0]
            for board in self._boards.values()
            if board in self._aliases
        )

    def forbids(self, request: Request) -> bool:
        """Whether one of our boards could take a request for a write."""
        address, frame = request.station[1], request.frame()
        if request.writes and (
            address in {_BROADCAST, *_UNIVERSAL}
            or (request.numbered and address == _ENDPOINT_ITSELF)
            or self.is_ours(address)
        ):
            return True
        return any(
            _LOOKALIKES[protocol](frame, own)
            for protocol, own in self._stations()
            if protocol in _LOOKALIKES
        )

    async def find_aliases(self) -> None:
        """Learn at which other addresses our boards answer, or raise NotDelivered."""
        running = {board.driver.station for board in self._boards.values()}
        if any(address in _UNIVERSAL for _, address in self._stations() - running):
            raise NotDelivered("board_offline")
        async with self._searching:
            for board in tuple(self._boards.values()):
                absences, known = board.health.absences, self._aliases.get(board)
                if known is None or (known[1] != absences and board.is_online):
                    try:
                        self._aliases[board] = (await self._find(board), absences)
                    except FieldbusError as error:
                        raise NotDelivered("board_offline") from error

    def _stations(self) -> set[Station]:
        return {*self._stored(), *(b.driver.station for b in self._boards.values())}

    async def _find(self, board: InstalledBoard) -> Collection[int]:
        config = board.config
        if config.model.framings == {Framing.TCP}:
            # It has Ethernet alone, so nothing else is behind its socket.
            return _EVERY_ADDRESS
        if config.spec.framing is Framing.TCP and await self._ignores_address(board):
            return _EVERY_ADDRESS
        if config.spec.address == config.model.universal_address:
            board.require_online()
            return [await commissioning.real_address(self._bus, board.driver)]
        return ()

    async def _ignores_address(self, board: InstalledBoard) -> bool:
        """Whether the endpoint is this board, which answers to any unit id."""
        answering = sum(bool(each.is_online) for each in self._boards.values())
        if answering > 1 or self._bus.link.quirks.gateway.timeout:
            return False
        board.require_online()
        for address in _UNLIKELY_ADDRESSES:
            for read in board.config.build_driver(address).ping.reads:
                with suppress(NoReply, Refused):
                    await self._read(board, read.request)
                    return True
            if self._bus.link.quirks.gateway.timeout:
                return False
        # That silence proves nothing unless the link was working.
        with suppress(Refused):
            await self._read(board, board.readings[board.driver.ping].slot.request)
        return False

    async def _read(self, board: InstalledBoard, request: Request) -> None:
        timeout = self._bus.link.timeout(request)
        await self._bus.send(request, board.deadline(), timeout=timeout)
