"""What one process of the long soak does, as plugins of pytest."""

from collections import Counter
from dataclasses import replace
import os
from pathlib import Path
import sys

import pytest

from tests.soak.drawing import Settings, draw_script
from tests.soak.shrinking import Shrinker

SHOWN_VIOLATIONS = 3


def draw_line(name, fault_rate):
    """Return the script of a line, whose name is its seed and its number: "1.17"."""
    return draw_script(
        Settings(name, fault_rate=fault_rate, steps=220, has_guests=None)
    )


def diary_of(scenario):
    """Return the line, and then all that was done to it and that its boards did."""
    events = [(at, str(remark)) for at, remark in scenario.diary]
    for board in scenario.rig.line.boards:
        logs = (*board.writes, *board.moves, *board.edges, *board.setting_writes)
        events += [(each.time, f"    {board.name}: {each}") for each in logs]
    events.sort(key=lambda event: event[0])
    lines = [str(replace(scenario.script, rounds=[]))]
    lines += [f"{at:.3f}  {event}" for at, event in events]
    lines += [" ".join(map(str, each)) for each in scenario.record.violations]
    return "\n".join(lines)


class Job:
    """Plays one script after another, each with a Home Assistant of its own."""

    # A line is played only until it has broken this rule.
    rule = None
    most_lines = 1

    def __init__(self):
        self.is_done = False
        self.crashes = 0
        self._terminal = self._script = None

    def run(self):
        tests = Path(__file__).with_name("long_run.py")
        quiet = [
            "-qq",
            "--tb=short",
            "--no-summary",
            "-p",
            "no:cacheprovider",
            "--log-level=ERROR",
        ]
        # pytest captures the standard output, but not a copy that was made before.
        with os.fdopen(os.dup(sys.stdout.fileno()), "w") as self._terminal:
            pytest.main([str(tests), *quiet], plugins=[self])
        self._terminal = None
        return self

    def next_script(self):
        self._script = self._choose()
        return self._script

    def record(self, scenario):
        raise NotImplementedError

    def _choose(self):
        raise NotImplementedError

    def _print(self, *words):
        print(*words, file=self._terminal, flush=True)

    def _print_violations(self, scenario):
        for violation in scenario.record.violations[:SHOWN_VIOLATIONS]:
            self._print(f"Line {scenario.script.seed}:", *violation)

    @pytest.fixture
    def job(self):
        return self

    def pytest_generate_tests(self, metafunc):
        metafunc.parametrize("turn", range(self.most_lines))

    def pytest_collectreport(self, report):
        self.pytest_runtest_logreport(report)

    def pytest_runtest_logreport(self, report):
        if report.failed:
            self.crashes += 1
            name = self._script and self._script.seed
            self._print(f"Line {name} crashed:\n{report.longreprtext[-2500:]}")

    def pytest_runtest_teardown(self, item):
        if self.is_done:
            item.session.shouldstop = "Enough has been done"


class Soak(Job):
    """Draws lines until its share of the exchanges has been made."""

    def __init__(self, arguments, number):
        super().__init__()
        self.tally, self.worst, self.broken = Counter(), Counter(), Counter()
        self._seed, self._fault_rate = arguments.seed, arguments.fault_rate
        self._line = arguments.first + number - arguments.jobs
        self._stride, self._diaries = arguments.jobs, arguments.diaries
        self._exchanges = arguments.exchanges / arguments.jobs
        # Hardly a line makes fewer exchanges than this.
        self.most_lines = int(self._exchanges // 300) + 1

    def _choose(self):
        self._line += self._stride
        return draw_line(f"{self._seed}.{self._line}", self._fault_rate)

    def record(self, scenario):
        line = scenario.rig.line
        self.tally += scenario.tally
        self.tally["lines"] += 1
        self.tally["exchanges in all"] += line.exchanges
        self.tally["faults"] += line.faults.total()
        self.tally["relay moves"] += sum(len(board.moves) for board in line.boards)
        self.worst |= Counter(scenario.record.worst)
        self.broken.update(each[0] for each in scenario.record.violations)
        self._print_violations(scenario)
        if self._diaries and scenario.record.violations:
            path = self._diaries / f"{scenario.script.seed}.txt"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(diary_of(scenario))
        counted = "exchanges under faults" if self._fault_rate else "exchanges in all"
        self.is_done = self.tally[counted] >= self._exchanges


class Replay(Job):
    """Plays one script, and tells all that happened in it."""

    def __init__(self, script):
        super().__init__()
        self._script = script
        self.broken = []

    def _choose(self):
        return self._script

    def record(self, scenario):
        self._print(diary_of(scenario))
        self.broken, self.is_done = scenario.record.violations, True


class Shrink(Job):
    """Plays ever smaller scripts that break the same rule as the whole one."""

    most_lines = 400

    def __init__(self, script):
        super().__init__()
        self.script, self.violation = script, None
        self._shrinker = None

    def _choose(self):
        return self._shrinker.candidate if self._shrinker else self.script

    def record(self, scenario):
        found = [v for v in scenario.record.violations if self.rule in (None, v[0])]
        if found:
            self.script, self.violation = scenario.script, found[0]
        if self._shrinker:
            self._shrinker.tell(bool(found))
        elif found:
            self.rule, self._shrinker = found[0][0], Shrinker(self.script)
        self.is_done = not (self._shrinker and self._shrinker.candidate)
