"""A run as a waveform, and a state graph, in SVG. The page that holds them gives the colours."""

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from bddsynth.model.netlist import Netlist
from bddsynth.model.run import Run
from bddsynth.report.trace import columns, words_of
from bddsynth.report.visual.plot import markup

_ROW, _HIGH, _LETTER = 28, 18, 7.3
_BEFORE, _MOST_CYCLES = 16, 80
_WIDEST_BINARY = 8
_COLOURS = """
text { font: 12px monospace; fill: #1d2430; text-anchor: middle }
.move { fill: #2c63b8; stroke: #fff; stroke-width: 4; paint-order: stroke }
.state { fill: #fff; stroke: #7d8796; stroke-width: 2 }
.legal { stroke: #1c7c4a; fill: #e3f4ea }
.start { stroke-width: 4 }
.edge, .upset { fill: none; stroke: #5c6675; marker-end: url(#tip) }
.upset { stroke: #c62f3e; stroke-dasharray: 4 3; opacity: .45 }
.tip { fill: #5c6675 }
"""
_Point = tuple[float, float]


def waveform(run: Run, plant: Netlist | None, only: Collection[str] | None = None) -> str:
    """Of a long run, only the cycles round the first upset."""
    first = next((cycle for cycle, step in enumerate(run.steps) if step.upset), 0)
    start = max(0, first - _BEFORE) if len(run.steps) > _MOST_CYCLES else 0
    cycles = range(start, min(len(run.steps), start + _MOST_CYCLES))
    words = words_of(run, plant, only)
    rows = columns(run, cycles, plant, words, _WIDEST_BINARY)
    left = _LETTER * max(map(len, [*words, "cycle"])) + 16
    slot = max([56, *(_LETTER * len(value) + 18 for row in rows.values() for value in row)])
    width, height = left + slot * len(cycles), _ROW * (len(rows) + 1) + 22
    shapes = [_text(left - 10, 16, "cycle", "name")]
    for at, cycle in enumerate(cycles):
        x, notes = left + at * slot, []
        if run.steps[cycle].upset:
            notes.append(("flip", "flip"))
        if run.loop is not None and cycle >= run.loop:
            notes.append(("repeats" * (cycle == run.loop), "loop"))
        for note, kind in notes[:1]:
            shapes += [_box(x, 0, slot, height, kind), _text(x + slot / 2, height - 7, note)]
        shapes += [_path(f"M{x:.1f} 0V{height}", "grid"), _text(x + slot / 2, 16, cycle)]
    for row, (word, values) in enumerate(rows.items(), 1):
        top = row * _ROW
        shapes.append(_text(left - 10, top + 13, word, "name"))
        shapes += (_wire if set(values) <= {"0", "1"} else _bus)(values, left, top, slot)
        shapes += [
            _box(left + at * slot, top - 3, slot, _HIGH + 6, "hit")
            for at, cycle in enumerate(cycles)
            if set(run.steps[cycle].upset) & set(words[word])
        ]
    return _svg(width + 2, height, "waveform", shapes, f' width="{width + 2:.0f}"')


class Vertex(NamedTuple):
    label: str
    kind: str  # its colour
    circle: str  # the title of the circle that it sits on
    edges: Mapping[int, str]  # by target: the arrow's label
    title: str = ""
    dashed: Sequence[int] = ()  # the targets of arrows that stand for disturbances


