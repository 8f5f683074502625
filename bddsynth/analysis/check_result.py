"""What `check` finds."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, get_args

from bddsynth.model.numbers import Figure
from bddsynth.model.run import Run

Verdict = Literal["stays_legal", "recovers", "detected", "needs_input", "locks_up"]
Fault = Literal["locks_up", "slow", "wrong_output", "needs_input"]  # worst first
Effect = Literal["unaffected", "agree_again", "can_stay_wrong"]


@dataclass(frozen=True)
class Flip:
    """The worst that one flip of a flip-flop can do, in any legal state.

    Attributes:
        verdict: "stays_legal", "recovers", "detected", "needs_input" or "locks_up".
        cycles: the most cycles spent outside the legal states; None if there is no bound. If
            detected, it is for the flips that recover instead, and None if none does.
        latency: if detected, the most cycles from the flip to the alarm; None if there is no bound.
        outputs: "unaffected", "agree_again" or "can_stay_wrong"; None if they were not compared.
        output_cycles: the cycles after which the outputs agree for good; None if there is no bound.
    """

    verdict: Verdict
    cycles: int | None
    latency: int | None = None
    outputs: Effect | None = None
    output_cycles: int | None = None


@dataclass(frozen=True)
class Witness:
    """A run with a single flip, as early as a flip of that flip-flop can show the `fault`.

    Attributes:
        fault: "locks_up", "needs_input", "slow" (to recover) or "wrong_output" (too late).
        flip_flop: what is flipped.
        cycle: the step of `run` in which it first holds the flipped value.
        from_start: whether `run` begins in an initial state. If the way from there is over 1000
            cycles long, it begins with the flip instead.
    """

    fault: Fault
    flip_flop: str
    cycle: int
    run: Run = field(repr=False)
    from_start: bool = True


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
