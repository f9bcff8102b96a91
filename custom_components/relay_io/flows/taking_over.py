"""The step that leads to the panel's take-over, for somebody who has no bus yet."""

from homeassistant.config_entries import ConfigFlow, ConfigFlowResult
from homeassistant.setup import async_setup_component

from ..const import DOMAIN, PANEL_PATH
from .fields import Form


class TakeoverStep(ConfigFlow):
    """Ends the dialog with a link."""

    async def async_step_takeover(
        self, user_input: Form | None = None
    ) -> ConfigFlowResult:
        """Set the integration up: without an entry, nothing has added the panel."""
        await async_setup_component(self.hass, DOMAIN, {})
        return self.async_abort(
            reason="takeover_in_panel",
            description_placeholders={"url": f"/{PANEL_PATH}?takeover"},
        )
