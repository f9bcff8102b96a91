"""One Home Assistant under measurement, on its simulated lines."""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass
import time
from typing import Any

from ..home_assistant import HomeAssistant
from ..processes import wait_until
from ..simulation import Board, Line, Simulation

type Call = tuple[str, dict[str, Any]]

# Time for a schedule to reach the other process before its first item is due.
LEAD = 0.3
# An input period times 3.618. A golden fraction lets each edge or call fall in the
# widest stretch of the period that the earlier ones have left.
SPACING = 0.1809


# The channels of the models that the benchmark uses, unless a board names its own.
_CHANNELS = {
    "dam0808ta": {"relays": 8, "inputs": 8},
    "damt3232m": {"relays": 32},
    "r421a08": {"relays": 8},
    "wb_mr6c": {"relays": 6, "inputs": 7},
}


def channel_count(board: Board, kind: str) -> int:
    """Return how many relays or inputs a board has."""
    counts = {**_CHANNELS.get(board.data["model"], {}), **board.data}
    return int(counts.get(f"{kind}s", 0))


def _belongs_to_cover(board: Board, kind: str) -> bool:
    roles = board.data.get("channels", {}).values()
    return kind == "relay" and any(role["role"] == "cover" for role in roles)


@dataclass(frozen=True)
class Recording:
    """What the probe saw since it was last asked."""

    # Each is a time, an entity id and the new state.
    changes: list[tuple[float, str, str]]
    writes: dict[str, int]
    # The CPU seconds of the process, since it started.
    cpu: float


class Site:
    """Drives either integration by the same names."""

    def __init__(
        self,
        hass: HomeAssistant,
        simulation: Simulation,
        lines: Sequence[Line],
        unique_id: Callable[[Board, str], str] = Board.unique_id,
    ) -> None:
        self.api, self.url, self.kill = hass.api, hass.url, hass.kill
        self.simulation = simulation
        self.lines = lines
        self.boards = [board for line in lines for board in line.boards]
        self._unique_id = unique_id
        self._entity_ids: dict[str, str] = {}

    def entity(self, board: Board, key: str) -> str:
        """Return the entity id of a channel, on a line that is being read."""
        return self._entity_ids[self._unique_id(board, key)]

    async def wait_for_boards(self, lines: Sequence[Line]) -> None:
        """Wait until an input and a relay of every board that has them show."""
        wanted = [
            self._unique_id(board, f"{kind}_{min(channel_count(board, kind), 8)}")
            for line in lines
            for board in line.boards
            for kind in ("input", "relay")
            if channel_count(board, kind) and not _belongs_to_cover(board, kind)
        ]

        async def ready() -> bool:
            self._entity_ids = await self.api.entity_ids()
            states = await self.api.states()
            found = (states.get(self._entity_ids.get(each, "")) for each in wanted)
            return all(state and state["state"] != "unavailable" for state in found)

        await wait_until(ready, "every board to be read")

    async def enable(self, *lines: Line) -> None:
        """Start buses, and wait for their boards."""
        await self._disable(lines, None)
        await self.wait_for_boards(lines)

    @asynccontextmanager
    async def running(self, *lines: Line) -> AsyncIterator[None]:
        """Enable buses for a while, which is quicker than a restart for each."""
        await self.enable(*lines)
        # Let the first reads of settings pass.
        await asyncio.sleep(1)
        yield
        await self._disable(lines, "user")

    async def add_toggles(
        self, inputs: Board, relays: Board, channels: Sequence[int], **states: list[str]
    ) -> None:
        """Add automations by which these states of each input toggle its relay."""
        for channel in channels:
            source = self.entity(inputs, f"input_{channel}")
            target = {"entity_id": self.entity(relays, f"relay_{channel}")}
            automation = {
                "triggers": [{"trigger": "state", "entity_id": source, **states}],
                "actions": [{"action": "switch.toggle", "target": target}],
            }
            await self.api.add_automation(f"light_{channel}", automation)

    async def take(self) -> Recording:
        """Return what the probe has recorded, and start afresh."""
        return Recording(**await self.api.command("benchmark_probe/take"))

    async def weigh(self) -> int:
        """Return the bytes of all live Python objects."""
        await self.take()
        return int(await self.api.command("benchmark_probe/weigh"))

    async def call_in_turn(
        self, calls: Sequence[Call], spacing: float = SPACING
    ) -> list[tuple[float, float]]:
        """Run actions at a steady pace, and return when each began and returned."""
        start = time.monotonic() + LEAD
        timed = [(start + n * spacing, *call) for n, call in enumerate(calls)]
        return list(await self.api.command("benchmark_probe/call_at", calls=timed))

    async def _disable(self, lines: Sequence[Line], by: str | None) -> None:
        for line in lines:
            await self.api.command(
                "config_entries/disable", entry_id=line.entry_id, disabled_by=by
            )
