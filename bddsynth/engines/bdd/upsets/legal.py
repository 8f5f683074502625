"""A finished circuit as a game, and the goal of returning to its legal states."""

from dataclasses import replace

from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.reachability.machine import Machine
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.expressions.scope import Predicates
from bddsynth.model.goal import Goal
from bddsynth.model.netlist import TRUE
from bddsynth.model.question.disturbances import Disturbance
from bddsynth.model.question.game import Game
from bddsynth.model.question.metrics import Metric
from bddsynth.model.question.objectives import Always, Objective
from bddsynth.model.question.problem import Plant, as_netlist, pose


def pose_circuit(
    plant: Plant,
    objective: Objective | None = None,
    disturbance: Disturbance | None = None,
    *,
    metric: Metric | None = None,
    assume: Predicates = (),
    assume_often: Predicates = (),
) -> Game:
    """The game in which controls are inputs. With no objective it has an empty goal."""
    return pose(
        rewire.without_controls(as_netlist(plant)),
        objective or Always(1),
        disturbance,
        metric=metric,
        assume=assume,
        assume_often=assume_often,
    )


def unwatched(machine: Machine, states: Bdd) -> Bdd:
    """`states`, whatever the latches of rules hold. Those limit what the machine can reach, but a
    state is legal if the design's own part of it is."""
    encoding = machine.encoding
    watchers = (f.lit for f in encoding.latches if f.name in encoding.netlist.watchers)
    return states.exists(encoding.vars(watchers))


def legal_game(game: Game, machine: Machine) -> Game:
    """`game` with the goal Büchi(legal). Its one Büchi set is the literal for "legal"."""
    builder = Builder(game.netlist)
    [legal] = machine.encoding.gates([unwatched(machine, machine.legal)], builder)
    near = builder.leaf()
    return replace(
        game,
        netlist=builder.finish(),
        goal=Goal("buchi", (legal,), TRUE),
        relaxed=Goal("buchi", (near,), TRUE),
        inflated={near: legal},
    )
