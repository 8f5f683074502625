"""An `x` in a plant is an input that no controller can read. Often it need not."""

from dataclasses import replace

from bddsynth.engines.bdd.encoding.space import Space
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.question.faults import Logic
from bddsynth.model.question.game import Game
from bddsynth.model.question.liveness import with_visits_remembered


def avoiding_unknowns(game: Game) -> Game | None:
    """The game with a hard rule against every step in which an `x` makes a difference.

    A controller for it may take each `x` to be 0. None if there is no such step.
    """
    netlist = game.netlist
    if not netlist.unknowns or not netlist.controls:
        return None
    space = Space(game)
    encoding = space.encoding
    unknowns = encoding.vars(netlist.inputs[name] for name in netlist.unknowns)
    if not unknowns:
        return None
    predicates = dict(
        zip(game.inflated, encoding.functions([*game.inflated.values()]), strict=True)
    )
    watched = [*space.next.values(), *space.goal.parts, *predicates.values()]
    watched += [space.assume, *space.assume_often]
    noise = []
    if isinstance(game.fault, Logic):
        watched += encoding.functions([game.fault.when, *game.fault.result.values()])
        noise = encoding.vars(game.fault.inputs.values())
    matters = space.manager.any(f.exists(unknowns) - f.forall(unknowns) for f in watched)
    if not matters:
        return None
    builder = Builder(netlist)
    surely = [predicate.forall(unknowns) for predicate in predicates.values()]
    rule, *inflated = encoding.gates([~matters.exists(noise), *surely], builder)
    goal = replace(game.goal, safe=builder.and_(game.goal.safe, rule))
    relaxed = replace(game.relaxed, safe=builder.and_(game.relaxed.safe, rule))
    sets = dict(zip(predicates, inflated, strict=True))
    return with_visits_remembered(
        replace(game, netlist=builder.finish(), goal=goal, relaxed=relaxed, inflated=sets)
    )
