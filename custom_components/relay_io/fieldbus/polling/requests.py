"""Single reads and writes of a board, for a caller who waits for them."""

import asyncio
from collections.abc import Collection

from ..boards.driver import Poll
from ..errors import NoReply, NotDelivered, Refused
from ..protocols import Request
from ..protocols.modbus import BUSY
from .board import BUSY_PAUSE, Board

_REFUSALS_TO_GIVE_UP = 3


async def refresh(
    board: Board, poll: Poll, keys: Collection[str] = (), deadline: float | None = None
) -> None:
    """Read a poll now, until these of its values are beyond doubt."""
    reading, deadline = board.readings[poll], deadline or board.deadline()
    if reading.is_in_question:
        raise NotDelivered("board_offline")
    reads = refusals = 0
    while True:
        board.require_online()
        try:
            await board.bus.send(
                reading.slot.request, deadline, on_outcome=reading.slot.finish
            )
        except NoReply:
            continue
        except Refused as refusal:
            refusals += refusal.code != BUSY
            if refusals >= _REFUSALS_TO_GIVE_UP:
                raise
            await asyncio.sleep(BUSY_PAUSE)
            continue
        if reading.decoder_failed:
            raise NotDelivered("undecodable")
        reads += not board.identity.is_in_doubt
        settled = all(key in board.values and board.is_settled(key) for key in keys)
        if settled and reads > board.extra_reads(reading):
            return


async def write(board: Board, request: Request, deadline: float) -> None:
    """Send a write, and again only if the board says that it was busy."""
    on_outcome = board.record if request.reply_size else None
    asked_at = board.loop.time()
    while True:
        await require_identity(board, asked_at, deadline)
        board.require_online()
        try:
            await board.bus.send(request, deadline, on_outcome=on_outcome)
        except Refused as refusal:
            if refusal.code != BUSY or board.loop.time() + BUSY_PAUSE >= deadline:
                raise
        else:
            return
        await asyncio.sleep(BUSY_PAUSE)


async def require_identity(board: Board, since: float, deadline: float) -> None:
    """Wait until the board that answers is surely ours, or raise NotDelivered."""
    while not board.identity.holds_since(since):
        board.require_online()
        if board.loop.time() + BUSY_PAUSE >= deadline:
            raise NotDelivered("not_delivered")
        await asyncio.sleep(BUSY_PAUSE)
