"""The form of a board, as adding, changing and replacing one all show it."""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from homeassistant.config_entries import SubentryFlowResult
from homeassistant.const import CONF_MODEL
import probatio

from ..const import CONF_FRAMING
from ..editing.board_rules import addresses_of
from ..fieldbus import (
    MODELS,
    DirectAccess,
    Driver,
    Endpoint,
    FieldbusError,
    InvalidCommand,
    InvalidSetting,
    Kind,
    NoReply,
    Point,
    Refused,
    Spec,
    Value,
)
from ..runtime.edit_lock import async_wait_for_edits
from . import board_forms
from .base import BoardFlowBase
from .fields import RARE, Dropdown, Fields, Form, offer_first
from .language import async_phrases, async_texts

_CHANNEL_KINDS = (Kind.RELAY, Kind.INPUT, Kind.ANALOG_INPUT, Kind.ANALOG_OUTPUT)
_RARE_LABELS = f"config_subentries.board.step.board.sections.{RARE}.data"
# The errors of a field within a section, which must name that field themselves.
IN_SECTION = {
    "number_range": "field_number_range",
    "whole_number_range": "field_whole_number_range",
}
# The field that offers other ways on, once a form has failed for one of these reasons.
INSTEAD = "instead"
RETRY, BRING, SCAN, PLAN = "retry", "bring", "scan", "plan"
_ABSENT = ("no_answer", "garbled_answer", "link_down", "bus_not_running")
_CLASHES = ("address_used", "address_universal", "address_shared")


class _Preview(Exception):
    """The form is to be shown again, with what its settings have read."""


class BoardFormSteps(BoardFlowBase, ABC):
    """Reads a board before its settings are taken, and shows what it has read."""

    _model: str
    _previewed: Spec | None = None

    @abstractmethod
    async def async_step_bring(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Find a board that does not answer as it should, and fit it to the line."""

    async def async_model_form(
        self,
        step_id: str,
        user_input: Form | None,
        submit: Callable[[Form], Awaitable[SubentryFlowResult]],
    ) -> SubentryFlowResult:
        """Ask for a model that can work on the bus."""
        models = board_forms.models_for(self.entry.data[CONF_FRAMING])
        is_stored = "subentry_id" in self.context
        return await self.async_form(
            step_id,
            {probatio.Required(CONF_MODEL): Dropdown(models, CONF_MODEL)},
            user_input,
            submit,
            suggested=self.subentry.data if is_stored else None,
            placeholders=self.board_placeholder() if is_stored else None,
            last_step=False,
        )

    async def async_board_form(
        self,
        step_id: str,
        fields: Fields,
        user_input: Form | None,
        submit: Callable[[Form], Awaitable[SubentryFlowResult]],
        *,
        suggested: Mapping[str, Any],
        placeholders: Mapping[str, str],
        ways: Sequence[str] = (),
    ) -> SubentryFlowResult:
        """Show the form, or submit it with its section's fields among the others.

        If the board is not where the form says, the form then offers these `ways` on.
        """
        if user_input and user_input.get(INSTEAD) == BRING:
            return await self.async_step_bring({CONF_MODEL: self._model})
        shown = dict(fields)

        def offer_ways(error: FieldbusError) -> None:
            fitting = [way for way in ways if way == PLAN or self.is_running]
            if error.key in _CLASHES:
                fitting = [way for way in fitting if way == BRING]
            if fitting and error.key in (*_ABSENT, *_CLASHES):
                choice = Dropdown([RETRY, *fitting], INSTEAD)
                offer_first(shown, probatio.Required(INSTEAD, default=RETRY), choice)

        async def submit_flat(form: Form) -> SubentryFlowResult:
            rare = form.get(RARE, {})
            try:
                return await submit(form | rare)
            except _Preview as preview:
                return await self.async_form(
                    step_id,
                    fields,
                    None,
                    submit,
                    suggested=form | rare,
                    placeholders={**placeholders, "readings": str(preview)},
                )
            except FieldbusError as error:
                offer_ways(error)
                setting = error.setting if isinstance(error, InvalidSetting) else ""
                if setting not in rare or error.key not in IN_SECTION:
                    raise
                # The frontend shows no error at a field within a section.
                labels = (await async_texts(self.hass)).under(_RARE_LABELS)
                raise InvalidSetting(
                    RARE,
                    IN_SECTION[error.key],
                    field=labels[setting],
                    **error.placeholders,
                ) from error

        return await self.async_form(
            step_id,
            shown,
            user_input,
            submit_flat,
            suggested=suggested,
            placeholders={**placeholders, "readings": ""},
        )

    async def async_read_board(
        self, driver: Driver, at: Endpoint | None = None, *, is_planned: bool = False
    ) -> bool:
        """Read a board, or raise why not. A first preview ends the submission.

        Return whether it is there, which a planned one need not be.
        """
        try:
            values = await self._async_read(driver, at)
        except FieldbusError as error:
            if is_planned and error.key in _ABSENT:
                return False
            raise
        if MODELS[self._model].needs_preview and driver.spec != self._previewed:
            self._previewed = driver.spec
            raise _Preview(_describe(driver, values, await async_phrases(self.hass)))
        return True

    async def _async_read(
        self, driver: Driver, at: Endpoint | None
    ) -> Mapping[str, Value]:
        await async_wait_for_edits(self.hass, self.entry)
        if not self.is_running:
            raise InvalidCommand("bus_not_running")
        model, own = MODELS[self._model], None
        async with self.async_bus_at(at) as bus:
            board = DirectAccess(bus, driver)
            values = await board.read_channels()
            if driver.spec.address == model.universal_address:
                with suppress(NoReply, Refused):
                    own = await board.real_address()
        for title, data in self.other_boards():
            is_rival = MODELS[data[CONF_MODEL]].protocol == model.protocol
            if is_rival and own in addresses_of(data):
                raise InvalidCommand("address_shared", board=title, address=own)
        return values


def _describe(
    driver: Driver, values: Mapping[str, Value], phrases: Mapping[str, str]
) -> str:
    lines = []
    for kind in _CHANNEL_KINDS:
        read = {n: values[kind.key(n)] for n in driver.channels(kind)}
        if kind in (Kind.RELAY, Kind.INPUT):
            shown = [str(n) for n, on in read.items() if on] or [phrases["read_none"]]
        else:
            shown = [
                phrases["read_no_number"]
                if value is None
                else _reading(driver.points[kind.key(n)], float(value))
                for n, value in read.items()
            ]
        if read:
            lines.append(f"- {phrases[f'read_{kind}']}".format(values=", ".join(shown)))
    return phrases["readings"].format(lines="\n".join(lines))


def _reading(point: Point, counts: float) -> str:
    return f"{counts * point.scale + point.offset:.10g}"
