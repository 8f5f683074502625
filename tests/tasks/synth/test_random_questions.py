"""Relations, computed distances and recovery times for persist goals, on seeded random games."""

import os
from itertools import product
from random import Random

import dd.autoref
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bddsynth as bs
from bddsynth.formats.files import render
from tests.icarus import drive
from tests.random_models import random_plant, random_predicate

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")
seeds = st.integers(0, 10**6)
SCALE = int(os.environ.get("BDDSYNTH_EXAMPLES", "1"))
STATES = range(8)


def agreed(problem, **asked):
    """The symbolic result, once both engines have agreed on it and on its controller."""
    ours, theirs = (bs.synthesize(**problem, **asked, engine=it) for it in ("bdd", "explicit"))
    figures = "radius", "opt", "gamma", "recovery", "layers"
    assert [getattr(ours, it) for it in figures] == [getattr(theirs, it) for it in figures]
    for radius in range(3):
        assert ours.threshold(radius) == theirs.threshold(radius)
        assert ours.region(radius) == theirs.region(radius)
    if ours.realizable:
        problem = problem | {"strategy": ours.controller, "max_recovery": ours.recovery}
        checks = [bs.verify(**problem)]
        if ours.memory_bits <= 2:
            checks.append(bs.verify(**problem, engine="explicit"))
        assert all(it.passed and it.radius == ours.radius for it in checks)
        assert len({(it.recovery, it.region(ours.radius)) for it in checks}) == 1
        assert checks[0].threshold(1) == ours.threshold(1)
    return ours


def as_bdd(manager, names, rows):
    """The function that holds of these rows, each a number whose bit 0 is the first name."""
    manager.declare(*names)
    found = manager.false
    for row in rows:
        found |= manager.cube({name: bool(row >> at & 1) for at, name in enumerate(names)})
    return found


@settings(max_examples=12 * SCALE)
@given(seed=seeds)
def test_relations_given_as_bdds(backend, seed):
    rng, manager = Random(seed), dd.autoref.BDD()
    now, later = ([f"q[{at}]{prime}" for at in range(3)] for prime in ("", "'"))
    moves = {
        (q, i, c): rng.sample(STATES, rng.choice([0, 1, 1, 1, 1, 2, 2]) if i == 0 else 1)
        for q, i, c in product(STATES, range(2), range(4))
    }
    moves |= {(q, 1, c): moves[q, 0, c] for q, _, c in moves if rng.random() < 0.9}
    hits = {q: rng.sample(STATES, rng.choice([0, 0, 1])) for q in STATES}
    starts, goal = rng.sample(STATES, rng.choice([1, 2, 3])), rng.sample(STATES, rng.randint(1, 5))
    plant = bs.Circuit()
    plant.register("q", 3), plant.input("i"), plant.control("c", 2)
    rows = (q | i << 3 | c << 4 | p << 6 for (q, i, c), to in moves.items() for p in to)
    plant.transition(as_bdd(manager, [*now, "i", "c[0]", "c[1]", *later], rows))
    plant.initially(as_bdd(manager, now, starts))
    kind = rng.choice([bs.Reach, bs.Always, bs.Buchi, bs.Persist])
    jumps = as_bdd(manager, now + later, (q | p << 3 for q in STATES for p in hits[q]))
    spacing = rng.choice([None, None, 3])
    problem = {"plant": plant, "objective": kind(as_bdd(manager, now, goal)), "spacing": spacing}
    result = agreed(problem | {"disturbance": bs.Relation(jumps)})
    if spacing or kind not in (bs.Reach, bs.Always):
        return

    def forced(state, good):
        ends = (
            [p for to in moves[state, i, c] for p in (to, *hits[to])]
            for i, c in product(range(2), range(4))
        )
        wins = [bool(it) and all(map(good, it)) for it in ends]
        return any(wins[:4]) and any(wins[4:])

    for radius in range(4):
        near = {q for q in STATES if any((q ^ it).bit_count() <= radius for it in goal)}
        won = set() if kind is bs.Reach else near
        for _ in STATES:
            if kind is bs.Reach:
                won = {
                    q
                    for q in STATES
                    if forced(q, lambda p, q=q, won=won, near=near: q in near or p in won)
                }
            else:
                won = {q for q in near if forced(q, won.__contains__)}
        assert {it["q"] for it in result.threshold(radius)} == near
        assert {it["q"] for it in result.region(radius)} == won
        assert (result.opt is not None and result.opt <= radius) == won.issuperset(starts)


