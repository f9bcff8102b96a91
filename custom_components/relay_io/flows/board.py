"""The flow of a board: its two menus, and its settings."""

from homeassistant.config_entries import SubentryFlowResult
from homeassistant.const import CONF_ADDRESS, CONF_MODEL, CONF_NAME

from ..config import driver_of, read_boards
from ..const import CONF_FRAMING
from ..fieldbus import MODELS, PENDING_ADDRESSES, RESTORE_OUTPUTS, BoardConfig, survey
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
        # The settings form is what mends a board whose model is known.
        if (
            self._sound_config() is None
            and str(self.subentry.data.get(CONF_MODEL)) in MODELS
        ):
            return await self.async_step_settings()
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
        subentry = self.subentry
        model = MODELS[subentry.data[CONF_MODEL]]
        return await self.async_form(
            "settings",
            board_forms.board_fields(model, self.entry.data[CONF_FRAMING]),
            user_input,
            self._async_take_settings,
            suggested=board_forms.as_form(
                model, {**subentry.data, CONF_NAME: subentry.title}
            ),
            placeholders=self.board_placeholder(),
        )

    async def _async_take_settings(self, form: Form) -> SubentryFlowResult:
        subentry = self.subentry
        title = read_name(form, CONF_NAME) or subentry.title
        changes = board_forms.read_board(
            subentry.data[CONF_MODEL], form, self.other_boards()
        )
        before = self._sound_config()
        driver = driver_of(self.entry, changes)
        board_forms.check_channels(driver, before.roles if before else None)
        if before is None or driver.spec != before.spec:
            await survey.check_board((await self.async_coordinator()).bus, driver)
            # Another dialog may have given it roles meanwhile.
            subentry, before = self.subentry, self._sound_config()
            board_forms.check_channels(driver, before.roles if before else None)
        dropped = {RESTORE_OUTPUTS}
        if before is None or changes[CONF_ADDRESS] != before.spec.address:
            dropped.add(PENDING_ADDRESSES)
        data = {
            key: value for key, value in subentry.data.items() if key not in dropped
        } | changes
        return self.async_update_and_abort(self.entry, subentry, title=title, data=data)

    def _sound_config(self) -> BoardConfig | None:
        return read_boards(self.entry).configs.get(self.subentry.subentry_id)
