"""The roles whose form depends on how the thing is wired."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

_MOTOR = {"close_relay": 2, "open_time": 10, "close_time": 10}


class Variant(NamedTuple):
    """One form of a role."""

    # The settings of such a thing. Their config says what a control can do to it.
    example: Mapping[str, Any] = MappingProxyType({})
    # The form is for a row that has this setting, with this value if one is given.
    setting: str | None = None
    value: str | None = None
    # How the keys of its own texts begin. The others are the role's.
    texts: str = ""
    # The settings that are of no use to it.
    hides: tuple[str, ...] = ()
    has_motor: bool = False
    # Each of its two relays is one direction.
    can_swap: bool = False


# The first that fits a row holds. Each role's last fits any.
VARIANTS = {
    "cover": (
        Variant(
            _MOTOR | {"wiring": "direction"},
            "wiring",
            "direction",
            texts="with_direction",
            has_motor=True,
        ),
        Variant(_MOTOR, has_motor=True, can_swap=True),
    ),
    "valve": (
        Variant(
            _MOTOR,
            "close_relay",
            texts="with_motor",
            hides=(
                *("invert", "max_on_time", "interlock", "follows", "stop_delay"),
                *("fail_safe", "min_off_time"),
            ),
            has_motor=True,
            can_swap=True,
        ),
        Variant(hides=("open_time", "close_time")),
    ),
    "gate": (
        Variant(
            {"close_relay": 2}, "close_relay", texts="with_two_relays", hides=("drive",)
        ),
        Variant({"drive": "reverse"}, "drive", "reverse"),
        Variant(),
    ),
}
