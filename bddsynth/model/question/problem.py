"""From what the user states to the game that engines solve."""

from bddsynth.errors import InputError
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.circuit import Circuit
from bddsynth.model.expressions.scope import Predicates, Scope, several
from bddsynth.model.machines.automaton import Automaton
from bddsynth.model.netlist import FALSE, TRUE, Lit, Netlist
from bddsynth.model.question.disturbances import Disturbance, Upsets
from bddsynth.model.question.game import Game
from bddsynth.model.question.metrics import Hamming, Metric
from bddsynth.model.question.objectives import Objective, OwnGoal

Plant = Netlist | Circuit | Automaton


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
) -> Game:
    """By default: the plant's own goal, one upset a step and the Hamming distance."""
    objective = OwnGoal() if objective is None else objective
    disturbance = Upsets() if disturbance is None else disturbance
    metric = Hamming() if metric is None else metric
    for given, kind in ((objective, Objective), (disturbance, Disturbance), (metric, Metric)):
        if not isinstance(given, kind):
            raise InputError(f"{given!r} is no {kind.__name__.lower()}")
    netlist = rewire.running(as_netlist(plant))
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
    always = builder.all([*nominal.assume, *map(scope.holds, several(assume))])
    often = (*nominal.assume_often, *map(scope.holds, several(assume_often)))
    return Game(
        netlist=builder.finish(),
        plant_bits=len(nominal.latches) - len(nominal.auxiliary),
        goal=goal,
        relaxed=relaxed,
        inflated={leaf: predicate for predicate, leaf in placeholders.items() if leaf > TRUE},
        assume=always,
        assume_often=often,
        distance=distance,
        fault=fault,
        moore=moore,
    )
