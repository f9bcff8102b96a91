"""A measured figure beside its target, and tables of them."""

from collections.abc import Sequence
from dataclasses import dataclass
import math

_SCALES = {"ms": 1000, "µs": 1e6, "%": 100, "kB": 0.001}


@dataclass(frozen=True, kw_only=True)
class Figure:
    """One row. Values are in seconds, bytes or shares; `unit` is how they are shown."""

    work: str
    ours: float
    unit: str = "ms"
    core: float | None = None
    limit: float | None = None
    target: float | None = None
    # Where the target comes from, if it is not a plain number.
    rule: str = ""
    more_is_better: bool = False

    @property
    def missed(self) -> bool:
        """Whether there is a target, and the figure falls short of it."""
        return self.target is not None and self._beats(self.target, self.ours)

    @property
    def core_is_ahead(self) -> bool:
        """Whether core's `modbus` did better."""
        return self.core is not None and self._beats(self.core, self.ours)

    def show(self, value: float | None) -> str:
        """Format a value in this figure's unit."""
        if value is None:
            return ""
        if math.isinf(value):
            return "never"
        value *= _SCALES.get(self.unit, 1)
        digits = 1 if self.unit in _SCALES and abs(value) < 1000 else 0
        return f"{value:,.{digits}f} {self.unit}".strip()

    def cells(self) -> list[str]:
        """Return the row's text."""
        values = map(self.show, (self.ours, self.core, self.limit))
        if self.target is None:
            return [self.work, *values, "", ""]
        target = self.show(self.target) + (f" ({self.rule})" if self.rule else "")
        return [self.work, *values, target, "**missed**" if self.missed else "met"]

    def _beats(self, one: float, other: float) -> bool:
        return one > other if self.more_is_better else one < other


def table(rows: Sequence[Sequence[str]]) -> str:
    """Return a Markdown table that also reads well in a terminal."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    head, *body = rows
    return "\n".join(
        f"| {' | '.join(map(str.ljust, row, widths, strict=True))} |"
        for row in (head, ["-" * width for width in widths], *body)
    )


def figure_table(figures: Sequence[Figure]) -> str:
    """Return the table of all figures."""
    head = ["Work", "`relay_io`", "Core `modbus`", "Wire's limit", "Target", "Result"]
    return table([head, *(figure.cells() for figure in figures)])
