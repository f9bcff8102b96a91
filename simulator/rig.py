"""Lines, boards and ports built from a configuration, and signals for their inputs."""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .agenda import Agenda, now
from .boards import Board, create_board
from .boards.base import check_channel
from .gateways import create_gateway
from .line import Line
from .loads import Load, create_load
from .ports import PtyPort, TcpPort

LOG_LENGTH = 100_000
TRIM_SECONDS = 10


@dataclass(frozen=True, slots=True)
class NamedLine:
    """A line with its port."""

    name: str
    line: Line
    port: PtyPort | TcpPort
    loads: Sequence[Load] = ()

    def endpoint(self) -> dict[str, Any]:
        """Return where a master finds the line."""
        if isinstance(self.port, PtyPort):
            return {"name": self.name, "pty": str(self.port.path)}
        return {"name": self.name, "tcp": self.port.port}


@dataclass(slots=True)
class PulseTrain:
    """Pulses at an input, as an energy meter gives them."""

    frequency: float
    width: float
    count: int | None
    start: float
    sent: int = 0


def _build_line(index: int, config: Mapping[str, Any]) -> NamedLine:
    options = dict(config)
    name = str(options.pop("name", f"line {index + 1}"))
    pty, tcp = options.pop("pty", None), options.pop("tcp", None)
    if (pty is None) == (tcp is None):
        raise ValueError(f'Line {name!r} needs either "pty" or "tcp"')
    echo = bool(options.pop("echo", False))
    boards = [create_board(**board) for board in options.pop("boards", ())]
    by_name = {board.name: board for board in boards}
    loads = [create_load(by_name, **load) for load in options.pop("loads", ())]
    if (gateway := options.get("gateway")) is not None:
        options["gateway"] = create_gateway(**gateway)
    line = Line(boards, **options)
    line.echo = echo
    line.frames = deque(maxlen=LOG_LENGTH)
    port = TcpPort(line, tcp) if pty is None else PtyPort(line, pty)
    return NamedLine(name, line, port, loads)


class Rig:
    """All that one simulator process runs."""

    def __init__(self, lines: Iterable[Mapping[str, Any]]) -> None:
        self.lines = [_build_line(*each) for each in enumerate(lines)]
        if len({each.name for each in self.lines}) < len(self.lines):
            raise ValueError("Two lines have the same name")
        self.trains: dict[tuple[Board, int], PulseTrain] = {}
        self._agenda = Agenda()

    async def start(self) -> None:
        """Open the ports."""
        for each in self.lines:
            await each.port.start()
        self._trim_logs()

    async def stop(self) -> None:
        """Close the ports, and end every timer."""
        self._agenda.clear()
        for each in self.lines:
            await each.port.stop()
            each.line.close()
            for load in each.loads:
                load.close()

    def schedule(self, board: Board, edges: list[tuple[float, int, bool]]) -> None:
        """Set inputs at given times: all of the edges, or none if one is wrong."""
        for _, channel, _ in edges:
            check_channel(channel, board.inputs, "input")
        for time, channel, level in edges:
            self._agenda.at(time, board.set_input, channel, level)

    def start_pulses(self, board: Board, channel: int, train: PulseTrain) -> None:
        """Start a train, in place of any at that input."""
        if not 0 < train.width * train.frequency < 1:
            raise ValueError("The width must be above 0, and below the period")
        self.stop_pulses(board, channel)
        self.trains[board, channel] = train
        self._agenda.at(train.start, self._pulse, board, channel, train, True)

    def stop_pulses(self, board: Board, channel: int) -> int:
        """Stop the train at an input, and return how many pulses it gave."""
        check_channel(channel, board.inputs, "input")
        if not (train := self.trains.pop((board, channel), None)):
            return 0
        board.set_input(channel, False)
        return train.sent

    def _pulse(self, board: Board, channel: int, train: PulseTrain, high: bool) -> None:
        if self.trains.get((board, channel)) is not train:
            return
        if high and train.sent == train.count:
            return
        board.set_input(channel, high)
        # Counted from the start, so that late timers do not add up to a drift.
        time = train.start + train.sent / train.frequency + high * train.width
        train.sent += high
        self._agenda.at(time, self._pulse, board, channel, train, not high)

    def _trim_logs(self) -> None:
        for each in self.lines:
            for board in each.line.boards:
                for log in board.moves, board.writes, board.setting_writes, board.edges:
                    del log[:-LOG_LENGTH]
                del board.counted[:-LOG_LENGTH]
        self._agenda.at(now() + TRIM_SECONDS, self._trim_logs)
