"""The form of each role, and what its answers are stored as."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from homeassistant.components.cover import CoverDeviceClass
from homeassistant.components.sensor import SensorDeviceClass
from homeassistant.components.sensor.const import (
    AMBIGUOUS_UNITS,
    DEVICE_CLASS_STATE_CLASSES,
    DEVICE_CLASS_UNITS,
)
from homeassistant.const import (
    CONF_DEVICE_CLASS,
    Platform,
    UnitOfEnergy,
    UnitOfTime,
    UnitOfVolume,
)
from homeassistant.helpers.selector import (
    BooleanSelector,
    DeviceClassSelector,
    DeviceClassSelectorConfig,
    TextSelector,
)
import probatio

from .. import text
from ..config import group_key
from ..const import (
    CONF_CLOSE_RELAY,
    CONF_CLOSE_TIME,
    CONF_DEADBAND,
    CONF_DEBOUNCE,
    CONF_DURATION,
    CONF_HIGH,
    CONF_INTERLOCK,
    CONF_INVERT,
    CONF_LONG_PRESS,
    CONF_LOW,
    CONF_MAX_ON_TIME,
    CONF_MULTI_PRESS,
    CONF_OPEN_TIME,
    CONF_PRECISION,
    CONF_PULSES_PER_UNIT,
    CONF_SIGNAL,
    CONF_UNIT,
    Role,
)
from ..fieldbus.analog import OUTPUT_SIGNALS, SIGNALS
from ..fieldbus.boards.driver import Kind
from ..fieldbus.outputs import LONGEST_FLASH, SHORTEST_RUN
from .fields import (
    Choice,
    FormError,
    Number,
    is_given,
    labelled,
    read_name,
    read_number,
    read_whole_number,
)

type Form = Mapping[str, Any]
type Stored = dict[str, Any]

ROLES_BY_KIND = {
    Kind.RELAY: (Role.SWITCH, Role.PULSE, Role.COVER),
    Kind.INPUT: (Role.BUTTON, Role.CONTACT, Role.METER),
    Kind.ANALOG_INPUT: (Role.SCALED,),
    Kind.ANALOG_OUTPUT: (Role.RANGE,),
}

_SECONDS = Number(UnitOfTime.SECONDS)
_TRAVEL_TIMES = (0.5, 600)
_LONGEST_DEBOUNCE = 60
_LONGEST_ON_TIME = 7 * 86400
_LARGEST_VALUE = 1e9
_METER_UNITS = (
    UnitOfEnergy.KILO_WATT_HOUR,
    UnitOfVolume.CUBIC_METERS,
    UnitOfVolume.LITERS,
)
_METER_CLASSES = (
    SensorDeviceClass.ENERGY,
    SensorDeviceClass.WATER,
    SensorDeviceClass.GAS,
)


@dataclass(frozen=True)
class Context:
    """What a form needs to know of the board and the bus."""

    # By number, the relays that could close a cover.
    other_relays: Mapping[str, str]
    groups: Iterable[str]


@dataclass(frozen=True)
class RoleForm:
    """A role's fields, and the reader of their values."""

    fields: Callable[[Context], dict[Any, Any]]
    read: Callable[[Form, Context], Stored]


def _flags(*names: str) -> dict[Any, Any]:
    return {probatio.Required(name, default=False): BooleanSelector() for name in names}


def _device_class(platform: Platform) -> DeviceClassSelector:
    return DeviceClassSelector(DeviceClassSelectorConfig(domain=platform))


def _picked(form: Form, *names: str) -> Stored:
    return {name: form[name] for name in names if is_given(form, name)}


def _button_fields(_: Context) -> dict[Any, Any]:
    return _flags(CONF_MULTI_PRESS, CONF_LONG_PRESS, CONF_INVERT)


def _read_button(form: Form, _: Context) -> Stored:
    return _picked(form, CONF_MULTI_PRESS, CONF_LONG_PRESS, CONF_INVERT)


def _contact_fields(_: Context) -> dict[Any, Any]:
    return {
        probatio.Optional(CONF_DEVICE_CLASS): _device_class(Platform.BINARY_SENSOR),
        probatio.Required(CONF_DEBOUNCE, default=0): _SECONDS,
        **_flags(CONF_INVERT),
    }


def _read_contact(form: Form, _: Context) -> Stored:
    debounce = read_number(form, CONF_DEBOUNCE, 0, _LONGEST_DEBOUNCE)
    return _picked(form, CONF_DEVICE_CLASS, CONF_INVERT) | {CONF_DEBOUNCE: debounce}


def _meter_fields(_: Context) -> dict[Any, Any]:
    return {
        probatio.Required(CONF_PULSES_PER_UNIT, default=1000): Number(),
        probatio.Required(CONF_UNIT, default=_METER_UNITS[0].value): Choice(
            _METER_UNITS
        ),
        probatio.Optional(CONF_DEVICE_CLASS): Choice(_METER_CLASSES, "meter_class"),
        **_flags(CONF_INVERT),
    }


def _read_meter(form: Form, _: Context) -> Stored:
    return {
        **_picked(form, CONF_DEVICE_CLASS, CONF_INVERT),
        CONF_PULSES_PER_UNIT: read_number(form, CONF_PULSES_PER_UNIT, 0.001, 1_000_000),
        CONF_UNIT: _read_unit(form),
    }


