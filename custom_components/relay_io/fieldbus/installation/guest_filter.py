"""Keeps the requests that guests are sent from moving our own relays."""

import asyncio
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from functools import partial
import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

from ..boards.models import MODELS
from ..discovery.access import DirectAccess
from ..discovery.asking import answers_everywhere, may_be_one_board
from ..errors import FieldbusError, NoReply, NotDelivered, Refused
from ..line.bus import Bus
from ..protocols import Framing, Request, Station, m610, vdo
from .board import InstalledBoard

_BROADCAST = 0
# On Modbus TCP, this is the device at the other end of the socket.
_ENDPOINT_ITSELF = 255
_UNIVERSAL = {model.universal_address for model in MODELS.values()} - {None}
_EVERY_ADDRESS = range(256)
# These boards know no gaps, and find their requests anywhere in what they hear.
_LOOKALIKES = {"m610": m610.could_write, "vdo": vdo.could_write}
_PAUSE_AFTER_FAILURE = 5.0


class _Aliases(NamedTuple):
    addresses: Collection[int]
    # How often the board had been away. Each time, it may have been changed.
    absences: int


class GuestFilter:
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
        self._aliases = WeakKeyDictionary[InstalledBoard, _Aliases]()
        self._search: asyncio.Task[None] | None = None
        self._failed_at = -math.inf

    def is_ours(self, address: int) -> bool:
        """Whether one of our boards answers at this Modbus address."""
        return ("modbus", address) in self._stations() or any(
            address in self._aliases[board].addresses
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
        if boards := self._boards_to_ask():
            if self._search is None or self._search.done():
                if self._bus.loop.time() < self._failed_at + _PAUSE_AFTER_FAILURE:
                    raise NotDelivered("board_offline")
                # It can take longer than the request that needs it may.
                self._search = self._bus.loop.create_task(self._ask_all(boards))
            await asyncio.wait([self._search])
            if self._boards_to_ask():
                raise NotDelivered("board_offline")

    def close(self) -> None:
        """Stop any search."""
        if self._search is not None:
            self._search.cancel()

    def _stations(self) -> set[Station]:
        return {*self._stored(), *(b.driver.station for b in self._boards.values())}

    def _boards_to_ask(self) -> list[InstalledBoard]:
        """Return those that must be read first. Raise NotDelivered if one cannot be."""
        boards, stations = list(self._boards.values()), self._stations()
        running = {board.driver.station for board in boards}
        needed = [board for board in boards if board.config.is_at_universal_address]
        is_complete = not any(
            address in _UNIVERSAL for _, address in stations - running
        )
        if stations and may_be_one_board(self._bus):
            # Any one of them can show what the endpoint is, best one that already has.
            online = [board for board in boards if board.is_online]
            if online:
                needed.append(max(online, key=self._is_known))
            is_complete &= bool(online)
        if not is_complete or not all(board.is_online for board in needed):
            raise NotDelivered("board_offline")
        return [board for board in dict.fromkeys(needed) if not self._is_known(board)]

    def _is_known(self, board: InstalledBoard) -> bool:
        known = self._aliases.get(board)
        return known is not None and known.absences == board.health.absences

    async def _ask_all(self, boards: Iterable[InstalledBoard]) -> None:
        try:
            for board in boards:
                absences = board.health.absences
                self._aliases[board] = _Aliases(await self._ask(board), absences)
        except FieldbusError:
            self._failed_at = self._bus.loop.time()

    async def _ask(self, board: InstalledBoard) -> Collection[int]:
        # A board that has Ethernet alone has nothing else behind its socket.
        if board.config.model.framings == {Framing.TCP} or await answers_everywhere(
            self._bus, partial(self._answers_at, board), on_suspicion=True
        ):
            return _EVERY_ADDRESS
        if board.config.is_at_universal_address:
            return [await DirectAccess(self._bus, board.driver).real_address()]
        return ()

    async def _answers_at(self, board: InstalledBoard, address: int) -> bool:
        """Whether a board's own read is answered at another unit id too."""
        reading = board.readings[board.driver.ping]
        read = board.config.build_driver(address).ping.reads[reading.variant]
        with suppress(NoReply, Refused):
            await self._read(board, read.request)
            return True
        # That silence proves nothing unless the link was working.
        with suppress(Refused):
            await self._read(board, reading.slot.request)
        return False

    async def _read(self, board: InstalledBoard, request: Request) -> None:
        timeout = self._bus.timeouts.usual(request)
        if self._failed_at > -math.inf:
            # A slow gateway may have been at work on the last try.
            timeout = self._bus.timeouts.for_unknown(request)
        await self._bus.send(request, board.deadline(), timeout=timeout)
