"""Plots of seconds, as SVG that is the same for the same figures."""

import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle

_COLUMNS = 3
# Okabe and Ito's colours, with a marker each so that colour is never the only cue.
_STYLES = (("#0072b2", "o"), ("#d55e00", "s"), ("#009e73", "^"), ("#cc79a7", "D"))


@dataclass(frozen=True)
class Panel:
    title: str
    x_label: str
    lines: Mapping[str, Sequence[tuple[float, float]]]  # (x, seconds) by solver
    log_x: bool = False


def svg(panels: Sequence[Panel]) -> str:
    from matplotlib import rc_context, ticker
    from matplotlib.figure import Figure

    solvers = dict.fromkeys(solver for panel in panels for solver in panel.lines)
    styles = dict(zip(solvers, cycle(_STYLES)))
    columns, rows = min(len(panels), _COLUMNS), math.ceil(len(panels) / _COLUMNS)
    with rc_context({"svg.hashsalt": "bddsynth", "svg.fonttype": "none", "text.parse_math": False}):
        figure = Figure((max(3.2 * columns, 6.4), max(2.7 * rows, 4)), layout="constrained")
        legend = {}
        for place, panel in enumerate(panels, start=1):
            axes = figure.add_subplot(rows, columns, place)
            axes.set(title=panel.title, xlabel=panel.x_label, ylabel="seconds", yscale="log")
            if panel.log_x:
                axes.set_xscale("log")
            else:
                axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
            for solver, points in panel.lines.items():
                if finished := [point for point in points if math.isfinite(point[1])]:
                    colour, marker = styles[solver]
                    xs, ys = zip(*finished, strict=True)
                    (legend[solver],) = axes.plot(xs, ys, color=colour, marker=marker, ms=3.5)
            for axis in (axes.xaxis, axes.yaxis):
                if axis.get_scale() == "log":
                    low, high = axis.get_view_interval()
                    steps = (1,) if high > 100 * low else (1, 2, 5)
                    axis.set_major_locator(ticker.LogLocator(subs=steps))
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter(ticker.NullFormatter())
            axes.grid(alpha=0.25)
            axes.spines[["top", "right"]].set_visible(False)
        lines, names = list(legend.values()), list(legend)
        figure.legend(lines, names, loc="outside lower center", ncols=len(styles), frameon=False)
        text = io.StringIO()
        figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    return text.getvalue()
