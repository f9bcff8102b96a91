"""The vocabulary of a row's cells: what the types of settings know of the house."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, override

from ..fieldbus import group_key, id_of, is_outside, place_of, settings
from .finder import Finder
from .texts import Texts

# With no texts, an option is written as its stored key, as in older exports.
_KEYS = Texts({})


@dataclass
class RowVocabulary(settings.Vocabulary):
    """For the rows of one board. It writes in one language, and reads any."""

    finder: Finder
    texts: Texts
    board_id: str
    decimal_comma: bool = False
    # The key of the row that is being read.
    key: str = ""

    @override
    def spellings[T](self, options: Iterable[T], key: str | None) -> Mapping[str, T]:
        return self.finder.spellings.options(options, key)

    @override
    def label(self, option: object, key: str | None) -> str:
        return self.texts.label(option, key)

    @override
    def in_each_language(self) -> Iterator[RowVocabulary]:
        languages = (*self.finder.spellings.languages, _KEYS)
        return (replace(self, texts=texts) for texts in languages)

    @override
    def device_classes(self, platform: str) -> Mapping[str, str]:
        return self.texts.device_classes(platform)

    @override
    def group(self, name: str) -> str:
        return self.finder.groups.setdefault(group_key(name), name)

    @override
    def find(self, setting: str, typed: str, kinds: tuple[Any, ...]) -> list[str]:
        return [*map(id_of, self.finder.places(setting, typed, self.board_id, kinds))]

    @override
    def find_condition(self, setting: str, typed: str) -> str:
        return self.finder.condition(setting, typed, (self.board_id, self.key))

    @override
    def find_target(self, setting: str, typed: str, action: str) -> str | None:
        return self.finder.outside_target(setting, typed, action)

    @override
    def name(self, reference: str) -> str:
        if is_outside(reference):
            return reference
        return self.finder.name(place_of(reference, self.board_id), self.board_id)
