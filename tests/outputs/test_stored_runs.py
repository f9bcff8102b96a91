"""What is left of the table of runs when it is read back, by where it comes from."""

import json

from hypothesis import given, strategies as st
import pytest

from custom_components.relay_io.fieldbus.memory import Origin
from custom_components.relay_io.fieldbus.outputs.runs import RelayRuns, Run, Timer
from custom_components.relay_io.fieldbus.outputs.stored_runs import dump, load

OFFSET = 1_800_000_000.0
RELOAD, RESTART, REBOOT = Origin.RELOAD, Origin.RESTART, Origin.REBOOT

# Each began at 100.
ON_FOR_A_MINUTE = RelayRuns(Run(False, 160, 60))
OFF_FOR_A_MINUTE = RelayRuns(Run(True, 160, 60))
ON_BY_THE_BOARD = RelayRuns(
    Run(False, 161.25, 60, timer_ends_at=160, backed=True),
    timers=[Timer(False, 160, 160)],
)
ABOUT_TO_START = RelayRuns(announced=Run(False, 160, 60))
STOPPING = RelayRuns(Run(False, 100))


def read_back(row, origin, now=110, offset=OFFSET):
    stored = json.loads(json.dumps(dump({3: row}, OFFSET)))
    return load(stored, origin, offset, now).get(3, RelayRuns())


def ending(row):
    return row.run and (row.run.ends_on, row.run.ends_at)


@pytest.mark.parametrize(
    ("row", "origin", "end"),
    [
        (ON_FOR_A_MINUTE, RELOAD, (False, 160)),
        (ON_FOR_A_MINUTE, RESTART, (False, 160)),
        (ON_FOR_A_MINUTE, REBOOT, (False, 110)),
        (ON_BY_THE_BOARD, RELOAD, (False, 160)),
        (ON_BY_THE_BOARD, RESTART, (False, 160)),
        (ON_BY_THE_BOARD, REBOOT, (False, 110)),
        (ABOUT_TO_START, RESTART, (False, 160)),
        (ABOUT_TO_START, REBOOT, (False, 110)),
        (STOPPING, RELOAD, (False, 100)),
        (STOPPING, RESTART, (False, 100)),
        (STOPPING, REBOOT, (False, 100)),
        (OFF_FOR_A_MINUTE, RELOAD, (True, 160)),
        (OFF_FOR_A_MINUTE, RESTART, None),
        (OFF_FOR_A_MINUTE, REBOOT, None),
    ],
)
def test_the_end_of_a_run(row, origin, end):
    assert ending(read_back(row, origin)) == end


@pytest.mark.parametrize(
    "row", [ON_FOR_A_MINUTE, OFF_FOR_A_MINUTE, ON_BY_THE_BOARD, STOPPING]
)
def test_a_backup_leaves_nothing(row):
    assert read_back(row, Origin.BACKUP) == RelayRuns()


def test_idle_relays_are_not_stored():
    assert dump({1: RelayRuns(), 2: RelayRuns()}, OFFSET) == {}


@pytest.mark.parametrize(
    ("run", "end"), [(Run(False, 130, 30), 130), (Run(True, 130, 30), 160)]
)
def test_a_run_that_is_about_to_start_hides_no_off_but_does_hide_an_on(run, end):
    row = RelayRuns(run, announced=ABOUT_TO_START.announced)

    assert ending(read_back(row, RESTART)) == (False, end)


@pytest.mark.parametrize("origin", [RELOAD, RESTART, REBOOT])
@pytest.mark.parametrize("error", [-7 * 86400, -7200, 7200, 7 * 86400])
def test_a_wrong_clock_lengthens_no_run_and_starts_no_load(origin, error):
    on, off = (
        read_back(row, origin, offset=OFFSET + error)
        for row in (ON_FOR_A_MINUTE, OFF_FOR_A_MINUTE)
    )

    assert on.due_write(110).on is False
    writes = [off.due_write(now) for now in (110, 160, 160 - error)]
    assert not any(write.on for write in writes if write)


@pytest.mark.parametrize("origin", [RELOAD, RESTART])
def test_a_maximum_on_time_goes_on_counting(origin):
    row = RelayRuns(Run(False, 130, 30, limit=160))

    assert read_back(row, origin).run.limit == 160


@pytest.mark.parametrize(
    ("origin", "backed"), [(RELOAD, True), (RESTART, True), (REBOOT, False)]
)
def test_a_run_is_left_to_the_board_only_while_its_time_is_known(origin, backed):
    assert read_back(ON_BY_THE_BOARD, origin).run.backed is backed


@pytest.mark.parametrize(
    ("asked", "origin", "write"),
    [
        (False, RELOAD, False),
        (False, RESTART, False),
        (False, REBOOT, False),
        (True, RELOAD, True),
        (True, RESTART, None),
        (True, REBOOT, None),
    ],
)
def test_an_overtaken_timer_leads_to_an_on_only_after_a_reload(asked, origin, write):
    row = RelayRuns(timers=[Timer(not asked, 160, 160)], asked=asked)
    row = read_back(row, origin)

    row.observe(not asked, 160.1, 1.2, changed=True)

    due = row.due_write(160.1)
    assert (due and due.on) is write


@pytest.mark.parametrize(
    "run",
    [
        {},
        {"ends_at": "soon", "length": 60},
        {"ends_at": OFFSET + 160},
        {"ends_at": float("nan"), "length": 60},
        {"ends_at": float("inf"), "length": float("inf")},
        {"ends_at": True, "length": 60, "ends_on": True},
    ],
)
def test_a_damaged_run_ends_now_and_costs_no_other(run):
    stored = {"1": {"run": run}, "x": {}, "2": 7} | dump({3: ON_FOR_A_MINUTE}, OFFSET)

    table = load(stored, RESTART, OFFSET, 110)

    assert {n: ending(row) for n, row in table.items()} == {
        1: (False, 110),
        3: (False, 160),
    }


VALUES = st.none() | st.booleans() | st.floats() | st.integers() | st.just([])


def some_of(*keys, **parts):
    optional = dict.fromkeys(keys, VALUES) | {k: v | VALUES for k, v in parts.items()}
    return st.fixed_dictionaries({}, optional=optional)


@given(
    entry=some_of(
        "asked",
        run=some_of("ends_on", "ends_at", "length", "by_board", "backed", "spare"),
        timers=st.lists(some_of("sets_on", "fired_by") | VALUES, max_size=2),
    ),
    origin=st.sampled_from([RESTART, REBOOT]),
)
def test_nothing_in_a_file_can_end_in_an_on(entry, origin):
    row = load({"1": entry}, origin, 0, 0)[1]

    assert not row.asked
    assert row.run is None or not row.run.ends_on
