"""Finds the settings with which a board would get round its relays' policies. Pure."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..boards.driver import NORMAL_MODE, Driver, Kind, Point, Values
from .policy import Policy, Way

_PRESETS = (Kind.POWER_ON_STATE, Kind.SAFE_STATE)
_SETTINGS = {
    Way.OVERRIDING_MODE: (Kind.MODE, Kind.RELAY_MODE),
    Way.PRESET: (*_PRESETS, Kind.WATCHDOG),
    Way.PULSE_OUTPUT: (Kind.PULSE_OUTPUT,),
}


class UnsafeSetting(NamedTuple):
    """A setting of the board that switches a relay in a way that its policy refuses."""

    point: Point
    relay: int
    # The key of that refusal, and the value that ends it.
    refusal: str
    safe_value: int

    @property
    def is_mode(self) -> bool:
        """Whether it is a work mode."""
        return self.point.kind in _SETTINGS[Way.OVERRIDING_MODE]


def settings_to_read(driver: Driver, policies: Mapping[int, Policy]) -> list[Point]:
    """Return the points whose values could be unsafe, or make others so."""
    return [
        point
        for relay, policy in policies.items()
        for way, kinds in _SETTINGS.items()
        for kind in kinds
        if (point := driver.points.get(kind.key(relay)) or driver.points.get(kind))
        and policy.refusal(way)
    ]


def unsafe_settings(
    driver: Driver, policies: Mapping[int, Policy], values: Values
) -> Iterator[UnsafeSetting]:
    """Yield them, as far as they have been read."""
    for relay, policy in policies.items():
        for point in settings_to_read(driver, {relay: policy}):
            is_preset = point.kind in _PRESETS
            safe_value = int(bool(policy.inverted)) if is_preset else NORMAL_MODE
            value = values.get(point.key)
            way = None if value in (None, safe_value) else _way_of(point, values)
            if way and (refusal := policy.refusal(way)):
                yield UnsafeSetting(point, relay, refusal, safe_value)


def _way_of(point: Point, values: Values) -> Way | None:
    value = values[point.key]
    if point.kind in _SETTINGS[Way.OVERRIDING_MODE]:
        # Some boards have cycling modes, at numbers that no manual gives.
        is_known = value in point.options.values()
        overrides = not is_known or value == point.options.get("follow")
        return Way.OVERRIDING_MODE if overrides else Way.INPUT_MODE
    if point.kind is Kind.SAFE_STATE and not (value or values.get(Kind.WATCHDOG)):
        # That is how boards come, and it does nothing without the watchdog.
        return None
    if point.kind is Kind.PULSE_OUTPUT:
        return Way.PULSE_OUTPUT
    return Way.PRESET if point.kind in _PRESETS else None
