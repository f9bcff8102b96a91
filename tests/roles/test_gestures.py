"""Telling presses apart, on a clock that is passed in."""

import pytest

from custom_components.relay_io.fieldbus.roles.gestures import Gestures


def play(edges, **options):
    """Return (time, type, presses) for edges that go down, up, down and so on."""
    gestures, seen = Gestures(**options), []

    def note(time, new):
        assert {gesture.type for gesture in new} <= set(gestures.types)
        seen.extend((round(time, 2), *gesture) for gesture in new)

    for index, time in enumerate([*edges, 100]):
        if gestures.deadline is not None and gestures.deadline < time:
            note(gestures.deadline, gestures.expire())
        if time < 100:
            note(time, (gestures.release if index % 2 else gestures.press)(time))
    return seen


SINGLE, MULTI = "single_press", "multi_press"
HELD, LET_GO = "long_press_start", "long_press_end"


@pytest.mark.parametrize(
    ("multi", "long", "edges", "expected"),
    [
        (False, False, [0, 2, 2.1], [(0, "press_start", 1), (2.1, "press_start", 1)]),
        (False, True, [0, 0.2, 0.3, 0.5], [(0.2, SINGLE, 1), (0.5, SINGLE, 1)]),
        (False, True, [0, 2], [(0.6, HELD, 1), (2, LET_GO, 1)]),
        (True, False, [0, 2], [(2.4, SINGLE, 1)]),
        (True, False, [0, 0.1, 0.4, 0.5, 0.8, 0.9], [(1.3, MULTI, 3)]),
        (True, False, [0, 0.1, 0.6, 0.7], [(0.5, SINGLE, 1), (1.1, SINGLE, 1)]),
        (True, True, [0, 0.1, 0.3, 0.4], [(0.8, MULTI, 2)]),
        (
            True,
            True,
            [0, 0.1, 0.3, 2],
            [(0.9, SINGLE, 1), (0.9, HELD, 1), (2, LET_GO, 1)],
        ),
    ],
)
def test_gestures(multi, long, edges, expected):
    assert play(edges, multi_press=multi, long_press=long) == expected


def test_a_press_after_a_deadline_that_nobody_saw_pass_is_a_new_one():
    gestures = Gestures(multi_press=True, long_press=False)
    gestures.press(0)
    gestures.release(0.1)

    assert gestures.press(0.6) == [(SINGLE, 1)]


def test_a_release_after_a_reset_is_no_press():
    gestures = Gestures(multi_press=True, long_press=True)
    gestures.press(0)

    gestures.reset()

    assert (gestures.release(0.1), gestures.deadline) == ([], None)
