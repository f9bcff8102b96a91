"""Scenarios: our own boards beside a meter that another program reads."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace
import math
from statistics import mean, median
import time

from pymodbus.client import AsyncModbusTcpClient

from .. import LOOPBACK, energy_meter
from ..reference_house import BUTTONS
from ..simulation import Line
from . import wire
from .cycles import RELAYS, cycles_in
from .edges import CHANNELS, edge_to_state, presses_seen
from .figures import Figure
from .house import button_board, house_line
from .inputs import edge_to_relay
from .resources import SETTLING
from .run import Run, line_of
from .site import SPACING, Site

# Each is a first register and a count.
_VALUES = [(register, 2) for register, _ in energy_meter.READINGS.values()]
_THINKING = 0.005


def _shared(line: Line, thinking: float = _THINKING) -> Line:
    meter = replace(
        energy_meter.METER,
        title=f"{line.name} meter",
        hardware={"turnaround": thinking},
    )
    options = {**line.options, "share_port": energy_meter.free_share_port()}
    return replace(line, options=options, guests=[meter])


@asynccontextmanager
async def _reading(
    site: Site, line: Line, reads: Sequence[tuple[int, int]], every: float = 1
) -> AsyncIterator[list[float]]:
    """Run a bus, and read its meter meanwhile. Yield how long each round has taken."""
    rounds: list[float] = []
    is_over = asyncio.Event()
    address = energy_meter.METER.data["address"]

    async def read(client: AsyncModbusTcpClient) -> None:
        while not is_over.is_set():
            began, has_failed = time.monotonic(), False
            for first, count in reads:
                reply = await client.read_input_registers(
                    first, count=count, device_id=address
                )
                has_failed |= reply.isError()
            rounds.append(math.inf if has_failed else time.monotonic() - began)
            await asyncio.sleep(began + every - time.monotonic())

    async with (
        site.running(line),
        AsyncModbusTcpClient(LOOPBACK, port=line.options["share_port"]) as client,
    ):
        task = asyncio.create_task(read(client))
        try:
            yield rounds
        finally:
            is_over.set()
            await task
    if min(rounds, default=math.inf) == math.inf:
        raise RuntimeError("The meter was not read")


async def beside_a_meter(run: Run) -> None:
    """Repeat the figures of one board, while three values are read every second."""
    line, count, presses = _shared(line_of("Shared")), run.size(120), run.size(200)
    (board,) = line.boards
    async with run.both(line) as (ours, core), _reading(ours, line, _VALUES):
        by_us, by_core = await asyncio.gather(
            *(edge_to_state(site, site.boards, count) for site in (ours, core))
        )
        for channel in CHANNELS:
            await ours.simulation.act(board, "input", channel=channel, level=False)
        await asyncio.sleep(1)
        seen = await presses_seen(ours, board, presses, 0.12)
        await ours.add_toggles(board, board, CHANNELS, to=["on", "off"])
        to_relay = await edge_to_relay(ours, board, count, SPACING)
    run.figures += [
        Figure(
            work="Beside a meter: edge to state, median",
            ours=median(by_us),
            limit=wire.edge_to_state(),
            target=median(by_core) / 12,
            rule="core ÷ 12",
        ),
        Figure(
            work=f"Beside a meter: presses of 120 ms seen, of {presses}",
            unit="",
            ours=seen,
            target=presses,
            more_is_better=True,
        ),
        Figure(
            work="Beside a meter: edge to a relay through an automation, median",
            ours=median(to_relay),
            limit=wire.edge_to_state() + wire.gap() + wire.call_to_relay(),
            target=0.065,
        ),
    ]


async def house_and_meter(run: Run) -> None:
    """Count the house's presses beside that meter, and see who gives way to it."""
    line, count = _shared(house_line("Shared house")), run.size(500)
    async with run.ours(line) as site, _reading(site, line, _VALUES) as rounds:
        await _use_each_dam0808ta(site, line)
        await asyncio.sleep(SETTLING)
        rounds.clear()
        start = time.monotonic()
        seen = await presses_seen(site, button_board(line.boards), count, 0.12, BUTTONS)
        frames = await site.simulation.frames(line, start)
    guarded = cycles_in(frames, RELAYS)
    run.figures += [
        Figure(
            work=f"The house beside its meter: presses of 120 ms seen, of {count}",
            unit="",
            ours=seen,
            target=count,
            more_is_better=True,
        ),
        Figure(
            work="The same: mean time in which its three values are read",
            ours=mean(rounds),
            target=1,
        ),
        Figure(
            work="The same: longest time between two reads of guarded relays",
            ours=max(max(guarded[address]) for address in ("02", "03", "04")),
            target=1,
        ),
    ]


async def _use_each_dam0808ta(site: Site, line: Line) -> None:
    """Have a relay and an input on for a moment, as on any day in a house."""
    boards = [each for each in line.boards if each.data["model"] == "dam0808ta"]
    for on in (True, False):
        for board in boards:
            await site.simulation.act(board, "relay", channel=3, on=on)
            await site.simulation.act(board, "input", channel=1, level=on)
        await asyncio.sleep(3)


async def long_reads(run: Run) -> None:
    """Find what a guest's long or slow read does to the input cycle of one board."""
    cases = [(2, _THINKING), (32, _THINKING), (124, _THINKING), (2, 0.05), (2, 0.15)]
    lines = [_shared(line_of(f"Long {n}"), case[1]) for n, case in enumerate(cases)]
    async with run.ours(*lines) as site:
        for line, (registers, thinking) in zip(lines, cases, strict=True):
            async with _reading(site, line, [(0, registers)], every=1.2309):
                start = time.monotonic()
                await asyncio.sleep(run.size(8))
                frames = await site.simulation.frames(line, start)
            exchange = wire.exchange(5 + 2 * registers) - wire.TURNAROUND + thinking
            run.figures.append(
                Figure(
                    work=f"Longest input cycle beside reads of {registers} registers, "
                    f"answered after {thinking * 1000:.0f} ms",
                    ours=max(cycles_in(frames)["01"]),
                    limit=wire.input_read() + exchange,
                )
            )
