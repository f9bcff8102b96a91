"""Follows what a board's inputs do to its relays by themselves."""

from collections.abc import Collection
from typing import Protocol

from ..alarm import Alarm
from ..boards.driver import Kind, Values
from ..boards.linkages import Linkage, Move
from ..causes import Cause
from ..listeners import Unsubscribe, together
from ..outputs import Alert, Basis, OnAlert, RelayBank, RelayChange
from ..polling.board import Board

# By then a person has let go, or has pressed again.
_PAUSE = 0.5
_MISSES_FOR_ALERT = 2
_HITS_FOR_TRUST = 2


class Bindings(Protocol):
    """What the roles make of the board's linkages."""

    wishes: list[Linkage]

    def linked(self, number: int, values: Values) -> list[Linkage]:
        """Return the linkages of an input, on a board with these settings."""

    def is_control(self, linkage: Linkage) -> bool:
        """Whether a linkage does just what its input's controls do."""


class InputLinks:
    """Says which controls need no write, and checks the first presses of those.

    Some makers give no numbers for their modes, so a board may take the one that we
    set, and mean something else by it.
    """

    def __init__(self, board: Board, bank: RelayBank, on_alert: OnAlert) -> None:
        self._board, self._bank, self._on_alert = board, bank, on_alert
        self._bindings: Bindings | None = None
        # Each coil's state before the presses that are being checked, and after them.
        self._expected: dict[int, tuple[bool | None, bool | None]] = {}
        self._missed: list[int] = []
        self._hits = 0
        self._reported: Collection[int] | None = None
        self._pause = Alarm(self._read)
        self._cancel_read: Unsubscribe = together()
        bank.subscribe(self._note_change)
        bank.settings.comparisons.subscribe(self._report)

    def configure(self, bindings: Bindings) -> None:
        """Go by new roles."""
        if self._bindings is None or bindings.wishes != self._bindings.wishes:
            self._missed, self._hits = [], 0
            self.close()
        self._bindings = bindings
        self._bank.settings.modes.want(bindings.wishes)

    def close(self) -> None:
        """Drop the check that is under way."""
        self._expected.clear()
        self._pause.cancel()
        self._cancel_read()

    def carried(self, number: int) -> set[str]:
        """Return the relays on which the board carries out an input's controls."""
        bindings = self._bindings
        return {
            Kind.RELAY.key(linkage.relay)
            for linkage in self._linked(number)
            if bindings and bindings.is_control(linkage)
        }

    def note_edge(self, number: int, cause: Cause, *, is_closing: bool) -> None:
        """Take in an edge, as the cause of what it moves."""
        wished = {(wish.input, wish.relay) for wish in self._bank.settings.modes.wishes}
        for linkage in self._linked(number):
            self._bank.note_press(linkage.relay, cause)
            is_checked = self._hits < _HITS_FOR_TRUST and linkage.effect
            if is_checked and (number, linkage.relay) in wished:
                self._expect(linkage, is_closing=is_closing)

    def _linked(self, number: int) -> list[Linkage]:
        # Until a mode has been read, it is taken to be as we left it.
        values = {**self._bank.settings.modes.wanted(), **self._board.values}
        linked = self._bindings.linked(number, values) if self._bindings else []
        return [linkage for linkage in linked if not linkage.is_fallback]

    def _expect(self, linkage: Linkage, *, is_closing: bool) -> None:
        assert linkage.effect is not None
        board, relay = self._board, linkage.relay
        # A read of the relay that came since the input's last may show the press.
        level_read_at = board.reading(Kind.INPUT.key(linkage.input)).read_before
        is_before = (board.relay_reading.read_at or 0) <= (level_read_at or 0)
        coil = board.values.get(Kind.RELAY.key(relay)) if is_before else None
        known = coil if isinstance(coil, bool) else None
        before, after = self._expected.get(relay, (known, known))
        closing, opening = linkage.effect
        self._expected[relay] = (
            before,
            (closing if is_closing else opening).after(after),
        )
        self._cancel_read()
        self._pause.cancel()
        # While a button is held, a relay that only follows it looks toggled.
        if not is_closing or opening is not Move.NONE:
            self._pause.ring_within(_PAUSE + board.lag.read_age)

    def _note_change(self, change: RelayChange) -> None:
        if change.basis is not Basis.BOARD and change.relay in self._expected:
            self._expected[change.relay] = (None, None)

    def _read(self) -> None:
        board = self._board
        key, now = Kind.RELAY.key(1), board.loop.time()
        self._cancel_read = board.after_read(key, now, self._judge)
        board.poll_soon(board.relay_reading.poll)

    def _judge(self) -> None:
        for relay, (before, after) in self._expected.items():
            key = Kind.RELAY.key(relay)
            if None in (before, after) or before is after:
                continue
            if self._board.values.get(key) is after:
                self._missed, self._hits = [], self._hits + 1
            elif self._board.is_settled(key):
                self._missed, self._hits = [*self._missed, relay], 0
        self._expected.clear()
        self._report()

    def _report(self) -> None:
        modes, relays = self._bank.settings.modes, set[int]()
        if modes.has_failed:
            relays = {wish.relay for wish in modes.wishes}
        elif len(self._missed) >= _MISSES_FOR_ALERT:
            relays = set(self._missed)
        if relays != self._reported:
            self._reported = relays
            self._on_alert(Alert.NOT_LINKED, relays)
