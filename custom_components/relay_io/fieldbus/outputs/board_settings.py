"""A board's modes, analog outputs and settings, held to its relays' policies."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Mapping
from dataclasses import replace
from functools import partial

from ..boards.driver import Kind, Pace, Point
from ..boards.linkages import Linkage
from ..errors import (
    FieldbusError,
    InvalidCommand,
    NoReply,
    NotDelivered,
    OutcomeUnknown,
    Refused,
)
from ..listeners import Listeners
from ..memory import Memory
from ..polling.board import ONLINE, Board
from ..polling.requests import refresh, write
from ..protocols import Request
from ..protocols.modbus import UNKNOWN_TO_THE_BOARD
from .alerts import Alert, OnAlert
from .kept_settings import ModeSetting, TrialSettings, WatchdogSetting
from .policy import Duty, Policy, Way
from .reader import READ_BACK_PAUSE, READ_BACK_TIME
from .relay import Relay
from .tasks import Tasks
from .tracker import SURELY_SHOWN
from .unsafe_settings import UnsafeSetting, settings_to_read, unsafe_settings


class BoardSettings:
    """Changes one value at a time, and reads it back."""

    def __init__(
        self,
        board: Board,
        memory: Memory,
        relays: Mapping[int, Relay],
        switch_off: Callable[[Collection[int]], Awaitable[None]],
        on_alert: OnAlert,
    ) -> None:
        self._board = board
        self._relays = relays
        self._switch_off = switch_off
        self._on_alert = on_alert
        self._tasks = Tasks()
        self._pulse_endings: dict[int, asyncio.Task[None]] = {}
        tools = (board, memory, self._tasks, self.write, self.compare)
        self.watchdog, self.modes = WatchdogSetting(*tools), ModeSetting(*tools)
        self.on_trial = TrialSettings(
            board,
            memory,
            self._tasks,
            lambda key, value: self._change(board.driver.points[key], value),
            self.compare,
        )
        for kept in (self.modes, self.on_trial):
            board.observe(ONLINE, kept.try_again)
        # Told after each comparison.
        self.comparisons = Listeners[()]()
        self._reported: set[int] | None = None
        # Every setting that could be unsafe is so for a relay that is out of order.
        strictest = dict.fromkeys(relays, Policy(duty=Duty.OUT_OF_ORDER))
        points = settings_to_read(board.driver, strictest)
        for poll in {point.poll for point in points}:
            board.readings[poll].reads.subscribe(lambda _: self.compare())

    @property
    def _policies(self) -> dict[int, Policy]:
        return {
            number: replace(relay.policy, inverted=relay.wiring)
            for number, relay in self._relays.items()
        }

    async def set_value(self, key: str, value: int) -> None:
        """Change one, unless it would get round a policy."""
        driver, values = self._board.driver, self._board.values
        point = self._check_range(key, value)
        if self.modes.wanted().get(key, value) != value:
            raise InvalidCommand("mode_in_use")
        before = list(unsafe_settings(driver, self._policies, values))
        for unsafe in unsafe_settings(driver, self._policies, {**values, key: value}):
            if unsafe.point is point or (unsafe.input and unsafe not in before):
                raise InvalidCommand(
                    unsafe.refusal, relay=unsafe.relay, input=unsafe.input or ""
                )
            if unsafe not in before:
                raise InvalidCommand("safe_state_is_on", relay=unsafe.relay)
        await self._change(point, value)

    async def pass_through(self, key: str, value: int) -> None:
        """Send a value once, on the way to another. It may be lost."""
        board = self._board
        point, deadline = self._check_range(key, value), board.deadline()
        assert point.write is not None
        async with self._tasks.turn:
            for request in point.write(value, board.values):
                await self._send(point, request, deadline)

    async def start_pulse_output(self, number: int, high: float, low: float) -> None:
        """Have the board switch a relay on and off until it is told to stop."""
        point = self._pulse_point(Kind.PULSE_HIGH, number)
        least, most = (ms / 1000 for ms in point.limits)
        if not least <= min(high, low) <= max(high, low) <= most:
            raise InvalidCommand("duration_range", low=least, high=most)
        self._relays[number].admit(Way.PULSE_OUTPUT)
        await self.write(point.key, round(high * 1000))
        await self.write(Kind.PULSE_LOW.key(number), round(low * 1000))
        await self.set_value(Kind.PULSE_OUTPUT.key(number), 1)

    async def stop_pulse_output(self, number: int) -> None:
        """Stop pulse output, and leave the relay off."""
        await self._change(self._pulse_point(Kind.PULSE_OUTPUT, number), 0)

    async def read_unsafe(
        self,
        policies: Mapping[int, Policy] | None = None,
        wishes: Collection[Linkage] | None = None,
    ) -> list[UnsafeSetting]:
        """Return those that get round these policies, or the present ones.

        The modes that we set for these wishes, or the present ones, are left out.
        """
        board = self._board
        policies = self._policies if policies is None else policies
        points = settings_to_read(board.driver, policies)
        for poll in dict.fromkeys(point.poll for point in points):
            keys = [point.key for point in points if point.poll is poll]
            try:
                await refresh(board, poll, keys)
            except Refused as refusal:
                # A board that lacks a setting cannot act on it.
                if refusal.code not in UNKNOWN_TO_THE_BOARD:
                    raise
        ours = self.modes.coming if wishes is None else self.modes.planned(wishes)
        return list(unsafe_settings(board.driver, policies, {**board.values, **ours}))

    async def reset(self, settings: Collection[UnsafeSetting]) -> None:
        """Give such settings their safe values."""
        for each in {unsafe.point.key: unsafe for unsafe in settings}.values():
            await self._change(each.point, each.safe_value)

    def compare(self) -> None:
        """Put right the settings that are ours, and report others that are unsafe."""
        driver, values = self._board.driver, self._board.values
        for number in driver.channels(Kind.PULSE_OUTPUT):
            relay, ending = self._relays[number], self._pulse_endings.get(number)
            must_end = relay.is_going_off or relay.policy.refusal(Way.PULSE_OUTPUT)
            is_running = values.get(Kind.PULSE_OUTPUT.key(number))
            if is_running and must_end and (ending is None or ending.done()):
                ending = self._tasks.start(self.stop_pulse_output(number))
                self._pulse_endings[number] = ending
        self.on_trial.follow(None)
        self.modes.follow()
        values = {**values, **self.modes.coming}
        found = list(unsafe_settings(driver, self._policies, values))
        if self._sets_watchdog(found):
            found = [each for each in found if not each.is_watchdog]
        unsafe = {each.relay for each in found}
        if unsafe != self._reported:
            self._reported = unsafe
            self._on_alert(Alert.UNSAFE_SETTING, unsafe)
        self.comparisons.notify()

    async def write(self, key: str, value: int) -> None:
        """Set a point, with no regard for the relays."""
        await self._tasks.run(partial(self._write, key, value, self._board.deadline()))

    async def close(self) -> None:
        """Take no more writes, and wait for those that have begun."""
        await self._tasks.close()

    def _sets_watchdog(self, unsafe: Collection[UnsafeSetting]) -> bool:
        """Set it as the fail-safes need it. Return whether that is under way."""
        if not any(relay.policy.watchdog_time for relay in self._relays.values()):
            return self.watchdog.follow(None)
        if any(Kind.SAFE_STATE.key(n) not in self._board.values for n in self._relays):
            return True
        if any(each.point.kind is Kind.SAFE_STATE for each in unsafe):
            # It would switch that load on.
            return False
        wanted = {s.point.key: s.safe_value for s in unsafe if s.is_watchdog}
        return self.watchdog.follow(wanted)

    def _check_range(self, key: str, value: int) -> Point:
        point = self._board.driver.points[key]
        if not point.limits[0] <= value <= point.limits[1]:
            low, high = (f"{limit * point.scale:g}" for limit in point.limits)
            raise InvalidCommand("value_range", low=low, high=high)
        return point

    def _pulse_point(self, kind: Kind, number: int) -> Point:
        if (point := self._board.driver.points.get(kind.key(number))) is None:
            raise InvalidCommand("no_pulse_output")
        return point

    async def _change(self, point: Point, value: int) -> None:
        board = self._board
        await self.write(point.key, value)
        if point.kind is Kind.PULSE_OUTPUT and point.channel:
            if value:
                # The wave takes the relay over, and the end of a run would cut into it.
                self._relays[point.channel].runs.keep(False)
                self._relays[point.channel].wake()
            else:
                # The wave stops wherever it is.
                await self._switch_off([point.channel])
        elif point.kind in (Kind.MODE, Kind.RELAY_MODE, Kind.INPUT_MODE):
            await refresh(board, board.relay_reading.poll, [Kind.RELAY.key(1)])

    async def _write(self, key: str, value: int, deadline: float) -> None:
        point = self._board.driver.points[key]
        assert point.write is not None
        while True:
            if point.kind is not Kind.ANALOG_OUTPUT:
                # Several channels may share a register.
                await self._read(point, deadline)
            acknowledged = True
            for request in point.write(value, self._board.values):
                acknowledged &= await self._send(point, request, deadline)
            # One that may have been lost is soon sent again.
            wait = self._board.lag.settle_time if acknowledged else SURELY_SHOWN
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
                        await refresh(
                            board, poll, deadline=loop.time() + READ_BACK_TIME
                        )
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
            if (other.kind, other.poll) == (point.kind, point.poll)
            and not other.momentary
        ]
        await refresh(self._board, point.poll, keys, deadline)
