"""No Lyapunov bound is below the exact radius, on seeded random models."""

import math
from collections import Counter
from fractions import Fraction
from itertools import product
from random import Random

import pytest

import bddsynth as bs
from bddsynth.model.question.faults import Table
from bddsynth.model.question.problem import pose
from tests.random_models import random_controller, random_problem

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")

KINDS = ["reach", "buchi", "generalized", "parity"]
SEEDS = range(60)


def problem_for(seed, kind):
    problem = random_problem(seed, kind)
    del problem["assume_often"]
    return problem


def classical(problem):
    return bs.shortest_path(**{key: value for key, value in problem.items() if key != "metric"})


def verified(strategy, problem):
    """By the explicit engine, unless replicated memory makes too many states."""
    small = not isinstance(strategy, bs.Controller) or len(strategy.netlist().latches) <= 3
    return bs.verify(strategy=strategy, engine="explicit" if small else "bdd", **problem)


def assert_sound(found, problem):
    exact = verified(found.strategy, problem)
    assert exact.wins
    assert found.radius == exact.radius
    assert (found.radius_bound is None) == (found.reason is not None)
    if found.radius_bound is not None:
        assert exact.radius <= found.radius_bound


def outcome(found):
    return "fails" if not found.valid else "no bound" if found.radius_bound is None else "bound"


def tables_of(found, plant):
    ranks = {state: found.rank_at(state) for state in range(2 ** len(plant.latches))}
    rows = {q: r if isinstance(r, tuple) else (r,) for q, r in ranks.items() if r is not None}
    return [dict(zip(rows, column, strict=True)) for column in zip(*rows.values(), strict=True)]


def distance(game, p, q):
    if isinstance(game.distance, Table):
        return 0 if p == q else game.distance.entries.get((p, q), math.inf)
    place = {latch.lit: at for at, latch in enumerate(game.plant)}

    def word(state, bits):
        return sum((state >> place[bit] & 1) << at for at, bit in enumerate(bits))

    gaps = [weight * abs(word(p, bits) - word(q, bits)) for weight, bits in game.distance.terms]
    return max(gaps) if game.distance.largest else sum(gaps)


def lipschitz(game, tables):
    slopes = [0]
    for table in tables:
        for p, q in product(table, repeat=2):
            gap, far = abs(table[p] - table[q]), distance(game, p, q)
            if gap and far != math.inf:
                slopes.append(Fraction(gap) / far if far else math.inf)
    return max(slopes)


@pytest.mark.parametrize("kind", KINDS)
def test_a_rank_is_built_for_exactly_the_winning_strategies(kind):
    seen = Counter()
    for seed in SEEDS:
        problem = problem_for(seed, kind)
        game = pose(**problem)
        given = random_controller(seed, game) if seed % 3 == 1 else bs.Allow("q[0]")
        strategy = given if seed % 3 else classical(problem)
        found = bs.lyapunov(strategy=strategy, **problem)
        if found.valid:
            assert_sound(found, problem)
        else:
            assert not verified(strategy, problem).wins, seed
        seen[outcome(found)] += 1
    assert min(seen["fails"], seen["no bound"], seen["bound"]) >= 2, seen


@pytest.mark.parametrize("kind", KINDS)
def test_the_strategy_of_any_rank_that_passes_keeps_to_the_bound(kind):
    seen = Counter()
    for seed in SEEDS:
        rng, problem = Random(seed), problem_for(seed, kind)
        built = bs.lyapunov(strategy=classical(problem), **problem)
        if not built.valid:
            continue
        scale, noise = rng.choice([1, 3, Fraction(5, 2)]), rng.choice([0, 1, 4])
        tables = [
            {state: scale * rank + rng.randint(0, noise) for state, rank in table.items()}
            for table in tables_of(built, problem["plant"])
        ]
        rate = None if kind == "parity" else rng.choice([None, None, Fraction(1, 2), 2])
        found = bs.lyapunov(rank=tables, rate=rate, **problem)
        if found.valid:
            assert_sound(found, problem)
            assert found.lipschitz == lipschitz(pose(**problem), tables), seed
            assert tables_of(found, problem["plant"]) == tables
        else:
            assert noise or rate or built.strategy.memory_bits, seed
        seen[outcome(found)] += 1
    assert min(seen["fails"], seen["no bound"], seen["bound"]) >= 2, seen


@pytest.mark.parametrize("kind", KINDS)
def test_the_bound_holds_for_synthesized_controllers(kind):
    bounds = 0
    for seed in SEEDS[:20]:
        problem = problem_for(seed, kind)
        result = bs.synthesize(**problem)
        if result.realizable:
            found = bs.lyapunov(strategy=result.controller, **problem)
            assert found.radius == result.radius
            assert_sound(found, problem)
            bounds += found.radius_bound is not None
    assert bounds >= 2
