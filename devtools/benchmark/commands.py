"""Scenarios: how soon a relay obeys."""

from collections.abc import Sequence
from itertools import pairwise
import math
from statistics import median

from . import wire
from .edges import CHANNELS
from .figures import Figure
from .run import FLAT_OUT, Run, line_of
from .site import SPACING, Site

_WRITES = {"05", "0F"}


async def _switch(
    site: Site, count: int, spacing: float = SPACING
) -> list[tuple[float, float]]:
    """Switch the first relay on and off, an even number of times."""
    target = {"entity_id": site.entity(site.boards[0], "relay_1")}
    pair = [("switch.turn_on", target), ("switch.turn_off", target)]
    return await site.call_in_turn(pair * (count // 2), spacing)


async def _on_idle_line(site: Site, count: int) -> tuple[float, float]:
    """Return the median times until the relay moves, and until the action returns."""
    spans = await _switch(site, count)
    moves = await site.simulation.records(site.boards[0], "moves", spans[0][0])
    return (
        median(
            move["time"] - began for (began, _), move in zip(spans, moves, strict=True)
        ),
        median(returned - began for began, returned in spans),
    )


async def by_scene(
    site: Site,
    count: int,
    channels: Sequence[int] = CHANNELS,
    spacing: float = 0.3 + SPACING,
) -> tuple[int, list[float]]:
    """Return the most writes for a scene, and the times to each one's last relay."""
    board = site.boards[0]
    relays = [site.entity(board, f"relay_{channel}") for channel in channels]
    pair = [
        ("scene.apply", {"entities": dict.fromkeys(relays, state)})
        for state in ("on", "off")
    ]
    spans = await site.call_in_turn(pair * (count // 2), spacing)
    writes = await site.simulation.records(board, "writes")
    moves = await site.simulation.records(board, "moves")
    counts, times = [], []
    for began, end in pairwise([*(began for began, _ in spans), math.inf]):
        moved = [move["time"] for move in moves if began <= move["time"] < end]
        if len(moved) != len(relays):
            raise RuntimeError(f"A scene made {len(moved)} moves, not {len(relays)}")
        times.append(max(moved) - began)
        counts.append(sum(began <= write["time"] < end for write in writes))
    return max(counts), times


async def idle_line(run: Run) -> None:
    """Time a command, and a scene, on a line with one board."""
    line = line_of("Idle")
    async with run.both(line) as (ours, core), ours.running(line):
        our_move, our_return = await _on_idle_line(ours, run.size(40))
        core_move, core_return = await _on_idle_line(core, run.size(40))
        our_writes, our_scene = await by_scene(ours, run.size(10))
        core_writes, core_scene = await by_scene(core, run.size(10))
    run.figures += [
        Figure(
            work="Command on an idle line, until the relay moves, median",
            ours=our_move,
            core=core_move,
            limit=wire.call_to_relay(),
        ),
        Figure(
            work="Command on an idle line, until the action returns, median",
            ours=our_return,
            core=core_return,
            limit=wire.exchange(wire.REQUEST) - wire.gap(),
        ),
        Figure(
            work="Scene of eight relays: most writes",
            unit="",
            ours=our_writes,
            core=core_writes,
            limit=1,
            target=2,
        ),
        Figure(
            work="Scene of eight relays, until the last moves, median",
            ours=median(our_scene),
            core=median(core_scene),
        ),
    ]


async def full_line(run: Run) -> None:
    """Time a command while eight boards fill the line."""
    line = line_of("Full", 8, options=FLAT_OUT)
    async with run.ours(line) as site, site.running(line):
        spans = await _switch(site, run.size(60))
        frames = await site.simulation.frames(line, spans[0][0])
    # A write's exchange ends one gap after the frame that follows it.
    ends = [
        reply["time"] + wire.gap()
        for request, reply in pairwise(frames)
        if request["direction"] == "request" and request["data"].split()[1] in _WRITES
    ]
    limit = wire.input_read() + wire.exchange(wire.REQUEST)
    run.figures.append(
        Figure(
            work="Command on a full line of 8 boards, to the end of its write, worst",
            ours=max(end - began for (began, _), end in zip(spans, ends, strict=True)),
            limit=limit,
            target=limit + 0.005,
            rule="limit + 5 ms",
        )
    )
