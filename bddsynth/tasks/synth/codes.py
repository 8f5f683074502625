"""One machine in several codes, each with its best controller."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from bddsynth.errors import InputError
from bddsynth.model import shown
from bddsynth.model.machines.automaton import Automaton
from bddsynth.model.machines.codes import Code
from bddsynth.model.netlist import cone
from bddsynth.model.numbers import Figure
from bddsynth.model.question.disturbances import Disturbance, Upsets
from bddsynth.model.question.metrics import Distances, Metric
from bddsynth.model.question.objectives import Objective
from bddsynth.runtime.limits import Limits
from bddsynth.tasks.synth.result import Synthesis
from bddsynth.tasks.synth.task import synthesize


@dataclass(frozen=True)
class Coded:
    """A machine in one code, under its controller of least radius.

    Attributes:
        name: the code's name.
        radius: that controller's, with a disturbance in every step; None if there is none.
        spacing: the least at which some controller has radius 0; None if there is none.
        flip_flops: the width of the state.
        gates: the two-input AND gates of the machine and the controller together.
        memory_bits: the controller's own flip-flops, before replication.
        plant, synthesis: the `Automaton` in this code, and its `Synthesis`.
    """

    name: str
    radius: Figure | None
    spacing: int | None
    flip_flops: int
    gates: int
    memory_bits: int | None
    plant: Automaton = field(repr=False, compare=False)
    synthesis: Synthesis = field(repr=False, compare=False)


class Comparison(shown.Shown, list[Coded]):
    """A row for each code. It prints as a table."""

    def __str__(self) -> str:
        shown.load_views()
        return shown.as_text(self)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the plot (.svg) or the table (.txt)."""
        shown.load_views()
        shown.write(self, path)


def compare(
    machine: Automaton,
    codes: Iterable[Code],
    safe: str,
    objective: Objective,
    disturbance: Disturbance | None,
    metric: Metric | None,
    limits: Limits,
) -> Comparison:
    """Each code guards its state as `encode` makes it: a word that it cannot correct counts as the
    state `safe`, and goes there."""
    if not isinstance(disturbance, Upsets | None):
        raise InputError("codes are compared under Upsets, since they differ in their flip-flops")
    flips = 1 if disturbance is None else disturbance._count
    metric = metric or Distances(machine._steps_apart())
    asked: dict[str, Any] = {"timeout": limits.timeout, "max_memory": limits.max_memory}
    rows = Comparison()
    for code in codes:
        plant = machine._guarded(code, safe, flips)
        best = synthesize(plant, objective, disturbance, metric=metric, **asked)
        rare = synthesize(plant, objective, disturbance, metric=metric, least="spacing", **asked)
        netlist = plant.netlist()
        nodes = cone(netlist.gates, (latch.next for latch in netlist.latches))
        gates = sum(bool(netlist.gates[node]) for node in nodes)
        gates += best.controller.gates if best.realizable else 0
        rows.append(
            Coded(
                code.name,
                best.radius,
                rare.spacing,
                code.width,
                gates,
                best.memory_bits,
                plant,
                best,
            )
        )
    return rows
