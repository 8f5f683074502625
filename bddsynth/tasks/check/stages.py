"""The stages of `check`, cheapest first. Each result is reported as soon as it is proved."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from bddsynth.engines.bdd.reachability.closed_loop import ClosedLoop
from bddsynth.engines.bdd.reachability.machine import Machine
from bddsynth.engines.bdd.upsets.legal import legal_game, pose_circuit
from bddsynth.engines.bdd.upsets.miter import Miter
from bddsynth.engines.bdd.upsets.repeated import RepeatedUpsets
from bddsynth.engines.bdd.upsets.verdicts import Flips, some, with_outputs
from bddsynth.engines.bdd.upsets.witnesses import Lead, Witnesses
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
        roots += self._compared.values()
        self.machine = Machine(netlist, game.assume, game.assume_often, roots)

        read = inside | netlist.influence(ports.values())
        leaves = {name: lit for name, lit in (own | dict(netlist.inputs)).items() if lit in read}
        self._shown = leaves | {n: lit for n, lit in (ports | compared).items() if n not in leaves}
        hit = set(own.values())
        if isinstance(game.fault, faults.Flips):
            hit = set(game.fault.bits if game.fault.count else ())
        self._exposed = {name: lit for name, lit in own.items() if lit in inside and lit in hit}

    def run(self) -> Check:
        machine = self.machine
        self._proved(flip_flops=len(machine.encoding.state))
        self._proved(legal_states=machine.count(machine.legal))
        self._warn_if_vacuous()
        self._judge_flips()
        if not self.question.verdicts_only:
            self._measure()
        return from_facts(self.facts)

    @cached_property
    def flips(self) -> Flips:
        return Flips(self.machine, self._exposed, self._alarm)

    @cached_property
    def repeated(self) -> RepeatedUpsets | None:
        """Repeated upsets round the legal states, if they are flips."""
        game, encoding = self.game, self.machine.encoding
        whole = len(encoding.state) == game.plant_bits
        bitwise = isinstance(game.distance, faults.Norm) and (
            len(game.distance.terms) == game.plant_bits
        )
        if not (isinstance(game.fault, faults.Flips) and (whole or bitwise)):
            return None
        return RepeatedUpsets(self.machine, self.flips.single.astray, game.fault, game.distance)

    @property
    def _direct(self) -> RepeatedUpsets | None:
        return None if self.question.objective else self.repeated

    @cached_property
    def _loop(self) -> ClosedLoop:
        game = self.game if self.question.objective else legal_game(self.game, self.machine)
        return ClosedLoop(game, self.machine.encoding.order())

    @cached_property
    def _miter(self) -> Miter:
        compared, flipped = list(self._compared.values()), list(self._exposed.values())
        return Miter(self.game, self.machine, compared, flipped)

    def _judge_flips(self) -> None:
        verdicts, bound = self.flips.verdicts, self.question.max_recovery
        self._fail(
            [n for n, flip in verdicts.items() if flip.verdict == "locks_up"], "lock the circuit up"
        )
        self._fail(
            [n for n, flip in verdicts.items() if flip.verdict != "locks_up" and self._slow(n)],
            f"take more than {_cycles(bound)} to recover",
        )
        self._proved(upsets=verdicts)
        self.flips.warn_if_excused()
        if self.flips.alarm and self.flips.alarm.false_alarm:
            warn("the alarm can be raised with no upset")
        progress.doing("finding witnesses")
        finder = Witnesses(self.flips, self._shown, bound)
        leads: dict[str, Lead] = {}
        for name, flip in verdicts.items():
            if flip.verdict in ("locks_up", "needs_input"):
                leads[name] = finder.stuck(name, flip.verdict)
            elif self._slow(name):
                leads[name] = finder.slow(name)
        self._follow(leads)
        if self._compared:
            self._judge_outputs(finder, leads)

    def _judge_outputs(self, finder: Witnesses, leads: dict[str, Lead]) -> None:
        flips, miter, bound = self.flips, self._miter, self.question.max_recovery
        starts, times = dict(zip(flips.exposed, miter.starts, strict=True)), miter.cycles
        if flips.alarm and bound is not None:  # a detected flip is no failure
            starts = {name: s & miter.pairs(flips.unheard(name)) for name, s in starts.items()}
            times, _ = miter.tainted.longest(list(starts.values()))
        late = [name for name, cycles in zip(starts, times, strict=True) if self._over(cycles)]
        self._fail(late, f"leave an output wrong after {_cycles(bound)}")
        self._proved(upsets=with_outputs(flips.verdicts, miter))
        for name in late:
            if name not in leads:
                leads[name] = finder.wrong_output(name, miter, starts[name], self._compared)
        self._follow({name: leads[name] for name in starts if name in leads})

    def _follow(self, leads: Mapping[str, Lead]) -> None:
        question, first = self.question, foremost(lead.outline for lead in leads.values())
        shown = question.witness or (first and first.flip_flop)
        self._proved(
            witnesses={
                name: lead.outline if question.one_run and name != shown else lead.follow()
                for name, lead in leads.items()
            }
        )

    def _measure(self) -> None:
        direct, limit = self._direct, self.question.max_radius
        radius = direct.radius() if direct else self._loop.radius()
        bound = None if limit is None else exact(limit, "a radius")
        demanded = self.question.objective is not None or bound is not None
        if radius is None and demanded:
            calm = "at every radius" if self._loop.wins_undisturbed() else "even with no upset"
            self.facts["failures"] += (f"the goal is lost {calm}",)
        elif radius is not None and bound is not None and radius > bound:
            self.facts["failures"] += (f"the radius is {radius}, above {limit}",)
        self._proved(radius=figure(radius))
        self._proved(spacing=self._spacing())
        if radius is None and demanded:
            distance = self._loop.space.distance
            bound = distance.radius(distance.top)
        if bound is not None and (radius is None or radius > bound):
            self._proved(counterexample=self._loop.counterexample(bound))

    def _spacing(self) -> int | None:
        progress.doing("finding the spacing")
        if direct := self._direct:
            if direct.locks():
                return None
            if direct.bounded:
                return direct.spacing()
        return self._loop.spacing()

    def _slow(self, name: str) -> bool:
        return bool(self.flips.undetected[name]) and self._over(self.flips.verdicts[name].cycles)

    def _over(self, cycles: int | None) -> bool:
        bound = self.question.max_recovery
        return bound is not None and (cycles is None or cycles > bound)

    def _warn_if_vacuous(self) -> None:
        machine = self.machine
        if self.game.assume != TRUE or machine.often:
            progress.doing("checking the assumptions")
            if not machine.paths.endless(machine.often, machine.legal):
                warn("no endless run meets the assumptions, so passing says little")

    def _fail(self, flip_flops: Sequence[str], what: str) -> None:
        if flip_flops:
            self.facts["failures"] += (f"a flip of {some(flip_flops)} can {what}",)

    def _proved(self, **facts: object) -> None:
        self.facts |= facts
        progress.proved(**facts, failures=self.facts["failures"])


def _cycles(count: int | None) -> str:
    return f"{count} cycle{'s' * (count != 1)}"
