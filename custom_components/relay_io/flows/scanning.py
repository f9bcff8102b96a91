"""The steps of a scan. It runs on behind them, and pauses the dialog at each find."""

import asyncio
from contextlib import suppress
from typing import override

from homeassistant.config_entries import SubentryFlowResult
from homeassistant.core import callback

from ..fieldbus import MODELS, Endpoint, FieldbusError, Scan
from ..text import async_phrases
from .adding import AddingSteps
from .base import Form, cancel_once
from .board_forms import model_label

# Boards often sit at neighbouring addresses, and are then shown together.
_WAIT_FOR_NEIGHBOURS = 1.5
# The wait for them does not keep a board that is found early hidden for longer.
_FIRST_LOOK = 4.75
_TEXT_INTERVAL = 2.0
_TICK = 0.25
_PROTOCOL_NAMES = {"modbus": "Modbus", "m610": "M610", "vdo": "VDO"}


class ScanningSteps(AddingSteps):
    """Scans the entry's bus, and hands what it finds on to be added."""

    _scan: Scan

    def __init__(self) -> None:
        super().__init__()
        self._scanning: asyncio.Task[None] | None = None
        self._waiting: asyncio.Task[None] | None = None
        self._began = 0.0
        self._interrupted = False
        self._shown_boards = 0
        self._shown_percent = -1
        self._pause_at_finds = True

    async def async_step_scan(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Show the progress ring until there is something to say."""
        if self._scanning is None:
            await self._async_start()
        assert self._scanning is not None
        if self._waiting is not None and self._waiting.done():
            self._waiting = None
            if self._scanning.done() or self._has_news():
                step = "scan_found" if self._scan.found else "scan_empty"
                return self.async_show_progress_done(next_step_id=step)
        if self._waiting is None:
            self._waiting = self.hass.async_create_background_task(
                self._async_wait(self._scanning),
                "relay_io scan dialog",
                eager_start=False,
            )
        sweep = self._scan.sweep
        return self.async_show_progress(
            step_id="scan",
            progress_action="scan",
            progress_task=self._waiting,
            description_placeholders={
                "protocol": _PROTOCOL_NAMES[sweep.protocol],
                "line": _line_label(sweep.endpoint),
                "count": str(len(self._scan.found)),
            },
        )

    async def async_step_scan_on(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Go back to the ring, until the next find."""
        assert self._scanning is not None
        if self._scanning.done():
            # A ring that ends at once can end before the frontend listens for it.
            return await self.async_step_scan_found()
        return await self.async_step_scan()

    async def async_step_scan_to_end(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Go back to the ring, until the scan is over."""
        self._pause_at_finds = False
        return await self.async_step_scan_on()

    async def async_step_scan_found(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """List what has been found so far."""
        assert self._scanning is not None
        scan, phrases = self._scan, await async_phrases(self.hass)
        self._shown_boards = len(scan.found)
        lines = [
            phrases["found_board" if guess.sure else "found_unsure_board"].format(
                model=model_label(MODELS[guess.model]), address=guess.address
            )
            for guess in scan.found
        ]
        boards = "\n".join(f"- {line}" for line in lines)
        if scan.heard_garbage:
            boards += f"\n\n{phrases['heard_garbage']}"
        going_on = [] if self._scanning.done() else ["scan_on", "scan_to_end"]
        return self.async_show_menu(
            step_id="scan_found",
            menu_options=["add_found", *going_on],
            description_placeholders={
                "boards": boards,
                "line": _line_label(scan.endpoint),
            },
        )

    async def async_step_scan_empty(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Say what to check."""
        if self._interrupted:
            return self.async_abort(reason="scan_interrupted")
        self._scanning = None
        phrases = await async_phrases(self.hass)
        heard = phrases[
            "heard_garbage" if self._scan.heard_garbage else "heard_nothing"
        ]
        return self.async_show_menu(
            step_id="scan_empty",
            menu_options=["scan", "manual"],
            description_placeholders={"heard": heard},
        )

    async def async_step_add_found(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Stop the scan, and add the boards that were listed."""
        assert self._scanning is not None
        cancel_once(self._scanning)
        await asyncio.wait([self._scanning])
        listed = self._scan.found[: self._shown_boards]
        return await self.async_add_guesses(listed, self._scan.endpoint)

    @callback
    @override
    def async_remove(self) -> None:
        """Stop the scan when the dialog is closed."""
        if self._scanning is not None:
            cancel_once(self._scanning)

    async def _async_start(self) -> None:
        coordinator = await self.async_stop_any_scan()
        in_use = [
            (board.config.model, board.driver) for board in coordinator.boards.values()
        ]
        self._began = self.hass.loop.time()
        self._scan = Scan(coordinator.bus, in_use, self._show_progress)
        self._scanning = coordinator.scanning = self.entry.async_create_background_task(
            self.hass, self._async_scan(), "relay_io scan"
        )

    async def _async_scan(self) -> None:
        self._interrupted = True
        with suppress(FieldbusError):
            await self._scan.run()
            self._interrupted = False

    async def _async_wait(self, scanning: asyncio.Task[None]) -> None:
        """Return when the dialog should change."""
        scan, sweep, found = self._scan, self._scan.sweep, len(self._scan.found)
        counted, waited = found, 0.0
        while not scanning.done():
            await asyncio.wait([scanning], timeout=_TICK)
            waited += _TICK
            if len(scan.found) != found:
                found, waited = len(scan.found), 0.0
            if self._has_news():
                age = self.hass.loop.time() - self._began
                if waited >= _WAIT_FOR_NEIGHBOURS or age - _TICK < _FIRST_LOOK <= age:
                    return
            elif waited >= _TEXT_INTERVAL and (
                scan.sweep is not sweep or found != counted
            ):
                return

    def _has_news(self) -> bool:
        return self._pause_at_finds and len(self._scan.found) > self._shown_boards

    @callback
    def _show_progress(self) -> None:
        percent = int(self._scan.progress * 100)
        if percent != self._shown_percent:
            self._shown_percent = percent
            self.async_update_progress(percent / 100)


def _line_label(endpoint: Endpoint) -> str:
    return endpoint.settings if endpoint.tunable else endpoint.framing.upper()
