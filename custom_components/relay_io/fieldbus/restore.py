"""Puts back the outputs of a board that forgot them in a power cut."""

from functools import partial

from .boards.driver import Kind
from .errors import FieldbusError
from .memory import Memory
from .relays import Relays
from .tasks import Tasks

TOPIC = "restore"
_RETRY_DELAY = 1.0


class Restorer:
    """These boards have no keys, so all relays off, unasked, means a power cut."""

    def __init__(self, relays: Relays, memory: Memory, tasks: Tasks) -> None:
        self._relays = relays
        self._switcher = relays.switcher
        self._memory = memory
        stored = memory.recall(TOPIC)
        self._kept = {
            relay
            for relay in self._switcher.numbers
            if isinstance(stored, list) and relay in stored
        }
        self._pending = False
        self._chore = tasks.chore(self._restore)
        relays.timekeeper.on_lasting_state = self._keep
        for relay in self._switcher.numbers:
            relays.board.subscribe(Kind.RELAY.key(relay), partial(self._observe, relay))

    def _keep(self, relay: int, on: bool) -> None:
        on = on and relay not in self._relays.timekeeper.guarded
        if on != (relay in self._kept):
            self._kept ^= {relay}
            self._memory.keep(TOPIC, sorted(self._kept) or None)

    def _observe(self, relay: int) -> None:
        state = self._switcher.state(relay)
        if state is None:
            return
        if state:
            commanded = self._relays.board.expected
            if not commanded and relay not in self._relays.timekeeper.ledger.runs:
                self._keep(relay, True)
        elif self._kept and self._all_dropped():
            self._pending = True
            self._chore.after(0)
        elif not self._pending:
            self._keep(relay, False)

    def _all_dropped(self) -> bool:
        """Whether no relay is on, other than by a write that may be after the cut."""
        switcher = self._switcher
        return not any(
            switcher.state(relay) and not switcher.is_writing(relay, True)
            for relay in switcher.numbers
        )

    async def _restore(self) -> None:
        async def work() -> None:
            timekeeper, board = self._relays.timekeeper, self._relays.board
            spared = timekeeper.guarded | timekeeper.ledger.relays()
            owed = [r for r in self._kept - spared if not self._switcher.state(r)]
            if self._pending and owed:
                await timekeeper.set(dict.fromkeys(owed, True), board.deadline())
            self._pending = False

        try:
            await self._relays.exclusively(work)
        except FieldbusError:
            self._chore.after(_RETRY_DELAY)
