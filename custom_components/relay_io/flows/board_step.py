"""The form of a board, as adding, changing and replacing one all show it."""

from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from homeassistant.config_entries import SubentryFlowResult

from ..fieldbus import (
    Bus,
    DirectAccess,
    Driver,
    InvalidSetting,
    Kind,
    Model,
    Point,
    Spec,
    Value,
)
from .base import BoardFlowBase
from .fields import RARE, Fields, Form
from .language import async_phrases, async_texts

_CHANNEL_KINDS = (Kind.RELAY, Kind.INPUT, Kind.ANALOG_INPUT, Kind.ANALOG_OUTPUT)
_RARE_LABELS = f"config_subentries.board.step.board.sections.{RARE}.data"
# The errors of a field within a section, which must name that field themselves.
IN_SECTION = {
    "number_range": "field_number_range",
    "whole_number_range": "field_whole_number_range",
}


class _Preview(Exception):
    """The form is to be shown again, with what its settings have read."""


class BoardFormSteps(BoardFlowBase):
    """Reads a board before its settings are taken, and shows what it has read."""

    _previewed: Spec | None = None

    async def async_board_form(
        self,
        step_id: str,
        fields: Fields,
        user_input: Form | None,
        submit: Callable[[Form], Awaitable[SubentryFlowResult]],
        *,
        suggested: Mapping[str, Any],
        placeholders: Mapping[str, str],
    ) -> SubentryFlowResult:
        """Show the form, or submit it with its section's fields among the others."""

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
            except InvalidSetting as error:
                if error.setting not in rare or error.key not in IN_SECTION:
                    raise
                # The frontend shows no error at a field within a section.
                labels = (await async_texts(self.hass)).under(_RARE_LABELS)
                raise InvalidSetting(
                    RARE,
                    IN_SECTION[error.key],
                    field=labels[error.setting],
                    **error.placeholders,
                ) from error

        return await self.async_form(
            step_id,
            fields,
            user_input,
            submit_flat,
            suggested=suggested,
            placeholders={**placeholders, "readings": ""},
        )

    async def async_read_board(self, bus: Bus, model: Model, driver: Driver) -> None:
        """Read a board, or raise why not. A first preview ends the submission."""
        values = await DirectAccess(bus, driver).read_channels()
        if model.needs_preview and driver.spec != self._previewed:
            self._previewed = driver.spec
            raise _Preview(_describe(driver, values, await async_phrases(self.hass)))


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