def in_icarus(plant, result, spacing, rng):
    """The state in each cycle of the written closed loop, and whether it was just upset."""
    loop = result.controller.netlist(closed_loop=True)
    flips = {
        at: [rng.choice([*loop.flip_flops])] for at in range(rng.randint(1, 9), 40, spacing + 1)
    }
    steps = [{name: rng.random() < 0.5 for name in plant.inputs} for _ in range(60)]
    seen = drive(loop, render(loop, "loop.v"), steps, flips)
    return [
        ({it: state[it] for it in plant.flip_flops}, at in flips)
        for at, (_, state) in enumerate(seen)
    ]


def settled_plant(rng):
    plants = iter(lambda: random_plant(rng), None)
    return next(it for it in plants if it.controls and None not in [f.init for f in it.latches])


@settings(max_examples=20 * SCALE)
@given(seed=seeds)
def test_coming_home_and_staying(seed):
    rng = Random(seed)
    plant, spacing = settled_plant(rng), rng.choice([1, 2, 4, 7])
    goal = bs.Persist(random_predicate(rng, plant, 0.6, ports=0))
    problem = {"plant": plant, "objective": goal, "spacing": spacing}
    result = agreed(problem, **rng.choice([{"least": "recovery"}, {"max_recovery": 3}]))
    if result.realizable:
        home, age = result.threshold(0), -1
        for state, is_upset in in_icarus(plant, result, spacing, rng):
            age = 0 if is_upset else age + 1
            assert state in home or age < result.recovery
        if result.recovery and not bs.synthesize(**problem, max_recovery=3).realizable:
            assert result.recovery > 3


@settings(max_examples=20 * SCALE)
@given(seed=seeds)
def test_distances_over_computed_words(seed):
    rng = Random(seed)
    plant = settled_plant(rng)
    q = bs.Circuit(plant)["q"]
    computed = [q.from_gray(), q % 3, 2 - q, sum(q), q[0] ^ q[-1], "q * q"]
    # Of so few bits, some of these are the bits themselves, and two such may not overlap.
    words = rng.sample(computed, rng.choice([1, 2]) if len(q) > 2 else 1)
    metric, disturbance = (
        rng.choice([bs.L1, bs.LInf])(*words),
        rng.choice([bs.Upsets(), bs.Ball(1)]),
    )
    kind = rng.choice([bs.Always, bs.Always, bs.Buchi, bs.Reach])
    goal = kind(random_predicate(rng, plant, 0.7 if kind is bs.Always else 0.2, ports=0))
    result = agreed(
        {"plant": plant, "objective": goal, "disturbance": disturbance, "metric": metric}
    )
    if result.realizable and kind is bs.Always and isinstance(disturbance, bs.Upsets):
        near = result.threshold(result.radius)
        assert all(state in near for state, _ in in_icarus(plant, result, 0, rng))


@settings(max_examples=12 * SCALE)
@given(seed=seeds)
def test_signed_distances_are_those_of_the_values(seed):
    rng, plant = Random(seed), bs.Circuit()
    x, y = plant.register("x", 3, signed=True), plant.register("y", 2, signed=rng.random() < 0.5)
    plant.next(x, x + plant.control("c", 2, signed=True))
    centre, metric = rng.randint(-4, 3), rng.choice([bs.L1, bs.LInf])
    problem = {"plant": plant, "objective": bs.Buchi((x == centre) & (y == 0)), "metric": metric()}
    result = agreed(problem | {"disturbance": rng.choice([bs.Ball(1), bs.Upsets(1, "y")])})
    combine, everything = (sum if metric is bs.L1 else max), result.threshold(99)
    for radius in range(4):
        near = [it for it in everything if combine([abs(it["x"] - centre), abs(it["y"])]) <= radius]
        assert list(result.threshold(radius)) == near
    assert {it["x"] for it in everything} == set(range(-4, 4))
