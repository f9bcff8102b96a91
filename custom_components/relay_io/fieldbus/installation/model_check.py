"""Checks a board that was added with no look at it, as soon as anything answers."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from itertools import cycle
import math

from ..boards.fitting import Misfit, find_misfit
from ..boards.probing import Probe
from ..discovery import asking
from ..discovery.scan_plan import PINGS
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
# No such function, address or count. Any other exception may be a passing fault.
_LASTING_REFUSALS = (0x01, 0x02, 0x03)


class ModelCheck:
    """Only reads. It ends when the board fits."""

    def __init__(
        self, board: Board, config: BoardConfig, on_fit: Callable[[], None]
    ) -> None:
        self.misfit: Misfit | None = None
        self._board, self._config, self._on_fit = board, config, on_fit
        self._judged_at = -math.inf
        # A device of another kind may be silent at the board's own read.
        spec = config.spec
        self._pings = cycle(
            ping(spec.framing, spec.address) for ping in PINGS[config.model.protocol]
        )
        # The read that whatever is there is known to answer.
        self._sign_of_life: Request | None = None
        self._task = board.loop.create_task(self._run())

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
        if board.loop.time() < self._judged_at + _MISFIT_HOLDS_FOR:
            return False
        # Silence is an answer here, and a lost or a late reply could pass for one.
        first, second = await self._look(), await self._look()
        is_steady = first == second and await self._is_there()
        if not is_steady or board.identity.is_set_aside:
            return False
        self.misfit, self._judged_at = first, board.loop.time()
        return first is None

    async def _is_there(self) -> bool:
        request = self._sign_of_life or next(self._pings)
        tries = _TRIES if self._sign_of_life else 1
        if await asking.is_answered(self._send(request, tries)):
            self._sign_of_life = request
            return True
        self.misfit = self._sign_of_life = None
        self._judged_at = -math.inf
        return False

    async def _look(self) -> Misfit | None:
        config, answers = self._config, dict[bytes, bytes | None]()

        async def ask(request: Request) -> bytes | None:
            if (frame := request.frame()) not in answers:
                answers[frame] = await self._answer_to(request)
            return answers[frame]

        probe = Probe(ask, config.spec.framing, config.spec.address)
        return await find_misfit(config.model, config.build_driver(), probe)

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
        return error.code in _LASTING_REFUSALS
    return not (error.garbled or error.cut_off)
