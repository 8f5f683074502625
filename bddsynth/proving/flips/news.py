"""What methods find: answers for the user, and lemmas for each other."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, NamedTuple, TypedDict

from bddsynth.engines.bdd.upsets.state_graph import Node
from bddsynth.model.numbers import Figure
from bddsynth.model.run import Run
from bddsynth.model.upsets.findings import Findings
from bddsynth.model.upsets.regions import Fence, Home
from bddsynth.model.upsets.subject import Invariant, Subject
from bddsynth.model.upsets.trace import Target
from bddsynth.model.verdicts import Estimate, Flip, Witness

if TYPE_CHECKING:
    from bddsynth.engines.simulation.lanes import Matrix

# How far BDDs on the whole have got: to their witnesses, and to all that decides a pass.
Stage = Literal["witnessed", "answered"]


class Figures(TypedDict, total=False):
    """What is found of the design as a whole. A key is absent until it is known."""

    legal_states: int
    radius: Figure | None
    radius_at_least: Figure
    spacing: int | None
    spacing_at_least: int
    counterexample: Run | None
    at_once: Flip
    at_once_witness: Witness
    missed: tuple[str, ...]  # each requirement on those figures that is missed, in words
    dead_ends: tuple[str, ...]  # flip-flops whose flip can leave no run that meets the assumptions
    graph: tuple[Node, ...]
    layers: list[tuple[Fraction, int]]
    estimates: Mapping[str, Estimate]
    remedies: Mapping[str, list[tuple[str, bool]]]


class States(NamedTuple):
    """Legal states to search on from, as the columns of a matrix with a row for each latch."""

    latches: Sequence[str]
    matrix: "Matrix"

    def of(self, subject: Subject) -> "Matrix | None":
        """None unless they have all the subject's latches."""
        rows = {name: row for row, name in enumerate(self.latches)}
        if not subject.place.keys() <= rows.keys():
            return None
        return self.matrix[[rows[name] for name in subject.place]]


@dataclass(frozen=True)
class News:
    findings: Findings = field(default_factory=dict)
    figures: Figures = field(default_factory=Figures)
    # Whether a target is out of reach with no upset, and if it is not, a run that reaches it.
    holds: Mapping[Target, bool] = field(default_factory=dict)
    runs: Mapping[Target, Run] = field(default_factory=dict)
    stage: Stage | None = None
    backstop: bool = False
    # Lemmas.
    invariant: Invariant | None = None
    states: Mapping[Hashable, States] = field(default_factory=dict)
    homes: Sequence[Home] = ()
    fences: Sequence[Fence] = ()
    tried: Mapping[Hashable, float] = field(default_factory=dict)  # the work that each attempt had

    def __bool__(self) -> bool:
        return any(vars(self).values()) or self.invariant is not None
