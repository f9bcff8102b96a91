"""The steps that add boards: by hand, or from what a scan found."""

from abc import ABC, abstractmethod
from types import MappingProxyType
from typing import Any

from homeassistant.config_entries import ConfigSubentry, SubentryFlowResult
from homeassistant.const import CONF_ADDRESS, CONF_MODEL, CONF_NAME
import probatio

from ..const import SUBENTRY_BOARD
from ..editing.board_rules import Described, default_title
from ..fieldbus import MODELS, PLANNED, Endpoint, FieldbusError, Framing, Guess, plain
from ..runtime.config import endpoint_of
from . import board_forms
from .board_step import BRING, INSTEAD, PLAN, SCAN, BoardFormSteps
from .fields import Dropdown, Form, read_name

_SKIP = "skip"


class AddingSteps(BoardFormSteps, ABC):
    """Reads each board before it is added, and adds them all at the end."""

    _found_at: Endpoint | None = None

    def __init__(self) -> None:
        super().__init__()
        self._guesses: list[Guess] = []
        self._ready: list[Described] = []

    @abstractmethod
    async def async_step_scan_again(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Scan for boards."""

    @property
    def _framing(self) -> str:
        return (self._found_at or endpoint_of(self.entry.data)).framing

    async def async_step_manual(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Ask for the model."""
        return await self.async_model_form("manual", user_input, self._async_take_model)

    async def async_step_confirm_model(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Ask what a board is, where its answers left that open."""
        guess = self._guesses[0]
        models = [
            key
            for key in board_forms.models_for(self._framing)
            if MODELS[key].protocol == MODELS[guess.model].protocol
        ]
        choice = Dropdown([*models, _SKIP], CONF_MODEL)
        return await self.async_form(
            "confirm_model",
            {probatio.Required(CONF_MODEL, default=guess.model): choice},
            user_input,
            self._async_take_model,
            placeholders={CONF_ADDRESS: str(guess.address)},
            last_step=False,
        )

    async def async_step_board(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Ask for the address, and for whatever else varies within the model."""
        model = MODELS[self._model]
        if self._guesses:
            counts, address = self._guesses[0].counts, self._guesses[0].address
        else:
            counts, address = {}, board_forms.default_address(model, self._others())
            driver = model.build(Framing(self._framing), {CONF_ADDRESS: address})
            if not self.is_running and driver.address_setup:
                # At the factory's address, any new board would pass for this one.
                address = board_forms.free_address(model, self._others())
        if user_input and user_input.get(INSTEAD) == SCAN:
            return await self.async_step_scan_again()
        return await self.async_board_form(
            "board",
            board_forms.board_fields(model, self._framing),
            user_input,
            self._async_take_board,
            suggested={**counts, CONF_ADDRESS: address},
            placeholders=board_forms.model_placeholders(model),
            ways=() if self._guesses else (BRING, SCAN, PLAN),
        )

    async def async_add_guesses(
        self, guesses: list[Guess], endpoint: Endpoint
    ) -> SubentryFlowResult:
        """Add what a scan found, asking only about what it is not sure of."""
        self._guesses, self._found_at = guesses, endpoint
        return await self._async_next_guess()

    async def _async_next_guess(self) -> SubentryFlowResult:
        while self._guesses:
            guess = self._guesses[0]
            if not guess.sure:
                return await self.async_step_confirm_model()
            self._model = guess.model
            form = {**guess.counts, CONF_ADDRESS: guess.address}
            try:
                data = board_forms.read_board(guess.model, form, self._others())
            except FieldbusError:
                # That form shows the reason, and lets the board be left out.
                return await self.async_step_confirm_model({CONF_MODEL: guess.model})
            self._keep(data, "")
        return self._finish()

    async def _async_take_model(self, form: Form) -> SubentryFlowResult:
        if form[CONF_MODEL] == _SKIP:
            del self._guesses[0]
            return await self._async_next_guess()
        self._model = form[CONF_MODEL]
        if self._guesses:
            model, found = MODELS[self._model], {CONF_ADDRESS: self._guesses[0].address}
            board_forms.read_address(model, found, self._others())
            if not model.parameters:
                return await self._async_take_board(found)
        return await self.async_step_board()

    async def _async_take_board(self, form: Form) -> SubentryFlowResult:
        name = read_name(form, CONF_NAME)
        data = board_forms.read_board(self._model, form, self._others())
        driver = board_forms.build_driver(data, self._framing)
        is_planned = form.get(INSTEAD) == PLAN
        if not await self.async_read_board(
            driver, self._found_at, is_planned=is_planned
        ):
            data[PLANNED] = True
        self._keep(data, name)
        return await self._async_next_guess()

    def _keep(self, data: dict[str, Any], name: str) -> None:
        self._ready.append((name or default_title(data, self._others()), data))
        del self._guesses[:1]

    def _others(self) -> list[Described]:
        return [*self.other_boards(), *self._ready]

    def _finish(self) -> SubentryFlowResult:
        if not self._ready:
            return self.async_abort(reason="nothing_added")
        if self._found_at is not None:
            self.store_line_settings(self._found_at)
        *earlier, (title, data) = self._ready
        for earlier_title, earlier_data in earlier:
            subentry = ConfigSubentry(
                data=MappingProxyType(earlier_data),
                subentry_type=SUBENTRY_BOARD,
                title=earlier_title,
                unique_id=None,
            )
            self.hass.config_entries.async_add_subentry(self.entry, subentry)
        boards = "\n".join(f"- {plain(name)}" for name, _ in self._ready)
        return self.async_create_entry(
            title=title,
            data=data,
            description="planned" if PLANNED in data else None,
            description_placeholders={"boards": boards},
        )
