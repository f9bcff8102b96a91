"""The steps of a scan. It runs on behind them, and pauses the dialog at each find."""

import asyncio
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import cast, override

from homeassistant.config_entries import SubentryFlowResult
from homeassistant.core import callback

from ..fieldbus import MODELS, Endpoint, FieldbusError, Guess, Scan
from .adding import AddingSteps
from .base import cancel_once
from .fields import Form
from .language import async_phrases

# Boards often sit at neighbouring addresses, and are then shown together.
_WAIT_FOR_NEIGHBOURS = 1.5
# The wait for them does not keep a board that is found early hidden for longer.
_FIRST_LOOK = 4.75
_TEXT_INTERVAL = 2.0
_TICK = 0.25
_SLOW_GATEWAY = 0.5
_PROTOCOL_NAMES = {"modbus": "Modbus", "m610": "M610", "vdo": "VDO"}


class ScanningSteps(AddingSteps):
    """Scans the entry's bus, and hands what it finds on to be added."""

    _scan: Scan
    _scanning: asyncio.Task[None]
    _waiting: asyncio.Task[None] | None = None
    _has_begun = _interrupted = False
    _began = 0.0
    _shown_boards = _shown_clashes = 0
    _shown_percent = -1
    _pause_at_finds = True

    async def async_step_scan(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Show the progress ring until there is something to say."""
        if not self._has_begun:
            await self._async_start()
        if self._waiting is not None and self._waiting.done():
            self._waiting = None
            if self._scanning.done() or self._has_news():
                return self.async_show_progress_done(next_step_id=self._result_step())
        if self._waiting is None:
            self._waiting = self.hass.async_create_background_task(
                self._async_wait(), "relay_io scan dialog", eager_start=False
            )
        sweep, phrases = self._scan.sweep, await async_phrases(self.hass)
        seconds = self._scan.seconds_per_silence
        return self.async_show_progress(
            step_id="scan",
            progress_action="scan",
            progress_task=self._waiting,
            description_placeholders={
                "protocol": _PROTOCOL_NAMES[sweep.protocol],
                "line": line_label(sweep.endpoint),
                "addresses": _address_label(sweep.addresses),
                "count": str(len(self._scan.found)),
                "note": phrases["slow_scan"].format(seconds=f"{seconds:.1f}")
                if seconds >= _SLOW_GATEWAY
                else "",
            },
        )

    async def async_step_scan_on(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Go back to the ring, until the next find."""
        if self._scanning.done():
            # A ring that ends at once can end before the frontend listens for it.
            step = getattr(self, f"async_step_{self._result_step()}")
            return cast(SubentryFlowResult, await step())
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
        scan, phrases = self._scan, await async_phrases(self.hass)
        self._shown_boards = len(scan.found)
        lines = [
            phrases[_found_phrase(guess)].format(
                model=MODELS[guess.model].label, address=guess.address
            )
            for guess in scan.found
        ]
        boards = "\n".join(f"- {line}" for line in lines)
        notes = [self._describe_clashes(phrases)]
        others = self._describe_other_devices(phrases)
        notes.append(phrases["heard_garbage"] if scan.heard_garbage else "")
        going_on = ["scan_on", "scan_to_end"]
        if self._scanning.done():
            notes.append(phrases["scan_cut_short"] if self._interrupted else "")
            going_on = ["scan_again"] if any(notes) else []
        return self.async_show_menu(
            step_id="scan_found",
            menu_options=["add_found", *going_on],
            description_placeholders={
                "boards": "\n\n".join(filter(None, [boards, others, *notes])),
                "line": line_label(scan.endpoint),
            },
        )

    async def async_step_scan_empty(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Say what to check."""
        phrases = await async_phrases(self.hass)
        heard = phrases[
            "heard_garbage" if self._scan.heard_garbage else "heard_nothing"
        ]
        return self.async_show_menu(
            step_id="scan_empty",
            menu_options=["scan_again", "bring", "manual"],
            description_placeholders={"heard": heard},
        )

    async def async_step_scan_clash(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Say which address two boards share."""
        going_on = [] if self._scanning.done() else ["scan_on"]
        clashes = self._describe_clashes(await async_phrases(self.hass))
        return self.async_show_menu(
            step_id="scan_clash",
            menu_options=["scan_again", *going_on],
            description_placeholders={"clashes": clashes},
        )

    async def async_step_scan_other(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Say which devices are no boards, and how they can share the line."""
        devices = self._describe_other_devices(await async_phrases(self.hass))
        return self.async_show_menu(
            step_id="scan_other",
            menu_options=["scan_again", "manual"],
            description_placeholders={"devices": devices},
        )

    async def async_step_scan_interrupted(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Say that the scan did not get to its end."""
        return self.async_show_menu(
            step_id="scan_interrupted", menu_options=["scan_again", "manual"]
        )

    @override
    async def async_step_scan_again(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Begin anew."""
        self._has_begun, self._pause_at_finds = False, True
        self._shown_boards = self._shown_clashes = 0
        return await self.async_step_scan()

    async def async_step_add_found(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Stop the scan, and add the boards that were listed."""
        cancel_once(self._scanning)
        await asyncio.wait([self._scanning])
        listed = self._scan.found[: self._shown_boards]
        return await self.async_add_guesses(listed, self._scan.endpoint)

    @callback
    @override
    def async_remove(self) -> None:
        """Stop the scan when the dialog is closed."""
        super().async_remove()
        if self._has_begun:
            cancel_once(self._scanning)

    async def _async_start(self) -> None:
        coordinator = await self.async_stop_any_scan()
        in_use = [
            (board.config.model, board.driver) for board in coordinator.boards.values()
        ]
        self._began = self.hass.loop.time()
        self._scan = Scan(coordinator.bus, in_use, self._show_progress)
        self._has_begun = self._interrupted = True
        self._scanning = coordinator.scanning = self.entry.async_create_background_task(
            self.hass, self._async_scan(), "relay_io scan"
        )

    async def _async_scan(self) -> None:
        with suppress(FieldbusError):
            await self._scan.run()
            self._interrupted = False

    async def _async_wait(self) -> None:
        """Return when the dialog should change."""
        scan, sweep, found = self._scan, self._scan.sweep, len(self._scan.found)
        scanning, counted, waited = self._scanning, found, 0.0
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
        scan = self._scan
        return self._pause_at_finds and (
            len(scan.found) > self._shown_boards
            or len(scan.clashes) > self._shown_clashes
        )

    def _result_step(self) -> str:
        if self._scan.found:
            return "scan_found"
        if self._scanning.done() and self._interrupted:
            return "scan_interrupted"
        if self._scan.clashes:
            return "scan_clash"
        return "scan_other" if self._scan.other_devices else "scan_empty"

    def _describe_other_devices(self, phrases: Mapping[str, str]) -> str:
        addresses = ", ".join(map(str, self._scan.other_devices))
        return addresses and phrases["other_devices"].format(address=addresses)

    def _describe_clashes(self, phrases: Mapping[str, str]) -> str:
        self._shown_clashes = len(clashes := self._scan.clashes)
        addresses = ", ".join(map(str, clashes))
        return phrases["address_clash"].format(address=addresses) if clashes else ""

    @callback
    def _show_progress(self) -> None:
        percent = int(self._scan.progress * 100)
        if percent != self._shown_percent:
            self._shown_percent = percent
            self.async_update_progress(percent / 100)


def _found_phrase(guess: Guess) -> str:
    if guess.sure:
        return "found_board"
    has_bits = guess.counts.get("relays") or guess.counts.get("inputs")
    is_known = has_bits or not MODELS[guess.model].needs_preview
    return "found_unsure_board" if is_known else "found_registers_only"


def line_label(endpoint: Endpoint) -> str:
    """Return as much of a line's settings as we know."""
    framing = endpoint.framing.upper()
    if not endpoint.tunable:
        return framing
    return endpoint.settings + ("" if framing == "RTU" else f" {framing}")


def _address_label(addresses: Sequence[int]) -> str:
    if isinstance(addresses, range):
        return f"{addresses[0]}\N{EN DASH}{addresses[-1]}"
    return ", ".join(map(str, addresses))
