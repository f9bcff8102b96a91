"""Values as people type them."""

# A reader has one error, and no message.
# ruff: noqa: PT011

from datetime import timedelta
from unittest.mock import patch

from hypothesis import given, strategies as st
import pytest

from custom_components.relay_io.fieldbus import text

READERS = (text.number, text.whole_number, text.seconds, text.channel_numbers)
FULL_WIDTH_12 = "\N{FULLWIDTH DIGIT ONE}\N{FULLWIDTH DIGIT TWO}"


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (5, 5),
        (1.234, 1.234),
        (1e-7, 1e-7),
        (" 5\n", 5),
        ("\ufeff5\u200b", 5),
        ("+5", 5),
        ("\N{MINUS SIGN}5", -5),
        ("007", 7),
        ("0,5", 0.5),
        (",5", 0.5),
        ("5.", 5),
        ("0,125", 0.125),
        ("1234,567", 1234.567),
        ("1.234", 1.234),
        ("1E3", 1000),
        ("0xFE", 254),
        (FULL_WIDTH_12, 12),
        ("\N{ARABIC-INDIC DIGIT SEVEN}", 7),
        ("12 345,6", 12345.6),
        ("12\N{NARROW NO-BREAK SPACE}345", 12345),
        ("12\N{RIGHT SINGLE QUOTATION MARK}345.6", 12345.6),
        ("12,345.6", 12345.6),
        ("12.345,6", 12345.6),
        ("1,234,567", 1234567),
    ],
)
def test_numbers(typed, meant):
    assert text.number(typed) == meant


@pytest.mark.parametrize(
    "typed",
    [
        *("", " ", "five", "5 5", "1.2.3", "--5", "1_000", "5 kWh", "1,234,5"),
        *("nan", "inf", "1e999", float("nan"), True, None, [5], {"a": 5}),
        *("10³", "1½", "1,000", "12,345"),
    ],
)
def test_what_is_no_number_or_could_be_two_is_refused(typed):
    with pytest.raises(ValueError):
        text.number(typed)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (254.0, 254),
        ("254,0", 254),
        ("9,600", 9600),
        ("9.600", 9600),
        ("115 200", 115200),
        ("128,000", 128000),
        ("1,000.0", 1000),
    ],
)
def test_whole_numbers(typed, meant):
    assert repr(text.whole_number(typed)) == repr(meant)


@pytest.mark.parametrize("typed", [1.5, 1.234, "1,5", "0.500", "1,000.5", False])
def test_a_fraction_is_no_whole_number(typed):
    with pytest.raises(ValueError):
        text.whole_number(typed)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (1.5, 1.5),
        ("1,5", 1.5),
        ("1.5s", 1.5),
        ("500 ms", 0.5),
        (" 2 Minutes ", 120),
        ("1h", 3600),
        ("1 min 30 s", 90),
        ("1h30m", 5400),
        ("30秒", 30),
        ("2分钟", 120),
        ("-1 s", -1),
        ("0:01:30", 90),
        ("00:00:10,500", 10.5),
        (timedelta(seconds=90.5), 90.5),
        ({"minutes": 1, "seconds": "30", "milliseconds": 500}, 90.5),
    ],
)
def test_durations(typed, meant):
    assert text.seconds(typed) == pytest.approx(meant)


@pytest.mark.parametrize(
    "typed",
    [
        *("", "s", "soon", "1:30", "0:00:75", "1 min 30", "5 miles", "-1 min 30 s"),
        *("1,500 ms", "1e308 h", {}, {"weeks": 1}, {"days": 1e308}, [1], None),
    ],
)
def test_what_is_no_duration_or_could_be_two_is_refused(typed):
    with pytest.raises(ValueError):
        text.seconds(typed)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (3, {3}),
        ([], set()),
        ("", set()),
        ([1, "2", 3.0, "5-6"], {1, 2, 3, 5, 6}),
        ("1, 3, 5-7", {1, 3, 5, 6, 7}),
        ("1;3 4,", {1, 3, 4}),
        ("[1, 3]", {1, 3}),
        ("1 \N{EN DASH} 3", {1, 2, 3}),
        ("1~3、5\N{FULLWIDTH COMMA}6", {1, 2, 3, 5, 6}),
        ("1\n2", {1, 2}),
    ],
)
def test_channels(typed, meant):
    assert text.channel_numbers(typed) == meant


@pytest.mark.parametrize(
    "typed",
    ["all", "3-1", "1-", "-1", "1.5", "1-999999999", "1-200, 201-400", [True], [[1]]],
)
def test_what_is_no_list_of_channels_is_refused(typed):
    with pytest.raises(ValueError):
        text.channel_numbers(typed)


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize(
    "make",
    [
        lambda: "1" * 5_000_000,
        lambda: "1 s" + " " * 5_000_000 + "x",
        lambda: [1] * 5_000_000,
        lambda: 10**5000,
    ],
)
def test_absurdly_long_input_is_refused_before_any_of_it_is_read(read, make):
    with (
        patch("unicodedata.normalize", side_effect=AssertionError),
        patch("unicodedata.category", side_effect=AssertionError),
        pytest.raises(ValueError),
    ):
        read(make())


@given(st.text("0123456789 .,:-+exmsh'[]²", max_size=12) | st.text() | st.floats())
def test_any_input_gives_a_value_or_a_value_error(typed):
    for read in READERS:
        try:
            value = read(typed)
        except ValueError:
            continue
        assert isinstance(value, set) or abs(value) < float("inf")


def test_a_name_keeps_its_letters_and_loses_what_would_break_a_line():
    assert text.one_line(" Küche\r\n m²\t\x1b泵\u202e ") == "Küche m² 泵"


def test_a_name_cannot_become_markup():
    assert text.plain("[a](b) *c*\n<d>") == r"\[a\](b) \*c\* \<d\>"


def test_a_name_keeps_the_joiners_that_are_part_of_it():
    mechanic = "\N{WOMAN}\u200d\N{WRENCH}"

    assert text.one_line(f"\u200dWork\u200dshop {mechanic}") == f"Workshop {mechanic}"
