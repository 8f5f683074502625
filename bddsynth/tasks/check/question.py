"""What `check` is asked, and the circuits that it comes down to."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

from bddsynth.engines.bdd.upsets.legal import pose_circuit
from bddsynth.errors import InputError
from bddsynth.model import names
from bddsynth.model.expressions.scope import Predicate, Predicates, Scope
from bddsynth.model.netlist import TRUE, Lit
from bddsynth.model.numbers import Number, exact
from bddsynth.model.question import faults
from bddsynth.model.question.disturbances import Disturbance
from bddsynth.model.question.metrics import Metric
from bddsynth.model.question.objectives import Objective
from bddsynth.model.question.problem import Plant, as_netlist
from bddsynth.model.upsets.structure import members
from bddsynth.model.upsets.subject import Subject
from bddsynth.model.upsets.trace import Stimulus


@dataclass(frozen=True)
class Question:
    """The arguments of `check`. With `one_run`, only the witness of the flip-flop `witness`, or
    else the foremost, has its run filled in. `pictures` adds what only the page shows."""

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
    one_run: bool = False
    witness: str | None = None
    pictures: bool = False

    def __post_init__(self) -> None:
        cycles = self.max_recovery
        if cycles is not None and (not isinstance(cycles, int) or cycles < 0):
            raise InputError(f"a recovery time is a whole number of cycles, not {cycles!r}")
        if self.max_radius is not None:
            exact(self.max_radius, "a radius")
        if self.verdicts_only and (self.max_radius is not None or self.objective is not None):
            raise InputError("a goal or a bound on the radius needs more than the verdicts only")


class Posed:
    """A question with every name resolved.

    `whole` is all that is checked, and `core` is that without its `bystanders`. The outputs are
    watched even if the user did not ask to have them `compared`.
    """

    def __init__(self, question: Question) -> None:
        self.question, self.plant = question, as_netlist(question.plant)
        game = pose_circuit(
            self.plant,
            question.objective,
            question.disturbance,
            metric=question.metric,
            assume=question.assume,
            assume_often=question.assume_often,
        )
        scope = Scope.of(game.netlist)
        alarm = None if question.alarm is None else scope.holds(question.alarm)
        game = replace(game, netlist=scope.builder.finish())
        netlist, self.own = game.netlist, {latch.name: latch.lit for latch in game.plant}
        hit = set(self.own.values())
        if isinstance(game.fault, faults.Flips):
            hit = set(game.fault.bits if game.fault.count else ())
        exposed = tuple(name for name, lit in self.own.items() if lit in hit)
        self._design = design = Subject(game, netlist.latches, exposed, {}, alarm)

        named = [] if isinstance(question.outputs, bool) else names.listed(question.outputs)
        chosen = {n: netlist.signals[n] for n in names.select(named, netlist.signals, "signal")}
        only = names.select(question.only, self.own, "flip-flop")
        roots = [*(self.own[name] for name in only or self.own), *chosen.values()]
        # Outputs that read no other flip-flop come for free.
        outside = design.mask(self.own) & ~design.mask(design.part(roots).place)
        reads = design.structure.supports(list(netlist.outputs.values()))
        ports = dict(compress(netlist.outputs.items(), (not read & outside for read in reads)))
        if question.outputs is True and not ports:
            where = " that those registers alone determine" if netlist.outputs else ""
            raise InputError(f"'{netlist.name}' has no outputs{where} to compare")
        self.compared = question.outputs is True or bool(chosen)
        self.whole = replace(design, watched=chosen or ports).part(roots, watching=True)
        others = [] if chosen else [lit for n, lit in netlist.outputs.items() if n not in ports]
        # These influence outputs that are out of sight, and so cannot be called masked.
        self.unwatched = frozenset(design.names(design.structure.influencing(others)))

        read = netlist.influence([*roots, *design.assumed, alarm or TRUE, *ports.values()])
        leaves = {n: lit for n, lit in (self.own | dict(netlist.inputs)).items() if lit in read}
        # Without these, nobody could tell a rising edge from a falling one.
        leaves |= {it.phase: netlist.signals[it.phase] for it in self.plant.clocks if it.phase}
        self.shown = leaves | {n: lit for n, lit in (ports | chosen).items() if n not in leaves}
        self.bystanders = self._bystanders(chosen) & self.whole.place.keys()
        self.stimulus = self._stimulus()

    @property
    def upsets(self) -> int:
        """How many flips come at once."""
        fault = self.whole.game.fault
        return fault.count if isinstance(fault, faults.Flips) else 1

    @property
    def flip_flops(self) -> int:
        return len(self.own.keys() & self.whole.place.keys())

    @cached_property
    def core(self) -> Subject:
        if not self.bystanders:
            return self.whole
        kept = self.own.keys() & self.whole.place.keys() - self.bystanders
        return self.whole.part([self.own[name] for name in kept])

    @cached_property
    def observed(self) -> Subject:
        """What influences the watched signals."""
        part = self.whole.part([], watching=True)
        return self.whole if part.latches == self.whole.latches else part

    def _bystanders(self, compared: Mapping[str, Lit]) -> frozenset[str]:
        design, game = self._design, self._design.game
        structure, netlist = design.structure, game.netlist
        judged = [*design.assumed, design.alarm or TRUE]
        idle = 0
        if netlist.is_hdl and netlist.outputs:
            goal = [*game.goal.parts, *(latch.lit for latch in game.monitors)]
            seen = [*judged, *goal, *netlist.outputs.values(), *compared.values()]
            idle = design.mask(self.own) & ~structure.influencing(seen)
        monitors = design.mask(names.select(self.question.monitor, self.own, "flip-flop"))
        if not monitors:
            return frozenset(design.names(idle))
        if name := next(design.names(monitors & structure.influencing(judged)), None):
            raise InputError(f"'{name}' is no monitor: the alarm or an assumption depends on it")
        for at in members(design.mask(self.own) & ~(idle | monitors)):
            if name := next(design.names(structure.reads[at] & monitors), None):
                raise InputError(f"'{name}' is no monitor: it drives '{design.latches[at].name}'")
        return frozenset(design.names(idle | monitors))

    def _stimulus(self) -> Stimulus | None:
        if self.question.stimulus is None:
            return None
        from bddsynth.formats.stimulus import read

        return read(self.question.stimulus, self.plant, self.whole.netlist.inputs)
