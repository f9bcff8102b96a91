"""The table of runs: which write one relay is due, and what can change that."""

import math

import pytest

from custom_components.relay_io.fieldbus.outputs.runs import RelayRuns, Run, Timer

SETTLE_TIME = 1.2
OFF = (False, math.inf)


def running(ends_on=False, due=10.0, **traits):
    """Return a row whose run began at 0."""
    return RelayRuns(Run(ends_on, due, 10.0, **traits))


def timed_by_board(ends_on=False):
    """Return a row whose run began at 0, and which the board is to end at 10."""
    row = running(ends_on, 11.25, timer_ends_at=10.0, backed=True)
    row.add_timer(Timer(ends_on, 10.0, 10.02), replaces=True)
    return row


def read(row, on, at, *, changed=False):
    row.observe(on, at, SETTLE_TIME, changed=changed)


@pytest.mark.parametrize(
    ("ends_on", "now", "write"),
    [
        (False, 9.99, None),
        (False, 10, OFF),
        (False, 1e7, OFF),
        (True, 9.99, None),
        (True, 10, (True, 15)),
        (True, 14.99, (True, 15)),
        (True, 15, None),
        (True, 1e7, None),
    ],
)
def test_an_off_is_due_for_ever_and_an_on_for_seconds(ends_on, now, write):
    assert running(ends_on).due_write(now) == write


def test_an_on_that_has_expired_never_comes_back():
    row = running(ends_on=True)

    row.due_write(16)

    assert row == RelayRuns()


def test_an_on_expires_from_the_end_of_the_boards_timer():
    assert timed_by_board(ends_on=True).due_write(12) == (True, 15)


@pytest.mark.parametrize("build", [running, timed_by_board])
@pytest.mark.parametrize(
    "reads",
    [
        [(False, 0.1)],
        [(False, 1), (False, 5), (False, 9.9)],
        [(True, 1), (False, 5)],
        [(True, 1), (False, 5), (True, 6)],
        [(True, 1), (False, 10.5), (False, 60)],
    ],
)
def test_no_read_cancels_the_off_of_a_run_of_ours(build, reads):
    row = build()

    for on, at in reads:
        read(row, on, at, changed=True)

    assert row.due_write(60) == OFF


@pytest.mark.parametrize(
    ("row", "on"), [(running(ends_on=True), True), (running(adopted=True), False)]
)
def test_a_read_ends_a_run_that_safety_does_not_need(row, on):
    read(row, on, 5, changed=True)

    assert row.due_write(10) is None


@pytest.mark.parametrize(("seen_at", "due"), [(0.05, 10.3), (0.6, 10.85), (3, 11.25)])
def test_a_boards_timer_is_waited_for_from_the_read_that_shows_its_start(seen_at, due):
    row = timed_by_board()

    read(row, True, seen_at)
    read(row, True, seen_at + 1)

    assert (row.due_write(due - 0.01), row.due_write(due + 0.01)) == (None, OFF)


@pytest.mark.parametrize(
    ("on", "now", "stands"),
    [(False, 9, True), (True, 11, True), (False, 10, False), (False, 99, False)],
)
def test_only_its_own_end_confirms_a_run(on, now, stands):
    row = timed_by_board()

    row.confirm(on, now)

    assert (row.needs_off, row.has_timer(sets_on=False)) == (stands, stands)


@pytest.mark.parametrize(
    "row",
    [RelayRuns(), running(), running(True), timed_by_board(), timed_by_board(True)],
)
def test_a_stop_is_due_at_once_and_is_left_to_no_timer(row):
    row.end_now(False, 3)

    assert row.due_write(3) == OFF
    assert (row.run.ends_at, row.run.backed) == (3, False)


def test_a_second_stop_does_not_put_off_the_first():
    row = running()

    row.end_now(False, 12)

    assert row.run.due == 10


@pytest.mark.parametrize(
    ("row", "write"),
    [
        (RelayRuns(), None),
        (running(), OFF),
        (running(True), None),
        (timed_by_board(True), None),
    ],
)
def test_withdrawing_the_on_leaves_an_off_standing(row, write):
    row.withdraw_on()

    assert row.due_write(12) == write


@pytest.mark.parametrize(
    ("row", "seconds", "begins", "ends_at"),
    [
        (RelayRuns(), 20, True, 22),
        (running(True), 20, True, 22),
        (running(), 20, False, 10),
        (running(), 3, False, 5),
        (timed_by_board(), 3, False, 5),
        (timed_by_board(), 8, False, 10),
        (running(limit=10.0), 10, False, 10),
    ],
)
def test_a_maximum_on_time_only_ever_shortens_a_run(row, seconds, begins, ends_at):
    assert row.limit_to(seconds, 2) is begins

    assert (row.needs_off, row.run.ends_at) == (True, ends_at)


def test_seeing_a_relay_on_again_and_again_does_not_extend_its_limit():
    row = RelayRuns()

    for now in range(6):
        read(row, True, now)
        row.limit_to(6, now)

    assert row.due_write(6) == OFF


@pytest.mark.parametrize(
    ("sets_on", "read_on", "read_at", "write"),
    [
        pytest.param(True, True, 10.1, OFF, id="it switched on"),
        pytest.param(True, True, 500, OFF, id="it switched on long ago"),
        pytest.param(True, False, 10.1, None, id="it left the relay off"),
        pytest.param(True, True, 5, None, id="a key switched on before it"),
        pytest.param(False, False, 10.1, (True, 15), id="it switched off"),
        pytest.param(False, False, 500, None, id="it switched off long ago"),
        pytest.param(False, True, 10.1, None, id="it left the relay on"),
        pytest.param(False, False, 5, None, id="a key switched off before it"),
    ],
)
def test_an_overtaken_timer_is_undone(sets_on, read_on, read_at, write):
    row = RelayRuns(timers=[Timer(sets_on, 10, 10)])
    row.keep(not sets_on)

    read(row, read_on, read_at, changed=read_on is sets_on)

    assert row.due_write(read_at) == write


def test_a_key_that_switched_off_is_not_undone_when_the_timer_is_due():
    row = RelayRuns(timers=[Timer(False, 10, 10)])
    row.keep(True)

    read(row, False, 5, changed=True)
    read(row, False, 10.1)

    assert row.due_write(10.1) is None


@pytest.mark.parametrize(
    ("due", "write"), [(30, (True, 15)), (10.2, None), (10.05, OFF)]
)
def test_an_older_timer_that_cuts_a_run_short_is_undone_unless_it_is_over(due, write):
    row = RelayRuns(Run(False, due, seen=True), timers=[Timer(False, 10, 10)])

    read(row, False, 10.1, changed=True)

    assert row.due_write(10.1) == write
    assert row.due_write(30) == OFF


@pytest.mark.parametrize(("read_at", "watched"), [(11.1, True), (11.3, False)])
def test_a_timer_is_watched_until_reads_must_show_it(read_at, watched):
    row = RelayRuns(timers=[Timer(True, 10, 10)])
    row.keep(False)

    read(row, False, read_at)

    assert row.has_timer(sets_on=True) is watched


@pytest.mark.parametrize(
    ("older_sets_on", "replaces", "left"),
    [(False, True, [20]), (False, False, [10, 20]), (True, True, [10, 20])],
)
def test_a_flash_replaces_only_a_timer_that_switches_off(older_sets_on, replaces, left):
    row = RelayRuns(timers=[Timer(older_sets_on, 10, 10)])

    row.add_timer(Timer(False, 20, 20), replaces=replaces)

    assert [timer.earliest for timer in row.timers] == left
