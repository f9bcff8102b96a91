"""Finds the settings with which a board would get round its relays' policies. Pure."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..boards.driver import Driver, Kind, Point, Values
from .policy import Policy, Way

_PRESETS = (Kind.POWER_ON_STATE, Kind.SAFE_STATE)
# In the order in which they are set.
_WATCHDOG = (Kind.WATCHDOG_TIME, Kind.WATCHDOG)
_SETTINGS = {
    Way.POWER_ON: (Kind.POWER_ON_STATE, Kind.POWER_ON_MODE),
    Way.SAFE_STATE: (Kind.SAFE_STATE, *_WATCHDOG),
    Way.PULSE_OUTPUT: (Kind.PULSE_OUTPUT,),
}


class UnsafeSetting(NamedTuple):
    """A setting of the board that switches a relay in a way that its policy refuses."""

    point: Point
    relay: int
    # The key of that refusal, and the value that ends it.
    refusal: str
    safe_value: int
    # The input that would switch the relay, if it is a work mode.
    input: int | None = None

    @property
    def is_watchdog(self) -> bool:
        """Whether it keeps a fail-safe from working. We set that without asking."""
        return self.point.kind in _WATCHDOG


def settings_to_read(driver: Driver, policies: Mapping[int, Policy]) -> list[Point]:
    """Return the points whose values could be unsafe, or make others so."""
    points = []
    for relay, policy in policies.items():
        if policy.controlled_by or policy.refusal(Way.OVERRIDING_MODE):
            points += driver.mode_points(relay)
        points += _other_settings(driver, relay, policy)
    return points


def unsafe_settings(
    driver: Driver, policies: Mapping[int, Policy], values: Values
) -> Iterator[UnsafeSetting]:
    """Yield them, as far as they have been read."""
    for relay, policy in policies.items():
        for linkage in driver.linkages(relay, values):
            if refusal := policy.refusal_of(linkage):
                point = driver.points[linkage.setting]
                yield UnsafeSetting(point, relay, refusal, point.idle, linkage.input)
        for point in _other_settings(driver, relay, policy):
            safe_value = _safe_value(point, policy)
            if safe_value is None or values.get(point.key) in (None, safe_value):
                continue
            if point.kind in _WATCHDOG:
                yield UnsafeSetting(point, relay, "watchdog_in_use", safe_value)
            elif (way := _way_of(point, policy, values)) and (
                refusal := policy.refusal(way)
            ):
                yield UnsafeSetting(point, relay, refusal, safe_value)


def _other_settings(driver: Driver, relay: int, policy: Policy) -> list[Point]:
    return [
        point
        for way, kinds in _SETTINGS.items()
        for kind in kinds
        if (point := driver.points.get(kind.key(relay)) or driver.points.get(kind))
        and policy.refusal(way)
    ]


def _safe_value(point: Point, policy: Policy) -> int | None:
    if point.kind not in _WATCHDOG:
        return int(bool(policy.inverted)) if point.kind in _PRESETS else point.idle
    if not (policy.fail_safe and policy.watchdog_time):
        return None
    return 1 if point.kind is Kind.WATCHDOG else round(policy.watchdog_time * 1000)


def _way_of(point: Point, policy: Policy, values: Values) -> Way | None:
    has_watchdog = values.get(Kind.WATCHDOG) or policy.watchdog_time
    if point.kind is Kind.SAFE_STATE and not (values[point.key] or has_watchdog):
        # That is how boards come, and it does nothing without the watchdog.
        return None
    return next(way for way, kinds in _SETTINGS.items() if point.kind in kinds)
