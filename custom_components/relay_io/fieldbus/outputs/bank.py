"""Everything that can be asked of one board's outputs."""

import asyncio
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from functools import partial
import itertools
import math
from typing import Any

from ..boards.driver import Driver, Kind
from ..causes import PRECAUTION, RESTORE, Cause, current_cause
from ..errors import FieldbusError, InvalidCommand, NotDelivered
from ..listeners import Listeners, Unsubscribe
from ..memory import Memory
from ..polling.board import COMMAND_LIFE, Board
from . import restore, stored_runs
from .alerts import Alert, OnAlert
from .board_settings import BoardSettings
from .commands import Agenda, Command, results
from .dispatcher import Dispatcher
from .findings import heed_findings
from .interlock import Interlock
from .persistence import Persistence
from .policy import Duty, Policy, Way
from .relay import Relay
from .runs import SHORTEST_RUN, RelayRuns
from .supervisor import OFF_ALERT_AFTER, Supervisor
from .tracker import RelayChange
from .trial import Trial

# The range of the boards' own timers. It holds on every board, so that an
# automation means the same on all of them.
LONGEST_FLASH = 3276.7
# A toggle reads its relay first, unless a read was sent within this time.
_TOGGLE_READ_AGE = 0.9
# The same, on a board that has neither keys nor inputs to switch it.
_UNTOUCHED_READ_AGE = 3.0
# A bus that is closing stays for a run that ends within this time.
_SHORT_REST = 1.5
_TIMER_JITTER = 0.1


