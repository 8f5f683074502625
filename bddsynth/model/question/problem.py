"""From what the user states to the game that engines solve."""

from dataclasses import replace

from bddsynth.errors import InputError
from bddsynth.model import names
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.circuit.circuit import Circuit
from bddsynth.model.expressions.scope import Predicate, Predicates, Scope, several
from bddsynth.model.goal import Goal
from bddsynth.model.machines.automaton import Automaton
from bddsynth.model.netlist import FALSE, TRUE, Lit, Netlist
from bddsynth.model.question.disturbances import Disturbance, Upsets
from bddsynth.model.question.game import Game
from bddsynth.model.question.metrics import Hamming, Metric
from bddsynth.model.question.objectives import Always, Monitor, Objective, OwnGoal

Plant = Netlist | Circuit | Automaton

NO_ALWAYS_GOAL = "a recovery time is the time to get back to an always goal, and none is given"


def as_netlist(plant: Plant) -> Netlist:
    if not isinstance(plant, Plant):
        raise InputError(f"expected a Circuit, an Automaton or what load() gives, not {plant!r}")
    return plant if isinstance(plant, Netlist) else plant.netlist()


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
    """By default: the plant's own goal, one upset a step and the Hamming distance.

    `always` stands beside the objective, or for it if none is given.
    """
    _check_bound("a spacing", spacing, 1)
    _check_bound("a recovery time", max_recovery, 0)
    netlist = rewire.running(as_netlist(plant))
    if objective is None and always is not None:
        objective, always = Always(always), None
    elif objective is None:
        objective = Always(True) if several(must) and netlist.goal is None else OwnGoal()
    disturbance = Upsets() if disturbance is None else disturbance
    metric = Hamming() if metric is None else metric
    for given, kind in ((objective, Objective), (disturbance, Disturbance), (metric, Metric)):
        if not isinstance(given, kind):
            raise InputError(f"{given!r} is no {kind.__name__.lower()}")
    nominal = disturbance._nominal(netlist)
    scope = Scope.of(nominal)
    builder = scope.builder
    distance, fault = metric._distance(scope), disturbance._fault(scope, netlist)
    placeholders: dict[Lit, Lit] = {FALSE: FALSE, TRUE: TRUE}

    def inflate(predicate: Lit) -> Lit:
        if predicate not in placeholders:
            placeholders[predicate] = builder.leaf()
        return placeholders[predicate]

    goal, relaxed = objective._goals(scope, inflate)
    beside = TRUE if always is None else scope.holds(always)
    own = TRUE if isinstance(objective, Monitor) else goal.safe
    has_always = always is not None or own != TRUE or isinstance(objective, Always)
    if max_recovery is not None and not has_always:
        raise InputError(NO_ALWAYS_GOAL)
    goal, relaxed = _also(scope, goal, beside), _also(scope, relaxed, inflate(beside))
    unruled = goal.safe, relaxed.safe
    rules = {_called(rule, at): scope.holds(rule) for at, rule in enumerate(several(must), 1)}
    every_rule = builder.all(rules.values())
    goal, relaxed = _also(scope, goal, every_rule), _also(scope, relaxed, every_rule)
    assumed = builder.all([*nominal.assume, *map(scope.holds, several(assume))])
    often = (*nominal.assume_often, *map(scope.holds, several(assume_often)))
    recovered = builder.and_(own, beside) if has_always else None
    game = Game(
        netlist=builder.finish(),
        plant_bits=len(nominal.latches) - len(nominal.auxiliary),
        goal=goal,
        relaxed=relaxed,
        inflated={leaf: predicate for predicate, leaf in placeholders.items() if leaf > TRUE},
        assume=assumed,
        assume_often=often,
        distance=distance,
        fault=fault,
        moore=moore,
        spacing=spacing or 1,
        must=every_rule,
        rules=rules,
        unruled=unruled,
        always=recovered,
        max_recovery=max_recovery,
    )
    return game if goal.safe == TRUE else with_visits_remembered(game)


def _check_bound(what: str, value: object, least: int) -> None:
    if value is not None and (type(value) is not int or value < least):
        raise InputError(f"{what} is a whole number from {least} up, not {value!r}")


def _called(rule: Predicate, number: int) -> str:
    is_short = isinstance(rule, str) and len(rule) <= 80
    return f"the rule '{rule}'" if is_short else f"rule {number} of the hard rules"


def _also(scope: Scope, goal: Goal[Lit], safe: Lit) -> Goal[Lit]:
    return replace(goal, safe=scope.builder.and_(goal.safe, safe))


def with_visits_remembered(game: Game) -> Game:
    """A reach goal as a Büchi goal over a monitor, for where play matters after the visit."""
    if game.goal.kind != "reach":
        return game
    builder, taken, visits = Builder(game.netlist), [*game.netlist.signals], []

    def remembered(goal: Goal[Lit]) -> Goal[Lit]:
        taken.append(names.unused("reached", taken))
        visits.append(earlier := builder.latch(taken[-1]))
        reached = builder.or_(earlier, goal.sets[0])
        builder.set_next(earlier, reached)
        return Goal("buchi", (reached,), goal.safe)

    goal, relaxed = remembered(game.goal), remembered(game.relaxed)
    netlist = builder.finish()
    return replace(game, netlist=netlist, goal=goal, relaxed=relaxed, visits=tuple(visits))
