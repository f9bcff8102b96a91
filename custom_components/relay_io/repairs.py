"""The issues that the user dismisses, since no read shows that they are over."""

from homeassistant.components.repairs import ConfirmRepairFlow, RepairsFlow
from homeassistant.core import HomeAssistant


async def async_create_fix_flow(
    hass: HomeAssistant, issue_id: str, data: dict[str, str | int | float | None] | None
) -> RepairsFlow:
    """Ask the user to confirm that they have found the cause."""
    return ConfirmRepairFlow()
