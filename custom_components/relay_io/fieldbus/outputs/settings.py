"""A board's modes, analog outputs and settings, held to its relays' policies."""

import asyncio
from collections.abc import Mapping
from functools import partial

from ..boards.driver import Kind, Pace, Point
from ..errors import (
    FieldbusError,
    InvalidCommand,
    NoReply,
    NotDelivered,
    OutcomeUnknown,
    Refused,
)
from ..polling.board import Board
from ..polling.requests import refresh, write
from ..protocols import Request
from .lag import ReadLag
from .policy import Policy
from .reader import READ_BACK_PAUSE, READ_BACK_TIME
from .tasks import Tasks
from .tracker import SURELY_SHOWN
from .unsafe_settings import UnsafeSetting, settings_to_read, unsafe_settings

# Modbus for "no such function" and "no such register".
_UNKNOWN_TO_THE_BOARD = (0x01, 0x02)


class Settings:
    """Changes one value at a time, and reads it back."""

    def __init__(self, board: Board, lag: ReadLag) -> None:
        self._board = board
        self._lag = lag
        self._tasks = Tasks()
        self._lock = asyncio.Lock()

    def check(self, key: str, value: int, policies: Mapping[int, Policy]) -> None:
        """Refuse a value out of range, and one that would get round a policy."""
        driver, values = self._board.driver, self._board.values
        point = driver.points[key]
        if not point.limits[0] <= value <= point.limits[1]:
            low, high = (f"{limit * point.scale:g}" for limit in point.limits)
            raise InvalidCommand("value_range", low=low, high=high)
        before = list(unsafe_settings(driver, policies, values))
        for unsafe in unsafe_settings(driver, policies, {**values, key: value}):
            if unsafe.point is point:
                raise InvalidCommand(unsafe.refusal, relay=unsafe.relay)
            if unsafe not in before:
                raise InvalidCommand("safe_state_is_on", relay=unsafe.relay)

    async def read_unsafe(self, policies: Mapping[int, Policy]) -> list[UnsafeSetting]:
        """Return the settings that would get round these policies, as they read now."""
        board = self._board
        points = settings_to_read(board.driver, policies)
        for poll in dict.fromkeys(point.poll for point in points):
            keys = [point.key for point in points if point.poll is poll]
            try:
                await refresh(board, poll, board.deadline(), keys)
            except Refused as refusal:
                # A board that lacks a setting cannot act on it.
                if refusal.code not in _UNKNOWN_TO_THE_BOARD:
                    raise
        return list(unsafe_settings(board.driver, policies, board.values))

    async def write(self, key: str, value: int) -> None:
        """Set a point."""
        await self._tasks.run(partial(self._write, key, value, self._board.deadline()))

    async def write_unread(self, key: str, value: int) -> None:
        """Send a value once. It may be lost, since another follows."""
        board = self._board
        point, deadline = board.driver.points[key], board.deadline()
        assert point.write is not None
        async with self._lock:
            for request in point.write(value, board.values):
                await self._send(point, request, deadline)

    async def close(self) -> None:
        """Take no more writes, and wait for those that have begun."""
        await self._tasks.close()

    async def _write(self, key: str, value: int, deadline: float) -> None:
        point = self._board.driver.points[key]
        assert point.write is not None
        async with self._lock:
            while True:
                if point.kind is not Kind.ANALOG_OUTPUT:
                    # Several channels may share a register.
                    await self._read(point, deadline)
                acknowledged = True
                for request in point.write(value, self._board.values):
                    acknowledged &= await self._send(point, request, deadline)
                # One that may have been lost is soon sent again.
                wait = self._lag.settle_time if acknowledged else SURELY_SHOWN
                if await self._shows(point, value, wait):
                    return
                if acknowledged:
                    raise FieldbusError("setting_ignored")

    async def _send(self, point: Point, request: Request, deadline: float) -> bool:
        """Send a write, and return whether it was acknowledged."""
        while True:
            try:
                await write(self._board, request, deadline)
            except Refused as refusal:
                if not self._board.adapt(request, refusal):
                    raise
                return False
            except NoReply:
                # No read can show a momentary command, but twice does no harm.
                if not point.momentary:
                    return False
            else:
                return request.reply_size > 0

    async def _shows(self, point: Point, value: int, wait: float) -> bool:
        board, loop = self._board, self._board.loop
        settled_at = loop.time() + wait
        try:
            if point.momentary:
                for poll in board.driver.polls:
                    if poll.pace is Pace.STATE:
                        await refresh(board, poll, loop.time() + READ_BACK_TIME, ())
                return True
            while True:
                started = loop.time()
                await self._read(point, started + READ_BACK_TIME)
                if board.values[point.key] == value or started >= settled_at:
                    return board.values[point.key] == value
                await asyncio.sleep(READ_BACK_PAUSE)
        except NotDelivered:
            raise OutcomeUnknown from None

    async def _read(self, point: Point, deadline: float) -> None:
        keys = [
            other.key
            for other in self._board.driver.points.values()
            if other.kind is point.kind and not other.momentary
        ]
        await refresh(self._board, point.poll, deadline, keys)
