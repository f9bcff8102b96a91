"""Relays of which at most one is ever on, or one of a fan's combinations."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ..causes import Cause, Why
from ..errors import InvalidCommand, NotDelivered
from ..polling.board import Board
from .commands import Agenda, Command
from .policy import OWN_BOARD
from .relay import Relay

_INTERLOCK = Cause(Why.INTERLOCK)


class Conflict(NamedTuple):
    """Relays of one interlock that were found on together."""

    relays: list[tuple[Board, int]]
    # They were on already when they were put under it.
    at_joining: bool


class Interlock:
    """Breaks before it makes, and parts relays that it finds on together.

    A relay closes only once each other has been confirmed off, the pause has passed,
    and a read after that still shows it off.
    """

    def __init__(self, on_conflict: Callable[[Conflict], None]) -> None:
        self._relays: list[Relay] = []
        # Those that an edit has taken out while they were going off.
        self._former: list[Relay] = []
        self._on_conflict = on_conflict
        self._suspected_at: float | None = None
        self._joined_on = False
        # The combination that the last command was for.
        self._wanted: frozenset[int] = frozenset()

    def __bool__(self) -> bool:
        return bool(self._relays)

    def add(self, relay: Relay, left: Interlock | None) -> None:
        """Take a relay into the group, perhaps from another that an edit has ended."""
        relay.group = self
        self._relays.append(relay)
        self.wait_for(left._former if left is not None else ())  # noqa: SLF001
        self._joined_on = bool(self._clashing())
        self.review()

    def wait_for(self, relays: Iterable[Relay]) -> None:
        """Let none close while one of these others is going off."""
        self._former = [*dict.fromkeys([*self._former, *relays])]

    def remove(self, relay: Relay) -> None:
        """Let a relay go. Commands wait for it only if it is going off."""
        relay.group = None
        self._relays.remove(relay)
        self.wait_for([relay])
        self.review()

    def check(self, relay: Relay) -> None:
        """Refuse an "on" if another relay must stay on, or could close by itself."""
        for other in self._relays:
            if other is not relay and other.on:
                other.admit_off()
            board, number = other.board, other.number
            if other.is_started_by_inputs:
                raise InvalidCommand(
                    "mode_drives_relay", board=board.name, relay=number
                )
            has_timer = other.runs.has_timer(sets_on=True)
            if other is not relay and has_timer and not other.policy.rests_off:
                raise InvalidCommand(
                    "timer_will_switch_on", board=board.name, relay=number
                )

    def claim(self, relay: Relay, command: Command) -> None:
        """Begin to switch the others off."""
        try:
            self.check(relay)
        except InvalidCommand as error:
            command.finish(error)
            return
        is_listed = command.together in relay.policy.combinations
        self._wanted = command.together if is_listed else frozenset()
        command.deadline += relay.policy.pause
        closes = not (relay.on and relay.reads_on)
        command.takes_over = relay.rest.is_running(beside=relay)
        for other in self._others(relay):
            other.queue.cancel_ons()
            # Where reads may be old, a key may have switched it on unseen.
            is_doubtful = closes and not other.lag.seems_prompt
            if other.must_go_off or (is_doubtful and other.board.is_online):
                other.stop(_cause_for(other, command))
            other.wake()

    def is_clear(self, relay: Relay, command: Command, agenda: Agenda) -> bool:
        """Whether the others are off, and have been for long enough."""
        waiting = [o for o in self._others(relay) if not _is_off(o, command)]
        waiting += [
            other
            for other in self._former
            if other is not relay and not agenda.has_reached(other.out_of_the_way_at)
        ]
        for other in waiting:
            board = other.board
            if error := board.obstacle:
                # The board at fault may not be the one that was commanded.
                error.placeholders["board"] = board.name
                raise error
            command.obstacle = NotDelivered(
                "interlock_blocked", board=board.name, relay=other.number
            )
        return not waiting

    def review(self) -> None:
        """Take in that a board of the group has news."""
        self._former = [
            relay
            for relay in self._former
            if relay.out_of_the_way_at > relay.board.loop.time()
        ]
        if not (on := self._clashing()):
            self._suspected_at, self._joined_on = None, False
        else:
            if self._suspected_at is None:
                # What we hold of another board may be a second old.
                self._suspected_at = max(r.read_at for r in on)
            have_been_read = [relay.want_read(self._suspected_at) for relay in on]
            if all(have_been_read):
                self._suspected_at = None
                relays = [(relay.board, relay.number) for relay in on]
                self._on_conflict(Conflict(relays, self._joined_on))
                for relay in on:
                    relay.stop(_INTERLOCK)
        for relay in self._relays:
            if relay.queue.waiting:
                relay.wake()

    def _clashing(self) -> list[Relay]:
        """Return the relays that are found on, if they must not be so together."""
        on = [relay for relay in self._relays if relay.on and relay.reads_on]
        numbers = {relay.number for relay in on}
        is_allowed = len(on) < 2 or any(
            map(numbers.issubset, on[0].policy.combinations)
        )
        return [] if is_allowed else on

    def _others(self, relay: Relay) -> list[Relay]:
        """Return those that must be off for a relay to close."""
        beside = self._wanted if relay.number in self._wanted else ()
        return [o for o in self._relays if o is not relay and o.number not in beside]


def _cause_for(relay: Relay, command: Command) -> Cause:
    """Return why it goes off for another relay, which may be the same thing's."""
    is_one_thing = (relay.policy.interlock or "").startswith(OWN_BOARD)
    return command.cause if is_one_thing else _INTERLOCK


def _is_off(relay: Relay, command: Command) -> bool:
    """Take a relay one step toward being off for a command to another."""
    if relay.in_flight or relay.ending is not None:
        return False
    if relay.must_go_off:
        relay.stop(_cause_for(relay, command))
        return False
    return relay.has_paused(command.created)
