from dataclasses import replace

import pytest

from bddsynth.engines.explicit import engine
from tests.engines.explicit.definitions import Definitions
from tests.random_models import (
    KINDS,
    RADIUS_ABOVE_OPT,
    RECOVERY_COSTS_RADIUS,
    quietly_posed,
    random_game,
    random_loop,
    rare_problem,
)

SEEDS = range(5)


def bits_for(kind):
    return 2 if kind in ("watch", "atoms") else 3  # monitors bring flip-flops of their own


def seeded(test):
    cases = [(kind, 100 * number + seed) for number, kind in enumerate(KINDS) for seed in SEEDS]
    return pytest.mark.parametrize(("kind", "seed"), cases)(test)


@seeded
def test_games(kind, seed):
    game = random_game(seed, kind, most_bits=bits_for(kind))
    solution, defined = engine.solve(game), Definitions(game)
    assert solution.gamma == defined.gamma()
    assert solution.opt == defined.least()
    assert solution.radius == defined.least(calm=True)
    assert engine.solve(game, recover=True).radius == defined.least(calm=True, recover=True)

    number = seed % (1 << game.plant_bits)
    plant = tuple(number >> place & 1 for place in range(game.plant_bits))
    start = [plant + state[game.plant_bits :] for state in defined.initial]
    assert solution.values.opt_at(number) == defined.least(start=start)


@seeded
def test_closed_loops(kind, seed):
    loop = random_loop(seed, kind, most_bits=bits_for(kind))
    defined = Definitions(loop)
    for gap in (1, 3):
        assert engine.radius(loop, gap) == defined.least(calm=True, spacing=gap)
    assert engine.recovers(loop) == defined.wins(0, inflated=False, recover=True)

    uninflated = Definitions(replace(loop, relaxed=loop.goal))
    spacing = engine.spacing(loop)
    if spacing is None:
        assert not uninflated.wins(0, spacing=12)
    else:
        assert uninflated.wins(0, spacing=spacing)
        assert spacing == 1 or not uninflated.wins(0, spacing=spacing - 1)


@pytest.mark.parametrize(("make", "seed", "kind"), RADIUS_ABOVE_OPT)
def test_a_radius_above_opt(make, seed, kind):
    game = make(seed, kind)
    solution = engine.solve(game)
    assert solution.opt < solution.radius == Definitions(game).least(calm=True)


@pytest.mark.parametrize(("make", "seed", "kind"), RECOVERY_COSTS_RADIUS)
def test_recovery_that_costs_radius(make, seed, kind):
    game = make(seed, kind)
    least = Definitions(game).least(calm=True, recover=True)
    assert engine.solve(game).radius < engine.solve(game, recover=True).radius == least


def test_the_random_games_are_worth_solving():
    radii = [engine.solve(random_game(seed)).radius for seed in range(100)]
    assert min(radii.count(None), radii.count(0), sum(map(bool, radii))) > 15


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_games_with_rare_upsets(kind, seed):
    game = quietly_posed(rare_problem(100 * KINDS.index(kind) + seed, kind, most_bits=2))
    solution, defined = engine.solve(game), Definitions(game)
    assert solution.opt == defined.least(spacing=game.spacing)
    assert solution.radius == defined.least(calm=True, spacing=game.spacing)
