"""What `check` finds."""

import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, get_args

from bddsynth.model import shown
from bddsynth.model.numbers import Figure
from bddsynth.model.run import Run, labelled
from bddsynth.model.verdicts import Estimate, Fault, Flip, Witness


@dataclass(frozen=True, repr=False)
class Check(shown.Shown):
    """What `check` found. None stands for "none".

    Attributes:
        flip_flops: how many were analysed.
        legal_states: how many of their states can be reached with no upset.
        upsets: a `Flip` for each flip-flop that is not protected, if all have their verdicts.
        radius: how far from the goal repeated upsets can keep the circuit.
        spacing: the fewest steps between upsets at which it still meets the goal.
        failures: each lock-up or missed requirement, in words.
        witnesses: a `Witness` for each flip-flop that needs input, locks up or is too slow.
        counterexample: a run that loses the objective, or exceeds `max_radius`.
        unknown: the names of those attributes that were not computed.
        partial: like `upsets`, but always there, with as much as is proved of each flip-flop.
        estimates: for each register, how many simulated flips reached an output.
        at_once: with more than one upset a step, the worst that so many flips at once can do.
        cautions: why passing may say little.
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
    partial: Mapping[str, Flip] = field(default_factory=dict)
    estimates: Mapping[str, Estimate] = field(default_factory=dict)
    at_once: Flip | None = None
    cautions: tuple[str, ...] = ()
    # All of the above that is known, and what else reports show. Users may compare, rebuild and
    # serialise results, so this is no field.
    _facts: ClassVar[Mapping[str, Any]] = {}

    @property
    def passed(self) -> bool:
        """Whether it is proved that every lock-up is harmless and every requirement is met."""
        is_finished = self._facts.get("finished") if self._facts else "upsets" not in self.unknown
        return not self.failures and bool(is_finished)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the report (.html, .txt or .json), or its witness (.vcd)."""
        shown.write(self, path)

    def __repr__(self) -> str:
        outcome = "; ".join(self.failures) or ("passed" if self.passed else "unfinished")
        return f"<Check: {outcome}>"


def foremost(witnesses: Iterable[Witness], harmless: Collection[str] = ()) -> Witness | None:
    """The earliest of the worst kind."""
    faults = get_args(Fault)

    def rank(witness: Witness) -> tuple[int, ...]:
        is_excused = witness.fault == "locks_up" and witness.flip_flop in harmless
        return is_excused, faults.index(witness.fault), not witness.from_start, witness.cycle

    return min(witnesses, key=rank, default=None)


def from_facts(facts: Mapping[str, Any]) -> Check:
    """As much of a result as `facts` holds."""
    known = {f.name: facts[f.name] for f in fields(Check) if f.name in facts}
    if known.get("counterexample"):
        known["counterexample"] = labelled(known["counterexample"], facts["plant"])
    figures = ("flip_flops", "legal_states", "upsets", "radius", "spacing")
    unknown = tuple(name for name in figures if name not in known)
    if "witnesses" in known and not known["witnesses"].is_lazy:
        known["witnesses"] = dict(known["witnesses"])
    check = Check(**known, unknown=unknown)
    object.__setattr__(check, "_facts", facts)
    return check


def cycles_in_words(count: int | None) -> str:
    return f"{count} cycle{'s' * (count != 1)}"
