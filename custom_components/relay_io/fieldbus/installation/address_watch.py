"""Follows a board that is used at an address which may not be its own.

Its new address waits for a power cycle, or it is used at a universal one. There it
stays only if it has no address, or shares that with another device.
"""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from ..discovery.access import DirectAccess
from ..discovery.readdressing import OWN_ADDRESS
from ..errors import FieldbusError, Refused
from ..listeners import ErrorTrap
from ..polling.board import Board
from ..protocols.modbus import UNKNOWN_TO_THE_BOARD
from .config import BoardConfig

_INTERVAL = 10.0
_PAUSE_AFTER_A_MISS = 1.0
_PAUSE_BETWEEN_COPIES = 0.1
# A move that has not been taken up by then is not going to be.
_PAUSE_FOR_A_MOVE = 2.0


class AddressWatch:
    """Looks for the board at its own address, and checks who answers at the other."""

    def __init__(
        self, board: Board, config: BoardConfig, on_move: Callable[[int], None]
    ) -> None:
        self._board = board
        self.config = config
        self._on_move = on_move
        self._may_have_free_address = not config.pending_addresses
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
        if board.identity.is_set_aside:
            board.identity.wanted.set()
            return _PAUSE_AFTER_A_MISS
        if await self._is_still_here():
            if self._may_have_free_address:
                # Before the board is in use, since the move would stop its covers.
                self._may_have_free_address = False
                board.identity.wanted.set()
                return _PAUSE_FOR_A_MOVE if await self._move_to_own_address() else 0.0
            copy_age = board.lag.copy_age
            board.confirm_identity(began - copy_age)
            return _PAUSE_BETWEEN_COPIES if copy_age else 0.0
        if board.is_online:
            return _PAUSE_AFTER_A_MISS
        rationed = board.bus.rationing.delay_after(board.loop.time() - began)
        return max(rationed, _PAUSE_AFTER_A_MISS)

    async def _is_still_here(self) -> bool:
        board, config = self._board, self.config
        is_ours = None
        with suppress(FieldbusError):
            is_ours = await self._ask_who_answers()
        if is_ours:
            return True
        if is_ours is False:
            board.identity.doubt(board.loop.time())
        for address in config.pending_addresses:
            if await self._access_at(address).is_there():
                board.identity.doubt(board.loop.time())
                self._on_move(address)
                return False
        if is_ours is False:
            board.disown()
        can_tell = config.pending_value is not None or config.is_at_universal_address
        return not can_tell and board.bus.is_up

    async def _ask_who_answers(self) -> bool | None:
        """Return whether it is our board that has not moved, if anything can tell."""
        board, config = self._board, self.config
        access, is_ours = DirectAccess(board.bus, board.driver), None
        if config.pending_value is not None and (setup := board.driver.address_setup):
            is_ours = config.pending_value == await access.read_register(setup.register)
        if is_ours is False or not config.is_at_universal_address:
            return is_ours
        try:
            own = await access.real_address()
        except Refused as refusal:
            if refusal.code not in UNKNOWN_TO_THE_BOARD:
                raise
            # It is then known by having none to tell.
            own = 0
        if own in config.pending_addresses:
            return False
        if OWN_ADDRESS not in board.driver.learned:
            board.learn(OWN_ADDRESS, own)
        return bool(own == board.driver.learned[OWN_ADDRESS])

    async def _move_to_own_address(self) -> bool:
        """Leave a universal address, where a second board would hear each write too."""
        board, config = self._board, self.config
        own = board.driver.learned.get(OWN_ADDRESS, 0)
        if own in config.model.addresses and own != config.spec.address:
            with suppress(FieldbusError):
                if await self._access_at(own).is_alone_there():
                    self._on_move(own)
                    board.skip_first_reads()
                    return True
        return False

    def _access_at(self, address: int) -> DirectAccess:
        return DirectAccess(self._board.bus, self.config.build_driver(address))
