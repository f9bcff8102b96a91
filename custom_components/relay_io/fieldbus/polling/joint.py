"""Reads a board's relays in one of its inputs' turns, where one request has both.

That spares the line a turn for each read of the relays. The manual is not clear about
that request, so it is used only once it has agreed with the plain reads, in a state
that no other reading of the manual would explain. A gateway may answer each request
from a copy of its own, so this is only for a serial port.
"""

from functools import partial
import math

from ..boards.driver import JointRead, Kind, Value
from ..errors import was_sent
from ..line.jobs import Job, Outcome
from .board import Board
from .demand import GUARDED_WAIT

AGREES = "joint_read_agrees"
# A short press may be over before the trial has its turn.
_TRIALS = 12
_TRIALS_FOR_A_FAILURE = 6


class JointReading:
    """One board's. It lasts as long as that board's readings."""

    def __init__(self, board: Board, joint: JointRead) -> None:
        self._board, self._joint = board, joint
        self._relays, self._inputs = (
            board.relay_reading,
            board.reading(Kind.INPUT.key(1)),
        )
        self._plain_finish = self._inputs.slot.finish
        self._trials_left, self._is_on_trial = _TRIALS, False
        self._read_at = -math.inf
        self._replies: object = None
        self._inputs.reads.subscribe(self._plan)

    def _plan(self, read_at: float) -> None:
        """Choose the request for the inputs' next turn."""
        board, slot = self._board, self._inputs.slot
        if not board.driver.learned.get(AGREES):
            self._try()
            return
        is_usable = not board.bus.extra_reads_needed(self._joint.request)
        self._carry(is_usable=is_usable)
        cycle = self._inputs.last_cycle if slot.fast else slot.longest_wait
        age = read_at - max(self._relays.read_at or read_at, self._read_at)
        is_wanted = self._relays.slot.interval <= 2 * GUARDED_WAIT
        if is_usable and is_wanted and age + 2 * cycle >= GUARDED_WAIT:
            slot.request, slot.finish = self._joint.request, self._finish

    def _finish(self, outcome: Outcome, started: float) -> None:
        slot = self._inputs.slot
        slot.request, slot.finish = self._inputs.read.request, self._plain_finish
        if isinstance(outcome, bytes):
            relays, inputs = self._joint.split(outcome)
            # The inputs go first, so that a press is known as the cause of its move.
            self._read_at = started
            self._plain_finish(inputs, started)
            self._relays.slot.finish(relays, started)
        else:
            self._carry(is_usable=False)
            self._plain_finish(outcome, started)

    def _carry(self, *, is_usable: bool) -> None:
        carrier = self._inputs if is_usable else None
        if carrier is not self._relays.carrier:
            self._relays.carrier = carrier
            self._board.pacing.review()

    def _try(self) -> None:
        # Most reads have nothing new.
        replies, self._replies = (
            self._replies,
            (self._relays.payload, self._inputs.payload),
        )
        if self._is_on_trial or self._trials_left <= 0 or replies == self._replies:
            return
        relays, inputs = state = self._state()
        is_mirrored = relays == relays[::-1] and inputs == inputs[::-1]
        is_telling = relays not in (inputs, inputs[::-1]) and not is_mirrored
        if any(relays) and any(inputs) and is_telling:
            self._is_on_trial = True
            judge = partial(self._judge, state)
            job = Job(self._joint.request, judge, takes_turns=True, is_trial=True)
            self._board.bus.submit(job)

    def _judge(self, state: object, outcome: Outcome, _: float) -> None:
        self._is_on_trial = False
        if not isinstance(outcome, bytes):
            self._trials_left -= _TRIALS_FOR_A_FAILURE * was_sent(outcome)
            return
        self._trials_left -= 1
        pairs = zip(
            (self._relays, self._inputs), self._joint.split(outcome), strict=True
        )
        if state == tuple([*r.read.decode(part).values()] for r, part in pairs):
            self._board.learn(AGREES, True)

    def _state(self) -> tuple[list[Value], ...]:
        return tuple(
            [*map(self._board.values.get, reading.keys)]
            for reading in (self._relays, self._inputs)
        )
