"""Reads each kind of setting from its cell, and writes it as the text of one."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
import json
import re
from typing import Any

from homeassistant.components.binary_sensor import BinarySensorDeviceClass
from homeassistant.components.cover import CoverDeviceClass
from homeassistant.components.sensor import SensorDeviceClass
from homeassistant.const import Platform

from .. import text
from ..fieldbus import Action, InvalidSetting, Kind, Stored, place_of, settings
from ..flows.fields import read_name, read_number, read_whole_number
from .finder import LIST_SEPARATORS, Finder, shown, without_decimals
from .rows import id_of
from .words import FLAGS, Words, fold

# A thousand where the comma is the decimal mark, and one elsewhere.
_POINT_OR_THOUSANDS = re.compile(r"(?<![\d.,:])(?!0)\d{1,3}\.\d{3}(?![\d.,])")
_WORD_END = re.compile(r"[\s:]+")
_LONGEST_KEYWORD = 30
DEVICE_CLASSES: dict[str, tuple[str, ...]] = {
    Platform.BINARY_SENSOR: tuple(map(str, BinarySensorDeviceClass)),
    Platform.COVER: tuple(map(str, CoverDeviceClass)),
    Platform.SENSOR: tuple(map(str, SensorDeviceClass)),
}


def write(
    setting: settings.SettingType, value: Any, board_id: str, finder: Finder
) -> str:
    """Return the text of a cell that is not empty."""

    def names(references: list[str]) -> str:
        places = (place_of(each, board_id) for each in references)
        return ", ".join(finder.name(place, board_id) for place in places)

    match setting:
        case settings.Flag():
            return "yes"
        case settings.Number():
            return f"{value:.12g}"
        case settings.Channels():
            return ", ".join(map(str, value))
        case settings.Link():
            return names([value])
        case settings.Leaders():
            return names(value)
        case settings.Controls():
            return "; ".join(
                f"{each['when']}: {each['do']} {names(each['targets'])}"
                for each in value
            )
        case _:
            return str(value)


class CellReader:
    """Reads one row's cells: text as people type it, or what the page has picked."""

    def __init__(
        self, finder: Finder, words: Words, board_id: str, *, decimal_comma: bool
    ) -> None:
        """With `decimal_comma`, a point in a number may group thousands."""
        self._finder = finder
        self._words = words
        self._board_id = board_id
        self._decimal_comma = decimal_comma

    def read(self, column: str, setting: settings.SettingType, typed: Any) -> Any:
        """Return the value of a cell that is not empty, or raise InvalidSetting."""
        if isinstance(typed, str) and typed.startswith("["):
            # A list as it is stored.
            with suppress(ValueError, RecursionError):
                is_list = not isinstance(setting, settings.Text)
                typed = json.loads(typed) if is_list else typed
        match setting:
            case settings.Channels():
                return self._numbers(column, setting.kind, typed)
            case settings.Leaders():
                return self._references(column, (Kind.RELAY,), typed)
            case settings.Controls():
                return self._controls(column, setting, typed)
        if isinstance(typed, (list, dict)):
            raise InvalidSetting(column, "setting_unfit")
        return self._single(column, setting, str(typed))

    def _single(self, column: str, setting: settings.SettingType, typed: str) -> Any:
        match setting:
            case settings.Flag():
                if (flag := FLAGS.get(text.tidy(typed).casefold())) is None:
                    raise InvalidSetting(column, "not_yes_or_no", value=shown(typed))
                return flag
            case settings.Number():
                return self._number(column, setting, typed)
            case settings.Choice():
                return self._choice(
                    column, setting.options, setting.translation_key, typed
                )
            case settings.DeviceClass():
                options = DEVICE_CLASSES[setting.platform]
                return self._choice(column, options, None, typed)
            case settings.Channel():
                return _only(column, self._numbers(column, setting.kind, typed))
            case settings.Link():
                return _only(column, self._references(column, (setting.kind,), typed))
            case _:
                return read_name({column: typed}, column)

    def _number(self, column: str, setting: settings.Number, typed: str) -> float:
        if setting.digits == 0:
            return read_whole_number({column: typed}, column, setting.low, setting.high)
        if text.is_ambiguous(typed) or (
            self._decimal_comma and _POINT_OR_THOUSANDS.search(text.tidy(typed))
        ):
            raise InvalidSetting(column, "number_ambiguous", value=shown(typed))
        value: object = typed
        if setting.unit == "s":
            with suppress(ValueError):
                value = text.seconds(typed)
        number = read_number({column: value}, column, setting.low, setting.high)
        return number if setting.digits is None else round(number, setting.digits)

    def _choice(
        self, column: str, options: tuple[object, ...], key: str | None, typed: str
    ) -> object:
        if (option := self._words.options(options, key).get(fold(typed))) is None:
            known = ", ".join(map(str, options))
            raise InvalidSetting(
                column, "not_an_option", value=shown(typed), options=known
            )
        return option

    def _numbers(self, column: str, kind: Kind, typed: Any) -> list[int]:
        """Return channels of the row's own board, in the order given."""
        if isinstance(typed, str) and not re.search(r"[^\d\s,;+.]", text.tidy(typed)):
            typed = re.findall(r"\d+", without_decimals(typed))
        if isinstance(typed, list):
            typed = [f"{kind} {n}" if str(n).isdigit() else n for n in typed]
        elif str(typed)[:1].isdigit():
            typed = f"{kind} {typed}"
        found = self._references(column, (kind,), typed)
        places = [place_of(each, self._board_id) for each in found]
        if any(board_id != self._board_id for board_id, _ in places):
            raise InvalidSetting(column, "not_on_this_board")
        return [int(key.rpartition("_")[2]) for _, key in places]

    def _references(
        self, column: str, kinds: tuple[Kind, ...], typed: Any
    ) -> list[str]:
        if isinstance(typed, str):
            parts = LIST_SEPARATORS.split(text.tidy(typed.replace("\n", ",")))
            if len(parts) > 1 and len(typed) <= text.LONGEST_TEXT:
                # The comma may be part of one name.
                with suppress(InvalidSetting):
                    return self._references(column, kinds, [typed])
            typed = [part for part in parts if part.strip()]
        if not isinstance(typed, list):
            raise InvalidSetting(column, "setting_unfit")
        found: dict[str, None] = {}
        for count, each in enumerate(typed, 1):
            name = str(each)[: text.LONGEST_TEXT].strip()
            places = self._finder.places(column, name, self._board_id, kinds)
            found |= dict.fromkeys(map(id_of, places))
            if max(count, len(found)) > settings.MOST_TARGETS:
                raise InvalidSetting(column, "too_many", most=settings.MOST_TARGETS)
        return list(found)

    def _controls(
        self, column: str, setting: settings.Controls, typed: Any
    ) -> list[Stored]:
        if isinstance(typed, str):
            parts = re.split(r"[;\n\N{FULLWIDTH SEMICOLON}]", typed)
            typed = [text.tidy(part) for part in parts if part.strip()]
        if not isinstance(typed, list):
            raise InvalidSetting(column, "setting_unfit")
        if len(typed) > settings.MOST_CONTROLS:
            raise InvalidSetting(column, "too_many", most=settings.MOST_CONTROLS)
        return [
            self._control(column, each.get("when"), each.get("do"), each.get("targets"))
            if isinstance(each, dict)
            else self._control_from_text(column, setting, str(each))
            for each in typed
        ]

    def _control(self, column: str, when: Any, do: Any, targets: Any) -> Stored:
        found = self._references(column, settings.TARGET_KINDS, targets or [])
        return {"when": when, "do": do, "targets": found}

    def _control_from_text(
        self, column: str, setting: settings.Controls, typed: str
    ) -> Stored:
        """Read "long press: turn off Hall, Stairs". The two keywords are optional.

        A name may begin like one of them, so every reading is tried.
        """
        found, errors = [], []
        for when, rest in _keywords(typed, self._words.whens, setting.whens[0].value):
            for do, targets in _keywords(
                rest, self._words.actions, Action.TOGGLE.value
            ):
                try:
                    found.append(self._control(column, when, do, targets))
                except InvalidSetting as error:
                    errors.append(error)
        if not found:
            raise errors[-1]
        if any(each != found[0] for each in found):
            raise InvalidSetting(column, "control_ambiguous", value=shown(typed))
        if found[0]["when"] not in setting.whens:
            whens = ", ".join(setting.whens)
            raise InvalidSetting(
                column, "not_an_option", value=found[0]["when"], options=whens
            )
        return found[0]


def _keywords(
    typed: str, words: Mapping[str, str], default: str
) -> Iterator[tuple[str, str]]:
    """Yield the default with all the text, then each leading word with the rest."""
    yield default, typed
    for end in _WORD_END.finditer(typed[:_LONGEST_KEYWORD]):
        if word := words.get(fold(typed[: end.start()])):
            yield word, typed[end.end() :]


def _only[T](column: str, values: list[T]) -> T:
    if len(values) != 1:
        raise InvalidSetting(column, "just_one_channel")
    return values[0]
