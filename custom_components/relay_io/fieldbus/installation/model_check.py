"""Checks a board that was added with no look at it, as soon as anything answers."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import cycle
import math
from typing import Protocol

from ..boards.fitting import Misfit, find_misfit
from ..boards.probing import Probe
from ..discovery import asking
from ..discovery.scan_plan import PINGS
from ..discovery.search import USUAL_ADDRESS
from ..errors import FieldbusError, NoReply, Refused
from ..listeners import ErrorTrap
from ..polling.board import Board
from ..protocols import Request
from .config import BoardConfig

_INTERVAL, _LONGEST_INTERVAL = 15.0, 300.0
_PAUSE = 2.0
# In case boards have changed places with no gap that we saw.
_MISFIT_HOLDS_FOR = 1800.0
_TRIES = 3


class _Configured(Protocol):
    config: BoardConfig


class ModelCheck:
    """Only reads. It ends when the board fits, and can be no other planned one."""

    def __init__(
        self,
        board: Board,
        config: BoardConfig,
        neighbours: Mapping[str, _Configured],
        on_fit: Callable[[], None],
    ) -> None:
        self.misfit: Misfit | None = None
        self._board, self._config, self._on_fit = board, config, on_fit
        self._neighbours = neighbours
        self._lookalikes: list[str] = []
        self._judged_at = -math.inf
        # A device of another kind may be silent at the board's own read.
        spec = config.spec
        self._pings = cycle(
            ping(spec.framing, spec.address) for ping in PINGS[config.model.protocol]
        )
        # The read that whatever is there is known to answer.
        self._sign_of_life: Request | None = None
        self._task = board.loop.create_task(self._run())

    @property
    def lookalikes(self) -> list[str]:
        """The names of the boards, still planned, that what answers would fit too."""
        rivals = self._rivals()
        return [rivals[key].name for key in self._lookalikes if key in rivals]

    def close(self) -> None:
        """Stop."""
        self._task.cancel()

    async def _run(self) -> None:
        board = self._board
        trap = ErrorTrap(f"the check of the model of {board.name}")
        wait = _INTERVAL
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(wait):
                    await board.identity.arrival.wait()
            began = board.loop.time()
            with trap, suppress(FieldbusError):
                if await self._fits():
                    self._on_fit()
                    return
            # Behind a gateway, each read that meets silence holds the others up.
            rationed = board.bus.rationing.delay_after(board.loop.time() - began)
            wait = min(max(rationed, _INTERVAL), _LONGEST_INTERVAL)
            await asyncio.sleep(_PAUSE)

    async def _fits(self) -> bool:
        board = self._board
        if board.identity.arrival.is_set():
            board.identity.arrival.clear()
            self._sign_of_life = board.readings[board.driver.ping].slot.request
            self._judged_at = -math.inf
        if not await self._is_there():
            return False
        is_recent = board.loop.time() < self._judged_at + _MISFIT_HOLDS_FOR
        if is_recent and (self.misfit or self.lookalikes):
            return False
        # Silence is an answer here, and a lost or a late reply could pass for one.
        first, second = await self._look(), await self._look()
        is_steady = first == second and await self._is_there()
        if not is_steady or board.identity.is_set_aside:
            return False
        self.misfit, self._lookalikes = first
        self._judged_at = board.loop.time()
        return first == (None, [])

    def _rivals(self) -> dict[str, BoardConfig]:
        """Return the other planned boards that may come with this one's address."""
        protocol, address = self._board.driver.station
        return {
            key: config
            for key, each in self._neighbours.items()
            if (config := each.config).is_planned
            and config.model.protocol == protocol
            and config.spec.address != address
            and address in (config.model.factory_address, USUAL_ADDRESS)
        }

    async def _is_there(self) -> bool:
        request = self._sign_of_life or next(self._pings)
        tries = _TRIES if self._sign_of_life else 1
        if await asking.is_answered(self._send(request, tries)):
            self._sign_of_life = request
            return True
        self.misfit = self._sign_of_life = None
        self._lookalikes = []
        self._judged_at = -math.inf
        return False

    async def _look(self) -> tuple[Misfit | None, list[str]]:
        """Return what it is instead, or else which other boards it fits too."""
        config, answers = self._config, dict[bytes, bytes | None]()

        async def ask(request: Request) -> bytes | None:
            if (frame := request.frame()) not in answers:
                answers[frame] = await self._answer_to(request)
            return answers[frame]

        probe = Probe(ask, config.spec.framing, config.spec.address)
        if misfit := await find_misfit(config.model, config.build_driver(), probe):
            return misfit, []
        return None, [
            key
            for key, rival in self._rivals().items()
            if not await find_misfit(
                rival.model, rival.build_driver(probe.address), probe
            )
        ]

    async def _answer_to(self, request: Request) -> bytes | None:
        """Return the payload, or None if it lacks that. Raise what leaves it open."""
        try:
            return await self._send(request, _TRIES)
        except (NoReply, Refused) as error:
            if not _is_lack(error):
                raise
            return None

    async def _send(self, request: Request, tries: int) -> bytes:
        bus = self._board.bus

        def patience(failures: asking.Failures) -> float | None:
            match failures[-1:]:
                # A gateway that gives a board up has tried several times itself.
                case [NoReply(by_gateway=True) | Refused() as error] if _is_lack(error):
                    return None
            timeout = max(
                bus.timeouts.usual(request), bus.timeouts.for_gateway(request)
            )
            return timeout if len(failures) < tries else None

        return await asking.ask(bus, request, patience, in_background=True)


def _is_lack(error: NoReply | Refused) -> bool:
    if isinstance(error, Refused):
        return error.code in asking.LASTING_REFUSALS
    return not (error.garbled or error.cut_off)
