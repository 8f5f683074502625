"""A bug in any one step of the solver must fail the check of its controller.

Each is planted where every user of that step would get it, so a checker that shared the step
would let the controller through.
"""

import pytest

import bddsynth as bs
from bddsynth.engines.bdd.encoding import distance, disturbance, relation, transition
from bddsynth.errors import InternalError
from bddsynth.model.netlist import FALSE
from bddsynth.model.question import reduce


def drifting():
    """Its radius is 1 under one upset, and 0 with none."""
    plant = bs.Circuit("drifting")
    plant.next(plant.register("q", 3), plant.control("c", 3))
    return plant


def latching():
    """`bad` is set two cycles after the controller has failed to copy `ask`."""
    plant = bs.Circuit("latching")
    seen, said, bad = map(plant.register, ["seen", "said", "bad"])
    plant.next(seen, plant.input("ask"))
    plant.next(said, plant.control("answer"))
    plant.next(bad, bad | seen ^ said)
    return plant


def subclasses(kind):
    return [kind, *(each for below in kind.__subclasses__() for each in subclasses(below))]


def no_jump(patch):
    for kind in subclasses(disturbance.OfStates):
        patch.setattr(kind, "pre", lambda self, states: states)


def no_relation(patch):
    patch.setattr(relation.Relation, "pre", lambda self, states: states)


def generous_inflation(patch):
    """Every state counts as being at distance 0. Wider balls, which disturb, stay as they are."""

    def wrong(right):
        def inflation(self, states, care=None):
            grown = right(self, states, care)
            return lambda level: grown(level) if level else states | ~states

        return inflation

    for kind in subclasses(distance.Distance):
        patch.setattr(kind, "inflation", wrong(kind.inflation))


@pytest.mark.parametrize(
    ("plant_bug", "fault", "metric"),
    [
        (no_jump, bs.Upsets(1), None),
        (no_jump, bs.Ball(1), bs.L1()),
        (no_jump, bs.Corruption({"q": "q ^ x"}, {"x": 1}), None),
        (no_relation, bs.Upsets(1), None),
        (generous_inflation, bs.Upsets(1), None),
        (generous_inflation, bs.Ball(1), bs.L1()),
    ],
)
@pytest.mark.parametrize("goal", [bs.Always, bs.Buchi])
def test_a_wrong_disturbance_or_distance(monkeypatch, plant_bug, fault, metric, goal):
    problem = drifting(), goal("q == 0"), fault
    assert bs.synthesize(*problem, metric=metric).radius == 1
    plant_bug(monkeypatch)
    result = bs.synthesize(*problem, metric=metric)
    assert result.radius == 0
    with pytest.raises(InternalError, match="failed its verification"):
        assert result.controller


def constant_flip_flop(patch):
    def wrong(netlist):
        return {netlist.flip_flops["seen"]: FALSE}

    patch.setattr(reduce, "redundant_flip_flops", wrong)


def wrong_substitution(patch):
    right = reduce._substituted

    def wrong(game, builder, values):
        return right(game, builder, {**values, game.netlist.flip_flops["seen"]: FALSE})

    patch.setattr(reduce, "_substituted", wrong)


def no_step(patch):
    patch.setattr(transition.NextState, "into", lambda self, states: states)


@pytest.mark.parametrize("plant_bug", [constant_flip_flop, wrong_substitution, no_step])
def test_a_wrong_reduction_or_predecessor(monkeypatch, plant_bug):
    problem = latching(), bs.Always("!bad"), bs.Upsets(0)
    assert bs.synthesize(*problem).controller
    plant_bug(monkeypatch)
    with pytest.raises(InternalError):
        assert bs.synthesize(*problem).controller
