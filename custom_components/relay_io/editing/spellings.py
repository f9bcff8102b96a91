"""The words of a wiring list, however they are spelt, in each language that we have."""

from collections.abc import Iterable
import re
from typing import Any, NamedTuple

from homeassistant.const import CONF_ADDRESS, CONF_MODEL
from homeassistant.core import HomeAssistant

from ..fieldbus import MODELS, ROLE_CONFIGS, Kind, fold, text
from .board_rules import COMMON
from .rows import BOARD, CHANNEL, COMMON_COLUMNS, ENTITY_ID, setting_columns
from .texts import Texts, async_load_texts

# The columns that describe a row's board.
BOARD_COLUMNS = (
    *(CONF_MODEL, CONF_ADDRESS),
    *dict.fromkeys(name for model in MODELS.values() for name in model.parameters),
    *COMMON,
)

_LANGUAGES = ("en", "zh-Hans")
_TERMINAL = re.compile(r"(.*?)(\d{1,4})(?: ?[-~\N{EN DASH}] ?(\d{1,4}))?")
# What the makers print beside the terminals.
_PRINTED = {
    Kind.RELAY: ("r", "do", "out", "output"),
    Kind.INPUT: ("di", "in"),
    Kind.ANALOG_INPUT: ("ai", "analogueinput"),
    Kind.ANALOG_OUTPUT: ("ao", "analogueoutput"),
}
_OTHER_HEADINGS = {"terminal": CHANNEL, "room": "area", "entity": ENTITY_ID}


def _by_spelling[T](labels: Iterable[tuple[str, T]]) -> dict[str, T]:
    """Return values by their folded labels. Of two alike, the first holds."""
    return {fold(label): value for label, value in reversed(list(labels))}


class Terminals(NamedTuple):
    """One way to read a text such as "Lights, relay 3-5"."""

    # Folded, and empty if no board is named.
    board: str
    keys: list[str]


class Spellings:
    """What each folded spelling stands for."""

    def __init__(self, languages: list[Texts]) -> None:
        self.languages = languages
        self._options: dict[object, dict[str, Any]] = {}
        own = (BOARD, CHANNEL, *COMMON_COLUMNS)
        labels: dict[str, set[str]] = {}
        for texts in languages:
            for role, config in ROLE_CONFIGS.items():
                for name in config.settings():
                    labels.setdefault(fold(texts.setting(role, name)), set()).add(name)
        self.columns = _by_spelling(
            [
                *((name, name) for name in (*own, *setting_columns())),
                *((t.page[f"column_{name}"], name) for t in languages for name in own),
                *_OTHER_HEADINGS.items(),
                *((it, min(names)) for it, names in labels.items() if len(names) == 1),
            ]
        )
        self.board_columns = _by_spelling(
            [
                *((name, name) for name in BOARD_COLUMNS),
                *(
                    (t.page[f"column_{name}"], name)
                    for t in languages
                    for name in (CONF_MODEL, CONF_ADDRESS)
                ),
            ]
        )
        self._models = _by_spelling(
            (label, key)
            for key, model in MODELS.items()
            for label in (model.name, model.label)
        )
        self._roles = _by_spelling(
            [
                *((role, role) for role in ROLE_CONFIGS),
                *((t.role(role), role) for t in languages for role in ROLE_CONFIGS),
                *((t.role("no_role"), "") for t in languages),
            ]
        )
        self._kinds = _by_spelling(
            (word, kind)
            for kind, printed in _PRINTED.items()
            for word in (kind, *printed, *(t.channel_label(kind) for t in languages))
        )

    def role(self, typed: str) -> str | None:
        """Return the role that a text names, which is empty for "no role"."""
        return self._roles.get(fold(typed))

    def model(self, typed: str) -> str | None:
        """Return the model that has this name, with its maker's or without."""
        return self._models.get(fold(typed))

    def options[T](self, options: Iterable[T], key: str | None) -> dict[str, T]:
        """Return the options of a choice by their spellings."""
        if (choice := (tuple(options), key)) not in self._options:
            self._options[choice] = _by_spelling(
                (label, option)
                for option in choice[0]
                for texts in self.languages
                for label in (str(option), texts.label(option, key))
            )
        return self._options[choice]

    def terminals(self, typed: str) -> list[Terminals]:
        """Return each way in which a text names one channel, or a range of them."""
        if (match := _TERMINAL.fullmatch(text.tidy(typed))) is None:
            return []
        head, first, last = fold(match[1]), int(match[2]), int(match[3] or match[2])
        numbers = range(first, last + 1)
        return [
            Terminals(head.removesuffix(word), [kind.key(n) for n in numbers])
            for word, kind in self._kinds.items()
            if head.endswith(word) and numbers
        ]


async def async_load_spellings(hass: HomeAssistant) -> Spellings:
    """Return the spellings of every language."""
    return Spellings([await async_load_texts(hass, each) for each in _LANGUAGES])
