"""What is asked of a relay, and the writes that the relays want next."""

import asyncio
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
import math

from ..causes import PRECAUTION, Cause
from ..errors import FieldbusError, NotDelivered, OutcomeUnknown, Unmoved
from ..line.jobs import Priority
from ..protocols import Request
from .policy import Way
from .runs import Run
from .tracker import Expectation


@dataclass(eq=False, kw_only=True)
class Command:
    """One caller's wish for one relay."""

    relay: int
    # None toggles. The write still names the new state, and so cannot act twice.
    on: bool | None
    # Commands of one call have the same number. Later calls have higher ones.
    call: int
    created: float
    # From this time on, it is not sent at all.
    deadline: float
    way: Way = Way.COMMAND
    # The relays that its call switches on.
    together: frozenset[int] = frozenset()
    cause: Cause = PRECAUTION
    # It is an "off" that is tried until it is confirmed or overtaken.
    insists: bool = False
    # Makes it a timed run. It is asked for when the write is about to go.
    seconds: Callable[[], float] | None = None
    # It is not sent again if it was lost.
    once: bool = False
    # A stop has come since its write went out, so not even a refusal brings another.
    is_withdrawn: bool = False
    # It only moves a relay that is on to the board's timer.
    hands_over: bool = False
    # It moves a load that is running to this relay, as a fan's change of speed does.
    takes_over: bool = False
    # It waits for a read that was sent at this time or later.
    read_after: float = -math.inf
    not_before: float = -math.inf
    # A write that it shared with others was refused.
    alone: bool = False
    # When it was first free to go.
    ready_at: float = math.inf
    stored: asyncio.Future[bool] | None = None
    # What it has last waited for, as the error to give if its time runs out.
    obstacle: FieldbusError | None = None
    sent_at: float | None = None
    acknowledged: bool = False
    expectation: Expectation | None = None
    run: Run | None = None
    error: FieldbusError | None = None
    done: asyncio.Event = field(default_factory=asyncio.Event)

    @property
    def may_start(self) -> bool:
        """Whether it could put the load on, now or at the end of its run."""
        return self.on is not False or self.seconds is not None

    def finish(self, error: FieldbusError | None = None) -> None:
        """Let the caller go on."""
        if not self.done.is_set():
            self.error = error
            self.done.set()


async def results(commands: Collection[Command]) -> None:
    """Wait for the commands of one call, and raise the first error."""
    for command in commands:
        await command.done.wait()
    errors = [command.error for command in commands if command.error is not None]
    if not errors:
        return
    error = errors[0]
    if isinstance(error, Unmoved):
        alike = [other for other in errors if isinstance(other, type(error))]
        raise type(error)({relay for other in alike for relay in other.relays})
    if error.key == "not_delivered" and any(c.sent_at is not None for c in commands):
        # Some relays have been sent their write, so "nothing happened" is untrue.
        raise OutcomeUnknown
    raise error


def expired(command: Command) -> FieldbusError:
    """Return the error of a command that could not be sent in time."""
    return command.obstacle or NotDelivered("not_delivered")


@dataclass(eq=False, kw_only=True)
class Write:
    """A write that one relay is ready for."""

    relay: int
    on: bool
    priority: Priority
    # The calls that it serves, and since when it has been ready.
    calls: frozenset[int]
    ready_at: float
    deadline: float = math.inf
    # A write to the board's timer. Without one, the relay is simply switched.
    request: Request | None = None
    # It ends a timer with a flash, which would close a relay that has opened.
    may_close: bool = False
    # It shares its frame with no other write.
    alone: bool = False
    # Nobody waits for it, so even alone it takes turns with the reads of buttons.
    takes_turns: bool = False
    # None for a pending write.
    command: Command | None = None
    # Called with how the exchange went, unless nothing was sent.
    finish: Callable[[WriteResult], None]


@dataclass(frozen=True, kw_only=True)
class WriteResult:
    """How a write went that was put on the wire."""

    started: float
    ended: float
    # The protocol has a reply to it; one came; and that can be no other write's.
    answer_expected: bool
    answered: bool
    acknowledged: bool
    # The Modbus exception that it got.
    refusal: int | None
    shared: bool


@dataclass
class Agenda:
    """What a board's relays want next, gathered in one pass over them."""

    now: float
    writes: list[Write] = field(default_factory=list)
    # When to look again, and when to send the next read.
    wake_at: float = math.inf
    read_at: float = math.inf
    # A write waits for that read.
    read_is_urgent: bool = False
    # A stop does, and it is the first read since, so it goes ahead as the stop would.
    read_is_for_stop: bool = False
    # How many relays' commands or stops wait for it, which would need no turn alone.
    prompt_reads: int = 0

    def wake(self, when: float) -> None:
        """Have the relays looked at again by a time that is still to come."""
        if when > self.now:
            self.wake_at = min(self.wake_at, when)

    def has_reached(self, when: float) -> bool:
        """Whether a time has come. If not, have the relays looked at then."""
        self.wake(when)
        return when <= self.now

    def read(self, when: float, *, urgent: bool = False, prompt: bool = False) -> None:
        """Have the relays read at this time."""
        self.read_at = min(self.read_at, when)
        self.prompt_reads += prompt
        self.read_is_urgent |= urgent and when <= self.now
