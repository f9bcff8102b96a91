"""Scenarios: sixteen Wiren Board modules on one line."""

import asyncio
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
import math
from statistics import median
import time
from typing import Any

from ..processes import wait_until
from ..simulation import Board, Line
from . import wire
from .edges import Step, play, waits_for
from .figures import Figure
from .run import Run, line_of
from .site import LEAD, SPACING, Site

_INPUTS = range(1, 7)
_PRESS = 0.06
# Until then, the line also carries the first reads of their settings.
_START_UP = 45


def _sixteen(name: str, *, has_controls: bool = False) -> Line:
    def button(number: int) -> dict[str, Any]:
        # Not the relay that this input toggles from the factory.
        control = {"when": "press", "do": "toggle", "targets": [f"relay_{7 - number}"]}
        own = {"controls": [control], "on_board": True} if has_controls else {}
        return {"role": "button", **own}

    channels = {f"input_{n}": button(n) for n in _INPUTS}
    line = line_of(name, 16, {"model": "wb_mr6c", "channels": channels})
    # The others' inputs move no relay.
    return line if has_controls else replace(line, boards=[*map(_idle, line.boards)])


def _idle(board: Board) -> Board:
    return replace(board, hardware={"mode": 3})


async def _press_all(site: Site, boards: Sequence[Board], count: int) -> float:
    """Press the boards' inputs in turn, and return when that began."""
    start = time.monotonic() + LEAD
    for index, board in enumerate(boards):
        edges = (
            (start + n * SPACING + offset, _INPUTS[n // len(boards) % len(_INPUTS)], on)
            for n in range(index, count, len(boards))
            for offset, on in ((0, True), (_PRESS, False))
        )
        await play(site, board, edges)
    await asyncio.sleep(start + count * SPACING + 3 - time.monotonic())
    return start


async def modules(run: Run) -> None:
    """Count and time their presses, on a clean line and on a lossy one."""
    clean, lossy, count = _sixteen("Modules"), _sixteen("Lossy modules"), run.size(500)
    waits: dict[str, list[float]] = {clean.name: [], lossy.name: []}
    async with run.ours(clean, lossy) as site, site.running(clean, lossy):
        await asyncio.sleep(_START_UP)
        await site.simulation.lose_replies(lossy, 0.05)
        await site.take()
        await asyncio.gather(*(_press_all(site, e.boards, count) for e in site.lines))
        changes = (await site.take()).changes
        for line in site.lines:
            for board in line.boards:
                counts = defaultdict[int, list[Step]](list)
                for each in await site.simulation.records(board, "counts"):
                    counts[each["input"]].append((each["time"], True))
                waits[line.name] += waits_for(site, board, counts, changes)
    events = sum(entity.startswith("event.") for _, entity, _ in changes)
    seen = {name: sum(wait < math.inf for wait in each) for name, each in waits.items()}
    limit = wire.count_to_event()
    run.figures += [
        _all_of(
            f"16 WB-MR6C: presses of 60 ms seen, of {count}", seen[clean.name], count
        ),
        _all_of("The same, with 5% of replies lost", seen[lossy.name], count),
        Figure(
            work="The same: events with no press, on both lines",
            unit="",
            ours=events - sum(seen.values()),
            target=0,
        ),
        Figure(
            work="16 WB-MR6C: from the board's count to the event, median",
            ours=median(waits[clean.name]),
            limit=limit,
            target=1.25 * limit,
            rule="1.25 \N{MULTIPLICATION SIGN} limit",
        ),
        Figure(
            work="The same, with 5% of replies lost",
            ours=median(waits[lossy.name]),
            limit=limit,
        ),
    ]


async def on_board(run: Run) -> None:
    """Count the presses that switch a light, with Home Assistant up and killed."""
    line, count = _sixteen("Lights", has_controls=True), run.size(200)

    async def switched(site: Site) -> int:
        start = await _press_all(site, line.boards, count)
        found = 0
        for board in line.boards:
            moves = await site.simulation.records(board, "moves", start)
            counts = await site.simulation.records(board, "counts", start)
            expected = [7 - each["input"] for each in counts]
            found += len(counts) * ([move["relay"] for move in moves] == expected)
        return found

    async def are_set(site: Site) -> bool:
        states = await site.api.states()
        modes = (
            site.entity(b, f"input_mode_{n}") for b in line.boards for n in _INPUTS
        )
        return all(states[mode]["state"] == "edge_matrix" for mode in modes)

    async with run.ours(line) as site:
        await site.enable(line)
        await wait_until(lambda: are_set(site), "the modes to be set", 4 * _START_UP)
        while_up = await switched(site)
        await site.kill()
        while_down = await switched(site)
    work = (
        f"A control on the board, among 16: presses that switch the light, of {count}"
    )
    run.figures += [
        _all_of(work, while_up, count),
        _all_of("The same, with Home Assistant killed", while_down, count),
    ]


def _all_of(work: str, ours: int, count: int) -> Figure:
    return Figure(work=work, unit="", ours=ours, target=count, more_is_better=True)
