"""Passes other programs' requests on to their devices, within a share of the line.

One request at a time is in the bus's schedule. Each exchange puts the next one off in
proportion to its length, which keeps guests within SHARE. The clients' requests wait in
a fair queue: a virtual clock counts the line time that has been handed out, each client
starts from that or from the end of its last request, and the request that would end
first goes first. So a client that asks for little is not behind one that asks for much.
"""

import asyncio
from dataclasses import dataclass
from functools import partial
import math
from typing import Any, Protocol

from ..alarm import Alarm
from ..errors import FieldbusError, NoReply, Refused, was_sent
from ..line.bus import Bus
from ..line.jobs import Job, Outcome, Priority, resolve
from ..line.receiver import LATE_WINDOW
from ..protocols import Request
from ..protocols.modbus import ILLEGAL_FUNCTION
from ..protocols.modbus_server import (
    PATH_UNAVAILABLE,
    TARGET_SILENT,
    Message,
    exception,
    fault_of,
    passed_on,
    read_of,
)
from .record import GuestRecord

SHARE = 0.25
# Core's `modbus` sends a request again after 3 s, also a write.
ANSWER_WITHIN = 2.8
# The line time that guests may have at once after a rest.
_BURST = 0.25
# A gateway can take seconds over a silent guest. Other guests do not pay for all that.
_MOST_CHARGED_FOR_SILENCE = 0.5
# Even a request that needs all the time on the wire may wait this long for its turn.
_SHORTEST_WAIT = 0.5
# With this many backed off, a client is trying every address.
_MOST_SILENT = 16
# For this long, a guest's longest exchange counts toward the shortest sure press.
_COST_MEMORY = 300.0


class OwnBoards(Protocol):
    """Knows what would reach our own boards."""

    def is_ours(self, address: int) -> bool:
        """Whether one of them has this Modbus address."""

    def forbids(self, request: Request) -> bool:
        """Whether one of them could take a request for a write."""

    async def find_aliases(self) -> None:
        """Learn at which other addresses they answer, or raise a FieldbusError."""

    def close(self) -> None:
        """Stop any such search."""


@dataclass(eq=False)
class Account:
    """One client's place in the fair queue."""

    used_until: float = 0.0


@dataclass(eq=False)
class _Waiting:
    request: Request
    guest: GuestRecord
    account: Account
    answer_by: float
    result: asyncio.Future[Outcome]
    # On the queue's virtual clock.
    start: float
    end: float
    job: Job | None = None
    is_sent: bool = False


