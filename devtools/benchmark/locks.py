"""Scenario: the house's figures again, with ten locks and ten fail-safes."""

import asyncio
from contextlib import AsyncExitStack
from dataclasses import replace
from typing import Any

from ..simulation import Line
from .figures import Figure
from .house import house_line, rows_at_rest, rows_in_use, rows_of_a_light
from .run import Run
from .site import Site

_TITLE = "The locked house"
# Short enough for each row to take in a renewal of every load.
_FAIL_SAFE = 30
_LOADS = [
    *(("Lights", relay) for relay in range(25, 32)),
    *(("Utility", relay) for relay in (4, 5, 6)),
]
_LOCKED = [
    *((f"Shutters {side}", n) for side in ("east", "west") for n in (1, 3, 5, 7)),
    ("Lights", 31),
    ("Utility", 4),
]
# The house has nine contacts, so one of them locks two things.
_CAUSES = [
    *(("Utility", n) for n in (1, 1, 2, 3, 4, 5, 7, 8)),
    *(("Buttons", n) for n in (31, 32)),
]


def locked_line() -> Line:
    """Return the reference house with those settings."""
    line = house_line("Locked")
    boards = {board.title: board for board in line.boards}

    def add(title: str, relay: int, **settings: Any) -> None:
        board, key = boards[title], f"relay_{relay}"
        roles = board.data["channels"]
        role = roles.get(key, {"role": "switch"}) | settings
        data = {**board.data, "channels": roles | {key: role}}
        boards[title] = replace(board, data=data)

    for load in _LOADS:
        add(*load, fail_safe=_FAIL_SAFE)
    for thing, (title, contact) in zip(_LOCKED, _CAUSES, strict=True):
        hold = "turn_off" if thing in _LOADS else "close"
        cause = boards[title].unique_id(f"input_{contact}")
        add(*thing, locks=[{"by": cause, "hold": hold}])
    return replace(line, boards=list(boards.values()))


async def locked_house(run: Run) -> None:
    """Measure the house with ten locks, and ten loads that are on under a fail-safe."""
    measures = (rows_at_rest, rows_of_a_light, rows_in_use)
    async with AsyncExitStack() as stack:
        # One house for each, since in turn they would take four minutes.
        sites = [
            await stack.enter_async_context(run.ours(locked_line())) for _ in measures
        ]
        for site in sites:
            await stack.enter_async_context(site.running(*site.lines))
            await _start_loads(site)
        results = await asyncio.gather(
            *(
                measure(run, _TITLE, [site])
                for measure, site in zip(measures, sites, strict=True)
            )
        )
        drops = sum([await _count_drops(site) for site in sites])
    run.figures += [figure for figures in results for figure in figures]
    work = f"{_TITLE}: loads that dropped in those rows"
    run.figures.append(Figure(work=work, unit="", ours=drops, target=0))


async def _start_loads(site: Site) -> None:
    """Start all at once, so that their renewals come together as after a restart."""
    boards = {board.title: board for board in site.boards}
    loads = [site.entity(boards[title], f"relay_{relay}") for title, relay in _LOADS]
    for load in loads:
        await site.api.wait_for_state(load, "off")
    await site.api.call("switch.turn_on", entity_id=loads)


async def _count_drops(site: Site) -> int:
    return sum(
        [
            (board.title, move["relay"]) in _LOADS and not move["on"]
            for board in site.boards
            for move in await site.simulation.records(board, "moves")
        ]
    )
