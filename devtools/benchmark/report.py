"""Writes a run's results into docs/development/performance.md and its plot."""

from importlib.metadata import version
import os
from pathlib import Path
import platform
import re

from matplotlib.figure import Figure as Plot
from matplotlib.ticker import NullFormatter, PercentFormatter, ScalarFormatter

from .. import ROOT
from .figures import figure_table, table
from .run import Run

PAGE = ROOT / "docs" / "development" / "performance.md"
PLOT = ROOT / "docs" / "images" / "latency.png"


def expectation_table(run: Run) -> str:
    """Return the mean and the longest input cycle, by boards and baud rate."""
    counts, rates = (sorted(set(axis)) for axis in zip(*run.cycles, strict=True))
    rows = [["Boards", *(f"{rate} baud" for rate in rates)]]
    for count in counts:
        cycles = (run.cycles[count, rate] for rate in rates)
        cells = (f"{mean * 1000:.0f} ({most * 1000:.0f}) ms" for mean, most in cycles)
        rows.append([str(count), *cells])
    return table(rows)


def write_docs(run: Run) -> None:
    """Replace the page's marked blocks, and redraw the plot."""
    ahead = [f"- {figure.work}" for figure in run.figures if figure.core_is_ahead]
    blocks = {
        "machine": _machine(),
        "figures": figure_table(run.figures),
        "core ahead": "\n".join(ahead) or "- None",
        "expectations": expectation_table(run),
    }
    text = PAGE.read_text(encoding="utf-8")
    for name, content in blocks.items():
        head, begin, rest = text.partition(f"<!-- benchmark: {name} -->\n")
        _, end, tail = rest.partition("<!-- end -->\n")
        if not end:
            raise LookupError(f"{PAGE} has no block named {name!r}")
        text = f"{head}{begin}\n{content}\n\n{end}{tail}"
    PAGE.write_text(text, encoding="utf-8")
    _draw(run.curves)


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    model = info.exists() and re.search(r"model name\s*: (.+)", info.read_text())
    return (
        f"Measured on {os.process_cpu_count()} cores of "
        f"{model[1] if model else platform.machine()} under {platform.system()}, "
        f"with Home Assistant {version('homeassistant')}, "
        f"Python {platform.python_version()} and pymodbus {version('pymodbus')}. "
        f"The load average of the last five minutes was {os.getloadavg()[1]:.1f}."
    )


def _draw(curves: dict[str, list[float]]) -> None:
    plot = Plot(figsize=(8, 3.8), dpi=130, layout="constrained")
    axes = plot.add_subplot()
    colours = ("#009e73", "#0072b2", "#d55e00")
    for (label, delays), colour in zip(curves.items(), colours, strict=True):
        axes.ecdf([d * 1000 for d in delays], label=label, color=colour, linewidth=2)
    axes.set(
        title="From an input's edge to its state: one simulated board at 9600 baud",
        xlabel="Milliseconds (logarithmic)",
        ylabel="Edges seen by then",
        xscale="log",
        xticks=[5, 10, 20, 50, 100, 200, 500, 1000],
    )
    axes.xaxis.set_major_formatter(ScalarFormatter())
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.3)
    plot.legend(loc="outside lower center", ncols=len(curves), frameon=False)
    PLOT.parent.mkdir(exist_ok=True)
    plot.savefig(PLOT)
