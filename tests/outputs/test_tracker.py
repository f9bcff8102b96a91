"""What a relay is taken to do, from our writes and from reads that may be old."""

import pytest

from custom_components.relay_io.fieldbus.outputs.tracker import (
    Basis,
    RelayTracker,
    Verdict,
)
from custom_components.relay_io.fieldbus.polling.lag import ReadLag

WRITE, BOARD, CORRECTION = Basis.WRITE, Basis.BOARD, Basis.CORRECTION
SEEN, UNMOVED = Verdict.SEEN, Verdict.UNMOVED
LINKS = {
    "serial": {"remote": False, "may_be_copied": False},
    "network": {"remote": True, "may_be_copied": True},
}


def write(on, at, *, acknowledged=True):
    return [("write", on, at, acknowledged)]


def reads(on, first, last=None):
    """Return one read, or one every tenth of a second."""
    count = round(((last or first) - first) * 10) + 1
    return [("read", on, round(first + step / 10, 3), None) for step in range(count)]


class Played:
    """A relay that read off before 0, and then met these events."""

    def __init__(self, link, events):
        self.lag = ReadLag(**LINKS[link.removeprefix("prompt ")])
        if link.startswith("prompt "):
            self.lag.record(0)
        self.changes, self.unasked, expectations = [], [], []
        self.tracker = RelayTracker(1, self.lag, lambda c: self.changes.append(c[1:]))
        self.tracker.observe(False, -0.1)
        self.changes.clear()
        for kind, on, at, acknowledged in events:
            if kind == "write":
                expectations.append(
                    self.tracker.expect(on, at, at + 0.02, acknowledged=acknowledged)
                )
            elif self.tracker.observe(on, at):
                self.unasked.append(at)
        self.verdicts = [expectation.verdict for expectation in expectations]


@pytest.mark.parametrize(
    ("link", "events", "verdict"),
    [
        ("serial", [], None),
        ("serial", reads(True, 0.03), SEEN),
        ("serial", reads(True, -0.05), None),
        ("serial", reads(False, 0.1, 1.0), None),
        ("serial", reads(False, 0.1, 1.0) + reads(True, 1.1), SEEN),
        ("serial", reads(False, 0.1, 1.3), UNMOVED),
        ("serial", reads(None, 0.1, 1.3), Verdict.UNKNOWN),
        ("network", reads(False, 0.1, 3.0), None),
        ("network", reads(False, 0.1, 3.0) + reads(True, 3.1), SEEN),
        ("network", reads(False, 0.1, 4.5), UNMOVED),
        pytest.param(
            "network",
            reads(False, 0.1, 3.2) + reads(True, 3.3),
            SEEN,
            id="a late write behind an old copy",
        ),
    ],
)
def test_the_verdict_on_one_write(link, events, verdict):
    assert Played(link, write(True, 0) + events).verdicts == [verdict]


@pytest.mark.parametrize(
    ("link", "events", "verdicts"),
    [
        ("serial", reads(False, 0.2), [Verdict.TOO_SHORT, None]),
        ("serial", reads(True, 0.2), [SEEN, None]),
        ("serial", reads(True, 0.2) + reads(False, 0.3), [SEEN, SEEN]),
        ("serial", reads(False, 0.2, 1.3), [Verdict.TOO_SHORT, SEEN]),
        ("serial", reads(True, 0.2, 1.4), [SEEN, UNMOVED]),
        ("network", reads(False, 0.2, 3.0), [Verdict.TOO_SHORT, None]),
        ("network", reads(False, 0.2, 2.9) + reads(True, 3.0), [SEEN, None]),
        ("network", reads(False, 0.2, 4.5), [Verdict.TOO_SHORT, SEEN]),
    ],
)
def test_a_read_from_before_the_on_does_not_confirm_the_off(link, events, verdicts):
    played = Played(link, write(True, 0) + write(False, 0.1) + events)

    assert played.verdicts == verdicts


@pytest.mark.parametrize(
    ("link", "acknowledged", "verdict"),
    [
        ("serial", True, UNMOVED),
        ("serial", False, UNMOVED),
        ("network", True, Verdict.TOO_SHORT),
        ("network", False, Verdict.UNKNOWN),
    ],
)
def test_a_pulse_that_no_read_shows(link, acknowledged, verdict):
    events = write(True, 0, acknowledged=acknowledged) + reads(False, 0.1, 0.4)
    events += write(False, 0.5) + reads(False, 0.6, 5)

    assert Played(link, events).verdicts == [verdict, SEEN]


