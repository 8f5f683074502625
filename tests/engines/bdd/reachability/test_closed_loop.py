"""The model checker against the explicit engine and the definitions, and on long counts."""

from collections import Counter
from dataclasses import replace
from itertools import product

import pytest

import bddsynth as bs
from bddsynth.engines.bdd.reachability import closed_loop, paths, system
from bddsynth.engines.bdd.reachability.acceleration import squaring
from bddsynth.engines.bdd.reachability.closed_loop import ClosedLoop
from bddsynth.engines.explicit import engine
from bddsynth.model.question.loop import close_game, with_drivers_assumed
from tests.engines.bdd.upsets.brute_force import Edge, has_fair_path, random_circuit, reachable
from tests.engines.explicit.definitions import Definitions
from tests.random_models import quietly_posed, random_controller, rare_problem
from tests.tasks.verify.test_verify import least_gap, replayed

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")


def rare_loop(seed, kind=None, **pinned):
    game = quietly_posed(rare_problem(seed, kind, most_bits=3) | pinned)
    return close_game(game, random_controller(seed, game))


@pytest.fixture(params=["relation", "composition and squaring"])
def first_seed(request, monkeypatch):
    if request.param == "relation":
        return 0
    monkeypatch.setattr(system, "_SMALL", 0)
    monkeypatch.setattr(squaring, "_PATIENCE", 0)
    return 1000


def agree(game, seed):
    loop, unbounded = ClosedLoop(game), replace(game, max_recovery=None)
    found = loop.radius(), loop.recovers(), loop.spacing(), loop.recovery()
    assert found == (
        engine.radius(unbounded),
        engine.recovers(unbounded),
        engine.spacing(unbounded),
        None if game.due is None else engine.recovery(game),
    ), seed
    return found


def test_figures_at_a_spacing(first_seed):
    seeds = range(first_seed, first_seed + 60)
    found = [agree(rare_loop(seed, "always" if seed % 2 else None), seed) for seed in seeds]
    assert all(len(set(column)) >= 2 for column in zip(*found, strict=True))


def test_leaps_under_every_goal(monkeypatch):
    monkeypatch.setattr("bddsynth.engines.bdd.reachability.acceleration.counters._FEWEST_BITS", 2)
    monkeypatch.setattr(paths, "_LEAP_EVERY", 1)
    counting = [p for p in map(random_circuit, range(120)) if "count[0]" in p.flip_flops]
    for seed, plant in enumerate(counting):
        goal = [bs.Buchi("fair0"), bs.Reach("ring"), bs.Persist("fine"), bs.Always("fine")][
            seed % 4
        ]
        upsets = bs.Upsets(1, ["count", "count[0]", ()][seed % 3])
        problem = {
            "plant": plant,
            "objective": goal,
            "disturbance": upsets,
            "spacing": 1 + seed % 5,
        }
        agree(quietly_posed(problem), seed)
        agree(quietly_posed(problem | {"assume_often": "fair1"}), seed)


def test_a_missed_recovery_time_has_a_run(monkeypatch):
    monkeypatch.setattr(closed_loop, "SHORT", 2)  # so that one disturbance alone is tried too
    shown = 0
    for seed in range(250):
        game = rare_loop(seed, "always", must=(), always=None, max_recovery=seed % 3)
        loop = ClosedLoop(game)
        if (radius := loop.radius()) is None:
            continue
        run, recovery = loop.counterexample(radius), loop.recovery()
        assert (run is None) == (recovery is not None and recovery <= game.max_recovery), seed
        if run:
            played, _ = replayed(game, run, radius)
            latest = max(at for at, (_, upset) in enumerate(played) if upset)
            assert not played[-1][0][game.always], seed
            assert len(played) - 1 - latest >= game.max_recovery, seed
            assert least_gap(played, None) >= game.spacing, seed
            shown += 1
    assert shown >= 10


def blocks_by_definition(game):
    truth = Definitions(game)
    states = list(product([0, 1], repeat=len(game.netlist.latches)))
    steps = {}  # by state and inputs: for each control, whether it is the controller's, and more
    for state, i, c in product(states, range(len(truth.inputs)), range(len(truth.controls))):
        lits, nominal, moves = truth.step(state, i, c, 0)
        own = all(lits[control] == lits[logic] for control, logic in game.drivers.items())
        edge = Edge(nominal, tuple(lits[often] for often in game.assume_often), own)
        steps.setdefault((state, i), []).append((edge, lits[game.assume], moves))

    def graph(edges):
        found = {state: [] for state in states}
        for (state, _), choices in steps.items():
            found[state] += [
                it for edge, kept, moves in choices if kept for it in edges(edge, moves)
            ]
        return found

    def live(edges):
        whole = graph(edges)
        return {state for state in states if has_fair_path(whole, state, len(game.assume_often))}

    could, does = live(lambda edge, _: [edge]), live(lambda edge, _: [edge] * edge.mark)
    disturbed = graph(lambda e, moves: [e._replace(to=to) for to in (e.to, *moves) if e.mark])
    reached = reachable(disturbed, truth.initial)
    return any(
        any(kept and edge.to in could for edge, kept, _ in choices)
        and any(edge.mark and not (kept and edge.to in does) for edge, kept, _ in choices)
        for (state, _), choices in steps.items()
        if state in reached
    )


def test_blocking():
    seen = Counter()
    for seed in range(200):
        game = rare_loop(seed, "buchi", spacing=None)
        if game.assume_often or game.assume != 1:
            seen[expected := blocks_by_definition(game)] += 1
            assert ClosedLoop(game).blocks() == expected, seed
            assert ClosedLoop(with_drivers_assumed(game)).blocks() == expected, seed
    assert min(seen[True], seen[False]) >= 10


def timer(last, bits=24):
    circuit = bs.Circuit("timer")
    q = circuit.register("q", bits)
    circuit.next(q, bs.mux(q == last, 0, q + 1))
    return circuit


def test_a_timer_too_long_to_step_through():
    last = 12_000_000
    found = bs.verify(timer(last), None, bs.Buchi(f"q <= {last}"), bs.Ball(1))
    # Past the last value, clearing bit 22 undoes that many steps.
    assert (found.radius, found.recovers, found.spacing) == (1, True, 2**22 + 1)
    near = bs.verify(timer(last), None, bs.Buchi("q == 0"), bs.Ball(1), metric=bs.L1())
    assert near.radius == 2**24 - 2  # each step can be undone, but for the wrap


def test_the_recovery_time_of_a_timer():
    last = 12_000_000
    found = bs.verify(timer(last), None, bs.Always(f"q <= {last}"), spacing=10**7)
    assert (found.radius, found.recovery) == (1, 2**24 - last - 1)


def test_a_run_too_long_to_show_says_so():
    with pytest.warns(bs.ModelWarning, match="leaves out its first steps"):
        run = bs.verify(timer(12_000_000), None, bs.Always("q != 9000000")).counterexample()
    assert run["q"] == [9_000_000]
