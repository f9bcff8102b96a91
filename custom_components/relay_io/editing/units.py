"""Fits a sensor's unit to what Home Assistant takes for its device class."""

from typing import Any

from homeassistant.components.sensor.const import (
    AMBIGUOUS_UNITS,
    DEVICE_CLASS_STATE_CLASSES,
    DEVICE_CLASS_UNITS,
)
from homeassistant.const import CONF_DEVICE_CLASS

from ..fieldbus import InvalidSetting, RoleConfig, Stored, text

UNIT = "unit"


def fit_unit(role: type[RoleConfig], values: Stored) -> Stored:
    """Return a sensor's values with the unit as Home Assistant spells it.

    Raises InvalidSetting unless its device class is numeric, and takes that unit.
    """
    declared = role.settings()
    if UNIT not in declared:
        return values
    device_class: Any = values.get(CONF_DEVICE_CLASS)
    if device_class and not DEVICE_CLASS_STATE_CLASSES.get(device_class):
        raise InvalidSetting(CONF_DEVICE_CLASS, "class_not_numeric")
    typed = values.get(UNIT)
    unit = AMBIGUOUS_UNITS.get(typed, typed)
    allowed = DEVICE_CLASS_UNITS.get(device_class)
    if allowed is not None and unit not in allowed:
        known = sorted(str(known) for known in allowed if known is not None)
        # Only where one unit matches: mW and MW differ by their case alone.
        alike = [one for one in known if _folded(one) == _folded(unit or "")]
        if len(alike) != 1:
            raise InvalidSetting(
                UNIT,
                "unit_unfit" if known else "unit_unwanted",
                units=", ".join(known),
            )
        unit = alike[0]
    return values | {UNIT: str(unit)} if unit else values


def _folded(unit: str) -> str:
    return (
        text.tidy(unit).casefold().replace("°", "").replace(" ", "").replace("μ", "u")
    )
