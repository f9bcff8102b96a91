"""The only owner of a link: keeps it open, and sends what the schedule says.

One task runs the whole line. In each step it reopens the link if it must, waits for the
gap after the last frame, takes the next job from the schedule, and carries out that one
exchange. So no two requests are ever on the line, and no caller can cut one short.
An unexpected error counts as a lost link, from which everything knows the way back.
"""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import asdict, dataclass
from typing import Any

from ..alarm import Alarm
from ..errors import FieldbusError, LinkError, NoReply, NotDelivered, was_sent
from ..listeners import ErrorTrap, Listeners
from ..protocols import Request
from .endpoint import Endpoint
from .health import Counts, Stopwatch, Timing
from .history import History
from .jobs import Exchange, Job, Outcome, Priority, Slot, resolve
from .keeper import LinkKeeper
from .link import Link
from .punctuality import punctual_sleep
from .quirks import Quirks
from .rationing import Rationing
from .schedule import Schedule

# A line that never falls quiet is spoken over after this long.
_LONGEST_WAIT_FOR_QUIET = 0.25
# The weight of the latest exchange in what a poll is expected to cost.
_COST_WEIGHT = 0.25
_PAUSE_AFTER_AN_ERROR = 0.5


@dataclass(frozen=True, kw_only=True)
class BusOptions:
    """What the user can tune. Times are in seconds."""

    input_interval: float = 0.05
    least_timeout: float = 0.0
    # The pause between frames. With 0 it is learned.
    gap: float = 0.0
    # Without it, each value is read once.
    polling: bool = True
    guest_writes: bool = False


