"""Small plots as SVG, to stand alone or to go inside a page."""

import math
from collections.abc import Collection, Sequence
from decimal import Decimal
from html import escape

from bddsynth.report.text import number, printable

_WIDTH, _HEIGHT, _SIDE, _TOP, _BOTTOM = 560, 260, 36, 24, 46
_MOST_LABELS = 14


def markup(text: object) -> str:
    """`text` as it must be spelled to stay text in HTML or SVG."""
    return escape(printable(str(text)))


def rounded(count: object) -> str:
    """A figure in at most a few characters."""
    return f"{Decimal(count):.1e}" if isinstance(count, int) and count >= 10**5 else number(count)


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


def _text(x: float, y: float, text: str, attributes: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}"{attributes}>{markup(text)}</text>'
