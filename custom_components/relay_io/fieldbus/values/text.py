"""Reads values as people type them, and keeps people's words from becoming markup."""

import math
import re
import unicodedata

LONGEST_TEXT = 300
_DECIMAL = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,3})?")
_HEXADECIMAL = re.compile(r"0x[0-9a-f]{1,8}")
_GROUPED = re.compile(
    r"[+-]?(?!0)\d{1,3}(?P<mark>[ '\u2019.,])\d{3}((?P=mark)\d{3})*"
    r"(?P<fraction>(?!(?P=mark))[.,]\d+)?"
)
# A thousand in some countries, and one in others.
_AMBIGUOUS = re.compile(r"[+-]?(?!0)\d{1,3},\d{3}")
_UNITS = {
    spelling: size
    for size, spellings in {
        0.001: "ms msec millisecond milliseconds 毫秒",
        1: "s sec secs second seconds 秒",
        60: "m min mins minute minutes 分 分钟",
        3600: "h hr hrs hour hours 小时",
    }.items()
    for spelling in spellings.split()
}
_UNIT = re.compile(f"({'|'.join(sorted(_UNITS, key=len, reverse=True))})")
_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_SECONDS = {
    "milliseconds": 0.001,
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86400,
}
_MARKUP = re.compile(r"([\\`*_\[\]<>#|~&!])")
# Invisible, but part of the spelling of Persian and Indian words, and of emoji.
_JOINER = re.compile(r"(?<=[^\x00-\u05ff])[\u200c\u200d](?=[^\x00-\u05ff])")
_MOST_CHANNELS = 256
_SHOWN_CHARACTERS = 40
_WORD_SEPARATORS = re.compile(r"[\s_\-.:/#,()>·\N{EN DASH}]+")
# These part the channels of a list, and the controls of a cell.
LIST_SEPARATORS = re.compile(r"[,;+\n\N{IDEOGRAPHIC COMMA}]")
# A spreadsheet saves TRUE and FALSE in its own language.
_FLAGS = {
    **dict.fromkeys(["yes", "y", "true", "1", "x", "on", "✓", "是", "√"], True),
    **dict.fromkeys(["wahr", "vrai", "waar", "verdadero", "vero", "ja"], True),
    **dict.fromkeys(["no", "n", "false", "0", "off", "否", "-"], False),
    **dict.fromkeys(["falsch", "faux", "onwaar", "falso", "nein"], False),
}


def tidy(value: object) -> str:
    """Return text with plain digits and signs, single spaces and nothing invisible."""
    text = unicodedata.normalize("NFKC", str(value)).replace("\N{MINUS SIGN}", "-")
    return one_line(text)


def one_line(text: str) -> str:
    """Return a name with single spaces, and nothing that could break a log's line."""
    # macOS may save an accent apart from its letter, which would make a second area.
    text = unicodedata.normalize("NFC", text)
    if text.isprintable():
        return " ".join(text.split())
    joiners = {match.start() for match in _JOINER.finditer(text)}
    kept = (
        character
        for index, character in enumerate(text)
        if character.isprintable() or character.isspace() or index in joiners
    )
    return " ".join("".join(kept).split())


def shown(typed: object) -> str:
    """Return a value as a message quotes it."""
    return one_line(str(typed)[:_SHOWN_CHARACTERS])


def fold(typed: str) -> str:
    """Return what all spellings of a word have in common."""
    return _WORD_SEPARATORS.sub("", tidy(typed).casefold())


def without_decimals(typed: str) -> str:
    """Return 2 for 2.0: some programs save each number of a column with decimals."""
    return re.sub(r"(?<=\d)[.,]0+$", "", tidy(typed))


def flag(typed: str) -> bool | None:
    """Return what a "yes" or a "no" says, or None for any other word."""
    return _FLAGS.get(tidy(typed[:LONGEST_TEXT]).casefold())


def number(value: object) -> float:
    """Return a finite number, or raise ValueError. A lone comma is a decimal comma."""
    text = _short(value)
    if _HEXADECIMAL.fullmatch(text):
        return int(text, 16)
    if _AMBIGUOUS.fullmatch(text):
        raise ValueError
    if not _DECIMAL.fullmatch(text):
        if (grouped := _GROUPED.fullmatch(text)) is None:
            raise ValueError
        text = text.replace(grouped["mark"], "")
    return _finite(float(text.replace(",", ".")))


def is_ambiguous(value: str) -> bool:
    """Whether number() refuses it because its comma could group thousands."""
    return bool(_AMBIGUOUS.fullmatch(tidy(value[:LONGEST_TEXT])))


def whole_number(value: object) -> int:
    """Return a number that has no fraction, or raise ValueError."""
    grouped = isinstance(value, str) and _GROUPED.fullmatch(_short(value))
    if grouped and not grouped["fraction"]:
        # Nobody gives a whole number three decimals: 9,600 and 9.600 are 9600.
        return int(grouped[0].replace(grouped["mark"], ""))
    if not (result := number(value)).is_integer():
        raise ValueError
    return int(result)


def seconds(value: object) -> float:
    """Return the seconds in a number, "1 min 30 s", "0:01:30" or a duration mapping."""
    if isinstance(value, dict):
        if not value or not value.keys() <= _SECONDS.keys():
            raise ValueError
        return _finite(sum(number(value[unit]) * _SECONDS[unit] for unit in value))
    text = _short(value)
    if clock := _CLOCK.fullmatch(text):
        last = float(clock[3].replace(",", "."))
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + last
    *parts, rest = _UNIT.split(text)
    if not parts:
        return number(text)
    if rest or (len(parts) > 2 and "-" in text):
        raise ValueError
    terms = zip(parts[::2], parts[1::2], strict=True)
    return _finite(sum(number(amount) * _UNITS[unit] for amount, unit in terms))


def channel_numbers(value: object) -> set[int]:
    """Return the numbers in a list, or in text such as "1, 3, 5-8"."""
    items = value if isinstance(value, (list, tuple)) else [value]
    if len(items) > _MOST_CHANNELS:
        raise ValueError
    numbers: set[int] = set()
    for item in items:
        text = _short(item).removeprefix("[").removesuffix("]")
        text = re.sub(r" ?[-~\N{EN DASH}] ?", "-", text)
        for part in filter(None, re.split(r"[,; \N{IDEOGRAPHIC COMMA}]", text)):
            first, dash, last = part.partition("-")
            low = whole_number(first)
            high = whole_number(last) if dash else low
            if not 0 <= high - low < _MOST_CHANNELS:
                raise ValueError
            numbers.update(range(low, high + 1))
        if len(numbers) > _MOST_CHANNELS:
            raise ValueError
    return numbers


def _short(value: object) -> str:
    """Return a value as tidy lower-case text, unless it can be no number."""
    if isinstance(value, (bool, list, tuple, dict)):
        raise ValueError  # noqa: TRY004
    # Tidying would turn 10³ into 103.
    if len(text := str(value)) > LONGEST_TEXT or "No" in map(
        unicodedata.category, text
    ):
        raise ValueError
    return tidy(text).lower()


def _finite(result: float) -> float:
    if not math.isfinite(result):
        raise ValueError
    return result


def plain(text: str) -> str:
    """Escape people's words for a page that renders Markdown."""
    return _MARKUP.sub(r"\\\1", one_line(text))
