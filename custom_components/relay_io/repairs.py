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
    SubentryFlowContext,
    UnknownEntry,
)
from homeassistant.core import HomeAssistant

from .const import FIRST_STEP, SUBENTRY_BOARD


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


async def async_create_fix_flow(
    hass: HomeAssistant, issue_id: str, data: dict[str, str | int | float | None] | None
) -> RepairsFlow:
    """Lead on to a board's dialog, or have the user dismiss what no read can clear."""
    return BoardDialogFlow() if data and FIRST_STEP in data else ConfirmRepairFlow()
