"""What the schedule chooses among: single requests, and reads that recur."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
import math
from typing import NamedTuple

from ..errors import FieldbusError
from ..protocols import Request
from .endpoint import Endpoint
from .mains import out_of_step

type Outcome = bytes | FieldbusError
# Tells until when a request must wait for a late reply.
type ReadyAt = Callable[[Request], float]


class Priority(Enum):
    """How a single request ranks against others."""

    # Switches off a relay that is on, ends a timed run, or reads what that must repeat.
    STOP = auto()
    # Switches off a guarded relay that is off as far as we know.
    PRECAUTION = auto()
    COMMAND = auto()
    # Another program's request, or one of ours that can wait for a free turn.
    GUEST = auto()
    # A scan's request. It waits for no late reply: what it finds is checked.
    BACKGROUND = auto()


@dataclass(eq=False, slots=True)
class Job:
    """Something to send."""

    request: Request
    # Called with the reply's payload or the error, and the time of sending.
    finish: Callable[[Outcome, float], None]
    # The wait for its reply, in place of the link's own.
    timeout: float | None = None
    priority: Priority = Priority.COMMAND
    # From this time on, it is not sent at all.
    deadline: float = math.inf
    # Called with the time, as it goes on the wire.
    on_send: Callable[[float], None] | None = None
    # The seconds that it fills the line.
    cost: float = 0.0
    # Since when it has been wanted.
    since: float = math.inf
    # It is part of a scene, or a read-back, and so takes turns with the fast reads.
    takes_turns: bool = False
    is_write: bool = False
    # The line settings for this one exchange, if they are not the bus's own.
    endpoint: Endpoint | None = None
    # The board may not know this request, so neither silence nor a refusal is a fault.
    is_trial: bool = False

    def starts_at(self, now: float) -> float:
        """Return when it is to be sent, if it has been chosen now."""
        return now


@dataclass(eq=False, slots=True)
class Slot(Job):
    """A read that recurs."""

    # How often it is read where the line has room, and at the least.
    interval: float = math.inf
    longest_wait: float = math.inf
    fast: bool = False
    due: float = math.inf
    # Wanted as soon as it is due, whatever the budget of slow reads.
    urgent: bool = False
    # When it was last answered.
    read_at: float = -math.inf
    # The schedule's total of delays, when a fast read last had its turn.
    delayed_before: float = 0.0
    # It may bring an input that is on AC.
    sees_ac: bool = False

    def starts_at(self, now: float) -> float:
        """Wait a few milliseconds, rather than fall into step with the mains."""
        if not self.sees_ac or self.read_at == -math.inf:
            return now
        return self.read_at + out_of_step(now - self.read_at, longer=True)


class Exchange(NamedTuple):
    """A request that has gone on the wire, and what came of it."""

    request: Request
    outcome: Outcome
    started: float
    # The seconds that it took the line for.
    busy: float
    sent: bytes
    # All that came meanwhile, noise and echoes too.
    received: bytes


def resolve[T](future: asyncio.Future[T], result: T) -> None:
    """Give a future its result, unless it has one or nobody waits for it any more."""
    if not future.done():
        future.set_result(result)
