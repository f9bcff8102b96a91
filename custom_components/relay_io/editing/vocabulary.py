"""What the types of settings need to know of the house, and of our languages."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, override

from homeassistant.components.binary_sensor import BinarySensorDeviceClass
from homeassistant.components.cover import CoverDeviceClass
from homeassistant.components.sensor import SensorDeviceClass
from homeassistant.const import Platform

from ..fieldbus import group_key, place_of, settings
from .finder import Finder
from .rows import id_of
from .texts import Texts
from .words import Words

DEVICE_CLASSES: dict[str, type[StrEnum]] = {
    Platform.BINARY_SENSOR: BinarySensorDeviceClass,
    Platform.COVER: CoverDeviceClass,
    Platform.SENSOR: SensorDeviceClass,
}
# With no texts, an option is written as its stored key, as in older exports.
_KEYS = Texts({})


@dataclass
class CellWords(settings.Vocabulary):
    """For the cells of one board's rows."""

    finder: Finder
    words: Words
    board_id: str
    # The language that it writes in. Any is read.
    texts: Texts = _KEYS
    decimal_comma: bool = False

    @override
    def label(self, option: object, key: str | None) -> str:
        return self.texts.option(option, key) or str(option)

    @override
    def in_each_language(self) -> Iterator[CellWords]:
        return (replace(self, texts=each) for each in (*self.words.languages, _KEYS))

    @override
    def spellings[T](self, options: Iterable[T], key: str | None) -> Mapping[str, T]:
        return self.words.options(options, key)

    @override
    def device_classes(self, platform: str) -> Mapping[str, str]:
        return {each.value: each.value for each in DEVICE_CLASSES[platform]}

    @override
    def group(self, name: str) -> str:
        return self.finder.groups.setdefault(group_key(name), name)

    @override
    def find(self, setting: str, typed: str, kinds: tuple[Any, ...]) -> list[str]:
        return [*map(id_of, self.finder.places(setting, typed, self.board_id, kinds))]

    @override
    def name(self, reference: str) -> str:
        return self.finder.name(place_of(reference, self.board_id), self.board_id)


@dataclass
class FormWords(settings.Vocabulary):
    """For the labels of a form, in one language."""

    texts: Texts
    # Home Assistant's own texts for its platforms.
    core_texts: Mapping[str, str]

    @override
    def label(self, option: object, key: str | None) -> str:
        return self.texts.option(option, key) or str(option)

    @override
    def device_classes(self, platform: str) -> Mapping[str, str]:
        path = f"component.{platform}.entity_component"
        return {
            each.value: self.core_texts.get(f"{path}.{each}.name", each.value)
            for each in DEVICE_CLASSES[platform]
        }
