"""What all dialogs share, and what the steps of a board's dialog do."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from typing import Any

from homeassistant.config_entries import (
    ConfigEntry,
    ConfigEntryState,
    ConfigSubentry,
    ConfigSubentryFlow,
    SubentryFlowResult,
    UnknownEntry,
)
from homeassistant.data_entry_flow import AbortFlow, FlowHandler, FlowResult
import probatio

from ..editing.board_rules import Described
from ..fieldbus import (
    PLANNED,
    BoardConfig,
    Bus,
    Endpoint,
    FieldbusError,
    InstalledBoard,
    InvalidSetting,
    LinkError,
    plain,
)
from ..runtime.config import endpoint_of, read_board, sound_boards, with_line_settings
from ..runtime.coordinator import RelayIoCoordinator
from ..runtime.edit_lock import async_wait_for_edits
from .fields import Fields, Form, fill_in


def cancel_once(scanning: asyncio.Task[None]) -> None:
    """Cancel a scan. A second time would keep it from restoring the line's settings."""
    if not scanning.cancelling():
        scanning.cancel()


class FormFlow[R: FlowResult[Any, Any]](FlowHandler[Any, R, Any]):
    """A flow whose forms show the library's errors."""

    async def async_form(
        self,
        step_id: str,
        fields: Fields,
        user_input: Form | None,
        submit: Callable[[Form], Awaitable[R]],
        *,
        suggested: Mapping[str, Any] | None = None,
        placeholders: Mapping[str, str] | None = None,
        last_step: bool | None = None,
    ) -> R:
        """Show a form, or submit it. After an error it keeps what was typed."""
        errors, placeholders = {}, dict(placeholders or {})
        if user_input is None:
            user_input = fill_in(fields, suggested or {})
        else:
            try:
                return await submit(user_input)
            except FieldbusError as error:
                field = error.setting if isinstance(error, InvalidSetting) else ""
                errors[field if field in fields else "base"] = error.key
                placeholders |= error.placeholders
        return self.async_show_form(
            step_id=step_id,
            data_schema=self.add_suggested_values_to_schema(
                probatio.Schema(fields), user_input
            ),
            errors=errors,
            description_placeholders=placeholders,
            last_step=last_step,
        )


class BoardFlowBase(ConfigSubentryFlow, FormFlow[SubentryFlowResult]):
    """A flow that talks through its entry's running bus.

    Another dialog may change or delete the bus or the board at any time, so both are
    looked up anew at each use.
    """

    @property
    def entry(self) -> ConfigEntry:
        """The bus's entry."""
        try:
            return self._get_entry()
        except UnknownEntry:
            raise AbortFlow("bus_not_loaded") from None

    @property
    def subentry(self) -> ConfigSubentry:
        """What is stored of the board that is being reconfigured."""
        if (subentry := self.entry.subentries.get(self.context["subentry_id"])) is None:
            raise AbortFlow("board_gone")
        return subentry

    @property
    def is_planned(self) -> bool:
        """Whether that board has not yet been seen to be there."""
        return bool(self.subentry.data.get(PLANNED))

    @property
    def is_running(self) -> bool:
        """Whether the bus is set up."""
        return self.entry.state is ConfigEntryState.LOADED

    def board_config(self) -> BoardConfig:
        """Return that board as it is stored."""
        try:
            return read_board(self.entry, self.subentry)
        except InvalidSetting:
            raise AbortFlow("board_damaged") from None

    def board_placeholder(self) -> dict[str, str]:
        """Return its name for a description."""
        return {"name": plain(self.subentry.title)}

    def other_boards(self) -> list[Described]:
        """Return the bus's boards, but for that one."""
        return [
            (board.title, board.data)
            for board in sound_boards(self.entry)
            if board.subentry_id != self.context.get("subentry_id")
        ]

    async def async_coordinator(self) -> RelayIoCoordinator:
        """Return the bus's coordinator, after any edit or reload that is under way."""
        entry = self.entry
        await async_wait_for_edits(self.hass, entry)
        if not self.is_running:
            raise AbortFlow("bus_not_loaded")
        coordinator: RelayIoCoordinator = entry.runtime_data
        return coordinator

    async def async_board(self) -> InstalledBoard:
        """Return the running board, after the same."""
        boards = (await self.async_coordinator()).boards
        self.board_config()
        return boards[self.subentry.subentry_id]

    async def async_stop_any_scan(self) -> RelayIoCoordinator:
        """End a scan in any dialog: it would change the line's settings under us."""
        coordinator = await self.async_coordinator()
        while (scanning := coordinator.scanning) and not scanning.done():
            cancel_once(scanning)
            await asyncio.wait([scanning])
        return coordinator

    @asynccontextmanager
    async def async_bus_at(self, endpoint: Endpoint | None) -> AsyncIterator[Bus]:
        """Lend the bus, for a moment at other line settings."""
        bus = (await self.async_stop_any_scan()).bus
        home = endpoint_of(self.entry.data)
        try:
            await bus.retune(endpoint or home)
            yield bus
        finally:
            with suppress(LinkError):
                await bus.retune(home)

    def store_line_settings(self, endpoint: Endpoint) -> None:
        """Move the bus to other line settings."""
        entry = self.entry
        data = with_line_settings(entry.data, endpoint)
        self.hass.config_entries.async_update_entry(entry, data=data)
