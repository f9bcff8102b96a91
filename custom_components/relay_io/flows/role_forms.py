"""The form of a role, made from its declaration, and the reading of its values."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from homeassistant.components.sensor.const import (
    AMBIGUOUS_UNITS,
    DEVICE_CLASS_STATE_CLASSES,
    DEVICE_CLASS_UNITS,
)
from homeassistant.const import CONF_DEVICE_CLASS, Platform
from homeassistant.helpers.selector import (
    BooleanSelector,
    DeviceClassSelector,
    DeviceClassSelectorConfig,
    Selector,
    TextSelector,
)
import probatio

from .. import text
from ..fieldbus import InvalidSetting, Kind, RoleConfig, Stored, group_key, settings
from .fields import (
    Choice,
    Number,
    is_given,
    labelled,
    read_name,
    read_number,
    read_whole_number,
)
from .reference_fields import ReferenceFields

_UNIT = "unit"


@dataclass(frozen=True)
class Context:
    """What a form needs to know of the board and the bus."""

    # The labels of the board's channels by number, and the role's own number.
    channels: Mapping[Kind, Mapping[str, str]]
    own_channel: str
    references: ReferenceFields
    groups: Collection[str]


def fields_of(
    role: type[RoleConfig], context: Context, optional: Collection[str] = ()
) -> dict[Any, Any]:
    """Return a role's fields. Those in `optional` may stay empty."""
    fields: dict[Any, Any] = {}
    for name, declared in role.settings().items():
        marker: Any
        if name in optional or not (declared.required or declared.default is not None):
            marker = probatio.Optional(name)
        elif declared.initial is None:
            marker = probatio.Required(name)
        else:
            marker = probatio.Required(name, default=_shown(declared, declared.initial))
        fields[marker] = _selector(declared.type, context)
    return fields


def as_form(role: type[RoleConfig], values: Stored, context: Context) -> dict[str, Any]:
    """Return a role's values as its form shows them."""
    declared = role.settings()
    return {
        name: context.references.show_controls(value)
        if isinstance(declared[name].type, settings.Controls)
        else _shown(declared[name], value)
        for name, value in values.items()
    }


def read_form(
    role: type[RoleConfig], form: Mapping[str, Any], context: Context
) -> Stored:
    """Return the values of the fields that were filled in."""
    values = {
        name: _read(form, name, declared.type, context)
        for name, declared in role.settings().items()
        if is_given(form, name)
    }
    return {name: value for name, value in values.items() if value not in ("", [])}


def fit_unit(role: type[RoleConfig], values: Stored) -> Stored:
    """Return a sensor's values with the unit as Home Assistant spells it.

    Raises InvalidSetting unless its device class is numeric, and takes that unit.
    """
    declared = role.settings()
    if _UNIT not in declared:
        return values
    device_class: Any = values.get(CONF_DEVICE_CLASS)
    if device_class and not DEVICE_CLASS_STATE_CLASSES.get(device_class):
        raise InvalidSetting(CONF_DEVICE_CLASS, "class_not_numeric")
    typed = values.get(_UNIT)
    unit = AMBIGUOUS_UNITS.get(typed, typed)
    allowed = DEVICE_CLASS_UNITS.get(device_class)
    if allowed is not None and unit not in allowed:
        known = sorted(str(known) for known in allowed if known is not None)
        # Only where one unit matches: mW and MW differ by their case alone.
        alike = [one for one in known if _folded(one) == _folded(unit or "")]
        if len(alike) != 1:
            raise InvalidSetting(
                _UNIT,
                "unit_unfit" if known else "unit_unwanted",
                units=", ".join(known),
            )
        unit = alike[0]
    return values | {_UNIT: str(unit)} if unit else values


def _shown(declared: settings.Setting, value: object) -> object:
    if isinstance(declared.type, settings.Channels) and isinstance(value, list):
        return [str(number) for number in value]
    is_picked = isinstance(declared.type, (settings.Choice, settings.Channel))
    return str(value) if is_picked else value


def _selector(setting: settings.SettingType, context: Context) -> Selector[Any]:
    match setting:
        case settings.Flag():
            return BooleanSelector()
        case settings.Number():
            return Number(setting.unit, whole=setting.digits == 0)
        case settings.Choice():
            return Choice(setting.options, setting.translation_key)
        case settings.Channel():
            labels = context.channels[setting.kind].items()
            return labelled({n: it for n, it in labels if n != context.own_channel})
        case settings.Channels():
            return labelled(context.channels[setting.kind], multiple=True, ordered=True)
        case settings.Link():
            return context.references.link(setting)
        case settings.Leaders():
            return context.references.leaders()
        case settings.Controls():
            return context.references.controls(setting.whens)
        case settings.DeviceClass():
            domain = Platform(setting.platform)
            return DeviceClassSelector(DeviceClassSelectorConfig(domain=domain))
        case settings.GroupName() if context.groups:
            return Choice(sorted(context.groups), custom=True)
        case _:
            return TextSelector()


def _read(
    form: Mapping[str, Any], name: str, setting: settings.SettingType, context: Context
) -> object:
    match setting:
        case settings.Flag() | settings.Link() | settings.Leaders():
            return form[name]
        case settings.Controls():
            return context.references.read_controls(form[name])
        case settings.Channels():
            return [int(number) for number in form[name]]
        case settings.Number(digits=0):
            return read_whole_number(form, name, setting.low, setting.high)
        case settings.Number():
            number = read_number(form, name, setting.low, setting.high)
            return number if setting.digits is None else round(number, setting.digits)
        case settings.Choice():
            return next(each for each in setting.options if str(each) == form[name])
        case settings.Channel():
            return int(form[name])
        case settings.GroupName():
            spellings = {group_key(known): known for known in context.groups}
            group = read_name(form, name)
            return spellings.get(group_key(group), group)
        case _:
            return read_name(form, name)


def _folded(unit: str) -> str:
    return (
        text.tidy(unit).casefold().replace("°", "").replace(" ", "").replace("μ", "u")
    )
