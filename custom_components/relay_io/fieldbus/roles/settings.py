"""The types of setting that a role can have, among them those that name channels.

A role's config is a dataclass whose fields are made with setting(). The check on load,
the form and the wiring list all work from these declarations.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
import json
import re
from typing import Any, NamedTuple, override

from ..boards.driver import Channel, Kind
from ..errors import InvalidSetting
from ..values import text
from ..values.types import (
    Choice,
    Flag,
    Number,
    Setting,
    SettingType,
    Text,
    Vocabulary,
    setting,
)
from .actions import CAN_DIM, Action, When
from .directory import are_references, is_reference, place_of

MOST_CONTROLS = 16
MOST_TARGETS = 256
TARGET_KINDS = (Kind.RELAY, Kind.ANALOG_OUTPUT)
_WORD_END = re.compile(r"[\s:]+")
_LONGEST_KEYWORD = 30


class Reference(NamedTuple):
    """What a setting wants of the channels that it names."""

    setting: str
    # What the role on each must be able to do, unless they are borrowed.
    action: Action | None = None
    borrowed: BorrowedChannel | None = None
    is_leader: bool = False


type References = Iterator[tuple[Reference, Sequence[str]]]


@dataclass(frozen=True)
class GroupName(Text):
    """The name of an interlock group."""

    @override
    def _parse_text(self, name: str, typed: str, words: Vocabulary) -> str:
        return words.group(super()._parse_text(name, typed, words))


@dataclass(frozen=True)
class DeviceClass(Text):
    """One of the device classes that Home Assistant has for a platform."""

    platform: str

    @override
    def describe(self, words: Vocabulary) -> dict[str, Any]:
        options = words.device_classes(self.platform).items()
        return {"type": "choice", "options": sorted(options, key=lambda each: each[1])}

    @override
    def _parse_text(self, name: str, typed: str, words: Vocabulary) -> Any:
        classes = Choice(tuple(words.device_classes(self.platform)))
        return classes.parse(name, typed, words)


@dataclass(frozen=True)
class OwnedChannel(SettingType):
    """The number of another channel of the board, which the role then owns too."""

    kind: Kind

    @override
    def check(self, name: str, value: object) -> None:
        if type(value) is not int:
            raise InvalidSetting(name, "setting_unfit")

    @override
    def describe(self, words: Vocabulary) -> dict[str, Any]:
        return {"type": "channel", "relation": "owns", "kinds": [self.kind]}

    @override
    def claims(self, value: Any) -> list[str]:
        return [self.kind.key(value)]

    @override
    def renumbered(self, value: Any, numbers: Mapping[str, int]) -> int:
        return numbers[self.kind.key(value)]

    @override
    def _parse_text(self, name: str, typed: str, words: Vocabulary) -> int:
        return _only(name, _parse_numbers(name, self.kind, typed, words))


@dataclass(frozen=True)
class OwnedChannels(SettingType):
    """The numbers of several channels of the board, the role's own among them."""

    claims_own = True

    kind: Kind
    most: int

    @override
    def check(self, name: str, value: object) -> None:
        if not isinstance(value, list) or any(type(one) is not int for one in value):
            raise InvalidSetting(name, "setting_unfit")
        if not 2 <= len(set(value)) == len(value) <= self.most:
            raise InvalidSetting(name, "channel_count", most=self.most)

    @override
    def parse(self, name: str, typed: Any, words: Vocabulary) -> list[int]:
        return _parse_numbers(name, self.kind, as_stored(typed), words)

    @override
    def format(self, value: Any, words: Vocabulary) -> str:
        return ", ".join(map(str, value))

    @override
    def describe(self, words: Vocabulary) -> dict[str, Any]:
        return {"type": "channels", "relation": "owns", "kinds": [self.kind]}

    @override
    def claims(self, value: Any) -> list[str]:
        numbers = value[: self.most] if isinstance(value, list) else ()
        return [self.kind.key(number) for number in numbers]

    @override
    def renumbered(self, value: Any, numbers: Mapping[str, int]) -> list[int]:
        return [numbers[key] for key in self.claims(value)]


