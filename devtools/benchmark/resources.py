"""Scenarios: CPU and memory, at rest and at scale."""

import asyncio
from collections.abc import Sequence
from dataclasses import replace
import time

from ..processes import wait_until
from ..simulation import Line
from .figures import Figure
from .run import FLAT_OUT, Run, line_of
from .site import Site

# Home Assistant saves its registries 10 s after a change, and keeps what it encoded.
SETTLING = 11


async def at_rest(site: Site, seconds: float) -> tuple[float, int]:
    """Return the share of a core that the process uses, and its state writes."""
    before, start = await site.take(), time.monotonic()
    await asyncio.sleep(seconds)
    after = await site.take()
    share = (after.cpu - before.cpu) / (time.monotonic() - start)
    return share, sum(after.writes.values())


async def idle(run: Run) -> None:
    """Watch one board on which nothing happens."""
    line, seconds = line_of("Quiet"), run.size(40)
    async with run.both(line) as (ours, core), ours.running(line):
        await asyncio.sleep(SETTLING)
        (our_cpu, our_writes), (core_cpu, core_writes) = await asyncio.gather(
            at_rest(ours, seconds), at_rest(core, seconds)
        )
    run.figures += [
        Figure(
            work="Idle CPU of the whole process, share of a core",
            unit="%",
            ours=our_cpu,
            core=core_cpu,
            target=0.01,
        ),
        Figure(
            work=f"Idle state writes in {seconds} s",
            unit="",
            ours=our_writes,
            core=core_writes,
            target=0,
        ),
    ]


async def _costs(run: Run, lines: Sequence[Line]) -> tuple[float, float]:
    """Return the CPU seconds per exchange, and the bytes per board."""
    first = line_of("First")
    async with run.ours(first, *lines) as site:
        # Loads the code, which is no cost of a board.
        async with site.running(first):
            pass
        empty = await site.weigh()
        async with site.running(*lines):
            await asyncio.sleep(SETTLING)
            cpu = -(await site.take()).cpu
            exchanges = -await site.simulation.count("exchanges", lines)
            await asyncio.sleep(run.size(4))
            cpu += (await site.take()).cpu
            exchanges += await site.simulation.count("exchanges", lines)
            memory = await site.weigh() - empty
    return cpu / exchanges, memory / sum(len(line.boards) for line in lines)


async def scale(run: Run) -> None:
    """Compare the cost of an exchange and of a board, small and at scale."""
    sizes = {
        "one bus of 8 boards": [line_of("Small", 8)],
        "10 buses of 8 boards": [line_of(f"Bus {n}", 8) for n in range(10)],
        "one bus of 31 boards": [line_of("Long", 31)],
    }
    costs = [await _costs(run, lines) for lines in sizes.values()]
    kinds = (("CPU per exchange", "µs"), ("Memory per board", "kB"))
    for (what, unit), values in zip(kinds, zip(*costs, strict=True), strict=True):
        small, *large = (
            Figure(work=f"{what}, {size}", unit=unit, ours=value)
            for size, value in zip(sizes, values, strict=True)
        )
        rule = "1.5 \N{MULTIPLICATION SIGN} one bus of 8"
        run.figures.append(small)
        run.figures += [replace(f, target=1.5 * small.ours, rule=rule) for f in large]


async def growth(run: Run) -> None:
    """Weigh the memory over many exchanges, on lines with no pacing."""
    lines = [
        line_of(f"Bus {n}", 8, baudrate=115200, paced=False, options=FLAT_OUT)
        for n in range(10)
    ]
    count = run.size(100_000)
    async with run.ours(*lines) as site, site.running(*lines):
        # Changing inputs, so that the path to the entities is exercised too.
        for line in lines:
            await site.simulation.act(line.boards[0], "pulses", channel=1, frequency=2)
        await asyncio.sleep(SETTLING)
        before = await site.weigh()
        end = await site.simulation.count("exchanges", lines) + count

        async def done() -> bool:
            await asyncio.sleep(1)
            return await site.simulation.count("exchanges", lines) >= end

        await wait_until(done, f"{count} exchanges", 600)
        after = await site.weigh()
    run.figures.append(
        Figure(
            work=f"Memory growth over {count:,} exchanges, 10 buses of 8 boards",
            unit="kB",
            ours=after - before,
            # The smallest object has 16 bytes, so a leak per exchange is far above.
            target=count,
            rule="a byte an exchange",
        )
    )


async def edits(run: Run) -> None:
    """Give 100 channels of a running board a role in one update, then change all."""
    wide = {"model": "generic_modbus", "relays": 50, "inputs": 50}
    line = line_of("Wide", board=wide)
    (board,) = line.boards
    steps = {
        "added": ("switch", "contact"),
        "renamed": ("switch", "contact"),
        "replaced by another kind": ("pulse", "button"),
    }
    async with run.ours(line) as site, site.running(line):
        for step, (relay_role, input_role) in steps.items():
            channels = {
                f"{kind}_{n}": {"role": role, "name": f"{kind} {n} {step}"}
                | ({"duration": 1} if role == "pulse" else {})
                for kind, role in (("relay", relay_role), ("input", input_role))
                for n in range(1, 51)
            }
            seconds = await site.api.command(
                "benchmark_probe/edit", board=board.subentry_id, channels=channels
            )
            shown = [s["attributes"] for s in (await site.api.states()).values()]
            names = {attributes.get("friendly_name") for attributes in shown}
            if missing := {role["name"] for role in channels.values()} - names:
                raise RuntimeError(f"The edit has not reached {sorted(missing)}")
            work = f"CPU for 100 roles {step} in one update"
            run.figures.append(Figure(work=work, ours=seconds, target=1.0))
