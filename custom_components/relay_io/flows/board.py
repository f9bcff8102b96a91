"""The flow of a board: its two menus, and its settings."""

from typing import cast

from homeassistant.config_entries import SubentryFlowResult
from homeassistant.const import CONF_ADDRESS, CONF_MODEL, CONF_NAME

from ..const import CONF_FRAMING, FIRST_STEP, rows_path
from ..editing.board_rules import COMMON
from ..fieldbus import MODE_NUMBERS, MODELS, BoardConfig
from ..runtime.config import read_boards, with_address
from ..runtime.edit_lock import async_wait_for_edits
from . import board_forms
from .addressing import AddressSteps
from .bringing import BringingSteps
from .fields import Form, read_name
from .line_moving import LineSteps


class BoardFlow(BringingSteps, AddressSteps, LineSteps):
    """Adds boards to a bus, and reconfigures one."""

    async def async_step_user(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Offer a scan. On a bus that is not running, boards can only be planned."""
        await async_wait_for_edits(self.hass, self.entry)
        if not self.is_running:
            return await self.async_step_manual()
        options = ["scan", "bring", "manual"]
        return self.async_show_menu(step_id="user", menu_options=options)

    async def async_step_reconfigure(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Offer what this board can have changed."""
        if user_input and FIRST_STEP in user_input:
            step = getattr(self, f"async_step_{user_input[FIRST_STEP]}")
            return cast(SubentryFlowResult, await step())
        # The settings form is what mends a board whose model is known.
        if (
            self._sound_config() is None
            and str(self.subentry.data.get(CONF_MODEL)) in MODELS
        ):
            return await self.async_step_settings()
        options = ["settings"]
        if self.board_config().build_driver().address_setup and not self.is_planned:
            options.append("address")
        if self.can_move_line():
            options.append("line")
        if self.is_running and (
            self.is_planned or not (await self.async_board()).is_online
        ):
            options.append("bring")
        options.append("change_model" if self.is_planned else "replace")
        return self.async_show_menu(
            step_id="reconfigure",
            menu_options=options,
            description_placeholders=self.board_placeholder()
            | {"rows": rows_path(self.subentry.subentry_id)},
        )

    async def async_step_settings(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Change what we hold about the board. Nothing is written to it."""
        subentry = self.subentry
        self._model = subentry.data[CONF_MODEL]
        model = MODELS[self._model]
        return await self.async_board_form(
            "settings",
            board_forms.board_fields(model, self.entry.data[CONF_FRAMING]),
            user_input,
            self._async_take_settings,
            suggested={**subentry.data, CONF_NAME: subentry.title},
            placeholders=self.board_placeholder(),
        )

    async def _async_take_settings(self, form: Form) -> SubentryFlowResult:
        subentry = self.subentry
        title = read_name(form, CONF_NAME) or subentry.title
        changes = board_forms.read_board(
            subentry.data[CONF_MODEL], form, self.other_boards()
        )
        before = self._sound_config()
        model = MODELS[changes[CONF_MODEL]]
        found = {MODE_NUMBERS: subentry.data.get(MODE_NUMBERS)}
        driver = board_forms.build_driver(
            changes | found, self.entry.data[CONF_FRAMING]
        )
        board_forms.check_channels(driver, before)
        if before is None or driver.spec != before.spec:
            await self.async_read_board(driver, is_planned=self.is_planned)
            # Another dialog may have given it roles meanwhile.
            subentry, before = self.subentry, self._sound_config()
            board_forms.check_channels(driver, before)
        kept = dict(subentry.data)
        if before is None or changes[CONF_ADDRESS] != before.spec.address:
            kept = with_address(kept, changes[CONF_ADDRESS])
        # These are stored only where they differ from their defaults.
        for key in (*COMMON, *model.parameters):
            kept.pop(key, None)
        data = kept | changes
        return self.async_update_and_abort(self.entry, subentry, title=title, data=data)

    def _sound_config(self) -> BoardConfig | None:
        return read_boards(self.entry).configs.get(self.subentry.subentry_id)
