"""From what the user states to the game that engines solve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from bddsynth.errors import InputError
from bddsynth.model import names
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.circuit import Circuit
from bddsynth.model.circuit.word import Word
from bddsynth.model.expressions.scope import Predicate, Predicates, Scope, asked
from bddsynth.model.goal import Goal
from bddsynth.model.machines.automaton import Automaton
from bddsynth.model.monitor import Watching
from bddsynth.model.netlist import FALSE, TRUE, Lit, Netlist, dependents, leaves_of
from bddsynth.model.numbers import count, flag
from bddsynth.model.question.disturbances import Disturbance, Upsets
from bddsynth.model.question.game import Game, Role, Sight
from bddsynth.model.question.liveness import also_often, with_visits_remembered
from bddsynth.model.question.metrics import Hamming, Metric, is_state
from bddsynth.model.question.objectives import Always, Objective, OwnGoal

Plant = Netlist | Circuit | Automaton
NO_ALWAYS_GOAL = "a recovery time is the time to get back to an always goal, and none is given"


def as_netlist(plant: Plant, relation: bool = False) -> Netlist:
    """With `relation`, the caller can take a plant that is one, or has a set of start states."""
    if not isinstance(plant, Plant):
        raise InputError(f"expected a Circuit, an Automaton or what load() gives, not {plant!r}")
    netlist = plant if isinstance(plant, Netlist) else plant.netlist()
    if not relation:
        rewire.require_hardware(netlist)
    return netlist


@dataclass(frozen=True)
class Problem:
    """What is asked of a plant's controller, as plain data that can go to another process.

    By default: the plant's own goal, one upset a step and the Hamming distance. `always` stands
    beside the objective, or for it if none is given.
    """

    plant: Netlist
    objective: Objective | None
    disturbance: Disturbance
    metric: Metric
    assume: Sequence[Predicate]
    assume_often: Sequence[Predicate]
    moore: bool
    always: Sequence[Predicate]
    must: Sequence[Predicate]
    prefer: Sequence[Predicate]
    spacing: int | None
    max_recovery: int | None
    observe: Sequence[str] | None = None

    @staticmethod
    def of(
        plant: Plant,
        objective: Objective | None = None,
        disturbance: Disturbance | None = None,
        *,
        metric: Metric | None = None,
        assume: Predicates = (),
        assume_often: Predicates = (),
        moore: bool = False,
        always: Predicate | None = None,
        must: Predicates = (),
        prefer: Predicates = (),
        spacing: int | None = None,
        max_recovery: int | None = None,
        observe: names.Names | None = None,
    ) -> "Problem":
        for given, kind in ((objective, Objective), (disturbance, Disturbance), (metric, Metric)):
            if given is not None and not isinstance(given, kind):
                raise InputError(f"{given!r} is no {kind.__name__.lower()}")
        return Problem(
            as_netlist(plant, relation=True),
            objective,
            disturbance or Upsets(),
            metric or Hamming(),
            asked(assume, "an assumption"),
            asked(assume_often, "an assumption"),
            flag(moore, "moore"),
            [] if always is None else asked(always, "the always goal"),
            asked(must, "a hard rule"),
            asked(prefer, "a preference"),
            None if spacing is None else count(spacing, "a spacing", 1),
            None if max_recovery is None else count(max_recovery, "a recovery time"),
            None if observe is None else names.listed(observe),
        )

    def in_words(self) -> list[str]:
        """The question, in a line for each part."""
        has_own = not self.always and self.plant.goal is not None
        rules = self.plant.monitor.assertions if self.plant.monitor else ()
        parts: dict[str, Sequence[object]] = {
            "Goal": [self.objective] if self.objective else ["the plant's own"] * has_own,
            "Always": self.always,
            "Hard rules": [*self.must, *(rule.label for rule in rules)],
            "Assumed": self.assume,
            "Assumed again and again": self.assume_often,
            "Disturbance": [self.disturbance._in_words()],
            "Distance": [self.metric],
            "Observed": () if self.observe is None else self.observe or ["nothing"],
        }
        return [f"{part}: {'; '.join(map(str, it))}" for part, it in parts.items() if it]

    def game(self) -> Game:
        """The plant's rules count, and all is read from the wires, as a controller reads it."""
        netlist = rewire.running(self.plant, keep_pins=True)
        return _Posing(self, netlist, netlist.monitor is not None).game()


