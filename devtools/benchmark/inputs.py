"""Scenarios: how soon, and how surely, an input is seen."""

import asyncio
from itertools import product
from statistics import median

from ..simulation import Board
from . import core_modbus, wire
from .edges import (
    CHANNELS,
    PRESS_SPACING,
    count_seen,
    delays,
    edge_to_state,
    edges_by_channel,
    flip_inputs,
    press,
    presses_seen,
)
from .figures import Figure
from .run import FLAT_OUT, Run, line_of
from .site import SPACING, Site

_PRESS = 0.12
# Core gives up on a silent board after four tries of 3 s.
_CORE_STALL = 13


async def latency(run: Run) -> None:
    """Time an edge to its state, on one board."""
    usual, flat_out = line_of("Usual"), line_of("Flat out", options=FLAT_OUT)
    count = run.size(120)
    async with run.both(usual, flat_out) as (ours, core):

        async def measure_ours() -> list[list[float]]:
            results = []
            for line in (usual, flat_out):
                async with ours.running(line):
                    results.append(await edge_to_state(ours, line.boards, count))
            return results

        (by_default, at_zero), by_core = await asyncio.gather(
            measure_ours(), edge_to_state(core, core.boards, 2 * count)
        )
    run.curves = {
        "relay_io, input_interval 0": at_zero,
        "relay_io, defaults": by_default,
        "Core modbus": by_core,
    }
    for suffix, found, factor in (
        ("", by_default, 12),
        (", `input_interval` 0", at_zero, 20),
    ):
        run.figures.append(
            Figure(
                work=f"Edge to state, median{suffix}",
                ours=median(found),
                core=median(by_core),
                limit=wire.edge_to_state(),
                target=median(by_core) / factor,
                rule=f"core ÷ {factor}",
            )
        )


async def presses(run: Run) -> None:
    """Count the short presses that are seen."""
    line, count = line_of("Buttons"), run.size(200)
    async with run.both(line) as (ours, core), ours.running(line):
        seen = await asyncio.gather(
            *(presses_seen(s, s.boards[0], count, _PRESS) for s in (ours, core))
        )
    run.figures.append(
        Figure(
            work=f"Presses of 120 ms seen, of {count}",
            unit="",
            ours=seen[0],
            core=seen[1],
            target=count,
            more_is_better=True,
        )
    )


async def lost_replies(run: Run) -> None:
    """Count the short presses that are lost where replies are."""
    cases = ((1, 0.01, 0.01), (2, 0.01, 0.015), (4, 0.01, 0.05), (1, 0.05, 0.08))
    count = run.size(1000)
    # Each of the eight inputs is pressed every 2.2 s, or every 0.65 s.
    paces = {
        "each input at most every 2 s": SPACING + 0.1,
        "12 a second": PRESS_SPACING,
    }
    trials = [
        (line_of(f"Lossy {n}", case[0]), pace, *case[1:])
        for n, (pace, case) in enumerate(product(paces, cases))
    ]
    lines = [line for line, *_ in trials]
    async with run.ours(*lines) as site, site.running(*lines):
        for line, _, loss, _ in trials:
            await site.simulation.lose_replies(line, loss)
        await site.take()
        presses = await asyncio.gather(
            *(
                press(site, line.boards[0], count, _PRESS, spacing=paces[pace])
                for line, pace, *_ in trials
            )
        )
        changes = (await site.take()).changes
    for (line, pace, loss, target), made in zip(trials, presses, strict=True):
        boards = len(line.boards)
        run.figures.append(
            Figure(
                work=f"{loss:.0%} of replies lost, {boards} board{'s' * (boards > 1)}: "
                f"presses of 120 ms lost, {pace}",
                unit="%",
                ours=1 - count_seen(site, line.boards[0], made, changes) / count,
                target=None if paces[pace] == PRESS_SPACING else target,
            )
        )


async def automation(run: Run) -> None:
    """Time an edge to a relay moving, through an automation and through a control."""
    line, controlled = line_of("Lights"), line_of("Controls", board=_rockers())
    # One edge to a poll, or core's commands would queue behind each other. Each comes
    # a little later in the period than the last, so that together they sweep it once.
    core_count = run.size(21)
    core_period = core_modbus.SCAN_INTERVAL + wire.input_read() + wire.gap()
    core_spacing = core_period * (1 + 1 / core_count)
    async with run.both(line, controlled) as (ours, core):
        async with ours.running(line):
            for site in (ours, core):
                board = site.boards[0]
                await site.add_toggles(board, board, CHANNELS, to=["on", "off"])
            by_us, by_core = await asyncio.gather(
                edge_to_relay(ours, ours.boards[0], run.size(120), SPACING),
                edge_to_relay(core, core.boards[0], core_count, core_spacing),
            )
        async with ours.running(controlled):
            board = controlled.boards[0]
            by_control = await edge_to_relay(ours, board, run.size(120), SPACING)
    limit = wire.edge_to_state() + wire.gap() + wire.call_to_relay()
    run.figures += [
        Figure(
            work="Edge to a relay moving, through an automation, median",
            ours=median(by_us),
            core=median(by_core),
            limit=limit,
            target=0.065,
        ),
        Figure(
            work="Edge to a relay moving, through a control, median",
            ours=median(by_control),
            limit=limit,
            target=median(by_us),
            rule="the automation's",
        ),
    ]


def _rockers() -> dict[str, object]:
    """Return a board on which each input toggles its relay."""
    channels = {
        f"input_{n}": {
            "role": "contact",
            "controls": [{"when": "change", "do": "toggle", "targets": [f"relay_{n}"]}],
        }
        for n in CHANNELS
    }
    return {"model": "dam0808ta", "channels": channels}


async def edge_to_relay(
    site: Site, board: Board, count: int, spacing: float
) -> list[float]:
    """Return the delays from edges to the moves of the relays that they toggle."""
    start = await flip_inputs(site, [board], count, spacing)
    await asyncio.sleep(1.5)
    moves = await site.simulation.records(board, "moves", start)
    return [
        delay
        for channel, edges in (await edges_by_channel(site, board, start)).items()
        for delay in delays(
            edges, [(m["time"], m["on"]) for m in moves if m["relay"] == channel]
        )
    ]


async def dead_board(run: Run) -> None:
    """Find the worst edge to state beside a dead board."""
    line = line_of("Four", 4)
    async with run.both(line) as (ours, core), ours.running(line):
        # Core stalls for so long that each of its inputs can flip only once.
        by_us, by_core = await asyncio.gather(
            _beside_dead_board(ours, run.size(160), SPACING, 1.5),
            _beside_dead_board(core, 24, _CORE_STALL / 24, _CORE_STALL + 2),
        )
    run.figures.append(
        Figure(
            work="One of four boards dead: worst edge to state on the others",
            ours=max(by_us),
            core=max(by_core),
            limit=2.5 * wire.input_read() + wire.edge_to_state(),
            target=0.25,
        )
    )


async def _beside_dead_board(
    site: Site, count: int, spacing: float, patience: float
) -> list[float]:
    dead, *others = site.boards
    await site.simulation.act(dead, "power", on=False)
    await site.api.wait_for_state(site.entity(dead, "input_1"), "unavailable")
    return await edge_to_state(site, others, count, spacing=spacing, patience=patience)
