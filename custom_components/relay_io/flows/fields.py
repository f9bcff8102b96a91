"""Draws, fills in and reads the fields of forms.

The fields leave the checks to us, so that each mistake has its message.
"""

from collections.abc import Iterable, Mapping
from typing import Any, override

from homeassistant.data_entry_flow import section
from homeassistant.helpers.selector import (
    BooleanSelector,
    NumberSelector,
    NumberSelectorConfig,
    NumberSelectorMode,
    Selector,
    SelectSelector,
    SelectSelectorConfig,
    SelectSelectorMode,
    TextSelector,
)
import probatio

from ..fieldbus import settings

# The collapsed section of a form.
RARE = "rare"

# What stands in a form's fields, by their names.
type Form = dict[str, Any]
# The selectors and sections of a form, by their markers.
type Fields = dict[Any, Any]
type Declared = Mapping[str, settings.Setting]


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

    def offers(self, value: object) -> bool:
        """Whether it can show this value."""
        return self.config["custom_value"] or str(value) in self.config["options"]


def draw(declared: Declared, **selectors: Selector[Any]) -> Fields:
    """Return the fields for some settings: these, or else as their types describe."""
    fields: Fields = {}
    rare: Fields = {}
    for name, setting in declared.items():
        selector = selectors.get(name) or _selector_for(setting.type)
        marker: Any = probatio.Optional(name)
        if setting.default is not None:
            marker = probatio.Required(name, default=_shown(selector, setting.default))
        (rare if setting.is_rare else fields)[marker] = selector
    if rare:
        collapsed = section(probatio.Schema(rare), {"collapsed": True})
        fields[probatio.Optional(RARE)] = collapsed
    return fields


def fill_in(fields: Fields, data: Mapping[str, Any]) -> Form:
    """Return stored values as these fields show them."""
    form: Form = {}
    for marker, field in fields.items():
        value = data.get(marker)
        if isinstance(field, section):
            form[marker.schema] = fill_in(field.schema.schema, data)
        # What a scan has found or another kind of bus has had may not be on offer.
        elif value is not None and (
            not isinstance(field, Dropdown) or field.offers(value)
        ):
            form[marker.schema] = _shown(field, value)
    return form


def read_settings(declared: Declared, form: Mapping[str, Any]) -> dict[str, Any]:
    """Return what is to be stored of some settings. One that is left out is reset."""
    data = {}
    for name, setting in declared.items():
        value = read(form, name, setting.type) if name in form else setting.default
        if value != setting.default or not (setting.sparse or setting.is_rare):
            data[name] = value
    return data


def read(form: Mapping[str, Any], field: str, setting: settings.SettingType) -> Any:
    """Return a field's value, or raise an error that says what it takes."""
    return setting.parse(field, form[field], settings.Vocabulary())


def read_name(form: Mapping[str, Any], field: str) -> str:
    """Return a field's text on one line, or "" if it is empty."""
    return str(read(form, field, settings.Text())) if form.get(field) else ""


def is_blank(value: object) -> bool:
    """Whether a field with this value was not filled in."""
    return value is None or not str(value).strip()


def _selector_for(setting: settings.SettingType) -> Selector[Any]:
    match setting.describe(settings.Vocabulary()):
        case {"type": "choice", "options": options, "translation_key": key}:
            return Dropdown((option for option, _ in options), key)
        case {"type": "number", "unit": unit, "is_whole": whole}:
            return NumberBox(unit, whole=whole)
        case {"type": "flag"}:
            return BooleanSelector()
        case _:
            return _AnyText()


def _shown(selector: Selector[Any], value: object) -> object:
    return value if isinstance(selector, (NumberBox, BooleanSelector)) else str(value)


def offer_first(fields: Fields, marker: probatio.Marker, selector: Any) -> None:
    """Put a way on at the top of a form that has failed, right under its error."""
    others = {key: each for key, each in fields.items() if key != marker}
    fields.clear()
    fields.update({marker: selector, **others})
