"""The hierarchy of a design as an icicle chart: each part under its instance, coloured by what
flips of its flip-flops can do."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from bddsynth.model.upsets.subject import register
from bddsynth.report.check.rows import VERDICTS, Row
from bddsynth.report.text import counted

OUTPUTS = {"reaches": "can reach an output", "open": "undecided", "masked": "masked"}

SAFETY = ("dangerous", "undecided", "detected", "safe")  # worst first

_NARROWEST = 0.008  # of the whole width; narrower parts are drawn as one


@dataclass
class Part:
    label: str
    path: str
    verdicts: Counter[str] = field(default_factory=Counter)
    outputs: Counter[str] = field(default_factory=Counter)
    width: float = 0
    parts: dict[str, "Part"] = field(default_factory=dict)

    @property
    def title(self) -> str:
        counts = [f"{count} {VERDICTS[kind][0]}" for kind, count in self.verdicts.items()]
        counts += (f"{self.outputs[kind]} {kind}" for kind in SAFETY if kind in self.outputs)
        return f"{self.label}: {counted(self.size, 'flip-flop')}; {', '.join(counts)}"

    @property
    def size(self) -> int:
        return self.verdicts.total()


def reach(row: Row) -> str:
    """A key of `OUTPUTS`, or nothing if the design has none."""
    return row.outputs and {True: "reaches", False: "masked", None: "open"}[row.flip.reaches_output]


def path_of(row: Row) -> str:
    return register(row.flip_flops[0])


def icicle(name: str, rows: Iterable[Row]) -> Part:
    """The top, with the parts below it that are wide enough to draw."""
    top = Part(name, "")
    for row in rows:
        instances = row.instance.split(".") if row.instance else []
        steps = [*instances, path_of(row).removeprefix(f"{row.instance}.")]
        line = [top]
        for depth, step in enumerate(steps, 1):
            line.append(line[-1].parts.setdefault(step, Part(step, ".".join(steps[:depth]))))
        for part in line:
            part.verdicts[row.kind] += len(row.flip_flops)
            part.outputs[row.safety or reach(row)] += len(row.flip_flops)
    return _pruned(top, _measure(top) * _NARROWEST)


def _measure(part: Part) -> float:
    """A register gets the root of its size, or one memory would crowd out all the control logic."""
    part.width = sum(map(_measure, part.parts.values())) or math.sqrt(part.size)
    return part.width


def _pruned(part: Part, narrowest: float) -> Part:
    parts = sorted(part.parts.values(), key=lambda it: -it.width)
    below = [it for it in parts if it.width >= narrowest]
    if below and (small := parts[len(below) :]):
        rest = Part(f"{len(small)} more", part.path)
        for each in small:
            rest.width += each.width
            rest.verdicts += each.verdicts
            rest.outputs += each.outputs
        below.append(rest if small[1:] else small[0])
    return replace(part, parts={str(at): _pruned(it, narrowest) for at, it in enumerate(below)})
