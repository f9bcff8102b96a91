"""The types of setting that a role can have, among them those that name channels.

A role's config is a dataclass whose fields are made with setting(). The check on load,
the form and the wiring list all work from these declarations.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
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
from .directory import (
    are_references,
    channels_among,
    is_entity_id,
    is_reference,
    place_of,
)

MOST_CONTROLS = 16
MOST_TARGETS = 256
TARGET_KINDS = (Kind.RELAY, Kind.ANALOG_OUTPUT)
_LEADER_KINDS = (Kind.RELAY, Kind.INPUT)
_POSITION = Number(0, 100, "%", 0)
_LEADING_POSITION = re.compile(r"(\d+)(?: ?%|\s)[\s:]*(.*)", re.DOTALL)
# Chinese needs no space before a position.
_WORD_END = re.compile(r"[\s:]+|(?<=[^\s\d:])(?=\d+ ?%)")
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
        return _only(name, parse_numbers(name, self.kind, typed, words))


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
    """Relays and inputs of any board, and entities, whose states the role follows."""

    @override
    def check(self, name: str, value: object) -> None:
        _check_references(name, value, _LEADER_KINDS)
        assert isinstance(value, list)
        if ":" in "".join(value):
            raise InvalidSetting(name, "setting_unfit")

    @override
    def parse(self, name: str, typed: Any, words: Vocabulary) -> list[str]:
        def entity(one: str) -> str | None:
            is_entity = is_entity_id(one.lower())
            return words.find_condition(name, one) if is_entity else None

        return _parse_references(name, _LEADER_KINDS, as_stored(typed), words, entity)

    @override
    def format(self, value: Any, words: Vocabulary) -> str:
        return ", ".join(map(words.name, value))

    @override
    def describe(self, words: Vocabulary) -> dict[str, Any]:
        return {
            "type": "leaders",
            "relation": "follows",
            "kinds": _LEADER_KINDS,
            "action": Action.TURN_OFF,
        }

    @override
    def references(self, name: str, value: Any) -> References:
        # Whatever can be switched off has a state to follow.
        relays = channels = channels_among(value)
        if not are_references(channels, (Kind.RELAY,)):
            relays = [each for each in channels if is_reference(each, (Kind.RELAY,))]
            yield Reference(name), list({*channels}.difference(relays))
        yield Reference(name, Action.TURN_OFF, is_leader=True), relays

    @override
    def outside(self, value: Any) -> list[str]:
        return [each for each in value if "." in each]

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
            if (control["do"] == Action.MOVE) is (control.get("position") is None):
                raise InvalidSetting(name, "move_needs_position")
            _POSITION.check(name, control.get("position") or 0)

    @override
    def parse(self, name: str, typed: Any, words: Vocabulary) -> list[dict[str, Any]]:
        return [
            _control(name, each, words)
            if isinstance(each, dict)
            else self._parse_text(name, str(each), words)
            for each in parts_of(name, as_stored(typed), MOST_CONTROLS)
        ]

    @override
    def format(self, value: Any, words: Vocabulary) -> str:
        return "; ".join(
            f"{words.label(each['when'], 'when')}: {words.label(each['do'], 'do')} "
            + (f"{each['position']}% " if each["do"] == Action.MOVE else "")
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
            "with_position": Action.MOVE,
        }

    @override
    def references(self, name: str, value: Any) -> References:
        for control in value:
            channels = channels_among(control["targets"])
            yield Reference(name, Action(control["do"])), channels

    @override
    def outside(self, value: Any) -> list[str]:
        return [t for each in value for t in each["targets"] if "." in t or ":" in t]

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
                given = {"when": when, "do": do, "targets": targets}
                if do == Action.MOVE and (at := _LEADING_POSITION.match(targets)):
                    given |= {"position": at[1], "targets": at[2]}
                try:
                    found.append(_control(name, given, words))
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
    if not isinstance(value, list) or not are_references(channels_among(value), kinds):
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


def parse_numbers(name: str, kind: Kind, typed: Any, words: Vocabulary) -> list[int]:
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
    name: str,
    kinds: tuple[Kind, ...],
    typed: Any,
    words: Vocabulary,
    outside: Callable[[str], str | None] = lambda _: None,
) -> list[str]:
    """Return channels, and what `outside` makes of a text that names none."""
    if isinstance(typed, str):
        parts = text.LIST_SEPARATORS.split(text.tidy(typed.replace("\n", ",")))
        if len(parts) > 1 and len(typed) <= text.LONGEST_TEXT:
            # The comma may be part of one name.
            with suppress(InvalidSetting):
                return _parse_references(name, kinds, [typed], words, outside)
        typed = [part for part in parts if part.strip()]
    if not isinstance(typed, list):
        raise InvalidSetting(name, "setting_unfit")
    found: dict[str, None] = {}
    for count, each in enumerate(typed, 1):
        one = str(each)[: text.LONGEST_TEXT].strip()
        try:
            found |= dict.fromkeys(words.find(name, one, kinds))
        except InvalidSetting as error:
            if error.key != "channel_unknown" or not (other := outside(one)):
                raise
            found[other] = None
        if max(count, len(found)) > MOST_TARGETS:
            raise InvalidSetting(name, "too_many", most=MOST_TARGETS)
    return list(found)


def _control(name: str, given: dict[str, Any], words: Vocabulary) -> dict[str, Any]:
    do, position = given.get("do"), given.get("position")
    outside = partial(words.find_target, name, action=str(do))
    targets = given.get("targets") or []
    found = _parse_references(name, TARGET_KINDS, targets, words, outside)
    control = {"when": given.get("when"), "do": do, "targets": found}
    if do == Action.MOVE and position not in (None, ""):
        control["position"] = _POSITION.parse(name, position, words)
    return control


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