class RelayBank:
    """A board's relays, for those who command them.

    A command returns once reads have shown its result. One that is refused sends
    nothing. Its work belongs to the bank, so a cancelled caller cuts nothing short.
    """

    def __init__(self, board: Board, memory: Memory, on_alert: OnAlert) -> None:
        """Load its runs. It begins to work at the first set_policies()."""
        self._board = board
        self._memory = memory
        self._on_alert = on_alert
        self._loop = board.loop
        self._changes = Listeners[RelayChange]()
        self._calls = itertools.count(1)
        self._planned = asyncio.Event()
        self._is_leaving = self._is_closing = self._ends_all_runs = False
        heed_findings(board)
        self._persistence = Persistence(memory, board.driver)
        numbers = board.driver.channels(Kind.RELAY)
        table, self._lost = self._persistence.load(numbers, self._loop.time())
        self._relays = {
            n: Relay(
                n,
                board,
                table.get(n) or RelayRuns(),
                publish=self._changes.notify,
                commit=self._commit,
                wake=self._wake,
            )
            for n in numbers
        }
        self._table = {n: relay.runs for n, relay in self._relays.items()}
        for number, relay in self._relays.items():
            relay.rest.since = self._persistence.rest_since(number, self._loop.time())
        self.settings = BoardSettings(board, memory, self._relays, self.stop, on_alert)
        self._supervisor = Supervisor(board, self._relays, self._submit, on_alert)
        self.trial = Trial(board, memory, self._relays, self.settings, self._command)
        self._restorer: restore.Restorer | None = None
        self._dispatcher: Dispatcher | None = None

    def set_policies(
        self, policies: Mapping[int, Policy], interlock_of: Callable[[str], Interlock]
    ) -> None:
        """Have just these policies. A relay whose own is the same notices nothing."""
        for number, relay in self._relays.items() if not self._dispatcher else ():
            before = self._persistence.policy_before(number, policies[number])
            relay.policy, relay.inverted = before, before.inverted
        self._supervisor.set_policies(policies, interlock_of)
        for number, policy in policies.items():
            hold, load = policy.hold, self._relays[number].coil(True)
            if self._restorer and hold and hold.is_active and not hold.allows(load):
                self._restorer.forget(number)
        self._save()
        if self._lost:
            self._on_alert(Alert.OFF_ABANDONED, self._lost)
            self._lost = set()
        if self._relays and self._dispatcher is None:
            self._dispatcher = Dispatcher(
                self._board,
                self._relays,
                on_read=self._review_read,
                on_agenda=self._review_agenda,
                on_news=self._supervisor.review_interlocks,
            )
        self.settings.compare()
        self._wake()

    def decide(
        self,
        number: int,
        on: bool | None,
        cause: Cause = PRECAUTION,
        may_start: Callable[[], bool] = bool,
    ) -> None:
        """Put a follower in a state, and again after a power cut. None ends that."""
        self._supervisor.decide(number, on, cause, may_start)
        self._wake()

    def end_by(self, number: int, when: Callable[[], float] | None) -> None:
        """Have the board end a follower by itself, by the time that this returns."""
        self._relays[number].lease.leaders_end = when

    @property
    def restores(self) -> bool:
        """Whether its board's outputs are put back after a power cut."""
        return self._restorer is not None

    def set_restoring(self, is_wanted: bool) -> None:
        """Say whether the outputs are to be put back after a power cut."""
        if not is_wanted or self._board.driver.remembers_relays:
            self._restorer = None
            restore.forget_outputs(self._memory)
        elif self._restorer is None:
            self._restorer = restore.Restorer(
                self._board,
                self._relays,
                self._memory,
                self._energise,
                partial(self._on_alert, Alert.RESTORE_FAILED),
            )

    def subscribe(self, listener: Callable[[RelayChange], None]) -> Unsubscribe:
        """Call back with each change of a relay."""
        return self._changes.subscribe(listener)

    def is_on(self, number: int) -> bool | None:
        """Return the state that the last RelayChange gave a relay."""
        return self._relays[number].on

    def cause_of(self, number: int, *, on: bool | None = None) -> Cause | None:
        """Return why a relay has just moved like this, or as its newest read shows."""
        relay, value = (
            self._relays[number],
            self._board.values.get(Kind.RELAY.key(number)),
        )
        if on is None and value is not None:
            on = relay.coil(bool(value))
        return None if on is None else relay.cause_of(on)

    def note_press(self, number: int, cause: Cause) -> None:
        """Take in that an input has just worked a relay on the board."""
        self._relays[number].pressed_by = (cause, self._loop.time())

    def board_ends_at(self, number: int) -> float:
        """Return when the board would switch a relay off without us, if at all."""
        return self._relays[number].board_ends_at

    def is_running(self, number: int) -> bool:
        """Whether a relay is in a run of ours, or has a command that is not over."""
        run = self._table[number].run
        return bool(self._relays[number].queue) or not (run is None or run.adopted)

    def will_end(self, number: int) -> bool:
        """Whether a relay is in a run that is to end in "off"."""
        return self._table[number].needs_off

    def is_starting(self, number: int) -> bool:
        """Whether a relay has an "on" that no read has shown yet."""
        return self._relays[number].queue.has_on

    def describe(self) -> dict[str, Any]:
        """Return the runs, in seconds from now, and how late reads have been."""
        return {
            "timed_runs": stored_runs.dump(self._table, -self._loop.time()),
            "leases": stored_runs.dump_leases(self._table, -self._loop.time()),
            "read_lag": self._board.lag.observed,
        }

    async def switch(
        self,
        states: Mapping[int, bool | None],
        way: Way = Way.COMMAND,
        *,
        read_first: bool = False,
    ) -> None:
        """Switch relays on and off. None toggles one, after a read if that is asked."""
        closing: dict[object, int] = {}
        states = dict(states)
        for number, on in sorted(states.items()):
            if number not in self._relays:
                count = len(self._relays)
                raise InvalidCommand("no_such_relay", relay=number, count=count)
            relay = self._relays[number]
            if on is None and relay.on and relay.policy.hold is not None:
                states[number] = False
            if states[number] is not False or relay.policy.duty is Duty.COVER:
                relay.admit(way)
            closes = not self.is_on(number) if on is None else on
            if (
                closes
                and relay.group
                and not relay.policy.combinations
                and closing.setdefault(relay.group, number) != number
            ):
                both = f"{closing[relay.group]}, {number}"
                raise InvalidCommand("interlocked_together", relays=both)
        await self._command(states, way=way, read_first=read_first)

    async def flash(self, number: int, on: bool, seconds: float) -> None:
        """Switch a relay, and back after a time. Return once it has started."""
        relay, way = self._relays[number], Way.FLASH_ON if on else Way.FLASH_OFF
        if not SHORTEST_RUN <= seconds <= LONGEST_FLASH:
            raise InvalidCommand("duration_range", low=SHORTEST_RUN, high=LONGEST_FLASH)
        relay.admit(way)
        if seconds > (longest := relay.policy.max_on_time or math.inf):
            raise InvalidCommand(
                "beyond_max_on_time", relay=number, seconds=f"{longest:g}"
            )
        await self._command({number: on}, lambda: round(seconds, 1), way=way)

    async def run(self, number: int, seconds: Callable[[], float]) -> None:
        """Run a relay for its role. The time is asked for when its write is to go."""
        self._relays[number].admit(Way.ROLE)
        await self._command({number: True}, lambda: round(seconds(), 1), way=Way.ROLE)

    async def stop(self, numbers: Collection[int], *, insists: bool = False) -> None:
        """Switch a role's relays off. With `insists`, try until that is confirmed."""
        await self._command(dict.fromkeys(numbers, False), insists=insists)

    async def wait_for_end(self, number: int) -> bool | None:
        """Wait out a short run. Return whether it has outlasted its board's timer.

        None means that no read has told.
        """
        relay, run = self._relays[number], self._table[number].run
        late = ((run and run.timer_ends_at) or math.inf) + (relay.lag.observed or 0.0)
        has_overrun, started_at = False, relay.written_at

        def is_over() -> bool:
            nonlocal has_overrun
            is_late = relay.read_at > late + _TIMER_JITTER and relay.lag.is_fresh
            has_overrun |= bool(relay.reads_on) and is_late
            return relay.runs.run is not run

        if run is not None:
            await asyncio.sleep(max(run.ends_at - self._loop.time(), 0))
            await self._wait_until(is_over)
        has_ended_by_itself = is_over() and relay.written_at == started_at
        return has_overrun if has_overrun or has_ended_by_itself else None

    def pending_offs(self, *, on_board_too: bool) -> set[int]:
        """Return the relays that only we would switch off, or all in such a run."""
        return {
            number
            for number, row in self._table.items()
            if row.run and row.needs_off and (on_board_too or not row.run.backed)
        }

    def due_offs(self) -> set[int]:
        """Return the relays whose run should have ended by now."""
        now = self._loop.time()
        return {number for number, row in self._table.items() if row.is_due_off(now)}

    async def end_runs(self, *, on_board_too: bool) -> None:
        """End those runs now and start no more of our own, since we are going away."""
        await self.trial.end()
        self._is_leaving = True
        self._ends_all_runs |= on_board_too

        def have_ended() -> bool:
            for relay in self._relays.values():
                relay.queue.cancel_own_runs()
            for number in self.pending_offs(on_board_too=on_board_too):
                self._relays[number].stop()
            return not self._is_working()

        await self._wait_until(have_ended)

    async def renew_leases(self, *, followers: bool) -> None:
        """Give each load that the board holds on its whole time, for a restart."""
        leases = [
            r.lease
            for r in self._relays.values()
            if r.on and r.runs.lease and (r.policy.duty is Duty.FOLLOWER) is followers
        ]
        if (watchdog := self._board.watchdog) and not followers:
            await watchdog.feed_now(self._board.deadline())
        for lease in leases:
            lease.is_urged = True
        self._wake()
        await self._wait_until(
            lambda: (
                bool(self._board.obstacle) or not any(each.is_urged for each in leases)
            )
        )

    async def let_go(self, kept: Collection[int] = ()) -> None:
        """Switch off the relays of fans and followers, but for those that we keep."""
        self._supervisor.decisions.clear()
        for relay in self._held():
            if relay.number not in kept:
                relay.let_go()
        await self._wait_until(lambda: not self._is_working())

    async def give_back_watchdog(self) -> None:
        """End the loads that it guards, and set it as it was: we feed it no more."""
        guarded = [r for r in self._relays.values() if r.policy.fail_safe]
        if self.settings.watchdog.is_changed:
            for relay in guarded:
                relay.let_go()
            await self._wait_until(lambda: not self._is_working())
            if not any(relay.may_be_on for relay in guarded):
                with suppress(FieldbusError):
                    await self.settings.watchdog.give_back()

    def left_on(self) -> set[int]:
        """Return the relays that may be or come on, and need us to go off."""
        held = {r.number for r in self._held() if r.may_be_on}
        timed = {n for n, row in self._table.items() if row.has_put_off_timer}
        return held | timed | self.pending_offs(on_board_too=False)

    async def wait_for_stops(self, since: float) -> None:
        """Return once the stops from this time on are confirmed, or cannot be."""
        await self._wait_until(lambda: not self._is_stopping(since))

    def follow_board(self, driver: Driver) -> None:
        """Note that the board has taken its relays to this driver's address."""
        self._persistence.relocate(driver)

    async def drain(self) -> None:
        """Take no more commands, and finish those that have begun."""
        await self.trial.end()
        self._is_closing = True
        horizon = self._loop.time() + _SHORT_REST

        def is_over() -> bool:
            runs = [row.run for row in self._table.values() if row.run is not None]
            ends_soon = any(self._loop.time() < run.due < horizon for run in runs)
            return not ends_soon and not self._is_working()

        await asyncio.gather(self.settings.close(), self._wait_until(is_over))

    async def close(self) -> None:
        """Send nothing more, and see the write in flight end. What is due is stored."""
        self._is_closing = True
        if (dispatcher := self._dispatcher) is not None:
            dispatcher.close(NotDelivered("stopping"))
            await self._wait_until(lambda: not dispatcher.is_writing)
            self._save()

    def withdraw_ons(self) -> None:
        """Once it is closed, leave its successor no reason to switch a relay on."""
        self.set_restoring(False)
        for row in self._table.values():
            row.withdraw_on()
        self._save()

    def leave_interlocks(self) -> None:
        """Let the other relays of its groups go on without it."""
        for relay in self._relays.values():
            if relay.group is not None:
                relay.group.remove(relay)

    def _held(self) -> list[Relay]:
        return [relay for relay in self._relays.values() if relay.policy.held_by]

    async def _command(
        self,
        states: Mapping[int, bool | None],
        seconds: Callable[[], float] | None = None,
        *,
        read_first: bool = False,
        **traits: Any,
    ) -> None:
        for number, on in states.items():
            relay = self._relays[number]
            if seconds is not None or (on is not True and relay.on is not False):
                relay.admit_off()
        for number in states:
            if self._relays[number].has_old_wiring:
                self._board.require_online()
                raise NotDelivered("relay_still_ending", relay=number)
            if self._board.values.get(key := Kind.PULSE_OUTPUT.key(number)):
                await self.settings.write(key, False)
        if self._is_closing or (self._ends_all_runs and seconds is not None):
            raise NotDelivered("stopping")
        for number, on in states.items():
            stays_energised = on is self._relays[number].coil(True)
            if self._restorer is not None and (seconds or not stays_energised):
                self._restorer.forget(number)
            self._supervisor.give_way(number)
        read_after = -math.inf
        if None in states.values():
            driver = self._board.driver
            is_untouched = not (driver.has_keys or driver.spec.inputs)
            age = _UNTOUCHED_READ_AGE if is_untouched else _TOGGLE_READ_AGE
            read_after = self._loop.time() - (0 if read_first else age)
        await results(
            self._submit(
                states,
                seconds=seconds,
                read_after=read_after,
                cause=current_cause(),
                **traits,
            )
        )
        for correction in tuple(self._supervisor.corrections):
            await correction.done.wait()

    def _submit(
        self, states: Mapping[int, bool | None], **traits: Any
    ) -> list[Command]:
        now, call = self._loop.time(), next(self._calls)
        commands = [
            Command(
                relay=number,
                on=on,
                call=call,
                together=frozenset(n for n, each in states.items() if each),
                created=now,
                deadline=self._board.deadline(),
                **traits,
            )
            # An "off" first, so that an interlock finds it under way.
            for number, on in sorted(states.items(), key=lambda s: s[1] is not False)
        ]
        for command in commands:
            self._relays[command.relay].submit(command)
        return commands

    def _energise(self, numbers: Collection[int]) -> list[Command]:
        loads = {number: self._relays[number].coil(True) for number in numbers}
        return self._submit(loads, once=True, way=Way.RESTORE, cause=RESTORE)

    def _save(self) -> None:
        self._persistence.save(self._table)
        self._persistence.save_rests(self._relays.values(), self._loop.time())
        self._persistence.save_policies(
            self._relays.values(), self._supervisor.unchecked
        )

    def _commit(self) -> asyncio.Future[bool]:
        if self._is_leaving:
            raise NotDelivered("stopping")
        self._persistence.save(self._table)
        stored = self._memory.commit()
        stored.add_done_callback(lambda _: self._wake())
        return stored

    def _wake(self) -> None:
        if self._dispatcher is not None:
            self._dispatcher.wake()

    def _review_read(
        self, changed: Collection[int], returned: Collection[int], read_at: float
    ) -> None:
        self._supervisor.take_read(changed, returned, read_at)
        if self._restorer is not None and not self._is_closing:
            self._restorer.review(self._loop.time())

    def _review_agenda(self, agenda: Agenda) -> None:
        self._supervisor.compare(agenda)
        self._save()
        self._planned.set()

    def _is_working(self) -> bool:
        """Whether a command is under way, or an ending that may yet succeed."""
        return any(relay.queue for relay in self._relays.values()) or self._is_stopping(
            self._loop.time() - OFF_ALERT_AFTER
        )

    def _is_stopping(self, since: float) -> bool:
        is_reachable = self._board.bus.is_up and self._board.is_online is not False
        return is_reachable and any(
            relay.ending and relay.ending.since >= since
            for relay in self._relays.values()
        )

    async def _wait_until(self, is_done: Callable[[], bool]) -> None:
        """Wait for as long as a command may take, unless nothing can be sent."""
        with suppress(TimeoutError):
            async with asyncio.timeout(COMMAND_LIFE + self._board.lag.settle_time):
                while self._board.bus.is_running and not is_done():
                    self._planned.clear()
                    await self._planned.wait()