def graph(vertices: Sequence[Vertex]) -> str:
    """The vertices on circles that stand side by side, in order of first mention."""
    half = max(16, _LETTER * max(len(vertex.label) for vertex in vertices) / 2 + 8), 12.0
    gap = 34 if any(label for vertex in vertices for label in vertex.edges.values()) else 17
    circles: dict[str, list[int]] = {}
    for at, vertex in enumerate(vertices):
        circles.setdefault(vertex.circle, []).append(at)
    radii = {title: max(40, len(on) * (half[0] + gap) / math.pi) for title, on in circles.items()}
    middle = max(radii.values()) + 76
    places: dict[int, tuple[_Point, _Point]] = {}  # where each is, and which way is outwards
    shapes, width = [], 0.0
    for title, members in circles.items():
        radius = radii[title]
        centre = width + radius + half[0] + 40
        width = 2 * centre - width
        shapes.append(_text(centre, 16, title))
        for turn, at in enumerate(members):
            angle = 2 * math.pi * turn / len(members)
            dx, dy = math.sin(angle), -math.cos(angle)
            places[at] = (centre + radius * dx, middle + radius * dy), (dx, dy)
    for at, vertex in enumerate(vertices):
        shapes += [_arrow(*places[at], places[to][0], half, "", "upset") for to in vertex.dashed]
    for at, vertex in enumerate(vertices):
        shapes += [_arrow(*places[at], places[to][0], half, by) for to, by in vertex.edges.items()]
    for at, vertex in enumerate(vertices):
        (x, y), _ = places[at]
        box = _box(x - half[0], y - half[1], 2 * half[0], 2 * half[1], f"state {vertex.kind}")
        title = markup(vertex.title or vertex.label)
        shapes.append(f"<g><title>{title}</title>{box}{_text(x, y + 4, vertex.label)}</g>")
    tip = (
        '<marker id="tip" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="7" markerHeight="7" '
        'orient="auto"><path d="M0 0L8 4L0 8z" class="tip"/></marker>'
    )
    style = f' style="max-width:{width:.0f}px"'
    return _svg(width, 2 * middle - 20, "state graph", [tip, *shapes], style)


def alone(drawing: str) -> str:
    """A graph as a file of its own, with the colours that a page would give it."""
    opening, _, rest = drawing.partition(">")
    background = '<rect width="100%" height="100%" fill="#fff"/>'
    return f'{opening} xmlns="http://www.w3.org/2000/svg"><style>{_COLOURS}</style>{background}{rest}\n'


def _arrow(
    start: _Point, outwards: _Point, end: _Point, half: _Point, label: str, kind: str = "edge"
) -> str:
    def rim(centre: _Point, dx: float, dy: float) -> _Point:
        scale = 1 / max(abs(dx) / (half[0] + 1), abs(dy) / (half[1] + 1))
        return centre[0] + dx * scale, centre[1] + dy * scale

    if start == end:
        (x, y), (dx, dy) = rim(start, *outwards), outwards
        bends = [(x + 34 * dx + side * dy, y + 34 * dy - side * dx) for side in (22, -22)]
        curve, points = "C", [(x, y), *bends, (x, y)]
        apex = x + 36 * dx, y + 36 * dy
    else:  # bent a little, so that the ways there and back stay apart
        dx, dy = end[0] - start[0], end[1] - start[1]
        bend = 1 / 8 if kind == "edge" else 1 / 4
        x, y = start[0] + dx / 2 + dy * bend, start[1] + dy / 2 - dx * bend
        first, last = (rim(point, x - point[0], y - point[1]) for point in (start, end))
        curve, points = "Q", [first, (x, y), last]
        apex = x, y
    head, *rest = (f"{x:.1f} {y:.1f}" for x, y in points)
    arrow = _path(f"M{head}{curve}{' '.join(rest)}", kind)
    return arrow + _text(apex[0], apex[1] + 4, label, "move") if label else arrow


def _wire(values: Sequence[str], left: float, top: float, slot: float) -> list[str]:
    levels = [top + _HIGH * (value == "0") for value in values]
    moves = "".join(f"V{level}h{slot:.1f}" for level in levels)
    return [_path(f"M{left:.1f} {levels[0]}{moves}", "wave")]


def _bus(values: Sequence[str], left: float, top: float, slot: float) -> list[str]:
    shapes, rise = [], _HIGH / 2
    for value, same in groupby(values):
        span = slot * len(list(same))
        outline = f"l4 {-rise}h{span - 8:.1f}l4 {rise}l-4 {rise}h{8 - span:.1f}z"
        shapes.append(_path(f"M{left:.1f} {top + rise}{outline}", "wave"))
        shapes.append(_text(left + slot / 2, top + 13, value))
        left += span
    return shapes


def _svg(width: float, height: float, label: str, shapes: Sequence[str], attributes: str) -> str:
    return (
        f'<svg class="drawing" viewBox="0 0 {width:.0f} {height:.0f}" role="img" '
        f'aria-label="{label}"{attributes}>{"".join(shapes)}</svg>'
    )


def _path(moves: str, kind: str) -> str:
    return f'<path class="{kind}" d="{moves}"/>'


def _box(x: float, y: float, width: float, height: float, kind: str) -> str:
    return f'<rect class="{kind}" x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height}"/>'


def _text(x: float, y: float, text: object, kind: str = "value") -> str:
    return f'<text class="{kind}" x="{x:.1f}" y="{y:.1f}">{markup(text)}</text>'
