"""Runs the randomised fault test at length, on a virtual clock."""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import count, islice
from multiprocessing import get_context
import os
from pathlib import Path
import sys

import pytest


class Soak:
    """A pytest plugin that hands out seeds until one job's share has been done."""

    def __init__(self, arguments, job, terminal):
        self._terminal = terminal
        self.fault_rate = arguments.fault_rate
        self.tally = Counter()
        self.worst = Counter()
        self.violations = 0
        self.failed = True
        self._seeds = count(arguments.seed + job, arguments.jobs)
        self._things_seeds = range(
            arguments.seed + job, arguments.seed + arguments.things, arguments.jobs
        )
        self._exchanges = arguments.exchanges / arguments.jobs
        self._cover_commands = arguments.cover_commands / arguments.jobs

    def wants_only_covers(self):
        return self.tally["exchanges under faults"] >= self._exchanges

    def is_done(self):
        covers = self.tally["cover commands"] >= self._cover_commands
        return covers and self.wants_only_covers()

    def record(self, scenario):
        self.tally += scenario.tally
        self.tally["lines"] += 1
        self.tally["faults"] += scenario.rig.line.faults.total()
        self.tally["relay moves"] += sum(len(u.sim.moves) for u in scenario.rig.units)
        self.worst |= Counter(scenario.record.worst)
        seed = f"Seed {scenario.settings.seed}"
        self._print(seed, scenario.rig, scenario.record.violations)

    def record_things(self, things):
        self.tally += things.tally
        self.tally["lines of things"] += 1
        self._print(f"Things {things.seed}", things.rig, things.violations)

    def _print(self, seed, rig, violations):
        models = [unit.sim.model for unit in rig.units]
        for violation in violations:
            print(f"\n{seed} {models} {violation}", file=self._terminal, flush=True)
            self.violations += 1

    def pytest_generate_tests(self, metafunc):
        if "things_seed" in metafunc.fixturenames:
            metafunc.parametrize("things_seed", self._things_seeds)
            return
        # No line makes fewer exchanges, or fewer cover commands, than these.
        lines = int(self._exchanges // 1000 + self._cover_commands // 100) + 1
        metafunc.parametrize("seed", list(islice(self._seeds, lines)))

    def pytest_runtest_teardown(self, item):
        if self.is_done() and "seed" in item.fixturenames:
            item.session.shouldstop = "Enough has been done"

    @pytest.fixture
    def soak(self):
        return self

    def pytest_sessionfinish(self, session):
        self.failed = bool(session.testsfailed) or not self.is_done()


def run_job(arguments, job):
    tests = Path(__file__).with_name("long_run.py")
    quiet = ["-qq", "--tb=no", "--show-capture=no", "--log-level=ERROR"]
    # pytest captures the standard output, but not a copy that was made before.
    with os.fdopen(os.dup(sys.stdout.fileno()), "w") as terminal:
        soak = Soak(arguments, job, terminal)
        pytest.main([str(tests), *quiet], plugins=[soak])
    return soak.tally, soak.worst, soak.violations, soak.failed


def main():
    parser = argparse.ArgumentParser(prog="scripts/soak", description=__doc__)
    parser.add_argument("--exchanges", type=int, default=1_000_000)
    parser.add_argument("--cover-commands", type=int, default=10_000)
    parser.add_argument("--things", type=int, default=60, help="lines of things")
    parser.add_argument("--fault-rate", type=float, default=0.2)
    parser.add_argument("--seed", type=int, default=0, help="the first line's seed")
    parser.add_argument("--jobs", type=int, default=2, help="processes side by side")
    arguments = parser.parse_args()
    tally, worst, violations, failed = Counter(), Counter(), 0, False
    with ProcessPoolExecutor(arguments.jobs, get_context("fork")) as pool:
        for result in pool.map(partial(run_job, arguments), range(arguments.jobs)):
            tally += result[0]
            worst |= result[1]
            violations += result[2]
            failed |= result[3]
    for name, total in sorted(tally.items()):
        print(f"{total:>12,}  {name}")
    for name, seconds in sorted(worst.items()):
        print(f"{seconds:>10.2f} s  latest {name}")
    print(f"{violations:>12,}  violations")
    return failed


if __name__ == "__main__":
    sys.exit(main())
