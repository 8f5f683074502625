"""What one flip can do, as every engine reports it."""

from dataclasses import dataclass, field
from typing import Literal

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
