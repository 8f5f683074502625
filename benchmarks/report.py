"""What a suite found, as Markdown."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from bddsynth.report.engines import digits
from bddsynth.report.visual.plot import Panel
from benchmarks.measure import Measurement

NOTHING = "–"
USAGE = ("wall s", "CPU s", "peak MB", "peak nodes")


@dataclass(frozen=True)
class Target:
    """`met` is None if the run lacked a case that the target needs."""

    work: str
    target: str
    measured: str = NOTHING
    met: bool | None = None

    @property
    def row(self) -> tuple[str, ...]:
        verdict = {True: "met", False: "missed", None: "not measured"}[self.met]
        return self.work, self.target, self.measured, verdict


@dataclass
class Report:
    title: str
    method: str
    tables: list[str] = field(default_factory=list)
    targets: list[Target] = field(default_factory=list)
    panels: list[Panel] = field(default_factory=list)

    def markdown(self, machine: str, plot: str | None) -> str:
        parts = [f"## {self.title}", f"{self.method} {machine}"]
        parts += [targets(self.targets)] if self.targets else []
        parts += [f"![{self.title}]({plot})"] if plot else []
        return "\n\n".join(parts + self.tables) + "\n"


def ratio_target(
    work: str, what: str, ratio: float, relation: Literal["<", "≤", ">", "≥"], bound: float
) -> Target:
    holds = {"<": ratio < bound, "≤": ratio <= bound, ">": ratio > bound, "≥": ratio >= bound}
    measured = f"{number(ratio)}×" if math.isfinite(ratio) else "did not finish"
    return Target(work, f"{what} {relation} {bound:g}×", measured, holds[relation])


def targets(rows: Iterable[Target]) -> str:
    return table(("work", "target", "measured", "verdict"), [target.row for target in rows])


def table(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    cells = [[_cell(value) for value in row] for row in (heads, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells)


def number(value: float) -> str:
    return digits(value) if math.isfinite(value) else NOTHING


def seconds(run: Measurement, phase: str | None = None) -> float:
    """The time of one phase, or of the whole process; infinite if that did not finish."""
    if phase:
        return float(run.facts.get(phase, math.inf))
    return run.wall if run.done else math.inf


def timing(run: Measurement | None, phase: str | None = None) -> object:
    """`seconds` for a table: where there is no time, the reason."""
    if run is None:
        return None
    taken = seconds(run, phase)
    return taken if math.isfinite(taken) or run.done else run.status


def usage(run: Measurement | None) -> tuple[object, ...]:
    """The cells under `USAGE`."""
    if run is None or not run.done:
        return (None,) * len(USAGE)
    return run.wall, run.cpu, run.memory, run.facts.get("nodes")


def _cell(value: object) -> str:
    match value:
        case None:
            return NOTHING
        case bool():
            return "yes" if value else "no"
        case int():
            return f"{value:,}"
        case float():
            return number(value)
    return str(value).replace("|", "\\|")
