"""One run of the benchmark: sets the stage for each scenario, and keeps the results."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from .. import INTEGRATION
from ..configuration import new_id, write_configuration
from ..home_assistant import HomeAssistant
from ..simulation import Board, Line, Simulation
from . import core_modbus
from .figures import Figure
from .site import Site

_PROBE = Path(__file__).with_name("benchmark_probe")
FLAT_OUT = {"input_interval": 0}


def line_of(
    name: str, boards: int = 1, board: dict[str, Any] | None = None, **settings: Any
) -> Line:
    """Return a line of equal boards, DAM0808TAs unless `board` says otherwise."""
    data = board or {"model": "dam0808ta"}
    addresses = range(1, boards + 1)
    return Line(
        name,
        [Board(f"{name} board {n}", {**data, "address": n}) for n in addresses],
        **settings,
    )


@dataclass
class Run:
    """What the scenarios share."""

    quick: bool = False
    figures: list[Figure] = field(default_factory=list)
    # The delays from edge to state, by the label of their curve in the plot.
    curves: dict[str, list[float]] = field(default_factory=dict)
    # The mean and the longest input cycle, by boards and baud rate.
    cycles: dict[tuple[int, int], tuple[float, float]] = field(default_factory=dict)
    exchanges: int = 0
    gap_violations: int = 0

    def size(self, full: int) -> int:
        """Return a number of samples or seconds, cut down for a quick run."""
        return max(full // 5, 2) if self.quick else full

    @asynccontextmanager
    async def ours(self, *lines: Line) -> AsyncIterator[Site]:
        """Start the integration with these buses, all disabled."""
        async with (
            self._simulate(lines, ()) as (folder, simulation),
            _start_ours(folder, simulation, lines) as site,
        ):
            yield site

    @asynccontextmanager
    async def both(self, *lines: Line) -> AsyncIterator[tuple[Site, Site]]:
        """Also start a second Home Assistant, with core's `modbus` on a like line."""
        boards = [replace(b, subentry_id=new_id()) for b in lines[0].boards]
        other = Line("Core", boards)
        async with (
            self._simulate(lines, [other]) as (folder, simulation),
            AsyncExitStack() as stack,
        ):
            async with asyncio.TaskGroup() as starts:
                ours, core = (
                    starts.create_task(stack.enter_async_context(start))
                    for start in (
                        _start_ours(folder, simulation, lines),
                        _start_core(folder, simulation, other),
                    )
                )
            yield ours.result(), core.result()

    @asynccontextmanager
    async def _simulate(
        self, ours: Sequence[Line], others: Sequence[Line]
    ) -> AsyncIterator[tuple[Path, Simulation]]:
        with TemporaryDirectory(prefix="relay-io-benchmark-") as name:
            async with Simulation(Path(name), [*ours, *others]) as simulation:
                yield Path(name), simulation
                # A line that is not paced has no gap to keep.
                paced = [line for line in ours if line.paced]
                self.exchanges += await simulation.count("exchanges", paced)
                self.gap_violations += await simulation.count("gap_violations", paced)


@asynccontextmanager
async def _start_ours(
    folder: Path, simulation: Simulation, lines: Sequence[Line]
) -> AsyncIterator[Site]:
    config = write_configuration(
        folder / "ours",
        buses=[simulation.bus(line, disabled=True) for line in lines],
        settings={_PROBE.name: {}},
        components=(INTEGRATION, _PROBE),
    )
    async with HomeAssistant(config) as hass:
        try:
            yield Site(hass, simulation, lines)
        except Exception as error:
            error.add_note(hass.log())
            raise


@asynccontextmanager
async def _start_core(
    folder: Path, simulation: Simulation, line: Line
) -> AsyncIterator[Site]:
    hub = core_modbus.hub(line, simulation.link(line))
    config = write_configuration(
        folder / "core",
        settings={_PROBE.name: {}, "modbus": [hub]},
        components=(_PROBE,),
    )
    async with HomeAssistant(config) as hass:
        site = Site(hass, simulation, [line], core_modbus.unique_id)
        await site.wait_for_boards([line])
        yield site