@pytest.mark.parametrize(
    ("link", "events", "changes"),
    [
        pytest.param("serial", reads(False, 0, 3), [], id="nothing"),
        pytest.param("serial", reads(True, 1, 3), [(True, 1, BOARD)], id="a key"),
        pytest.param(
            "serial", reads(None, 1, 3), [(None, 1, Basis.UNREADABLE)], id="unreadable"
        ),
        pytest.param(
            "serial", write(False, 0) + reads(False, 0.1), [], id="a needless write"
        ),
        pytest.param(
            "network",
            write(True, 0) + reads(False, 0.1, 2) + reads(True, 2.1, 5),
            [(True, 0, WRITE)],
            id="old reads",
        ),
        pytest.param(
            "network",
            write(True, 0)
            + write(False, 0.5)
            + reads(False, 0.6, 0.9)
            + reads(True, 1, 1.9)
            + reads(False, 2, 5),
            [(True, 0, WRITE), (False, 0.5, WRITE)],
            id="a pulse that shows after its end",
        ),
        pytest.param(
            "serial",
            write(True, 0) + reads(False, 0.1, 2),
            [(True, 0, WRITE), (False, 0, CORRECTION)],
            id="an ignored write",
        ),
        pytest.param(
            "serial",
            write(True, 0) + reads(False, 2),
            [(True, 0, WRITE), (None, 2, Basis.UNOBSERVED), (False, 2, CORRECTION)],
            id="a write that nobody watched",
        ),
        pytest.param(
            "prompt serial",
            write(True, 0, acknowledged=False)
            + reads(False, 0.1, 0.4)
            + write(True, 0.5)
            + reads(True, 0.6),
            [(True, 0, WRITE), (False, 0, CORRECTION), (True, 0.5, WRITE)],
            id="only the second try acted",
        ),
        pytest.param(
            "serial",
            write(True, 0) + reads(True, 0.1) + reads(False, 0.2),
            [(True, 0, WRITE), (False, 0.2, BOARD)],
            id="a key just after a write",
        ),
    ],
)
def test_what_is_published(link, events, changes):
    played = Played(link, events)

    assert played.changes == changes
    by_nobody = (BOARD, Basis.UNREADABLE)
    assert played.unasked == [at for _, at, cause in changes if cause in by_nobody]


@pytest.mark.parametrize(
    ("events", "cause"),
    [
        ([], Basis.UNREADABLE),
        (write(True, 0) + reads(True, 0.1), Basis.UNREADABLE),
        (write(True, 0), Basis.UNOBSERVED),
    ],
)
def test_a_lost_board_says_whether_the_relay_may_have_moved(events, cause):
    played = Played("serial", events)

    played.tracker.lose_board(1)

    assert played.changes[-1] == (None, 1, cause)
    assert played.tracker.reads_on is None


@pytest.mark.parametrize(
    ("read_on", "read_at", "unresolved"),
    [(False, 0.1, True), (False, 3.0, True), (False, 4.5, False), (True, 0.1, False)],
)
def test_after_a_start_an_early_read_of_off_proves_nothing(
    read_on, read_at, unresolved
):
    tracker = RelayTracker(1, ReadLag(**LINKS["network"]), lambda change: None)
    tracker.distrust_reads(0)

    tracker.observe(read_on, read_at)

    assert (tracker.on, bool(tracker.pending)) == (read_on, unresolved)


@pytest.mark.parametrize(
    ("link", "events", "seems_prompt", "is_fresh"),
    [
        ("serial", [], True, True),
        ("serial", reads(True, 0.03), True, True),
        ("serial", reads(False, 0.1, 0.7) + reads(True, 0.8), False, False),
        ("network", [], False, False),
        ("network", reads(True, 0.03), True, False),
        ("network", reads(True, 2), False, False),
        ("network", reads(False, 0.1, 0.7) + reads(True, 0.8), False, False),
    ],
)
def test_what_a_write_teaches_about_the_reads(link, events, seems_prompt, is_fresh):
    lag = Played(link, write(True, 0) + events).lag

    assert (lag.seems_prompt, lag.is_fresh) == (seems_prompt, is_fresh)


@pytest.mark.parametrize(
    ("link", "shows_at", "acted_at"),
    [
        ("prompt serial", 0.8, 0.7),
        ("prompt serial", 0.9, 0),
        pytest.param("serial", 0.8, 0, id="a board that may lag"),
    ],
)
def test_a_repeat_is_the_write_that_acted_only_if_the_next_read_shows_it(
    link, shows_at, acted_at
):
    events = write(True, 0) + reads(False, 0.1, 0.6) + write(True, 0.7)
    if shows_at > 0.8:
        events += reads(False, 0.8)

    played = Played(link, events + reads(True, shows_at))

    assert played.changes[-1] == (True, acted_at, WRITE)
