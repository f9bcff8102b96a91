"""The shrinker keeps what a failure needs, and nothing else."""

from dataclasses import replace

import pytest

from tests.soak.jobs import draw_line
from tests.soak.script import Round, Step
from tests.soak.shrinking import Shrinker

CAUSE = Step(1.0, "key", 1, {"relay": 99})
EFFECT = Step(0.25, "power_cut", 1, {"seconds": 99})


def shrunk(script, fails):
    shrinker, trials = Shrinker(script), 0
    while shrinker.candidate:
        shrinker.tell(fails(shrinker.candidate))
        trials += 1
    assert trials < 150
    return shrinker.best


def deeds(script):
    return [step[1:] for each in script.rounds for step in each.steps]


@pytest.fixture
def script():
    script = draw_line("0.0", 0.2)
    script.rounds[3].steps[20:20] = [CAUSE]
    script.rounds[3].steps[70:70] = [EFFECT]
    script.boards[1].roles["relay_99"] = {"role": "pulse"}
    return replace(script, has_guests=True)


def test_two_steps_and_a_role_are_found_among_hundreds(script):
    def fails(script):
        has_steps = CAUSE[1:] in deeds(script) and EFFECT[1:] in deeds(script)
        return has_steps and "relay_99" in script.boards[1].roles

    best = shrunk(script, fails)

    assert best.rounds == [Round(0, [CAUSE._replace(wait=2), EFFECT._replace(wait=2)])]
    assert [list(board.roles) for board in best.boards] == [[], ["relay_99"], []]
    assert not best.has_guests


def test_the_faults_and_the_time_between_steps_stay_if_they_matter(script):
    def time_until(script, deed):
        steps = [step for each in script.rounds for step in each.steps]
        return sum(step.wait for step in steps[: deeds(script).index(deed[1:]) + 1])

    def gap(script):
        return round(time_until(script, EFFECT) - time_until(script, CAUSE), 3)

    def fails(each):
        has_steps = CAUSE[1:] in deeds(each) and EFFECT[1:] in deeds(each)
        return has_steps and gap(each) == gap(script) and each.rounds[0].fault_rate > 0

    best = shrunk(script, fails)

    assert (len(deeds(best)), gap(best)) == (2, gap(script))
    assert best.rounds[0].fault_rate == 0.2
