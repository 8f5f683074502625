"""What is asked about single flips, and the circuits that it comes down to."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Literal

from bddsynth.engines.bdd.upsets.legal import pose_circuit
from bddsynth.errors import InputError
from bddsynth.formats.resets.assumed import started
from bddsynth.model import names
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.expressions.scope import Predicate, Predicates, Scope, several
from bddsynth.model.monitor import Rule, Watching, wires
from bddsynth.model.netlist import FALSE, TRUE, Lit, Netlist
from bddsynth.model.numbers import Number, exact
from bddsynth.model.question import faults
from bddsynth.model.question.disturbances import Disturbance
from bddsynth.model.question.metrics import Metric
from bddsynth.model.question.objectives import Objective
from bddsynth.model.question.problem import Plant, as_netlist
from bddsynth.model.upsets.structure import members
from bddsynth.model.upsets.subject import Subject
from bddsynth.model.upsets.trace import DANGEROUS, OUTPUT, WRONG, Aim, Target
from bddsynth.model.upsets.waivers import Waiver
from bddsynth.proving.flips.narrowing import narrowed
from bddsynth.proving.flips.requirement import Charge, Requirement


@dataclass(frozen=True)
class Question:
    """The arguments of `check`, and a few that only `harden` and `repair` change.

    `mask` says which flips fail: those that are "dangerous", or all that reach an "output". With
    `one_run`, BDDs fill in the run only of the witness for the flip-flop `witness`, or else of the
    foremost. `pictures` adds what only the page shows.
    """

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
    monitor: names.Names = ()
    stimulus: str | None = None
    must: Predicates = ()
    mask: Literal["dangerous", "output"] | None = None
    alarm_within: int | None = None
    waivers: tuple[Waiver, ...] = ()
    no_lockup: bool = True
    assertions: bool = True  # whether those of the rules count, beside their assumptions
    is_brief: bool = False  # only the requirement on single flips matters, and no witness
    one_run: bool = False
    witness: str | None = None
    pictures: bool = False

    def __post_init__(self) -> None:
        times = {"a recovery time": self.max_recovery, "the time for an alarm": self.alarm_within}
        for what, cycles in times.items():
            if cycles is not None and (not isinstance(cycles, int) or cycles < 0):
                raise InputError(f"{what} is a whole number of cycles, not {cycles!r}")
        if self.max_radius is not None:
            exact(self.max_radius, "a radius")
        if self.verdicts_only and (self.max_radius is not None or self.objective is not None):
            raise InputError("a goal or a bound on the radius needs more than the verdicts only")
        if self.alarm_within is not None and self.alarm is None:
            raise InputError("--alarm-within needs an --alarm")


class Posed:
    """A question with every name resolved.

    `whole` is all that is checked, and `core` is that without its `bystanders`. The outputs are
    watched even if the user did not ask to have them `compared`. `subjects` has, for each aim, the
    circuit that its targets depend on; those that are `asked` get more than a first look.
    """

    def __init__(self, question: Question) -> None:
        self.question, self.plant = question, started(as_netlist(question.plant), question.assume)
        ruled, watching = with_rules(self.plant)
        game = pose_circuit(
            ruled,
            question.objective,
            question.disturbance,
            metric=question.metric,
            assume=question.assume,
            assume_often=question.assume_often,
        )
        if watching.assertions and game.netlist.gates[: len(ruled.gates)] != ruled.gates:
            raise InputError("under rules, the disturbance must leave the design's inputs alone")
        scope = Scope.of(game.netlist)
        alarm = None if question.alarm is None else scope.holds(question.alarm)
        self.rules = _assertions(question, watching, scope)
        game = replace(game, netlist=scope.builder.finish())
        netlist, self.own = game.netlist, {latch.name: latch.lit for latch in game.plant}
        hit = set(self.own.values())
        if isinstance(game.fault, faults.Flips):
            hit = set(game.fault.bits if game.fault.count else ())
        exposed = tuple(name for name, lit in self.own.items() if lit in hit)
        self.design = design = Subject(game, netlist.latches, exposed, {}, alarm)

        named = [] if isinstance(question.outputs, bool) else names.listed(question.outputs)
        chosen = {n: netlist.signals[n] for n in names.select(named, netlist.signals, "signal")}
        only = names.select(question.only, self.own, "flip-flop")
        roots = [*(self.own[name] for name in only or self.own), *chosen.values()]
        # Outputs that read no other flip-flop come for free.
        outside = design.mask(self.own) & ~design.mask(design.part(roots).place)
        reads = design.structure.supports(list(netlist.outputs.values())) if outside else ()
        ports = dict(netlist.outputs)
        if outside:
            ports = dict(compress(ports.items(), (not read & outside for read in reads)))
        self.is_classified = question.mask == "dangerous" or question.alarm_within is not None
        if not (ports or chosen) and (question.outputs or question.mask or self.is_classified):
            where = " that those registers alone determine" if netlist.outputs else ""
            raise InputError(f"'{netlist.name}' has no outputs{where} to compare")
        self.compared = question.outputs is True or bool(chosen)
        self.whole = replace(design, watched=chosen or ports).part(roots, watching=True)
        others = [] if chosen else [lit for n, lit in netlist.outputs.items() if n not in ports]
        # These influence outputs that are out of sight, and so cannot be called masked.
        self.unwatched = frozenset(design.names(design.influencing(others)))
        if question.mask and (unsure := self.unwatched.intersection(self.whole.exposed)):
            raise InputError(
                f"'{min(unsure)}' influences outputs beyond those registers; "
                "name the signals to compare, or check the whole design"
            )

        self.bystanders = self._bystanders(chosen) & self.whole.place.keys()
        self.subjects: dict[Aim, Subject] = {}
        self._pose_outputs()
        self._pose_rules()
        roots += self.whole.watched.values()
        roots += (lit for rule in self.rules for lit in (rule.fails, *rule.often))
        read = netlist.influence([*roots, *design.assumed, alarm or TRUE, *ports.values()])
        inputs = {name: lit for name, lit in netlist.inputs.items() if lit not in watching.inputs}
        leaves = {name: lit for name, lit in (self.own | inputs).items() if lit in read}
        # Without these, nobody could tell a rising edge from a falling one.
        leaves |= {it.phase: netlist.signals[it.phase] for it in self.plant.clocks if it.phase}
        seen, resets = wires(ruled), {reset.name for reset in self.plant.resets}
        judged = self.plant.monitor.reads if self.plant.monitor else ()
        signals = ports | chosen | {name: seen[name] for name in judged if name not in resets}
        self.shown = leaves | {name: lit for name, lit in signals.items() if name not in leaves}
        self.requirement = Requirement(
            question.no_lockup,
            question.max_recovery,
            self.compared,
            self._barred(),
            alarm is not None,
            self.bystanders,
        )

    @property
    def upsets(self) -> int:
        """How many flips come at once."""
        fault = self.whole.game.fault
        return fault.count if isinstance(fault, faults.Flips) else 1

    @property
    def flip_flops(self) -> int:
        return len(self.own.keys() & self.whole.place.keys())

    @property
    def needs_whole(self) -> bool:
        """Whether passing depends on something that only BDDs on the whole can tell."""
        question = self.question
        is_asked = question.objective or question.max_radius is not None or self.upsets > 1
        return bool(is_asked) and not question.is_brief

    @cached_property
    def core(self) -> Subject:
        if not self.bystanders:
            return self.whole
        kept = self.own.keys() & self.whole.place.keys() - self.bystanders
        return self.whole.part([self.own[name] for name in kept])

    @property
    def observed(self) -> Subject:
        """What influences the watched signals."""
        return self.subjects["output"]

    @cached_property
    def asked(self) -> list[Subject]:
        aims: set[Aim] = {"rule", "live"}
        if self.compared or self.question.mask == "output":
            aims.add("output")
        if self.is_classified or (self.whole.alarm is not None and not self.question.is_brief):
            aims |= (
                {self.dangerous.aim} if self.question.is_brief else {self.wrong.aim, "dangerous"}
            )
        return [it for aim, it in self.subjects.items() if aim in aims and it.watched]

    def targets(self, rule: Rule) -> tuple[Target, ...]:
        """An assertion can fail at a step, on an endless run, or both."""
        has: dict[Aim, object] = {"rule": rule.fails or not rule.often, "live": rule.often}
        return tuple(Target(aim, rule.label) for aim in has if has[aim])

    def _pose_outputs(self) -> None:
        """`wrong` and `dangerous` are the targets behind the safety classes. Where two are one
        question, they are one target."""
        whole, question = self.whole, self.question
        self.subjects["output"] = whole.part([], watching=True)
        self.wrong = self.dangerous = OUTPUT
        if question.alarm is not None and whole.watched:
            alarms = _alarm_outputs(whole.netlist, question.alarm, whole.alarm or FALSE)
            data = {name: lit for name, lit in whole.watched.items() if name not in alarms}
            seen, self.dangerous = replace(whole, watched=data).part([], watching=True), DANGEROUS
            if len(data) < len(whole.watched):
                self.subjects["wrong"], self.wrong = replace(seen, targets=(WRONG,)), WRONG
            cycles = question.alarm_within or 0
            self.subjects["dangerous"] = replace(seen, targets=(DANGEROUS,), within_cycles=cycles)
        if self.is_classified and not question.is_brief:
            aim = self.dangerous.aim
            self.subjects[aim] = replace(self.subjects[aim], is_witnessed=True)

    def _pose_rules(self) -> None:
        design = replace(self.design, exposed=self.whole.exposed, alarm=None)
        for aim in "rule", "live":
            own = {it: rule for rule in self.rules for it in self.targets(rule) if it.aim == aim}
            if own:
                fails = {rule.label: rule.fails for rule in own.values()}
                often = {rule.label: rule.often for rule in own.values()}
                subject = replace(design, watched=fails, often=often, targets=tuple(own))
                subject = replace(subject, is_witnessed=not self.question.is_brief)
                self.subjects[subject.aim] = narrowed(subject, subject.targets)

    def _barred(self) -> dict[Charge, tuple[Target, ...]]:
        barred = {Charge("breaks", rule.label): self.targets(rule) for rule in self.rules}
        if mask := self.question.mask:
            barred[Charge("dangerous")] = (OUTPUT if mask == "output" else self.dangerous,)
        return barred

    def _bystanders(self, compared: Mapping[str, Lit]) -> frozenset[str]:
        design, game = self.design, self.design.game
        netlist = game.netlist
        judged = [*design.assumed, design.alarm or TRUE]
        idle = 0
        if netlist.is_hdl and netlist.outputs:
            goal = [*game.goal.parts, *(latch.lit for latch in game.monitors)]
            goal += (lit for rule in self.rules for lit in rule.lits)
            seen = [*judged, *goal, *netlist.outputs.values(), *compared.values()]
            idle = design.mask(self.own) & ~design.influencing(seen)
        monitors = design.mask(names.select(self.question.monitor, self.own, "flip-flop"))
        if not monitors:
            return frozenset(design.names(idle))
        if name := next(design.names(monitors & design.influencing(judged)), None):
            raise InputError(f"'{name}' is no monitor: the alarm or an assumption depends on it")
        for at in members(design.mask(self.own) & ~(idle | monitors)):
            if name := next(design.names(design.structure.reads[at] & monitors), None):
                raise InputError(f"'{name}' is no monitor: it drives '{design.latches[at].name}'")
        return frozenset(design.names(idle | monitors))


def with_rules(plant: Netlist) -> tuple[Netlist, Watching]:
    """The running design with its monitor beside it, whose assumptions become its own."""
    if plant.monitor is None:
        return plant, Watching()
    design = rewire.running(plant)
    builder = Builder(design)
    watching = plant.monitor.beside(builder, design)
    watchers = frozenset(builder.latches[lit].name for lit in watching.latches)
    ruled = builder.finish(
        monitor=None,
        assume=design.assume + watching.assume,
        assume_often=design.assume_often + watching.assume_often,
        auxiliary=design.auxiliary | watchers,
        watchers=watchers,
    )
    return ruled, watching


def _assertions(question: Question, watching: Watching, scope: Scope) -> tuple[Rule, ...]:
    rules = {rule.label: rule for rule in watching.assertions if question.assertions}
    for number, must in enumerate(several(question.must), 1):
        label = must if isinstance(must, str) else f"must {number}"
        label = names.unused(label, rules) if label in rules else label
        rules[label] = Rule(label, scope.holds(must) ^ 1)
    return tuple(rules.values())


def _alarm_outputs(netlist: Netlist, alarm: Predicate, lit: Lit) -> set[str]:
    """The one-bit outputs that the alarm is an OR of, each perhaps negated; else none. Text goes by
    the names in it, since another output may happen to be the same logic."""
    bits = [bit for own in names.words(netlist.outputs).values() if len(own) == 1 for bit in own]
    scope, nodes = Scope.of(netlist), dict[int, list[str]]()
    if isinstance(alarm, str):
        scope = scope.adding({name: scope.builder.leaf() for name in bits})
        lit = scope.holds(alarm)
    for name in bits:
        own = scope.signals[name] if isinstance(alarm, str) else netlist.outputs[name]
        nodes.setdefault(own >> 1, []).append(name)
    found, terms = set[str](), [lit]
    for term in terms:
        if len(named := nodes.get(term >> 1, ())) == 1:
            found.update(named)
        elif term & 1 and (gate := scope.builder.gates[term >> 1]):
            terms += (it ^ 1 for it in gate if it ^ 1 not in terms)
        else:
            return set()
    return found
