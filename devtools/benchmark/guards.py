"""Scenarios: how soon trouble is noticed on a full line."""

import asyncio
import time

from ..simulation import Board, Line
from .figures import Figure
from .run import Run, line_of
from .site import SPACING, Site

_PAIR = ("relay_1", "relay_2")


async def sixteen_boards(run: Run) -> None:
    """Time an interlock's guard, and a dead board's verdict, among 16 boards."""
    roles = {key: {"role": "switch", "interlock": "Pumps"} for key in _PAIR}
    guarded = Board("Guarded", {"model": "dam0808ta", "address": 15, "channels": roles})
    plain = Board("Plain", {"model": "r421a08", "address": 16})
    line = Line("Sixteen", [*line_of("Others", 14).boards, guarded, plain])
    async with run.ours(line) as site, site.running(line):
        await asyncio.sleep(3)
        together = [await _on_together(site, guarded, n) for n in range(run.size(15))]
        dead = [await _until_unavailable(site, plain, n) for n in range(run.size(5))]
    run.figures += [
        Figure(
            work="Among 16 boards: two interlocked relays on together, worst",
            ours=max(together),
            target=1,
        ),
        Figure(
            work="Among 16 boards: a dead one with no inputs is unavailable, worst",
            ours=max(dead),
            target=5,
        ),
    ]


async def _on_together(site: Site, board: Board, step: int) -> float:
    await asyncio.sleep(1.5 + SPACING * step % 1)
    start = time.monotonic()
    for channel in (1, 2):
        await site.simulation.act(board, "relay", channel=channel, on=True)
    for channel in (1, 2):
        await site.simulation.wait_for_relay(board, channel, on=False)
    moves = await site.simulation.records(board, "moves", start)
    return float(moves[2]["time"] - moves[1]["time"])


async def _until_unavailable(site: Site, board: Board, step: int) -> float:
    entity = site.entity(board, "relay_1")
    await asyncio.sleep(3 + 3 * SPACING * step)
    await site.take()
    start = time.monotonic()
    await site.simulation.act(board, "power", on=False)
    await site.api.wait_for_state(entity, "unavailable")
    changes = (await site.take()).changes
    await site.simulation.act(board, "power", on=True)
    await site.api.wait_for_state(entity, "off")
    return next(at for at, changed, _ in changes if changed == entity) - start
