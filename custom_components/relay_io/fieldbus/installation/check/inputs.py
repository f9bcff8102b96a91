"""What one press can tell: of the board's inputs, their counters and their latches."""

import asyncio
from collections.abc import Callable, Collection
from contextlib import suppress

from ...boards.driver import JointRead, Kind, Values
from ...errors import NoReply, Refused
from ...outputs import Basis, RelayChange
from ...polling.joint import AGREES
from ...polling.requests import refresh
from ..board import InstalledBoard
from .relays import Findings

_PATIENCE = 30.0
_READ_PAUSE = 0.1
# A bouncing contact or a meter counts more than one, and swapped words 65,536.
_MOST_COUNTS = 0xFFFF


async def read(board: InstalledBoard, kind: Kind) -> Values:
    """Return the values of a kind of point, as they are now."""
    points = [point for point in board.driver.points.values() if point.kind is kind]
    for poll in dict.fromkeys(point.poll for point in points):
        await refresh(board, poll, [each.key for each in points if each.poll is poll])
    return {point.key: board.values[point.key] for point in points}


async def wait_for_change(
    board: InstalledBoard, levels: Values, numbers: Collection[int]
) -> int | None:
    """Return the first of these inputs that leaves its level, if one does in time."""
    deadline = board.loop.time() + _PATIENCE
    while board.loop.time() < deadline:
        now = await read(board, Kind.INPUT)
        for number in numbers:
            if now[key := Kind.INPUT.key(number)] != levels[key]:
                return number
        await asyncio.sleep(_READ_PAUSE)
    return None


class InputQuestions:
    """The user may press whichever input is at hand."""

    def __init__(
        self, board: InstalledBoard, spare: int | None, findings: Findings
    ) -> None:
        self._board, self._spare, self._findings = board, spare, findings
        self._trial = board.bank.trial

    async def ask(self, tell: Callable[..., None]) -> int | None:
        """Add the answers to the findings, and return the input that was pressed."""
        board, findings, driver = self._board, self._findings, self._board.driver
        findings["input_works"] = None
        switched_on = await self._enable(Kind.COUNTER_ENABLED, Kind.LATCH_ENABLED)
        joint = None if board.bus.is_remote or not self._spare else driver.joint_read
        if joint and self._spare:
            await self._trial.switch({self._spare: True})
        counts, levels = await read(board, Kind.COUNTER), await read(board, Kind.INPUT)
        changes: list[RelayChange] = []
        unsubscribe = board.bank.subscribe(changes.append)
        try:
            tell("press")
            number = await wait_for_change(board, levels, driver.channels(Kind.INPUT))
            if number is None:
                return None
            pressed = await read(board, Kind.INPUT)
            if joint:
                findings["joint_read"] = await self._agrees(joint, pressed)
            await asyncio.sleep(board.lag.settle_time)
            await read(board, Kind.RELAY)
            tell("release", input=number)
            await wait_for_change(
                board, {k: not v for k, v in levels.items()}, [number]
            )
            tell("reading")
            await asyncio.sleep(board.lag.settle_time)
            await read(board, Kind.RELAY)
        finally:
            unsubscribe()
        findings["input_works"] = True
        if number <= driver.spec.relays:
            findings["input_moves_relay"] = any(
                (each.relay, each.basis) == (number, Basis.BOARD) for each in changes
            )
        if (key := Kind.COUNTER.key(number)) in counts:
            before, after = counts[key], (await read(board, Kind.COUNTER))[key]
            rise = (int(after or 0) - int(before or 0)) % (
                driver.points[key].limits[1] + 1
            )
            findings["counter_counts"] = 0 < rise <= _MOST_COUNTS
        if driver.event_setup is not None:
            reading = board.reading(Kind.COUNTER.key(number))
            findings["sends_events"] = reading.demand.is_reported
        if Kind.LATCH_ENABLED in map(driver.kind_of, driver.points):
            findings["latch_holds"] = findings["latch_clears"] = None
            # A latch that the user has switched on may hold something of theirs.
            if (key := Kind.LATCH_ENABLED.key(number)) in switched_on:
                await self._ask_of_latch(number, key)
        return number

    async def _enable(self, *kinds: Kind) -> list[str]:
        """Switch these settings on for the time being. Return those that were off."""
        board = self._board
        keys = [
            k for kind in kinds for k, v in (await read(board, kind)).items() if not v
        ]
        if keys:
            await self._trial.set(dict.fromkeys(keys, 1))
        return keys

    async def _ask_of_latch(self, number: int, enabled: str) -> None:
        async def is_latched() -> bool:
            latches = await read(self._board, Kind.RISING_LATCH)
            return bool(latches[Kind.RISING_LATCH.key(number)])

        self._findings["latch_holds"] = await is_latched()
        if self._findings["latch_holds"]:
            for value in (0, 1):
                await self._trial.set({enabled: value})
            self._findings["latch_clears"] = not await is_latched()

    async def _agrees(self, joint: JointRead, pressed: Values) -> bool | None:
        """Only the board's own trial of that read knows if the pattern is telling."""
        board = self._board
        parts: tuple[bytes, ...] = ()
        relays = await read(board, Kind.RELAY)
        with suppress(NoReply, Refused):
            parts = joint.split(await board.bus.send(joint.request, board.deadline()))
        if await read(board, Kind.INPUT) != pressed:
            return None
        readings = (board.relay_reading, board.reading(Kind.INPUT.key(1)))
        shown = [
            each.read.decode(part) for each, part in zip(readings, parts, strict=False)
        ]
        if shown == [relays, pressed]:
            return board.driver.learned.get(AGREES)
        board.learn(AGREES, None)
        return False
