"""What `check` finds."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, TypedDict

from bddsynth.model import shown
from bddsynth.model.netlist import Netlist
from bddsynth.model.numbers import Figure
from bddsynth.model.run import Run
from bddsynth.model.verdicts import Effect, Estimate, Fault, Flip, Witness
from bddsynth.proving.flips.news import Figures
from bddsynth.proving.flips.requirement import Charge
from bddsynth.tasks.check.witnesses import Witnesses

Coverage = float | tuple[float, float] | None  # a pair is a range
FIGURES = ("flip_flops", "legal_states", "upsets", "radius", "spacing")


class Cost(TypedDict):
    settled: int
    work: int


@dataclass(frozen=True)
class Details:
    """What reports show beside the attributes of a `Check`."""

    plant: Netlist | None = None
    notes: tuple[str, ...] = ()
    skipped: tuple[str, ...] = ()  # the figures that were not asked for
    passed: bool | None = None
    is_finished: bool = False  # no limit cut it off
    has_goal: bool = False
    has_alarm: bool = False
    has_outputs: bool = False
    is_compared: bool = False  # the outputs had more than a first look
    is_classified: bool = False  # so had the safety classes
    masks_outputs: bool = False  # a dangerous flip fails the check
    stimulus: str | None = None
    upsets_at_once: int = 1
    figures: Figures = field(default_factory=Figures)
    effects: Mapping[str, tuple[Effect, int | None]] = field(default_factory=dict)
    # For each flip-flop, what it is not cleared of: True if that is proved, None if undecided.
    charges: Mapping[str, Mapping[Charge, bool | None]] = field(default_factory=dict)
    wording: Mapping[Fault, str] = field(default_factory=dict)  # what a flip with each can do
    monitors: tuple[str, ...] = ()  # registers that look like monitors
    untied: tuple[tuple[str, ...], ...] = ()  # inputs that look like copies of each other
    witnesses: Witnesses | None = None
    failed_assertion: str | None = None  # the one that `counterexample` shows


@dataclass(frozen=True, repr=False)
class Check(shown.Shown):
    """What `check` found. None stands for "none".

    Attributes:
        flip_flops: how many were analysed.
        legal_states: how many of their states can be reached with no upset.
        upsets: a `Flip` for each flip-flop that is not protected, if all have their verdicts.
        radius: how far from the goal repeated upsets can keep the circuit.
        spacing: the fewest steps between upsets at which it still meets the goal.
        failures: each lock-up or missed requirement that is not waived, in words.
        witnesses: for each flip-flop that fails or needs input, a `Witness` of the worst.
        counterexample: a run that fails an assertion with no upset, loses the objective, or
            exceeds `max_radius`.
        unknown: the names of those attributes that were not computed.
        partial: like `upsets`, but always there, with as much as is proved of each flip-flop.
        estimates: for each register, how many simulated flips reached an output.
        at_once: with more than one upset a step, the worst that so many flips at once can do.
        cautions: why passing may say little.
        assertions: by label, whether each holds with no upset; None if undecided.
        coverage: the detected flip-flops, as a share of those and the dangerous ones. While some
            are undecided, it is the least and the most that it can be.
        coverage_by_instance: the same for each instance, with all that is in it.
        methods: for each method, how many answers it `settled` and how much `work` that took.
        backstop: whether a method was stopped by the clock or by memory, so that another run may
            differ in what it decides.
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
    assertions: Mapping[str, bool | None] = field(default_factory=dict)
    coverage: Coverage = None
    coverage_by_instance: Mapping[str, Coverage] = field(default_factory=dict)
    methods: Mapping[str, Cost] = field(default_factory=dict, compare=False)
    backstop: bool = False
    # Users may compare, rebuild and serialise results, so this is no field.
    _details: ClassVar[Details] = Details()

    @property
    def passed(self) -> bool:
        """Whether it is proved that every requirement is met, or else waived."""
        details = self._details
        is_proved = details.passed if details.plant else "upsets" not in self.unknown
        return not self.failures and bool(is_proved)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the report (.html, .txt, .json, .csv, or .xml for JUnit), or its witness as a
        waveform (.vcd) or a test bench (.v, .sv)."""
        shown.load_views()
        shown.write(self, path)

    def __repr__(self) -> str:
        outcome = "; ".join(self.failures) or ("passed" if self.passed else "unfinished")
        return f"<Check: {outcome}>"


def detailed(check: Check, details: Details) -> Check:
    object.__setattr__(check, "_details", details)
    return check