class GuestQueue:
    """The guests of one bus."""

    def __init__(self, bus: Bus, own_boards: OwnBoards) -> None:
        self._bus = bus
        self._own_boards = own_boards
        # A scan may take the link to other settings for a while.
        self._endpoint = bus.endpoint
        self.records: dict[int, GuestRecord] = {}
        self._queue: list[_Waiting] = []
        self._current: _Waiting | None = None
        self._virtual_time = 0.0
        self._free_at = -math.inf
        self._next_dispatch = Alarm(self._dispatch)
        self._cost_expiry = Alarm(partial(self._set_cost, 0.0))

    async def answer(self, account: Account, message: Message, came_at: float) -> bytes:
        """Return the device's reply or exception, or else ours, in ANSWER_WITHIN."""
        guest = self.records.setdefault(message.address, GuestRecord(came_at))
        guest.requests += 1
        if code := fault_of(message.pdu):
            guest.refused += 1
        else:
            outcome = await self._send(account, message, guest, came_at + ANSWER_WITHIN)
            if isinstance(outcome, bytes):
                return outcome
            code = _code_of(outcome)
        guest.errors += 1
        return exception(message.pdu, code)

    def describe(self) -> list[dict[str, Any]]:
        """Return each guest's address and figures."""
        now = self._bus.loop.time()
        return [
            {"address": address, **self.records[address].describe(now)}
            for address in sorted(self.records)
        ]

    def forget(self) -> None:
        """Drop all that is known of them, and what the line does for their sake."""
        for address in self.records:
            if not self._own_boards.is_ours(address):
                self._bus.quirks.pause.set_need(("modbus", address), 0)
        self.records.clear()
        self._set_cost(0.0)

    def close(self) -> None:
        """End the timers. The bus has stopped, so whatever waits now fails."""
        self._own_boards.close()
        self._set_cost(0.0)
        self._dispatch()

    async def _send(
        self, account: Account, message: Message, guest: GuestRecord, answer_by: float
    ) -> Outcome:
        request, waiting = passed_on(self._endpoint.framing, message), None
        try:
            async with asyncio.timeout_at(answer_by):
                self._check(request, guest)
                if request.writes:
                    await self._own_boards.find_aliases()
                if self._could_take_echo_for_reply(request):
                    read = await self._send(account, read_of(message), guest, answer_by)
                    if self._could_take_echo_for_reply(request):
                        return read if isinstance(read, FieldbusError) else NoReply()
                start = max(self._virtual_time, account.used_until)
                end = (
                    start + self._bus.endpoint.line_time(request) + guest.usual_latency
                )
                result = self._bus.loop.create_future()
                waiting = _Waiting(
                    request, guest, account, answer_by, result, start, end
                )
                self._queue.append(waiting)
                self._dispatch()
                return await waiting.result
        except FieldbusError as error:
            return error
        except TimeoutError:
            return NoReply() if waiting and waiting.is_sent else self._bus.link.down()
        finally:
            if waiting is not None:
                self._withdraw(waiting)

    def _could_take_echo_for_reply(self, request: Request) -> bool:
        is_known = self._bus.link.receiver.knows_of_echo
        return request.mirrored and not request.numbered and not is_known

    def _check(self, request: Request, guest: GuestRecord) -> None:
        """Raise the answer to a request that is not to be sent."""
        is_unwanted = request.writes and not self._bus.options.guest_writes
        if is_unwanted or self._own_boards.forbids(request):
            guest.refused += 1
            raise Refused(ILLEGAL_FUNCTION)
        self._bus.require_up()
        now = self._bus.loop.time()
        if not guest.may_be_asked(request.frame(), now):
            raise Refused(TARGET_SILENT)
        if not guest.has_answered and self._count_backed_off(now) >= _MOST_SILENT:
            raise Refused(PATH_UNAVAILABLE)

    def _count_backed_off(self, now: float) -> int:
        return sum(now < guest.retry_at for guest in self.records.values())

    def _withdraw(self, waiting: _Waiting) -> None:
        if waiting in self._queue:
            self._queue.remove(waiting)
        elif waiting is self._current and waiting.job:
            # It may have left the schedule, and be waiting for a pause.
            waiting.job.deadline = -math.inf
            if self._bus.withdraw(waiting.job):
                self._current = None
        self._dispatch()

    def _dispatch(self) -> None:
        """Give the bus the next request, or plan when to."""
        self._next_dispatch.cancel()
        for waiting in tuple(self._queue):
            try:
                self._check(waiting.request, waiting.guest)
            except FieldbusError as error:
                self._queue.remove(waiting)
                resolve(waiting.result, error)
        if self._current is not None or not self._queue:
            return
        times = {each: self._ready_at(each.request) for each in self._queue}
        # The loop may call a timer up to its clock's resolution early.
        now = self._bus.loop.time() + 1e-6
        if ready := [each for each, at in times.items() if at <= now]:
            self._submit(min(ready, key=lambda each: each.end))
        else:
            self._next_dispatch.set(min(times.values()))

    def _ready_at(self, request: Request) -> float:
        # No second read confirms a guest's, so it waits longer for a late reply.
        if until := self._bus.link.receiver.ready_at(request):
            return max(until + LATE_WINDOW, self._free_at)
        return self._free_at

    def _submit(self, waiting: _Waiting) -> None:
        bus, request = self._bus, waiting.request
        self._queue.remove(waiting)
        self._current = waiting
        self._virtual_time = max(self._virtual_time, waiting.start)
        timeout = waiting.guest.timeout(writes=request.writes)
        needed = bus.endpoint.wire_time(request) + timeout
        waiting.job = Job(
            request,
            partial(self._finish, waiting),
            # The usual wait allows for a gateway, and for any late reply heard.
            max(timeout, bus.timeouts.usual(request)),
            Priority.GUEST,
            deadline=waiting.answer_by - min(needed, ANSWER_WITHIN - _SHORTEST_WAIT),
            on_send=lambda _: setattr(waiting, "is_sent", True),
            endpoint=self._endpoint,
        )
        bus.submit(waiting.job)

    def _finish(self, waiting: _Waiting, outcome: Outcome, started: float) -> None:
        self._current = None
        if was_sent(outcome):
            self._record(waiting, outcome, started)
        is_reply = isinstance(outcome, bytes)
        if is_reply and self._bus.link.receiver.may_be_spliced(waiting.request):
            outcome = NoReply(garbled=True)
        resolve(waiting.result, outcome)
        self._dispatch()

    def _record(self, waiting: _Waiting, outcome: Outcome, started: float) -> None:
        bus, request, guest = self._bus, waiting.request, waiting.guest
        now, line_time = bus.loop.time(), bus.endpoint.line_time(request)
        charged = busy = max(bus.link.quiet_at, now) - started
        guest.busy += busy
        if isinstance(outcome, NoReply):
            charged = min(busy, line_time + _MOST_CHARGED_FOR_SILENCE)
            # Our own reads of a board wait for a late reply to the guest's.
            is_ours = self._own_boards.is_ours(request.station[1])
            guest.note_silence(
                request.frame(),
                now,
                busy + LATE_WINDOW * is_ours,
                silent_others=self._count_backed_off(now),
                at_once=is_ours,
                may_need_pause=self._is_due_a_trial(request),
            )
        else:
            guest.note_answer(now - started - bus.endpoint.wire_time(request))
            cost = line_time + guest.usual_latency
            if cost >= bus.schedule.guest_cost * 0.9:
                self._set_cost(cost)
        self._free_at = max(self._free_at, started - _BURST / SHARE) + charged / SHARE
        waiting.account.used_until = waiting.start + charged

    def _is_due_a_trial(self, request: Request) -> bool:
        """Whether it will next be tried after a pause. Not if others are silent too."""
        is_alone = all(g.has_answered or not g.silences for g in self.records.values())
        return is_alone and self._bus.quirks.pause.trial_at(request.station) > -math.inf

    def _set_cost(self, cost: float) -> None:
        self._bus.schedule.guest_cost = cost
        self._cost_expiry.cancel()
        if cost:
            self._cost_expiry.ring_within(_COST_MEMORY)


def _code_of(error: FieldbusError) -> int:
    """Return the exception code for a failure. A "busy" is only ever a device's own."""
    if isinstance(error, (Refused, NoReply)):
        return error.code or TARGET_SILENT
    return PATH_UNAVAILABLE
