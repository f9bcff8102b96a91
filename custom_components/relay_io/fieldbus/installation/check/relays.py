"""What one spare relay can tell: of the board's reads, its timer and its pulses."""

import asyncio
from collections.abc import Awaitable, Callable
import math
from typing import Any

from ...boards.driver import BoardTimer, Kind
from ...errors import Ignored, Refused
from ..board import InstalledBoard

Findings = dict[str, Any]

# A timer that is off by more than this share would spoil a cover's position.
_CLOCK_ERROR = 0.1
_PULSE_MS = 1000


class RelayQuestions:
    """Each answer rests on a read that cannot be from before the write in question."""

    def __init__(self, board: InstalledBoard, relay: int, findings: Findings) -> None:
        self._board, self._relay, self._findings = board, relay, findings
        self._trial, self._now = board.bank.trial, board.loop.time

    async def ask(self, tell: Callable[..., None]) -> None:
        """Add the answers to the findings."""
        driver, findings = self._board.driver, self._findings
        tell("switching", relay=self._relay)
        try:
            lags = [await self._lag_of(on) for on in (True, False)]
        except Ignored:
            findings["relay_switches"] = False
            return
        findings |= {"relay_switches": True, "read_lag": round(max(lags), 2)}
        if driver.inference is not None:
            findings["byte_order"] = driver.inference.conclusion
        if driver.timer is not None:
            tell("timing", relay=self._relay)
            await self._ask_of_timer(driver.timer)
        if Kind.PULSE_OUTPUT.key(self._relay) in driver.points:
            tell("timing", relay=self._relay)
            findings["pulse_output_repeats"] = await self._pulses_repeat()

    async def _lag_of(self, on: bool) -> float:
        self._board.lag.latest = 0.0
        await self._trial.switch({self._relay: on})
        lag = self._board.lag.latest
        # An owner who listens for the clicks can tell them apart.
        await asyncio.sleep(0.5)
        return lag

    async def _ask_of_timer(self, timer: BoardTimer) -> None:
        findings, trial, relay = self._findings, self._trial, self._relay
        settle_time = self._board.lag.settle_time
        # Long enough for two writes to show, and a third to act.
        seconds = math.ceil(3 * settle_time)
        steps, over = timer.steps(seconds), seconds * (1 + _CLOCK_ERROR) + settle_time

        async def start() -> float | None:
            await trial.send(relay, True, steps)
            started = self._now()
            return started if await self._shows_soon(True) else None

        async def outlasts(started: float) -> bool:
            await asyncio.sleep(started + over - self._now())
            return await trial.shows(relay, True, by=self._now())

        async def ends_on_time() -> bool | None:
            try:
                if (started := await start()) is None:
                    return None
            except Refused:
                return False
            has_ended = await trial.shows(relay, False, by=started + over)
            return has_ended and self._now() >= started + seconds * (1 - _CLOCK_ERROR)

        async def restarts() -> bool | None:
            if (started := await start()) is None:
                return None
            await trial.send(relay, True, 2 * steps)
            has_restarted = await outlasts(started)
            await trial.shows(relay, False, by=started + 2 * over)
            return has_restarted

        findings["timer_works"] = await self._unless_twice_not(ends_on_time)
        findings |= dict.fromkeys(
            ("timer_blocks_writes", "write_ends_timer", "timer_restarts")
        )
        if not findings["timer_works"]:
            return
        if (started := await start()) is not None:
            await trial.send(relay, False)
            findings["timer_blocks_writes"] = not await self._shows_soon(False)
            await trial.send(relay, True)
            findings["write_ends_timer"] = await outlasts(started)
        await trial.switch({relay: False})
        findings["timer_restarts"] = await self._unless_twice_not(restarts)

    async def _unless_twice_not(
        self, question: Callable[[], Awaitable[bool | None]]
    ) -> bool | None:
        """Ask again after a no: a dip in the supply must not condemn a timer."""
        answers: list[bool | None] = []
        while len(answers) < 2 and True not in answers:
            answers.append(await question())
            await self._trial.switch({self._relay: False})
        return any(answers) or (None if None in answers else False)

    async def _pulses_repeat(self) -> bool:
        relay = self._relay
        widths = (Kind.PULSE_HIGH.key(relay), Kind.PULSE_LOW.key(relay))
        output = Kind.PULSE_OUTPUT.key(relay)
        await self._trial.set({**dict.fromkeys(widths, _PULSE_MS), output: 1})
        seen = [
            await self._shows_soon(on, _PULSE_MS / 1000) for on in (True, False) * 2
        ]
        await self._trial.switch({relay: False})
        return all(seen)

    async def _shows_soon(self, on: bool, delay: float = 0.0) -> bool:
        by = self._now() + delay + self._board.lag.settle_time
        return await self._trial.shows(self._relay, on, by=by)
