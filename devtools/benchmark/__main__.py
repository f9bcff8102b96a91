"""Measures the integration and core's `modbus` in the real Home Assistant."""

import argparse
from collections.abc import Awaitable, Callable, Sequence
import sys
import time

from ..processes import run_until_interrupted
from . import (
    commands,
    cycles,
    guards,
    guests,
    house,
    inputs,
    locks,
    modules,
    panel,
    report,
    resources,
)
from .figures import Figure, figure_table
from .run import Run

SCENARIOS: dict[str, Callable[[Run], Awaitable[None]]] = {
    scenario.__name__: scenario
    for scenario in (
        inputs.latency,
        inputs.presses,
        inputs.automation,
        cycles.cycle,
        cycles.wide_boards,
        commands.full_line,
        commands.idle_line,
        inputs.dead_board,
        inputs.lost_replies,
        house.house,
        house.house_in_use,
        locks.locked_house,
        house.other_houses,
        guests.beside_a_meter,
        guests.house_and_meter,
        guests.long_reads,
        guards.sixteen_boards,
        modules.modules,
        modules.on_board,
        resources.idle,
        resources.scale,
        resources.growth,
        resources.edits,
        panel.panel,
        cycles.expectations,
    )
}


def _parse_arguments() -> argparse.Namespace:
    listing = (f"  {name:16}{each.__doc__}" for name, each in SCENARIOS.items())
    parser = argparse.ArgumentParser(
        prog="scripts/benchmark",
        description=__doc__,
        epilog="\n".join(("scenarios:", *listing)),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "--only",
        action="append",
        choices=SCENARIOS,
        metavar="NAME",
        help="run this scenario only; may be repeated",
    )
    parser.add_argument(
        "--quick", action="store_true", help="take a fifth of the samples"
    )
    parser.add_argument(
        "--write-docs",
        action="store_true",
        help="rewrite the tables and the plot of docs/development/performance.md",
    )
    arguments = parser.parse_args()
    if arguments.write_docs and (arguments.only or arguments.quick):
        parser.error("--write-docs needs a full run")
    return arguments


async def _measure(run: Run, names: Sequence[str]) -> None:
    for name in names:
        print(f"{name}...", end=" ", file=sys.stderr, flush=True)
        start = time.monotonic()
        await SCENARIOS[name](run)
        print(f"{time.monotonic() - start:.0f} s", file=sys.stderr)
    if run.exchanges:
        run.figures.append(
            Figure(
                work=f"Requests sent before the gap had passed, of {run.exchanges:,}",
                unit="",
                ours=run.gap_violations,
                target=0,
            )
        )


def main() -> int:
    """Run the scenarios, and print what they found even if one of them fails."""
    arguments = _parse_arguments()
    run = Run(quick=arguments.quick)
    try:
        finished = run_until_interrupted(_measure(run, arguments.only or [*SCENARIOS]))
    finally:
        print(f"\n{figure_table(run.figures)}")
        if run.cycles:
            print("\nMean (and longest) input cycle with the defaults:\n")
            print(report.expectation_table(run))
    if not finished:
        return 130
    if arguments.write_docs:
        report.write_docs(run)
    return 0


if __name__ == "__main__":
    sys.exit(main())
