"""Runs the randomised fault test at length, on a virtual clock."""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
import sys
from tempfile import gettempdir

# It must patch the recorder before the integration imports that.
import pytest_homeassistant_custom_component.plugins  # noqa: F401

from tests.soak.jobs import Replay, Shrink, Soak, draw_line
from tests.soak.script import Script


def run_job(arguments, number):
    job = Soak(arguments, number).run()
    return job.tally, job.worst, job.broken, job.crashes or not job.is_done


def soak(arguments):
    tally, worst, broken, failed = Counter(), Counter(), Counter(), False
    with ProcessPoolExecutor(arguments.jobs, get_context("fork")) as pool:
        for result in pool.map(partial(run_job, arguments), range(arguments.jobs)):
            tally += result[0]
            worst |= result[1]
            broken += result[2]
            failed |= bool(result[3])
    for name, total in sorted(tally.items()):
        print(f"{total:>12,}  {name}")
    for name, seconds in sorted(worst.items()):
        print(f"{seconds:>10.2f} s  latest {name}")
    for rule, total in broken.most_common():
        print(f"{total:>12,}  violations: {rule}")
    print(f"{broken.total():>12,}  violations")
    if failed:
        print("A line crashed, or too few exchanges were made.")
    return failed or bool(broken)


def shrink(script, rule):
    job = Shrink(script)
    job.rule = rule
    job.run()
    if job.violation is None:
        print("It breaks no such rule." if rule else "It breaks no rule.")
        return False
    path = Path(gettempdir(), f"soak-{script.seed}.json")
    path.write_text(job.script.to_json())
    print(job.script)
    print(*job.violation)
    print(f"To see it happen: scripts/soak --replay {path}")
    return True


def find_script(name, fault_rate):
    if name.endswith(".json"):
        return Script.from_json(Path(name).read_text())
    return draw_line(name, fault_rate)


def main():
    parser = argparse.ArgumentParser(prog="scripts/soak", description=__doc__)
    add = parser.add_argument
    add("--exchanges", type=int, default=1_000_000, help="how many under faults")
    add("--fault-rate", type=float, default=0.2)
    add("--seed", type=int, default=0, help="no two seeds share a line")
    add("--first", type=int, default=0, help="the number of the first line")
    add("--jobs", type=int, default=2, help="processes side by side")
    add("--diaries", type=Path, help="a folder for all that happened on failing lines")
    add("--replay", metavar="LINE", help="tell all of one line, as 0.17, or of a file")
    add("--shrink", metavar="LINE", help="cut a line that fails down to a few steps")
    add("--rule", help="the rule to shrink for, if not the first that is broken")
    arguments = parser.parse_args()
    if arguments.shrink:
        script = find_script(arguments.shrink, arguments.fault_rate)
        return shrink(script, arguments.rule)
    if arguments.replay:
        job = Replay(find_script(arguments.replay, arguments.fault_rate)).run()
        return bool(job.broken or job.crashes)
    return soak(arguments)


if __name__ == "__main__":
    sys.exit(main())
