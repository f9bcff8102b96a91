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
from homeassistant.helpers import issue_registry as ir

from .const import FIRST_STEP, SUBENTRY_BOARD
from .fieldbus import PLANNED, SET_ASIDE, FieldbusError
from .runtime.config import async_store_flag
from .runtime.coordinator import RelayIoConfigEntry
from .runtime.issues import CHANGE_MODEL, PUT_BACK, RESET, TRUST

# The stored doubts that the user's word ends, by button.
_DOUBTS = {TRUST: PLANNED, PUT_BACK: SET_ASIDE}


class BoardRepairFlow(ConfirmRepairFlow):
    """Says what is wrong with a board, and then does what the issue's data names."""

    async def async_step_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        """Ask first."""
        if user_input is None:
            return await super().async_step_confirm()
        return await self._async_do(str((self.data or {})[FIRST_STEP]))

    async def _async_do(self, step: str) -> RepairsFlowResult:
        data = self.data or {}
        entry = self.hass.config_entries.async_get_entry(str(data["entry_id"]))
        if entry is None:
            return self.async_abort(reason="board_gone")
        board_id = str(data["subentry_id"])
        if step == RESET:
            return await self._async_reset(entry, board_id)
        if step in _DOUBTS:
            return self._async_trust(entry, board_id, _DOUBTS[step])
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
        self, entry: RelayIoConfigEntry, board_id: str, doubt: str
    ) -> RepairsFlowResult:
        """Take the user's word for which board answers, which no read can prove."""
        if board_id not in entry.subentries:
            return self.async_abort(reason="board_gone")
        async_store_flag(self.hass, entry, board_id, doubt, False)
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


class MisfitRepairFlow(BoardRepairFlow):
    """For a board that is not the planned one. The safe way comes first."""

    async def async_step_init(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        """Say what was found."""
        issue = ir.async_get(self.hass).async_get_issue(self.handler, self.issue_id)
        return self.async_show_menu(
            step_id="init",
            menu_options=[CHANGE_MODEL, TRUST],
            description_placeholders=issue.translation_placeholders if issue else None,
        )

    async def async_step_change_model(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        """Lead on to the board's dialog."""
        return await self._async_do(CHANGE_MODEL)

    async def async_step_trust(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        """Use it as planned."""
        return await self._async_do(TRUST)


async def async_create_fix_flow(
    hass: HomeAssistant, issue_id: str, data: dict[str, str | int | float | None] | None
) -> RepairsFlow:
    """Put it right, lead on to a dialog, or dismiss what no read can clear."""
    if not data or FIRST_STEP not in data:
        return ConfirmRepairFlow()
    return MisfitRepairFlow() if data[FIRST_STEP] == CHANGE_MODEL else BoardRepairFlow()
