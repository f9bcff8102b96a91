"""The types of settings, for roles and boards alike.

Each type checks what is stored, parses what is typed, formats a cell and describes its
field. Nothing else asks which type a setting has.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import MISSING, dataclass, field
import re
from typing import Any, ClassVar, override

from ..errors import InvalidSetting
from ..memory import is_number
from . import text

LONGEST_NAME = 100
# A thousand where the comma is the decimal mark, and one elsewhere.
_POINT_OR_THOUSANDS = re.compile(r"(?<![\d.,:])(?!0)\d{1,3}\.\d{3}(?![\d.,])")


class Vocabulary:
    """The words in which values are typed and shown. This one has no language."""

    # A point in a number may then group thousands.
    decimal_comma = False
    # The board whose setting is being read.
    board_id = ""

    def spellings[T](self, options: Iterable[T], key: str | None) -> Mapping[str, T]:
        """Return options by their folded labels, in every language."""
        return {text.fold(str(option)): option for option in options}

    def label(self, option: object, key: str | None) -> str:
        """Return an option in the user's language."""
        return str(option)

    def in_each_language(self) -> Iterable[Vocabulary]:
        """Return it as each export may have used it."""
        return [self]

    def device_classes(self, platform: str) -> Mapping[str, str]:
        """Return a platform's device classes, each with its label."""
        return {}

    def group(self, name: str) -> str:
        """Return an interlock group's name as it is already spelt on the bus."""
        return name

    def find(self, setting: str, typed: str, kinds: tuple[Any, ...]) -> list[str]:
        """Return the references of the channels that a text names."""
        raise InvalidSetting(setting, "channel_unknown", value=text.shown(typed))

    def find_condition(self, setting: str, typed: str) -> str:
        """Return the input that a text names, or an entity that is on or off."""
        raise InvalidSetting(setting, "condition_unknown", value=text.shown(typed))

    def find_target(self, setting: str, typed: str, action: str) -> str | None:
        """Return the entity, the area or the label that a text names, if it is one."""
        return None

    def name(self, reference: str) -> str:
        """Return how a cell names a channel or an entity."""
        return reference


@dataclass(frozen=True)
class SettingType:
    """The base of all types. Each method that takes a name may raise InvalidSetting."""

    # The role's own channel is among those that a value claims.
    claims_own: ClassVar = False

    def check(self, name: str, value: object) -> None:
        """Refuse a stored value that does not fit."""
        raise NotImplementedError

    def parse(self, name: str, typed: Any, words: Vocabulary) -> Any:
        """Return the value of a cell that is not empty: text, or what was picked."""
        if isinstance(typed, (list, dict)):
            raise InvalidSetting(name, "setting_unfit")
        return self._parse_text(name, str(typed), words)

    def format(self, value: Any, words: Vocabulary) -> str:
        """Return the text of a cell that is not empty."""
        return str(value)

    def is_exported_as(self, value: Any, typed: str, words: Vocabulary) -> bool:
        """Whether a text is what format() makes of a value, in any language."""
        return any(typed == self.format(value, w) for w in words.in_each_language())

    def describe(self, words: Vocabulary) -> dict[str, Any]:
        """Return what a form needs to draw its field."""
        raise NotImplementedError

    def claims(self, value: Any) -> list[str]:
        """Return the keys of the board's channels that a value takes, sound or not."""
        return []

    def renumbered(self, value: Any, numbers: Mapping[str, int]) -> Any:
        """Return a value with those channels moved to new numbers."""
        return value

    def references(self, name: str, value: Any) -> Iterator[Any]:
        """Yield each Reference of a value, with the channels that it names."""
        return iter(())

    def outside(self, value: Any) -> list[str]:
        """Return the entities, areas and labels that a value works or follows."""
        return []

    def rewritten(self, value: Any, rewrite: Callable[[str], str]) -> Any:
        """Return a value with each of those references rewritten."""
        return value

    def _parse_text(self, name: str, typed: str, words: Vocabulary) -> Any:
        raise NotImplementedError


@dataclass(frozen=True)
class Flag(SettingType):
    """Yes or no."""

    @override
    def check(self, name: str, value: object) -> None:
        if not isinstance(value, bool):
            raise InvalidSetting(name, "setting_unfit")

    @override
    def format(self, value: Any, words: Vocabulary) -> str:
        return "yes"

    @override
    def describe(self, words: Vocabulary) -> dict[str, Any]:
        return {"type": "flag"}

    @override
    def _parse_text(self, name: str, typed: str, words: Vocabulary) -> bool:
        if (flag := text.flag(typed)) is None:
            raise InvalidSetting(name, "not_yes_or_no", value=text.shown(typed))
        return flag


