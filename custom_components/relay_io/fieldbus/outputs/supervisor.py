"""Compares what is true of a board's relays with their policies, and puts it right.

It looks at every relay for each agenda, and one follows every read, edit, start and
return. It goes by the state, so it does not matter how a relay came to be as it is.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
import logging
import math

from ..boards.driver import Kind
from ..causes import Cause, Why
from ..errors import Locked, Superseded
from ..listeners import Unsubscribe
from ..polling.board import Board
from .alerts import Alert, OnAlert
from .attempts import Attempts
from .board_timer import RunRequest, timer_steps
from .commands import Agenda, Command
from .interlock import Interlock
from .policy import Duty, Hold, Policy, Way
from .relay import Relay
from .rest import Rest
from .runs import Run

_LOGGER = logging.getLogger(__name__)

# An "off" that is not confirmed within this many seconds is reported.
OFF_ALERT_AFTER = 10.0
# A motor's next step is often in the same direction.
_DIRECTION_KEPT = 3.0


@dataclass
class Decision:
    """The state that a follower's leaders call for."""

    on: bool
    cause: Cause
    # False during a stop delay, for the rest of which nothing is started.
    may_start: Callable[[], bool]
    # It has yet to be carried out. After that a person or a guard has the last word.
    is_due: bool = True
    # It replaces another, and so is written whatever the reads say.
    is_change: bool = False
    command: Command | None = None
    has_failed: bool = False
    attempts: Attempts = field(default_factory=Attempts)
    # A lock has put its relay in a state of its own.
    is_overruled: bool = False

    def meet(self, hold: Hold | None, relay: Relay) -> None:
        """Take in a change of lock. Only what a lock has undone is carried out anew."""
        self.is_due |= self.is_overruled
        state = hold.state if hold else None
        self.is_overruled = bool(state or (state is False and relay.may_be_on))


