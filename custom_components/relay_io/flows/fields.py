"""Form fields that leave the checks to us, so that each mistake has its message."""

from collections.abc import Container, Iterable, Mapping
from typing import Any, override

from homeassistant.helpers.selector import (
    NumberSelector,
    NumberSelectorConfig,
    NumberSelectorMode,
    Selector,
    SelectSelector,
    SelectSelectorConfig,
    SelectSelectorMode,
    TextSelector,
)

from ..fieldbus import FieldbusError, InvalidSetting, settings


def form_errors(
    error: FieldbusError | None, fields: Container[str]
) -> tuple[dict[str, str], dict[str, str]]:
    """Return the errors of a form with these fields, and their placeholders."""
    if error is None:
        return {}, {}
    if isinstance(error, InvalidSetting) and error.setting in fields:
        return {error.setting: error.key}, error.placeholders
    return {"base": error.key}, error.placeholders


class NumberBox(NumberSelector):
    """A box for a number. read() checks it."""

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


class _AnyText(TextSelector):
    """A box that also takes a number. read() checks it."""

    @override
    def __call__(self, data: Any) -> Any:
        return data


class Dropdown(SelectSelector):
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


def is_given(form: Mapping[str, Any], field: str) -> bool:
    """Whether an optional field was filled in."""
    return form.get(field) is not None and bool(str(form[field]).strip())


def selector_for(setting: settings.SettingType) -> Selector[Any]:
    """Return the field that a type describes."""
    match setting.describe(settings.Vocabulary()):
        case {"type": "choice", "options": options, "translation_key": key}:
            return Dropdown((option for option, _ in options), key)
        case {"type": "number", "unit": unit, "is_whole": whole}:
            return NumberBox(unit, whole=whole)
        case _:
            return _AnyText()


def read(form: Mapping[str, Any], field: str, setting: settings.SettingType) -> Any:
    """Return a field's value, or raise an error that says what it takes."""
    return setting.parse(field, form[field], settings.Vocabulary())


def read_whole_number(
    form: Mapping[str, Any], field: str, low: float, high: float
) -> int:
    """Return a field's whole number, or raise an error that gives the range."""
    return int(read(form, field, settings.Number(low, high, digits=0)))


def read_name(form: Mapping[str, Any], field: str) -> str:
    """Return a field's text on one line, or "" if it is empty."""
    return str(read(form, field, settings.Text())) if form.get(field) else ""
