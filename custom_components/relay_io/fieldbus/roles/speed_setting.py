"""The setting that gives a fan its speeds."""

from collections.abc import Mapping
from dataclasses import dataclass
import re
from typing import Any, override

from ..boards.driver import Kind
from ..errors import InvalidSetting
from ..values import text
from ..values.types import SettingType, Vocabulary
from .settings import as_stored, parse_numbers

MOST_SPEEDS = 8
_AND = re.compile(r"[+&]")
_BETWEEN_SPEEDS = re.compile(r"[,;\N{IDEOGRAPHIC COMMA}]")


def relays_of(speed: Any) -> list[Any]:
    """Return the relays of one speed."""
    return speed if isinstance(speed, list) else [speed]


@dataclass(frozen=True)
class Speeds(SettingType):
    """From the slowest up. Each is a relay of the board, or several that are all on."""

    claims_own = True

    @override
    def check(self, name: str, value: object) -> None:
        speeds = [*map(relays_of, value)] if isinstance(value, list) else [[]]
        if not all(each and {*map(type, each)} == {int} for each in speeds):
            raise InvalidSetting(name, "setting_unfit")
        are_different = len({*map(frozenset, speeds)}) == len(speeds)
        count = len({relay for each in speeds for relay in each})
        if not (are_different and 1 <= max(len(speeds), count) <= MOST_SPEEDS):
            raise InvalidSetting(name, "channel_count", most=MOST_SPEEDS)

    @override
    def parse(self, name: str, typed: Any, words: Vocabulary) -> list[Any]:
        typed = as_stored(typed)
        if isinstance(typed, str) and _AND.search(line := text.tidy(typed)):
            parts = _BETWEEN_SPEEDS.split(line)
            if len(parts) == 1:
                # Three windings that are meant as three speeds must not be on together.
                raise InvalidSetting(name, "speeds_ambiguous", value=text.shown(typed))
            typed = [[one.strip() for one in _AND.split(p)] for p in parts if p.strip()]
        if not (isinstance(typed, list) and list in map(type, typed)):
            return parse_numbers(name, Kind.RELAY, typed, words)
        if len(typed) > MOST_SPEEDS:
            raise InvalidSetting(name, "channel_count", most=MOST_SPEEDS)
        speeds = (parse_numbers(name, Kind.RELAY, relays_of(e), words) for e in typed)
        return [each[0] if len(each) == 1 else each for each in speeds]

    @override
    def format(self, value: Any, words: Vocabulary) -> str:
        if len(value) == 1 and len(relays_of(value[0])) > 1:
            return str(value)
        return ", ".join("+".join(map(str, relays_of(each))) for each in value)

    @override
    def describe(self, words: Vocabulary) -> dict[str, Any]:
        return {"type": "channels", "relation": "owns", "kinds": [Kind.RELAY]}

    @override
    def claims(self, value: Any) -> list[str]:
        speeds = value[:MOST_SPEEDS] if isinstance(value, list) else ()
        relays = (relay for each in speeds for relay in relays_of(each)[:MOST_SPEEDS])
        return [*dict.fromkeys(map(Kind.RELAY.key, relays))]

    @override
    def renumbered(self, value: Any, numbers: Mapping[str, int]) -> Any:
        if isinstance(value, list):
            return [self.renumbered(each, numbers) for each in value]
        return numbers[Kind.RELAY.key(value)]
