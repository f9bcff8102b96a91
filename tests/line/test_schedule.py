"""What goes on the wire next. A request is only a name here."""

from itertools import pairwise
import math

import pytest

from custom_components.relay_io.fieldbus.line.jobs import Job, Priority, Slot
from custom_components.relay_io.fieldbus.line.schedule import (
    COMMAND_BURST,
    SLOW_SHARE,
    Schedule,
)

PRIORITIES = {
    "s": Priority.STOP,
    # The read that a stop needs.
    "r": Priority.STOP,
    "p": Priority.PRECAUTION,
    "c": Priority.COMMAND,
    "b": Priority.BACKGROUND,
}
COST = 0.02
BURST = "c " * COMMAND_BURST


def poll(schedule, name, interval, *, fast, cost=COST, due=0.0):
    slot = Slot(name, None, interval=interval, cost=cost, fast=fast)
    schedule.place(slot, due)
    return slot


def schedule_of(names):
    """Go by each name's initial: a priority, or a fast, urgent or lazy read."""
    schedule = Schedule()
    for name in names.split():
        if name[0] in PRIORITIES:
            job = Job(name, None, priority=PRIORITIES[name[0]], cost=COST)
            job.is_write = name[0] == "s"
            schedule.add(job)
        elif name[0] == "f":
            poll(schedule, name, 0, fast=True)
        else:
            slot = poll(schedule, name, 1000, fast=False)
            if name[0] == "u":
                schedule.poll_soon(slot, 0)
    return schedule


def play(schedule, seconds, ready_at=None):
    """Return each (time, name) that is sent."""
    now, sent = 0.0, []
    while now < seconds:
        job = schedule.next(now, ready_at)
        if not isinstance(job, Job):
            assert job > now
            now = job
            continue
        sent.append((now, job.request))
        if isinstance(job, Slot):
            schedule.repeat(job, now)
        now += job.cost
    return sent


def order(sent, count=None):
    return " ".join(name for _, name in sent[:count])


def times(sent, name):
    return [time for time, other in sent if other == name]


def longest_gap(sent, name):
    return max(later - earlier for earlier, later in pairwise(times(sent, name)))


@pytest.mark.parametrize(
    ("queued", "sent"),
    [
        ("b c p s", "s p c b"),
        ("p " * (COMMAND_BURST + 1) + "c", "p " * COMMAND_BURST + "c p"),
        ("c1 s1 c2 s2 p1 p2", "s1 s2 p1 p2 c1 c2"),
        ("f u c s", "s c f u f"),
        ("l u b", "u l b"),
        ("f1 f2", "f1 f2 f1 f2"),
        pytest.param("f" + " s" * 20, "s " * 20 + "f", id="stops take no turns"),
        pytest.param(f"f {BURST * 2}", "c c c c f c c c c", id="a cycle is kept safe"),
        pytest.param(
            f"f1 f2 f3 f4 f5 f6 {BURST * 2}",
            f"{BURST}f1 {BURST}f2",
            id="a cycle that cannot be safe",
        ),
        pytest.param(f"l {BURST} c", f"{BURST}l c", id="a slow read"),
        pytest.param(f"u {BURST} c", f"{BURST}u c", id="an urgent read"),
        pytest.param(f"b {BURST} c", f"{BURST}c b", id="a scan waits for a scene"),
        pytest.param("f b b b", "f b f b f b", id="a scan takes turns"),
        pytest.param("f u1 u2 u3", "f u1 f u2 f u3", id="urgent reads take turns"),
    ],
)
def test_order(queued, sent):
    assert order(play(schedule_of(queued), 1), len(sent.split())) == sent


@pytest.mark.parametrize("after", range(COMMAND_BURST + 3))
def test_a_stop_is_next_wherever_a_flood_has_got_to(after):
    schedule = schedule_of("f u l b " + BURST * 3)
    for _ in range(after):
        schedule.next(0)

    schedule.add(stop := Job("s", None, priority=Priority.STOP))

    assert schedule.next(0) is stop


