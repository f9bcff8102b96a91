"""Asks one real board what its maker's manual leaves open."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ...boards.driver import MODE_NUMBERS, Kind
from ...errors import InvalidCommand, Refused
from ...outputs import FINDINGS, heed_findings
from ...polling.requests import refresh
from ..board import InstalledBoard
from .capture import Capture
from .inputs import InputQuestions
from .modes import ModeSearch
from .relays import Findings, RelayQuestions


class Check:
    """One run. A question that it could not answer has None among its findings."""

    def __init__(
        self,
        board: InstalledBoard,
        relay: int | None,
        *,
        asks_for_press: bool = True,
        finds_modes: bool = False,
    ) -> None:
        """Raise an error if it cannot begin. The caller sees that a relay is spare."""
        self._board, self._relay = board, relay
        self._asks_for_press = asks_for_press and bool(board.driver.spec.inputs)
        self._finds_modes = finds_modes
        self._numbers = [] if relay is None else [relay]
        if finds_modes:
            self._numbers = board.driver.channels(Kind.RELAY)
        board.bank.trial.require_free(self._numbers)
        if relay is not None and board.driver.follows_input(relay, board.values):
            raise InvalidCommand("check_relay_follows", relay=relay)

    async def run(self, tell: Callable[..., None]) -> dict[str, Any]:
        """Return the report. `tell` hears of each step, and what the user is to do."""
        board, findings = self._board, Findings()
        with Capture(board) as capture:
            await board.bank.trial.run(self._numbers, lambda: self._ask(findings, tell))
        before = board.driver.learned.get(FINDINGS)
        answers = {key: each for key, each in findings.items() if each is not None}
        board.learn(FINDINGS, (before if isinstance(before, dict) else {}) | answers)
        heed_findings(board)
        asked = {
            "relay": self._relay,
            "asks_for_press": self._asks_for_press,
            "finds_modes": self._finds_modes,
        }
        return {"findings": findings, "capture": capture.describe(asked)}

    async def _ask(self, findings: Findings, tell: Callable[..., None]) -> None:
        board, driver, bus = self._board, self._board.driver, self._board.bus
        tell("reading")
        for reading in board.readings.values():
            if reading.read_at is not None:
                with suppress(Refused):
                    await refresh(board, reading.poll)
        seconds = bus.timeouts.latencies.get(driver.station)
        findings["reply_time"] = seconds and round(seconds, 3)
        if self._relay is not None:
            await RelayQuestions(board, self._relay, findings).ask(tell)
        pressed = None
        if self._asks_for_press:
            spare = self._relay if findings.get("relay_switches") else None
            pressed = await InputQuestions(board, spare, findings).ask(tell)
        if self._finds_modes:
            findings[MODE_NUMBERS] = await ModeSearch(board, pressed, tell).run()
