"""Undisturbed safety games: every short cut against the explicit engine."""

from collections import Counter
from dataclasses import replace
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bddsynth as bs
from bddsynth.engines.bdd.encoding.space import Space
from bddsynth.engines.bdd.games import safety
from bddsynth.engines.bdd.games.arena import build_arenas
from bddsynth.engines.explicit import engine
from bddsynth.model.question.loop import close_game, simplified
from bddsynth.model.question.problem import pose
from bddsynth.model.question.reduce import reduced, tied
from bddsynth.tasks.synth.safety import _is_proved

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")


def redundant_problem(seed):
    """Few kinds of logic for many flip-flops, so that some are constant, equal or opposite."""
    rng, plant = Random(seed), bs.Circuit()
    state = [plant.register(f"q{k}", init=rng.choice([0, 0, 0, 1, 1, None])) for k in range(6)]
    read = [*state, plant.input("a"), plant.input("b"), plant.control("steer")]

    def logic(signals, depth):
        if not depth:
            return rng.choice(signals) ^ rng.randrange(2)
        a, b = logic(signals, depth - 1), logic(signals, rng.randrange(depth))
        return rng.choice([a & b, a | b, a | b, a ^ b])

    kinds = [logic(read, rng.randrange(3)) for _ in range(3)]
    for bit in state:
        plant.next(bit, rng.choice([*kinds, bit & kinds[0], 0]) ^ (rng.random() < 0.3))
    lone = [plant.control(f"lone{k}") for k in range(2)]
    safe = logic(read, 2) | logic(read, 1)
    for control in (*lone, *lone):
        others = rng.choice([read[:-1]] * 5 + [[*read, *lone]])
        safe &= (control ^ logic(others, 1)) | logic(others, 1) | rng.choice(state)
    return {
        "plant": plant,
        "objective": bs.Always(safe),
        "disturbance": bs.Upsets(0),
        "assume": [logic([*read, lone[0]], 1) | logic(read, 1)] * (rng.random() < 0.3),
        "moore": rng.random() < 0.2,
    }


@settings(max_examples=150)
@given(seed=st.integers(0, 10**6))
def test_every_way_gives_the_explicit_verdict(backend, seed):
    problem = redundant_problem(seed)
    game, result = pose(**problem), bs.synthesize(**problem)
    expected = engine.solve(game)
    assert (result.opt, result.radius) == (expected.opt, expected.radius)
    for way in safety.Way:
        assert (safety.solution(reduced(game).game, way) is not None) == result.realizable
    if result.realizable:
        assert engine.radius(close_game(game, result.controller.netlist())) == 0


def test_the_random_games_reach_each_short_cut():
    games = [pose(**redundant_problem(seed)) for seed in range(40)]
    smaller = list(map(reduced, games))
    assert sum(bool(it.settled) for it in smaller) > 10
    assert {engine.solve(game).radius for game in games} == {0, None}

    def flip_flops(game):
        return game.netlist.influence([game.goal.safe]) & {f.lit for f in game.plant}

    pairs = zip(games, smaller, strict=True)
    assert sum(flip_flops(after.game) < flip_flops(before) for before, after in pairs) > 10


def flagged_problem(seed):
    """Errors of either player are recorded in flip-flops, as tools that write games do."""
    rng, plant = Random(seed), bs.Circuit()
    state = [plant.register(f"q{k}", init=rng.choice([0, 0, 1, None])) for k in range(3)]
    ports = [plant.input("a"), plant.input("b"), plant.control("c"), plant.control("d")]
    started, failed, excused, late = (plant.register(it, init=rng.random() < 0.1) for it in "sfel")

    def rare(signals):
        a, b, c = (rng.choice(signals) ^ rng.randrange(2) for _ in range(3))
        return a & b & c

    read = [*state, *ports, *[excused] * rng.randrange(2)]
    for bit in state:
        plant.next(bit, rng.choice([rng.choice(read), rare(read) ^ rng.choice(read)]))
    plant.next(started, 1)
    held = rng.choice([excused, excused & started, excused & rng.choice(read), late])
    plant.next(excused, held | rare(read))
    plant.next(late, rng.choice([excused, rare(read), failed]))
    wrong = (rare(read) | rare(read) | rare(read)) & ~rng.choice([excused, held, excused | late])
    plant.next(failed, wrong | failed & rng.randrange(2))
    return {
        "plant": plant,
        "objective": bs.Always(rng.choice([~failed, ~wrong, ~failed & ~late])),
        "disturbance": bs.Upsets(0),
        "assume": [~rare(read)] * (rng.random() < 0.2),
        "moore": rng.random() < 0.2,
    }


def test_flags_of_either_player_change_no_verdict_and_no_controller_loses(backend):
    seen = Counter()
    for seed in range(120):
        game = pose(**flagged_problem(seed))
        smaller, expected = reduced(game), engine.solve(game).radius
        for way in safety.Way:
            solution = safety.solution(smaller.game, way)
            assert (solution is not None) == (expected == 0), (seed, way)
            if solution:
                loop = close_game(game, safety.controller(smaller.game, solution, smaller.settled))
                assert engine.radius(loop) == 0, (seed, way)
                loop = simplified(loop, smaller.equal, smaller.settled)
                assert _is_proved(loop, solution, smaller.flags), (seed, way)
        space = Space(smaller.game)
        _, pardons = safety._with_pardons(space, build_arenas(space, ()).undisturbed)
        seen.update([(expected, bool(smaller.flags), bool(pardons))])
    assert len(seen) == 8, seen


