"""The kinds of setting that a role can have, with their limits.

A role's config is a dataclass whose fields are made with setting(). The check on load
and the forms both work from these declarations.
"""

from dataclasses import MISSING, dataclass, field
from typing import Any

from ..boards.driver import Kind
from ..errors import InvalidSetting
from ..memory import is_number
from .actions import CAN_DIM, Action, When
from .directory import is_reference

MOST_CONTROLS = 16
MOST_TARGETS = 256
TARGET_KINDS = (Kind.RELAY, Kind.ANALOG_OUTPUT)


@dataclass(frozen=True)
class Flag:
    """On or off."""

    def check(self, name: str, value: object) -> None:
        """Raise InvalidSetting unless the value fits."""
        if not isinstance(value, bool):
            raise InvalidSetting(name, "setting_unfit")


@dataclass(frozen=True)
class Number:
    """A number between two limits."""

    low: float
    high: float
    unit: str | None = None
    # The decimals that a typed value is rounded to. With 0 it must be whole.
    digits: int | None = None

    def check(self, name: str, value: object) -> None:
        """Raise InvalidSetting unless the value fits."""
        low, high = (f"{n:f}".rstrip("0").rstrip(".") for n in (self.low, self.high))
        fits = is_number(value) and self.low <= value <= self.high
        if self.digits == 0 and not (fits and isinstance(value, int)):
            raise InvalidSetting(name, "whole_number_range", low=low, high=high)
        if not fits:
            raise InvalidSetting(name, "number_range", low=low, high=high)


@dataclass(frozen=True)
class Choice:
    """One of a few values."""

    options: tuple[str | int, ...]
    # Finds the options' texts, unless they are shown as they are.
    translation_key: str | None = None

    def check(self, name: str, value: object) -> None:
        """Raise InvalidSetting unless the value fits."""
        if not isinstance(value, (str, int)) or value not in self.options:
            raise InvalidSetting(name, "setting_unfit")


@dataclass(frozen=True)
class Text:
    """A line of the user's own words."""

    def check(self, name: str, value: object) -> None:
        """Raise InvalidSetting unless the value fits."""
        if not isinstance(value, str):
            raise InvalidSetting(name, "setting_unfit")


@dataclass(frozen=True)
class GroupName(Text):
    """The name of an interlock group."""


@dataclass(frozen=True)
class DeviceClass(Text):
    """One of the device classes that Home Assistant has for a platform."""

    platform: str


@dataclass(frozen=True)
class Channel:
    """The number of another channel of the board, which the role then owns too."""

    kind: Kind

    def check(self, name: str, value: object) -> None:
        """Raise InvalidSetting unless the value fits."""
        if type(value) is not int:
            raise InvalidSetting(name, "setting_unfit")


@dataclass(frozen=True)
class Channels:
    """The numbers of several channels of the board, the role's own among them."""

    kind: Kind
    most: int

    def check(self, name: str, value: object) -> None:
        """Raise InvalidSetting unless the value fits."""
        if not isinstance(value, list) or any(type(one) is not int for one in value):
            raise InvalidSetting(name, "setting_unfit")
        if not 2 <= len(set(value)) == len(value) <= self.most:
            raise InvalidSetting(name, "channel_count", most=self.most)


@dataclass(frozen=True)
class Link:
    """A channel of any board that the role works with, and no other role may."""

    kind: Kind
    # That channel may have this role. With none, it has no entity of its own.
    shares_with: str

    def check(self, name: str, value: object) -> None:
        """Raise InvalidSetting unless the value fits."""
        if not is_reference(value, (self.kind,)):
            raise InvalidSetting(name, "setting_unfit")


@dataclass(frozen=True)
class Leaders:
    """Relays of any board, whose states the role follows."""

    def check(self, name: str, value: object) -> None:
        """Raise InvalidSetting unless the value fits."""
        _check_references(name, value, (Kind.RELAY,))


@dataclass(frozen=True)
class Controls:
    """What an input does to other things."""

    whens: tuple[When, ...]

    def check(self, name: str, value: object) -> None:
        """Raise InvalidSetting unless the value fits."""
        if not isinstance(value, list) or not all(isinstance(c, dict) for c in value):
            raise InvalidSetting(name, "setting_unfit")
        if len(value) > MOST_CONTROLS:
            raise InvalidSetting(name, "too_many", most=MOST_CONTROLS)
        for control in value:
            Choice(self.whens).check(name, control.get("when"))
            Choice(tuple(Action)).check(name, control.get("do"))
            if not control.get("targets"):
                raise InvalidSetting(name, "control_without_target")
            _check_references(name, control["targets"], TARGET_KINDS)
            if control["do"] == Action.DIM and control["when"] not in CAN_DIM:
                raise InvalidSetting(name, "dim_needs_hold")


def _check_references(name: str, value: object, kinds: tuple[Kind, ...]) -> None:
    if isinstance(value, list) and len(value) > MOST_TARGETS:
        raise InvalidSetting(name, "too_many", most=MOST_TARGETS)
    if not isinstance(value, list) or not all(is_reference(v, kinds) for v in value):
        raise InvalidSetting(name, "setting_unfit")


type SettingType = (
    Flag | Number | Choice | Text | Channel | Channels | Link | Leaders | Controls
)


@dataclass(frozen=True)
class Setting:
    """One field of a role's config."""

    type: SettingType
    # A stored role must have it.
    required: bool
    default: Any
    # What a new form shows.
    initial: Any
    # It only changes how the role is shown, so a change leaves the role running.
    cosmetic: bool
    # Most roles leave it at its default, and it is then not stored.
    sparse: bool

    def fits(self, value: object) -> bool:
        """Whether it can have this value."""
        try:
            self.type.check("", value)
        except InvalidSetting:
            return False
        return True


def setting(
    value_type: SettingType,
    default: Any = MISSING,
    *,
    initial: Any = None,
    cosmetic: bool = False,
    sparse: bool = False,
) -> Any:
    """Declare a field. Without a default it is required."""
    required = default is MISSING
    if initial is None and not required:
        initial = default
    declared = Setting(
        value_type, required, None if required else default, initial, cosmetic, sparse
    )
    return field(default=default, metadata={Setting: declared})
