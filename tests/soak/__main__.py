"""Runs the randomised fault test at length, on a virtual clock."""

import argparse
from collections import Counter
from pathlib import Path
import sys

import pytest


class Soak:
    """A pytest plugin that hands out seeds until enough has been done."""

    def __init__(self, arguments):
        self.arguments = arguments
        self.fault_rate = arguments.fault_rate
        self.tally = Counter()
        self.worst = Counter()
        self.reports = []
        self.failed = True

    def wants_only_covers(self):
        return self.tally["exchanges under faults"] >= self.arguments.exchanges

    def is_done(self):
        covers = self.tally["cover commands"] >= self.arguments.cover_commands
        return covers and self.wants_only_covers()

    def record(self, scenario):
        self.tally += scenario.tally
        self.tally["lines"] += 1
        self.tally["faults"] += scenario.rig.line.faults.total()
        self.tally["relay moves"] += sum(len(u.sim.moves) for u in scenario.rig.units)
        self.worst |= Counter(scenario.record.worst)
        for violation in scenario.record.violations:
            models = [unit.sim.model for unit in scenario.rig.units]
            self.reports.append((f"Seed {scenario.settings.seed}", models, *violation))

    def pytest_generate_tests(self, metafunc):
        arguments = self.arguments
        # No line makes fewer exchanges, or fewer cover commands, than these.
        lines = arguments.exchanges // 1000 + arguments.cover_commands // 100 + 1
        metafunc.parametrize("seed", range(arguments.seed, arguments.seed + lines))

    def pytest_runtest_teardown(self, item):
        if self.is_done():
            item.session.shouldstop = "Enough has been done"

    @pytest.fixture
    def soak(self):
        return self

    def pytest_sessionfinish(self, session):
        self.failed = bool(session.testsfailed) or not self.is_done()


def main():
    parser = argparse.ArgumentParser(prog="scripts/soak", description=__doc__)
    parser.add_argument("--exchanges", type=int, default=1_000_000)
    parser.add_argument("--cover-commands", type=int, default=10_000)
    parser.add_argument("--fault-rate", type=float, default=0.2)
    parser.add_argument("--seed", type=int, default=0, help="the first line's seed")
    soak = Soak(parser.parse_args())
    tests = Path(__file__).with_name("long_run.py")
    quiet = ["-qq", "--tb=no", "--show-capture=no", "--log-level=ERROR"]
    pytest.main([str(tests), *quiet], plugins=[soak])
    for report in soak.reports:
        print(*report)
    for name, count in sorted(soak.tally.items()):
        print(f"{count:>12,}  {name}")
    for name, seconds in sorted(soak.worst.items()):
        print(f"{seconds:>10.2f} s  latest {name}")
    print(f"{len(soak.reports):>12,}  violations")
    return soak.failed


if __name__ == "__main__":
    sys.exit(main())
