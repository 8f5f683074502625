"""What one flip can do, as every engine reports it."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, get_args

from bddsynth.model.run import Run

Verdict = Literal["stays_legal", "recovers", "detected", "needs_input", "locks_up"]
# Worst first.
Fault = Literal["locks_up", "breaks", "dangerous", "slow", "wrong_output", "needs_input"]
Safety = Literal["safe", "detected", "dangerous"]
Effect = Literal["unaffected", "agree_again", "can_stay_wrong"]

_Z = 1.96  # standard deviations in a 95% interval


@dataclass(frozen=True)
class Flip:
    """The worst that one flip of a flip-flop can do, in any legal state.

    Attributes:
        verdict: "stays_legal", "recovers", "detected", "needs_input" or "locks_up"; None if
            it, or its count of cycles, is undecided.
        cycles: the most cycles spent outside the legal states; None if there is no bound. If
            detected, it is for the flips that recover instead, and None if none does.
        latency: if detected, the most cycles from the flip to the alarm; None if there is no bound.
        outputs: "unaffected", "agree_again" or "can_stay_wrong"; None if they were not compared.
        output_cycles: the cycles after which the outputs agree for good; None if there is no bound.
        possible: the verdicts that are not ruled out.
        reaches_output: whether an output can differ from a fault-free twin's; None if undecided.
        harmless: of a lock-up, whether it is confined to bystanders; else, or if undecided, None.
        stays_out: of a lock-up, the registers that keep the circuit out of its legal states.
        needs: the values of inputs without which a flip that needs input cannot come back.
        source: the file and line that the flip-flop comes from, where known.
        safety: "dangerous" if an output can go wrong with no alarm in time, "detected" if only with
            one, and "safe" if none can; None if undecided.
        breaks: the labels of the assertions that the flip can break; None if undecided.
        waived: the reason for each of its findings that is waived.

    Only the first five count when flips are compared.
    """

    verdict: Verdict | None
    cycles: int | None
    latency: int | None = None
    outputs: Effect | None = None
    output_cycles: int | None = None
    possible: tuple[Verdict, ...] = field(default=(), compare=False, repr=False)
    reaches_output: bool | None = field(default=None, compare=False, repr=False)
    harmless: bool | None = field(default=None, compare=False, repr=False)
    stays_out: tuple[str, ...] = field(default=(), compare=False, repr=False)
    needs: Mapping[str, bool] = field(default_factory=dict, compare=False, repr=False)
    source: tuple[str, int] | None = field(default=None, compare=False, repr=False)
    safety: Safety | None = field(default=None, compare=False, repr=False)
    breaks: tuple[str, ...] | None = field(default=(), compare=False, repr=False)
    waived: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)


class Estimate(NamedTuple):
    """Of so many simulated `flips` of a register, how many `reached` an output."""

    reached: int
    flips: int

    @property
    def share(self) -> float:
        """The part of the flips that reached an output, from 0 to 1."""
        return self.reached / self.flips

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's score interval, at 95%."""
        middle = self.reached + _Z**2 / 2
        margin = _Z * math.sqrt(self.reached * (1 - self.share) + _Z**2 / 4)
        scale = self.flips + _Z**2
        return max(0.0, (middle - margin) / scale), min(1.0, (middle + margin) / scale)


@dataclass(frozen=True)
class Witness:
    """A run with a single flip that shows the `fault`. Where BDDs hold the whole circuit, no
    earlier flip of that flip-flop can show it.

    Attributes:
        fault: "locks_up", "needs_input", "slow" (to recover), "wrong_output" (too late),
            "dangerous" (a wrong output with no alarm in time) or "breaks" (an assertion).
        flip_flop: what is flipped.
        cycle: the step of `run` in which it first holds the flipped value.
        from_start: whether `run` begins in an initial state. If the way from there is over 1000
            cycles long, it begins in a later legal state instead.
        rule: the label of the assertion that it breaks.
    """

    fault: Fault
    flip_flop: str
    cycle: int
    run: Run = field(repr=False)
    from_start: bool = True
    rule: str | None = None


def foremost(witnesses: Iterable[Witness], excused: Collection[str] = ()) -> Witness | None:
    """The earliest of the worst kind. Lock-ups of the flip-flops `excused` come last."""
    faults = get_args(Fault)

    def rank(witness: Witness) -> tuple[int, ...]:
        is_excused = witness.fault == "locks_up" and witness.flip_flop in excused
        return is_excused, faults.index(witness.fault), not witness.from_start, witness.cycle

    return min(witnesses, key=rank, default=None)


def cycles_in_words(count: int | None) -> str:
    return f"{count} cycle{'s' * (count != 1)}"
