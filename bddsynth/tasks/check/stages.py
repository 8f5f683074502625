"""The stages of `check`, cheapest first. Each result is reported as soon as it is proved."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from bddsynth.engines.bdd.upsets.analysis import UpsetAnalysis
from bddsynth.engines.bdd.upsets.legal import pose_circuit
from bddsynth.engines.bdd.upsets.verdicts import some
from bddsynth.engines.bdd.upsets.witnesses import LazyWitness
from bddsynth.errors import InputError, warn
from bddsynth.model import names
from bddsynth.model.expressions.scope import Predicate, Predicates, Scope
from bddsynth.model.netlist import TRUE, cone
from bddsynth.model.numbers import Number, exact, figure
from bddsynth.model.question import faults
from bddsynth.model.question.disturbances import Disturbance
from bddsynth.model.question.metrics import Metric
from bddsynth.model.question.objectives import Objective
from bddsynth.model.question.problem import Plant
from bddsynth.runtime import progress
from bddsynth.tasks.check.result import Check, foremost, from_facts


@dataclass(frozen=True)
class Question:
    """The arguments of `check`. With `one_run`, only the witness of the flip-flop `witness`, or
    else the foremost, has its run filled in."""

    plant: Plant
    objective: Objective | None = None
    disturbance: Disturbance | None = None
    metric: Metric | None = None
    assume: Predicates = ()
    assume_often: Predicates = ()
    outputs: bool | names.Names = False
    alarm: Predicate | None = None
    only: names.Names = ()
    max_radius: Number | None = None
    max_recovery: int | None = None
    verdicts_only: bool = False
    one_run: bool = False
    witness: str | None = None

    def __post_init__(self) -> None:
        cycles = self.max_recovery
        if cycles is not None and (not isinstance(cycles, int) or cycles < 0):
            raise InputError(f"a recovery time is a whole number of cycles, not {cycles!r}")
        if self.max_radius is not None:
            exact(self.max_radius, "a radius")
        if self.verdicts_only and (self.max_radius is not None or self.objective is not None):
            raise InputError("a goal or a bound on the radius needs more than the verdicts only")


class Checker:
    def __init__(self, question: Question) -> None:
        self.question = question
        self.facts: dict[str, Any] = {"failures": ()}
        game = pose_circuit(
            question.plant,
            question.objective,
            question.disturbance,
            metric=question.metric,
            assume=question.assume,
            assume_often=question.assume_often,
        )
        scope = Scope.of(game.netlist)
        self._alarm = None if question.alarm is None else scope.holds(question.alarm)
        self.game = replace(game, netlist=scope.builder.finish())
        netlist, own = self.game.netlist, {latch.name: latch.lit for latch in game.plant}

        named = [] if isinstance(question.outputs, bool) else names.listed(question.outputs)
        compared = {n: netlist.signals[n] for n in names.select(named, netlist.signals, "signal")}
        only = [own[name] for name in names.select(question.only, own, "flip-flop")]
        roots = [*(only or own.values()), *compared.values(), self._alarm or TRUE]
        # Outputs that read no other flip-flop come for free.
        inside = netlist.influence([*roots, game.assume, *game.assume_often])
        outside = {lit >> 1 for lit in own.values() if lit not in inside}
        ports = {
            name: lit
            for name, lit in netlist.outputs.items()
            if not outside or outside.isdisjoint(cone(netlist.gates, [lit]))
        }
        self._compared = ports if question.outputs is True else compared
        if question.outputs is True and not ports:
            where = " that those registers alone determine" if netlist.outputs else ""
            raise InputError(f"'{netlist.name}' has no outputs{where} to compare")

        read = inside | netlist.influence(ports.values())
        leaves = {name: lit for name, lit in (own | dict(netlist.inputs)).items() if lit in read}
        shown = leaves | {n: lit for n, lit in (ports | compared).items() if n not in leaves}
        hit = set(own.values())
        if isinstance(game.fault, faults.Flips):
            hit = set(game.fault.bits if game.fault.count else ())
        exposed = {name: lit for name, lit in own.items() if lit in inside and lit in hit}
        self.analysis = UpsetAnalysis(
            self.game,
            exposed,
            roots,
            alarm=self._alarm,
            compared=self._compared,
            shown=shown,
            own_goal=question.objective is not None,
        )

    def run(self) -> Check:
        analysis = self.analysis
        self._proved(flip_flops=len(analysis.flip_flops))
        self._proved(legal_states=analysis.legal_states)
        if analysis.vacuous:
            warn("no endless run meets the assumptions, so passing says little")
        self._judge_flips()
        self._judge_flips_at_once()
        if not self.question.verdicts_only:
            self._measure()
        return from_facts(self.facts)

    def _judge_flips(self) -> None:
        single, bound = self.analysis.single, self.question.max_recovery
        verdicts = single.verdicts
        self._fail(
            [n for n, flip in verdicts.items() if flip.verdict == "locks_up"], "lock the circuit up"
        )
        self._fail(single.slow(bound), f"take more than {_cycles(bound)} to recover")
        self._proved(upsets=verdicts)
        if excused := single.excused():
            warn(
                f"after a flip of {some(excused)}, the circuit can reach states that it never "
                "returns from; this passes only because such runs break the assumptions"
            )
        if single.false_alarm:
            warn("the alarm can be raised with no upset")
        found = single.witnesses(bound)
        self._follow(found)
        if self._compared:
            late = single.late(bound)
            self._fail(late, f"leave an output wrong after {_cycles(bound)}")
            self._proved(upsets=single.with_outputs())
            found |= {n: single.wrong_output(n, bound or 0) for n in late if n not in found}
            self._follow({name: found[name] for name in verdicts if name in found})

    def _judge_flips_at_once(self) -> None:
        fault, bound = self.game.fault, self.question.max_recovery
        if not isinstance(fault, faults.Flips) or fault.count < 2:
            return
        several = self.analysis.at_once(fault.count)
        [(name, flip)] = (several.with_outputs() if self._compared else several.verdicts).items()
        failures = {
            "lock the circuit up": flip.verdict == "locks_up",
            f"take more than {_cycles(bound)} to recover": several.slow(bound),
            f"leave an output wrong after {_cycles(bound)}": self._compared and several.late(bound),
        }
        self.facts["failures"] += tuple(
            f"flips of {name} at once can {what}" for what, fails in failures.items() if fails
        )
        self._proved(at_once=flip)

    def _follow(self, leads: Mapping[str, LazyWitness]) -> None:
        question, first = self.question, foremost(lead.outline for lead in leads.values())
        shown = question.witness or (first and first.flip_flop)
        self._proved(
            witnesses={
                name: lead.outline if question.one_run and name != shown else lead.complete()
                for name, lead in leads.items()
            }
        )

    def _measure(self) -> None:
        analysis, limit = self.analysis, self.question.max_radius
        radius = analysis.radius()
        bound = None if limit is None else exact(limit, "a radius")
        demanded = self.question.objective is not None or bound is not None
        if radius is None and demanded:
            calm = "at every radius" if analysis.wins_undisturbed() else "even with no upset"
            self.facts["failures"] += (f"the goal is lost {calm}",)
        elif radius is not None and bound is not None and radius > bound:
            self.facts["failures"] += (f"the radius is {radius}, above {limit}",)
        self._proved(radius=figure(radius))
        self._proved(spacing=analysis.spacing())
        if radius is None and demanded:
            self._proved(counterexample=analysis.counterexample())
        elif bound is not None and radius is not None and radius > bound:
            self._proved(counterexample=analysis.counterexample(bound))

    def _fail(self, flip_flops: Sequence[str], what: str) -> None:
        if flip_flops:
            self.facts["failures"] += (f"a flip of {some(flip_flops)} can {what}",)

    def _proved(self, **facts: object) -> None:
        self.facts |= facts
        progress.proved(**facts, failures=self.facts["failures"])


def _cycles(count: int | None) -> str:
    return f"{count} cycle{'s' * (count != 1)}"
