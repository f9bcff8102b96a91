"""The simulator as a child process, and the config entries that match its lines."""

import asyncio
from asyncio.subprocess import PIPE, Process
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
import json
from pathlib import Path
import sys
from typing import Any, Self

from aiohttp import ClientSession, ClientTimeout

from . import LOOPBACK, ROOT
from .configuration import BoardEntry, BusEntry, network_link, new_id, serial_link
from .processes import PATIENCE, end_process, wait_until


@dataclass(frozen=True)
class Board(BoardEntry):
    """A board's subentry, and in `hardware` the simulator's options for it."""

    hardware: Mapping[str, Any] = field(default_factory=dict)

    def simulated(self) -> dict[str, Any]:
        """Return the board as the simulator's configuration has it."""
        shared = {key: value for key, value in self.data.items() if key != "channels"}
        return {"name": self.title, **shared, **self.hardware}


@dataclass(frozen=True)
class Line:
    """Boards on a serial port, or with `tcp` behind a Modbus TCP port."""

    name: str
    boards: Sequence[Board]
    baudrate: int = 9600
    tcp: bool = False
    paced: bool = True
    options: Mapping[str, Any] = field(default_factory=dict)
    entry_id: str = field(default_factory=new_id)
    # Further arguments of the simulator's line.
    hardware: Mapping[str, Any] = field(default_factory=dict)
    # Simulated, but no part of the bus's entry.
    guests: Sequence[Board] = ()


class Simulation:
    """Runs lines with their ports in a folder; use it with `async with`."""

    url: str
    _process: Process
    _session: ClientSession
    _endpoints: list[dict[str, Any]]

    def __init__(self, folder: Path, lines: Sequence[Line]) -> None:
        self.lines = lines
        self._folder = folder

    async def __aenter__(self) -> Self:
        config = self._folder / "simulator.json"
        config.write_text(json.dumps({"lines": list(map(self._simulated, self.lines))}))
        self._process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-m", "simulator", config),
            cwd=ROOT,
            stdout=PIPE,
            # Ctrl-C is ours to handle, so that the boards outlast Home Assistant.
            start_new_session=True,
        )
        try:
            assert self._process.stdout is not None
            if not (announcement := await self._process.stdout.readline()):
                raise RuntimeError("The simulator ended while starting")  # noqa: TRY301
        except BaseException:
            await end_process(self._process)
            raise
        ready = json.loads(announcement)
        self._endpoints = ready["lines"]
        self.url = f"http://{LOOPBACK}:{ready['web_port']}"
        self._session = ClientSession(self.url, timeout=ClientTimeout(total=PATIENCE))
        return self

    async def __aexit__(self, *_exception: object) -> None:
        try:
            await self._session.close()
        finally:
            await end_process(self._process)

    def link(self, line: Line) -> dict[str, Any]:
        """Return the data of a config entry that reaches a line."""
        endpoint = self._endpoints[self.lines.index(line)]
        if line.tcp:
            return network_link(endpoint["tcp"])
        return serial_link(endpoint["pty"], line.baudrate)

    def bus(self, line: Line, *, disabled: bool = False) -> BusEntry:
        """Return the config entry of a line, with all its boards."""
        link = self.link(line)
        return BusEntry(
            line.name, link, line.boards, line.options, line.entry_id, disabled
        )

    async def act(self, board: Board, action: str, **body: Any) -> None:
        """Do something at a board; docs/development/simulator.md lists the actions."""
        line, index = self._place(board)
        await self._request("POST", f"lines/{line}/boards/{index}/{action}", body)

    async def lose_replies(self, line: Line, share: float) -> None:
        """Have a line lose this share of its replies from now on."""
        body = {"rate": share, "kinds": ["lost_reply"]}
        await self._request("POST", f"lines/{self.lines.index(line)}/faults", body)

    async def unplug(self, line: Line) -> None:
        """Take a line's port away."""
        await self._request("POST", f"lines/{self.lines.index(line)}/unplug", {})

    async def relay(self, board: Board, channel: int) -> bool:
        """Tell whether a relay is really on."""
        line, index = self._place(board)
        state = await self._request("GET", "state")
        return bool(state["lines"][line]["boards"][index]["relays"][channel - 1])

    async def wait_for_relay(self, board: Board, channel: int, *, on: bool) -> None:
        """Wait until a relay is really on or off."""

        async def reached() -> bool:
            return await self.relay(board, channel) == on

        await wait_until(reached, f"relay {channel} of {board.title} to be {on=}")

    async def count(self, what: str, lines: Sequence[Line]) -> int:
        """Add up `exchanges` or `gap_violations` over lines."""
        states = (await self._request("GET", "state"))["lines"]
        return sum(states[self.lines.index(line)][what] for line in lines)

    async def frames(self, line: Line, since: float = 0) -> list[dict[str, Any]]:
        """Return what a line has carried since a time of `time.monotonic()`."""
        log = await self._request(
            "GET", f"lines/{self.lines.index(line)}/log?since={since}"
        )
        return list(log["frames"])

    async def records(
        self, board: Board, kind: str, since: float = 0
    ) -> list[dict[str, Any]]:
        """Return a board's `moves`, `writes`, `edges` or `counts`."""
        line, index = self._place(board)
        log = await self._request("GET", f"lines/{line}/log?frames=0&since={since}")
        return list(log["boards"][index][kind])

    def _simulated(self, line: Line) -> dict[str, Any]:
        path = self._folder / "ports" / line.name.lower().replace(" ", "-")
        return {
            "name": line.name,
            "baudrate": line.baudrate if line.paced else None,
            "boards": [board.simulated() for board in (*line.boards, *line.guests)],
            **({"tcp": 0, "framing": "tcp"} if line.tcp else {"pty": str(path)}),
            **line.hardware,
        }

    def _place(self, board: Board) -> tuple[int, int]:
        for index, line in enumerate(self.lines):
            if board in line.boards:
                return index, line.boards.index(board)
        raise LookupError(f"{board.title} is on no line")

    async def _request(self, method: str, path: str, body: object = None) -> Any:
        async with self._session.request(method, f"/api/{path}", json=body) as response:
            if not response.ok:
                raise RuntimeError(f"{path}: {await response.text()}")
            return await response.json()
