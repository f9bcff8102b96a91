"""The flow of a board: its two menus, and its settings."""

from homeassistant.config_entries import SubentryFlowResult
from homeassistant.const import CONF_ADDRESS, CONF_MODEL, CONF_NAME

from ..const import CONF_FRAMING, CONF_PENDING_ADDRESSES, CONF_RESTORE_OUTPUTS
from ..fieldbus import survey
from ..fieldbus.boards.models import MODELS
from . import board_forms
from .base import Form
from .commissioning import CommissioningSteps
from .fields import read_name
from .roles import RoleSteps
from .scanning import ScanningSteps


class BoardFlow(ScanningSteps, RoleSteps, CommissioningSteps):
    """Adds boards to a bus, and reconfigures one."""

    async def async_step_user(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Offer a scan."""
        await self.async_coordinator()
        return self.async_show_menu(step_id="user", menu_options=["scan", "manual"])

    async def async_step_reconfigure(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Offer what this board can have changed."""
        driver = self.driver()
        options = ["channels", "settings"]
        if driver.address_setup is not None:
            options.append("address")
        if driver.line_setup is not None:
            options.append("line")
        return self.async_show_menu(
            step_id="reconfigure",
            menu_options=options,
            description_placeholders=self.board_placeholder(),
        )

    async def async_step_settings(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Change what we hold about the board. Nothing is written to it."""
        subentry = self._get_reconfigure_subentry()
        model = MODELS[subentry.data[CONF_MODEL]]
        return await self.async_form(
            "settings",
            board_forms.board_fields(model, self._get_entry().data[CONF_FRAMING]),
            user_input,
            self._async_take_settings,
            suggested=board_forms.as_form(
                model, {**subentry.data, CONF_NAME: subentry.title}
            ),
            placeholders=self.board_placeholder(),
        )

    async def _async_take_settings(self, form: Form) -> SubentryFlowResult:
        subentry = self._get_reconfigure_subentry()
        title = read_name(form, CONF_NAME) or subentry.title
        changes = board_forms.read_board(
            subentry.data[CONF_MODEL], form, self.other_boards()
        )
        dropped = {CONF_RESTORE_OUTPUTS}
        if changes[CONF_ADDRESS] != subentry.data[CONF_ADDRESS]:
            dropped.add(CONF_PENDING_ADDRESSES)
        data = {
            key: value for key, value in subentry.data.items() if key not in dropped
        } | changes
        driver = self.driver(**changes)
        board_forms.check_channels(driver, data)
        if driver.spec != self.driver().spec:
            await survey.check_board((await self.async_coordinator()).bus, driver)
        return self.async_update_and_abort(
            self._get_entry(), subentry, title=title, data=data
        )
