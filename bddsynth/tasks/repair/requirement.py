"""What `repair` and `harden` demand of single flips, judged by the engines of `check`."""

from dataclasses import dataclass
from typing import NamedTuple

from bddsynth.engines.bdd.upsets.legal import pose_circuit
from bddsynth.errors import InputError, warn
from bddsynth.model.expressions.scope import Predicate, Predicates
from bddsynth.model.names import Names
from bddsynth.model.netlist import Netlist
from bddsynth.model.numbers import Figure, figure
from bddsynth.model.question import faults
from bddsynth.model.question.disturbances import Disturbance
from bddsynth.model.question.objectives import Objective
from bddsynth.runtime import progress
from bddsynth.tasks.check.exact import analysis_of
from bddsynth.tasks.check.question import Posed, Question


class Judgement(NamedTuple):
    failing: tuple[str, ...]  # flip-flops that are proved to miss the requirement
    undecided: tuple[str, ...]
    meeting: tuple[str, ...]
    recovery: int | None  # the most cycles that a flip lasts; None if unbounded or not known
    bystanders: tuple[str, ...] = ()
    whole: bool = True  # whether BDDs could hold the whole design


@dataclass(frozen=True)
class Requirement:
    disturbance: Disturbance | None = None
    assume: Predicates = ()
    assume_often: Predicates = ()
    alarm: Predicate | None = None
    monitor: Names = ()
    only: Names = ()
    max_recovery: int | None = None
    no_lockup: bool = True
    mask_outputs: bool = False
    objective: Objective | None = None  # only for what it reads, which is then no bystander

    def question(self, netlist: Netlist) -> Question:
        return Question(
            netlist,
            disturbance=self.disturbance,
            assume=self.assume,
            assume_often=self.assume_often,
            alarm=self.alarm,
            outputs=self.mask_outputs,
            only=self.only,
            max_recovery=self.max_recovery,
            verdicts_only=True,
        )

    def judge(self, netlist: Netlist) -> Judgement:
        with progress.aside():
            posed = Posed(self.question(netlist))
            single = analysis_of(posed, posed.whole).single
            slow = single.slow(self.max_recovery)
        verdicts = single.verdicts
        seen = single.with_outputs() if self.mask_outputs else {}
        failing = tuple(
            n
            for n, it in verdicts.items()
            if (self.no_lockup and (it.verdict == "locks_up" or n in slow))
            or (seen and seen[n].outputs != "unaffected")
        )
        if excused := single.excused():
            warn(
                f"after a flip of {excused[0]}, runs break the assumptions"
            )
        cycles = [it.cycles for it in verdicts.values() if it.verdict != "detected"]
        meeting = tuple(n for n in verdicts if n not in failing)
        return Judgement(failing, (), meeting, None if None in cycles else max(cycles, default=0))

    def radius(self, netlist: Netlist) -> Figure | None:
        with progress.aside():
            posed = Posed(self.question(netlist))
            return figure(analysis_of(posed, posed.whole).radius())

    def upsets(self, netlist: Netlist) -> int:
        """How many flips come at once. Raises if the requirement does not fit `netlist`."""
        fault = pose_circuit(netlist, None, self.question(netlist).disturbance).fault
        if not isinstance(fault, faults.Flips):
            raise InputError("only Upsets can be repaired")
        return fault.count