class Supervisor:
    """Looks over one board's relays."""

    def __init__(
        self,
        board: Board,
        relays: Mapping[int, Relay],
        submit: Callable[..., list[Command]],
        on_alert: OnAlert,
    ) -> None:
        self._board = board
        self._relays = relays
        self._submit = submit
        self._on_alert = on_alert
        self.decisions: dict[int, Decision] = {}
        # Relays that may be on from before their role, and since when they have it.
        self.unchecked: dict[int, float] = {}
        # The commands that undo a corrupt write. Its caller waits for them too.
        self.corrections: list[Command] = []
        self._commanded: set[int] = set()
        # Those that have been seen off under a lock which lets nothing start.
        self._held_off: set[int] = set()
        self._unconfirmed: set[int] = set()
        self._stop_watching: Unsubscribe | None = None
        # The coils that were on at the last read, and its time.
        self._energised: set[int] = set()
        self._read_at = -math.inf

    def set_policies(
        self, policies: Mapping[int, Policy], interlock_of: Callable[[str], Interlock]
    ) -> None:
        """Give each relay its policy, and its place in an interlock."""
        left: dict[Relay, Interlock | None] = {}
        # At a start, these are the pairs from when we last ran.
        self._pair_motor_relays()
        for number, relay in self._relays.items():
            before, policy = relay.policy, policies[number]
            if policy.hold != before.hold and number in self.decisions:
                self.decisions[number].meet(policy.hold, relay)
            if policy != before:
                relay.set_policy(policy)
            is_new = policy.duty is not before.duty and relay.wiring is not None
            if policy.rests_off and is_new:
                self.unchecked[number] = self._board.loop.time()
                if relay.on or relay.in_flight:
                    relay.stop()
            if policy.interlock != before.interlock:
                left[relay] = relay.group
                if relay.group is not None:
                    relay.group.remove(relay)
        for relay, group in left.items():
            if (key := relay.policy.interlock) is not None:
                interlock_of(key).add(relay, group)
            if relay.group is not None and relay.policy.duty is Duty.FAN:
                # A restart forgets which of these was one of its windings.
                relay.group.wait_for(
                    r for r in self._relays.values() if r.group is None
                )
        self._share_rests()
        self._pair_motor_relays()
        self._board.driver.has_interlocks = any(p.interlock for p in policies.values())
        stop_watching, self._stop_watching = self._stop_watching, None
        if any(policy.is_guarded for policy in policies.values()):
            self._stop_watching = self._board.require(Kind.RELAY.key(1))
        if stop_watching is not None:
            stop_watching()

    def decide(
        self, number: int, on: bool | None, cause: Cause, may_start: Callable[[], bool]
    ) -> None:
        """Take a follower's decision in place of its last."""
        before = self.decisions.pop(number, None)
        has_acted = before is not None and (before.has_failed or not before.is_due)
        was_commanded = number in self._commanded
        self._commanded.discard(number)
        if on is not None:
            is_change = has_acted and before is not None and before.on is not on
            self.decisions[number] = Decision(on, cause, may_start, is_change=is_change)
            self.decisions[number].is_due = not was_commanded

    def give_way(self, number: int) -> None:
        """Give a command to a follower the last word, also over a first decision."""
        if (decision := self.decisions.get(number)) is not None:
            self.decisions[number] = Decision(
                decision.on, decision.cause, decision.may_start, is_due=False
            )
        elif self._relays[number].policy.duty is Duty.FOLLOWER:
            self._commanded.add(number)

    def review_interlocks(self) -> None:
        """Tell the interlocks that the board has news."""
        for group in dict.fromkeys(relay.group for relay in self._relays.values()):
            if group is not None:
                group.review()

    def take_read(
        self, changed: Collection[int], returned: Collection[int], read_at: float
    ) -> None:
        """Take in the relays that have changed unasked, in our sight or out of it."""
        driver, relays = self._board.driver, self._relays.values()
        written = {r.number for r in relays if r.written_at > self._read_at}
        energised = {r.number for r in relays if r.is_energised}
        # A dip in the supply may pass between two reads, but it drops every coil.
        has_held = bool(energised & self._energised - written)
        for number in self.decisions.keys() & {*changed, *returned}:
            is_key = driver.has_keys and (has_held or number in energised)
            is_key &= not self._relays[number].has_lapsed
            is_ended = self._relays[number].runs.has_run_out(read_at)
            if not is_ended and (number in returned or not is_key):
                self.decisions[number].is_due = True
        self.corrections = [c for c in self.corrections if not c.done.is_set()]
        last_write = max(relay.written_at for relay in relays)
        if not driver.has_checksum and self._read_at < last_write <= read_at:
            for relay in (self._relays[number] for number in changed):
                if relay.is_found_on and not relay.queue.has_on:
                    self.corrections += self._submit({relay.number: False})
        self._energised, self._read_at = energised, read_at

    def compare(self, agenda: Agenda) -> None:
        """Put right what is against a policy, and report each "off" that fails."""
        for number, relay in self._relays.items():
            if number in self.unchecked:
                self._check_new_role(relay)
            self._keep_off(relay, relay.policy.hold)
            if relay.feeder is not None:
                self._release_direction(relay, relay.feeder, agenda)
            if relay.policy.min_off_time:
                relay.rest.review(agenda.now)
            if number in self.decisions:
                self._carry_out(self.decisions[number], relay, agenda)
            if relay.is_found_on:
                self._limit(relay, agenda.now)
        unconfirmed = {
            number
            for number, relay in self._relays.items()
            if relay.ending
            and relay.is_going_off
            and agenda.has_reached(relay.ending.since + OFF_ALERT_AFTER)
        }
        if unconfirmed != self._unconfirmed:
            self._unconfirmed = unconfirmed
            self._on_alert(Alert.OFF_UNCONFIRMED, unconfirmed)

    def _share_rests(self) -> None:
        """Give the relays of each fan one rest, and each other relay its own."""
        loads: dict[object, list[Relay]] = {}
        for relay in self._relays.values():
            is_fan = relay.policy.duty is Duty.FAN
            loads.setdefault(relay.policy.held_by if is_fan else relay, []).append(
                relay
            )
        for relays in loads.values():
            if relays[0].rest.relays != relays:
                rest = Rest(relays, max(relay.rest.since for relay in relays))
                for relay in relays:
                    relay.rest = rest

    def _pair_motor_relays(self) -> None:
        for selector in self._relays.values():
            feeder = self._relays.get(selector.policy.feeder or 0)
            if feeder is None or selector.feeder is feeder:
                continue
            for former in self._relays.values():
                if former.feeder and {former, former.feeder} & {selector, feeder}:
                    former.feeder.selector = None
                    former.feeder = None
            selector.feeder, feeder.selector = feeder, selector

    def _release_direction(self, relay: Relay, feeder: Relay, agenda: Agenda) -> None:
        """Let its coil rest once the motor does. Till then the pair outlasts a role."""
        if not relay.is_at_rest:
            if relay.ending and feeder.is_found_on and not feeder.ending:
                feeder.stop()
            return
        if relay.policy.feeder is None:
            relay.feeder = feeder.selector = None
        elif relay.is_found_on and feeder.is_at_rest and feeder.off_since is not None:
            since = max(relay.written_at, feeder.off_since)
            if agenda.has_reached(since + _DIRECTION_KEPT):
                relay.stop()

    def _keep_off(self, relay: Relay, hold: Hold | None) -> None:
        """Switch off what has come on against a lock."""
        if hold is None or hold.may_go_on or not hold.is_active:
            self._held_off.discard(relay.number)
        elif hold.state is False or relay.surely_reads(False):
            self._held_off.add(relay.number)
        if hold and relay.number in self._held_off and relay.is_found_on:
            relay.stop(hold.cause)

    def _check_new_role(self, relay: Relay) -> None:
        """Switch off at once what was on before it got a role that rests off."""
        since = self.unchecked[relay.number]
        is_over = relay.written_at > since or not relay.policy.rests_off
        if not is_over and relay.is_found_on:
            relay.stop()
        elif not is_over and (
            not relay.want_read(since + relay.lag.read_age) or relay.pending
        ):
            return
        del self.unchecked[relay.number]

    def _limit(self, relay: Relay, now: float) -> None:
        """See that a relay which is on has an end, if its policy calls for one."""
        policy = relay.policy
        if policy.duty is Duty.OUT_OF_ORDER and relay.wiring is not None:
            relay.stop()
        if relay.lease.needs_command and not relay.queue:
            relay.stop(Cause(Why.FAIL_SAFE))
        if policy.run_time and relay.runs.run is None and not relay.queue:
            seconds = policy.run_time
            relay.runs.start(Run(False, now + seconds, seconds, adopted=True))
            relay.wake()
        if policy.max_on_time and relay.runs.limit_to(policy.max_on_time, now):
            relay.wake()
            # The flash would switch it on, were the read old or of another relay.
            is_certain = relay.lag.is_fresh and relay.driver.inference is None
            has_timer = timer_steps(relay, RunRequest(True, policy.max_on_time))
            if is_certain and has_timer and not relay.queue:
                self._submit({relay.number: True}, hands_over=True)

    def _carry_out(self, decision: Decision, relay: Relay, agenda: Agenda) -> None:
        attempts = decision.attempts
        if attempts.is_under_way:
            return
        error, decision.command = decision.command and decision.command.error, None
        if isinstance(error, Locked):
            decision.is_due = True
        elif error and not isinstance(error, Superseded):
            if not decision.has_failed:
                place = (relay.number, self._board.name)
                _LOGGER.warning("Relay %d of %s could not follow: %s", *place, error)
            decision.is_due = decision.has_failed = True
        is_on, hold = relay.on, relay.policy.hold
        must_write = decision.is_change or (decision.on and relay.lease.needs_command)
        if not decision.is_due or (is_on is decision.on and not must_write):
            decision.is_due = False
            attempts.note_holding(agenda.now)
        elif hold is not None and not hold.allows(decision.on):
            return
        elif not decision.on and (is_on or decision.is_change):
            decision.is_due = decision.is_change = False
            relay.stop(decision.cause)
        elif is_on is not None and decision.may_start():
            self._start(decision, relay, agenda)

    def _start(self, decision: Decision, relay: Relay, agenda: Agenda) -> None:
        number, attempts = relay.number, decision.attempts
        switch_on = partial(
            self._submit, {number: True}, way=Way.ROLE, cause=decision.cause
        )
        if relay.refusal(Way.ROLE):
            agenda.wake(agenda.now + relay.rest_left)
            return
        if not attempts.make(switch_on, agenda.now):
            self._on_alert(Alert.RESTORE_FAILED, {number})
        elif attempts.commands:
            (decision.command,) = attempts.commands
        else:
            agenda.wake(attempts.next_at)
            return
        decision.is_due = decision.is_change = False
