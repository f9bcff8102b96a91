"""Follows a board whose new address waits for a power cycle."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from ..discovery import commissioning
from ..errors import FieldbusError
from ..listeners import ErrorTrap
from ..outputs import settle_time
from ..polling.board import Board
from .config import BoardConfig

_INTERVAL = 10.0
_PAUSE_AFTER_A_MISS = 1.0
_PAUSE_BETWEEN_COPIES = 0.1


class AddressWatch:
    """Looks for the board at its new address, and checks who answers at the old one."""

    def __init__(
        self, board: Board, config: BoardConfig, on_move: Callable[[int], None]
    ) -> None:
        self._board = board
        self.config = config
        self._on_move = on_move
        board.identity.is_watched = True
        if board.is_online:
            board.confirm_identity(board.loop.time())
        else:
            board.identity.doubt(board.loop.time())
        self._task = board.loop.create_task(self._run())

    def close(self) -> None:
        """Stop, and trust whatever answers at the board's address."""
        self._task.cancel()
        self._board.identity.is_watched = False

    async def _run(self) -> None:
        wanted = self._board.identity.wanted
        trap = ErrorTrap(f"the check of the address of {self._board.name}")
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(_INTERVAL):
                    await wanted.wait()
            wanted.clear()
            pause = _PAUSE_AFTER_A_MISS
            with trap:
                pause = await self._check()
            await asyncio.sleep(pause)

    async def _check(self) -> float:
        """Return the pause before the next check."""
        board, began = self._board, self._board.loop.time()
        if await self._is_still_here():
            is_copy = board.bus.link.quirks.copies.judge()
            board.confirm_identity(began - is_copy * settle_time(remote=True))
            return is_copy * _PAUSE_BETWEEN_COPIES
        if board.is_online:
            return _PAUSE_AFTER_A_MISS
        rationed = board.bus.probes.delay_after(board.loop.time() - began)
        return max(rationed, _PAUSE_AFTER_A_MISS)

    async def _is_still_here(self) -> bool:
        bus, config = self._board.bus, self.config
        # At a universal address, the board goes on answering after it has moved.
        can_tell = config.pending_value is not None and (
            config.spec.address != config.model.universal_address
        )
        value = await self._read_register() if can_tell else None
        if can_tell and value == config.pending_value:
            return True
        if value is not None:
            self._board.disown()
        for address in config.pending_addresses:
            if await commissioning.is_at(bus, config.build_driver(address)):
                self._board.identity.doubt(bus.loop.time())
                self._on_move(address)
                return False
        return not can_tell and bus.is_up

    async def _read_register(self) -> int | None:
        board = self._board
        if (setup := board.driver.address_setup) is not None:
            with suppress(FieldbusError):
                return await commissioning.read_register(
                    board.bus, board.driver, setup.register
                )
        return None