def _cover_fields(context: Context) -> dict[Any, Any]:
    return {
        probatio.Required(CONF_CLOSE_RELAY): labelled(context.other_relays),
        probatio.Required(CONF_OPEN_TIME): _SECONDS,
        probatio.Required(CONF_CLOSE_TIME): _SECONDS,
        probatio.Required(CONF_DEVICE_CLASS, default=CoverDeviceClass.SHUTTER.value): (
            _device_class(Platform.COVER)
        ),
    }


def _read_cover(form: Form, _: Context) -> Stored:
    return {
        CONF_CLOSE_RELAY: int(form[CONF_CLOSE_RELAY]),
        CONF_OPEN_TIME: read_number(form, CONF_OPEN_TIME, *_TRAVEL_TIMES),
        CONF_CLOSE_TIME: read_number(form, CONF_CLOSE_TIME, *_TRAVEL_TIMES),
        CONF_DEVICE_CLASS: form[CONF_DEVICE_CLASS],
    }


def _pulse_fields(_: Context) -> dict[Any, Any]:
    return {probatio.Required(CONF_DURATION, default=0.5): _SECONDS}


def _read_pulse(form: Form, _: Context) -> Stored:
    return {
        CONF_DURATION: read_number(form, CONF_DURATION, SHORTEST_RUN, LONGEST_FLASH)
    }


def _switch_fields(context: Context) -> dict[Any, Any]:
    groups = sorted(context.groups)
    return {
        probatio.Optional(CONF_MAX_ON_TIME): _SECONDS,
        probatio.Optional(CONF_INTERLOCK): Choice(groups, custom=True)
        if groups
        else TextSelector(),
    }


def _read_switch(form: Form, context: Context) -> Stored:
    stored: Stored = {}
    if is_given(form, CONF_MAX_ON_TIME):
        seconds = read_number(form, CONF_MAX_ON_TIME, SHORTEST_RUN, _LONGEST_ON_TIME)
        stored[CONF_MAX_ON_TIME] = round(seconds, 1)
    if group := read_name(form, CONF_INTERLOCK):
        spellings = {group_key(known): known for known in context.groups}
        stored[CONF_INTERLOCK] = spellings.get(group_key(group), group)
    return stored


def _scaled_fields(_: Context) -> dict[Any, Any]:
    return {
        probatio.Required(CONF_SIGNAL, default="4-20mA"): Choice(SIGNALS),
        probatio.Required(CONF_LOW, default=0): Number(),
        probatio.Required(CONF_HIGH, default=100): Number(),
        probatio.Optional(CONF_UNIT): TextSelector(),
        probatio.Optional(CONF_DEVICE_CLASS): _device_class(Platform.SENSOR),
        probatio.Required(CONF_PRECISION, default=1): Number(whole=True),
        probatio.Optional(CONF_DEADBAND): Number(),
    }


def _read_scaled(form: Form, _: Context) -> Stored:
    low, high = (
        read_number(form, end, -_LARGEST_VALUE, _LARGEST_VALUE)
        for end in (CONF_LOW, CONF_HIGH)
    )
    if low == high:
        raise FormError(CONF_HIGH, "equal_ends")
    stored: Stored = _picked(form, CONF_SIGNAL, CONF_DEVICE_CLASS) | {
        CONF_LOW: low,
        CONF_HIGH: high,
        CONF_PRECISION: read_whole_number(form, CONF_PRECISION, 0, 6),
    }
    if (
        CONF_DEVICE_CLASS in stored
        and not DEVICE_CLASS_STATE_CLASSES[stored[CONF_DEVICE_CLASS]]
    ):
        raise FormError(CONF_DEVICE_CLASS, "class_not_numeric")
    if unit := _read_unit(form):
        stored[CONF_UNIT] = unit
    if is_given(form, CONF_DEADBAND):
        stored[CONF_DEADBAND] = read_number(form, CONF_DEADBAND, 0, abs(high - low) / 2)
    return stored


def _range_fields(_: Context) -> dict[Any, Any]:
    return {
        probatio.Required(CONF_SIGNAL, default=OUTPUT_SIGNALS[0]): Choice(
            OUTPUT_SIGNALS
        )
    }


def _read_unit(form: Form) -> str | None:
    """Return the unit as Home Assistant spells it, if it fits the device class."""
    typed = read_name(form, CONF_UNIT) or None
    unit = AMBIGUOUS_UNITS.get(typed, typed)
    allowed = DEVICE_CLASS_UNITS.get(form.get(CONF_DEVICE_CLASS))  # type: ignore[arg-type]
    if allowed is None or unit in allowed:
        return unit
    known = sorted(str(known) for known in allowed if known is not None)
    # Only where one unit matches: mW and MW differ by their case alone.
    if len(alike := [one for one in known if _folded(one) == _folded(unit or "")]) == 1:
        return alike[0]
    raise FormError(
        CONF_UNIT, "unit_unfit" if known else "unit_unwanted", units=", ".join(known)
    )


def _folded(unit: str) -> str:
    return (
        text.tidy(unit).casefold().replace("°", "").replace(" ", "").replace("μ", "u")
    )


ROLE_FORMS = {
    Role.BUTTON: RoleForm(_button_fields, _read_button),
    Role.CONTACT: RoleForm(_contact_fields, _read_contact),
    Role.METER: RoleForm(_meter_fields, _read_meter),
    Role.COVER: RoleForm(_cover_fields, _read_cover),
    Role.PULSE: RoleForm(_pulse_fields, _read_pulse),
    Role.SWITCH: RoleForm(_switch_fields, _read_switch),
    Role.SCALED: RoleForm(_scaled_fields, _read_scaled),
    Role.RANGE: RoleForm(_range_fields, lambda form, _: _picked(form, CONF_SIGNAL)),
}
