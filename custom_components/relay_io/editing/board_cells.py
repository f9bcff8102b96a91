"""The cells of a wiring list that describe a board, and the boards that they add.

Any of a board's rows may have them, and those that do must agree. They never change a
board that is there: that takes a word with the board, which its own dialog has.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from homeassistant.const import CONF_ADDRESS, CONF_MODEL

from ..fieldbus import (
    MODELS,
    PLANNED,
    BoardConfig,
    Channel,
    FieldbusError,
    InvalidSetting,
    fold,
    settings,
    shown,
    text,
)
from .board_rules import COMMON, address_conflict, default_title
from .plan import Fault, Plan
from .rows import BOARD, CHANNEL
from .spellings import BOARD_COLUMNS
from .texts import Texts
from .vocabulary import RowVocabulary

# A row's number in its file, and its cells.
type Line = tuple[int | None, dict[str, str]]

MOST_NEW_BOARDS = 64
_COUNTS = ("relays", "inputs", "analog_inputs", "analog_outputs")


def cells_of_board(data: Mapping[str, Any]) -> dict[str, str]:
    """Return the cells from which a list would add this board again."""
    cells = {CONF_MODEL: data[CONF_MODEL], CONF_ADDRESS: str(data[CONF_ADDRESS])}
    for name, setting in _settings_of(data[CONF_MODEL]).items():
        if _is_stored(setting, value := data.get(name, setting.default)):
            cells[name] = setting.type.format(value, settings.Vocabulary())
    return cells


def settings_to_show(data: Mapping[str, Any], texts: Texts) -> list[tuple[str, str]]:
    """Return the labels and the values of its counts, and of all that is unusual."""
    found = []
    for name, setting in _settings_of(data[CONF_MODEL]).items():
        value = data.get(name, setting.default)
        if value != setting.default or (value and name in _COUNTS):
            key = getattr(setting.type, "translation_key", None)
            label = texts.label(setting.type.format(value, texts), key)
            found.append((texts.board_setting(name), label))
    return found


def board_key(cells: Mapping[str, str]) -> str:
    """Return what the rows of one board have in common: its name, or its address."""
    return cells.get(BOARD) or text.without_decimals(cells.get(CONF_ADDRESS, ""))


def take_boards(
    plan: Plan, lines: Sequence[Line], *, decimal_comma: bool
) -> dict[str, str | None]:
    """Add the new boards. Return each described board's id by its folded key.

    One that is refused has None.
    """
    words = RowVocabulary(plan.finder, plan.texts, "", decimal_comma)
    described: dict[str, _Described] = {}
    for line in lines:
        key = board_key(line[1])
        described.setdefault(fold(key), _Described(key, words)).lines.append(line)
    described = {key: each for key, each in described.items() if each.is_given}
    known = {key: each.find() for key, each in described.items()}
    stems = Counter(each.stem for each in described.values())
    ids: dict[str, str | None] = {}
    for key, each in described.items():
        if board_id := known[key]:
            ids[key] = board_id
            if columns := each.differences(plan.house.stored[board_id].data):
                plan.unchanged_boards[board_id] = columns
            continue
        try:
            ids[key] = each.add(plan, is_twin=stems[each.stem] > 1)
        except FieldbusError as error:
            column = getattr(error, "setting", CONF_ADDRESS)
            plan.refuse(Fault(error, column, line=each.line))
            ids[key] = None
    return ids


def _settings_of(model: str) -> dict[str, settings.Setting]:
    return {**MODELS[model].parameters, **COMMON}


def _is_stored(setting: settings.Setting, value: object) -> bool:
    return value != setting.default or not (setting.sparse or setting.is_rare)


@dataclass
class _Described:
    """One board, as its rows describe it."""

    key: str
    words: RowVocabulary
    lines: list[Line] = field(default_factory=list)
    # The row that a fault is about.
    line: int | None = None

    @property
    def is_given(self) -> bool:
        """Whether its rows say anything of it."""
        return any(cells.get(c) for _, cells in self.lines for c in BOARD_COLUMNS)

    @property
    def stem(self) -> str:
        """Its name, less the address by which an export tells twins apart."""
        return self.key.rpartition(" #")[0] or self.key

    def find(self) -> str | None:
        """Return its id, if the bus has it."""
        with suppress(InvalidSetting):
            return self.words.finder.board(self.key) if self.key else None
        return None

    def differences(self, stored: Mapping[str, Any]) -> list[str]:
        """Return the columns that are at odds with the board that is there."""
        model = stored[CONF_MODEL]
        values = {name: each.default for name, each in _settings_of(model).items()}
        values |= stored
        differing = []
        for column, setting in self._types(model).items():
            with suppress(InvalidSetting):
                if self._read(column, setting) in (None, values[column]):
                    continue
            differing.append(column)
        return differing

    def add(self, plan: Plan, *, is_twin: bool) -> str:
        """Add it to a plan, and return its id."""
        if len(plan.house.new_boards) >= MOST_NEW_BOARDS:
            self.line = self.lines[0][0]
            raise InvalidSetting(BOARD, "too_many_boards", most=MOST_NEW_BOARDS)
        data = self._data()
        model, address = MODELS[data[CONF_MODEL]], data[CONF_ADDRESS]
        stored = (plan.house.stored[each] for each in plan.finder.bus)
        others = [(each.title, each.data) for each in stored]
        self.line = self.lines[0][0]
        if plan.framing not in model.framings:
            raise InvalidSetting(CONF_MODEL, "model_unfit_for_bus")
        if error := address_conflict(model, address, others):
            raise error
        name = self.key.removesuffix(f" #{address}") if is_twin else self.key
        title = settings.Text().parse(BOARD, name, self.words)
        if text.without_decimals(title) in ("", str(address)):
            title = default_title(data, others)
        return plan.add_board(title, data, BoardConfig.read(title, data, plan.framing))

    def _data(self) -> dict[str, Any]:
        model = self._require(CONF_MODEL, settings.Choice(tuple(MODELS), CONF_MODEL))
        address = self._require(CONF_ADDRESS, self._types(model)[CONF_ADDRESS])
        data = {CONF_MODEL: model, CONF_ADDRESS: address}
        for name, setting in _settings_of(model).items():
            if (value := self._read(name, setting.type)) is None:
                value = self._default(name, setting)
            if _is_stored(setting, value):
                data[name] = value
        self._refuse_others(model)
        return data | {PLANNED: True}

    def _default(self, name: str, setting: settings.Setting) -> Any:
        """Return the model's default, but a count that has room for all the rows."""
        if name not in _COUNTS:
            return setting.default
        named = (
            Channel.parse(key)
            for _, cells in self.lines
            for each in self.words.finder.spellings.terminals(cells[CHANNEL][:100])
            for key in each.keys[:1]
        )
        highest = max((n for kind, n in named if f"{kind}s" == name), default=0)
        if highest <= setting.default:
            return setting.default
        return next(filter(setting.fits, range(highest, 256)), setting.default)

    @staticmethod
    def _types(model: str) -> dict[str, settings.SettingType]:
        addresses = MODELS[model].addresses
        return {
            CONF_MODEL: settings.Choice(tuple(MODELS), CONF_MODEL),
            CONF_ADDRESS: settings.Number(addresses[0], addresses[-1], digits=0),
            **{name: setting.type for name, setting in _settings_of(model).items()},
        }

    def _refuse_others(self, model: str) -> None:
        others = sorted({*BOARD_COLUMNS} - self._types(model).keys())
        for line, cells in self.lines:
            for column in filter(cells.get, others):
                self.line = line
                raise InvalidSetting(column, "setting_not_of_model")

    def _require(self, column: str, setting: settings.SettingType) -> Any:
        if (value := self._read(column, setting)) is None:
            self.line = self.lines[0][0]
            raise InvalidSetting(column, "new_board_needs", board=shown(self.key))
        return value

    def _read(self, column: str, setting: settings.SettingType) -> Any:
        """Return the value on which the rows agree, or None if none has it."""
        first_lines = {cells.get(column): n for n, cells in reversed(self.lines)}
        values: dict[Any, int | None] = {}
        for typed in dict.fromkeys(cells.get(column) for _, cells in self.lines):
            if typed:
                self.line = first_lines[typed]
                value = self._parse(column, setting, typed)
                values.setdefault(value, self.line)
                if len(values) > 1:
                    first = next(iter(values.values()))
                    raise InvalidSetting(column, "board_rows_differ", row=first or "")
        return next(iter(values), None)

    def _parse(self, column: str, setting: settings.SettingType, typed: str) -> Any:
        if column == CONF_MODEL:
            typed = self.words.finder.spellings.model(typed) or typed
        elif isinstance(setting, settings.Choice):
            typed = text.without_decimals(typed)
        return setting.parse(column, typed, self.words)