@dataclass(frozen=True)
class Number(SettingType):
    """A number between two limits."""

    low: float
    high: float
    unit: str | None = None
    # The decimals that a typed value is rounded to. With 0 it must be whole.
    digits: int | None = None
    # Manuals give it in hexadecimal, so its field must take letters.
    is_hexadecimal: bool = False

    @override
    def check(self, name: str, value: object) -> None:
        fits = is_number(value) and self.low <= value <= self.high
        if fits and (self.digits != 0 or isinstance(value, int)):
            return
        low, high = (f"{n:f}".rstrip("0").rstrip(".") for n in (self.low, self.high))
        raise InvalidSetting(
            name,
            "whole_number_range" if self.digits == 0 else "number_range",
            low=low,
            high=high,
        )

    @override
    def parse(self, name: str, typed: Any, words: Vocabulary) -> Any:
        # A form's 9.600 is no text, in which the point could group thousands.
        value = typed if is_number(typed) else super().parse(name, typed, words)
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        self.check(name, value)
        return value if self.digits is None else round(value, self.digits)

    @override
    def format(self, value: Any, words: Vocabulary) -> str:
        return f"{value:.12g}"

    @override
    def describe(self, words: Vocabulary) -> dict[str, Any]:
        kind = "text" if self.is_hexadecimal else "number"
        return {"type": kind, "unit": self.unit, "is_whole": self.digits == 0}

    @override
    def _parse_text(self, name: str, typed: str, words: Vocabulary) -> float | None:
        read: Callable[[str], float] = text.whole_number
        if self.digits != 0 or self.unit == "s":
            read = text.seconds if self.unit == "s" else text.number
            if text.is_ambiguous(typed) or (
                words.decimal_comma and _POINT_OR_THOUSANDS.search(text.tidy(typed))
            ):
                raise InvalidSetting(name, "number_ambiguous", value=text.shown(typed))
        try:
            return read(typed)
        except ValueError:
            return None


@dataclass(frozen=True)
class Choice(SettingType):
    """One of a few values."""

    options: tuple[str | int, ...]
    # Finds the options' texts, unless they are shown as they are.
    translation_key: str | None = None

    @override
    def check(self, name: str, value: object) -> None:
        if not isinstance(value, (str, int)) or value not in self.options:
            raise InvalidSetting(name, "setting_unfit")

    @override
    def describe(self, words: Vocabulary) -> dict[str, Any]:
        key = self.translation_key
        options = [(option, words.label(option, key)) for option in self.options]
        return {"type": "choice", "options": options, "translation_key": key}

    @override
    def _parse_text(self, name: str, typed: str, words: Vocabulary) -> str | int:
        spellings = words.spellings(self.options, self.translation_key)
        if (option := spellings.get(text.fold(typed))) is None:
            known = ", ".join(map(str, self.options))
            raise InvalidSetting(
                name, "not_an_option", value=text.shown(typed), options=known
            )
        return option


@dataclass(frozen=True)
class Text(SettingType):
    """A line of the user's own words."""

    @override
    def check(self, name: str, value: object) -> None:
        if not isinstance(value, str):
            raise InvalidSetting(name, "setting_unfit")

    @override
    def describe(self, words: Vocabulary) -> dict[str, Any]:
        return {"type": "text"}

    @override
    def _parse_text(self, name: str, typed: str, words: Vocabulary) -> Any:
        if (
            len(typed) > text.LONGEST_TEXT
            or len(line := text.one_line(typed)) > LONGEST_NAME
        ):
            raise InvalidSetting(name, "text_too_long", limit=LONGEST_NAME)
        return line


@dataclass(frozen=True)
class Setting:
    """One setting of a role, or one parameter of a model."""

    type: SettingType
    default: Any = None
    # Few need it, so it sits in a collapsed part of the form.
    is_rare: bool = False
    # A stored role must have it.
    required: bool = False
    # What a new form shows.
    initial: Any = None
    # It only changes how the role is shown, so a change leaves the role running.
    cosmetic: bool = False
    # Most roles leave it at its default, and it is then not stored.
    sparse: bool = False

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
    **traits: bool,
) -> Any:
    """Declare a field of a role's config. Without a default it is required."""
    required = default is MISSING
    if initial is None and not required:
        initial = default
    declared = Setting(
        value_type,
        None if required else default,
        required=required,
        initial=initial,
        **traits,
    )
    return field(default=default, metadata={Setting: declared})
