"""The symbolic engine against the explicit one, on every objective, metric and disturbance."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bddsynth as bs
from bddsynth.engines.bdd.games import arena
from bddsynth.engines.bdd.reachability.closed_loop import ClosedLoop
from bddsynth.engines.explicit import engine
from bddsynth.model.question.loop import close_game
from tests.random_models import KINDS, quietly_posed, random_loop, random_problem

pytestmark = [
    pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning"),
    pytest.mark.usefixtures("backend"),
]
seeds = st.integers(0, 10**6)


def check_synthesis(seed, kind):
    problem = random_problem(seed, kind)
    game = quietly_posed(problem)
    expected = engine.solve(game)
    result = bs.synthesize(**problem)
    assert (result.opt, result.radius, result.gamma) == (
        expected.opt,
        expected.radius,
        expected.gamma,
    )
    assert list(result.layers.items()) == expected.values.layers()
    state = seed % 2**game.plant_bits
    assert result.opt_at(state) == expected.values.opt_at(state)
    if not result.realizable:
        return
    loop = close_game(game, result.controller.netlist(replicate=result.memory_bits <= 2))
    if len(loop.netlist.latches) <= 10 and result.memory_bits <= 2:
        assert engine.radius(loop) == result.radius
        assert engine.recovers(loop) == result.recovers
    if kind in ("reach", "always", "buchi", "generalized"):
        recovering = engine.solve(game, recover=True).radius
        required = bs.synthesize(**problem, recover=True)
        would_block = required.blocks and not result.blocks  # which is worse than not to recover
        assert result.recovers == (recovering == result.radius) or would_block
        assert required.radius == recovering
        assert required.recovers is (None if recovering is None else True)


def check_requirements(seed, kind):
    problem = random_problem(seed, kind)
    free = bs.synthesize(**problem)
    for recover, memoryless in ((False, True), (True, False), (True, True)):
        result = bs.synthesize(**problem, recover=recover, memoryless=memoryless)
        if result.realizable:
            assert result.radius >= free.radius
            assert result.recovers or not recover
            assert result.memory_bits == 0 or not memoryless
            assert bs.verify(strategy=result.controller, **problem).radius == result.radius


def check_loop(seed, kind):
    game = random_loop(seed, kind, most_bits=3)
    loop = ClosedLoop(game)
    assert loop.radius() == engine.radius(game)
    assert loop.recovers() == engine.recovers(game)
    assert loop.spacing() == engine.spacing(game)
    apart = 2 + seed % 3
    assert loop.at_spacing(apart).radius() == engine.radius(game, apart)


@pytest.mark.parametrize("check", [check_synthesis, check_loop])
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=15)
@given(seed=seeds)
def test_engines_agree(check, kind, seed):
    check(seed, kind)


# The search for controllers is the same on either library, and takes minutes on OxiDD.
@pytest.mark.parametrize("backend", ["cudd"], indirect=True)
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=8)
@given(seed=seeds)
def test_requirements_are_met(kind, seed):
    check_requirements(seed, kind)


def test_a_controller_that_must_block_still_recovers():
    check_synthesis(1128, "buchi")


@pytest.mark.parametrize(
    ("backend", "check"),
    [("cudd", check_synthesis), ("oxidd", check_synthesis), ("cudd", check_requirements)],
    indirect=["backend"],
)
@settings(max_examples=60)
@given(seed=seeds, kind=st.sampled_from(KINDS))
def test_engines_agree_when_the_controller_picks_successors(monkeypatch, check, kind, seed):
    monkeypatch.setattr(arena, "_MANY_READERS", 0)
    monkeypatch.setattr(arena, "_FEW_CONTROLS", 0)
    check(seed, kind)
