"""The setting that gives a thing its locks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
import re
from typing import Any, NamedTuple, override

from ..boards.driver import Kind
from ..errors import InvalidSetting
from ..values import text
from ..values.types import Choice, Number, SettingType, Vocabulary
from .directory import is_entity_id, is_reference
from .settings import Reference, References, as_stored, parts_of

LOCKS = "locks"
MOST_LOCKS = 8
STAY = "stay"
# The state that each hold keeps a thing in.
HELD_STATES = {
    "turn_off": False,
    "turn_on": True,
    "close": False,
    "open": True,
    STAY: None,
}

_RELEASE_DELAY = Number(0, 86400, "s", 1)
IF_UNKNOWN = Choice(("lock", "ignore"), "if_unknown")
_KINDS = (Kind.INPUT,)
# A comma between two digits is a decimal mark.
_OPTION_END = re.compile(r",(?!\d)|(?<!\d),|\N{IDEOGRAPHIC COMMA}")


class LockConfig(NamedTuple):
    """One lock, as it is stored."""

    by: str
    hold: str
    release_delay: float = 0.0
    if_unknown: str = "lock"

    @property
    def state(self) -> bool | None:
        """On or open, off or closed, or with None as it is."""
        return HELD_STATES[self.hold]


def read_locks(stored: list[dict[str, Any]] | None) -> list[LockConfig]:
    """Return the locks of a setting that has been checked."""
    return [LockConfig(**each) for each in stored or ()]


@dataclass(frozen=True)
class Locks(SettingType):
    """A list, the most important first."""

    # Any two of these are equal, so that another role keeps the locks, or says why not.
    holds: tuple[str, ...] = field(compare=False)
    # Other words that it takes for those.
    also: tuple[str, ...] = field(default=(), compare=False)

    @override
    def check(self, name: str, value: object) -> None:
        if not isinstance(value, list) or not all(isinstance(e, dict) for e in value):
            raise InvalidSetting(name, "setting_unfit")
        if len(value) > MOST_LOCKS:
            raise InvalidSetting(name, "too_many", most=MOST_LOCKS)
        for lock in value:
            by, hold = lock.get("by"), lock.get("hold")
            is_named = is_entity_id(by) or is_reference(by, _KINDS)
            if not (is_named and lock.keys() <= {*LockConfig._fields}):
                raise InvalidSetting(name, "setting_unfit")
            if hold not in (*self.holds, *self.also):
                raise InvalidSetting(name, "hold_unfit")
            _RELEASE_DELAY.check(name, lock.get("release_delay", 0))
            IF_UNKNOWN.check(name, lock.get("if_unknown", "lock"))

    @override
    def parse(self, name: str, typed: Any, words: Vocabulary) -> list[dict[str, Any]]:
        return [
            self._lock(name, each, words)
            if isinstance(each, dict)
            else self._parse_text(name, str(each), words)
            for each in parts_of(name, as_stored(typed), MOST_LOCKS)
        ]

    @override
    def format(self, value: Any, words: Vocabulary) -> str:
        def options(lock: LockConfig) -> Iterator[str]:
            yield words.label(lock.hold, "hold")
            if lock.release_delay:
                yield f"{_RELEASE_DELAY.format(lock.release_delay, words)} s"
            if lock.if_unknown != "lock":
                yield words.label(lock.if_unknown, "if_unknown")

        return "; ".join(
            f"{words.name(lock.by)}: {', '.join(options(lock))}"
            for lock in read_locks(value)
        )

    @override
    def describe(self, words: Vocabulary) -> dict[str, Any]:
        return {
            "type": "locks",
            "relation": "is_locked_by",
            "kinds": _KINDS,
            "most": MOST_LOCKS,
            "holds": Choice(self.holds, "hold").describe(words)["options"],
            "if_unknown": IF_UNKNOWN.describe(words)["options"],
        }

    @override
    def references(self, name: str, value: Any) -> References:
        yield Reference(name), [e["by"] for e in value if not is_entity_id(e["by"])]

    @override
    def rewritten(self, value: Any, rewrite: Callable[[str], str]) -> Any:
        return [each | {"by": rewrite(each["by"])} for each in value]

    @override
    def _parse_text(self, name: str, typed: str, words: Vocabulary) -> dict[str, Any]:
        """Read "Wind: close, 5 min, ignore if unknown". A name may have a colon too."""
        typed = text.tidy(typed[: text.LONGEST_TEXT])
        holds = words.spellings(HELD_STATES, "hold")
        for colon in re.finditer(":", typed):
            hold, *options = _OPTION_END.split(typed[colon.end() :])
            if text.fold(hold) in holds:
                break
        else:
            raise InvalidSetting(name, "lock_unreadable", value=text.shown(typed))
        given = {"by": typed[: colon.start()], "hold": hold}
        unknowns = words.spellings(IF_UNKNOWN.options, "if_unknown")
        for option in filter(str.strip, options):
            key = "if_unknown" if text.fold(option) in unknowns else "release_delay"
            if given.setdefault(key, option) != option:
                raise InvalidSetting(name, "lock_unreadable", value=text.shown(typed))
        return self._lock(name, given, words)

    def _lock(
        self, name: str, given: dict[str, Any], words: Vocabulary
    ) -> dict[str, Any]:
        """Return one lock as it is stored, which is without its defaults."""
        if not given.keys() <= {*LockConfig._fields}:
            raise InvalidSetting(name, "setting_unfit")
        if not (given.get("by") and given.get("hold")):
            raise InvalidSetting(name, "lock_incomplete")
        lock = {
            "by": words.find_condition(
                name, str(given["by"])[: text.LONGEST_TEXT].strip()
            ),
            "hold": Choice(tuple(HELD_STATES), "hold").parse(
                name, given["hold"], words
            ),
        }
        for key, kind in (
            ("release_delay", _RELEASE_DELAY),
            ("if_unknown", IF_UNKNOWN),
        ):
            if given.get(key) not in (None, ""):
                lock[key] = kind.parse(name, given[key], words)
        defaults = LockConfig._field_defaults
        return {key: each for key, each in lock.items() if each != defaults.get(key)}