class Bus:
    """One line, one request at a time."""

    def __init__(
        self, endpoint: Endpoint, options: BusOptions, history: History | None = None
    ) -> None:
        self.loop = asyncio.get_running_loop()
        self.history = history or History(self.loop.time())
        self.link = Link(endpoint, self.wake, self.history.frames)
        self.keeper = LinkKeeper(self.link, self.history, self._fail_jobs)
        self.timeouts = self.link.timeouts
        self.rationing = Rationing()
        self.schedule = Schedule()
        self.counts = Counts()
        self.stopwatch = Stopwatch(self.loop.time())
        self.option_changes = Listeners[()]()
        # Told before each choice of a job, so that they can bring theirs up to date.
        self.choices = Listeners[()]()
        self.exchanges = Listeners[Exchange]()
        self._woken = asyncio.Event()
        self._alarm = Alarm(self.wake)
        self._retuning: tuple[Endpoint, asyncio.Future[None]] | None = None
        self._task: asyncio.Task[None] | None = None
        self._sleep: Callable[[float], Awaitable[None]] = asyncio.sleep
        self._stopping = False
        self._trap = ErrorTrap(f"the bus on {endpoint.label}")
        # The job that has left the schedule and is not finished, and when it was sent.
        self._job: Job | None = None
        self._sent_at: float | None = None
        self._take_options(options)

    @property
    def endpoint(self) -> Endpoint:
        """Where the line is, at the settings that it has just now."""
        return self.link.endpoint

    @property
    def quirks(self) -> Quirks:
        """What has been learned of the link at those settings."""
        return self.link.quirks

    @property
    def link_error(self) -> LinkError | None:
        """Why the link is down, if it is."""
        return self.keeper.error

    @property
    def is_up(self) -> bool:
        """Whether it takes jobs."""
        return not self._stopping and self.link_error is None

    @property
    def is_remote(self) -> bool:
        """Whether a network lies between us and the line."""
        return self.endpoint.remote

    @property
    def is_running(self) -> bool:
        """Whether run() has been called, and has not been told to stop."""
        return self._task is not None and not self._stopping

    async def open(self) -> None:
        """Open the link, or raise a LinkError."""
        try:
            await self.keeper.open()
        except LinkError as error:
            self.history.begin_outage(None, error.key, self.loop.time())
            raise
        self.history.end_outage(None, self.loop.time())

    async def run(self) -> None:
        """Serve the line until stop() is called."""
        self._task = asyncio.current_task()
        try:
            while not self._stopping:
                with self._trap, punctual_sleep() as self._sleep:
                    while not self._stopping:
                        await self._step()
                if not self._stopping:
                    await self._start_afresh()
        finally:
            was_cancelled, self._stopping = not self._stopping, True
            self._fail_jobs()
            self._end_retuning()
            if was_cancelled:
                await self.link.close()

    async def stop(self) -> None:
        """Let the exchange in flight end, then close the link."""
        self._stopping = True
        if self._task is not None:
            if self._sent_at is None:
                self._task.cancel()
            await asyncio.wait([self._task])
        if self.link.is_open:
            # The line's next owner would take a late reply for its own.
            await asyncio.sleep(self.link.receiver.all_clear_at() - self.loop.time())
        await self.link.close()

    def lap(self) -> Timing:
        """Return the line's timing since the last lap."""
        now = self.loop.time()
        stopwatch, self.stopwatch = self.stopwatch, Stopwatch(now)
        return stopwatch.read(now, self.schedule.cycle_with_guest)

    def wake(self) -> None:
        """Look at the schedule again."""
        self._woken.set()

    def submit(self, job: Job) -> None:
        """Queue a job, or raise a LinkError. It finishes unless it is discarded."""
        self.require_up()
        request, wait = job.request, job.timeout
        if wait is None or request.for_guest:
            wait = self.timeouts.latency(request) or 0.0
        job.cost, job.is_write = self.endpoint.line_time(request) + wait, request.writes
        job.since = min(job.since, self.loop.time())
        self.schedule.add(job)
        self.wake()

    def withdraw(self, job: Job) -> bool:
        """Take a job back, and return whether it was still waiting."""
        was_waiting = job in self.schedule
        self.schedule.discard(job)
        return was_waiting

    def require_up(self) -> None:
        """Raise a LinkError unless it takes jobs."""
        if not self.is_up:
            raise self.link.down()

    def set_options(self, options: BusOptions) -> None:
        """Go on with other options."""
        if options != self.options:
            self._take_options(options)
            self.option_changes.notify()

    def may_get_late_reply(self, request: Request) -> bool:
        """Whether an earlier request's reply could pass for this one's now."""
        return self.link.receiver.ready_at(request) > self.loop.time()

    def repeats_lost_request(self, request: Request) -> bool:
        """Whether a late reply that passed for this read's would be an older one."""
        return self.link.receiver.is_only_repeated(request)

    def extra_reads_needed(self, request: Request) -> int:
        """Return how many replies in a row to this request could be late ones."""
        receiver = self.link.receiver
        # A stall may have come between a reply and its being taken in.
        return receiver.extra_reads_needed(request, receiver.last_sent_at)

    def describe(self) -> dict[str, Any]:
        """Return the line's health, and what has been learned of its link."""
        error = self.link_error and self.link_error.key
        return {"error": error, **self.link.describe(), **asdict(self.counts)}

    async def send(
        self,
        request: Request,
        deadline: float,
        *,
        on_outcome: Callable[[Outcome, float], None] | None = None,
        timeout: float | None = None,
        priority: Priority = Priority.COMMAND,
        endpoint: Endpoint | None = None,
    ) -> bytes:
        """Send a request once, by the deadline or never, and return its payload."""
        result: asyncio.Future[Outcome] = self.loop.create_future()

        def finish(outcome: Outcome, started: float) -> None:
            resolve(result, outcome)
            if on_outcome is not None:
                on_outcome(outcome, started)

        def expire() -> None:
            if self.withdraw(job):
                resolve(result, NotDelivered("not_delivered"))

        # Nobody stands waiting for a setting, or for a dialog's read.
        job = Job(request, finish, timeout, priority, deadline, takes_turns=True)
        job.endpoint = endpoint
        self.submit(job)
        timer = self.loop.call_at(deadline, expire)
        try:
            outcome = await result
        finally:
            timer.cancel()
            self.schedule.discard(job)
        if isinstance(outcome, FieldbusError):
            raise outcome
        return outcome

    async def retune(self, endpoint: Endpoint) -> None:
        """Open the link anew with other settings, between two exchanges."""
        while self._retuning is not None:
            await asyncio.wait([self._retuning[1]])
        if endpoint != self.endpoint and not self._stopping:
            done: asyncio.Future[None] = self.loop.create_future()
            self._retuning = (endpoint, done)
            self.wake()
            await asyncio.wait([done])
        if not self.is_up or not (self.link.is_open or self.link.is_spent):
            raise self.link.down()

    def _take_options(self, options: BusOptions) -> None:
        self.options, self.timeouts.least = options, options.least_timeout
        self.link.set_least_pause(options.gap)

    async def _start_afresh(self) -> None:
        with self._trap:
            self.keeper.abandon()
            await self.link.close()
        self._end_retuning()
        await asyncio.sleep(_PAUSE_AFTER_AN_ERROR)

    async def _step(self) -> None:
        if self._retuning is not None:
            self.link.retune(self._retuning[0])
            await self.keeper.reopen()
            self._end_retuning()
        elif self.keeper.needs_work:
            await self.keeper.mend()
        else:
            # The job is chosen after the gap, so that a command that comes in it wins.
            # Where there is none to choose, that would be one more wake-up.
            self.choices.notify()
            if not self.schedule.is_idle_until(self.link.quiet_at):
                await self._wait_for_quiet()
                self.choices.notify()
            if not self.link.is_open or self._stopping:
                return
            receiver = self.link.receiver
            ready_at = receiver.ready_at if receiver.has_overdue else None
            job = self.schedule.next(self.loop.time(), ready_at)
            if not isinstance(job, Job):
                if self._retuning is None:
                    await self._sleep_until(job)
                return
            self._job = job
            if job.endpoint is None or job.endpoint == self.endpoint:
                await self._perform(job)
            else:
                await self._perform_at(job.endpoint, job)

    async def _perform_at(self, endpoint: Endpoint, job: Job) -> None:
        """Go to other line settings for just one exchange."""
        home = self.endpoint
        self.link.retune(endpoint)
        try:
            await self.link.open()
            await self._wait_for_quiet()
        except LinkError as error:
            self._finish(job, error, self.loop.time())
        else:
            await self._perform(job)
        finally:
            self.link.retune(home)
        await self.keeper.reopen()

    async def _perform(self, job: Job) -> None:
        request = job.request
        now = self.loop.time()
        start = job.starts_at(max(self.quirks.pause.trial_at(request.station), now))
        if not request.writes and start > now + 1e-6:
            await self._sleep(start - now)
            self.choices.notify()
            if self.schedule.has_stop:
                self.schedule.put_back(job)
                self._job = None
                return
        started = self.loop.time()
        outcome: Outcome
        if started >= job.deadline:
            # After a stall of the event loop, we may run before the deadline's timer.
            self._finish(job, NotDelivered("not_delivered"), started)
            return
        self._sent_at = started
        if job.on_send is not None:
            job.on_send(started)
        try:
            outcome = await self.link.exchange(request, job.timeout)
        except FieldbusError as error:
            outcome = error
            if _is_fault(job, error):
                self.history.note_error(error, started)
        busy = max(self.link.quiet_at, self.loop.time()) - started
        self.stopwatch.add_busy(busy)
        if isinstance(job, Slot) and isinstance(outcome, bytes):
            # One late reply says nothing of the next.
            job.cost += (min(busy, 2 * job.cost + 0.01) - job.cost) * _COST_WEIGHT
        # A scan's silence is no fault of the line.
        if job.timeout is None and request.reply_size:
            self.counts.record(outcome)
        if (job.timeout is None or request.for_guest) and request.reply_size:
            self.keeper.record(request, outcome, started)
        if self.exchanges:
            frames = self._last_bytes(outcome)
            self.exchanges.notify(Exchange(request, outcome, started, busy, *frames))
        self._finish(job, outcome, started)

    def _last_bytes(self, outcome: Outcome) -> tuple[bytes, bytes]:
        if not was_sent(outcome):
            return b"", b""
        frame = self.history.frames.latest[-1]
        return frame.sent, frame.received

    def _finish(self, job: Job, outcome: Outcome, started: float) -> None:
        self._job = self._sent_at = None
        with self._trap:
            job.finish(outcome, started)

    async def _wait_for_quiet(self) -> None:
        now = self.loop.time()
        latest = now + _LONGEST_WAIT_FOR_QUIET + self.options.gap
        while (delay := min(self.link.quiet_at, latest) - now) > 1e-6:
            await self._sleep(delay)
            now = self.loop.time()

    async def _sleep_until(self, when: float) -> None:
        self._woken.clear()
        self._alarm.set(when)
        try:
            await self._woken.wait()
        finally:
            self._alarm.cancel()

    def _end_retuning(self) -> None:
        if self._retuning is not None:
            self._retuning[1].set_result(None)
            self._retuning = None

    def _fail_jobs(self) -> None:
        if self._job is not None and self._sent_at is not None:
            self._finish(self._job, NoReply(cut_off=True), self._sent_at)
        elif self._job is not None:
            self._finish(self._job, self.link.down(), self.loop.time())
        for job in self.schedule.drain():
            self._finish(job, self.link.down(), self.loop.time())


def _is_fault(job: Job, error: FieldbusError) -> bool:
    """Whether a reply was to be expected. A scan and a guest bring their timeouts."""
    is_garbled = isinstance(error, NoReply) and error.garbled
    return job.timeout is None and was_sent(error) and (is_garbled or not job.is_trial)
