"""A meter's sums, on a clock that is passed in."""

import pytest

from custom_components.relay_io.fieldbus.roles.rate import Rate, counted_since


@pytest.mark.parametrize(
    ("before", "now", "pulses"),
    [
        (5, 5, 0),
        (5, 3_000_000_005, 3_000_000_000),
        (0xFFFFFFFE, 3, 5),
        (70_000, 3, 3),
        (3_000_000_000, 0, 0),
    ],
)
def test_a_counter_that_falls_has_wrapped_or_been_reset(before, now, pulses):
    assert counted_since(before, now, 0xFFFFFFFF) == pulses


def play(pulses, until):
    """Return the rate at a time, after single pulses at these times."""
    rate = Rate()
    rate.begin(0)
    for time in [*pulses, until]:
        while rate.deadline is not None and rate.deadline <= time:
            rate.expire(rate.deadline)
        if time < until:
            rate.add(1, time, 0)
    return rate.value


@pytest.mark.parametrize("interval", [0.2, 1, 7, 120, 1000])
def test_steady_pulses_give_their_rate(interval):
    pulses = [n * interval for n in range(1, 60)]

    assert play(pulses, 59.9 * interval) == pytest.approx(1 / interval)


def polled(phases):
    """Return the rate at each read of a counter, through (hertz, seconds) phases."""
    rate, rates, count, time = Rate(), [], 0.0, 0.0
    for hertz, seconds in phases:
        for _ in range(round(seconds / 0.8)):
            before, count, time = count, count + hertz * 0.8, time + 0.8
            if pulses := int(count) - int(before):
                rate.add(pulses, time, 0.8)
            if rate.deadline is not None and rate.deadline <= time:
                rate.expire(time)
            rates.append(rate.value)
    return rates


@pytest.mark.parametrize("hertz", [0.07, 0.3, 0.5, 1.1, 7.3, 400])
def test_a_steady_rate_is_not_blurred_by_slow_reads(hertz):
    rates = polled([(hertz, 400)])[100:]

    assert rates == pytest.approx([hertz] * len(rates), rel=0.03)


@pytest.mark.parametrize(("before", "after"), [(0.5, 2), (2, 0.5), (100, 110)])
def test_a_step_shows_within_two_windows(before, after):
    assert polled([(before, 100), (after, 13)])[-1] == pytest.approx(after, rel=0.08)


def test_the_rate_falls_once_a_pulse_is_overdue_and_ends_at_zero():
    rates = [play([10, 20, 30], 30 + silence) for silence in (19, 21, 41, 81, 9999)]

    assert rates == pytest.approx([0.1, 1 / 20, 1 / 40, 0, 0])


@pytest.mark.parametrize("pulses", [[], [1]])
def test_a_meter_that_stands_still_is_unknown_and_then_zero(pulses):
    assert [play(pulses, time) for time in (299, 302)] == [None, 0]


def test_a_short_draw_after_a_long_rest_ends_at_zero():
    draw = [3600 + n / 2 for n in range(6)]

    assert play([1, 2, 3, *draw], 3620) == 0


def test_a_draw_after_a_long_rest_soon_shows_its_rate():
    draw = [3600 + n / 2 for n in range(12)]

    assert play([1, 2, 3, *draw], 3605.6) == pytest.approx(2)


def test_a_pulse_that_ends_a_window_late_leaves_time_for_the_next():
    pulses = [10, 20, 24]

    assert [play(pulses, time) for time in (30, 33)] == pytest.approx([1 / 4, 1 / 8])