def pose(
    plant: Plant,
    objective: Objective | None = None,
    disturbance: Disturbance | None = None,
    *,
    metric: Metric | None = None,
    assume: Predicates = (),
    assume_often: Predicates = (),
    moore: bool = False,
    always: Predicate | None = None,
    must: Predicates = (),
    spacing: int | None = None,
    max_recovery: int | None = None,
) -> Game:
    """The game over the stored bits alone, and without the plant's rules; compare `Problem`."""
    problem = Problem.of(
        plant,
        objective,
        disturbance,
        metric=metric,
        assume=assume,
        assume_often=assume_often,
        moore=moore,
        always=always,
        must=must,
        spacing=spacing,
        max_recovery=max_recovery,
    )
    return _Posing(problem, rewire.running(problem.plant), with_rules=False).game()


class _Posing:
    def __init__(self, problem: Problem, netlist: Netlist, with_rules: bool) -> None:
        self._problem = problem
        self._nominal = nominal = problem.disturbance._nominal(netlist)
        stored = Scope.of(nominal)
        self._builder = builder = stored.builder
        self._distance = problem.metric._distance(stored)
        self._fault = problem.disturbance._fault(stored, netlist)
        self._wires = rewire.wires(nominal, builder)
        self._scope = on_wires(stored, self._wires)
        monitor = nominal.monitor if with_rules else None
        self._rules = monitor.beside(builder, nominal) if monitor else Watching()
        self._targets: list[Lit] = []
        self._placeholders: dict[Lit, Lit] = {FALSE: FALSE, TRUE: TRUE}

    def game(self) -> Game:
        problem, scope, builder = self._problem, self._scope, self._builder
        objective, beside = self._objectives()
        goal, relaxed = objective._goals(scope, self._inflate)
        # What an objective lacks it leaves constant, such as the `safe` of a Büchi goal.
        given = 0 if goal.kind == "parity" or objective._is_automaton else len(goal.sets) or 1
        targets = [it for at, it in enumerate(self._targets) if at < given or it > TRUE]
        targets = [*dict.fromkeys(targets)] if objective._is_automaton else targets
        stated = None if objective._is_automaton else goal
        extra = builder.all(map(scope.holds, beside))
        own = stated.safe if stated else TRUE
        has_always = bool(beside) or own != TRUE or isinstance(objective, Always)
        persist = stated.sets[0] if stated and stated.kind == "persist" and not has_always else None
        if problem.max_recovery is not None and not has_always and persist is None:
            raise InputError(NO_ALWAYS_GOAL.replace("always", "always or persist"))
        goal, relaxed = self._also(goal, extra), self._also(relaxed, self._inflate(extra))
        rules = self._hard_rules()
        must, nominal = builder.all(rules.values()), self._nominal
        assumed = [*nominal.assume, *self._rules.assume, *map(scope.holds, problem.assume)]
        assumed += self._ranges(controls=False).values()
        often = (*nominal.assume_often, *self._rules.assume_often)
        game = Game(
            roles=dict.fromkeys(nominal.flip_flops.values(), Role.PLANT),
            goal=self._also(goal, must),
            relaxed=self._also(relaxed, must),
            inflated={
                leaf: self._where_settled(predicate)
                for predicate, leaf in self._placeholders.items()
                if leaf > TRUE
            },
            assume=builder.all(assumed),
            assume_often=(*often, *map(scope.holds, problem.assume_often)),
            distance=self._distance,
            fault=self._fault,
            moore=problem.moore,
            spacing=problem.spacing or 1,
            must=must,
            rules=rules,
            unruled=(goal.safe, relaxed.safe),
            always=builder.and_(own, extra) if has_always else None,
            persist=persist,
            max_recovery=problem.max_recovery,
            prefer=tuple(map(scope.holds, problem.prefer)),
            rest=builder.all(stated.sets) if stated and stated.kind != "parity" else TRUE,
            targets=(*targets, *[extra] * bool(beside)),
            is_state=is_state(scope),
            wires=self._wires,
            sight=None if problem.observe is None else self._sight(problem.observe),
            netlist=self._netlist(),  # last, so that it has the gates of all the above
        )
        game = also_often(game, [lit for rule in self._rules.assertions for lit in rule.often])
        return game if game.goal.safe == TRUE else with_visits_remembered(game)

    def _objectives(self) -> tuple[Objective, Sequence[Predicate]]:
        """The objective, and the predicates of an always goal beside it."""
        problem = self._problem
        if problem.objective is not None:
            return problem.objective, problem.always
        if problem.always:
            return Always(*(int(it) if isinstance(it, bool) else it for it in problem.always)), ()
        only_rules = (problem.must or self._rules.assertions) and self._nominal.goal is None
        return Always(1) if only_rules else OwnGoal(), ()

    def _sight(self, patterns: Sequence[str]) -> Sight:
        """A pattern with a wildcard passes over what no controller can read."""
        plant, gates, signals = self._nominal, self._builder.gates, self._scope.signals
        outcomes = (plant.inputs[name] for name in plant.outcomes)
        afterwards = dependents(gates, [*plant.controls.values(), *outcomes])
        causes = dict.fromkeys(plant.unknowns | plant.auxiliary, "is no wire of the design")
        causes |= {it.name: "is a reset, which it gets anyway" for it in self._problem.plant.resets}
        causes |= {
            name: "depends on the controls of the same step"
            for name in plant.signals
            if signals[name] >> 1 in afterwards
        }
        chosen: dict[str, Lit] = {}
        for pattern in patterns:
            picked = names.select([pattern], plant.signals, "signal")
            usable = [name for name in picked if name not in causes]
            if not usable or (usable != picked and not {"*", "?"} & set(pattern)):
                name = next(name for name in picked if name in causes)
                raise InputError(f"a controller cannot observe '{name}', which {causes[name]}")
            chosen |= {name: signals[name] for name in usable}
        late = dependents(gates, plant.inputs.values() if self._problem.moore else ())
        return Sight(chosen, frozenset(name for name, lit in chosen.items() if lit >> 1 in late))

    def _hard_rules(self) -> dict[str, Lit]:
        """Each by what to call it."""
        rules = {}
        for number, rule in enumerate(self._problem.must, 1):
            is_short = isinstance(rule, str) and len(rule) <= 80
            name = f"the rule '{rule}'" if is_short else f"hard rule number {number}"
            rules[name] = self._scope.holds(rule)
        for assertion in self._rules.assertions:
            if assertion.fails != FALSE:
                name = f"the assertion '{assertion.label}'"
                rules[name] = self._builder.and_(rules.get(name, TRUE), assertion.fails ^ 1)
        return rules | {f"the range of '{w}'": it for w, it in self._ranges(controls=True).items()}

    def _ranges(self, controls: bool) -> dict[str, Lit]:
        """That each word keeps to its declared range: the words that are all `controls`, or else
        those in which the environment has a say."""
        plant, found = self._nominal, {}
        ports = {**plant.inputs, **plant.controls}
        for name, (low, high) in plant.ranges.items():
            bits = names.words(ports, plant.ascending).get(name)
            if bits and all(bit in plant.controls for bit in bits) == controls:
                word = Word(self._builder, [ports[bit] for bit in bits], name in plant.signed)
                (found[name],) = word.isin(range(low, high + 1))._bits
        return found

    def _inflate(self, predicate: Lit) -> Lit:
        self._targets.append(predicate)
        if predicate not in self._placeholders:
            self._placeholders[predicate] = self._builder.leaf()
        return self._placeholders[predicate]

    def _also(self, goal: Goal[Lit], safe: Lit) -> Goal[Lit]:
        return replace(goal, safe=self._builder.and_(goal.safe, safe))

    def _where_settled(self, predicate: Lit) -> Lit:
        """A state in which a stored bit differs from its wire does not exist in hardware, so no
        other is near the goal for being near to that."""
        builder = self._builder
        read = leaves_of(builder.gates, [predicate]) if self._wires else ()
        agree = (builder.xor(lit, wire) ^ 1 for lit, wire in self._wires.items() if lit in read)
        return builder.all([predicate, *agree])

    def _netlist(self) -> Netlist:
        """A reset that the next state raises acts before any upset of that state."""
        builder, nominal = self._builder, self._nominal
        following = {latch.lit: latch.next for latch in nominal.latches}
        for lit, wire in self._wires.items():
            if leaves_of(builder.gates, [wire]) <= following.keys():
                builder.set_next(lit, builder.copy(builder.gates, following, [wire])(wire))
        # No controller can read the free inputs of the rules, any more than it can read an x.
        free = (name for name, lit in builder.inputs.items() if lit in self._rules.inputs)
        return builder.finish(pins={}, unknowns=nominal.unknowns.union(free))


def on_wires(scope: Scope, wires: Mapping[Lit, Lit]) -> Scope:
    """The scope in which the name of a flip-flop means what its wire shows."""
    shown = {f.name: wires[f.lit] for f in scope.plant.latches if f.lit in wires}
    return scope.adding(shown) if shown else scope