def test_the_read_for_a_stop_goes_after_other_stops_and_before_all_else():
    assert [name for _, name in play(schedule_of("c p r s"), 1)] == ["s", "r", "p", "c"]


@pytest.mark.parametrize(
    ("name", "sent_at"),
    [("s", 0), ("p", 0), ("b", 0), ("r", 1), ("c", 1), ("f", 1), ("u", 1), ("l", 1)],
)
def test_who_waits_for_a_late_reply(name, sent_at):
    assert play(schedule_of(name), 2, lambda request: 1)[0] == (sent_at, name)


@pytest.mark.parametrize("kind", "cful")
def test_a_request_that_waits_for_a_late_reply_holds_up_no_other(kind):
    held, free = f"{kind}1", f"{kind}2"

    sent = play(schedule_of(f"{held} {free}"), 2, lambda request: int(request == held))

    assert times(sent, free)[0] == 0
    assert 1 <= times(sent, held)[0] <= 1 + COST


def test_a_job_that_is_taken_back_is_not_sent():
    schedule = schedule_of("c1")
    schedule.add(job := Job("c2", None))

    schedule.discard(job)
    schedule.discard(job)

    assert job not in schedule
    assert order(play(schedule, 1)) == "c1"


def test_draining_takes_every_job_and_leaves_the_reads():
    schedule = schedule_of("b c p s l")

    assert {job.request for job in schedule.drain()} == set("bcps")
    assert order(play(schedule, 1)) == "l"


@pytest.mark.parametrize(("dues", "wake"), [([], math.inf), ([5], 5), ([5, 2], 2)])
@pytest.mark.parametrize("fast", [False, True])
def test_an_idle_line_sleeps_until_the_next_read(dues, wake, fast):
    schedule = Schedule()
    for due in dues:
        poll(schedule, "read", 1, fast=fast, due=due)

    assert schedule.next(0) == wake


def test_a_late_fast_read_is_not_made_up_for_with_a_burst():
    schedule = schedule_of("s " * 50)
    poll(schedule, "f", 0.1, fast=True)

    assert len(times(play(schedule, 1.45), "f")) <= 6


def test_slow_reads_that_fit_hold_up_no_fast_one():
    schedule = Schedule()
    poll(schedule, "f", 0.05, fast=True)
    for index in range(5):
        poll(schedule, f"l{index}", 1, fast=False)

    sent = play(schedule, 10)

    assert longest_gap(sent, "f") == pytest.approx(0.05)
    assert all(longest_gap(sent, f"l{index}") <= 1.05 for index in range(5))


@pytest.mark.parametrize("fast_reads", [1, 3, 8])
@pytest.mark.parametrize("cost", [0.02, 0.1])
def test_on_a_full_line_slow_reads_get_their_share_and_no_more(fast_reads, cost):
    schedule = schedule_of(" ".join(f"f{index}" for index in range(fast_reads)))
    slow = [f"l{index}" for index in range(8)]
    for name in slow:
        poll(schedule, name, 1, fast=False, cost=cost)

    sent = play(schedule, 60)

    turns = [len(times(sent, name)) for name in slow]
    assert sum(turns) * cost / 60 == pytest.approx(SLOW_SHARE, rel=0.1)
    assert max(turns) - min(turns) <= 1


@pytest.mark.parametrize("cost", [0.04, 0.1, 0.3])
def test_a_slow_read_that_never_fits_still_gets_its_turns(cost):
    schedule = Schedule()
    fast = poll(schedule, "f", 0.05, fast=True)
    poll(schedule, "l", 1, fast=False, cost=cost)

    sent = play(schedule, 20)

    assert longest_gap(sent, "l") <= 1.2
    assert longest_gap(sent, "f") <= schedule.longest_cycle(fast, 0.05) + 1e-9
