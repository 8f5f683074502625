"""A small game, state by state, for drawing."""

from fractions import Fraction
from itertools import product
from typing import NamedTuple

from bddsynth.engines.bdd.encoding.distance import least_level
from bddsynth.engines.bdd.encoding.disturbance import OfStates
from bddsynth.engines.bdd.encoding.space import Space
from bddsynth.errors import InputError
from bddsynth.model.netlist import FALSE
from bddsynth.model.question.game import Game

_MOST_STATES, _MOST_PORTS = 32, 6


class Place(NamedTuple):
    """A state. Others go by their place in the picture."""

    bits: dict[str, bool]
    distance: Fraction | None  # from the goal's first set; None if there is no bound
    is_initial: bool
    steps: dict[
        int, list[dict[str, bool]]
    ]  # by nominal successor, the controls that may lead there
    disturbed: list[int]  # what a disturbance can make of this state


def picture(game: Game) -> list[Place]:
    netlist, plant = game.netlist, game.plant
    ports = {**netlist.inputs, **netlist.controls}
    if 2 ** len(plant) > _MOST_STATES or len(ports) > _MOST_PORTS + len(netlist.outcomes):
        raise InputError(
            f"only a game of up to {_MOST_STATES} states, with up to {_MOST_PORTS} bits of inputs "
            "and controls, can be drawn"
        )
    space = Space(game, whole=True)
    distance = space.distance
    states = [values[::-1] for values in product((False, True), repeat=len(plant))]
    points = [dict(zip(space.plant, state, strict=True)) for state in states]
    goal, places = (*game.targets, FALSE)[0], []
    disturbance = space.disturbance
    sources = [
        disturbance.pre(space.manager.cube(it))
        for it in points
        if isinstance(disturbance, OfStates)
    ]
    for number, (state, point) in enumerate(zip(states, points, strict=True)):
        stored = dict(zip((latch.lit for latch in plant), state, strict=True))
        steps: dict[int, list[dict[str, bool]]] = {}
        for values in product((False, True), repeat=len(ports)):
            given = dict(zip(ports, values, strict=True))
            leaves = stored | {ports[name]: value for name, value in given.items()}
            possible, *after = netlist.evaluate(
                leaves, [netlist.transition, *(f.next for f in plant)]
            )
            controls = {name: given[name] for name in netlist.controls}
            if possible and controls not in steps.setdefault(states.index(tuple(after)), []):
                steps[states.index(tuple(after))].append(controls)

        def is_near(level: int, point: dict[int, bool] = point) -> bool:
            return bool(space.threshold(goal, level).given(point))

        level = least_level(is_near, 0, distance.top)
        places.append(
            Place(
                {latch.name: stored[latch.lit] for latch in plant},
                None if level is None else distance.radius(level),
                bool(space.initial.given(point)),
                steps,
                [to for to, it in enumerate(sources) if to != number and it.given(point)],
            )
        )
    return places
