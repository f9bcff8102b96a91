"""Scenarios: how often each board's inputs are read."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise
from statistics import mean
import time
from typing import Any

from ..simulation import Line
from . import wire
from .figures import Figure
from .run import FLAT_OUT, Run, line_of
from .site import Site

# How reads begin after their address. A DAM0808TA has one for both.
_JOINT = "04 00 01 00 02"
INPUTS, RELAYS = ("02", _JOINT), ("01", _JOINT)


def cycles_in(
    frames: Iterable[Mapping[str, Any]], reads_of: tuple[str, ...] = INPUTS
) -> dict[str, list[float]]:
    """Return the times between the requests that begin so, by address in hex."""
    reads = defaultdict(list)
    for frame in frames:
        if frame["direction"] == "request" and frame["data"][3:].startswith(reads_of):
            reads[frame["data"].split()[0]].append(frame["time"])
    return {
        address: [end - begin for begin, end in pairwise(times)]
        for address, times in reads.items()
    }


async def _input_cycles(site: Site, line: Line, seconds: float) -> list[float]:
    """Return the times between two reads of a board's inputs, as the line saw them."""
    async with site.running(line):
        start = time.monotonic()
        await asyncio.sleep(seconds)
        frames = await site.simulation.frames(line, start)
    cycles = cycles_in(frames)
    if sum(map(bool, cycles.values())) < len(line.boards):
        raise RuntimeError(f"A board of {line.name} was not polled")
    return [cycle for each in cycles.values() for cycle in each]


async def cycle(run: Run) -> None:
    """Time the input cycle of a line that runs flat out."""
    lines = [
        line_of(f"{boards} at {baudrate}", boards, baudrate=baudrate, options=FLAT_OUT)
        for baudrate in (9600, 115200)
        for boards in (1, 4, 16)
    ]
    async with run.ours(*lines) as site:
        for line in lines:
            boards = len(line.boards)
            limit = boards * wire.input_read(line.baudrate)
            factor = 1.15 if line.baudrate == 9600 else 1.25
            run.figures.append(
                Figure(
                    work=f"Mean input cycle, `input_interval` 0, {boards} "
                    f"board{'s' * (boards > 1)} at {line.baudrate}",
                    ours=mean(await _input_cycles(site, line, run.size(6))),
                    limit=limit,
                    target=factor * limit,
                    rule=f"{factor} \N{MULTIPLICATION SIGN} limit",
                )
            )


async def wide_boards(run: Run) -> None:
    """Time the cycle of five boards with 32 inputs each at 115200 baud."""
    board = {"model": "damt3232m", "inputs": 32}
    line = line_of("Fast", 5, board, baudrate=115200, options=FLAT_OUT)
    async with run.ours(line) as site:
        run.figures.append(
            Figure(
                work="Five 32-input boards at 115200, `input_interval` 0: "
                "longest cycle",
                ours=max(await _input_cycles(site, line, run.size(6))),
                limit=5 * wire.input_read(115200, 32),
                target=0.05,
            )
        )


async def expectations(run: Run) -> None:
    """Time the input cycle with the defaults, by boards and baud rate."""
    lines = [
        line_of(f"{boards} at {baudrate}", boards, baudrate=baudrate)
        for boards in (1, 2, 4, 8, 16)
        for baudrate in (9600, 38400, 115200)
    ]
    async with run.ours(*lines) as site:
        for line in lines:
            found = await _input_cycles(site, line, run.size(3))
            run.cycles[len(line.boards), line.baudrate] = mean(found), max(found)
