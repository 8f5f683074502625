"""What `check` finds."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, get_args

from bddsynth.model.numbers import Figure
from bddsynth.model.run import Run
from bddsynth.model.verdicts import Fault, Flip, Witness


@dataclass(frozen=True, repr=False)
class Check:
    """What `check` found. None stands for "none".

    Attributes:
        flip_flops: how many were analysed.
        legal_states: how many of their states can be reached with no upset.
        upsets: a `Flip` for each flip-flop that is not protected.
        radius: how far from the goal repeated upsets can keep the circuit.
        spacing: the fewest steps between upsets at which it still meets the goal.
        failures: each lock-up or missed requirement, in words.
        witnesses: a `Witness` for each flip-flop that needs input, locks up or is too slow.
        counterexample: a run that loses the objective, or exceeds `max_radius`.
        unknown: the names of those attributes that were not computed.
    """

    flip_flops: int = 0
    legal_states: int = 0
    upsets: Mapping[str, Flip] = field(default_factory=dict)
    radius: Figure | None = None
    spacing: int | None = None
    failures: tuple[str, ...] = ()
    witnesses: Mapping[str, Witness] = field(default_factory=dict)
    counterexample: Run | None = None
    unknown: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether no flip-flop locks up and every stated requirement is met."""
        return not self.failures and "upsets" not in self.unknown

    def __repr__(self) -> str:
        outcome = "; ".join(self.failures) or ("passed" if self.passed else "unfinished")
        return f"<Check: {outcome}>"


def foremost(witnesses: Iterable[Witness]) -> Witness | None:
    """The earliest of the worst kind."""
    faults = get_args(Fault)
    return min(
        witnesses, key=lambda w: (faults.index(w.fault), not w.from_start, w.cycle), default=None
    )


def from_facts(facts: Mapping[str, Any]) -> Check:
    """As much of a result as `facts` holds."""
    known = {f.name: facts[f.name] for f in fields(Check) if f.name in facts}
    figures = ("flip_flops", "legal_states", "upsets", "radius", "spacing")
    return Check(**known, unknown=tuple(name for name in figures if name not in known))
