"""The repairs that have a dialog."""

from typing import Any

from homeassistant.components.repairs import (
    ConfirmRepairFlow,
    FlowType,
    RepairsFlow,
    RepairsFlowResult,
)
from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigEntryState,
    SubentryFlowContext,
    UnknownEntry,
)
from homeassistant.core import HomeAssistant

from .const import FIRST_STEP, SUBENTRY_BOARD
from .fieldbus import FieldbusError
from .runtime.issues import RESET


class BoardDialogFlow(ConfirmRepairFlow):
    """Leads on to a step of a board's dialog. The issue stays until it is over."""

    async def async_step_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        """Say what is wrong, and then open that dialog."""
        if user_input is None:
            return await super().async_step_confirm()
        data = self.data or {}
        try:
            dialog = await self.hass.config_entries.subentries.async_init(
                (str(data["entry_id"]), SUBENTRY_BOARD),
                context=SubentryFlowContext(
                    source=SOURCE_RECONFIGURE, subentry_id=str(data["subentry_id"])
                ),
                data={FIRST_STEP: data[FIRST_STEP]},
            )
        except UnknownEntry:
            return self.async_abort(reason="board_gone")
        if "step_id" not in dialog:
            return self.async_abort(
                reason="board_gone"
                if data[FIRST_STEP] == "replace"
                else "line_not_settable"
            )
        return self.async_abort(
            reason="continued",
            next_flow=(FlowType.CONFIG_SUBENTRIES_FLOW, dialog["flow_id"]),
        )


class ResetSettingsFlow(ConfirmRepairFlow):
    """Resets the settings with which a board gets round its relays' roles."""

    async def async_step_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        """Say what is wrong, and then reset them."""
        if user_input is None:
            return await super().async_step_confirm()
        data = self.data or {}
        entry = self.hass.config_entries.async_get_entry(str(data["entry_id"]))
        is_running = entry is not None and entry.state is ConfigEntryState.LOADED
        boards = entry.runtime_data.boards if entry and is_running else {}
        if (board := boards.get(data["subentry_id"])) is None:
            return self.async_abort(reason="board_gone")
        try:
            await board.bank.settings.reset(await board.bank.settings.read_unsafe())
        except FieldbusError:
            return self.async_abort(reason="not_reset")
        return self.async_create_entry(data={})


async def async_create_fix_flow(
    hass: HomeAssistant, issue_id: str, data: dict[str, str | int | float | None] | None
) -> RepairsFlow:
    """Put it right, lead on to a dialog, or dismiss what no read can clear."""
    if not data or FIRST_STEP not in data:
        return ConfirmRepairFlow()
    return ResetSettingsFlow() if data[FIRST_STEP] == RESET else BoardDialogFlow()