@pytest.mark.parametrize("leak", [False, True])
def test_a_raced_game_gives_its_verdict_and_controller(leak):
    plant = bs.Circuit()
    total, a, b = plant.register("total", 12), plant.input("a", 12), plant.input("b", 12)
    guess = plant.control("guess", 12)
    plant.next(total, (a + b).resize(12) ^ guess | (leak & a[3]))
    result = bs.synthesize(plant, bs.Always(total == 0), bs.Upsets(0))
    assert (result.realizable, result.opt) == (not leak, int(leak))
    if not leak:
        assert result.controller.step({"total": 0, "a": 4000, "b": 99}) == {"guess": 3}


def test_a_controller_for_many_independent_outputs_is_verified_without_their_product():
    plant = bs.Circuit()
    a, b, out = plant.input("a", 12), plant.input("b", 12), plant.control("out", 144)
    right = (out[12 * i + j] == a[i] & b[j] for i in range(12) for j in range(12))
    right = bs.concat(*right).all()
    result = bs.synthesize(plant, bs.Always(right), bs.Upsets(0))
    assert result.controller.step({"a": 0b101, "b": 0b11}) == {"out": 0b11 << 24 | 0b11}


def test_a_control_may_need_a_hundred_flip_flops():
    plant = bs.Circuit("parity")
    word, wrong = plant.register("word", 100), plant.register("wrong")
    plant.next(word, plant.input("fresh", 100))
    odd = 0
    for place in range(100):
        odd ^= word[place]
    plant.next(wrong, wrong | plant.control("guess") ^ odd)
    controller = bs.synthesize(plant, bs.Always(~wrong), bs.Upsets(0)).controller
    assert bs.verify(plant, controller, bs.Always(~wrong), bs.Upsets(0)).radius == 0


@settings(max_examples=60)
@given(seed=st.integers(0, 10**6), fault=st.integers(0, 10**6))
def test_induction_passes_the_true_controller_and_no_losing_one(seed, fault):
    problem = redundant_problem(seed) | {"moore": False}
    game = pose(**problem)
    if solution := safety.solution(game):
        logic = safety.controller(game, solution, {})
        assert _is_proved(close_game(game, logic), solution)
        rng, outputs = Random(fault), dict(logic.outputs)
        outputs[rng.choice(list(outputs))] = rng.randrange(2 * len(logic.gates))
        loop = close_game(game, replace(logic, outputs=outputs))
        assert engine.radius(loop) == 0 or not _is_proved(loop, solution)
        if engine.radius(loop) != 0:  # nor does another proposal help
            for region in (0, 1):
                assert not _is_proved(loop, solution._replace(region=region))


def test_a_wrong_controller_for_a_large_game_is_withheld(monkeypatch):
    monkeypatch.setattr("bddsynth.engines.bdd.controllers.extract.determinize", lambda *_: {})
    plant = bs.Circuit()
    total = plant.register("total", 12)
    plant.next(total, plant.input("a", 12) ^ plant.control("guess", 12))
    result = bs.synthesize(plant, bs.Always(total == 0), bs.Upsets(0))
    with pytest.raises(bs.InternalError, match="failed its verification"):
        assert result.controller


def test_a_controller_gives_up_states_that_it_need_never_visit():
    """From 0 nothing moves unless it is pushed. From elsewhere, pushing right is hard."""
    plant = bs.Circuit()
    x, y, push = plant.register("x", 6), plant.register("y", 6), plant.control("push", 2)
    echo = plant.register("echo", 8)
    plant.next(x, (5 * x + y + push[0]).resize(6))
    plant.next(y, (3 * y + push[1]).resize(6))
    plant.next(echo, plant.input("said", 8) ^ plant.control("heard", 8))
    result = bs.synthesize(plant, bs.Always(((x * y)[5:7] != 3) & (echo == 0)), bs.Upsets(0))
    assert result.controller.gates == 0
    assert result.controller.step({"x": 9, "y": 5, "echo": 0, "said": 77}) == {
        "push": 0,
        "heard": 77,
    }


def test_a_game_with_tied_controls_is_won_only_if_the_whole_one_is():
    outcomes = Counter()
    for seed in range(80):
        game, rng = pose(**(flagged_problem, redundant_problem)[seed % 2](seed)), Random(seed)
        constants = {rng.choice([*game.netlist.controls.values()]): rng.randrange(2)}
        smaller = reduced(tied(game, constants))
        if solution := safety.solution(smaller.game):
            logic = safety.controller(smaller.game, solution, {**smaller.settled, **constants})
            loop = close_game(game, logic)
            assert engine.radius(loop) == 0, seed
            loop = simplified(simplified(loop, {}, constants), smaller.equal, smaller.settled)
            assert _is_proved(loop, solution, smaller.flags), seed
        outcomes[solution is not None, engine.solve(game).radius == 0] += 1
    assert outcomes.keys() == {(True, True), (False, True), (False, False)}
