"""The hierarchy of a design as an icicle chart: each part under its instance, coloured by what
flips of its flip-flops can do."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from bddsynth.model.upsets.subject import register
from bddsynth.report.check.rows import VERDICTS, Row
from bddsynth.report.text import counted
from bddsynth.report.visual.plot import markup

OUTPUTS = {"reaches": "can reach an output", "open": "undecided", "masked": "masked"}

_NARROWEST = 0.008  # of the whole width; narrower parts are drawn as one


@dataclass
class _Part:
    label: str
    path: str
    verdicts: Counter[str] = field(default_factory=Counter)
    outputs: Counter[str] = field(default_factory=Counter)
    width: float = 0
    parts: dict[str, "_Part"] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return self.verdicts.total()


def reach(row: Row) -> str:
    """A key of `OUTPUTS`, or nothing if the design has none."""
    return row.outputs and {True: "reaches", False: "masked", None: "open"}[row.flip.reaches_output]


def path_of(row: Row) -> str:
    return register(row.flip_flops[0])


def icicle(name: str, rows: Iterable[Row]) -> str:
    top = _Part(name, "")
    for row in rows:
        instances = row.instance.split(".") if row.instance else []
        steps = [*instances, path_of(row).removeprefix(f"{row.instance}.")]
        line = [top]
        for depth, step in enumerate(steps, 1):
            line.append(line[-1].parts.setdefault(step, _Part(step, ".".join(steps[:depth]))))
        for part in line:
            part.verdicts[row.kind] += len(row.flip_flops)
            part.outputs[reach(row)] += len(row.flip_flops)
    return f'<div class="icicle">{_drawn(top, _measure(top) * _NARROWEST)}</div>'


def _measure(part: _Part) -> float:
    """A register gets the root of its size, or one memory would crowd out all the control logic."""
    part.width = sum(map(_measure, part.parts.values())) or math.sqrt(part.size)
    return part.width


def _drawn(part: _Part, narrowest: float) -> str:
    parts = sorted(part.parts.values(), key=lambda it: -it.width)
    below = [it for it in parts if it.width >= narrowest]
    if below and (small := parts[len(below) :]):
        rest = _Part(f"{len(small)} more", part.path)
        for each in small:
            rest.width += each.width
            rest.verdicts += each.verdicts
            rest.outputs += each.outputs
        below.append(rest if small[1:] else small[0])
    counts = [f"{count} {VERDICTS[kind][0]}" for kind, count in part.verdicts.items()]
    title = f"{part.label}: {counted(part.size, 'flip-flop')}; {', '.join(counts)}"
    return (
        f'<div style="flex:{part.width:.1f}"><button data-path="{markup(part.path)}" '
        f'title="{markup(title)}"><b>{markup(part.label)}</b>'
        f"{_bar(part.verdicts, VERDICTS)}{_bar(part.outputs, OUTPUTS)}</button>"
        f"<div>{''.join(_drawn(it, narrowest) for it in below)}</div></div>"
    )


def _bar(counts: Mapping[str, int], kinds: Iterable[str]) -> str:
    pieces = [f'<i class="{k}" style="flex:{counts[k]}"></i>' for k in kinds if k in counts]
    return f"<span>{''.join(pieces)}</span>" if pieces else ""
