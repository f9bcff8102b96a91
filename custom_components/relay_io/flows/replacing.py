"""The steps that put other hardware in a board's place."""

from abc import ABC
from collections.abc import Mapping
from contextlib import suppress

from homeassistant.config_entries import SubentryFlowResult
from homeassistant.const import CONF_ADDRESS, CONF_MODEL
from homeassistant.helpers import device_registry as dr

from ..const import CONF_FRAMING
from ..editing.losses import lost_entities
from ..editing.usage import async_read_usage
from ..fieldbus import (
    MODELS,
    PLANNED,
    PRIORITY,
    RESTORE_OUTPUTS,
    DirectAccess,
    FieldbusError,
    Replacement,
    plain,
)
from . import board_forms
from .board_step import BRING, BoardFormSteps
from .fields import Fields, Form, fill_in
from .language import async_texts


class ReplacingSteps(BoardFormSteps, ABC):
    """The subentry stays, and with it each name, role, area and id that fits."""

    _new_form: Form
    _shown_changes = ""
    _is_there = False
    # The model that a search has seen it to be.
    _found_model: str | None = None

    async def async_step_replace(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Ask for the new board's model."""
        return await self.async_model_form(
            "replace", user_input, self._async_take_new_model
        )

    async def async_step_change_model(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Ask the same of a planned board."""
        return await self.async_model_form(
            "change_model", user_input, self._async_take_new_model
        )

    async def async_step_replace_board(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Ask for its address and its settings."""
        model = MODELS[self._model]
        return await self.async_board_form(
            "replace_board",
            self._new_fields(),
            user_input,
            self._async_take_new_board,
            suggested={} if user_input else await self._async_suggest(),
            placeholders=board_forms.model_placeholders(model),
            ways=[BRING],
        )

    async def async_step_replace_confirm(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Say what will not fit, and then make the change."""
        return await self.async_form(
            "replace_confirm",
            {},
            user_input,
            lambda _: self._async_replace(),
            placeholders={**self.board_placeholder(), "changes": self._shown_changes},
        )

    async def async_replace_with(
        self, address: int, counts: Mapping[str, int]
    ) -> SubentryFlowResult:
        """Go on with a board that has been found. The form shows only if it fails."""
        self._found_model = self._model
        is_same_model = self.board_config().model is MODELS[self._model]
        data = self._old_settings() | ({} if is_same_model else dict(counts))
        fields = self._new_fields()
        form = fill_in(fields, data | {CONF_ADDRESS: address})
        return await self.async_step_replace_board(form)

    def _new_fields(self) -> Fields:
        model, framing = MODELS[self._model], self.entry.data[CONF_FRAMING]
        return board_forms.board_fields(model, framing, named=False)

    async def _async_take_new_model(self, form: Form) -> SubentryFlowResult:
        self._model = form[CONF_MODEL]
        return await self.async_step_replace_board()

    def _old_settings(self) -> Form:
        model, old = MODELS[self._model], self.board_config()
        data = dict(self.subentry.data) if model is old.model else old.counts
        return data | {
            CONF_ADDRESS: old.spec.address,
            RESTORE_OUTPUTS: old.restore_outputs,
            PRIORITY: old.priority.value,
        }

    async def _async_suggest(self) -> Form:
        """Return the old settings, with the factory's address if only that answers."""
        model, old = MODELS[self._model], self.board_config()
        data = self._old_settings()
        if self.is_planned:
            return data
        bus = (await self.async_coordinator()).bus
        for address in dict.fromkeys((old.spec.address, 1, model.factory_address)):
            with suppress(FieldbusError):
                found = {CONF_ADDRESS: address}
                board_forms.read_address(model, found, self.other_boards())
                driver = model.build(old.spec.framing, found)
                if await DirectAccess(bus, driver).answers():
                    return data | found
        return data

    async def _async_take_new_board(self, form: Form) -> SubentryFlowResult:
        self._new_form = form
        driver, is_planned = self._plan().driver, self.is_planned
        answers = await self.async_read_board(driver, is_planned=is_planned)
        # That its channels can be read does not show a planned board to be the model.
        is_vouched_for = not is_planned or self._found_model == self._model
        self._is_there = answers and is_vouched_for
        self._shown_changes = await self._async_describe(self._plan())
        all_fits = (await async_texts(self.hass)).phrases["all_fits"]
        has_nothing_to_lose = is_planned and self._shown_changes == all_fits
        return await self.async_step_replace_confirm(
            {} if has_nothing_to_lose else None
        )

    def _plan(self) -> Replacement:
        """Work it out anew, since another dialog may have changed the roles."""
        data = board_forms.read_board(self._model, self._new_form, self.other_boards())
        board_forms.build_driver(data, self.entry.data[CONF_FRAMING])
        planned = {} if self._is_there else {PLANNED: True}
        return Replacement(self.board_config(), data | planned)

    async def _async_describe(self, plan: Replacement) -> str:
        texts, old = await async_texts(self.hass), self.board_config()
        phrases = texts.phrases
        gone = old.build_driver().points.keys() - plan.driver.points.keys()
        usage, lost = await async_read_usage(self.hass, phrases), [*gone, *plan.unfit]
        entities = lost_entities(self.hass, self.subentry.subentry_id, lost, plan.roles)
        lines = []
        for key in plan.unfit:
            role = old.roles.configs[key]
            details = filter(None, [role.name, phrases[f"role_{role.role}"]])
            label = plain(f"{texts.terminal(key)} ({', '.join(details)})")
            lines.append(phrases["loses_role"].format(channel=label))
        for key in plan.off_board:
            name = old.roles.name_of(key)
            label = texts.terminal(key) + (f" ({name})" if name else "")
            lines.append(phrases["loses_on_board"].format(channel=plain(label)))
        for entity in entities:
            entity_id, users = entity.entity_id, usage.of_entity(entity)
            phrase = phrases["loses_used_entity" if users else "loses_entity"]
            lines.append(phrase.format(entity=entity_id, users=plain(", ".join(users))))
        if self._is_there and await plan.unsafe_settings(
            (await self.async_coordinator()).bus
        ):
            lines.append(phrases["resets_settings"])
        return "\n".join(f"- {line}" for line in lines) or phrases["all_fits"]

    async def _async_replace(self) -> SubentryFlowResult:
        plan = self._plan()
        if (changes := await self._async_describe(plan)) != self._shown_changes:
            self._shown_changes = changes
            return await self.async_step_replace_confirm()
        if self._is_there:
            await plan.prepare((await self.async_coordinator()).bus)
        entry, subentry, registry = self.entry, self.subentry, dr.async_get(self.hass)
        for device in dr.async_entries_for_config_entry(registry, entry.entry_id):
            if device.config_subentry_id == subentry.subentry_id:
                registry.async_update_device(
                    device.id, sw_version=None, serial_number=None
                )
        self.hass.config_entries.async_update_subentry(
            entry, subentry, data=self._plan().data
        )
        if not self._is_there:
            return self.async_abort(reason="reconfigure_successful")
        await (await self.async_board()).enable_counters()
        return self.async_abort(
            reason="board_replaced", description_placeholders=self.board_placeholder()
        )
