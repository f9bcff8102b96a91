"""Reads values as people type them, and keeps people's words from becoming markup."""

import math
import re
import unicodedata

from homeassistant.core import HomeAssistant
from homeassistant.helpers import translation

from .const import DOMAIN

_LONGEST_TEXT = 200
_DECIMAL = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,3})?")
_HEXADECIMAL = re.compile(r"0x[0-9a-f]{1,8}")
_GROUPED = re.compile(r"[+-]?\d{1,3}(?P<mark>[ '.,])\d{3}((?P=mark)\d{3})*([.,]\d+)?")
_DURATION = re.compile(r"(.+?) ?(ms|s|secs?|seconds?|m|mins?|minutes?|h|hours?)")
_CLOCK = re.compile(r"(\d+):(\d\d):(\d\d(?:[.,]\d+)?)")
_SECONDS = {
    "milliseconds": 0.001,
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86400,
}
_MARKUP = re.compile(r"([\\`*_\[\]<>#|~&!])")
_MOST_CHANNELS = 256


def tidy(value: object) -> str:
    """Return text with plain digits and signs, single spaces and nothing invisible."""
    text = unicodedata.normalize("NFKC", str(value)).replace("\N{MINUS SIGN}", "-")
    return one_line(text)


def one_line(text: str) -> str:
    """Return a name with single spaces, and nothing that could break a log's line."""
    return " ".join("".join(c for c in text if c.isprintable() or c.isspace()).split())


def number(value: object) -> float:
    """Return a finite number, or raise ValueError. A lone comma is a decimal comma."""
    if isinstance(value, bool) or len(text := tidy(value).lower()) > _LONGEST_TEXT:
        raise ValueError
    if _HEXADECIMAL.fullmatch(text):
        return int(text, 16)
    if not _DECIMAL.fullmatch(text):
        if (grouped := _GROUPED.fullmatch(text)) is None:
            raise ValueError
        text = text.replace(grouped["mark"], "")
    if not math.isfinite(result := float(text.replace(",", "."))):
        raise ValueError
    return result


def whole_number(value: object) -> int:
    """Return a number that has no fraction, or raise ValueError."""
    if not (result := number(value)).is_integer():
        raise ValueError
    return int(result)


def seconds(value: object) -> float:
    """Return the seconds in a number, "500 ms", "0:01:30" or a duration's mapping."""
    if isinstance(value, dict):
        if not value or not value.keys() <= _SECONDS.keys():
            raise ValueError
        return sum(number(amount) * _SECONDS[unit] for unit, amount in value.items())
    text = tidy(value).lower()[: _LONGEST_TEXT + 1]
    if clock := _CLOCK.fullmatch(text):
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + number(clock[3])
    if (match := _DURATION.fullmatch(text)) is None:
        return number(value)
    unit = match[2]
    return number(match[1]) * (
        0.001 if unit == "ms" else {"s": 1, "m": 60, "h": 3600}[unit[0]]
    )


def channel_numbers(value: object) -> set[int]:
    """Return the numbers in a list, or in text such as "1, 3, 5-8"."""
    items = value if isinstance(value, (list, tuple)) else [value]
    if len(items) > _MOST_CHANNELS:
        raise ValueError
    numbers: set[int] = set()
    for item in items:
        if len(text := tidy(item)) > _LONGEST_TEXT:
            raise ValueError
        text = re.sub(r" ?[-\N{EN DASH}] ?", "-", text)
        for part in filter(None, re.split(r"[,; \N{IDEOGRAPHIC COMMA}]", text)):
            first, dash, last = part.partition("-")
            low = whole_number(first)
            high = whole_number(last) if dash else low
            if not 0 <= high - low < _MOST_CHANNELS:
                raise ValueError
            numbers.update(range(low, high + 1))
    return numbers


def plain(text: str) -> str:
    """Escape people's words for a page that renders Markdown."""
    return _MARKUP.sub(r"\\\1", one_line(text))


async def async_phrases(hass: HomeAssistant) -> dict[str, str]:
    """Return the translated pieces from which labels and placeholders are built."""
    found = await translation.async_get_translations(
        hass, hass.config.language, "common", [DOMAIN]
    )
    return {key.rpartition(".")[2]: text for key, text in found.items()}
