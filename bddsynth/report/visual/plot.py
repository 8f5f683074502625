"""Small plots as SVG, to stand alone or to go inside a page."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from decimal import Decimal
from html import escape
from itertools import count, cycle
from typing import NamedTuple

from bddsynth.report.text import number, printable

_WIDTH, _HEIGHT, _SIDE, _TOP, _BOTTOM = 560, 260, 36, 24, 46
_MOST_LABELS = 14
_COLUMNS, _PANEL = 3, (300, 220)
# Okabe and Ito's colours, with round or square marks, so that colour is not the only cue.
_STYLES = ("#0072b2", 3), ("#d55e00", 0), ("#009e73", 3), ("#cc79a7", 0)
_Style = tuple[str, int]


def markup(text: object) -> str:
    """`text` as it must be spelled to stay text in HTML or SVG."""
    return escape(printable(str(text)))


def rounded(figure: object) -> str:
    """A figure in at most a few characters."""
    return (
        f"{Decimal(figure):.1e}" if isinstance(figure, int) and figure >= 10**5 else number(figure)
    )


def bars(
    points: Sequence[tuple[object, int | float]],
    x_label: str,
    y_label: str,
    *,
    logarithmic: bool = False,
    muted: Collection[object] = (),
) -> str:
    """A bar for each (x, y), in the order given and with its value on top. Those whose x is in
    `muted` are grey."""
    heights = [math.log2(y + 1) if logarithmic else float(y) for _, y in points]
    floor, slot = _HEIGHT - _BOTTOM, (_WIDTH - 2 * _SIDE) / max(len(points), 1)
    scale, width = (floor - _TOP) / (max(heights, default=0) or 1), min(slot * 0.7, 64)
    every = math.ceil(len(points) / _MOST_LABELS)
    shapes = []
    for at, ((x, y), height) in enumerate(zip(points, heights, strict=True)):
        middle, top = _SIDE + slot * (at + 0.5), floor - height * scale
        shapes.append(
            f'<rect x="{middle - width / 2:.1f}" y="{top:.1f}" width="{width:.1f}" '
            f'height="{floor - top:.1f}" rx="2" fill="{"#a5adba" if x in muted else "#3b76d1"}">'
            f"<title>{markup(number(x))}: {markup(number(y))}</title></rect>"
        )
        if at % every == 0:
            shapes += [_text(middle, top - 6, rounded(y)), _text(middle, floor + 16, number(x))]
    upright = f' transform="rotate(-90 14 {floor // 2})"'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" '
        f'aria-label="{markup(y_label)} by {markup(x_label)}" font-family="sans-serif" '
        f'font-size="12" text-anchor="middle" fill="currentColor">{"".join(shapes)}'
        f'<path d="M{_SIDE} {floor}H{_WIDTH - _SIDE}" stroke="currentColor"/>'
        f"{_text(_WIDTH / 2, _HEIGHT - 8, x_label)}{_text(14, floor // 2, y_label, upright)}</svg>"
    )


class Panel(NamedTuple):
    """`lines` has the points (x, seconds) of each solver. Those that never ended are left out."""

    title: str
    x_label: str
    lines: Mapping[str, Sequence[tuple[float, float]]]
    log_x: bool = False


def curves(panels: Sequence[Panel]) -> str:
    """Times on a logarithmic scale, in a grid of panels with one legend."""
    solvers = list(dict.fromkeys(solver for panel in panels for solver in panel.lines))
    styles = dict(zip(solvers, cycle(_STYLES)))
    columns, (across, down) = min(len(panels), _COLUMNS), _PANEL if panels[1:] else (_WIDTH, 300)
    width, height = columns * across, math.ceil(len(panels) / columns) * down + 28
    shapes = [f'<rect width="{width}" height="{height}" fill="#fff"/>']
    for at, panel in enumerate(panels):
        place = f"translate({at % columns * across} {at // columns * down})"
        shapes.append(f'<g transform="{place}">{"".join(_panel(panel, across, down, styles))}</g>')
    for at, solver in enumerate(solvers):
        x, y = width / 2 + (at - len(solvers) / 2) * 160, height - 12
        shapes += _curve([(x, y), (x + 24, y)], styles[solver])
        shapes.append(_text(x + 34, y + 4, solver, ' text-anchor="start"'))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" role="img" '
        'aria-label="seconds taken" font-family="sans-serif" font-size="12" text-anchor="middle" '
        f'fill="#222">{"".join(shapes)}</svg>\n'
    )


def _panel(panel: Panel, width: int, height: int, styles: Mapping[str, _Style]) -> Iterator[str]:
    lines = {it: [(x, y) for x, y in to if 0 < y < math.inf] for it, to in panel.lines.items()}
    points = [point for line in lines.values() for point in line] or [(1, 1)]
    left, right, top, floor = 62, width - 16, 28, height - 42
    across, xs = _axis([x for x, _ in points], panel.log_x, left, right)
    up, ys = _axis([y for _, y in points], True, floor, top)
    for x in xs:
        yield f'<path d="M{across(x):.1f} {top}V{floor}" stroke="#e4e4e4"/>'
        yield _text(across(x), floor + 15, f"{x:g}")
    for y in ys:
        yield f'<path d="M{left} {up(y):.1f}H{right}" stroke="#e4e4e4"/>'
        yield _text(left - 5, up(y) + 4, f"{y:g}", ' text-anchor="end"')
    yield f'<path d="M{left} {top}V{floor}H{right}" stroke="#222" fill="none"/>'
    yield _text((left + right) / 2, 18, panel.title, ' font-weight="bold"')
    yield _text((left + right) / 2, floor + 31, panel.x_label)
    middle = (top + floor) // 2
    yield _text(16, middle, "seconds", f' transform="rotate(-90 16 {middle})"')
    for solver, line in lines.items():
        yield from _curve([(across(x), up(y)) for x, y in line], styles[solver])


def _axis(
    values: Sequence[float], is_log: bool, start: int, end: int
) -> tuple[Callable[[float], float], list[float]]:
    """The place of a value, and round values to mark."""
    low, high = min(values), max(values)
    if is_log:
        steps = (1,) if high > 50 * low else (1, 2, 5)
        marks = [step * 10.0**power for power in range(-9, 12) for step in steps]
    else:
        gaps = (step * 10**power for power in count() for step in (1, 2, 5))
        gap = next(it for it in gaps if 6 * it >= high - low)
        marks = [*range(0, int(high) + 2 * gap + 1, gap)]
    first = max(bisect_right(marks, low) - 1, 0)
    marks = marks[first : max(bisect_left(marks, high), first + 1) + 1]
    scale: Callable[[float], float] = math.log if is_log else float
    least, span = scale(marks[0]), scale(marks[-1]) - scale(marks[0])
    return lambda value: start + (end - start) * (scale(value) - least) / span, marks


def _curve(points: Sequence[tuple[float, float]], style: _Style) -> Iterator[str]:
    colour, rounding = style
    through = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    yield f'<polyline points="{through}" fill="none" stroke="{colour}" stroke-width="1.8"/>'
    for x, y in points:
        size = f'width="6" height="6" rx="{rounding}"'
        yield f'<rect x="{x - 3:.1f}" y="{y - 3:.1f}" {size} fill="{colour}"/>'


def _text(x: float, y: float, text: str, attributes: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}"{attributes}>{markup(text)}</text>'