@dataclass(frozen=True)
class BorrowedChannel(SettingType):
    """A channel of any board that the role works with, and no other role may."""

    kind: Kind
    # That channel may have this role. With none, it has no entity of its own.
    shares_with: str

    @override
    def check(self, name: str, value: object) -> None:
        if not is_reference(value, (self.kind,)):
            raise InvalidSetting(name, "setting_unfit")

    @override
    def format(self, value: Any, words: Vocabulary) -> str:
        return words.name(value)

    @override
    def describe(self, words: Vocabulary) -> dict[str, Any]:
        return {"type": "borrowed", "relation": "borrows", "kinds": [self.kind]}

    @override
    def references(self, name: str, value: Any) -> References:
        yield Reference(name, borrowed=self), [value]

    @override
    def rewritten(self, value: Any, rewrite: Callable[[str], str]) -> str:
        return rewrite(value)

    @override
    def _parse_text(self, name: str, typed: str, words: Vocabulary) -> str:
        return _only(name, _parse_references(name, (self.kind,), typed, words))


@dataclass(frozen=True)
class Leaders(SettingType):
    """Relays of any board, whose states the role follows."""

    @override
    def check(self, name: str, value: object) -> None:
        _check_references(name, value, (Kind.RELAY,))

    @override
    def parse(self, name: str, typed: Any, words: Vocabulary) -> list[str]:
        return _parse_references(name, (Kind.RELAY,), as_stored(typed), words)

    @override
    def format(self, value: Any, words: Vocabulary) -> str:
        return ", ".join(map(words.name, value))

    @override
    def describe(self, words: Vocabulary) -> dict[str, Any]:
        return {
            "type": "leaders",
            "relation": "follows",
            "kinds": [Kind.RELAY],
            "action": Action.TURN_OFF,
        }

    @override
    def references(self, name: str, value: Any) -> References:
        # Whatever can be switched off has a state to follow.
        yield Reference(name, Action.TURN_OFF, is_leader=True), value

    @override
    def rewritten(self, value: Any, rewrite: Callable[[str], str]) -> list[str]:
        return list(map(rewrite, value))


@dataclass(frozen=True)
class Controls(SettingType):
    """What an input does to other things."""

    whens: tuple[When, ...]

    @override
    def check(self, name: str, value: object) -> None:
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

    @override
    def parse(self, name: str, typed: Any, words: Vocabulary) -> list[dict[str, Any]]:
        return [
            _control(name, each.get("when"), each.get("do"), each.get("targets"), words)
            if isinstance(each, dict)
            else self._parse_text(name, str(each), words)
            for each in parts_of(name, as_stored(typed), MOST_CONTROLS)
        ]

    @override
    def format(self, value: Any, words: Vocabulary) -> str:
        return "; ".join(
            f"{words.label(each['when'], 'when')}: {words.label(each['do'], 'do')} "
            + ", ".join(map(words.name, each["targets"]))
            for each in value
        )

    @override
    def describe(self, words: Vocabulary) -> dict[str, Any]:
        return {
            "type": "controls",
            "relation": "controls",
            "whens": self.whens,
            "actions": list(Action),
        }

    @override
    def references(self, name: str, value: Any) -> References:
        for control in value:
            yield Reference(name, Action(control["do"])), control["targets"]

    @override
    def rewritten(self, value: Any, rewrite: Callable[[str], str]) -> Any:
        return [each | {"targets": [*map(rewrite, each["targets"])]} for each in value]

    @override
    def _parse_text(self, name: str, typed: str, words: Vocabulary) -> dict[str, Any]:
        """Read "long press: turn off Hall, Stairs". The two keywords are optional.

        A name may begin like one of them, so every reading is tried. Of several that
        fit, the one holds that an export would write just like this.
        """
        whens = words.spellings([each.value for each in When], "when")
        actions = words.spellings([each.value for each in Action], "do")
        found, errors = [], []
        for when, rest in _keywords(text.tidy(typed), whens, self.whens[0].value):
            for do, targets in _keywords(rest, actions, Action.TOGGLE.value):
                try:
                    found.append(_control(name, when, do, targets, words))
                except InvalidSetting as error:
                    errors.append(error)
        if not found:
            raise errors[-1]
        if any(each != found[0] for each in found):
            found = [one for one in found if self.is_exported_as([one], typed, words)]
        if not found:
            raise InvalidSetting(name, "control_ambiguous", value=text.shown(typed))
        Choice(self.whens).parse(name, found[0]["when"], words)
        return found[0]


