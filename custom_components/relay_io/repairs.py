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
)
from homeassistant.core import HomeAssistant, callback

from .const import FIRST_STEP, SUBENTRY_BOARD
from .fieldbus import PLANNED, FieldbusError
from .runtime.coordinator import RelayIoConfigEntry
from .runtime.issues import RESET, TRUST


class BoardRepairFlow(ConfirmRepairFlow):
    """Says what is wrong with a board, and then does what the issue's data names."""

    async def async_step_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        """Ask first."""
        if user_input is None:
            return await super().async_step_confirm()
        data = self.data or {}
        entry = self.hass.config_entries.async_get_entry(str(data["entry_id"]))
        if entry is None:
            return self.async_abort(reason="board_gone")
        board_id, step = str(data["subentry_id"]), data[FIRST_STEP]
        if step == RESET:
            return await self._async_reset(entry, board_id)
        if step == TRUST:
            return self._async_trust(entry, board_id)
        # The issue stays until what it is about is over.
        dialog = await self.hass.config_entries.subentries.async_init(
            (entry.entry_id, SUBENTRY_BOARD),
            context=SubentryFlowContext(
                source=SOURCE_RECONFIGURE, subentry_id=board_id
            ),
            data={FIRST_STEP: step},
        )
        if "step_id" not in dialog:
            reason = "line_not_settable" if step == "line" else "board_gone"
            return self.async_abort(reason=reason)
        return self.async_abort(
            reason="continued",
            next_flow=(FlowType.CONFIG_SUBENTRIES_FLOW, dialog["flow_id"]),
        )

    @callback
    def _async_trust(
        self, entry: RelayIoConfigEntry, board_id: str
    ) -> RepairsFlowResult:
        """Take the user's word for a planned board: few of our signs are confirmed."""
        if (board := entry.subentries.get(board_id)) is None:
            return self.async_abort(reason="board_gone")
        data = {key: value for key, value in board.data.items() if key != PLANNED}
        self.hass.config_entries.async_update_subentry(entry, board, data=data)
        return self.async_create_entry(data={})

    async def _async_reset(
        self, entry: RelayIoConfigEntry, board_id: str
    ) -> RepairsFlowResult:
        """Reset the settings with which a board gets round its relays' roles."""
        is_running = entry.state is ConfigEntryState.LOADED
        if not (is_running and (board := entry.runtime_data.boards.get(board_id))):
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
    return BoardRepairFlow() if data and FIRST_STEP in data else ConfirmRepairFlow()
