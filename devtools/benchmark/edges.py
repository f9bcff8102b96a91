"""Changes inputs on a schedule, and pairs each edge with what came of it."""

import asyncio
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
import math
from random import Random
import time

from ..simulation import Board
from .site import LEAD, SPACING, Site

# A time, and the level or state from then on.
type Step = tuple[float, bool]
type Changes = Sequence[tuple[float, str, str]]

CHANNELS = range(1, 9)
# Two input periods less, which keeps the even spread.
PRESS_SPACING = SPACING - 0.1


async def play(
    site: Site, board: Board, edges: Iterable[tuple[float, int, bool]]
) -> None:
    """Have the simulator set a board's inputs, each at its time, channel and level."""
    keys = ("time", "channel", "level")
    await site.simulation.act(
        board, "edges", edges=[dict(zip(keys, edge, strict=True)) for edge in edges]
    )


async def flip_inputs(
    site: Site, boards: Sequence[Board], count: int, spacing: float = SPACING
) -> float:
    """Flip inputs, all low at first, in turn. Return the time of the first edge."""
    start = time.monotonic() + LEAD
    width = len(boards) * len(CHANNELS)
    for index, board in enumerate(boards):
        await play(
            site,
            board,
            (
                (start + n * spacing, n % width // len(boards) + 1, n // width % 2 == 0)
                for n in range(index, count, len(boards))
            ),
        )
    await asyncio.sleep(start + count * spacing - time.monotonic())
    return start


def delays(causes: Sequence[Step], effects: Sequence[Step]) -> list[float]:
    """Return each edge's delay. It is infinite if the next edge came first."""
    return [
        next(
            (at - begin for at, on in effects if begin <= at < end and on == level),
            math.inf,
        )
        for (begin, level), (end, _) in pairwise([*causes, (math.inf, False)])
    ]


async def edges_by_channel(
    site: Site, board: Board, since: float, channels: Sequence[int] = CHANNELS
) -> dict[int, list[Step]]:
    """Return the edges as they really came, which is a little after they were due."""
    edges = await site.simulation.records(board, "edges", since)
    return {
        n: [(edge["time"], edge["level"]) for edge in edges if edge["input"] == n]
        for n in channels
    }


async def press(
    site: Site,
    board: Board,
    count: int,
    seconds: float,
    *,
    spacing: float = PRESS_SPACING,
    jitter: float = 0.0,
    channels: Sequence[int] = CHANNELS,
) -> dict[int, list[Step]]:
    """Press inputs in turn, and return when each one's presses really began."""
    start, random = time.monotonic() + LEAD, Random(0)
    times = [start + n * spacing + random.uniform(0, jitter) for n in range(count)]
    await play(
        site,
        board,
        (
            (at + offset, channels[n % len(channels)], level)
            for n, at in enumerate(times)
            for offset, level in ((0, True), (seconds, False))
        ),
    )
    await asyncio.sleep(LEAD + count * spacing + 1.5)
    edges = await edges_by_channel(site, board, start, channels)
    return {n: [edge for edge in each if edge[1]] for n, each in edges.items()}


async def presses_seen(
    site: Site,
    board: Board,
    count: int,
    seconds: float,
    channels: Sequence[int] = CHANNELS,
) -> int:
    """Return how many presses came to a state "on", or to an event, of their own."""
    await site.take()
    presses = await press(site, board, count, seconds, channels=channels)
    return count_seen(site, board, presses, (await site.take()).changes)


def count_seen(
    site: Site, board: Board, presses: Mapping[int, list[Step]], changes: Changes
) -> int:
    """Return the same for presses that have been made."""
    return sum(wait < math.inf for wait in waits_for(site, board, presses, changes))


def waits_for(
    site: Site, board: Board, presses: Mapping[int, list[Step]], changes: Changes
) -> list[float]:
    """Return how long each press took to its state "on" or its event, if it had one."""
    waits = []
    for channel, edges in presses.items():
        entity = site.entity(board, f"input_{channel}")
        ons = [
            (at, True)
            for at, changed, state in changes
            if changed == entity and state not in {"off", "unknown", "unavailable"}
        ]
        # Paired, so that a press seen twice cannot make up for one that was missed.
        waits += delays(edges, ons)
    return waits


async def edge_to_state(
    site: Site,
    boards: Sequence[Board],
    count: int,
    *,
    spacing: float = SPACING,
    patience: float = 1.5,
) -> list[float]:
    """Return the delays from edges to the states of their entities."""
    await site.take()
    start = await flip_inputs(site, boards, count, spacing)
    await asyncio.sleep(patience)
    changes = (await site.take()).changes
    found: list[float] = []
    for board in boards:
        for channel, edges in (await edges_by_channel(site, board, start)).items():
            entity = site.entity(board, f"input_{channel}")
            states = [
                (at, state == "on")
                for at, changed, state in changes
                if changed == entity and state in {"on", "off"}
            ]
            found += delays(edges, states)
    return found