def _check_references(name: str, value: object, kinds: tuple[Kind, ...]) -> None:
    if isinstance(value, list) and len(value) > MOST_TARGETS:
        raise InvalidSetting(name, "too_many", most=MOST_TARGETS)
    if not isinstance(value, list) or not are_references(value, kinds):
        raise InvalidSetting(name, "setting_unfit")


def as_stored(typed: Any) -> Any:
    """Return the list that a cell holds as it is stored, or else the cell."""
    if isinstance(typed, str) and typed.startswith("["):
        with suppress(ValueError, RecursionError):
            return json.loads(typed)
    return typed


def parts_of(name: str, typed: Any, most: int) -> list[Any]:
    """Return the parts of a cell that lists controls or locks."""
    if isinstance(typed, str):
        parts = re.split(r"[;\n\N{FULLWIDTH SEMICOLON}]", typed)
        typed = [part.strip() for part in parts if part.strip()]
    if not isinstance(typed, list):
        raise InvalidSetting(name, "setting_unfit")
    if len(typed) > most:
        raise InvalidSetting(name, "too_many", most=most)
    return typed


def _parse_numbers(name: str, kind: Kind, typed: Any, words: Vocabulary) -> list[int]:
    """Return channels of the role's own board, in the order given."""
    if isinstance(typed, str) and not re.search(r"[^\d\s,;+.]", text.tidy(typed)):
        typed = re.findall(r"\d+", text.without_decimals(typed))
    if isinstance(typed, list):
        typed = [f"{kind} {n}" if str(n).isdigit() else n for n in typed]
    elif str(typed)[:1].isdigit():
        typed = f"{kind} {typed}"
    found = _parse_references(name, (kind,), typed, words)
    places = [place_of(each, words.board_id) for each in found]
    if any(board_id != words.board_id for board_id, _ in places):
        raise InvalidSetting(name, "not_on_this_board")
    return [Channel.parse(key).number for _, key in places]


def _parse_references(
    name: str, kinds: tuple[Kind, ...], typed: Any, words: Vocabulary
) -> list[str]:
    if isinstance(typed, str):
        parts = text.LIST_SEPARATORS.split(text.tidy(typed.replace("\n", ",")))
        if len(parts) > 1 and len(typed) <= text.LONGEST_TEXT:
            # The comma may be part of one name.
            with suppress(InvalidSetting):
                return _parse_references(name, kinds, [typed], words)
        typed = [part for part in parts if part.strip()]
    if not isinstance(typed, list):
        raise InvalidSetting(name, "setting_unfit")
    found: dict[str, None] = {}
    for count, each in enumerate(typed, 1):
        one = str(each)[: text.LONGEST_TEXT].strip()
        found |= dict.fromkeys(words.find(name, one, kinds))
        if max(count, len(found)) > MOST_TARGETS:
            raise InvalidSetting(name, "too_many", most=MOST_TARGETS)
    return list(found)


def _control(
    name: str, when: Any, do: Any, targets: Any, words: Vocabulary
) -> dict[str, Any]:
    found = _parse_references(name, TARGET_KINDS, targets or [], words)
    return {"when": when, "do": do, "targets": found}


def _keywords(
    typed: str, words: Mapping[str, str], default: str
) -> Iterator[tuple[str, str]]:
    """Yield the default with all the text, then each leading word with the rest."""
    yield default, typed
    for end in _WORD_END.finditer(typed[:_LONGEST_KEYWORD]):
        if word := words.get(text.fold(typed[: end.start()])):
            yield word, typed[end.end() :]


def _only[T](name: str, values: list[T]) -> T:
    if len(values) != 1:
        raise InvalidSetting(name, "just_one_channel")
    return values[0]
