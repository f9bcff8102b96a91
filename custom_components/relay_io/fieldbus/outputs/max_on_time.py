"""Fits an "on" into what is left of its relay's maximum on-time."""

import math

from ..errors import InvalidCommand, Superseded
from .board_timer import RunRequest
from .commands import Agenda, Command
from .ending import READ_FRESHNESS
from .record import RelayRecord
from .runs import SHORTEST_RUN, TIMER_SLACK


def run_within_limit(
    relay: RelayRecord, command: Command, seconds: float | None, agenda: Agenda
) -> RunRequest | None:
    """Return the run for an "on" that has a maximum on-time, if it needs one."""
    run, longest = relay.runs.run, relay.policy.max_on_time
    assert longest is not None
    if run is None or run.limit is None:
        if command.hands_over:
            raise Superseded
        return RunRequest(True, seconds or longest, longest)
    if not relay.on:
        # The run is ending, and the count begins anew once that is confirmed.
        return None
    left = run.limit - agenda.now
    whole_left = math.floor(left * 10 + 1e-6) / 10
    if command.hands_over:
        if agenda.now > relay.read_received_at + READ_FRESHNESS:
            agenda.read(agenda.now, urgent=True)
            return None
    elif seconds is not None:
        if seconds > left + SHORTEST_RUN / 2:
            raise InvalidCommand(
                "beyond_time_left",
                relay=relay.number,
                seconds=f"{max(whole_left, 0):g}",
            )
        return RunRequest(True, seconds, left)
    elif run.ends_at >= run.limit - TIMER_SLACK:
        whole_left = 0
    if whole_left >= SHORTEST_RUN:
        return RunRequest(True, whole_left, left)
    if relay.pending:
        return None
    command.finish()
    return None


def auto_off_time(relay: RelayRecord) -> float:
    """Return for how long an "on" lasts that ends by itself, within any maximum."""
    policy = relay.policy
    seconds = min(policy.run_time or math.inf, policy.max_on_time or math.inf)
    if (run := relay.runs.run) is not None and run.limit is not None:
        left = math.floor((run.limit - relay.board.loop.time()) * 10) / 10
        seconds = min(seconds, left)
    # The setting may have been taken away while the command waited.
    return max(seconds, SHORTEST_RUN) if seconds < math.inf else SHORTEST_RUN
