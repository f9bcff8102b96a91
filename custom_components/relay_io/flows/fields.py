"""Form fields that leave the checks to us, so that each mistake has its message."""

from collections.abc import Container, Iterable, Mapping
from typing import Any, override

from homeassistant.helpers.selector import (
    NumberSelector,
    NumberSelectorConfig,
    NumberSelectorMode,
    SelectOptionDict,
    SelectSelector,
    SelectSelectorConfig,
    SelectSelectorMode,
    TextSelector,
)

from .. import text
from ..fieldbus import FieldbusError, InvalidSetting

LONGEST_NAME = 100


def form_errors(
    error: FieldbusError | None, fields: Container[str]
) -> tuple[dict[str, str], dict[str, str]]:
    """Return the errors of a form with these fields, and their placeholders."""
    if error is None:
        return {}, {}
    if isinstance(error, InvalidSetting) and error.setting in fields:
        return {error.setting: error.key}, error.placeholders
    return {"base": error.key}, error.placeholders


class Number(NumberSelector):
    """A box for a number. read_number() checks it."""

    def __init__(self, unit: str | None = None, *, whole: bool = False) -> None:
        config = NumberSelectorConfig(
            mode=NumberSelectorMode.BOX, step=1 if whole else "any"
        )
        if unit is not None:
            config["unit_of_measurement"] = unit
        super().__init__(config)

    @override
    def __call__(self, data: Any) -> Any:
        return data


class NumberText(TextSelector):
    """A box that also takes a number in hexadecimal. read_whole_number() checks it."""

    @override
    def __call__(self, data: Any) -> Any:
        return data


class Choice(SelectSelector):
    """A drop-down whose options may be numbers, which are submitted as text."""

    def __init__(
        self,
        options: Iterable[object],
        translation_key: str | None = None,
        *,
        custom: bool = False,
    ) -> None:
        config = SelectSelectorConfig(
            options=[str(option) for option in options],
            mode=SelectSelectorMode.DROPDOWN,
            custom_value=custom,
        )
        if translation_key is not None:
            config["translation_key"] = translation_key
        super().__init__(config)

    @override
    def __call__(self, data: Any) -> Any:
        return super().__call__(str(data))


def labelled(
    options: Mapping[str, str], *, multiple: bool = False, ordered: bool = False
) -> SelectSelector:
    """Return a choice among values whose labels we have built."""
    # Only a drop-down shows the order in which they were picked.
    short = multiple and not ordered and len(options) <= 16
    return SelectSelector(
        SelectSelectorConfig(
            options=[
                SelectOptionDict(value=str(value), label=label)
                for value, label in options.items()
            ],
            multiple=multiple,
            mode=SelectSelectorMode.LIST if short else SelectSelectorMode.DROPDOWN,
        )
    )


def is_given(form: Mapping[str, Any], field: str) -> bool:
    """Whether an optional field was filled in."""
    return form.get(field) is not None and bool(str(form[field]).strip())


def read_number(form: Mapping[str, Any], field: str, low: float, high: float) -> float:
    """Return a field's number, or raise an error that gives the range."""
    try:
        value = text.number(form[field])
    except ValueError:
        value = None
    if value is None or not low <= value <= high:
        raise InvalidSetting(field, "number_range", low=_shown(low), high=_shown(high))
    return int(value) if value.is_integer() else value


def read_whole_number(
    form: Mapping[str, Any], field: str, low: float, high: float
) -> int:
    """Return a field's whole number, or raise an error that gives the range."""
    try:
        value = text.whole_number(form[field])
    except ValueError:
        value = None
    if value is None or not low <= value <= high:
        raise InvalidSetting(
            field, "whole_number_range", low=_shown(low), high=_shown(high)
        )
    return value


def read_name(form: Mapping[str, Any], field: str) -> str:
    """Return a field's text on one line, or "" if it is empty."""
    typed = form.get(field) or ""
    if (
        len(typed) > text.LONGEST_TEXT
        or len(name := text.one_line(typed)) > LONGEST_NAME
    ):
        raise InvalidSetting(field, "text_too_long", limit=LONGEST_NAME)
    return name


def _shown(number: float) -> str:
    return f"{number:f}".rstrip("0").rstrip(".")
