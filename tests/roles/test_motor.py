"""A shutter's position, from the times at which its motor starts and stops."""

import pytest

from custom_components.relay_io.fieldbus.roles.motor import Direction, Motor

UP, DOWN, STOP, LOSE = Direction.OPENING, Direction.CLOSING, "stop", "lose"


def motor_after(position, events):
    """Return a motor that opens in 20 s and closes in 10 s."""
    motor = Motor(20, 10, position)
    for at, event in events:
        if event == STOP:
            motor.stop(at)
        elif event == LOSE:
            motor.lose()
        else:
            motor.start(event, at)
    return motor


@pytest.mark.parametrize(
    ("start", "events", "now", "position"),
    [
        (30, [], 99, 30),
        (0, [(0, UP)], 5, 25),
        (100, [(0, DOWN)], 5, 50),
        (0, [(0, UP), (5, STOP)], 99, 25),
        (0, [(0, UP), (5, STOP), (9, STOP)], 99, 25),
        (0, [(0, UP), (5, UP)], 10, 50),
        (0, [(0, UP), (10, DOWN)], 12, 30),
        (90, [(0, UP)], 5, 100),
        (10, [(0, DOWN)], 5, 0),
        pytest.param(90, [(0, UP), (9, DOWN)], 10, 90, id="time at an end is lost"),
        pytest.param(50, [(5, UP)], 4, 50, id="before its start"),
        pytest.param(50, [(5, UP), (5, STOP)], 9, 50, id="a start taken back"),
        pytest.param(50, [(5, UP), (4, STOP)], 9, 50, id="a stop before its start"),
        (None, [], 99, None),
        (None, [(0, UP)], 19.9, None),
        (None, [(0, UP)], 20, 100),
        (None, [(0, DOWN), (10, STOP), (11, UP)], 13, 10),
        (None, [(0, UP), (15, DOWN)], 24, None),
        (50, [(0, UP), (1, LOSE)], 99, None),
        (50, [(0, LOSE), (1, DOWN)], 11, 0),
    ],
)
def test_position(start, events, now, position):
    assert motor_after(start, events).position(now) == pytest.approx(position)


@pytest.mark.parametrize(
    ("start", "events", "target", "direction", "seconds"),
    [
        (20, [], 70, UP, 10),
        (70, [], 20, DOWN, 5),
        (0, [(0, UP)], 50, UP, 6),
        (0, [(0, UP)], 10, DOWN, 1),
        pytest.param(50, [], 100, UP, 12, id="a tenth more to open"),
        pytest.param(50, [], 0, DOWN, 6, id="a tenth more to close"),
        pytest.param(100, [], 100, UP, 22, id="all the way if open already"),
        pytest.param(0, [], 0, DOWN, 11, id="all the way if closed already"),
        pytest.param(90, [(0, UP)], 100, UP, 2, id="at the end and still running"),
        (None, [], 100, UP, 22),
        (None, [], 0, DOWN, 11),
    ],
)
def test_the_run_to_a_target(start, events, target, direction, seconds):
    motor = motor_after(start, events)

    assert motor.direction_to(target, 4) is direction
    assert motor.seconds_to(target, direction, 4) == pytest.approx(seconds)


@pytest.mark.parametrize("target", [1, 50, 99])
def test_an_unknown_position_has_no_way_to_the_middle(target):
    assert motor_after(None, []).direction_to(target, 0) is None


@pytest.mark.parametrize(
    ("start", "direction"), [(50, UP), (50, DOWN), (60, UP), (40, DOWN), (None, UP)]
)
def test_a_target_that_is_reached_passed_or_lost_takes_no_time(start, direction):
    assert motor_after(start, []).seconds_to(50, direction, 0) == 0
