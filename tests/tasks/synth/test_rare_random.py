"""Rare upsets on seeded random models: the symbolic engine against the explicit one."""

from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bddsynth as bs
from bddsynth.engines.bdd.games import arena
from bddsynth.engines.explicit import engine
from bddsynth.model.question.faults import Flips
from bddsynth.model.question.loop import close_game
from bddsynth.model.question.timing import Timing
from tests.random_models import KINDS, quietly_posed, rare_problem

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")
seeds = st.integers(0, 10**6)
LONG = 20  # no model here gains by a longer bound


def check_figures_and_controller(seed, kind):
    problem = rare_problem(seed, kind, most_bits=3)
    game = quietly_posed(problem)
    expected, result = engine.solve(game), bs.synthesize(**problem)
    assert (result.opt, result.radius) == (expected.opt, expected.radius)
    assert list(result.layers.items()) == expected.values.layers()
    if not result.realizable:
        assert result.reason == bs.synthesize(**problem, engine="explicit").reason
        check_run(game, result.counterexample())
        return
    loop = close_game(game, result.controller.netlist())
    if len(loop.netlist.latches) <= 7:
        assert engine.radius(loop) == result.radius
        assert engine.recovers(loop) == result.recovers
    if game.goal.kind in ("reach", "always", "buchi"):
        recovering = engine.solve(game, recover=True).radius
        assert bs.synthesize(**problem, recover=True).radius == recovering
        if not game.assume_often and not problem["assume"]:
            assert result.recovers == (recovering == result.radius)


def check_run(game, run):
    """It is a play of the game, and ends in a loop, in a step that breaks something, or in a state
    from which the goal is lost."""
    if run is None:
        return
    netlist, plant = game.netlist, game.plant
    state, struck = {f.name: f.init for f in plant}, []
    for cycle, step in enumerate(run.steps):
        changed = [name for name, bit in state.items() if bit not in (None, step.values[name])]
        assert changed == list(step.upset)
        struck += [cycle] * bool(changed)
        # A run also shows the memory of the controller that it defeats.
        leaves = {lit: step.values[it] for it, lit in netlist.signals.items() if it in step.values}
        assumed, safe, *following = netlist.evaluate(
            leaves, [game.assume, game.goal.safe, *(f.next for f in plant)]
        )
        assert assumed
        state = dict(zip(state, following, strict=True))
    if run.loop is not None:
        back = run.steps[run.loop]
        assert all(back.values[it] == state[it] for it in state.keys() - back.upset)
    elif safe and not game.monitors:
        there = tuple(f._replace(init=step.values[f.name]) for f in netlist.latches)
        calm = replace(game, netlist=replace(netlist, latches=there), fault=Flips(0, ()))
        assert engine.solve(Timing().put(calm)).radius is None
    assert all(b - a >= game.spacing for a, b in pairwise(struck))


def check_long_bounds(seed, kind):
    problem = rare_problem(seed, kind, most_bits=3)
    long = {"spacing"} if seed % 3 or "max_recovery" not in problem else {"max_recovery"}
    long |= {"max_recovery"} & problem.keys() if seed % 2 else set()
    huge = problem | dict.fromkeys(long, 10**6)
    result = bs.synthesize(**huge)
    expected = engine.solve(quietly_posed(problem | dict.fromkeys(long, LONG)))
    assert (result.opt, result.radius) == (expected.opt, expected.radius)
    assert list(result.layers.items()) == expected.values.layers()
    assert bs.synthesize(**huge, engine="explicit").radius == expected.radius
    assert result.memory_bits < 16 if result.realizable else result.reason


def check_least(seed, kind):
    problem = rare_problem(seed, kind, most_bits=3)
    game = quietly_posed(problem)
    bound = "recovery" if problem.pop("max_recovery", None) is not None else "spacing"
    if bound == "spacing":
        del problem["spacing"]

    def radius(length):
        changed = {"spacing" if bound == "spacing" else "max_recovery": length}
        found = engine.solve(replace(game, **changed)).radius
        return None if bound == "spacing" and found else found

    least = None
    if radius(LONG) is not None:
        least = next(n for n in range(bound == "spacing", LONG + 1) if radius(n) is not None)
    for name in ("bdd", "explicit"):
        result = bs.synthesize(**problem, least=bound, engine=name)
        assert getattr(result, bound) == least
        assert result.radius == (None if least is None else radius(least))
    assert result.controller if result.realizable else result.reason


def check_requirements(seed, kind):
    problem = rare_problem(seed, kind, most_bits=3)
    free = bs.synthesize(**problem)
    recover, memoryless = [(False, True), (True, False), (True, True)][seed % 3]
    result = bs.synthesize(**problem, recover=recover, memoryless=memoryless)
    if result.realizable:
        assert result.radius >= free.radius
        assert result.recovers or not recover
        assert result.memory_bits == 0 or not memoryless
        assert bs.verify(strategy=result.controller, **problem).radius == result.radius


CHECKS = [check_figures_and_controller, check_long_bounds, check_least, check_requirements]


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=4)
@given(seed=seeds)
def test_engines_agree(check, kind, seed):
    check(seed, kind)


@settings(max_examples=12)
@given(seed=seeds, kind=st.sampled_from(KINDS))
def test_engines_agree_on_oxidd_when_the_controller_picks_successors(monkeypatch, kind, seed):
    monkeypatch.setenv("BDDSYNTH_BACKEND", "oxidd")
    monkeypatch.setattr(arena, "_MANY_READERS", 0)
    monkeypatch.setattr(arena, "_FEW_CONTROLS", 0)
    check_figures_and_controller(seed, kind)
